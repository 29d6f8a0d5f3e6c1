"""The density of one output, as a mean over lines.

Along a line only one of the independent variables changes, and the output is a curve whose density
is known. A scrambled Sobol point fixes the other variables.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from .._declare.scope import name_of
from .._declare.uncertain import TransportModel
from .._errors import EvaluationError, InputError, warn
from .._run import arrays
from .._run.arrays import Array
from .._run.diagnosis import check_on_error
from .._run.schedule import generator
from .._run.workers import BAR_TOTAL, progress_bar
from .._spelling import option, source
from .sums import Sum, Summer
from .tracer import Tracer, nodes

# So many independent scramblings give the standard error to about a fifth.
_REPLICATES = 16
# A line has at least so many intervals. It gets more while a replicate keeps so many lines.
_FEWEST_INTERVALS, _FEWEST_LINES = 32, 8
# So many points choose the variables. This share of the samples chooses the number of intervals.
_PILOT_POINTS, _PILOT_SHARE = 64, 1 / 16
# Lines along one variable can miss a value, as those along x miss the angle 0. So this share of as
# many lines runs along a second, which counts where it is so many standard errors higher.
_SECOND_SHARE, _SIGNIFICANT = 1 / 4, 4
# Shares of the probability. Lines get more nodes until no more than the first is unresolved, and
# there is a warning above the second. Failed runs and constant outputs count from the third.
_RESOLVED, _TOO_COARSE, _LOST = 1e-3, 1e-2, 1e-6
# Half the intervals make the error of a slope 32 times larger, or less where y is not smooth.
_ORDER_GAIN = 4
# A line that folds at a distance d from a value adds 1/√d to it. So N lines that all miss the fold
# can agree, and yet be out by about this share of the value over √N.
_FOLD_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Density:
    """The probability density of one output: its `value` and `stderr` at each of `values`."""

    values: Array
    value: Array
    stderr: Array
    _label: sp.Expr = field(repr=False)


def pdf(
    model: TransportModel, of: Any, values: Any, samples: Any, seed: Any, options: dict[str, Any]
) -> Density:
    """See `Transport.pdf`."""
    values = arrays.real_array(values, "values")
    if not np.isfinite(values).all():
        raise InputError(f"{option('values')} must be finite numbers.")
    samples = arrays.whole_number(samples, "samples", _REPLICATES * _FEWEST_INTERVALS)
    method, progress = options.pop("method", None), options.pop("progress", "auto")
    check_on_error(on_error := options.pop("on_error", "warn"))
    _check_single(model, options)
    tracer, rng = Tracer(model, of, method, options), generator(seed)
    ordered, inverse = np.unique(values, return_inverse=True)
    summers = [Summer(tracer, axis, ordered, rng) for axis in _steepest(tracer, rng)]
    replicates, estimates = 1 if len(tracer.origin) == 1 else _REPLICATES, []
    with progress_bar(progress, BAR_TOTAL) as show:
        for turn, summer in enumerate(summers):
            count, intervals = _plan(summer, int(samples * _SECOND_SHARE**turn))
            sums = []
            for k in range(replicates):
                sums.append(summer.replicate(count, intervals))
                show((turn + (k + 1) / replicates) / len(summers))
            if not turn:
                _judge(sums, tracer, on_error)
            resolved = _share(sums, "unresolved") <= _RESOLVED
            estimates.append((*_estimate(sums, count, ordered), resolved))
    value, stderr, _ = estimates[0]
    for other, error, resolved in estimates[1:]:
        higher = resolved & (other - value > _SIGNIFICANT * np.hypot(stderr, error))
        value, stderr = np.where(higher, other, value), np.where(higher, error, stderr)
    value, stderr = (part[inverse].reshape(values.shape)[()] for part in (value, stderr))
    return Density(values.copy()[()], value, stderr, _label(model, tracer.output))


def _check_single(model: TransportModel, options: Mapping[str, Any]) -> None:
    for name in ("t", "steps"):
        if np.ndim(options.get(name, 0)):
            raise InputError(f"pdf() takes one value of {source(name)}; call it for each.")
    shapes = {name_of(p): getattr(v, "shape", ()) for p, v in model.manifold.params}
    given = options.get("params")
    for key, value in given.items() if isinstance(given, Mapping) else ():
        if np.ndim(value) > len(shapes.get(str(key), ())):
            raise InputError(f"pdf() takes one value of {key}; to vary it, give it a distribution.")


def _label(model: TransportModel, output: sp.Expr) -> sp.Expr:
    return {formula: name for name, formula in model.system.where}.get(output, output)


def _steepest(tracer: Tracer, rng: "np.random.Generator") -> list[int]:
    """The two variables that move the output most, and by preference move it everywhere."""
    if len(tracer.origin) == 1:
        return [0]
    y, scores = tracer.draw(_PILOT_POINTS, rng), []
    for axis, base in enumerate(tracer.sources.bases):
        slopes = np.nan_to_num(np.abs(tracer.run(y, axis, y[:, axis, None]).jacobian.ravel()))
        spread = base.ppf(0.75) - base.ppf(0.25)
        scores.append((np.count_nonzero(slopes), np.median(slopes) * spread))
    first, second, *_ = sorted(range(len(scores)), key=scores.__getitem__, reverse=True)
    return [first, second] if scores[second][0] else [first]


def _plan(summer: Summer, samples: int) -> tuple[int, int]:
    """The lines in a replicate, and the intervals that each needs as far as the samples allow."""
    tracer, intervals = summer.tracer, _FEWEST_INTERVALS
    if len(tracer.origin) == 1:
        return 1, samples // 2 * 2
    while 2 * intervals * _REPLICATES * _FEWEST_LINES <= samples:
        count = 2 ** int(np.log2(samples * _PILOT_SHARE / intervals))
        s = nodes(summer.base, count, intervals, summer.rng)
        lines = tracer.lines(tracer.draw(count, summer.rng), summer.axis, s)
        if summer.masses(lines)[lines.unresolved()].sum() <= _RESOLVED * count:
            break
        intervals *= 2
    return 2 ** int(np.log2(max(samples // (_REPLICATES * intervals), 1))), intervals


def _estimate(sums: Sequence[Sum], lines: int, values: Array) -> tuple[Array, Array]:
    """The value, and its error from the scatter and from what half the nodes would change.

    A value that few lines reach is uncertain by what one more line would add.
    """
    fine, count = np.array([each.fine for each in sums]), len(sums)
    with np.errstate(invalid="ignore"):
        value, scatter = fine.mean(axis=0), fine.std(axis=0) / np.sqrt(max(count - 1, 1))
        change = (value - np.mean([each.coarse for each in sums], axis=0)) / _ORDER_GAIN
    if count > 1:
        if spread := _share(sums, "spread"):
            scatter = np.hypot(scatter, (fine == 0).mean(axis=0) / (count * lines * spread))
        unseen = _FOLD_ERROR * value / np.sqrt(count * lines)
        scatter = np.where(_is_near_folds(sums, values), np.fmax(scatter, unseen), scatter)
    return value, np.hypot(scatter, change)


def _is_near_folds(sums: Sequence[Sum], values: Array) -> Any:
    """Whether a line that was not drawn might well fold back at each of `values`."""
    if not len(folds := np.concatenate([part for each in sums for part in each.folds])):
        return False
    reach = np.ptp(folds) / 2
    return (values > folds.min() - reach) & (values < folds.max() + reach)


def _share(sums: Sequence[Sum], name: str) -> float:
    return float(np.mean([getattr(each, name) for each in sums]))


def _judge(sums: Sequence[Sum], tracer: Tracer, on_error: str) -> None:
    """Say where probability has been lost or misplaced."""
    if (failed := _share(sums, "failed")) > _LOST and on_error != "ignore":
        message = (
            f"Runs with {100 * failed:.3g}% of the probability have failed, and the density leaves "
            f"that out. Of one batch, {tracer.failure}"
        )
        if on_error == "raise":
            raise EvaluationError(message)
        warn(message)
    if (flat := _share(sums, "flat")) > _LOST:
        warn(
            f"The output does not move along lines with {100 * flat:.3g}% of the probability, as "
            "where it is clipped to one value. The density leaves that out."
        )
    if (unresolved := _share(sums, "unresolved")) > _TOO_COARSE:
        warn(
            "The lines are too coarse for the output's oscillations or jumps, over "
            f"{100 * unresolved:.3g}% of the probability. Raise {option('samples')}."
        )
