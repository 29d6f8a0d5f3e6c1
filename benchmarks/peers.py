"""symgrad beside the peers. Each function returns nanoseconds by rival, and its figures."""

import warnings

import numpy as np
import with_casadi
import with_heyoka
import with_jax
import with_numba
import workloads as w
from bound import multiply_adds
from harness import Figure, compare, race, relative_error

import symgrad as sg

# The fewest products in a step of the curve, however a compiler folds constants. Each of its two
# stages has 12 between entries of the jet, and one by a constant for each of the 9 entries.
CURVE_PRODUCTS = 2 * (12 + 9)


def lead(label, times, rivals, least=None):
    return Figure(label, min(times[name] for name in rivals) / times["symgrad"], "×", least)


def curve():
    kernel = w.curve_kernel()
    origin, direction = np.array([0.0, 0, 28]), np.array([[1.0], [1], [0]])
    runs = {
        "symgrad": lambda: kernel(w.LINE, t=0.4, dt=0.002, threads=1).g,
        "Numba": lambda: with_numba.curve(w.LINE, 200, 0.002),
        "Numba, blocked": lambda: with_numba.curve_blocked(w.LINE, 200, 0.002),
        "JAX": lambda: with_jax.curve(w.LINE).block_until_ready(),
        "CasADi": with_casadi.evolve(
            with_casadi.lorenz63, origin, direction, w.LINE, 200, 0.002, False
        ),
    }
    times = compare(runs, len(w.LINE) * 200)
    spin, count = multiply_adds(kernel._evaluator.lanes)
    best = race({name: runs[name] for name in ("symgrad", "Numba, blocked")} | {"bound": spin}, 4)
    least = 100 * len(w.LINE) * 200 * CURVE_PRODUCTS / count * best["bound"]
    return times, [
        lead("curve: over Numba as a loop, JAX and CasADi", times, ("Numba", "JAX", "CasADi"), 3.5),
        lead("curve: over Numba vectorised by hand", times, ["Numba, blocked"], 1.05),
        Figure("curve: share of the core's arithmetic bound", least / best["symgrad"], "%"),
        Figure("curve: Numba's share of it", least / best["Numba, blocked"], "%", most=100),
    ]


def chart():
    kernel, numba_chart = w.chart_kernel(), with_numba.make_chart()
    runs = {
        "symgrad": lambda: kernel(w.SQUARE, threads=1).g,
        "heyoka": with_heyoka.chart(w.SQUARE, w.bumpy_torus),
        "Numba": lambda: numba_chart(w.SQUARE),
        "JAX": lambda: with_jax.chart(w.SQUARE).block_until_ready(),
    }
    times = compare(runs, len(w.SQUARE))
    return times, [
        lead("chart: over heyoka", times, ["heyoka"], 1.7),
        lead("chart: over Numba", times, ["Numba"], 8),
    ]


def polynomial():
    kernel = w.chart_kernel(w.cubic)
    runs = {
        "symgrad": lambda: kernel(w.SQUARE, threads=1).g,
        "heyoka": with_heyoka.chart(w.SQUARE, w.cubic),
    }
    times = compare(runs, len(w.SQUARE))
    return times, [lead("polynomial: over heyoka", times, ["heyoka"])]


def standard_map():
    kernel = w.map_kernel()
    runs = {
        "symgrad": lambda: kernel(w.ANGLES, steps=20, threads=1).g,
        "heyoka": with_heyoka.standard_map(w.ANGLES),
        "JAX": lambda: with_jax.standard_map(w.ANGLES).block_until_ready(),
    }
    times = compare(runs, len(w.ANGLES) * 20, 1e-7)
    return times, [
        lead("map: over heyoka", times, ["heyoka"], 2),
        lead("map: over JAX", times, ["JAX"], 8),
    ]


