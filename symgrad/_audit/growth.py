"""How far each column of a frame has grown: as the C saw it, and in a run with one column more."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._run.arrays import Array
from .._run.schedule import Schedule

# In e-folds. After the first, two seeds agree to six digits. The second leaves room for a
# trajectory's ups and downs, and past the third they no longer matter.
ENOUGH, ADVISED, AMPLE = 14, 35, 40
SAMPLE, _REPORTS = 16, 32
_SPARE = 4  # For a frame that starts nearly at right angles to the manifold.

# From the rows of some trajectories and a schedule, to their m + 1 exponents at each report.
Exponents = Callable[[Any, Schedule], Array]


@dataclass(frozen=True)
class Monitor:
    """What the C saw of each trajectory, and whether their parameters `varied`."""

    COLUMNS: ClassVar[int] = 5  # Those that the audit names; then each column's growth.

    table: Array
    varied: bool

    @property
    def growth(self) -> Array:
        """The log of each column's stretch over the whole run."""
        return self.table[:, self.COLUMNS :]

    @property
    def deviations(self) -> float:
        """By how many the slowest trajectory lags the mean, in about one call of a hundred."""
        return math.sqrt(2 * math.log(100 * len(self.table)))


def neutral(duration: Any) -> Any:
    """What a neutral direction can gain: a few e-folds from its start, and more under shear."""
    return 4 + 1.5 * (np if isinstance(duration, np.ndarray) else math).log1p(duration)


def probe_schedule(plan: Schedule, lengths: Array) -> Schedule:
    """The same run with one more column, and reports at these lengths."""
    assert plan.frame is not None
    probe = Schedule(plan.origin + plan.sense * lengths, len(lengths), plan.t0, dt=plan.dt)
    probe.rtol, probe.atol, probe.max_steps = plan.rtol, plan.atol, plan.max_steps
    probe.frame = _widened(plan.frame.tobytes(), plan.frame.shape)
    probe.duration, probe.origin, probe.sense = lengths.item(-1), plan.origin, plan.sense
    return probe


@functools.lru_cache(maxsize=4)
def _widened(data: bytes, shape: tuple[int, ...]) -> Array:
    frame = np.frombuffer(data).reshape(shape)
    extra = np.random.default_rng(0x5EED).standard_normal(shape[1:])
    extra -= frame.T @ (frame @ extra)
    return np.vstack([frame, extra / np.linalg.norm(extra)])


def growth_at(plan: Schedule, rows: Any, lengths: Array, exponents: Exponents) -> Array:
    """The growth of the same frame and of one more column, at these lengths of run."""
    with np.errstate(invalid="ignore"):
        return exponents(rows, probe_schedule(plan, lengths)) * lengths[:, None]


def spread(monitor: Monitor, among: Any, count: int) -> Any:
    """Rows that span the range of growth, as different attractors and parameters differ in it."""
    (rows,) = np.nonzero(among & np.isfinite(monitor.growth[:, -1]))
    rows = rows[np.argsort(monitor.growth[rows, -1])]
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)]


def narrow_gaps(monitor: Monitor, plan: Schedule, exponents: Exponents) -> Any:
    """Where the frame still remembers its seed at a report.

    One more tangent on every trajectory would cost a third. So a sample runs again with it, and
    only until the gap is ample. All do where the parameters differ, or where the sample's scatter
    leaves it open whether the slowest has enough.
    """
    count = len(monitor.table)
    wanted = count if monitor.varied else max(SAMPLE, count // 256)
    sample = spread(monitor, True, wanted)
    narrow, safe = _judge_gaps(monitor, plan, exponents, sample)
    if safe or narrow.any() or len(everyone := spread(monitor, True, count)) == len(sample):
        return narrow
    return _judge_gaps(monitor, plan, exponents, everyone)[0]


def _judge_gaps(
    monitor: Monitor, plan: Schedule, exponents: Exponents, rows: Any
) -> tuple[Any, bool]:
    """Which of these rows have too narrow a gap at a report, and if they vouch for the rest."""
    narrow, safe, count = np.zeros(len(monitor.table), bool), True, len(rows)
    if not len(rows):
        return narrow, safe
    reports = plan.lengths(
        np.unique(np.geomspace(1, plan.reports, _REPORTS).round().astype(int)) - 1
    )
    pace = max(float(np.median(np.abs(monitor.growth[rows, -1]))), 1.0) / plan.duration
    horizon = math.ceil(1.5 * AMPLE / pace)
    while len(rows) and not narrow.any():
        lengths = reports[reports <= horizon]
        last = horizon >= reports[-1]
        growth = growth_at(plan, rows, lengths if last else np.append(lengths, horizon), exponents)
        with np.errstate(invalid="ignore"):
            gaps = growth[..., -2] - growth[..., -1]
        reported = gaps[:, : len(lengths)]
        reported[:, lengths == 0] = 0
        needed = np.maximum(ENOUGH, neutral(lengths))
        narrow[rows] = (reported < needed).any(axis=1)
        if (reported < AMPLE).any():
            # Once rows have left, the scatter is unknown.
            safe &= len(rows) == count > 2 and _vouch(reported, needed, monitor.deviations)
        rows, horizon = rows[(gaps[:, -1] < AMPLE) & (not last)], 4 * horizon
    return narrow, safe


def _vouch(gaps: Array, needed: Array, deviations: float) -> bool:
    typical = gaps[1:-1]  # A sample's ends are the extremes of the whole batch.
    with np.errstate(invalid="ignore"):
        slowest = typical.mean(axis=0) - deviations * typical.std(axis=0)
    return bool((slowest > needed + _SPARE).all())
