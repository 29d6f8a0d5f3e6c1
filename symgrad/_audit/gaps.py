"""Whether the spectral gap has had time to make the frame forget its seed.

A frame of m columns converges as fast as column m outgrows column m + 1. To carry that column on
every trajectory would cost a third more. So a sample runs again with it, and only until the gap
between the two columns' growths is ample.
"""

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
    plan, states, values = run.plan, run.points, run.values
    assert plan is not None
    assert plan.frame is not None
    states = states.reshape(-1, states.shape[-1]).take(rows, axis=0)
    values = [value if type(value) is float else np.ravel(value)[rows] for value in values]
    wider = Schedule(
        np.array([plan.origin + plan.sense * length for length in lengths]),
        len(lengths),
        plan.t0,
        dt=plan.dt,
        rtol=plan.rtol,
        atol=plan.atol,
        max_steps=plan.max_steps,
        frame=_widened(plan.frame.tobytes(), plan.frame.shape),
        duration=lengths[-1],
        origin=plan.origin,
        sense=plan.sense,
    )
    again = spectrum().run(states, values, wider, run.threads, None, run.tables)
    exponents: Array = again.out["lyapunov"]
    return exponents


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
    reports = [plan.length_at(report) for report in _tested_reports(plan.reports)]
    horizon = _first_horizon(monitor, plan, rows)
    while len(rows):
        tested = [length for length in reports if length <= horizon]
        is_last = horizon >= reports[-1]
        gaps = _gaps(monitor.run, spectrum, rows, tested if is_last else [*tested, horizon])
        not_ample = gaps < AMPLE_GROWTH
        if not np.count_nonzero(not_ample):
            break
        reported, lengths = gaps[:, : len(tested)], np.array(tested)
        if (failed := is_too_little(reported, lengths).any(axis=1)).any():
            narrow = np.zeros(monitor.count, bool)
            narrow[rows] = failed
            return narrow, conclusive
        if not_ample[:, : len(tested)].any():
            # Once rows have dropped out, the scatter is unknown.
            conclusive &= len(rows) == size > 2 and _slowest_passes(reported, lengths, monitor)
        rows, horizon = rows[not_ample[:, -1] & (not is_last)], _HORIZON_FACTOR * horizon
    return None, conclusive


@functools.lru_cache(maxsize=8)
def _tested_reports(count: int) -> list[int]:
    numbers = np.geomspace(1, count, _TESTED_REPORTS).round().astype(int)
    return [number - 1 for number in np.unique(numbers).tolist()]


def _first_horizon(monitor: Monitor, plan: Schedule, rows: Any) -> float:
    """When the gap should be ample, if it opens as fast as the median column m grows or shrinks."""
    sizes = np.abs(monitor.table[:, -1][rows])
    sizes.sort()  # For a few rows, np.median would take longer than all the rest of the call.
    median = (sizes.item(len(sizes) // 2) + sizes.item((len(sizes) - 1) // 2)) / 2
    rate = max(median, 1.0) / plan.duration
    return float(math.ceil(_HORIZON_MARGIN * AMPLE_GROWTH / rate))


def _gaps(run: Run, spectrum: Spectrum, rows: Any, lengths: list[float]) -> Array:
    """How far column m has outgrown the next, by row and length of run."""
    exponents = wider_exponents(run, spectrum, rows, lengths)
    with np.errstate(invalid="ignore"):  # The exponent of a direction that has vanished is -inf.
        gaps: Array = (exponents[..., -2] - exponents[..., -1]) * lengths
    if not lengths[0]:  # There is no exponent yet at the start.
        gaps[:, : lengths.count(0.0)] = 0
    return gaps


def _slowest_passes(gaps: Array, lengths: Array, monitor: Monitor) -> bool:
    """Whether the slowest trajectory of the batch has converged, going by a sample's scatter."""
    typical = gaps[1:-1]  # The ends of a sample are the extremes of the whole batch.
    with np.errstate(invalid="ignore"):
        slowest = typical.mean(axis=0) - monitor.deviations * typical.std(axis=0)
    required = np.maximum(REQUIRED_GROWTH, neutral_growth(lengths))
    return bool((slowest > required + _START_LOSS).all())
