"""The SRB density gradient on two attractors, and the tail of its distribution."""

import matplotlib.pyplot as plt
import numpy as np
from common import LORENZ, save

import symgrad as sg

rng = np.random.default_rng(0)
figure, (left, middle, right) = plt.subplots(
    1, 3, figsize=(15, 4.4), layout="constrained", width_ratios=[1, 1, 1.3]
)

steps, t = range(40_000), np.arange(0, 600, 0.005)
sg.plot(sg.systems.henon().unstable(1), "g", points=[0.1, 0.1], steps=steps, ax=left)
sg.plot(LORENZ.unstable(1), "g", points=[1, 1, 20], t=t, components=("x", "z"), ax=middle)

onion = sg.Map(["0.97*sqrt(1 - Abs(1 - 2*x)^gamma)"], ["x"], {"gamma": None}).unstable(1)
for gamma in (0.5, 0.7, 1.3):
    found = onion.statistics(rng.uniform(0.1, 0.9, 64), steps=500_000, params={"gamma": gamma})
    sg.plot(found, ax=right, label=rf"$\gamma$ = {gamma}")
    tail = sg.tail_exponent(found)
    print(f"gamma = {gamma}: t = {tail.value:.3f} ± {tail.stderr:.3f}, exactly {1 + 1 / gamma:.3f}")
for ax, title in zip((left, middle, right), ("Hénon", "Lorenz", "The onion map"), strict=True):
    ax.set_title(title)
save(figure, "attractor")

ring = sg.systems.lorenz96(40).unstable(13).compile("rk4")
result = ring(rng.normal(2, 3, 40), t=1000, dt=0.025, warmup=500)
print("Lorenz 96, n = 40, m = 13: exponents", result.lyapunov.round(2))
print(f"  |g| = {np.linalg.norm(result.g):.3g} at the last state")
