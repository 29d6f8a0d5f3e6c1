"""
The unstable manifold of a periodic orbit, sampled evenly
=========================================================

A forced Duffing oscillator has a periodic orbit of saddle type, which is a fixed point of the map
over one period. Its unstable manifold is the image of a short segment through that point. The map
stretches the segment very unevenly, so evenly spaced starts leave gaps. As ρ is the density of
their images, 1/ρ is the length for each unit of the start, and that tells us where to add.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, optimize

import symgrad as sg

field = sg.VectorField({"x": "v", "v": "x - x^3 - v/4 + 0.3*cos(t)"}, time="t")
period = 2 * np.pi

# %%
# Find the fixed point, and the direction that the map stretches there.
plane = field.evolve(sg.Chart(["a", "b"], "a b"))
step = plane.compile(outputs=["x", "jacobian"], stabilize=False)
saddle = optimize.fsolve(lambda point: step(point, t=period).x - point, [-0.15, 0.02])
multipliers, directions = np.linalg.eig(step(saddle, t=period).jacobian)
way = directions[:, np.argmax(abs(multipliers))].real

# %%
# Carry a segment for three periods, and add up 1/ρ to get the length along its image.
segment = sg.Chart([f"{p} + {d}*s" for p, d in zip(saddle, way, strict=True)], "s")
kernel = field.evolve(segment).compile(outputs=["x", "rho"])
fine = np.linspace(-1e-5, 1e-5, 40_001)
image = kernel(fine, t=3 * period)
length = integrate.cumulative_trapezoid(1 / image.rho, fine, initial=0)

chords = np.linalg.norm(np.diff(image.x, axis=0), axis=1).sum()
print(f"The length from ρ is {length[-1]:.4f}, and the chords add up to {chords:.4f}.")
assert abs(length[-1] / chords - 1) < 1e-3

# %%
# Starts at equal steps of that length have evenly spaced images.
starts = {
    "Even starts": np.linspace(fine[0], fine[-1], 200),
    "Even images": np.interp(np.linspace(0, length[-1], 200), length, fine),
}
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained", sharey=True)
for ax, (title, chosen) in zip(axes, starts.items(), strict=True):
    ax.plot(*image.x.T, color="silver", linewidth=0.6)
    ax.plot(*kernel(chosen, t=3 * period).x.T, ".", markersize=4)
    ax.set(xlabel="x", ylabel="v", title=title)
plt.show()
