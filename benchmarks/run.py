"""Run the benchmarks, and print their figures beside our targets.

Usage: run.py [avx2] [NAME ...]. With no name all are run, and drawn in build/performance.png.
`avx2` holds every side to that set of instructions, on a CPU that has wider ones.
"""

import os
import sys
from importlib.metadata import version
from pathlib import Path

# heyoka always compiles for the whole CPU, so it is only held to vectors of four.
AVX2 = {
    "CC": "cc -march=x86-64-v3 -mtune=native",
    "BENCH_MARCH": "x86-64-v3",
    "BENCH_LANES": "4",
    "NUMBA_CPU_NAME": "x86-64-v3",
    "NUMBA_CPU_FEATURES": "",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Haswell",
}


def draw(results, path):
    import matplotlib.pyplot as plt

    rows = -(-len(results) // 4)
    figure, axes = plt.subplots(rows, 4, figsize=(13, 2 * rows), layout="constrained")
    for ax, (workload, times) in zip(axes.flat, results.items(), strict=False):
        names = sorted(times, key=times.get, reverse=True)
        colours = ["tab:blue" if name == "symgrad" else "silver" for name in names]
        bars = ax.barh(names, [times[name] for name in names], color=colours)
        ax.bar_label(bars, [rounded(times[name]) for name in names], padding=3)
        ax.set(title=workload, xticks=[])
        ax.margins(x=0.8)
    for ax in axes.flat[len(results) :]:
        ax.remove()
    figure.supxlabel("Nanoseconds; shorter is better")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def rounded(nanoseconds):
    return f"{nanoseconds:,.0f}" if nanoseconds >= 100 else f"{nanoseconds:.3g}"


def main(names):
    # These come before NumPy and the peers are imported, and size their thread pools.
    os.environ.update(MPLBACKEND="agg", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    if "avx2" in names:
        names.remove("avx2")
        os.environ.update(AVX2)
    import harness

    harness.pin(1)
    import alone
    import peers
    import signalling
    import single
    import stiff
    import uncertain

    from symgrad._cli.machine import doctor

    workloads = peers.WORKLOADS | single.WORKLOADS | uncertain.WORKLOADS | stiff.WORKLOADS
    workloads |= signalling.WORKLOADS
    measurements = alone.MEASUREMENTS | uncertain.MEASUREMENTS
    known = [*workloads, *measurements]
    if unknown := [name for name in names if name not in known]:
        raise SystemExit(f"There is no workload {unknown[0]!r}. Choose from {', '.join(known)}.")
    print(*doctor(), sep="\n")
    packages = "numba", "jax", "casadi", "heyoka", "libroadrunner"
    print(", ".join(f"{name} {version(name)}" for name in packages))
    results, figures = {}, []
    print("\n| Workload | symgrad, ns | Fastest peer | Lead | Other peers |\n|---|---|---|---|---|")
    for name in (name for name in names or known if name in workloads):
        results[name], found = workloads[name]()
        figures += found
        own, times = results[name]["symgrad"], results[name]
        rivals = sorted(set(times) - {"symgrad"}, key=times.get)
        fastest, *others = (f"{rival} {rounded(times[rival])}" for rival in rivals)
        ratio = f"{times[rivals[0]] / own:.3g}×"
        print(
            f"| {name} | {rounded(own)} | {fastest} | {ratio} | {'; '.join(others)} |", flush=True
        )
    print("\n| Measurement | Result | Target | |\n|---|---|---|---|")
    for figure in figures:
        print(figure.row())
    for name in (name for name in names or known if name in measurements):
        for figure in measurements[name]():
            print(figure.row(), flush=True)
    if not names:
        draw(results, Path("build/performance.png"))


if __name__ == "__main__":
    main(sys.argv[1:])
