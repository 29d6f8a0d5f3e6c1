"""symgrad against itself and against the clock: lanes, threads, builds, memory and growth."""

import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import workloads as w
from harness import CORES, Figure, compare, pin, race

import symgrad as sg

CURVE = {"t": 0.4, "dt": 0.002}


def fresh(setup, work, cache=None, measure="time.perf_counter()", loaded=True):
    """How much `measure` rises during `work`, in a new process, with an empty cache by default."""
    code = (
        "import resource, time, numpy as np, sympy as sp, symgrad as sg, workloads as w\n"
        f"{'sg.VectorField' * loaded}\n{setup}\n"
        f"before = {measure}\n{work}\nprint({measure} - before)"
    )
    with tempfile.TemporaryDirectory() as empty:
        env = {**os.environ, "SYMGRAD_CACHE_DIR": cache or empty}
        return float(
            subprocess.check_output(
                [sys.executable, "-c", code], env=env, cwd=Path(__file__).parent
            )
        )


def lanes_and_threads():
    kernel = w.curve_kernel()
    with mock.patch.dict(os.environ, SYMGRAD_LANES="1"):
        scalar = w.curve_kernel()
    runs = {
        "symgrad": lambda: kernel(w.LINE, threads=1, **CURVE).g,
        "one lane": lambda: scalar(w.LINE, threads=1, **CURVE).g,
    }
    times = compare(runs, 1)
    yield Figure(
        "curve: over the same kernel with one lane", times["one lane"] / times["symgrad"], "×", 3
    )
    if len(CORES) != 1:
        pin(2)
        times = race({n: functools.partial(kernel, w.LINE, threads=n, **CURVE) for n in (1, 2)})
        pin(1)
        yield Figure("curve: two threads over one", times[1] / times[2], "×", 1.8)


def builds():
    setup = "x, y, z, c = sp.symbols('x y z c'); f = [10*(y - x), x*(28 - z) - y, x*y - 8*z/3]"
    sweep = "sg.VectorField(f, [x, y, z]).sweep(sg.Chart([c, c, 28], [c])).compile({!r})"
    for method, most in (("midpoint", 0.6), ("dop853", 1.5)):
        seconds = min(fresh(setup, sweep.format(method)) for _ in range(8))
        yield Figure(f"first kernel, {method}", seconds, " s", most=most)
    yield Figure(
        "importing symgrad, after SymPy and NumPy",
        1e3 * min(fresh("", "sg.VectorField", loaded=False) for _ in range(12)),
        " ms",
    )
    with tempfile.TemporaryDirectory() as cache:
        seconds = min(fresh(setup, sweep.format("dop853"), cache) for _ in range(12))
    yield Figure("first kernel, from the cache", 1e3 * seconds, " ms", most=30)
    for n, m, most in ((40, 4, 3), (400, 4, 2), (4000, 4, 15), (40, 13, 10)):
        work = f"w.wide_manifold({n}, {m}).compile('rk4', ('g',))"
        seconds = min(fresh("", work) for _ in range(2 if n > 400 else 4))
        yield Figure(f"building Lorenz 96, n = {n}, m = {m}", seconds, " s", most=most)
    for n, most in ((200, 3), (1000, 10)):
        work = f"w.network({n}).unstable(20).compile('rk4', ('lyapunov',))"
        seconds = min(fresh("", work) for _ in range(2))
        yield Figure(f"building the network, n = {n}", seconds, " s", most=most)


def one_call():
    """Each does next to no arithmetic, but for the warm-up of the last."""
    lorenz, state = sg.systems.lorenz63(), np.array([1.0, 1, 25])
    spectrum = lorenz.unstable(3).compile("rk4", ("lyapunov",))
    call = functools.partial
    calls = {
        "chart": call(w.chart_kernel(), w.SQUARE[0]),
        "map": call(w.map_kernel(), 1.0, steps=1),
        "rk4": call(w.curve_kernel("rk4"), 1.0, t=0.01, dt=0.01),
        "dop853": call(w.curve_kernel("dop853"), 1.0, t=0.001),
        "section": call(w.heiles_kernel(), w.heiles_states(1)[0], steps=0),
        "sweep with four outputs, two reports and a parameter": call(
            lorenz.sweep(w.line()).compile(), 1.0, t=[0.001, 0.002], params={"r": 29.0}
        ),
        "spectrum": call(spectrum, state, t=0.01, dt=0.01, warmup=0),
        "unstable manifold with its checks": call(
            sg.systems.henon().unstable(1).compile(), np.array([0.1, 0.1]), steps=1
        ),
    }
    times = race({name: lambda f=f: [f() for _ in range(200)] for name, f in calls.items()})
    for name, seconds in times.items():
        yield Figure(f"one call on one point: {name}", 1e6 * seconds / 200, " µs", most=25)


