"""heyoka: a compiled function for the chart, and its batch Taylor integrator for the flow."""

import os

import heyoka as hy
import numpy as np
import sympy as sp
from workloads import BETA, SIGMA, R, surface_g

HELD = int(os.environ.get("BENCH_LANES", 0))
LANES = HELD or hy.recommended_simd_size()
BATCH_SIZES = [LANES] if HELD else [LANES, 2 * LANES, 4 * LANES]
COMPILED = {"fast_math": True, "batch_size": LANES}


def chart(points, surface):
    u, v = hy.make_vars("u", "v")
    x = surface(u, v, hy)
    e1, e2 = ([hy.diff(c, by) for c in x] for by in (u, v))
    second = ([hy.diff(c, by) for c in e] for e, by in ((e1, u), (e1, v), (e2, v)))
    function = hy.cfunc(surface_g(e1, e2, *second, hy.sqrt), [u, v], **COMPILED)
    columns = np.ascontiguousarray(points.T)
    return lambda: function(columns).T


def standard_map(points, steps=20, k=0.9):
    """The steps are unrolled, with the tangent equations written out."""
    q = c = hy.make_vars("c")
    p, dq, dp, ddq, ddp = map(hy.expression, (0.5, 1.0, 0.0, 0.0, 0.0))
    for _ in range(steps):
        sin, cos = k * hy.sin(q), k * hy.cos(q)
        p, dp, ddp = p + sin, dp + cos * dq, ddp + cos * ddq - sin * (dq * dq)
        q, dq, ddq = q + p, dq + dp, ddq + ddp
    square = dq * dq + dp * dp
    function = hy.cfunc([-(dq * ddq + dp * ddp) / (square * hy.sqrt(square))], [c], **COMPILED)
    return lambda: function(points[None]).T


def one_point(field, start, direction, t, tolerance):
    """g of one point of a line, by the scalar integrator on the tangent equations."""
    n, x = field.n, sp.Matrix(field.state)
    e, a = (sp.Matrix(sp.symbols(f"{stem}:{n}")) for stem in "ea")
    f = sp.Matrix(field.exprs).subs(dict(field.params))
    first = f.jacobian(x) * e
    second = first.jacobian(x) * e + first.jacobian(e) * a
    pairs = zip([*x, *e, *a], [*f, *first, *second], strict=True)
    system = [(hy.from_sympy(own), hy.from_sympy(rate)) for own, rate in pairs]
    initial = np.array([*start, *direction, *[0] * n], float)
    solver = hy.taylor_adaptive(system, initial, tol=tolerance, fast_math=True)
    state = solver.state
    tangent, bend = state[n : 2 * n], state[2 * n :]

    def run():
        state[:], solver.time = initial, 0.0
        solver.propagate_until(t)
        return np.array([-(tangent @ bend) / (tangent @ tangent) ** 1.5])

    return run


def adaptive(points, tolerance):
    """The better batch size is found by the caller, among the functions that this yields."""
    x, y, z, u, v, w, a, b, c = state = hy.make_vars(*"xyzuvwabc")
    rates = [
        *(SIGMA * (y - x), x * (R - z) - y, x * y - BETA * z),
        *(SIGMA * (v - u), u * (R - z) - x * w - v, u * y + x * v - BETA * w),
        SIGMA * (b - a),
        a * (R - z) - x * c - b - 2 * u * w,
        a * y + x * b - BETA * c + 2 * u * v,
    ]
    for size in BATCH_SIZES:
        system = list(zip(state, rates, strict=True))
        solver = hy.taylor_adaptive_batch(
            system, np.zeros((9, size)), tol=tolerance, fast_math=True
        )
        starts = np.zeros((len(points) // size, 9, size))
        starts[:, :2], starts[:, 2], starts[:, 3:5] = points.reshape(-1, 1, size), 28, 1

        def run(solver=solver, starts=starts):
            ends, state = np.empty_like(starts), solver.state
            for k, start in enumerate(starts):
                state[:] = start
                solver.set_time(0.0)
                solver.propagate_until(0.4)
                ends[k] = state
            e, second = ends[:, 3:6], ends[:, 6:]
            return (-(e * second).sum(1) / (e * e).sum(1) ** 1.5).ravel()

        yield run


def sections(states, crossings, tolerance):
    """Hénon-Heiles on x = 0, by its events: scalar, and in batches. The caller takes the best."""
    x, y, u, v = hy.make_vars(*"xyuv")
    system = [(x, u), (y, v), (u, -x - 2 * x * y), (v, -y - x * x + y * y)]
    rising = hy.event_direction.positive
    options = {"tol": tolerance, "fast_math": True}
    solver = hy.taylor_adaptive(
        system, np.zeros(4), t_events=[hy.t_event(x, direction=rising)], **options
    )
    starts = states + np.array([1e-300, 0, 0, 0])  # Just past the section, which is no crossing.

    def scalar():
        out, state = np.empty((len(starts), crossings, 4)), solver.state
        for k, start in enumerate(starts):
            state[:], solver.time = start, 0.0
            solver.reset_cooldowns()
            for j in range(crossings):
                solver.propagate_until(1e6)
                out[k, j] = state
        return out

    yield scalar

    size, found = LANES, []

    def keep(batch, time, sign, lane):
        found[lane].append(batch.update_d_output(time)[:, lane].copy())

    event = hy.nt_event_batch(x, keep, direction=rising)
    batch = hy.taylor_adaptive_batch(system, np.zeros((4, size)), nt_events=[event], **options)

    def batched():
        out = np.empty((len(starts), crossings, 4))
        for k in range(0, len(starts), size):
            found[:] = [[] for _ in range(size)]
            batch.state[:] = starts[k : k + size].T
            batch.set_time(0.0)
            batch.propagate_until(6.2 * crossings)
            while min(map(len, found)) < crossings:
                batch.propagate_for(2.0)
            out[k : k + size] = [own[:crossings] for own in found]
        return out

    yield batched
