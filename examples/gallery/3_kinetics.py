"""
Stiff kinetics with an uncertain rate
=====================================

Robertson's three reactions have rates that differ by nine orders of magnitude, so the field is
stiff. The slowest rate constant k is known only to within about 30%. We want the density of what is
left of the first species after 400 seconds.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, stats

import symgrad as sg

rates = {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
reactions = sg.VectorField(rates, params={"k": 0.04})
constant = stats.lognorm(0.3, scale=0.04)
cloud = reactions.transport({"a": 1, "b": 0, "c": 0, "k": constant})

# %%
# With one uncertain name there is nothing to average over, so a few hundred runs are enough.
options = {"t": 400, "method": "rodas5p", "samples": 512}
left_over = cloud.pdf("a", np.linspace(0.1, 0.8, 141), **options)


# %%
# As a check, SciPy solves the equations at two nearby rates. The density of a is that of k, divided
# by the slope of a in k.
def solved(k):
    def field(_, y):
        slow, fast = k * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [-slow, slow - fast, fast]

    return integrate.solve_ivp(field, (0, 400), [1, 0, 0], "LSODA", rtol=1e-10, atol=1e-16).y[0, -1]


low, high = solved(0.03999), solved(0.04001)
expected = constant.pdf(0.04) * 0.00002 / abs(high - low)
found = cloud.pdf("a", (low + high) / 2, **options).value
print(f"The density at the median is {found:.4f}, and SciPy gives {expected:.4f}.")
assert abs(found / expected - 1) < 1e-4

times = np.geomspace(1e-4, 1e7, 200)
runs = cloud.compile("rodas5p", ["x"])(cloud.sample(20, seed=0), t=times).x
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for k, (label, scale) in enumerate([("a", 1), ("10⁴ b", 1e4), ("c", 1)]):
    left.semilogx(times, scale * runs[..., k].T, color=f"C{k}", alpha=0.4)[0].set_label(label)
left.set(xlabel="seconds", title="Twenty rate constants")
left.legend()
sg.plot(left_over, ax=right).set(xlabel="a after 400 seconds")
plt.show()
