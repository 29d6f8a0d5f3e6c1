"""An uncertain start: the score of an orbit, the FTLE of a flow, and the density of an output."""

import heyoka as hy
import numba
import numpy as np
import sympy as sp
from harness import Figure, race, relative_error
from peers import lead, loosest
from scipy import integrate, stats
from with_heyoka import LANES

import symgrad as sg

# A low orbit in Earth radii and the matching unit of time, for ten turns.
ORBIT_START, ORBIT_TIME = np.array([1.063, 0, 0, 0, 0.602, 0.761]), 69.0
ORBIT_SPREAD = np.repeat([1.5e-5, 1.2e-5], 3)
GYRE_TIME = 16.0


def orbit_field():
    x, y, z, *v = state = sp.symbols("x y z u v w")
    r = sp.sqrt(x**2 + y**2 + z**2)
    potential = (1 - 1.0826e-3 * (3 * z**2 / r**2 - 1) / (2 * r**2)) / r
    drag = 2e-7 * sp.exp(-100 * (r - 1)) * sp.exp(6.3) * sp.sqrt(sum(c**2 for c in v))
    forces = [potential.diff(q) - drag * c for q, c in zip((x, y, z), v, strict=True)]
    return sg.VectorField([*v, *forces], state)


def heyoka_score(starts, tolerance, size):
    field = orbit_field()
    state, score = list(map(hy.from_sympy, field.state)), hy.make_vars(*(f"s{k}" for k in range(6)))
    rates = [hy.from_sympy(rate.evalf(15)) for rate in field.exprs]
    change = -hy.sum(list(map(hy.diff, rates, state)))
    source = change - hy.sum([s * rate for s, rate in zip(score, rates, strict=True)])
    slopes = hy.diff_tensors([source], state, diff_order=1).gradient
    names = [*state, hy.make_vars("l"), *score]
    system = list(zip(names, [*rates, change, *slopes], strict=True))
    solver = hy.taylor_adaptive_batch(system, np.zeros((13, size)), tol=tolerance, fast_math=True)
    batches = starts.reshape(-1, size, 13).transpose(0, 2, 1)

    def run():
        ends = np.empty_like(batches)
        for k, start in enumerate(batches):
            solver.state[:] = start
            solver.set_time(0.0)
            solver.propagate_until(ORBIT_TIME)
            ends[k] = solver.state
        return ends.transpose(0, 2, 1).reshape(-1, 13)[:, 7:]

    return run


def score():
    law = stats.multivariate_normal(ORBIT_START, np.diag(ORBIT_SPREAD**2))
    cloud = orbit_field().transport(law)
    points, kernel = cloud.sample(256, seed=0), cloud.compile()
    jet = cloud.compile(outputs=("grad_log_rho", "frame"))
    first = kernel(points, t=0)
    starts = np.column_stack([points, first.log_rho, first.grad_log_rho])
    exact = kernel(points, t=ORBIT_TIME, rtol=1e-14).grad_log_rho

    def ours(chosen):
        options = {"t": ORBIT_TIME, "threads": 1}
        return lambda tol: lambda: chosen(points, rtol=tol, atol=tol, **options).grad_log_rho

    runs = {
        "symgrad": loosest(ours(kernel), exact, 1e-8),
        "the whole jet": loosest(ours(jet), exact, 1e-8),
        "heyoka": loosest(lambda tol: heyoka_score(starts, tol, LANES), exact, 1e-8),
    }
    times = {name: 1e9 * seconds / len(points) for name, seconds in race(runs).items()}
    asked = race(
        {
            rtol: lambda rtol=rtol: jet(points, t=ORBIT_TIME, rtol=rtol, threads=1)
            for rtol in (None, 1e-6)
        },
        seconds=2,
    )
    return times, [
        Figure("score: the whole jet at rtol=1e-6, over 1e-10", asked[None] / asked[1e-6], "×", 3),
        lead("score: over the whole jet", times, ["the whole jet"], 5),
        lead("score: over heyoka", times, ["heyoka"], 2),
    ]


