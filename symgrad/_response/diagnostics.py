"""Diagnose the cases in which the split formula does not hold."""

import math
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.functions import JUMPS
from .._declare.scope import name_of
from .._errors import InputError
from .._parts.crossings import Crossings
from .._parts.motions import Integration
from .._run.arrays import Array
from .._spelling import either
from .question import Question
from .segments import mean_and_error

# A value of |v|² that no bounded tangent reaches, and that is still far from overflow.
_HUGE = 1e100
# Over a run, log2 |v|² rises by 4 if v grows in proportion to the time, and by 2 in a random walk.
# A rise counts if it is half the walk's, and so many standard errors above zero.
_LEAST_RISE, _RISE_ERRORS = 1, 3
# A tail is too heavy if its index is below the second, which is near the 1 where the mean ceases
# to exist. In a short run, the largest |u| must also be the first times the typical one.
_OUTLYING, _LEAST_INDEX = 500, 1.5
# A u that never exceeds this is rounding.
_ROUNDING = 1e-9
# The mean of u differs from zero if it is so many standard errors away, and also more than the
# fraction of |u| that the error of the steps explains.
_SIGNIFICANT, _STEP_ERROR = 5, 1e-4
# A relative change of J above this is more than the rounding of its constants.
_JUMP = 1e-6


def remedy() -> str:
    """What to do where the formula does not hold."""
    return either(
        'Use estimator="differences", with a step ds.',
        "Use --estimator differences, with a step --ds.",
    )


def refuse_jumps(question: Question) -> None:
    """Refuse what the formula has no term for."""
    motion = question.motion
    if isinstance(motion, Integration) and isinstance(motion.events, Crossings):
        what = "a field with switches" if question.system.section is None else "a section"
        raise InputError(f"The split estimator does not take {what}. {remedy()}")
    moving = {*question.system.state, *question.wrt}
    for part in dag.walk(question.exprs):
        if isinstance(part, (*JUMPS, sp.atan2)) and moving & set(dag.variables([part])):
            raise InputError(
                f"J holds {dag.brief(part)}, which may jump, and the split estimator would miss "
                f"what crosses the jump. Write a mere kink with Abs or Max. For a jump: {remedy()}"
            )


def jump_at_wrap(question: Question, values: list[Any]) -> str | None:
    """Whether J jumps where a map wraps an angle around, and v may carry mass across."""
    system = question.system
    if system.is_flow or question.model.m == len(system.state):
        return None
    pairs = zip(question.model.params, values, strict=True)
    numbers = {p: v for (p, _), v in pairs if type(v) is float and math.isfinite(v)}
    for x, image in zip(system.state, system.exprs, strict=True):
        if not isinstance(image, sp.Mod | sp.atan2):
            continue
        ends = (-sp.pi, sp.pi) if isinstance(image, sp.atan2) else (sp.S.Zero, image.args[1])
        for J in question.exprs:
            others = dag.variables([J, ends[1]])
            # The other variables take values at which no jump is likely to vanish.
            point = {v: sp.Float(numbers.get(v, 0.37 + 0.11 * k)) for k, v in enumerate(others)}
            low, high = (
                dag.substitute([J], point | {x: dag.substitute([end], point)[0]})[0].evalf()
                for end in ends
            )
            if low.is_Number and high.is_Number and abs(low - high) > _JUMP * (1 + abs(low)):
                return f"J jumps where the map wraps {name_of(x)} around. Make it periodic."
    return None


def unbounded_tangent(question: Question, sizes: Array) -> str | None:
    """`sizes` has the rise of log2 |v|² and the largest |v|², by trajectory and parameter."""
    with np.errstate(invalid="ignore"):
        rise, error = mean_and_error(sizes[..., 0])
    steady = (rise > _LEAST_RISE) & ~(rise < _RISE_ERRORS * error)
    for k in np.flatnonzero(steady | (sizes[..., 1] > _HUGE).any(axis=0)):
        return (
            f"The tangent v in {name_of(question.wrt[k])} grows without bound, so m = "
            f"{question.model.m} is too small or there is a second neutral direction."
        )
    return None


def irregular_divergence(question: Question, sums: Array, samples: int) -> str | None:
    """`sums` has the sums of u and |u| and the largest |u|, by segment and parameter."""
    for k, name in enumerate(map(name_of, question.wrt)):
        total, size, peak = sums[:, k].T
        typical, largest = np.median(size) / samples, peak.max()
        if largest < _ROUNDING:
            continue
        # The largest of N samples goes as N to the power of one over the tail's index.
        if largest > typical * max(_OUTLYING, (samples * len(size)) ** (1 / _LEAST_INDEX)):
            return (
                f"The unstable divergence u in {name} has a tail too heavy for a mean: it is "
                f"typically {typical:.2g} and reached {largest:.2g}. The system is not uniformly "
                "hyperbolic, as its stable and unstable directions touch."
            )
        mean, error = mean_and_error(total / samples)
        if abs(mean) > _SIGNIFICANT * error + _STEP_ERROR * typical:
            return (
                f"The unstable divergence u in {name} has the mean {mean:.3g}, and not zero: mass "
                "crosses an edge that moves with the parameter."
            )
    return None
