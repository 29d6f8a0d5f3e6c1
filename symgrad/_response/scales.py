"""The schedule of the split estimator, from a short run that measures the system's time scales."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._kernel import pipeline
from .._parts.request import arrays_for, request_for
from .._parts.response import Split
from .._run import arrays
from .._run.evaluator import Evaluator
from .._run.schedule import Schedule
from .._spelling import option
from .question import Job, Question, parts_for

# In Lyapunov times.
_EVERY, _PILOT, _WARMUP, _LONGEST_LAG = 0.05, 100, 40, 48
_PILOTS = 8


@dataclass(frozen=True)
class Scales:
    """The first exponent, the m-th, and the next that is not the field's own, if there is one."""

    first: float
    last: float
    following: float

    @property
    def slowest(self) -> float:
        """The rate at which g and v forget their start. A neutral direction is caught elsewhere."""
        return max(min(self.last, abs(self.following)), self.first / 20)


def measure(
    question: Question, job: Job, states: arrays.Array, values: list[Any], span: float
) -> Scales:
    """The exponents of a few of the trajectories."""
    model, system = question.model, question.system
    slides = system.is_autonomous_flow
    wider = dataclasses.replace(model, m=min(model.m + 1 + slides, model.n))
    _, evaluator = pipeline.build(
        request_for(wider, question.motion, arrays_for(wider, ("lyapunov",)))
    )
    states = np.asarray(
        states[np.linspace(0, len(states) - 1, min(len(states), _PILOTS)).astype(int)]
    )
    options = {**job.options, "seed": 0}
    name, length = "t" if system.is_flow else "steps", span / 64
    length = min(length, 1000 * (options.get("dt") or (length if system.is_flow else 1)))
    while True:
        length = length if system.is_flow else math.ceil(length)
        end = (options.get("t0") or 0) + math.copysign(
            length, options[name] - (options.get("t0") or 0)
        )
        plan = evaluator.schedule({**options, name: end, "warmup": length})
        table = evaluator.run(states, values, plan, job.threads, None).out["lyapunov"]
        table = table[~np.isnan(table).any(axis=1)]
        rates = np.median(table, axis=0) if len(table) else np.zeros(wider.m)
        if rates[0] * length >= _PILOT or length >= max(span, 100) or not len(table):
            break
        length *= 3
    following = rates[-1] if wider.m > model.m + slides else -math.inf
    # Without chaos the run is judged later, and any scale will do.
    first = max(float(rates[0]), _WARMUP / max(span, 100))
    return Scales(first, float(rates[model.m - 1]), float(following))


def schedule(
    evaluator: Evaluator, job: Job, scales: Scales, lag: float | None, trajectories: int
) -> tuple[Schedule, float]:
    """The schedule, and the warm-up in it. Samples start at once, as v must be kept in check."""
    options, layout = dict(job.options), evaluator.layout
    every = job.every
    if every is None:
        every = 1 if layout.counts else float(f"{_EVERY / scales.first:.1g}")
        if layout.clock == "fixed":
            every = options["dt"] * max(1, round(every / options["dt"]))
    plan = evaluator.schedule(options, every)
    assert plan is not None
    every = abs(plan.every)
    warmup = _WARMUP / scales.slowest if options.get("warmup") is None else abs(plan.warmup)
    if lag is None:
        reach = max(_LONGEST_LAG / scales.first / every, 24)
        reach = min(reach, max(plan.reports / 4, 2))
        block = max(1, round(reach / Split.lags))
        lags = min(math.ceil(reach / block), Split.lags)
    else:
        # As far again, to see whether it has settled.
        if lag < 0:
            raise InputError(
                f"{option('lag')} is a length of time, and cannot be negative; got {lag}."
            )
        block = max(1, math.ceil(2 * lag / every / Split.lags - 1e-9))
        lags = max(2 * round(lag / every / block), 8)
    if not (blocks := plan.reports // block) >= lags:
        raise InputError(
            f"The run is too short: it has {plan.reports} samples, and needs many times the "
            f"{lags * block} that are correlated. Lengthen it."
        )
    parts = parts_for(trajectories, blocks // lags)
    skip, length = block * (math.ceil(warmup / every / block) + lags + 1), blocks // parts * block
    reports = skip + parts * length
    settings = tuple(map(float, (skip, length, block, lags)))
    plan = dataclasses.replace(
        plan,
        reports=reports,
        warmup=0.0,
        duration=reports * every,
        settings=settings,
        parts=(parts,),
    )
    return plan, warmup
