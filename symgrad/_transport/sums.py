"""Add up the density over lines, and cut up the intervals on which the output is not resolved."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._run.arrays import Array
from .lines import Lines
from .tracer import Tracer, nodes

# An interval is cut into so many, and so many times over. That leaves a jump a millionth of it.
_CUTS, _DEPTH = 4, 10
# Cutting may take so many times the runs that the lines themselves took.
_EXTRA_RUNS = 4
# An interval with less probability than this is not worth cutting.
_LEAST_MASS = 1e-9
# A fold in an interval with less probability than this adds nothing to speak of.
_FOLD_MASS = 1e-4
# So many nodes or roots are held at a time.
_CHUNK = 2**18


@dataclass
class Sum:
    """The density at some values, and the shares of the probability that are in doubt.

    `coarse` is the density from half the nodes. `spread` is the width from the 30th percentile of
    the output to its 70th. `folds` has the outputs near which lines fold back.
    """

    fine: Any = 0.0
    coarse: Any = 0.0
    unresolved: float = 0.0
    flat: float = 0.0
    failed: float = 0.0
    spread: float = 0.0
    folds: list[Array] = field(default_factory=list)


@dataclass
class Summer:
    """Sums lines along the variable `axis`, for the density at `values`, which are in order."""

    tracer: Tracer
    axis: int
    values: Array
    rng: "np.random.Generator"
    base: Any = field(init=False)

    def __post_init__(self) -> None:
        self.base = self.tracer.sources.bases[self.axis]

    def replicate(self, count: int, intervals: int) -> Sum:
        """The mean over `count` lines, from one scrambling."""
        total, y = Sum(), self.tracer.draw(count, self.rng)
        chunks = min(count, -(-count * max(intervals, len(self.values)) // _CHUNK))
        for part in np.array_split(y, chunks):
            self._follow(total, part, nodes(self.base, len(part), intervals, self.rng), 1 / count)
        return total

    def masses(self, lines: Lines) -> Array:
        """The probability of each interval."""
        return np.diff(np.asarray(self.base.cdf(lines.s), float))

    def _follow(self, total: Sum, y: Array, s: Array, weight: float) -> None:
        runs = _EXTRA_RUNS * s.size
        for depth in range(_DEPTH + 1):
            lines = self.tracer.lines(y, self.axis, s)
            masses = self.masses(lines)
            unresolved = lines.unresolved()
            pairs = np.repeat(masses[:, ::2] + masses[:, 1::2], 2, axis=1)
            cut = unresolved & (pairs > _LEAST_MASS)
            runs -= int(cut.sum()) * (_CUTS + 1)
            if runs < 0 or depth == _DEPTH:
                total.unresolved += weight * masses[cut].sum()
                cut[:] = False
            # What is still unresolved after many cuts is a jump, which has no values between.
            self._add(
                total, lines, masses, ~(cut | (unresolved & (runs >= 0) & (depth > 0))), weight
            )
            if not depth and (sound := lines.y[np.isfinite(lines.y)]).size:
                total.spread = float(np.ptp(np.quantile(sound, [0.3, 0.7])))
            if not cut.any():
                return
            rows, places = np.nonzero(cut)
            y, s = y[rows], np.linspace(s[rows, places], s[rows, places + 1], _CUTS + 1, axis=1)

    def _add(self, total: Sum, lines: Lines, masses: Array, chosen: Any, weight: float) -> None:
        total.fine += weight * lines.density(self.values, self.base.pdf, chosen)
        total.coarse += weight * lines.every_other().density(
            self.values, self.base.pdf, chosen[:, ::2]
        )
        total.folds.append(lines.y[:, 1:][chosen & lines.turning() & (masses > _FOLD_MASS)])
        total.flat += weight * masses[chosen & lines.flat()].sum()
        total.failed += weight * masses[chosen & lines.failed()].sum()
