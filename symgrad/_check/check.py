"""Compare g with finite differences of ρ, on the user's own model."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._api.manifolds import Chart, Manifold
from .._api.unstable import Unstable
from .._declare.declaring import moved_manifold
from .._errors import InputError, InputTypeError, warn
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion
from .._kernel.signatures import Options
from .._run.arrays import Array, point_table, real_array
from .._run.result import Result
from .._run.schedule import generator
from .._spelling import either
from .differences import CENTRAL, FORWARD, at_best_step, central_slope, samples_of, slope

# Differences magnify the error of the steps, so an adaptive method runs close to rounding.
_RTOL = 1e-13
# The default grid has about so many points, as each costs dozens of evaluations.
_GRID_POINTS = 64
# A mismatch counts against g only if it is this many times the error of the differences.
_CONCLUSIVE = 10


@dataclass(frozen=True, eq=False)
class Check:
    """A comparison, which is true if it passed.

    Attributes:
        g: From the kernel.
        differences: The same from finite differences of log ρ and x.
        error: The largest gap at a point, relative to |g| there plus one over the size of x.
        passed: Whether `error` is within the tolerance.
        conclusive: False where it has failed only because the differences have.
    """

    g: Array
    differences: Array
    error: float
    passed: bool
    conclusive: bool = True

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        cause = "" if self.conclusive else "; inconclusive, as the differences failed"
        return f"Check(passed={self.passed}, error={self.error:.1e}{cause})"


def check(
    manifold: Manifold | Unstable,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    method: str | None = None,
    **options: Unpack[Options],
) -> Check:
    """Compare g with finite differences of log ρ along each coordinate line.

    Args:
        manifold: A chart, an orbit, a sweep, an evolved chart or an unstable manifold. The last
            is compared after its warm-up and then three steps or t = 1, unless you say otherwise.
        points: Where to compare; by default a coarse grid of the domain.
        tolerance: The largest `error` that passes.
        method: As for `compile`.
        options: A kernel's options, such as `t`, `dt`, `steps` and `params`.

    Example:
        >>> sg.check(sg.systems.torus()).passed
        True
    """
    if not isinstance(manifold, Manifold | Unstable):
        raise InputTypeError(
            either(
                "check() takes a chart, or a manifold that a system makes.",
                "An orbit of points has no g to check. Use --manifold unstable.",
            )
        )
    if choose_motion(manifold._model, method).clock == "adaptive":
        options = {"rtol": _RTOL, **options}
    if isinstance(manifold, Unstable):
        return _on_unstable(manifold, points, tolerance, method, {"on_error": "raise", **options})
    if points is None:
        count = max(2, int(_GRID_POINTS ** (1 / len(manifold._model.inputs))) // 2 * 2)
        points = manifold.grid(count, params=options.get("params"), centres=True)
    kernel = manifold.compile(method, ("x", "log_rho", "g"))
    return _compare(kernel, points, tolerance, options, lambda result: result.g)


def _on_unstable(
    manifold: Unstable, states: Any, tolerance: float, method: str | None, options: dict[str, Any]
) -> Check:
    """With no warm-up, an unstable manifold is the flat chart of its first frame, evolved.

    So the states warm up, and then both start afresh from there.
    """
    model, system = manifold._model, manifold._model.system
    assert system is not None
    if states is None:
        raise InputError("Give the initial states as points=.")
    kernel = manifold.compile(method, ("x", "frame", "grad_log_rho"))
    kernel._evaluator.audit = None  # Nothing here has to converge.
    clock = "steps" if system.is_discrete else "t"
    start = 0 if system.is_discrete else options.get("t0") or 0
    options.setdefault(clock, start + (3 if system.is_discrete else 1))
    options["seed"] = int(generator(options.get("seed") or 0).integers(2**63))
    states = kernel(real_array(states, "points"), **{**options, clock: start}).x
    options["warmup"] = 0
    frame = kernel(states, **{**options, clock: start}).frame.reshape(-1, model.n, model.m)[0]
    gradient = kernel(states, **options).grad_log_rho

    origin, xi = ([sp.Dummy() for _ in range(count)] for count in (model.n, model.m))
    flat = Chart(origin + frame @ xi, xi, dict.fromkeys(origin))
    raw = Manifold._of(moved_manifold("evolve", system, flat._chart, None))
    options = {key: value for key, value in options.items() if key not in ("warmup", "seed")}
    options["params"] = {
        **(options.get("params") or {}),
        **dict(zip(origin, np.moveaxis(states, -1, 0), strict=True)),
    }

    def along_coordinates(result: Result) -> Array:
        units = result.jacobian / np.linalg.norm(result.jacobian, axis=-2, keepdims=True)
        slopes: Array = (gradient[..., None] * units).sum(axis=-2)
        return slopes

    evolved = raw.compile(method, ("x", "log_rho", "jacobian"), stabilize=False)
    evaluator = evolved._evaluator  # That choice is not the user's, so no failure may blame it.
    evaluator.layout = dataclasses.replace(evaluator.layout, raw=False)
    return _compare(
        evolved,
        np.zeros((1,) * (states.ndim - 1) + (model.m,) * (model.m > 1)),
        tolerance,
        options,
        along_coordinates,
    )


def _compare(
    kernel: Kernel, points: Any, tolerance: float, options: Any, claimed: Callable[[Result], Array]
) -> Check:
    model = kernel._request.model
    given = real_array(points, "points")
    names = tuple(map(str, model.inputs))
    table = point_table(given, names)
    if not given.size:
        raise InputError("There are no points to check; give at least one.")
    options = {"on_error": "raise", **options}
    base = kernel(given, **options)
    options["on_error"] = "ignore"

    def across(i: int, step: float) -> Array:
        shift = step * np.eye(len(names))[i] * (np.abs(table[..., i]).max() or 1.0)
        results = [kernel((table + k * shift).reshape(given.shape), **options) for k in CENTRAL[0]]
        return central_slope(np.stack([samples_of(result) for result in results], -2))

    def onward(step: float) -> Array:
        times, t0 = real_array(options["t"], "t"), options.get("t0") or 0.0
        span = (times.ravel()[-1] - t0) or 1.0
        samples = []
        for k, t in enumerate(times.ravel()):
            reports = np.concatenate([times.ravel()[:k], t + step * span * FORWARD[0]])
            own: Any = {**options, "t": reports}
            samples.append(samples_of(kernel(given, **own))[..., k:, :])
        slopes: Array = np.sign(span) * slope(np.stack(samples, -3), FORWARD[1])
        return slopes if times.ndim else slopes[..., 0]

    with np.errstate(all="ignore"):
        lines = range(model.m - model.sweeps_time)
        columns = [at_best_step(functools.partial(across, i)) for i in lines]
        columns += [at_best_step(onward)] if model.sweeps_time else []
        differences, errors = (np.stack(part, -1) for part in zip(*columns, strict=True))
        g = claimed(base)
        scale = np.abs(g).max(-1, keepdims=True) + 1 / (np.abs(base.x).max() or 1.0)
        gaps = np.abs(differences - g) / scale
        failed, unsure = (
            ~(gaps <= tolerance),
            ~(_CONCLUSIVE * errors / scale < gaps) & np.isfinite(g),
        )
    if not (conclusive := not failed.any() or bool((failed & ~unsure).any())):
        warn(
            f"The finite differences have failed at {np.count_nonzero(failed)} of {failed.size} "
            "values, which says nothing against g: they do not settle as their step shrinks. The "
            "manifold is too stretched for doubles there, so check after fewer steps or less time."
        )
    return Check(g, differences, float(gaps.max()), not failed.any(), conclusive)