@numba.njit(fastmath=True, inline="always")
def gyre(t, x, y):
    a = 0.25 * np.sin(np.pi / 5 * t)
    f, slope = (a * x + 1 - 2 * a) * x, 2 * a * x + 1 - 2 * a
    speed = 0.1 * np.pi
    return (
        -speed * np.sin(np.pi * f) * np.cos(np.pi * y),
        speed * np.cos(np.pi * f) * np.sin(np.pi * y) * slope,
    )


@numba.njit(fastmath=True)
def gyre_end(x, y, steps):
    h = GYRE_TIME / steps
    for k in range(steps):
        u1, v1 = gyre(k * h, x, y)
        u2, v2 = gyre((k + 0.5) * h, x + h / 2 * u1, y + h / 2 * v1)
        u3, v3 = gyre((k + 0.5) * h, x + h / 2 * u2, y + h / 2 * v2)
        u4, v4 = gyre((k + 1) * h, x + h * u3, y + h * v3)
        x, y = x + h / 6 * (u1 + 2 * (u2 + u3) + u4), y + h / 6 * (v1 + 2 * (v2 + v3) + v4)
    return x, y


@numba.njit(fastmath=True)
def numba_ftle(points, steps):
    """From the differences of two close neighbours of each point, under rk4."""
    found, gap = np.empty(len(points)), 1e-10
    for k in range(len(points)):
        x, y = points[k]
        x0, y0 = gyre_end(x, y, steps)
        x1, y1 = gyre_end(x + gap, y, steps)
        x2, y2 = gyre_end(x, y + gap, steps)
        a, b, c, d = (x1 - x0) / gap, (x2 - x0) / gap, (y1 - y0) / gap, (y2 - y0) / gap
        stretch = (np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2
        found[k] = np.log(stretch) / GYRE_TIME
    return found


def ftle():
    """NumbaCS is the natural peer, but needs a Fortran compiler to install."""
    where = {"a": "sin(pi*t/5)/4", "f": "(a*x + 1 - 2*a)*x"}
    rates = ["-pi*sin(pi*f)*cos(pi*y)/10", "pi*cos(pi*f)*sin(pi*y)*(2*a*x + 1 - 2*a)/10"]
    plane = sg.Chart(["p", "q"], "p q", domain={"p": (0, 2), "q": (0, 1)})
    manifold = sg.VectorField(rates, "x y", time="t", where=where).evolve(plane)
    points = manifold.grid(201, 101, centres=True).reshape(-1, 2)
    kernel = manifold.compile(outputs=["ftle"])
    exact = kernel(points, t=GYRE_TIME, rtol=1e-12).ftle
    steps = next(
        count
        for count in (2 ** np.arange(5, 12, 0.5)).astype(int)
        if relative_error(numba_ftle(points, count), exact) <= 1e-4
    )

    def ours(tol):
        return lambda: kernel(points, t=GYRE_TIME, rtol=tol, atol=tol, threads=1).ftle

    runs = {"symgrad": loosest(ours, exact, 1e-4), "Numba": lambda: numba_ftle(points, steps)}
    times = {name: 1e9 * seconds / len(points) for name, seconds in race(runs).items()}
    return times, [lead("ftle: over Numba", times, ["Numba"], 3)]


def pdf():
    clearance, volume = stats.lognorm(0.3, scale=2), stats.lognorm(0.25, scale=10)
    pill = sg.VectorField({"C": "-CL/V*C"}, params={"CL": 2, "V": 10})
    cloud = pill.transport({"C": "100/V", "CL": clearance, "V": volume})
    values = np.linspace(0.02, 1.5, 75)

    def along(v, c):
        return volume.pdf(v) * clearance.pdf(v / 24 * np.log(100 / v / c)) * v / (24 * c)

    exact = np.array([integrate.quad(along, 1, 60, (c,))[0] for c in values])
    levels = cloud.compile(outputs=["x"])(cloud.sample(2**16, seed=0), t=24).x[:, 0]
    ours = relative_error(cloud.pdf("C", values, t=24, seed=0).value, exact)
    theirs = relative_error(stats.gaussian_kde(levels)(values), exact)
    return [
        Figure("pdf: its error over the peak", 100 * ours, "%"),
        Figure("pdf: the error of gaussian_kde over ours", theirs / ours, "×", 10),
    ]


WORKLOADS = {"score": score, "ftle": ftle}
MEASUREMENTS = {"pdf": pdf}
