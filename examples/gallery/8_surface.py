"""
The closed forms of a surface
=============================

Points that are spread evenly in the two angles of a torus crowd together on its inner side. symgrad
derives their density ρ, its logarithmic slope g and the curvature as formulas, which are SymPy
expressions like any other.
"""

import matplotlib.pyplot as plt
import sympy as sp

import symgrad as sg

u, v = sp.symbols("u v")
R, r = sp.symbols("R r", positive=True)
ring = R + r * sp.cos(v)
torus = sg.Chart(
    [ring * sp.cos(u), ring * sp.sin(u), r * sp.sin(v)],
    [u, v],
    params={R: 2, r: 0.8},
    domain={u: (0, 2 * sp.pi), v: (0, 2 * sp.pi)},
)
print(torus.formulas("metric", "rho", "g", "curvature"))

# %%
# As 1/ρ is the area for each unit of the coordinates, its integral must be Pappus's 4π²Rr.
element = (1 / torus.rho).subs({R: 2, r: sp.Rational(4, 5)})
area = 2 * sp.pi * sp.Integral(element, (v, 0, 2 * sp.pi))
print(f"The area is {float(area):.6f}, and Pappus gives {float(4 * sp.pi**2 * 1.6):.6f}.")
assert abs(float(area - 4 * sp.pi**2 * 1.6)) < 1e-9

figure = plt.figure(figsize=(9, 3.6), layout="constrained")
sg.plot(torus, "rho", ax=figure.add_subplot(1, 2, 1, projection="3d"))
sg.plot(torus, "g", direction=v, ax=figure.add_subplot(1, 2, 2, projection="3d"))
plt.show()
