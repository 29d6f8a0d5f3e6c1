"""
FTLE and a dye line in a flow on a grid
=======================================

Ocean currents usually come as velocities on a grid in space and time. Here the grid is filled from
the double gyre, a standard model of two eddies, so that we can check the result. The finite-time
Lyapunov exponent (FTLE) shows where the flow stretches most, and ρ shows how a line of dye thins.
"""

import matplotlib.pyplot as plt
import numpy as np

import symgrad as sg

parts = {"a": "sin(pi*t/5)/4", "f": "(a*x + 1 - 2*a)*x"}
rates = ["-pi*sin(pi*f)*cos(pi*y)/10", "pi*cos(pi*f)*sin(pi*y)*(2*a*x + 1 - 2*a)/10"]
gyre = sg.VectorField(rates, "x y", time="t", where=parts)

# %%
# These arrays stand for measured data. The grid reaches a little past the walls, since a table has
# no value outside its range, and it covers one period in time.
grid = np.linspace(-0.1, 2.1, 111), np.linspace(-0.1, 1.1, 61), np.linspace(0, 10, 41)
x, y, t = np.meshgrid(*grid, indexing="ij")
velocity = gyre.compile(["value"])(np.stack([x, y], axis=-1), t=t).value
tables = {
    name: sg.table(grid, velocity[..., k], periodic=[False, False, True])
    for k, name in enumerate("UV")
}
flow = sg.VectorField({"x": "U(x, y, t)", "y": "V(x, y, t)"}, time="t", where=tables)

# %%
# Evolve the whole basin for the FTLE, and a line across it for the dye.
basin = sg.Chart(["p", "q"], "p q", domain={"p": (0, 2), "q": (0, 1)})
points = basin.grid(140, 70, centres=True)
ftle = flow.evolve(basin).compile(outputs=["ftle"])(points, t=12, rtol=1e-6).ftle
dye = flow.evolve(sg.Chart(["s", 0.5], "s", domain={"s": (0.2, 1.8)}))

exact = gyre.evolve(basin).compile(outputs=["ftle"])(points, t=12).ftle
difference = np.median(np.abs(ftle - exact))
print(f"The FTLE from the grid is typically within {difference:.0e} of that from the formula.")
assert difference < 1e-4

figure, (top, bottom) = plt.subplots(2, 1, figsize=(7, 6.4), layout="constrained")
figure.colorbar(top.pcolormesh(*points.T, ftle.T, cmap="magma"), label="FTLE")
sg.plot(dye, "log_rho", t=12, rtol=1e-8, ax=bottom)
for ax in (top, bottom):
    ax.set(xlabel="x", ylabel="y", xlim=(0, 2), ylim=(0, 1), aspect="equal")
plt.show()
