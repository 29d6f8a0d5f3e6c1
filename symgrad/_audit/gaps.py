"""Whether the spectral gap has had time to make the frame forget its seed.

A frame of m columns converges as fast as column m outgrows column m + 1. To carry that column on
every trajectory would cost a third more. So a sample runs again with it, and only until the gap
between the two columns' growths is ample.
"""

import bisect
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._run.arrays import Array
from .._run.evaluator import Evaluator, Run
from .._run.schedule import Schedule
from .monitor import (
    AMPLE_GROWTH,
    REQUIRED_GROWTH,
    Monitor,
    any_of,
    is_too_little,
    neutral_growth,
    parameters_differ,
)

# Gives the evaluator of m + 1 exponents, which is built only when it is first needed.
Spectrum = Callable[[], Evaluator]

# A sample has enough trajectories for a standard deviation. In a large batch it has one in so
# many, which costs next to nothing.
SAMPLE_SIZE, _SAMPLE_RATIO = 16, 256
# The gap is tested at so many reports. They are spaced geometrically, as the early ones matter.
_TESTED_REPORTS = 32
# The first run is this much longer than an ample gap should take, so that it is seldom repeated.
_HORIZON_MARGIN = 1.5
# Each further run is this much longer, so that the earlier ones add little to its cost.
_HORIZON_FACTOR = 4
# A frame that starts nearly at right angles to the manifold loses so many e-folds.
_START_LOSS = 4


def wider_exponents(run: Run, spectrum: Spectrum, rows: Any, lengths: list[float]) -> Array:
    """The exponents of the same frame and of one more column, by row and length of run."""
    plan = run.plan
    assert plan is not None
    assert plan.frame is not None
    stepping = plan.t0, plan.dt, plan.rtol, plan.atol, plan.max_steps
    frame = plan.frame.tobytes(), plan.frame.shape
    wider = _wider_schedule(stepping, frame, plan.origin, plan.sense, *lengths)
    exponents: Array = spectrum().rerun(run, rows, wider).out["lyapunov"]
    return exponents


@functools.lru_cache(maxsize=4)
def _wider_schedule(
    stepping: tuple[float, ...], frame: Any, origin: float, sense: float, *lengths: float
) -> Schedule:
    """The same run with one more column, and reports at `lengths`.

    It takes plain values so that it can be cached, and with it the evaluator's setup.
    """
    wider = Schedule(origin + sense * np.array(lengths), len(lengths), origin=origin, sense=sense)
    wider.t0, wider.dt, wider.rtol, wider.atol, wider.max_steps = stepping
    wider.frame, wider.duration = _widened(*frame), lengths[-1]
    return wider


@functools.lru_cache(maxsize=4)
def _widened(data: bytes, shape: tuple[int, ...]) -> Array:
    frame = np.frombuffer(data).reshape(shape)
    extra = np.random.default_rng(0x5EED).standard_normal(shape[1:])
    extra -= frame.T @ (frame @ extra)
    return np.vstack([frame, extra / np.linalg.norm(extra)])


def narrow_gaps(monitor: Monitor, plan: Schedule, spectrum: Spectrum) -> Any:
    """A mask of trajectories whose frame still depends on its seed at a report, or None.

    All are tested where their parameters differ, or where the scatter of the sample leaves it open
    whether the slowest has converged.
    """
    count = monitor.count
    size = max(SAMPLE_SIZE, count // _SAMPLE_RATIO)
    if size < count and not parameters_differ(monitor.run):
        sample = monitor.sample(size)
        narrow, conclusive = _test_gaps(monitor, plan, spectrum, sample)
        if conclusive or narrow is not None or len(monitor.sample(count)) == len(sample):
            return narrow
    return _test_gaps(monitor, plan, spectrum, monitor.sample(count))[0]


def _test_gaps(monitor: Monitor, plan: Schedule, spectrum: Spectrum, rows: Any) -> tuple[Any, bool]:
    """The mask of those of `rows` with a narrow gap, if any, and whether they speak for the rest.

    The rows run to a horizon. Those whose gap is not ample there run again, to a later one.
    """
    conclusive, size = True, len(rows)
    if not size:
        return None, conclusive
    reports = list(map(plan.length_at, _tested_reports(plan.reports)))
    horizon = _first_horizon(monitor, plan, rows)
    while True:
        tested = reports[: bisect.bisect(reports, horizon)]
        is_last = horizon >= reports[-1]
        lengths = tested if is_last else [*tested, horizon]
        gaps = _gaps(wider_exponents(monitor.run, spectrum, rows, lengths), lengths)
        reported, failed, marginal = gaps[: len(tested)], False, False
        for gap, length in zip(reported, tested, strict=True):
            failed = failed | is_too_little(gap, length)
            marginal = marginal | (gap < AMPLE_GROWTH)
        if any_of(failed):
            narrow = np.zeros(monitor.count, bool)
            narrow[rows] = failed
            return narrow, conclusive
        if any_of(marginal):
            # Once rows have dropped out, the scatter is unknown.
            conclusive &= len(rows) == size > 2 and _slowest_passes(reported, tested, monitor)
        if is_last or not any_of(again := gaps[-1] < AMPLE_GROWTH):
            return None, conclusive
        rows, horizon = rows[np.ravel(again)], _HORIZON_FACTOR * horizon


@functools.lru_cache(maxsize=8)
def _tested_reports(count: int) -> list[int]:
    numbers = np.geomspace(1, count, _TESTED_REPORTS).round().astype(int)
    return [number - 1 for number in np.unique(numbers).tolist()]


def _first_horizon(monitor: Monitor, plan: Schedule, rows: Any) -> float:
    """When the gap should be ample, if it opens as fast as the median column m grows or shrinks."""
    sizes = abs(monitor.record.final_growth)
    median = sizes if monitor.count == 1 else float(np.median(sizes[rows]))
    rate = max(median, 1.0) / plan.duration
    return float(math.ceil(_HORIZON_MARGIN * AMPLE_GROWTH / rate))


def _gaps(exponents: Array, lengths: list[float]) -> list[Any]:
    """How far column m has outgrown the next at each length, in the form of a Record's fields."""

    def gaps(reports: Any) -> list[Any]:
        pairs = zip(reports, lengths, strict=True)
        return [(own[-2] - own[-1]) * length if length else 0.0 for own, length in pairs]

    if len(exponents) == 1:
        return gaps(exponents.tolist()[0])
    with np.errstate(invalid="ignore"):  # The exponent of a direction that has vanished is -inf.
        return gaps(np.moveaxis(exponents, 0, -1))


def _slowest_passes(gaps: list[Any], lengths: list[float], monitor: Monitor) -> bool:
    """Whether the slowest trajectory of the batch has converged, going by a sample's scatter."""
    typical = np.transpose(gaps)[1:-1]  # The ends of a sample are the extremes of the whole batch.
    with np.errstate(invalid="ignore"):
        slowest = typical.mean(axis=0) - monitor.deviations * typical.std(axis=0)
    required = np.maximum(REQUIRED_GROWTH, neutral_growth(np.array(lengths)))
    return bool((slowest > required + _START_LOSS).all())
