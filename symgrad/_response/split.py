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
from .._run.schedule import Schedule
from .._spelling import option, source
from . import diagnostics, lags, scales
from .question import FEWEST_UNITS, TOO_FEW_UNITS, Job, Question, mean_and_error
from .result import Parts, Response

_ENOUGH = 12  # The e-folds of a warm-up.
_LEAST_LAG = {False: 2, True: 4}  # In Lyapunov times, for a map and for a field.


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
    span = job.span(evaluator)
    rates = scales.measure(question, job, states, values, span)
    plan, warmup = scales.schedule(evaluator, job, rates, lag, len(states))
    run = run_distributed(kernel, states, values, plan, job.threads, job.progress)

    out, status = run.out, run.out["status"][:, -1]
    problem = diagnostics.growing(question, out["sizes"])
    whole = status == 0 if problem and status.any() else job.survivors(status, evaluator)
    # With no whole trajectory, a unit of NaN stands for them.
    sums = {
        name: out[name][whole].reshape(-1, *shape) if whole.any() else np.full((1, *shape), np.nan)
        for name, (shape, _) in sink.sums.items()
    }
    mean, pathwise, time, partial = _terms(sums, plan)
    block = plan.settings[2] * abs(plan.every)
    least = math.ceil(_LEAST_LAG[system.is_flow] / rates.first / block)
    chosen, settled = _lags(partial, least, None if lag is None else round(lag / block))
    count = partial.shape[-1]
    weights = np.reshape([lags.window(k, count) for k in chosen.flat], partial.shape[1:])
    value, stderr = mean_and_error((partial * weights).sum(axis=-1))

    numbers = {
        p: v
        for (p, _), v in zip(model.params, values, strict=True)
        if type(v) is float and math.isfinite(v)
    }
    problem = (
        _not_unstable(model.m, rates)
        or problem
        or (Convergence(True, None).problem(run) if whole.any() else None)
        or diagnostics.in_u(question, sums["signs"], plan.settings[1])
        or diagnostics.seam(question, numbers)
        or _too_short(len(partial), warmup, rates, settled)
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


def _terms(sums: dict[str, Array], plan: Schedule) -> tuple[Array, Array, Array, Array]:
    """⟨J⟩; the pathwise and time terms by J and parameter; and each unit's estimate at each lag."""
    samples, count = plan.settings[1], int(plan.settings[3]) + 1
    own = sums["means"][:, None] / samples  # Unit, parameter, J, as the rest are.
    mean = own.mean(axis=0)
    pathwise = sums["paths"] / samples
    eta, echoes = sums["shifts"][..., None] / samples, sums["echoes"][:, :, None, :count] / samples
    # Each unit's say in ⟨J⟩ is part of its scatter, though it adds up to nothing.
    time = eta * mean + eta.mean(axis=0) * (own - mean) - sums["timings"] / samples
    time /= plan.every
    unstable = echoes * mean[..., None] - sums["products"][..., :count] / samples
    partial = (pathwise + time)[..., None] + np.cumsum(unstable, axis=-1)
    return mean[0], pathwise.mean(axis=0).T, time.mean(axis=0).T, partial.swapaxes(1, 2)


def _lags(partial: Array, least: int, given: int | None) -> tuple[Any, bool]:
    """The lag of each slope, in blocks, and whether all have settled."""
    chosen, settled = np.zeros(partial.shape[1:3], int), True
    for j, k in np.ndindex(*chosen.shape):
        units = partial[:, j, k]
        if given is None:
            chosen[j, k], own = lags.choose(units, least)
        else:
            chosen[j, k], own = given, lags.has_settled(units, given)
        settled &= own
    return chosen, settled


def _not_unstable(m: int, rates: scales.Scales) -> str | None:
    if not rates.last < 0 or rates.last > -rates.first / 20:  # A neutral one shows in the long run.
        return None
    return (
        f"Lyapunov exponent {m} is {rates.last:.3g}, so there is no chaos in that many directions."
    )


def _too_short(units: int, warmup: float, rates: scales.Scales, settled: bool) -> str | None:
    if units < FEWEST_UNITS:
        return TOO_FEW_UNITS
    if warmup * rates.slowest < _ENOUGH:
        return f"The warm-up is too short for g and v to converge. Leave out {source('warmup')}."
    if not settled:
        lag = option("lag")
        return f"The estimate still moves with the lag. Give a longer {lag}, and a longer run."
    return None
