"""
A population's drug level under repeated doses
==============================================

Patients take 100 mg every eight hours. Their clearance CL and their volume V differ, so the lowest
level before a dose differs too. We want the density of that level over the population.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import symgrad as sg

# %%
# The state is the concentration C. Each dose is a jump, and the first is in the start.
dose = {"Mod(t, 8)": {"C": "C + 100/V"}}
body = sg.VectorField({"C": "-CL/V*C"}, params={"CL": 2, "V": 10}, time="t", jumps=dose)
laws = {"CL": stats.lognorm(0.3, scale=2), "V": stats.lognorm(0.25, scale=10)}
population = body.transport({"C": "100/V", **laws})

# %%
# A report at the instant of a dose comes after it, so we take that dose off again.
levels = np.linspace(0, 16, 321)
trough = population.pdf("C - 100/V", levels, t=48, seed=0)
above = np.trapezoid(trough.value[levels >= 2], levels[levels >= 2])

# %%
# For this model the level is a geometric sum, so a large sample of that sum is a check.
clearance, volume = (law.rvs(10**6, random_state=k) for k, law in enumerate(laws.values()))
exact = sum(100 / volume * np.exp(-8 * k * clearance / volume) for k in range(1, 7))
counted = np.mean((exact > 2) & (exact < 16))
print(f"{above:.1%} stay above 2 mg/l, and a sample of a million gives {counted:.1%}.")
assert abs(above - counted) < 0.003

hours = np.linspace(0, 48, 481)
patients = population.compile(outputs=["x"])(population.sample(30, seed=0), t=hours)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
left.plot(hours, patients.x[..., 0].T, color="tab:blue", alpha=0.3, linewidth=0.8)
left.set(xlabel="hours", ylabel="C, mg/l", title="Thirty patients")
sg.plot(trough, ax=right).set(xlabel="level before the dose at 48 hours, mg/l")
plt.show()
