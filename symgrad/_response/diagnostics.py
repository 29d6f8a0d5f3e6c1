"""The signs that the split formula does not hold."""

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.functions import JUMPS
from .._declare.scope import name_of
from .._errors import InputError
from .._parts.crossings import Crossings
from .._parts.motions import OwnSteps
from .._run.arrays import Array
from .._spelling import either
from .question import Question, mean_and_error

_HUGE = 1e100  # For |v|².
_OUTLYING, _LEAST_INDEX = 500, 1.5
_PLAINLY = 5  # Standard errors.


def remedy() -> str:
    """What to do where the formula does not hold."""
    return either(
        'Use estimator="differences", with a step ds.',
        "Use --estimator differences, with a step --ds.",
    )


def refuse_jumps(question: Question) -> None:
    """Refuse what the formula has no term for."""
    motion = question.motion
    if isinstance(motion, OwnSteps) and isinstance(motion.events, Crossings):
        what = "a field with switches" if question.system.section is None else "a section"
        raise InputError(f"The split estimator does not take {what}. {remedy()}")
    moving = {*question.system.state, *question.wrt}
    for part in dag.walk(question.exprs):
        if isinstance(part, (*JUMPS, sp.atan2)) and moving & set(dag.variables([part])):
            raise InputError(
                f"J holds {dag.brief(part)}, which may jump, and the split estimator would miss "
                f"what crosses the jump. Write a mere kink with Abs or Max. For a jump: {remedy()}"
            )


def seam(question: Question, values: dict[sp.Expr, float]) -> str | None:
    """Whether J jumps where a map wraps an angle around, and v may carry mass across."""
    system = question.system
    if system.is_flow or question.model.m == len(system.state):
        return None
    for x, image in zip(system.state, system.exprs, strict=True):
        if not isinstance(image, sp.Mod | sp.atan2):
            continue
        ends = (-sp.pi, sp.pi) if isinstance(image, sp.atan2) else (sp.S.Zero, image.args[1])
        for J in question.exprs:
            others = dag.variables([J, ends[1]])
            point = {v: sp.Float(values.get(v, 0.37 + 0.11 * k)) for k, v in enumerate(others)}
            low, high = (
                dag.substitute([J], point | {x: dag.substitute([end], point)[0]})[0].evalf()
                for end in ends
            )
            if low.is_Number and high.is_Number and abs(low - high) > 1e-6 * (1 + abs(low)):
                return f"J jumps where the map wraps {name_of(x)} around. Make it periodic."
    return None


def growing(question: Question, sizes: Array) -> str | None:
    """`sizes` has the rise of log2 |v|² and the largest |v|², by trajectory and parameter."""
    with np.errstate(invalid="ignore"):
        rise, error = mean_and_error(sizes[..., 0])
    # Steady growth in proportion to the time makes it 4, and a random walk 2.
    steady = (rise > 1) & ~(rise < 3 * error)
    for k in np.flatnonzero(steady | (sizes[..., 1] > _HUGE).any(axis=0)):
        return (
            f"The tangent v in {name_of(question.wrt[k])} grows without bound, so m = "
            f"{question.model.m} is too small or there is a second neutral direction."
        )
    return None


def in_u(question: Question, signs: Array, samples: float) -> str | None:
    """`signs` has the sums of u and |u| and the largest |u|, by unit and parameter."""
    for k, name in enumerate(map(name_of, question.wrt)):
        total, size, peak = signs[:, k].T
        typical, largest = np.median(size) / samples, peak.max()
        if largest < 1e-9:  # It is rounding.
            continue
        # The largest of N samples goes as N to the power of one over the tail's index.
        if largest > typical * max(_OUTLYING, (samples * len(size)) ** (1 / _LEAST_INDEX)):
            return (
                f"The unstable divergence u in {name} has a tail too heavy for a mean: it is "
                f"typically {typical:.2g} and reached {largest:.2g}. The system is not uniformly "
                "hyperbolic, as its stable and unstable directions touch."
            )
        mean, error = mean_and_error(total / samples)
        if abs(mean) > _PLAINLY * error + 1e-4 * typical:
            return (
                f"The unstable divergence u in {name} has the mean {mean:.3g}, and not zero: mass "
                "crosses an edge that moves with the parameter."
            )
    return None
