"""Search lines through a domain for the places where integration by parts does not hold.

On a smooth interval the trapezium rule's defect falls as the cube of the step. The intervals where
it does not are cut up until they are as short as doubles allow, and what is left is a break.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._run.arrays import Array

# From points (k, m) to the values and the slopes of J, the flux, x and the tangent, (k, 2 + 2n).
Probe = Callable[[Array], tuple[Array, Array]]

# Each level cuts an interval into so many, and so many levels reach the spacing of doubles.
_SUBDIVISIONS, _LEVELS = 8, 14
# Relative to the coordinate, no interval is shorter than this, which is some dozens of doubles.
_FINEST = 2.0**-46
# At most so many intervals are refined at once, which bounds the cost of a level.
_MOST_REFINED = 2048
# In several dimensions, so many lines are likely to meet a break that spans a few percent of them.
_LINES = 128
# The bounds on the first number of intervals: on one of several lines, on a lone line, and on any.
_FEWEST_SHARED, _FEWEST_ALONE, _MOST_INTERVALS = 64, 1024, 2**16
# Lines stop this fraction short of a face, as what happens there belongs to the boundary term.
_INSET = 1e-7
# Nodes are shifted by this fraction of an interval, so that none is on a break at a round number.
_SHIFT = 0.118034
# A defect below this fraction of the values is their rounding.
_ROUNDING = 1e-11
# A component below this fraction of its vector's largest may be rounding alone.
_NEGLIGIBLE = 1e-6
# At a fold the flux goes as one over the root of the distance, so over the first number of levels
# it grows by far more than the second. A bounded flux does not grow at all.
_COMPARED_LEVELS, _FOLD_GROWTH = 4, 3


@dataclass(frozen=True)
class Break:
    """What was found, in words, and where. At a "fold" the flux has no bound."""

    kind: str
    point: Array


def find_break(
    probe: Probe, low: Array, high: Array, axis: int, samples: int, noise: float
) -> Break | None:
    """The worst kind of break along `axis`. Changes below the relative size `noise` are none."""
    lines = 1 if len(low) == 1 else _LINES
    fewest = _FEWEST_SHARED if lines > 1 else _FEWEST_ALONE
    count = int(np.clip(samples // lines, fewest, _MOST_INTERVALS))
    starts = low + (high - low) * np.random.default_rng(0).random((lines, len(low)))
    starts[:, axis] = low[axis] + _INSET * (high[axis] - low[axis])
    width = np.full((lines, 1), (1 - 2 * _INSET) * (high[axis] - low[axis]))
    finest = _FINEST * max(abs(low[axis]), abs(high[axis]))
    history: list[Array] = []  # For each level, the flux's change and size on each interval.
    scale = None
    for _ in range(_LEVELS):
        points = np.repeat(starts[:, None], count + 1, axis=1)
        steps = np.concatenate([[0], np.arange(1, count) - _SHIFT, [count]]) / count
        points[..., axis] += steps * width
        values, slopes = (
            a.reshape(*points.shape[:2], -1) for a in probe(points.reshape(-1, len(low)))
        )
        scale = _scales(values) if scale is None else scale
        change, widths = np.diff(values, axis=1), np.diff(points[..., axis], axis=1)[..., None]
        defect = np.abs(change - widths * (slopes[:, 1:] + slopes[:, :-1]) / 2)
        size = np.maximum(np.abs(values[:, 1:]), np.abs(values[:, :-1]))
        defect = np.nan_to_num(defect / (noise * scale + _ROUNDING * size), nan=0.0)
        worst = defect[..., 1:].max(axis=-1)
        # Of too many intervals, those that stand out from their neighbours are refined first.
        beside = np.pad(worst, ((0, 0), (1, 1)), "reflect")
        rank = (worst > 1) * worst / (1 + np.minimum(beside[:, :-2], beside[:, 2:]))
        order = np.argsort(-rank, axis=None)[:_MOST_REFINED]
        line, place = np.unravel_index(order[worst.ravel()[order] > 1], worst.shape)
        if not len(line):
            return None
        flux = np.stack([np.abs(change[line, place, 1]), size[line, place, 1]], axis=-1)
        history = [earlier[line] for earlier in history] + [flux]
        starts, defect = points[line, place], defect[line, place]
        width, count = widths[line, place], _SUBDIVISIONS
        if width.max() < _SUBDIVISIONS * finest:
            break
    return _classify(
        starts, defect > 1, history[-1], history[max(len(history) - 1 - _COMPARED_LEVELS, 0)]
    )


def _scales(values: Array) -> Array:
    """How large a change is for each column: against the spread of x, and the size of the rest."""
    table = np.nan_to_num(values.reshape(-1, values.shape[-1]), posinf=0.0, neginf=0.0)
    n = table.shape[1] // 2 - 1
    table[:, 2 : 2 + n] -= np.median(table[:, 2 : 2 + n], axis=0)
    sizes = np.abs(table)
    scale: Array = np.percentile(sizes, 90, axis=0)
    scale = np.where(scale > 0, scale, sizes.max(axis=0))
    for block in (scale[2 : 2 + n], scale[2 + n :]):
        np.maximum(block, _NEGLIGIBLE * block.max(), out=block)
    return scale + 1e-300


def _classify(
    points: Array, broken: NDArray[np.bool_], flux: Array, earlier: Array
) -> Break | None:
    """What the shortest intervals hold, given the flux's change and size now and a while before."""
    n = broken.shape[1] // 2 - 1
    fold = broken[:, 1] & (flux[:, 1] > _FOLD_GROWTH * earlier[:, 1])
    kinds = {
        # A jump in x does no harm if J is the same on both sides, as on a wrapped angle.
        "jump": broken[:, 0] & broken[:, 2 : 2 + n].any(axis=1),
        "kink": broken[:, 2 + n :].any(axis=1),
        "jump in its density or direction": broken[:, 1] & ~fold & (flux[:, 0] > earlier[:, 0] / 2),
        "fold": fold,
    }
    return next((Break(kind, points[at.argmax()]) for kind, at in kinds.items() if at.any()), None)
