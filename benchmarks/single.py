"""One trajectory: of a small system against heyoka, and of a wide one against NumPy."""

import warnings

import numpy as np
import with_heyoka
import with_numpy
import workloads as w
from harness import Figure, compare, race
from peers import at_equal_error, lead

import symgrad as sg

CALLS = 50


def with_second_build(run):
    """Call `run` for as long as it takes a kernel to make its build for a few points."""
    race({"run": run}, seconds=5)


def one_point(name, field, start, direction, t, least):
    """g on the line through `start`, for one point in each call."""
    c = sg.Chart([f"{a} + {b}*c" for a, b in zip(start, direction, strict=True)], ["c"])
    kernel = field.evolve(c).compile(outputs=("g",))

    with_second_build(lambda: kernel(0.0, t=t))

    def repeated(run):
        return lambda: [run() for _ in range(CALLS)][-1]

    times = at_equal_error(
        lambda tol: repeated(lambda: kernel(0.0, t=t, rtol=tol, atol=tol).g)(),
        lambda tol: iter([repeated(with_heyoka.one_point(field, start, direction, t, tol))]),
        with_heyoka.one_point(field, start, direction, t, 1e-18)(),
        1e-8,
        CALLS,
    )
    return times, [lead(f"{name}: over heyoka's scalar integrator", times, ["heyoka"], least)]


def spectrum(name, field, rates, m, steps, dt, least):
    kernel = field.unstable(m).compile("rk4", ("frame", "lyapunov"))
    x = np.random.default_rng(4).normal(size=field.n)
    with warnings.catch_warnings(action="ignore", category=sg.SymgradWarning):  # Not converged.
        frame = kernel(x, t=0, dt=dt, warmup=0, on_error="ignore").frame
    x = field.orbit().compile("rk4", ("x",))(x, t=20, dt=dt).x
    kernel = field.unstable(m).compile("rk4", ("lyapunov",))
    runs = {
        "symgrad": lambda: kernel(x, t=steps * dt, dt=dt, warmup=0).lyapunov,
        "NumPy": lambda: with_numpy.spectrum(rates, x, frame, steps, dt),
    }
    times = compare(runs, steps)
    return times, [lead(f"{name}: over NumPy", times, ["NumPy"], least)]


def wide_orbit():
    """The peer is the layout for small systems, in straight code."""
    kernels = {}
    for name, layout in (("symgrad", w.as_chosen), ("a point in each lane", w.narrow)):
        with layout():
            kernels[name] = w.wide_manifold(40, 13).compile("rk4", ("g",))
    points = w.affine(40, 13)[2]

    def runs(count):
        return {
            name: lambda kernel=kernel: kernel(points[:count], t=2, dt=0.01, threads=1).g
            for name, kernel in kernels.items()
        }

    times, batch = compare(runs(1), 200, 1e-6), race(runs(16))
    return times, [
        lead("orbit: over a point in each lane", times, ["a point in each lane"], 3),
        Figure(
            "orbit: the same for a batch", batch["a point in each lane"] / batch["symgrad"], "×", 1
        ),
    ]


WORKLOADS = {
    "point": lambda: one_point("point", sg.systems.lorenz63(), [1, 1, 28], [1, 1, 0], 2.0, 1.2),
    "pendula": lambda: one_point("pendula", w.pendula(), [1, 0.3, 0, 0], [1, 0, 0, 0], 10.0, 1),
    "spectrum": lambda: spectrum(
        "spectrum", sg.systems.lorenz96(400), with_numpy.lorenz96, 100, 200, 0.01, 6
    ),
    "network": lambda: spectrum(
        "network", w.network(200), with_numpy.network(w.weights(200)), 20, 200, 0.05, 1.5
    ),
    "orbit": wide_orbit,
}
