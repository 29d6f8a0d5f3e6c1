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
from .._run.schedule import WARMUP, checked_warmup
from .._spelling import option, setting
from .question import Job, Question
from .result import Parts, Response
from .segments import FEWEST_SEGMENTS, TOO_FEW_SEGMENTS, Segments, mean_and_error, plan_segments

# In samples. The means of shorter segments are seldom independent.
_SHORTEST_SEGMENT = 100
# A field's mean is over all time, so its samples must not keep step with a periodic forcing. Under
# an adaptive method their number is a prime, or their spacing is the golden section of `every`.
_ADAPTIVE_SAMPLES, _GOLDEN = 20_011, 0.618
# Neighbouring fixed steps say nearly the same, so only one in so many is sampled.
_STEPS_PER_SAMPLE = 4
# With no exponents to go by, the default warm-up is the run's length over this.
_RUN_PER_WARMUP = 10
# In standard errors. Independent segments seldom show a serial correlation as large as this.
_SIGNIFICANT = 4
# Scatter below this fraction of the means is the error of the steps, which is no noise.
_NEGLIGIBLE = 1e-6


def differences(question: Question, job: Job, ds: Any) -> Response:
    """Both sides of every parameter run from the same states, as one batch."""
    steps = _steps(ds, len(question.wrt))
    sink = Means(Unmonitored(), question.system, question.exprs)
    model = moved_manifold("orbit", question.system, None, None)
    kernel = Kernel(request_for(model, question.motion, sink))
    evaluator = kernel._evaluator
    states, values = job.starts(evaluator), job.values(evaluator)
    segments = _plan(evaluator, job, len(states))
    for parameter, shifted in _both_sides(question, job, steps).items():
        values[evaluator.slots[parameter]] = shifted
    out = run_distributed(kernel, states, values, segments.schedule, job.threads, job.progress).out
    whole = job.survivors(out["status"].max(axis=(0, 1, 3)), evaluator)

    # The axes of each side's means are the segment, J and the parameter.
    means = out["sums"][:, :, whole].reshape(len(steps), 2, -1, len(question.exprs))
    above, below = means.transpose(1, 2, 3, 0) / segments.samples
    value, stderr = mean_and_error((above - below) / (2 * steps))
    if (problem := _problem(above, below, segments.count)) is not None:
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


def _both_sides(question: Question, job: Job, steps: arrays.Array) -> dict[sp.Expr, arrays.Array]:
    """The values of each of `wrt`, by the parameter that is shifted, the side and the state."""
    defaults = dict(question.model.params)
    for parameter in question.wrt:
        formula = defaults[parameter]
        if isinstance(formula, sp.Expr) and _depends_on(formula, question.wrt, defaults):
            raise InputError(
                f"{parameter} follows another of {option('wrt')}. Take its difference on its own."
            )
    shifts = np.multiply.outer(np.diag(steps), [1.0, -1.0])[..., None]
    return {
        parameter: float(value_of(parameter, defaults, job.params or {})) + shift
        for parameter, shift in zip(question.wrt, shifts, strict=True)
    }


def _depends_on(formula: sp.Expr, others: Any, defaults: Any) -> bool:
    inside = dag.variables([formula])
    deeper = (defaults.get(v) for v in inside)
    return any(v in others for v in inside) or any(
        _depends_on(f, others, defaults) for f in deeper if isinstance(f, sp.Expr)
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


def _plan(evaluator: Evaluator, job: Job, trajectories: int) -> Segments:
    """The kernel is that of a plain orbit, which takes no warm-up and no seed of its own."""
    options = dict(job.options)
    warmup, _ = options.pop("warmup", None), options.pop("seed", None)
    span = dataclasses.replace(job, options=options).span(evaluator)
    every = 1 if job.every is None else job.every
    if not evaluator.layout.counts:
        fixed = evaluator.layout.clock == "fixed"
        every = _STEPS_PER_SAMPLE * options["dt"] if fixed else span / _ADAPTIVE_SAMPLES
        if job.every is not None:
            given = arrays.real_scalar(job.every, "every")
            every = min(every, given if fixed else _GOLDEN * given)
    plan = evaluator.schedule(options, every)
    assert plan is not None
    if warmup is None:
        warmup = max(span / _RUN_PER_WARMUP, min(WARMUP, span))
    return plan_segments(plan, trajectories, checked_warmup(warmup, False), _SHORTEST_SEGMENT)


def _problem(above: arrays.Array, below: arrays.Array, count: int) -> str | None:
    """Why the standard error cannot be trusted, with `count` segments to a trajectory."""
    if len(above) < FEWEST_SEGMENTS:
        return TOO_FEW_SEGMENTS
    if count > 1 and _serially_correlated(above, below, count):
        return (
            "Successive segments of a trajectory are correlated, so stderr is too small. Lengthen "
            "the run or the warm-up."
        )
    return None


def _serially_correlated(above: arrays.Array, below: arrays.Array, count: int) -> bool:
    """Whether the differences on neighbouring segments are too alike to be independent."""
    changes = (above - below).reshape(-1, count, above[0].size)
    changes = changes - changes.mean(axis=(0, 1))
    variance, scale = (changes**2).mean(axis=(0, 1)), np.abs(above).max(axis=0).ravel()
    covariance = (changes[:, 1:] * changes[:, :-1]).mean(axis=(0, 1))
    limit = _SIGNIFICANT / math.sqrt(len(changes) * (count - 1))
    return bool(((covariance > limit * variance) & (variance > (_NEGLIGIBLE * scale) ** 2)).any())