def memory():
    peak = "resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024"
    setup = "kernel = w.curve_kernel(); kernel(w.LINE[:64], t=4, dt=0.002)"
    rise = fresh(setup, "kernel(w.LINE[:64], t=4000, dt=0.002)", measure=peak)
    yield Figure("rise in peak memory at 1000 times the steps", rise, " MB", most=1)


def growth():
    kernel = w.curve_kernel()
    cases = {
        "points": [
            functools.partial(kernel, w.LINE[:n], threads=1, **CURVE) for n in (6400, 64000)
        ],
        "steps": [
            functools.partial(kernel, w.LINE[:6400], t=t, dt=0.002, threads=1) for t in (0.4, 4)
        ],
        "n, in Lorenz 96 with m = 4": [
            functools.partial(
                w.wide_manifold(n, 4).compile("rk4", ("g",)),
                w.affine(n, 4)[2][:128],
                t=0.5,
                dt=0.01,
                threads=1,
            )
            for n in (40, 400)
        ],
    }
    for name, runs in cases.items():
        times = race(dict(enumerate(runs)))
        yield Figure(
            f"time at ten times the {name}",
            times[1] / times[0],
            "×",
            most=12 if name in ("points", "steps") else 11,
        )


def reports():
    points, t = w.LINE[::8].copy(), np.linspace(0, 0.4, 201)
    sweep = sg.systems.lorenz63().sweep(w.line())
    fixed, adaptive = sweep.compile("midpoint"), sweep.compile("dop853")
    shape = len(points), len(t)
    times = race(
        {
            "fill": lambda: (
                [np.full((*shape, k), 1.0) for k in (3, 1, 1, 2)] + [np.ones(shape, "u1")]
            ),
            "midpoint": lambda: fixed(points, t=t, dt=0.002, threads=1),
            "dop853": lambda: adaptive(points, t=t, threads=1),
        }
    )
    for method in ("midpoint", "dop853"):
        yield Figure(
            f"201 reports with {method}, over filling the arrays",
            times[method] / times["fill"],
            "×",
        )


def tables():
    """Both take at least 4,000 steps, so that only the size of the table differs."""
    runs = {
        pieces: functools.partial(
            w.table_kernel(pieces), np.ones(64), t=1000, max_dt=0.25, threads=1
        )
        for pieces in (10, 1000)
    }
    times = race(runs)
    yield Figure(
        "a table of 1,000 pieces in t, over one of 10", times[1000] / times[10], "×", most=2
    )


def response():
    manifold = sg.systems.lorenz63().unstable(1)
    states = np.random.default_rng(0).normal([1, 1, 25], 2, (128, 3))
    options = {"t": 2000, "method": "rk4", "dt": 0.01, "threads": 1}
    slope = functools.partial(manifold.response, states, "z", "r", **options)
    runs = {
        "statistics": functools.partial(
            manifold.statistics, states, means="z", every=0.06, **options
        ),
        "split": functools.partial(slope, every=0.06),
        "differences": functools.partial(slope, estimator="differences", ds=0.5),
    }
    errors, times = {name: run().stderr for name, run in runs.items()}, race(runs)
    ratio = times["split"] / times["statistics"]
    yield Figure("response: its time over that of statistics, sampled alike", ratio, "×", most=2.5)
    needs = {name: times[name] * (errors[name] / 0.001) ** 2 for name in ("split", "differences")}
    yield Figure("response: time to d⟨z⟩/dr within 0.001", needs["split"], " s")
    yield Figure("response: sooner than differences", needs["differences"] / needs["split"], "×", 5)


MEASUREMENTS = {
    "lanes": lanes_and_threads,
    "builds": builds,
    "calls": one_call,
    "memory": memory,
    "growth": growth,
    "reports": reports,
    "tables": tables,
    "response": response,
}
