"""The schedule of the split estimator, from a short run that measures the system's time scales."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._audit.monitor import neutral_growth
from .._errors import InputError
from .._kernel import pipeline
from .._parts.request import arrays_for, request_for
from .._parts.response import Split
from .._run import arrays
from .._run.evaluator import Evaluator
from .._run.schedule import Schedule
from .._spelling import option
from .question import Job, Question
from .segments import Segments, plan_segments

# These four are in Lyapunov times.
_EVERY = 0.05  # Samples this close resolve the correlations of a field.
_PILOT = 100  # A pilot run this long gives the exponents to about a tenth.
_WARMUP = 40  # After this, g and v have forgotten their start to rounding.
_LONGEST_LAG = 48  # Correlations have died out long before this.

# The median of so many pilot runs is not swayed by one that misses the attractor.
_PILOTS = 8
# The first pilot is cheap: the run's length over the first of these, and no more steps than the
# second. Each further one is longer by the third.
_RUN_PER_PILOT, _FIRST_PILOT_STEPS, _PILOT_FACTOR = 64, 1000, 3
# However short the run, a pilot may last this long, as a shorter one cannot tell chaos from none.
_LEAST_SPAN = 100
# An exponent that is this many times smaller than the first cannot be told from zero by a pilot.
NEUTRAL_RATIO = 20
# In samples. The longest lag is at least this, since a map may mix more slowly than it stretches.
_LEAST_REACH = 24
# The run must be several times the longest lag, to hold that many independent products.
_RUN_PER_LAG = 4
# Fewer lags than this cannot show whether the sum has settled.
_FEWEST_LAGS = 8
# A quotient this close above a whole number is that number, but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Scales:
    """The first exponent, the m-th, and the next that is not the field's own, if there is one.

    Without chaos, `first` is only a rate by which to plan the run.
    """

    first: float
    last: float
    following: float
    is_chaotic: bool

    @property
    def slowest(self) -> float:
        """The rate at which g and v forget their start. A neutral direction is caught elsewhere."""
        if not self.is_chaotic:
            return self.first
        return max(min(self.last, abs(self.following)), self.first / NEUTRAL_RATIO)


def measure(
    question: Question, job: Job, states: arrays.Array, values: list[Any], span: float
) -> Scales:
    """The exponents of a few of the trajectories."""
    model, system = question.model, question.system
    flow_directions = system.is_autonomous_flow
    wider = dataclasses.replace(model, m=min(model.m + 1 + flow_directions, model.n))
    _, evaluator = pipeline.build(
        request_for(wider, question.motion, arrays_for(wider, ("lyapunov",)))
    )
    states = np.asarray(
        states[np.linspace(0, len(states) - 1, min(len(states), _PILOTS)).astype(int)]
    )
    options, t0 = {**job.options, "seed": 0}, job.options.get("t0") or 0
    name, length = "t" if system.is_flow else "steps", span / _RUN_PER_PILOT
    length = min(
        length, _FIRST_PILOT_STEPS * (options.get("dt") or (length if system.is_flow else 1))
    )
    while True:
        length = length if system.is_flow else math.ceil(length)
        end = t0 + math.copysign(length, options[name] - t0)
        pilot = evaluator.schedule({**options, name: end, "warmup": length})
        table = evaluator.run(states, values, pilot, job.threads, None).out["lyapunov"]
        table = table[~np.isnan(table).any(axis=1)]
        exponents = np.median(table, axis=0) if len(table) else np.zeros(wider.m)
        long_enough = exponents[0] * length >= _PILOT or length >= max(span, _LEAST_SPAN)
        if long_enough or not len(table):
            break
        length = min(length * _PILOT_FACTOR, max(span, _LEAST_SPAN))
    following = exponents[-1] if wider.m > model.m + flow_directions else -math.inf
    is_chaotic = not len(table) or exponents[0] * length > neutral_growth(length)
    first = max(float(exponents[0]), _WARMUP / max(span, _LEAST_SPAN))
    return Scales(first, float(exponents[model.m - 1]), float(following), bool(is_chaotic))


def plan(
    evaluator: Evaluator, job: Job, scales: Scales, lag: float | None, trajectories: int
) -> Segments:
    """The segments of the run. Samples start with the warm-up, as v must be kept bounded in it."""
    options, layout = dict(job.options), evaluator.layout
    every = job.every
    if every is None:
        every = 1 if layout.counts else float(f"{_EVERY / scales.first:.1g}")
        if layout.clock == "fixed":
            every = options["dt"] * max(1, round(every / options["dt"]))
    schedule = evaluator.schedule(options, every)
    assert schedule is not None
    warmup = _WARMUP / scales.slowest if options.get("warmup") is None else abs(schedule.warmup)
    block, lags = _lags(schedule, scales, lag)
    if schedule.reports // block < lags:
        raise InputError(
            f"The run is too short: it has {schedule.reports} samples, and needs many times the "
            f"{lags * block} that are correlated. Lengthen it."
        )
    return plan_segments(schedule, trajectories, warmup, lags, block, lags)


def _lags(schedule: Schedule, scales: Scales, lag: float | None) -> tuple[int, int]:
    """The number of samples in a block, and the longest lag in blocks."""
    every = abs(schedule.every)
    if lag is None:
        reach = max(_LONGEST_LAG / scales.first / every, _LEAST_REACH)
        reach = min(reach, max(schedule.reports / _RUN_PER_LAG, 2))
        block = max(1, round(reach / Split.lags))
        return block, min(math.ceil(reach / block), Split.lags)
    if lag < 0:
        raise InputError(f"{option('lag')} is a length of time, and cannot be negative; got {lag}.")
    # The sum goes on to twice the given lag, to show whether it has settled.
    block = max(1, math.ceil(2 * lag / every / Split.lags - _ROUNDING))
    return block, max(2 * round(lag / every / block), _FEWEST_LAGS)
