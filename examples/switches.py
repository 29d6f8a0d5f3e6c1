"""Lorenz's return map and Chua's attractor, coloured by g."""

import matplotlib.pyplot as plt
import numpy as np
from common import save

import symgrad as sg

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")


def draw(ax, across, up, g):
    limit = np.percentile(np.abs(g), 90)
    dots = ax.scatter(across, up, c=g, cmap="coolwarm", vmin=-limit, vmax=limit, s=3, linewidths=0)
    figure.colorbar(dots, label="$g$", extend="both")
    ax.set_facecolor("0.25")


# The maxima of z. The frame's sign is arbitrary, and g follows it; here it points up.
maxima = sg.systems.lorenz63().section("x*y - beta*z", -1)
result = maxima.unstable(1).compile()([1, 1, 20], steps=range(8000))
z, g = result.x[:, 2], result.g[:, 0] * np.sign(result.frame[:, 2, 0])
draw(left, z[:-1], z[1:], g[1:])
left.set(xlabel="$z_n$", ylabel="$z_{n+1}$", title="Lorenz's return map")
print(f"Lorenz: exponent {result.lyapunov[-1, 0]:.3f} for each return")

result = sg.systems.chua().unstable(1).compile()([0.7, 0, 0], t=np.arange(0, 600, 0.004))
outwards = np.sign(result.frame[:, 0, 0] * result.x[:, 0])
draw(right, result.x[:, 0], result.x[:, 1], result.g[:, 0] * outwards)
for switch in (-1, 1):
    right.axvline(switch, color="white", linestyle=":", linewidth=0.8)
right.set(xlabel="$x$", ylabel="$y$", title="Chua's attractor and its two switches")
print(f"Chua: exponent {result.lyapunov[-1, 0]:.3f}")
save(figure, "switches")
