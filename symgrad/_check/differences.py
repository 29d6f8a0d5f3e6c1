"""Finite differences of log ρ along a curve, with a step that is chosen at each point."""

from collections.abc import Callable

import numpy as np

from .._run.arrays import Array
from .._run.result import Result

# The nodes and weights of fourth-order stencils. In time the stencil only goes forward from the
# report, so that every node starts from the same state.
CENTRAL = np.array([-2.0, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
FORWARD = np.arange(5.0), np.array([-25, 48, -36, 16, -3]) / 12
# These relative steps run from where truncation rules the error to where rounding does.
_STEPS = 10.0 ** -np.arange(1, 9.5, 0.5)
# A sample is uncertain by a few units in its last place.
_ROUNDING = 1e-15
# A stencil lies on a bend if its outer chord differs from twice its inner one by this fraction.
_BEND = 0.1


def samples_of(result: Result) -> Array:
    """log ρ and x, side by side."""
    return np.concatenate([result.log_rho[..., None], result.x], axis=-1)


def slope(samples: Array, weights: Array) -> Array:
    """d log ρ / |dx|, from the samples at the nodes of a stencil."""
    change = weights @ (samples - samples[..., :1, :])
    quotient: Array = change[..., 0] / np.linalg.norm(change[..., 1:], axis=-1)
    return quotient


def central_slope(samples: Array) -> Array:
    """The slope on the central stencil, or NaN where the manifold has stretched it into a bend."""
    inner, outer = (samples[..., 3 - k, 1:] - samples[..., k, 1:] for k in (1, 0))
    straight = np.abs(outer - 2 * inner).max(-1) <= _BEND * np.abs(outer).max(-1)
    return np.where(straight, slope(samples, CENTRAL[1]), np.nan)


def at_best_step(estimate: Callable[[float], Array]) -> tuple[Array, Array]:
    """At each point, the estimate that differs least from those either side, and by how much."""
    estimates = np.stack([estimate(float(step)) for step in _STEPS])
    gaps = np.abs(np.diff(estimates, axis=0))
    # Estimates that rounding has flattened agree by accident, so each is charged for its rounding.
    noise = (_ROUNDING / _STEPS[1:-1]).reshape(-1, *[1] * (estimates.ndim - 1))
    errors = np.nan_to_num(gaps[1:] + gaps[:-1], nan=np.inf) + noise
    best: Array = np.take_along_axis(estimates[1:-1], errors.argmin(0)[None], 0)[0]
    return best, errors.min(axis=0)
