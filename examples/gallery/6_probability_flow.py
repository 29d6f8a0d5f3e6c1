"""
The score of a probability-flow ODE
===================================

A diffusion model blurs its data with noise. Its probability-flow ODE moves points without noise,
and yet gives the same density at each time. For a mixture of two Gaussians that field has a closed
form. We run it backwards from the blurred density, and recover the score ∇ log ρ of the data.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import symgrad as sg

# %%
# The data are two bumps at x = ±2 with the variance 0.1, and the noise adds t to the variance w.
# The field is minus half the score of the blurred mixture.
rates = {"x": "(x - 2*tanh(2*x/w))/(2*w)", "y": "y/(2*w)"}
flow = sg.VectorField(rates, time="t", where={"w": "0.1 + t"})

# %%
# The start is the blurred density at t = 10, given as a formula.
blurred = "(exp(-(x - 2)^2/20.2) + exp(-(x + 2)^2/20.2))*exp(-y^2/20.2)/(40.4*pi)"
kernel = flow.transport(blurred).compile()
x, y = np.meshgrid(np.linspace(-3.5, 3.5, 141), np.linspace(-1.5, 1.5, 61))
data = kernel.at(np.stack([x, y], axis=-1), t0=10, t=0.2)

# %%
# At t = 0.2 the exact density is the mixture with the variance 0.3.
bumps = stats.norm.pdf(x, 2, 0.3**0.5), stats.norm.pdf(x, -2, 0.3**0.5)
exact = ((2 - x) * bumps[0] - (2 + x) * bumps[1]) / (0.3 * sum(bumps))
worst = np.abs(data.grad_log_rho[..., 0] - exact).max()
print(f"The score is within {worst:.0e} of the exact one.")
assert worst < 1e-6

figure, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
figure.colorbar(ax.pcolormesh(x, y, data.rho, cmap="Blues"), label="ρ")
few = np.s_[3::6, 3::6]
ax.quiver(x[few], y[few], *np.moveaxis(data.grad_log_rho[few], -1, 0), width=0.002)
ax.set(xlabel="x", ylabel="y", aspect="equal", title="The density and its score")
plt.show()
