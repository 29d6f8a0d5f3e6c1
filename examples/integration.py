"""Three ways to integrate the derivative of an oscillating function (the paper's figure 3)."""

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from common import HALF, VAN_DER_POL, A, claim, save

import symgrad as sg

line = VAN_DER_POL.orbit(observe=["u"])
on_cycle = {"start": [-A, 0], "domain": {"t": (0, HALF)}}
counts = np.unique(np.logspace(1, 6.3, 28).astype(int))
table = line.compile()([-A, 0], t=np.linspace(0, HALF, 100_001)[1:-1])


def trapezoid(f, count):
    """∫ f′ρ dx on an even grid in x, with ρ interpolated as in the paper."""
    x, u = np.linspace(-A, A, count), sp.Symbol("u")
    slope = sg.Map([f(u)], [u]).compile(outputs=["jacobian"])(x).jacobian.ravel()
    return (slope * np.interp(x, table.x[:, 0], table.rho / HALF)).sum() * (x[1] - x[0])


figure, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
for ax, K, reference in zip(axes, (10, 100_000), (2.1390688, 2.312423), strict=True):

    def f(x, K=K):
        return ((x**2 - A**2) * sp.sin(K * x**2)) ** 2

    variance = {}
    for form, colour in (("direct", "b"), ("by_parts", "r")):
        runs = [sg.integrate(line, f, 0, n, form=form, sampler="grid", **on_cycle) for n in counts]
        errors = [abs(run.value / HALF / reference - 1) for run in runs]
        ax.loglog(counts, errors, colour + ".-", label=f"even in $t$, {form.replace('_', ' ')}")
        variance[form] = runs[-1].variance
    errors = [abs(trapezoid(f, n) / reference - 1) for n in counts]
    ax.loglog(counts, errors, "g.-", label="trapezoids, even in $x$")
    ax.loglog(counts, counts**-0.5, "k--", label="$N^{-1/2}$")
    ax.loglog(counts, 1.0 / counts, "--", color="darkorange", label="$N^{-1}$")
    ax.set(title=f"$K$ = {K:,}", xlabel="$N$", ylabel="relative error")
    claim(f"K = {K}: mean of f′, by parts", "not stated", f"{runs[-1].value / HALF:.7f}")
    ratio = variance["direct"] / variance["by_parts"]
    claim(f"K = {K}: variance, direct over by parts", f"of order {K**2:.0e}", f"{ratio:.3g}")
axes[0].legend()
save(figure, "integration")

ring = sg.Chart(["r*cos(a)", "r*sin(a)"], ["r", "a"], domain={"r": (1, 2), "a": (0, 2 * sp.pi)})
points = ring.grid(1000, 1, centres=True)
papers = -np.mean(np.sin(np.pi * (points[..., 0] - 1)) ** 2 * ring.compile()(points).g[..., 0])
ours = sg.integrate(
    ring, lambda x, y: sp.sin(sp.pi * (sp.sqrt(x**2 + y**2) - 1)) ** 2, form="direct", seed=0
)
claim("mean of ∂J/∂r on a ring", f"{papers:.3f} by Eq. 2", f"{abs(ours.value) / (2 * np.pi):.3f}")
