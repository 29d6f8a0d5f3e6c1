"""Means over the unit cube, chunk by chunk, with their errors."""

import copy
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._run.arrays import Array
from .._run.schedule import generator

SAMPLERS = ("sobol", "random", "grid")

# So many points at a time hide the cost of a call, and take little memory.
_CHUNK = 2**16
# So many scrambled copies of a Sobol sequence give its standard error to about an eighth.
_REPLICATES = 32
# A sample below this fraction of the terms that it is made of may be their rounding.
_NEGLIGIBLE = 1e-6
# A mean is uncertain by some ten units in the last place of its terms.
_ROUNDING = 2e-15
# Among at least so many samples, only a pole or a narrow peak gives one this share of the sum.
_MANY, _DOMINANT_SHARE = 1000, 0.1

# From points to values, and to magnitudes beside which a value would be negligible.
Function = Callable[[Array], tuple[Array, Array]]


@dataclass
class Tally:
    """Running sums of one function's samples."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # About the mean.
    size: float = 0.0
    magnitude: float = 0.0
    largest: float = 0.0
    error: float = 0.0  # Of the mean, from sampling.

    def add(self, values: Array, magnitudes: Array) -> None:
        """Take in one chunk."""
        mean, count, sizes = float(values.mean()), len(values), np.abs(values)
        shift, self.count = mean - self.mean, self.count + count
        self.squares += float(values.var()) * count + shift * shift * count * (
            1 - count / self.count
        )
        self.mean += shift * count / self.count
        self.size += float(sizes.sum())
        self.magnitude += float(magnitudes.sum())
        self.largest = max(self.largest, float(sizes.max()))

    @property
    def variance(self) -> float:
        """Of one sample."""
        return self.squares / max(self.count - 1, 1)

    @property
    def scale(self) -> float:
        """The typical size of a sample, which rounding noise alone does not set."""
        return (self.size + _NEGLIGIBLE * self.magnitude) / self.count

    @property
    def stderr(self) -> float:
        """The error of the mean, from sampling and from rounding."""
        return math.hypot(self.error, _ROUNDING * (self.size + self.magnitude) / self.count)

    @property
    def dominated(self) -> bool:
        """Whether one sample among many carries much of the sum, as near a pole."""
        return self.count >= _MANY and self.largest > _DOMINANT_SHARE * self.count * self.scale


class _CallersGenerator(np.random.Generator):
    """Draws from the caller's own generator, and so follows and advances its state."""


def source(seed: Any) -> np.random.Generator:
    """The generator that `average` takes."""
    if isinstance(seed, np.random.SeedSequence):
        return generator(copy.deepcopy(seed))  # Spawning would change the caller's.
    rng = generator(seed)
    stateful = np.random.Generator | np.random.BitGenerator | np.random.RandomState
    return _CallersGenerator(rng.bit_generator) if isinstance(seed, stateful) else rng


def average(
    function: Function, dimension: int, samples: int, sampler: str, rng: np.random.Generator
) -> Tally:
    """The mean of `function`, from about `samples` points."""
    tally = Tally()

    def run(chunks: Iterator[Array], into: Tally) -> float:
        """Add the chunks to a tally, and return their own mean."""
        total, count = 0.0, 0
        for points in chunks:
            values, magnitudes = function(points)
            into.add(values, magnitudes)
            total, count = total + float(values.sum()), count + len(values)
        return total / count

    if dimension == 0:
        run(iter([np.empty((1, 0))]), tally)
    elif sampler == "random":
        run((rng.random((size, dimension)) for size in _sizes(samples)), tally)
        tally.error = math.sqrt(tally.variance / tally.count)
    elif sampler == "sobol":
        copies = min(_REPLICATES, samples)
        means = [run(_sobol(dimension, -(-samples // copies), rng), tally) for _ in range(copies)]
        tally.error = float(np.std(means, ddof=1)) / math.sqrt(copies)
    else:
        side = max(round(samples ** (1 / dimension)), 2)
        fine = run(_grid(dimension, side), tally)
        tally.error = abs(fine - run(_grid(dimension, side // 2), Tally()))
    return tally


def _sizes(count: int) -> Iterator[int]:
    return (min(_CHUNK, count - first) for first in range(0, count, _CHUNK))


def _sobol(dimension: int, count: int, rng: np.random.Generator) -> Iterator[Array]:
    from scipy.stats import qmc

    if isinstance(
        rng, _CallersGenerator
    ):  # SciPy spawns from a generator's seed, whatever its state.
        rng = np.random.default_rng(rng.integers(2**63, size=2))
    # The default of 30 bits would leave a bias that the replicates cannot see.
    engine = qmc.Sobol(dimension, bits=52, rng=rng)
    for size in _sizes(count):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            points = engine.random(size)
        yield points


def _grid(dimension: int, side: int) -> Iterator[Array]:
    total = side**dimension
    for first in range(0, total, _CHUNK):
        cells = np.unravel_index(np.arange(first, min(first + _CHUNK, total)), (side,) * dimension)
        yield (np.stack(cells, axis=-1) + 0.5) / side
