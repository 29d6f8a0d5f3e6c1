"""The Lorenz surface and the evolving curve (the paper's figures 6 to 11)."""

import matplotlib.pyplot as plt
import numpy as np
from common import LINE, LORENZ, MIDPOINT, claim, save

import symgrad as sg

surface, curve = LORENZ.sweep(LINE), LORENZ.evolve(LINE)
kernel = surface.compile("midpoint")
c, t = np.linspace(-5, 5, 101), np.linspace(0, 0.4, 201)
result = kernel(c, t=t, dt=0.002)
claim("ρ is even in c", "yes", f"to {np.abs(result.rho / result.rho[::-1] - 1).max():.0e}")
claim("t at the least ρ", "about 0.4", f"{t[result.rho.min(axis=0).argmin()]:.3f}")
claim(
    "|c| at the largest |g_c|",
    "about 5",
    f"{abs(c[np.abs(result.g[..., 0]).max(axis=1).argmax()]):.1f}",
)

figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
planes = dict(
    zip("ctxyz", [*np.meshgrid(c, t, indexing="ij"), *np.moveaxis(result.x, -1, 0)], strict=True)
)
for ax, (across, up) in zip(axes.flat, ("ct", "xz", "xy", "yz"), strict=True):
    a, b = planes[across], planes[up]
    ax.plot(a[::5].T, b[::5].T, "r", a[:, ::10], b[:, ::10], "k", linewidth=0.5)
    ax.plot(a[25], b[25], "r", a[:, 100], b[:, 100], "k", linewidth=2.5)  # c = -2.5 and t = 0.2
    ax.plot(a[-1], b[-1], "r--", a[:, -1], b[:, -1], "k--", linewidth=2)
    ax.set(xlabel=f"${across}$", ylabel=f"${up}$")
save(figure, "lorenz_mesh")

figure, axes = plt.subplots(1, 3, figsize=(14, 3.8), layout="constrained")
for ax, (value, direction) in zip(axes, (("rho", 0), ("g", "c"), ("g", "t")), strict=True):
    where = {"points": np.linspace(-5, 5, 301), "t": t, **MIDPOINT}
    sg.plot(surface, value, direction=direction, components=("x", "z"), ax=ax, **where)
save(figure, "lorenz_surface")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
across, onward = (
    sg.check(surface, c[::4], t=0.2, **MIDPOINT),
    sg.check(surface, -2.5, t=t[::8], **MIDPOINT),
)
sg.plot(surface, "g", direction="c", against="c", t=[0.2], ax=left, **MIDPOINT)
sg.plot(surface, "g", direction="t", against="t", points=[-2.5], t=t, ax=right, **MIDPOINT)
left.plot(c[::4], across.differences[:, 0], "k.", label="finite differences")
right.plot(t[::8], onward.differences[:, 1], "k.", label="finite differences")
left.legend()
right.legend()
save(figure, "lorenz_differences")
claim(
    "g against finite differences, surface",
    "good agreement",
    f"error {max(across.error, onward.error):.0e}",
)

times = [0, 0.2, 0.4]
check = sg.check(curve, c[::4], t=times, **MIDPOINT)
figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
sg.plot(curve, "g", against="c", t=times, ax=ax, **MIDPOINT)
ax.plot(np.repeat(c[::4], 3), check.differences.ravel(), "k.", label="finite differences")
ax.legend()
save(figure, "lorenz_curve")
claim("g against finite differences, evolving curve", "shown to agree", f"error {check.error:.0e}")
