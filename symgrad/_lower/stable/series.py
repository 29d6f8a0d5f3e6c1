"""Truncated Laurent series in one variable, whose coefficients are doubles."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from ..graph.evaluation import in_mpmath
from ..translation.scales import ROUNDING

TERMS = 32
# A sum that is this small beside its terms is the rounding of zero. It allows for exp(4.0), which
# SymPy takes out of exp(0.1*(V + 40)), and stays well within the three digits that a rewrite may.
CANCELLED = 2.0**-46


class NoSeriesError(ArithmeticError):
    """An expression has no Laurent series that can be used."""


@dataclass(frozen=True, eq=False)
class Series:
    """The sum of coefficients[j] u^(order + j). Zero has no coefficients; no other starts with 0.

    Terms beyond the last coefficient are unknown.
    """

    order: int
    coefficients: Any

    @classmethod
    def of(cls, order: int, coefficients: Any) -> Series:
        """The series with these coefficients, which may start with zeros."""
        if not np.isfinite(coefficients).all():
            raise NoSeriesError
        first = next(iter(np.flatnonzero(coefficients)), len(coefficients))
        return cls(order + int(first), coefficients[first:])

    @classmethod
    def monomial(cls, number: float, power: int = 0) -> Series:
        """number u^power."""
        return cls.of(power, np.pad([number], (0, TERMS - 1)))

    def __bool__(self) -> bool:
        return bool(len(self.coefficients))

    @property
    def end(self) -> int:
        """The first power that is unknown."""
        return self.order + len(self.coefficients)

    def between(self, low: int, end: int) -> Any:
        """The coefficients of the powers from `low` to just before `end`."""
        padded = np.pad(self.coefficients, (max(self.order - low, 0), 0))
        return padded[max(low - self.order, 0) :][: max(end - low, 0)]

    def __add__(self, other: Series) -> Series:
        if not (self and other):
            return self or other
        low, end = min(self.order, other.order), min(self.end, other.end)
        a, b = self.between(low, end), other.between(low, end)
        return Series.of(low, np.where(abs(a + b) <= CANCELLED * abs(a), 0, a + b))

    def __mul__(self, other: Series) -> Series:
        if not (self and other):
            return other if self else self
        a, b = self.coefficients, other.coefficients
        return Series.of(self.order + other.order, np.convolve(a, b)[: min(len(a), len(b))])

    def __pow__(self, power: float) -> Series:
        """By the recurrence that follows from a b' = power a' b, for b = a^power."""
        a = self.coefficients
        if not self or (power % 1 and self.order):
            raise NoSeriesError
        b = np.zeros(len(a))
        b[0] = a[0] ** power
        for n in range(1, len(a)):
            j = np.arange(1, n + 1)
            b[n] = ((power + 1) * j - n) * a[j] @ b[n - j] / (n * a[0])
        return Series.of(int(self.order * power), b)

    def inside(self, function: sp.Lambda) -> Series:
        """`function` of this series."""
        if not self or self.order < 0:
            raise NoSeriesError
        centre = self.coefficients[0] if self.order == 0 else 0.0
        offset, outer = self + Series.monomial(-centre), _taylor(function, float(centre))
        total = Series.monomial(0.0)
        for coefficient in outer.coefficients[::-1]:
            total = total * offset + Series.monomial(coefficient)
        return total * offset**outer.order


@functools.lru_cache(maxsize=256)
def _taylor(function: sp.Lambda, centre: float) -> Series:
    """The series of a function about `centre`. At zero it may have a pole."""
    if function.expr.func is sp.exp:
        return Series.of(0, math.exp(centre) / np.cumprod([1.0, *range(1, TERMS)]))
    exact = in_mpmath(function.expr, function.variables)
    with mpmath.workdps(18):
        h = mpmath.mpf(2) ** -40
        pole = 0 if centre else max(round(mpmath.log(abs(exact(h) / exact(2 * h)), 2)), 0)
        terms = mpmath.taylor(
            lambda z: z**pole * exact(centre + z), 0, TERMS, singular=not centre, chop=False
        )
    numbers = np.array([float(term) for term in terms])
    # A term is zero if the rounding of the centre, or the differences' step, accounts for it.
    noise = abs(numbers[:-1]) <= ROUNDING * (abs(centre) or 1) * abs(numbers[1:])
    return Series.of(-pole, np.where(noise, 0, numbers[:-1]))
