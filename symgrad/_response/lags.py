"""Where to cut the sum over lags. Its noise grows with the lag, and its bias falls."""

import math

import numpy as np

from .._run.arrays import Array
from .question import mean_and_error

# In standard errors of a difference. The first only costs a longer lag; the second is a verdict.
_AGREES, _MOVES = 2.5, 4.5


def window(lag: int, count: int) -> Array:
    """Hann weights from half of `lag` to all of it, as the partial sums of a flow oscillate."""
    weights, low = np.zeros(count), (lag + 1) // 2
    weights[low : lag + 1] = np.hanning(lag - low + 3)[1:-1]
    weights /= weights.sum()
    return weights


def _disagreement(units: Array, lag: int) -> float:
    """How far the estimate at `lag` is from any at a longer one."""
    count = units.shape[1]
    longer = sorted({min(math.ceil(max(lag, 1) * k), count - 1) for k in (1.5, 2, 3, 4)} - {lag})
    weights = np.stack([window(other, count) - window(lag, count) for other in longer], axis=1)
    change, error = mean_and_error(units @ weights)
    # A change well within the estimate's own error is none, and nor is one in its sixth digit.
    floor = mean_and_error(units @ window(lag, count))[1] / 4 + 1e-6 * np.abs(units).mean() + 1e-300
    return float(np.max(np.abs(change) / (error + floor)))


def choose(units: Array, least: int) -> tuple[int, bool]:
    """A lag for one slope's partial sums (unit, lag), and whether they have settled by then.

    It is twice the first that agrees with the longer ones, so that its bias is far below its noise.
    """
    longest = units.shape[1] - 1
    lag = max(1, min(least, longest // 2))
    while 2 * lag < longest:
        if _disagreement(units, lag) <= _AGREES:
            return 2 * lag, True
        lag = max(lag + 1, round(1.3 * lag))
    return longest, has_settled(units, longest * 2 // 3)


def has_settled(units: Array, lag: int) -> bool:
    """Whether longer lags leave the estimate where it is."""
    return not _disagreement(units, lag) > _MOVES
