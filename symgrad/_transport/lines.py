"""The density of y(s) where s has a known density: the sum of p(s)/|y'(s)| over the roots.

Between two nodes, y is the quintic that has its value, slope and second derivative at both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._run.arrays import Array

# So many halvings find a turning point to rounding.
_BISECTIONS = 52
# Newton's method starts from a bracket this many times halved, and stops at the second share of it.
_FIRST_BISECTIONS, _ROOT_ERROR, _MOST_ROUNDS = 2, 1e-11, 60
# A node is resolved if the quintic through its two neighbours misses it by less than this share of
# their rise. The quintics that are used are half as long, and 64 times better.
_MISS = 0.1
# A change in y below this share of its size is rounding, or the error of the steps.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Lines:
    """y with its two derivatives at the nodes `s`. Each array has a row for each line."""

    s: Array
    y: Array
    slope: Array
    bend: Array

    def every_other(self) -> "Lines":
        """The same with half the nodes, whose number must be odd."""
        return Lines(self.s[:, ::2], self.y[:, ::2], self.slope[:, ::2], self.bend[:, ::2])

    def quintics(self) -> Array:
        """The coefficients of the powers of the fraction of each interval, along the first axis."""
        h, rise = np.diff(self.s), np.diff(self.y)
        d0, d1 = self.slope[:, :-1] * h, self.slope[:, 1:] * h
        b0, b1 = self.bend[:, :-1] * h * h / 2, self.bend[:, 1:] * h * h / 2
        return np.stack(
            [
                self.y[:, :-1],
                d0,
                b0,
                10 * rise - 6 * d0 - 4 * d1 - 3 * b0 + b1,
                -15 * rise + 8 * d0 + 7 * d1 + 3 * b0 - 2 * b1,
                6 * rise - 3 * d0 - 3 * d1 - b0 + b1,
            ]
        )

    def unresolved(self) -> Any:
        """For each interval, whether the nodes are too far apart for y there."""
        coarse = self.every_other()
        widths = np.diff(coarse.s)
        fraction = (self.s[:, 1::2] - coarse.s[:, :-1]) / np.where(widths > 0, widths, 1)
        quintics = coarse.quintics()
        miss = np.abs(_value(quintics, fraction) - self.y[:, 1::2])
        miss += np.abs(_slope(quintics, fraction) - self.slope[:, 1::2] * widths) / 4
        rises = np.abs(np.diff(self.y))
        allowed = _MISS * (rises[:, ::2] + rises[:, 1::2]) + _NEGLIGIBLE * np.abs(self.y[:, 1::2])
        return np.repeat(miss > allowed, 2, axis=1)

    def flat(self) -> Any:
        """For each interval, whether y is constant on it."""
        return (np.diff(self.y) == 0) & (self.slope[:, 1:] == 0) & (self.slope[:, :-1] == 0)

    def turning(self) -> Any:
        """For each interval, whether y folds back in it."""
        return np.sign(self.slope[:, 1:]) * np.sign(self.slope[:, :-1]) < 0

    def failed(self) -> Any:
        """For each interval, whether a run at either end has failed."""
        sound = np.isfinite(self.y + self.slope + self.bend)
        return ~(sound[:, 1:] & sound[:, :-1])

    def density(self, values: Array, pdf: Callable[[Array], Array], chosen: Any) -> Array:
        """What the `chosen` intervals add to the density of y at `values`, which are in order."""
        (intervals,) = np.nonzero((chosen & ~self.failed()).ravel())
        quintics = self.quintics().reshape(6, -1)[:, intervals]
        ends, turns = (a.ravel()[intervals] for a in (self.y[:, 1:], self.turning()))
        piece, start, end, first, last = _monotone(quintics, ends, turns)
        # Each piece has the values from its lower end, up to but not including its upper one.
        low = np.searchsorted(values, np.minimum(first, last))
        counts = np.searchsorted(values, np.maximum(first, last)) - low
        of = np.repeat(np.arange(len(piece)), counts)
        place = low[of] + np.arange(len(of)) - (np.cumsum(counts) - counts)[of]
        own = quintics[:, piece[of]]
        own[0] -= values[place]
        rising = (last > first)[of]
        root = _root(
            own, np.where(rising, start[of], end[of]), np.where(rising, end[of], start[of])
        )
        left, width = (a.ravel()[intervals[piece[of]]] for a in (self.s[:, :-1], np.diff(self.s)))
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = pdf(left + root * width) * width / abs(_slope(own, root))
        return np.bincount(place, np.nan_to_num(terms, posinf=np.inf), len(values)).astype(float)


def _value(c: Array, a: Any) -> Any:
    return c[0] + a * (c[1] + a * (c[2] + a * (c[3] + a * (c[4] + a * c[5]))))


def _slope(c: Array, a: Any) -> Any:
    return c[1] + a * (2 * c[2] + a * (3 * c[3] + a * (4 * c[4] + a * 5 * c[5])))


def _monotone(quintics: Array, ends: Array, turns: Any) -> tuple[Any, ...]:
    """Cut the intervals where y `turns`. Gives each piece's interval, its ends, and y at both."""
    count = quintics.shape[1]
    (turning,) = np.nonzero(turns)
    own, low, high = quintics[:, turning], np.zeros(len(turning)), np.ones(len(turning))
    for _ in range(_BISECTIONS if len(turning) else 0):
        middle = (low + high) / 2
        before = _slope(own, middle) * np.sign(own[1]) > 0
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    end, last, top = np.ones(count), ends.copy(), _value(own, low)
    end[turning], last[turning] = low, top
    pairs = (
        (np.arange(count), turning),
        (np.zeros(count), low),
        (end, np.ones(len(turning))),
        (quintics[0], top),
        (last, ends[turning]),
    )
    return tuple(map(np.concatenate, pairs))


def _root(quintics: Array, below: Array, above: Array) -> Array:
    """The zero of each quintic between where it is `below` zero and `above`, by Newton's method."""
    root, pending = (below + above) / 2, np.arange(len(below))
    for count in range(_MOST_ROUNDS):
        here = root[pending]
        value = _value(quintics, here)
        below, above = np.where(value < 0, here, below), np.where(value < 0, above, here)
        with np.errstate(divide="ignore", invalid="ignore"):
            newton = here - value / _slope(quintics, here)
        inside = ((newton - below) * (newton - above) <= 0) & (count >= _FIRST_BISECTIONS)
        root[pending] = np.where(inside, newton, (below + above) / 2)
        if not (moving := np.abs(root[pending] - here) > _ROOT_ERROR).any():
            break
        pending, quintics = pending[moving], quintics[:, moving]
        below, above = below[moving], above[moving]
    return root
