"""
An uncertain satellite orbit
============================

A satellite's position is known to 1 km and its velocity to 1 m/s. After a day, the uncertainty has
spread along the orbit into a thin curved arc, which no Gaussian describes. We carry the whole
density, and ask how far ahead of its nominal place the satellite may be.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import symgrad as sg

# %%
# The motion is in a plane, in kilometres and seconds. The start is a circular orbit.
mu, radius, day = 398_600.4, 7000.0, 86_400.0
speed = np.sqrt(mu / radius)
rates = {"x": "u", "y": "v", "u": "-mu*x/r^3", "v": "-mu*y/r^3"}
field = sg.VectorField(rates, params={"mu": mu}, where={"r": "sqrt(x^2 + y^2)"})
start = stats.multivariate_normal([radius, 0, 0, speed], np.diag([1, 1, 1e-6, 1e-6]))
cloud = field.transport(start)

# %%
# Follow some samples. Gravity preserves volume in the space of positions and velocities, so each
# sample must keep the density that it started with.
samples = cloud.sample(3000, seed=0)
moved = cloud.compile(outputs=["x", "log_rho"])(samples, t=day)
np.testing.assert_allclose(moved.log_rho, start.logpdf(samples), atol=1e-8)

# %%
# The distance ahead is one output, so it has a density of its own. Hill's linear equations say that
# it drifts at 3 (n δx + δv), where n is the angular rate, and that gives its standard deviation.
angle = speed / radius * day
ahead = f"{radius}*atan2(y*cos({angle}) - x*sin({angle}), x*cos({angle}) + y*sin({angle}))"
distances = np.linspace(-1600, 1600, 81)
found = cloud.pdf(ahead, distances, t=day, samples=2**12, seed=0)
spread = np.sqrt(np.sum(distances**2 * found.value) / np.sum(found.value))
linear = 3 * day * np.hypot(speed / radius, 1e-3)
print(f"The spread is {spread:.0f} km, and linear theory gives {linear:.0f} km.")
assert abs(spread / linear - 1) < 0.05

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
dots = left.scatter(moved.x[:, 0], moved.x[:, 1], c=moved.log_rho, s=3)
left.set(xlabel="x, km", ylabel="y, km", title="Samples after a day")
figure.colorbar(dots, label="log ρ")
sg.plot(found, ax=right).set(xlabel="distance ahead, km")
plt.show()
