"""Cut each trajectory into segments, whose scatter gives the standard error of an estimate.

This is the method of batch means. Both estimators plan their runs here.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from .._run.arrays import Array
from .._run.schedule import Schedule

# So many segments in all give a standard error that is itself good to a tenth.
_WANTED = 64
# With fewer than this, the standard error says too little to be relied on.
FEWEST_SEGMENTS = 8
TOO_FEW_SEGMENTS = "The run is too short for an error bar. Lengthen it, or give more states."
# The series of Student's 97.5% quantile over the normal one, in one over the degrees of freedom.
_STUDENT = 1.25, 1.6


@dataclass(frozen=True)
class Segments:
    """A `schedule` on which each trajectory warms up, and then runs `count` segments.

    Each has `samples` samples. Their correlations are summed for `lags` lags of `block` samples.
    """

    schedule: Schedule
    warmup: float
    count: int
    samples: int
    block: int
    lags: int


def plan_segments(
    plan: Schedule, trajectories: int, warmup: float, shortest: int, block: int = 1, lags: int = 0
) -> Segments:
    """Cut the samples of `plan` into equal segments of at least `shortest` blocks, or into one.

    The warm-up is sampled too, and the C leaves those samples out of its sums. Correlations need a
    history, so with `lags` it also leaves out the blocks that fill that.
    """
    every, blocks = abs(plan.every), plan.reports // block
    count = max(1, min(math.ceil(_WANTED / trajectories), blocks // shortest))
    skipped = block * (math.ceil(warmup / every / block) + (lags + 1 if lags else 0))
    samples = blocks // count * block
    reports = skipped + count * samples
    schedule = dataclasses.replace(
        plan,
        reports=reports,
        warmup=0.0,
        duration=reports * every,
        settings=tuple(map(float, (skipped, samples, block, lags))),
        segments=(count,),
    )
    return Segments(schedule, warmup, count, samples, block, lags)


def mean_and_error(segments: Array) -> tuple[Array, Array]:
    """The mean over the first axis, and its standard error, which is NaN for a single segment.

    For a few, the error is widened as Student's t is, so that the truth still lies within two
    errors in 95% of runs.
    """
    mean, freedom = segments.mean(axis=0), len(segments) - 1
    if not freedom:
        return mean, np.nan * mean
    scatter = ((segments - mean) ** 2).sum(axis=0)
    widening = 1 + _STUDENT[0] / freedom + _STUDENT[1] / freedom**2
    return mean, np.sqrt(scatter / (freedom * len(segments))) * widening
