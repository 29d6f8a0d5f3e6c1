"""The Van der Pol cycle, and ρ and g on its line and its loop (the paper's figures 1, 2, 4, 5)."""

import matplotlib.pyplot as plt
import numpy as np
from common import HALF, VAN_DER_POL, A, claim, save
from scipy.optimize import brentq

import symgrad as sg

line, loop = VAN_DER_POL.orbit(observe=["u"]), VAN_DER_POL.orbit()
kernel, start = loop.compile(), [-A, 0]
xi = np.linspace(0, 1, 4001)
cycle = kernel(start, t=2 * HALF * xi)
g = cycle.g[:, 0]

# g vanishes where u'' does, and where u' + u''' does.
zeros = np.flatnonzero(g[1:] * g[:-1] < 0)
acceleration = VAN_DER_POL.compile()(cycle.x).value[:, 1]
still = acceleration[zeros] * acceleration[zeros + 1] < 0
claim("zeros of g on the loop", "2 + 6", f"{still.sum()} + {(~still).sum()}")
half = brentq(lambda t: kernel([-2.0199, 0], t=t).x[1], 3.5, 4)
claim("half period from u = -2.0199", "3.819", f"{half:.6f}")
claim(
    "ρ has period 1/2 in ξ",
    "yes",
    f"to {np.abs(cycle.rho[:2001] / cycle.rho[2000:] - 1).max():.0e}",
)

figure, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
sg.plot(loop, points=start, t=2 * HALF, ax=ax)
ax.plot(*cycle.x[zeros[still]].T, "o", color="darkorange", label="$g = 0$ as $u'' = 0$")
ax.plot(*cycle.x[zeros[~still]].T, "s", color="limegreen", label="$g = 0$ as $u' + u''' = 0$")
ax.plot(-A, 0, "ro", label="$t = 0$")
ax.plot(A, 0, "bo", label="$t = T_{1/2}$")
for end in (-A, A):
    ax.axvline(end, color="grey", linestyle="--", linewidth=0.8)
ax.legend(loc="center")
save(figure, "van_der_pol_cycle")

# The paper divides ρ by the span of time, so that ξ runs from 0 to 1.
inner = xi[1:-1]
result = line.compile()(start, t=HALF * inner)
figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(inner, result.x, "r", label=r"$x$")
ax.plot(inner, result.rho / HALF, "b", label=r"$\rho$")
ax.plot(inner, result.g, "g", label="$g$")
ax.set(xlabel=r"$\xi$", ylim=(-4, 4))
ax.grid(alpha=0.3)
ax.legend()
save(figure, "van_der_pol_line")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
length = np.cumsum(np.linalg.norm(np.diff(cycle.x, axis=0, prepend=cycle.x[:1]), axis=1))
left.plot(xi, cycle.rho / (2 * HALF), "b")
left.set_xlabel(r"$\xi$")
left.set_ylabel(r"$\rho$", color="b")
twin = left.twinx()
twin.plot(xi, length, "r")
twin.set_ylabel("length of the curve", color="r")
check = sg.check(loop, start, t=2 * HALF * xi[::50])
right.plot(xi, g, label="symgrad")
right.plot(xi[::50], check.differences, "k.", label="finite differences")
right.set(xlabel=r"$\xi$", ylabel="$g$")
right.legend()
save(figure, "van_der_pol_loop")
claim("g against finite differences, loop", "visibly identical", f"error {check.error:.0e}")
