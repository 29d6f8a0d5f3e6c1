"""Where to cut the sum over lags. Its noise grows with the lag, and its bias falls."""

import math

import numpy as np

from .._run.arrays import Array
from .segments import mean_and_error

# In standard errors of a difference. Failing the first only costs a longer lag. Exceeding the
# second makes the estimate unreliable, so chance must seldom do it.
_AGREES, _MOVES = 2.5, 4.5
# A lag is compared with these multiples of itself, which show both a quick drift and a slow one.
_MULTIPLES = 1.5, 2, 3, 4
# A change does not count if it is this fraction of the estimate's own error, or of its size.
_OF_ERROR, _OF_SIZE = 0.25, 1e-6
_TINY = 1e-300  # This keeps 0/0 away where all the sums vanish.
# Each lag that is tried is this much longer than the last, which wastes little of the run.
_LAG_FACTOR = 1.3


def window(lag: int, count: int) -> Array:
    """Hann weights from half of `lag` to all of it, as the partial sums of a flow oscillate."""
    weights, low = np.zeros(count), (lag + 1) // 2
    weights[low : lag + 1] = np.hanning(lag - low + 3)[1:-1]
    weights /= weights.sum()
    return weights


def _disagreement(sums: Array, lag: int) -> float:
    """How far the estimate at `lag` is from any at a longer one."""
    count = sums.shape[1]
    longer = sorted({min(math.ceil(max(lag, 1) * k), count - 1) for k in _MULTIPLES} - {lag})
    weights = np.stack([window(other, count) - window(lag, count) for other in longer], axis=1)
    change, error = mean_and_error(sums @ weights)
    own_error = mean_and_error(sums @ window(lag, count))[1]
    floor = _OF_ERROR * own_error + _OF_SIZE * np.abs(sums).mean() + _TINY
    return float(np.max(np.abs(change) / (error + floor)))


def choose(sums: Array, least: int) -> tuple[int, bool]:
    """A lag for one slope's partial sums by segment and lag, and whether they settle by then.

    It is twice the first that agrees with the longer ones, so that its bias is far below its noise.
    """
    longest = sums.shape[1] - 1
    lag = max(1, min(least, longest // 2))
    while 2 * lag < longest:
        if _disagreement(sums, lag) <= _AGREES:
            return 2 * lag, True
        lag = max(lag + 1, round(_LAG_FACTOR * lag))
    return longest, has_settled(sums, longest * 2 // 3)


def has_settled(sums: Array, lag: int) -> bool:
    """Whether longer lags leave the estimate where it is."""
    return not _disagreement(sums, lag) > _MOVES
