"""The SRB density gradient on two attractors, and the tail of its distribution."""

import matplotlib.pyplot as plt
import numpy as np
from common import LORENZ, save

import symgrad as sg

rng = np.random.default_rng(0)
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")

# The frame's sign is arbitrary, and g follows it. Here it is turned to point along +x.
for ax, system, start, shown, options in (
    (left, sg.systems.henon(), [0.1, 0.1], (0, 1), {"steps": range(40_000)}),
    (middle, LORENZ, [1, 1, 20], (0, 2), {"t": np.arange(0, 600, 0.005)}),
):
    result = system.unstable(1).compile()(start, warmup=100, **options)
    g = result.g[:, 0] * np.sign(result.frame[:, 0, 0])
    limit = np.percentile(np.abs(g), 85)
    colours = {"c": g, "cmap": "coolwarm", "vmin": -limit, "vmax": limit}
    dots = ax.scatter(*result.x[:, shown].T, s=1.5, linewidths=0, **colours)
    figure.colorbar(dots, label="$g$", extend="both")
    ax.set(xlabel=f"${system.state[shown[0]]}$", ylabel=f"${system.state[shown[1]]}$")
    ax.set_title(f"leading exponent {result.lyapunov[-1, 0]:.2f}")

onion = sg.Map(["0.97*sqrt(1 - Abs(1 - 2*x)^gamma)"], ["x"], {"gamma": None}).unstable(1)
for gamma in (0.5, 0.7, 1.3):
    found = onion.statistics(rng.uniform(0.1, 0.9, 64), steps=500_000, params={"gamma": gamma})
    tail, edges = sg.tail_exponent(found), found.edges[:-1]
    used = (found.counts[:-1] > 10) & (edges[:-1] > 0.1)
    density = found.counts[:-1] / np.diff(edges) / found.samples
    label = rf"$\gamma$ = {gamma}: $t$ = {tail.value:.2f} ± {tail.stderr:.2f}"
    right.loglog(edges[:-1][used], density[used], label=label)
    print(f"gamma = {gamma}: t = {tail.value:.3f} ± {tail.stderr:.3f}, exactly {1 + 1 / gamma:.3f}")
right.set(xlabel="$|g|$", ylabel="probability density", title="tails of the onion map")
right.legend()
save(figure, "attractor")

ring = sg.systems.lorenz96(40).unstable(13).compile("rk4")
result = ring(rng.normal(2, 3, 40), t=1000, dt=0.025, warmup=500)
print("Lorenz 96, n = 40, m = 13: exponents", result.lyapunov.round(2))
print(f"  |g| = {np.linalg.norm(result.g):.3g} at the last state")
