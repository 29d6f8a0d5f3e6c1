"""
The response of the Lorenz system
=================================

How does the mean height ⟨z⟩ on the Lorenz attractor change with the Rayleigh number r? The slope of
one trajectory in r grows without bound, so it cannot simply be averaged. The density gradient g
along the unstable manifold turns that slope into a sum that converges.
"""

import matplotlib.pyplot as plt
import numpy as np

import symgrad as sg

attractor = sg.systems.lorenz63().unstable(1)
states = np.random.default_rng(0).normal([1, 1, 25], 2, (64, 3))
options = {"t": 2000, "method": "rk4", "dt": 0.01}
slope = attractor.response(states, "z", "r", **options)

# %%
# The check is a central difference of two long means. It uses no derivatives, and is noisier.
secant = attractor.response(states, "z", "r", estimator="differences", ds=0.5, **options)
print(f"The slope is {slope.value:.4f} ± {slope.stderr:.4f}.")
print(f"Differences give {secant.value:.4f} ± {secant.stderr:.4f}.")
assert slope.reliable
assert abs(slope.value - secant.value) < 5 * np.hypot(slope.stderr, secant.stderr)

# %%
# The estimate is a sum of correlations up to some delay, which is called the lag. It can be trusted
# once it has stopped drifting as the lag grows.
figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
sg.plot(slope, ax=ax)
plt.show()
