"""The mean height of Lorenz's attractor with its slopes, and a system where the formula fails."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from common import LORENZ, save

import symgrad as sg

figure, (curve, lags, failure) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
rng = np.random.default_rng(0)
states, manifold = rng.normal([1, 1, 25], 2, (64, 3)), LORENZ.unstable(1)
options = {"t": 2000, "method": "rk4", "dt": 0.01}

values = np.arange(26, 30.1, 0.25)
means = [
    manifold.statistics(states, means="z", every=0.05, params={"r": r}, **options) for r in values
]
curve.plot(values, [found.means[0] for found in means], ".", label="long means")
for r in (26.5, 28, 29.5):
    found = manifold.response(states, "z", "r", params={"r": r}, **options)
    print(f"r = {r}: {found}")
    reach = np.array([-0.5, 0.5])
    label = f"slope {found.value:.4f} ± {found.stderr:.4f}"
    curve.plot(r + reach, found.mean + found.value * reach, label=label)
curve.set(xlabel="$r$", ylabel=r"$\langle z\rangle$", title="Lorenz")
curve.legend()

sg.plot(manifold.response(states, "z", "r", **options), ax=lags).set_title("Lorenz, at $r$ = 28")

with warnings.catch_warnings(action="ignore", category=sg.SymgradWarning):
    found = sg.systems.henon().unstable(1).response(rng.random((64, 2)) / 10, "x", "a", steps=10**5)
sg.plot(found, ax=failure).set_title("Hénon")
save(figure, "response")
