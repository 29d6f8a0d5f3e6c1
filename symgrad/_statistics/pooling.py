"""What `Unstable.statistics` returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._audit.monitor import parameters_differ
from .._errors import warn
from .._parts.sinks import Sums
from .._run.arrays import Array
from .._run.evaluator import Run
from .._run.schedule import Schedule
from .._spelling import either

# In e-growth. In a shorter run, the segments of a trajectory are not independent.
_MIXED = 50
# The growth of a trajectory is a random walk. On one attractor, its range over the batch stays
# below this many times one more than its square root.
_GROWTH_RANGE = 30
# In standard errors. Even the most extreme mean of a large batch is nearer the median than this.
_SIGNIFICANT = 8
# Means that differ by less than this fraction differ only by the error of the steps.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Statistics:
    """What `Unstable.statistics` gathered.

    Attributes:
        samples: How many samples were counted, over all trajectories.
        means: The mean of each expression.
        stderr: Its standard error, from the scatter between trajectories; NaN for only one.
        lyapunov: The m exponents of each trajectory.
        status: How each trajectory ended. One that failed counts up to its failure.
        each: Each trajectory's own means, in the batch's shape.
    """

    samples: int
    means: Array
    stderr: Array
    lyapunov: Array
    status: NDArray[np.uint8]
    _batches: NDArray[np.int64]
    each: Array

    @property
    def counts(self) -> NDArray[np.int64]:
        """The histogram of |g|."""
        counts: NDArray[np.int64] = self._batches.sum(axis=0)
        return counts

    @property
    def edges(self) -> Array:
        """The edges of its bins: 0, then eight to an octave, then infinity."""
        return histogram_edges()

    def __repr__(self) -> str:
        return f"Statistics(samples={self.samples}, means={self.means}, stderr={self.stderr})"


def histogram_edges() -> Array:
    """The edges of the bins that the C sorts |g| into."""
    bits, octaves = Sums.bins.bits, Sums.bins.octaves
    steps = 1 + np.arange(2**bits) / 2**bits
    inner = np.outer(2.0 ** np.arange(-octaves, octaves), steps).ravel()
    return np.concatenate([[0.0], inner, [2.0**octaves, np.inf]])


def gathered(run: Run, plan: Schedule) -> Statistics:
    """Pool what the C summed, and warn if that mixes unlike things."""
    out = run.out
    table = out["sums"].reshape(-1, *out["sums"].shape[-2:])
    counts, sums = table[:, 0, :1], table[:, 0, 1:]
    total, runs = counts.sum(), np.float64(np.count_nonzero(counts))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = sums.sum(axis=0) / total
        scatter = ((sums - counts * mean) ** 2).sum(axis=0)
        stderr = np.sqrt(scatter * (runs / (runs - 1) if runs > 1 else np.nan)) / total
        each = (sums / counts).reshape(*out["status"].shape, sums.shape[1])
    whole = out["status"].ravel() == 0
    remedy = either(
        "means, stderr and the histogram pool them all; .each has each trajectory's means.",
        "The table pools them all; --output to a .npz saves each trajectory's means as `each`.",
    )
    if parameters_differ(run):
        warn(f"The trajectories have different parameters. {remedy}")
    elif (
        unlike := _disagreement(table[whole], out["lyapunov"][..., 0].ravel()[whole], plan)
    ) is not None:
        warn(f"The trajectories plainly disagree {unlike}, as on different attractors. {remedy}")
    batches = run.counts.reshape(Sums.bins.batches, -1)
    return Statistics(int(total), mean, stderr, out["lyapunov"], out["status"], batches, each)


def _disagreement(table: Array, exponents: Array, plan: Schedule) -> str | None:
    """In what the trajectories differ by far more than each varies within itself."""
    length = plan.reports * abs(plan.every)
    if len(table) < 2 or (growth := exponents.max() * length) < _MIXED:
        return None
    if np.ptp(exponents) * length > _GROWTH_RANGE * (1 + np.sqrt(growth)):
        return f"in their leading exponent, from {exponents.min():.4g} to {exponents.max():.4g}"
    if table.shape[2] == 1 or not (size := plan.reports // Sums.parts):
        return None
    segments = plan.reports // size
    means = table[:, 1, 1:] / (size * segments)
    variances = np.maximum(table[:, 2, 1:] / (size**2 * segments) - means**2, 0) / (segments - 1)
    centre = np.median(means, axis=0)
    error = np.sqrt(variances + 2 * np.median(variances, axis=0)) + _NEGLIGIBLE * np.abs(centre)
    for k in np.flatnonzero((np.abs(means - centre) > _SIGNIFICANT * error).any(axis=0)):
        return f"in mean {k}, from {means[:, k].min():.4g} to {means[:, k].max():.4g}"
    return None
