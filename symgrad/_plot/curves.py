"""Sample a curve finely enough to draw it, and find the chords that are not part of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._run.arrays import Array

# Refinement stops at as many points as Matplotlib draws quickly, or after so many bisections that
# what is left must be a jump.
_BUDGET, _ROUNDS = 150_000, 24
# As fractions of the picture, these are the longest chord to draw and an arc too short to see.
_CHORD, _UNSEEN = 0.02, 1e-3
# An arc that is this much longer than its chord hides a fold.
_ARC_PER_CHORD = 1.5
# A component that varies by less than this fraction of the largest is constant but for rounding.
_CONSTANT = 1e-6
# A chord is a jump if it crosses this fraction of the picture, and as much as so many even steps.
_JUMP, _JUMP_STEPS = 0.25, 4


@dataclass(frozen=True)
class Samples:
    """The coordinate `s` runs along the first axis of each array, and the curves along the next."""

    s: Array
    x: Array
    values: Array
    speeds: Array

    def merged(self, other: "Samples") -> "Samples":
        """Both, in the order of `s`."""
        order = np.argsort(np.concatenate([self.s, other.s]), kind="stable")
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Samples(*(np.concatenate(pair)[order] for pair in pairs))


def refined(sample: Callable[[Array], Samples], s: Array, shown: list[int]) -> tuple[Samples, Any]:
    """Samples from `s` and between, and for each chord whether it may be drawn."""
    curve = sample(np.unique(s))
    spans = spans_of(curve.x)
    for _ in range(_ROUNDS):
        with np.errstate(invalid="ignore"):
            both: Any = np.isfinite(curve.x).all(axis=-1)
            (coarse,) = np.nonzero(
                (~_faithful(curve, spans, shown) & both[1:] & both[:-1]).any(axis=1)
            )
        if not len(coarse) or (len(curve.s) + len(coarse)) * curve.x.shape[1] > _BUDGET:
            break
        curve = curve.merged(sample((curve.s[coarse] + curve.s[coarse + 1]) / 2))
        spans = np.maximum(spans, spans_of(curve.x))
    return curve, _faithful(curve, spans, shown)


def _faithful(curve: Samples, spans: Array, shown: list[int]) -> Any:
    """Where a chord is short, and about as long as the arc that it stands for."""
    with np.errstate(invalid="ignore", over="ignore"):
        chords = np.diff(curve.x, axis=0)
        arcs = np.diff(curve.s)[:, None] * np.fmin(curve.speeds[1:], curve.speeds[:-1])
        hidden = (
            arcs > _ARC_PER_CHORD * np.linalg.norm(chords, axis=-1) + _UNSEEN * spans[shown].min()
        )
        return (np.abs(chords / spans)[..., shown].max(axis=-1) <= _CHORD) & ~hidden


def spans_of(x: Array) -> Array:
    """The extent of each component. One that is constant but for rounding has none to speak of."""
    rows = x.reshape(-1, x.shape[-1])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return np.ones(x.shape[-1])
    spans: Array = np.maximum(np.ptp(rows, axis=0), _CONSTANT * np.abs(rows).max() + 1e-300)
    return spans


def unbroken(x: Array, axis: int) -> Any:
    """For samples that cannot be refined: the chords along `axis` that are no jumps."""
    with np.errstate(invalid="ignore"):
        lengths = np.abs(np.diff(x, axis=axis) / spans_of(x)).max(axis=-1)
        return lengths <= max(_JUMP, _JUMP_STEPS / x.shape[axis])
