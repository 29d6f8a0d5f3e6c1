"""The exponent of the power-law tail of |g|."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._parts.sinks import Sums
from .._run.arrays import Array, real_array
from .._run.result import Result
from .pooling import Statistics, histogram_edges

# A tail of fewer samples gives its index to worse than a tenth.
_FEWEST = 100
# The tail is at most one in so many of the samples.
_SAMPLES_PER_TAIL = 10
# The search for the index is bracketed by these. Beyond them the histogram cannot resolve it.
_FLATTEST, _STEEPEST = 1e-3, 200.0
# In standard errors. Two fits of one power law differ by more in one case of a thousand.
_DISAGREES = 3.3
# The last fit to agree may have a bias that the test only just missed, so one is taken that lies
# so many thresholds further out.
_STEPS_BACK = 2
# The exponential of a larger number is close to overflow.
_LARGEST_EXPONENT = 700


@dataclass(frozen=True)
class Tail:
    """pdf(|g|) ~ |g|^(−value), fitted to the `samples` values above `threshold`."""

    value: float
    stderr: float
    threshold: float
    samples: int


def tail_exponent(data: ArrayLike | Result | Statistics, threshold: float | None = None) -> Tail:
    """Estimate t in pdf(|g|) ~ |g|^(−t). g is integrable when t > 2.

    The fit is by maximum likelihood. Unless it is given, the threshold goes down for as long as
    the fit agrees with those further out, and the drift between thresholds adds to the error.

    Args:
        data: Samples of g or |g| in their order of time, a `Result`, or what `statistics` returned.
        threshold: Where the tail starts.

    Example:
        >>> samples = np.random.default_rng(0).pareto(2, 10**5) + 1
        >>> print(f"{sg.tail_exponent(samples, threshold=1).value:.1f}")
        3.0
    """
    edges = histogram_edges()
    counts = _histograms(data, edges)
    above = np.cumsum(counts.sum(axis=0)[::-1])[::-1]
    usable = np.flatnonzero((above >= _FEWEST) & (edges[:-1] > 0))
    if threshold is not None:
        usable = usable[edges[usable] >= threshold]
    if not len(usable) or above[0] < _SAMPLES_PER_TAIL * _FEWEST:
        raise InputError(
            f"A tail needs at least {_SAMPLES_PER_TAIL * _FEWEST} samples, with {_FEWEST} of them "
            f"above zero and the threshold; there are {above[0]} in all. Take more."
        )
    if threshold is not None:
        return _fit(counts, edges, usable[0])

    # Thresholds that each double the tail, up to a tenth of the samples.
    fewest = max(_FEWEST, math.isqrt(above[0]) // 4)
    sizes = fewest * 2 ** np.arange(int(math.log2(above[0] / (_SAMPLES_PER_TAIL * fewest))) + 1)
    starts = sorted({usable[above[usable] >= size].max(initial=usable[0]) for size in sizes})
    tried = [_fit(counts, edges, start) for start in reversed(starts)]
    # Far out there are too few runs to measure their effect, so the typical one is a floor.
    ideal = [(fit.value - 1) / math.sqrt(fit.samples) for fit in tried]
    excess = float(np.median([fit.stderr / least for fit, least in zip(tried, ideal, strict=True)]))
    fits: list[Tail] = []
    for fit, least in zip(tried, ideal, strict=True):
        if any(abs(fit.value - outer.value) > _DISAGREES * outer.stderr for outer in fits):
            break
        fits.append(dataclasses.replace(fit, stderr=max(fit.stderr, excess * least)))
    place = max(len(fits) - 1 - _STEPS_BACK, 0)
    best = fits[place]
    drift = max(abs(fit.value - best.value) for fit in fits[max(place - 1, 0) :])
    return Tail(best.value, math.hypot(best.stderr, drift), best.threshold, best.samples)


def _histograms(data: Any, edges: Array) -> Any:
    """One for each of several stretches of the samples."""
    if isinstance(data, Statistics):
        return data._batches
    sizes = (
        np.linalg.norm(data.g, axis=-1) if isinstance(data, Result) else real_array(data, "data")
    )
    if failed := np.count_nonzero(~np.isfinite(sizes)):
        raise InputError(f"{failed} samples are NaN or infinite. Keep those whose status is OK.")
    parts = np.array_split(np.ravel(sizes), Sums.bins.batches)
    return np.array([np.histogram(np.abs(part), edges)[0] for part in parts])


def _fit(counts: Any, edges: Array, start: int) -> Tail:
    from scipy.optimize import brentq

    bins = start + np.flatnonzero(counts[:, start:].sum(axis=0))
    total = int(counts[:, bins].sum())
    weights = counts[:, bins].sum(axis=0) / total
    low, width = np.log(edges[bins] / edges[start]), np.log(edges[bins + 1] / edges[bins])

    def scores(index: float) -> Array:
        """The slope of each bin's log-likelihood in log(index), when P(|g| > x) ~ x^(−index)."""
        finite = np.minimum(index * width, _LARGEST_EXPONENT)
        slopes: Array = finite / np.expm1(finite) - index * low
        return slopes

    def slope(index: float) -> float:
        return float(weights @ scores(index))

    # The likelihood is too flat at its peak to place it to more than half the digits, but its slope
    # falls steadily through zero there.
    if slope(_STEEPEST) >= 0:
        index = _STEEPEST
    elif slope(_FLATTEST) <= 0:
        index = _FLATTEST
    else:
        index = brentq(slope, _FLATTEST, _STEEPEST, xtol=math.ulp(_FLATTEST))
    # Along an orbit, large values come in runs, so they say less than independent ones would.
    # The scatter of the likelihood's slope between batches measures by how much.
    slopes = counts[:, bins] @ scores(index)
    stderr = index * math.sqrt(max(total, Sums.bins.batches * float(slopes.var(ddof=1)))) / total
    return Tail(1 + index, stderr, float(edges[start]), total)
