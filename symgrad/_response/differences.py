"""The slope as a central difference of long means."""

import dataclasses
import math
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.declaring import moved_manifold
from .._errors import InputError, warn
from .._kernel.distributed import run_distributed
from .._kernel.kernel import Kernel
from .._kernel.parameters import value_of
from .._parts.request import request_for
from .._parts.response import Means
from .._parts.sinks import Unmonitored
from .._run import arrays
from .._run.evaluator import Evaluator
from .._run.schedule import WARMUP, Schedule
from .._spelling import option, setting, source
from .question import FEWEST_UNITS, TOO_FEW_UNITS, Job, Question, mean_and_error, parts_for
from .result import Parts, Response

_SHORTEST_PART = 100  # In samples.
_ADAPTIVE_SAMPLES = 20_011
_STEPS_TO_A_SAMPLE = 4


def differences(question: Question, job: Job, ds: Any) -> Response:
    """Both sides of every parameter run from the same states, as one batch."""
    steps = _steps(ds, len(question.wrt))
    sink = Means(Unmonitored(), question.system, question.exprs)
    model = moved_manifold("orbit", question.system, None, None)
    kernel = Kernel(request_for(model, question.motion, sink))
    evaluator = kernel._evaluator
    states, values = job.starts(evaluator), job.values(evaluator)
    plan = _schedule(evaluator, job, len(states))
    defaults = dict(model.params)
    for parameter in question.wrt:
        if isinstance(formula := defaults[parameter], sp.Expr) and _rests_on(
            formula, question.wrt, defaults
        ):
            raise InputError(
                f"{parameter} follows another of {option('wrt')}. Take its difference on its own."
            )
    shifts = np.multiply.outer(np.diag(steps), [1.0, -1.0])[..., None]
    for parameter, shift in zip(question.wrt, shifts, strict=True):
        value = value_of(parameter, defaults, job.params or {})
        values[evaluator.slots[parameter]] = float(value) + shift
    out = run_distributed(kernel, states, values, plan, job.threads, job.progress).out
    whole = job.survivors(out["status"].max(axis=(0, 1, 3)), evaluator)

    # Each side's means: unit, J, parameter.
    means = out["sums"][:, :, whole].reshape(len(steps), 2, -1, len(question.exprs))
    above, below = means.transpose(1, 2, 3, 0) / plan.settings[1]
    value, stderr = mean_and_error((above - below) / (2 * steps))
    problem = None
    if len(above) < FEWEST_UNITS:
        problem = TOO_FEW_UNITS
    elif plan.parts[0] > 1 and _remembers(above, below, plan.parts[0]):
        problem = (
            "Successive parts of a trajectory are alike, so stderr is too small. Lengthen the run "
            "or the warm-up."
        )
    if problem is not None:
        warn(problem)
    shaped, nothing = question.shaped, np.empty((*value.shape, 0))
    return Response(
        shaped(value),
        shaped(stderr),
        shaped((above + below).mean(axis=(0, 2)) / 2),
        problem is None and bool(whole.all()),
        shaped(np.nan * value),
        np.empty(0),
        shaped(nothing),
        Parts(*[shaped(np.nan * value)] * 3),
        nothing,
        question.labels,
    )


def _rests_on(formula: sp.Expr, others: Any, defaults: Any) -> bool:
    inside = dag.variables([formula])
    deeper = (defaults.get(v) for v in inside)
    return any(v in others for v in inside) or any(
        _rests_on(f, others, defaults) for f in deeper if isinstance(f, sp.Expr)
    )


def _steps(ds: Any, count: int) -> arrays.Array:
    if ds is None:
        raise InputError(
            f"Differences need their step, as in {setting('ds', 0.1)}: large enough to stand out "
            "from the noise, and small enough for the mean to be nearly straight."
        )
    steps = arrays.real_array(ds, "ds")
    if steps.shape not in ((), (count,)) or not (np.isfinite(steps) & (steps > 0)).all():
        raise InputError(
            f"{option('ds')} must be a positive number, or one for each of {option('wrt')}; "
            f"got {ds!r}."
        )
    return np.array(np.broadcast_to(steps, count))


def _schedule(evaluator: Evaluator, job: Job, trajectories: int) -> Schedule:
    options, counts = dict(job.options), evaluator.layout.counts
    warmup, _ = options.pop("warmup", None), options.pop("seed", None)
    span = dataclasses.replace(job, options=options).span(evaluator)
    every = 1 if job.every is None else job.every
    if not counts:
        # A field's mean is over all time, so its samples must not keep step with a forcing.
        fixed = evaluator.layout.clock == "fixed"
        every = _STEPS_TO_A_SAMPLE * options["dt"] if fixed else span / _ADAPTIVE_SAMPLES
        if job.every is not None:
            given = arrays.real_scalar(job.every, "every")
            every = min(every, given if fixed else 0.618 * given)
    plan = evaluator.schedule(options, every)
    assert plan is not None
    warmup = (
        max(span / 10, min(WARMUP, span))
        if warmup is None
        else arrays.real_scalar(warmup, "warmup")
    )
    if warmup < 0:
        raise InputError(
            f"{source('warmup')} is a length of time, and cannot be negative; got {warmup}."
        )
    skip, parts = math.ceil(warmup / every), parts_for(trajectories, plan.reports // _SHORTEST_PART)
    reports = skip + plan.reports // parts * parts
    settings = float(skip), float(plan.reports // parts)
    return dataclasses.replace(
        plan, reports=reports, duration=reports * every, settings=settings, parts=(parts,)
    )


def _remembers(above: arrays.Array, below: arrays.Array, parts: int) -> bool:
    """Whether neighbouring parts are plainly correlated, so that they are no independent units."""
    units = (above - below).reshape(-1, parts, above[0].size)
    units = units - units.mean(axis=(0, 1))
    spread, scale = (units**2).mean(axis=(0, 1)), np.abs(above).max(axis=0).ravel()
    together = (units[:, 1:] * units[:, :-1]).mean(axis=(0, 1))
    limit = 4 / math.sqrt(len(units) * (parts - 1))
    return bool(((together > limit * spread) & (spread > (1e-6 * scale) ** 2)).any())
