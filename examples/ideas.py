"""Draw the pictures of docs/ideas.md and of the README. Usage: ideas.py [FOLDER]."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import symgrad as sg

PENDULUM = sg.VectorField({"q": "p", "p": "-sin(q)"})


def a_chart():
    ellipse = sg.Chart(["2*cos(u)", "sin(u)"], "u", domain={"u": (0, 2 * np.pi)})
    result = ellipse.compile(outputs=["x", "grad_log_rho"])(ellipse.grid(32, centres=True))
    figure, axes = plt.subplots(1, 3, figsize=(11, 2.6), layout="constrained")
    axes[0].plot(*result.x.T, "o", markersize=4)
    axes[0].set(title="Even steps in u", aspect="equal")
    sg.plot(ellipse, "rho", ax=axes[1]).set(title="The density")
    sg.plot(ellipse, "g", ax=axes[2]).set(title="g, and the score as arrows")
    axes[2].quiver(*result.x.T, *result.grad_log_rho.T, scale=5, width=0.006, zorder=3)
    for ax in axes:
        ax.set(xlabel="", ylabel="", xlim=(-2.3, 2.3), ylim=(-1.3, 1.3))
    return figure


def four_manifolds():
    line = sg.Chart(["c", 0], "c", domain={"c": (1, 2.6)})
    figure, axes = plt.subplots(2, 2, figsize=(9, 6.4), layout="constrained")
    sg.plot(PENDULUM.evolve(line), t=12, ax=axes[0, 0]).set(title="evolve")
    sg.plot(PENDULUM.sweep(line), t=4, ax=axes[0, 1]).set(title="sweep")
    cloud = PENDULUM.transport(stats.multivariate_normal([1.8, 0], 0.03))
    sg.plot(cloud, t=7, ax=axes[1, 0]).set(title="transport")
    henon = sg.systems.henon().unstable(1)
    sg.plot(henon, "g", points=[0.1, 0.1], steps=range(20_000), ax=axes[1, 1]).set(title="unstable")
    return figure


def pendulum():
    cloud = PENDULUM.transport({"q": stats.norm(1.8, 0.2), "p": stats.norm(0, 0.2)})
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
    sg.plot(cloud, t=7, ax=left)
    sg.plot(cloud.pdf("q", np.linspace(-3, 3, 200), t=7, seed=0), ax=right)
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "build/figures")
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (a_chart, four_manifolds, pendulum):
        draw().savefig(folder / f"{draw.__name__}.png", dpi=90)
