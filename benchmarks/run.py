"""Run every benchmark, print the tables of docs/performance.md, and draw its plot.

Usage: run.py [PLOT], where PLOT is build/performance.png by default.
"""

import os
import sys
from importlib.metadata import version
from pathlib import Path

import harness


def draw(results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 4, figsize=(13, 5), layout="constrained")
    for ax, (workload, times) in zip(axes.flat, results.items(), strict=False):
        names = sorted(times, key=times.get, reverse=True)
        colours = ["tab:blue" if name == "symgrad" else "silver" for name in names]
        bars = ax.barh(names, [times[name] for name in names], color=colours)
        ax.bar_label(bars, [rounded(times[name]) for name in names], padding=3)
        ax.set(title=workload, xlabel="ns; shorter is better")
        ax.margins(x=0.35)
    for ax in axes.flat[len(results) :]:
        ax.remove()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def rounded(nanoseconds):
    return f"{nanoseconds:,.0f}" if nanoseconds >= 100 else f"{nanoseconds:.3g}"


def main():
    harness.pin(1)  # Before the peers are imported and size their thread pools.
    os.environ["MPLBACKEND"] = "agg"
    import alone
    import peers

    from symgrad._cli.machine import doctor

    print(*doctor(), sep="\n")
    print(", ".join(f"{name} {version(name)}" for name in ("numba", "jax", "casadi", "heyoka")))
    results, figures = {}, []
    print("\n| Workload | Nanoseconds |\n|---|---|")
    for name, workload in peers.WORKLOADS.items():
        results[name], found = workload()
        figures += found
        times = "; ".join(f"{rival} {rounded(time)}" for rival, time in results[name].items())
        print(f"| {name} | {times} |", flush=True)
    print("\n| Measurement | Result | Target | |\n|---|---|---|---|")
    print(*(figure.row() for figure in figures), sep="\n")
    for measurement in alone.MEASUREMENTS:
        for figure in measurement():
            print(figure.row(), flush=True)
    draw(results, Path(sys.argv[1] if len(sys.argv) > 1 else "build/performance.png"))


if __name__ == "__main__":
    main()
