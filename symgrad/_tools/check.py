"""Compare g with finite differences of ρ, on the user's own model."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._api.manifolds import Manifold
from .._api.pipeline import choose_motion
from .._api.signatures import Options
from .._errors import InputError, InputTypeError
from .._run.arrays import Array, point_table, real_array
from .._run.result import Result

_STEPS = 10.0 ** -np.arange(1, 9.5, 0.5)
# Fourth-order stencils. Time only goes on from the report, so that the same state starts each.
_CENTRAL = np.array([-2.0, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
_FORWARD = np.arange(5.0), np.array([-25, 48, -36, 16, -3]) / 12


@dataclass(frozen=True, eq=False)
class Check:
    """A comparison, which is true if it passed.

    Attributes:
        g: From the kernel.
        differences: The same from finite differences of log ρ and x.
        error: The largest gap at a point, relative to |g| there plus one over the size of x.
        passed: Whether `error` is within the tolerance.
    """

    g: Array
    differences: Array
    error: float
    passed: bool

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"Check(passed={self.passed}, error={self.error:.1e})"


def check(
    manifold: Manifold,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    method: str | None = None,
    **options: Unpack[Options],
) -> Check:
    """Compare g with finite differences of log ρ along each coordinate line.

    Args:
        manifold: A chart, an orbit, a sweep or an evolved chart.
        points: Where to compare; by default a coarse grid of the domain.
        tolerance: The largest `error` that passes.
        method: As for `compile`.
        options: A kernel's options, such as `t`, `dt`, `steps` and `params`.
    """
    if not isinstance(manifold, Manifold):
        raise InputTypeError("check() takes a chart, an orbit, a sweep or an evolved chart.")
    model = manifold._model
    if points is None:
        points = manifold.grid(
            max(2, int(64 ** (1 / len(model.inputs))) // 2 * 2),
            params=options.get("params"),
            centres=True,
        )
    if choose_motion(model, method).clock == "adaptive":
        options = {"rtol": 1e-13, **options}
    kernel = manifold.compile(method, ("x", "log_rho", "g"))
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
        results = [kernel((table + k * shift).reshape(given.shape), **options) for k in _CENTRAL[0]]
        return _slope(np.stack([_samples(result) for result in results], -2), _CENTRAL[1])

    def onward(step: float) -> Array:
        times, t0 = real_array(options["t"], "t"), options.get("t0") or 0.0
        span = (times.ravel()[-1] - t0) or 1.0
        samples = []
        for k, t in enumerate(times.ravel()):
            reports = np.concatenate([times.ravel()[:k], t + step * span * _FORWARD[0]])
            own: Options = {**options, "t": reports}
            samples.append(_samples(kernel(given, **own))[..., k:, :])
        slopes: Array = np.sign(span) * _slope(np.stack(samples, -3), _FORWARD[1])
        return slopes if times.ndim else slopes[..., 0]

    with np.errstate(all="ignore"):
        lines = range(model.m - model.sweeps_time)
        columns = [_settled(functools.partial(across, i)) for i in lines]
        differences = np.stack(columns + ([_settled(onward)] if model.sweeps_time else []), -1)
        scale = np.abs(base.g).max(-1, keepdims=True) + 1 / (np.abs(base.x).max() or 1.0)
        error = float((np.abs(differences - base.g) / scale).max())
    return Check(base.g, differences, error, error <= tolerance)


def _samples(result: Result) -> Array:
    return np.concatenate([result.log_rho[..., None], result.x], axis=-1)


def _slope(samples: Array, weights: Array) -> Array:
    """d log ρ / |dx|, from log ρ and x at the nodes of a stencil."""
    change = weights @ (samples - samples[..., :1, :])
    slope: Array = change[..., 0] / np.linalg.norm(change[..., 1:], axis=-1)
    return slope


def _settled(estimate: Callable[[float], Array]) -> Array:
    """At each point, the estimate that differs least from those at the steps either side."""
    estimates = np.stack([estimate(float(step)) for step in _STEPS])
    gaps = np.abs(np.diff(estimates, axis=0))
    # Estimates that rounding has flattened agree by accident, so small steps must earn their place.
    noise = (1e-15 / _STEPS[1:-1]).reshape(-1, *[1] * (estimates.ndim - 1))
    spread = np.nan_to_num(gaps[1:] + gaps[:-1], nan=np.inf) + noise
    best: Array = np.take_along_axis(estimates[1:-1], spread.argmin(0)[None], 0)[0]
    return best
