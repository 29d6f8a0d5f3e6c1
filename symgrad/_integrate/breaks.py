"""Search lines through a domain for the places where integration by parts does not hold.

On a smooth stretch the trapezium rule's defect falls as the cube of the step. The stretches where
it does not are cut up until they are as short as doubles allow, and what is left is a break.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._run.arrays import Array

# From points (k, m) to the values and the slopes of J, the flux, x and the tangent, (k, 2 + 2n).
Probe = Callable[[Array], tuple[Array, Array]]

_PARTS, _LEVELS = 8, 14
_MOST_OPEN = 2048
_LINES = 128
_INSET = 1e-7  # What happens at a face belongs to the boundary term.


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
    count = int(np.clip(samples // lines, 64 if lines > 1 else 1024, 2**16))
    starts = low + (high - low) * np.random.default_rng(0).random((lines, len(low)))
    starts[:, axis] = low[axis] + _INSET * (high[axis] - low[axis])
    width = np.full((lines, 1), (1 - 2 * _INSET) * (high[axis] - low[axis]))
    finest = 2.0**-46 * max(abs(low[axis]), abs(high[axis]))
    history: list[Array] = []  # For each level, the flux's change and size on each open stretch.
    scale = None
    for _ in range(_LEVELS):
        points = np.repeat(starts[:, None], count + 1, axis=1)
        # Uneven, so that no point falls on a break at a round number.
        steps = np.concatenate([[0], np.arange(1, count) - 0.118034, [count]]) / count
        points[..., axis] += steps * width
        values, slopes = (
            a.reshape(*points.shape[:2], -1) for a in probe(points.reshape(-1, len(low)))
        )
        scale = _scales(values) if scale is None else scale
        change, widths = np.diff(values, axis=1), np.diff(points[..., axis], axis=1)[..., None]
        defect = np.abs(change - widths * (slopes[:, 1:] + slopes[:, :-1]) / 2)
        size = np.maximum(np.abs(values[:, 1:]), np.abs(values[:, :-1]))
        defect = np.nan_to_num(defect / (noise * scale + 1e-11 * size), nan=0.0)
        worst = defect[..., 1:].max(axis=-1)
        # If too many are open, those that stand out from their neighbours are the likelier breaks.
        beside = np.pad(worst, ((0, 0), (1, 1)), "reflect")
        rank = (worst > 1) * worst / (1 + np.minimum(beside[:, :-2], beside[:, 2:]))
        order = np.argsort(-rank, axis=None)[:_MOST_OPEN]
        line, place = np.unravel_index(order[worst.ravel()[order] > 1], worst.shape)
        if not len(line):
            return None
        flux = np.stack([np.abs(change[line, place, 1]), size[line, place, 1]], axis=-1)
        history = [earlier[line] for earlier in history] + [flux]
        starts, defect = points[line, place], defect[line, place]
        width, count = widths[line, place], _PARTS
        if width.max() < _PARTS * finest:
            break
    return _judge(starts, defect > 1, history[-1], history[max(len(history) - 5, 0)])


def _scales(values: Array) -> Array:
    """How large a change is for each column: against the spread of x, and the size of the rest."""
    table = np.nan_to_num(values.reshape(-1, values.shape[-1]), posinf=0.0, neginf=0.0)
    n = table.shape[1] // 2 - 1
    table[:, 2 : 2 + n] -= np.median(table[:, 2 : 2 + n], axis=0)
    sizes = np.abs(table)
    scale: Array = np.percentile(sizes, 90, axis=0)
    scale = np.where(scale > 0, scale, sizes.max(axis=0))
    for block in (scale[2 : 2 + n], scale[2 + n :]):  # A component may be rounding noise alone.
        np.maximum(block, 1e-6 * block.max(), out=block)
    return scale + 1e-300


def _judge(points: Array, broken: NDArray[np.bool_], flux: Array, earlier: Array) -> Break | None:
    """What the shortest stretches hold, given the flux's change and size now and a while before."""
    n = broken.shape[1] // 2 - 1
    fold = broken[:, 1] & (flux[:, 1] > 3 * earlier[:, 1])
    kinds = {
        # A jump in x does no harm if J is the same on both sides, as on a wrapped angle.
        "jump": broken[:, 0] & broken[:, 2 : 2 + n].any(axis=1),
        "kink": broken[:, 2 + n :].any(axis=1),
        "jump in its density or direction": broken[:, 1] & ~fold & (flux[:, 0] > earlier[:, 0] / 2),
        "fold": fold,
    }
    return next((Break(kind, points[at.argmax()]) for kind, at in kinds.items() if at.any()), None)