def wide():
    kernel = w.wide_manifold(40, 4).compile("rk4", ("g",))
    origin, directions, points = w.affine(40, 4)
    runs = {
        "symgrad": lambda: kernel(points, t=0.5, dt=0.01, threads=1).g,
        "CasADi": with_casadi.evolve(
            with_casadi.lorenz96, origin, directions, points, 50, 0.01, True
        ),
    }
    times = compare(runs, len(points) * 50)
    return times, [lead("wide: over CasADi", times, ["CasADi"], 4.5)]


def loosest_tolerance(make, exact, error):
    """The loosest, in steps of √10, at which the run that `make` gives is within `error`."""
    for tolerance in (10.0 ** np.arange(-3, -15, -0.5)).tolist():
        run = make(tolerance)
        with warnings.catch_warnings(action="ignore", category=sg.SymgradWarning):  # Too loose.
            if relative_error(run(), exact) <= error:
                return tolerance
    raise SystemExit(f"No tolerance reaches an error of {error}")


def loosest(make, exact, error):
    """The run at that tolerance."""
    return make(loosest_tolerance(make, exact, error))


def at_equal_error(ours, theirs, exact, error, units):
    """Each side gets its loosest tolerance. `theirs` yields several ways, and the best counts."""
    own = loosest(lambda tol: lambda: ours(tol), exact, error)
    others = list(theirs(loosest_tolerance(lambda tol: next(theirs(tol)), exact, error)))
    ways = race(dict(enumerate(others)), seconds=2)
    return compare({"symgrad": own, "heyoka": others[min(ways, key=ways.get)]}, units, 2 * error)


def adaptive(error, least):
    kernel, points = w.curve_kernel("dop853"), w.LINE[::4].copy()
    exact = next(with_heyoka.adaptive(points, 1e-18))().reshape(-1, 1)
    times = at_equal_error(
        lambda tol: kernel(points, t=0.4, rtol=tol, atol=tol, threads=1).g,
        lambda tol: with_heyoka.adaptive(points, tol),
        exact,
        error,
        len(points),
    )
    return times, [lead(f"adaptive, error {error:g}: over heyoka", times, ["heyoka"], least)]


def sections(error=1e-8, crossings=20):
    kernel, states, steps = w.heiles_kernel(), w.heiles_states(), range(1, crossings + 1)
    times = at_equal_error(
        lambda tol: kernel(states, steps=steps, rtol=tol, atol=tol, threads=1).x,
        lambda tol: with_heyoka.sections(states, crossings, tol),
        next(with_heyoka.sections(states, crossings, 1e-18))(),
        error,
        len(states) * crossings,
    )
    return times, [lead("sections: over heyoka's events", times, ["heyoka"], 2)]


def unstable():
    kernel = sg.systems.lorenz63().unstable(1).compile("midpoint", ("g", "frame"))
    states = np.random.default_rng(0).normal([1, 1, 25], 3, (4096, 3))
    options = {"dt": 0.005, "warmup": 0, "threads": 1}
    frame = kernel(states[0], t=0, **options).frame[:, 0]
    runs = {
        "symgrad": lambda: kernel(states, t=60, **options).g,
        "Numba": lambda: with_numba.unstable(states, frame, 12_000, 0.005),
    }
    # Chaos parts the two long before the end, so they are compared early on.
    early = with_numba.unstable(states, frame, 600, 0.005)
    with warnings.catch_warnings(action="ignore", category=sg.SymgradWarning):  # Not converged.
        ours = kernel(states, t=3, **options).g
    if not relative_error(early, ours) < 1e-7:
        raise SystemExit("Numba differs from symgrad on the unstable manifold")
    times = {name: 1e9 * t / (len(states) * 12_000) for name, t in race(runs).items()}
    return times, [lead("unstable: over Numba", times, ["Numba"], 3)]


WORKLOADS = {
    "curve": curve,
    "chart": chart,
    "polynomial": polynomial,
    "map": standard_map,
    "wide": wide,
    "adaptive-6": lambda: adaptive(1e-6, 1.8),
    "adaptive-10": lambda: adaptive(1e-10, 2.5),
    "unstable": unstable,
    "sections": sections,
}
