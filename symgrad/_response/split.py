"""The slope by the space-split formula."""

import math
from typing import Any

import numpy as np

from .._audit.convergence import Convergence
from .._errors import warn
from .._kernel.distributed import run_distributed
from .._kernel.kernel import Kernel
from .._parts.request import monitor_for, request_for
from .._parts.response import Split
from .._run.arrays import Array, real_scalar
from .._run.result import Status
from .._spelling import option, source
from . import diagnostics, lags, scales
from .question import Job, Question
from .result import Parts, Response
from .segments import FEWEST_SEGMENTS, TOO_FEW_SEGMENTS, Segments, mean_and_error

# In e-folds. A warm-up of this many leaves about five digits of g and v.
_LEAST_WARMUP = 12
# In Lyapunov times. Below these, partial sums may agree only because they have yet to move.
_LEAST_MAP_LAG, _LEAST_FLOW_LAG = 2, 4


def split(question: Question, job: Job, lag: Any) -> Response:
    """Run the trajectories, weigh their sums, and say if the result cannot be trusted."""
    diagnostics.refuse_jumps(question)
    model, system = question.model, question.system
    lag = None if lag is None else real_scalar(lag, "lag")
    monitor = monitor_for(model, ("g",), (), question.exprs)
    sink = Split(monitor, system, question.exprs, question.wrt)
    kernel = Kernel(request_for(model, question.motion, sink))
    evaluator = kernel._evaluator
    states, values = job.starts(evaluator), job.values(evaluator)
    exponents = scales.measure(question, job, states, values, job.span(evaluator))
    segments = scales.plan(evaluator, job, exponents, lag, len(states))
    run = run_distributed(kernel, states, values, segments.schedule, job.threads, job.progress)

    status = run.out["status"][:, -1]
    unbounded = diagnostics.unbounded_tangent(question, run.out["sizes"])
    # Without chaos, or with a tangent that has no bound, the sums overflow: that is the cause.
    cause = _not_unstable(model.m, exponents) or unbounded
    explained = cause and status.any() and not (status == Status.STEP_LIMIT).any()
    whole = status == 0 if explained else job.survivors(status, evaluator)
    sums = _by_segment(sink, run.out, whole)
    mean, pathwise, time, partial = _terms(sums, segments)
    block = segments.block * abs(segments.schedule.every)
    least = (_LEAST_FLOW_LAG if system.is_flow else _LEAST_MAP_LAG) / exponents.first
    given = None if lag is None else round(lag / block)
    chosen, settled = _lags(partial, math.ceil(least / block), given)
    count = partial.shape[-1]
    weights = np.reshape([lags.window(k, count) for k in chosen.flat], partial.shape[1:])
    value, stderr = mean_and_error((partial * weights).sum(axis=-1))

    problem = (
        cause
        or (Convergence(True, None).problem(run) if whole.any() else None)
        or diagnostics.irregular_divergence(question, sums["signs"], segments.samples)
        or diagnostics.jump_at_wrap(question, values)
        or _too_short(len(partial), segments.warmup, exponents, settled)
    )
    if problem is not None:
        warn(f"The response is not reliable. {problem} {diagnostics.remedy()}")
    shown = min(count, chosen.max() * (2 if lag is None else 1) + 1)
    by_lag, errors = mean_and_error(partial[..., :shown])
    shaped = question.shaped
    return Response(
        shaped(value),
        shaped(stderr),
        shaped(mean),
        problem is None and bool(whole.all()),
        shaped(chosen * block),
        block * np.arange(shown),
        shaped(by_lag),
        Parts(shaped(pathwise), shaped(time), shaped(value - pathwise - time)),
        errors,
        question.labels,
    )


def _by_segment(sink: Split, out: dict[str, Array], whole: Any) -> dict[str, Array]:
    """The sums of the `whole` trajectories, by segment. One of NaN stands in if there are none."""
    return {
        name: out[name][whole].reshape(-1, *shape) if whole.any() else np.full((1, *shape), np.nan)
        for name, (shape, _) in sink.sums.items()
    }


def _terms(sums: dict[str, Array], segments: Segments) -> tuple[Array, Array, Array, Array]:
    """⟨J⟩, the pathwise and time terms by J and parameter, and each segment's estimate by lag."""
    samples, count = segments.samples, segments.lags + 1
    # The axes of all these are the segment, the parameter and J.
    own = sums["means"][:, None] / samples
    mean = own.mean(axis=0)
    pathwise = sums["paths"] / samples
    eta = sums["shifts"][..., None] / samples
    lagged_u = sums["echoes"][:, :, None, :count] / samples
    # Each segment's effect on ⟨J⟩ is part of its scatter, though the effects sum to zero.
    time = eta * mean + eta.mean(axis=0) * (own - mean) - sums["timings"] / samples
    time /= segments.schedule.every
    unstable = lagged_u * mean[..., None] - sums["products"][..., :count] / samples
    partial = (pathwise + time)[..., None] + np.cumsum(unstable, axis=-1)
    return mean[0], pathwise.mean(axis=0).T, time.mean(axis=0).T, partial.swapaxes(1, 2)


def _lags(partial: Array, least: int, given: int | None) -> tuple[Any, bool]:
    """The lag of each slope, in blocks, and whether all have settled."""
    chosen, settled = np.zeros(partial.shape[1:3], int), True
    for j, k in np.ndindex(*chosen.shape):
        sums = partial[:, j, k]
        if given is None:
            chosen[j, k], own = lags.choose(sums, least)
        else:
            chosen[j, k], own = given, lags.has_settled(sums, given)
        settled &= own
    return chosen, settled


def _not_unstable(m: int, exponents: scales.Scales) -> str | None:
    if not exponents.is_chaotic:
        return (
            f"Lyapunov exponent {m} is {exponents.last:.3g}, and there is no chaos: the "
            "trajectories settle on a cycle, a torus or a fixed point."
        )
    # A neutral direction shows only in the long run, where the audit finds it.
    if not exponents.last < 0 or exponents.last > -exponents.first / scales.NEUTRAL_RATIO:
        return None
    return (
        f"Lyapunov exponent {m} is {exponents.last:.3g}, so there is no chaos in that many "
        "directions."
    )


def _too_short(segments: int, warmup: float, exponents: scales.Scales, settled: bool) -> str | None:
    if segments < FEWEST_SEGMENTS:
        return TOO_FEW_SEGMENTS
    if warmup * exponents.slowest < _LEAST_WARMUP:
        return f"The warm-up is too short for g and v to converge. Leave out {source('warmup')}."
    if not settled:
        lag = option("lag")
        return f"The estimate still moves with the lag. Give a longer {lag}, and a longer run."
    return None
