"""What the C recorded of each trajectory, and the growth that a converged frame must show.

The growth of a column of the frame is the log of its stretch, so its unit is the e-fold.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._run.arrays import Array
from .._run.evaluator import Run

# After this growth, two seeds agree to six digits.
REQUIRED_GROWTH = 14
# Advice aims at this, which leaves room for the fluctuations of finite-time exponents.
ADVISED_GROWTH = 35
# Past this, no fluctuation brings the growth back below what is required.
AMPLE_GROWTH = 40
# A neutral direction gains a few e-folds from its start, and under shear it grows as a power of
# time. These bound both with a margin.
_NEUTRAL_OFFSET, _NEUTRAL_POWER = 4, 1.5
# The slowest trajectory of a batch may exceed its estimated lag in one call of so many.
_CALLS_PER_MISS = 100


class Record(NamedTuple):
    """The leading columns of the C's table, and the last.

    Each is an array over the trajectories, or a float if there is only one. Comparisons read the
    same on both, and on floats they cost far less than NumPy's overhead.
    """

    least_growth: Any  # The last column's least growth at any report.
    least_time: Any  # The length of the run at that report.
    stall_time: Any  # When that column ceased to grow, or 0.
    cycle: Any  # 1 if the trajectory began on a repelling cycle, 2 if it fell on one, or 0.
    angle: Any  # The largest angle in the system's formulas.
    final_growth: Any  # The last column's growth over the whole run.


_LEADING = len(Record._fields) - 1


class Monitor:
    """The table that the C filled in `run`, with a row for each trajectory."""

    def __init__(self, run: Run) -> None:
        table = run.out["monitor"]
        self.run = run
        self.table: Array = table.reshape(-1, table.shape[-1])
        self.count, self.m = len(self.table), table.shape[-1] - _LEADING
        columns = self.table.tolist()[0] if self.count == 1 else self.table.T
        self.record = Record._make((*columns[:_LEADING], columns[-1]))

    @property
    def growth(self) -> Array:
        """Each column's growth over the whole run."""
        return self.table[:, _LEADING:]

    @property
    def deviations(self) -> float:
        """How many standard deviations the slowest trajectory may lag behind the mean."""
        return math.sqrt(2 * math.log(_CALLS_PER_MISS * self.count))

    def sample(self, size: int, among: Any = None) -> Any:
        """The rows of up to `size` trajectories that reached the end, perhaps `among` a mask.

        They span the range of growth, as different attractors and parameters differ in it. Where
        some had to be left out, they are in order of growth.
        """
        growth = self.table[:, -1]
        finite = np.isfinite(growth)
        (rows,) = (finite if among is None else finite & among).nonzero()
        if len(rows) <= size:
            return rows
        rows = rows[np.argsort(growth[rows])]
        return rows[np.linspace(0, len(rows) - 1, size).astype(int)]


def any_of(mask: Any) -> Any:
    """Whether a test of a Record's fields holds for any trajectory."""
    return mask if type(mask) is bool else mask.any()


def parameters_differ(run: Run) -> bool:
    """Whether the trajectories differ in their parameters."""
    known = (value[~np.isnan(value)] for value in run.values if np.ndim(value))
    return any(value.size and value.min() < value.max() for value in known)


def neutral_growth(duration: Any) -> Any:
    """The most that a direction with a zero exponent can grow in `duration`."""
    log1p = np.log1p if type(duration) is np.ndarray else math.log1p
    return _NEUTRAL_OFFSET + _NEUTRAL_POWER * log1p(duration)


def is_too_little(growth: Any, duration: Any) -> Any:
    """Whether `growth` in `duration` leaves a trace of the seed, or could be a neutral one's."""
    return (growth < REQUIRED_GROWTH) | (growth < neutral_growth(duration))
