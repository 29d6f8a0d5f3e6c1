"""Sums of exponentials, with the largest taken out so that nothing overflows on the way.

That gives the stable forms of the logistic function, softplus, softmax and u/(exp(u) - 1).
"""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from .linear import ROUNDING, short_decimal
from .primitives import Bernoulli, Exp, Expm1, Pick

_DIGITS = 30
_MOST_TERMS = 64


@dataclass(frozen=True)
class Scaled:
    """A sum, as `rest` times exp(`shift`).

    A sum of two terms has the shift `low + gap` where `gap` > 0, and `low` elsewhere. If they
    differ in nothing but their exponents and their `sign`, it is `factor` exp(low) (1 ± exp(gap)).
    What does not apply is zero.
    """

    rest: sp.Expr
    shift: sp.Expr
    low: sp.Expr = sp.S.Zero
    gap: sp.Expr = sp.S.Zero
    factor: sp.Expr = sp.S.Zero
    sign: int = 0

    def over_gap(self, gap: sp.Expr) -> "Scaled":
        """A difference divided by its gap, which `gap` writes in another way."""
        rest = -self.factor / Bernoulli(_downhill(gap))
        return dataclasses.replace(self, rest=rest, gap=gap, shift=_shift(self.low, gap), sign=0)


def _downhill(gap: sp.Expr) -> sp.Expr:
    """-|gap|, with the slope of one side at zero."""
    return Pick(gap, -gap, gap)


def _shift(low: sp.Expr, gap: sp.Expr) -> sp.Expr:
    return Pick(gap, low + gap, low)


def _exponent(factor: sp.Expr) -> sp.Expr | None:
    """u, if `factor` is exp(u) in any spelling."""
    if isinstance(factor, sp.exp):
        return factor.args[0]
    if factor.is_Pow and isinstance(factor.base, sp.exp):
        return factor.base.args[0] * factor.exp
    if factor.is_Pow and factor.base.is_Number and factor.base > 0 and not factor.exp.is_number:
        return factor.exp * sp.log(sp.Rational(factor.base))
    return sp.S.One if factor is sp.E else None


def _split(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """c and u, with term = c exp(u)."""
    pairs = [(factor, _exponent(factor)) for factor in sp.Mul.make_args(term)]
    if all(u is None or u.is_number for _, u in pairs):
        return term, sp.S.Zero
    return sp.Mul(*(f for f, u in pairs if u is None)), sp.Add(*(u for _, u in pairs if u))


def _with_log(exponent: sp.Expr, number: sp.Expr) -> sp.Expr:
    """exponent + log(number). SymPy makes 54.59...*exp(0.1*V) of exp(0.1*(V + 40)); find the 40."""
    log = sp.log(sp.Rational(number) if number.is_Float else number)
    if log.is_Rational:
        return exponent + log
    log = log.evalf(_DIGITS)
    for term in sp.Add.make_args(exponent):
        slope = abs(sp.Rational(term.as_coeff_Mul()[0]))
        if not term.is_number:
            short = short_decimal(log / slope, float(ROUNDING / slope))
            return exponent + (log if short is None else sp.Float(short * slope, _DIGITS))
    return exponent + log


def _is_extreme(number: sp.Expr) -> bool:
    return bool(number.is_finite and number and not 1e-20 < abs(number) < 1e20)


@functools.lru_cache(maxsize=256)
def _scaled(terms: tuple[sp.Expr, ...]) -> Scaled | None:
    groups: dict[sp.Expr, sp.Expr] = {}
    for factor, exponent in map(_split, terms):
        groups[exponent] = groups.get(exponent, sp.S.Zero) + factor
    if not 2 <= len(groups) <= _MOST_TERMS:
        return None
    pairs = sorted(groups.items(), key=lambda pair: pair[0] != 0)
    ratio = pairs[1][1] / pairs[0][1] if len(pairs) == 2 else sp.nan
    alike = ratio.is_number and ratio.is_finite
    for k, (exponent, factor) in enumerate(pairs):
        if _is_extreme(number := factor.as_coeff_Mul()[0]) and not (alike and exponent == 0):
            pairs[k] = _with_log(exponent, abs(number)), factor / abs(number)
    if len(pairs) > 2:
        shift = functools.reduce(lambda a, b: Pick(a - b, a, b), (u for u, _ in pairs))
        return Scaled(sp.Add(*(factor * Exp(u - shift) for u, factor in pairs)), shift)

    (low, first), (high, second) = pairs
    gap = _with_log(high - low, abs(second / first)) if alike else high - low
    small = Exp(_downhill(gap))
    if not alike:
        rest = first * Pick(gap, small, 1) + second * Pick(gap, 1, small)
        return Scaled(rest, _shift(low, gap), low, gap)
    sign = 1 if ratio > 0 else -1
    rest = 1 + small if sign > 0 else Pick(gap, 1, -1) * Expm1(_downhill(gap))
    return Scaled(first * rest, _shift(low, gap), low, gap, first, sign)


def scaled(expr: sp.Expr) -> Scaled | None:
    """`expr`, if it is a sum with exponentials among its terms."""
    if isinstance(expr, expm1):
        return _scaled((sp.S.NegativeOne, sp.exp(expr.args[0])))
    factors = (f for term in expr.args for f in sp.Mul.make_args(term)) if expr.is_Add else ()
    return _scaled(expr.args) if any(_exponent(f) is not None for f in factors) else None


def difference(expr: sp.Expr) -> sp.Expr | None:
    """c (exp(u) - 1), with expm1."""
    found = scaled(expr)
    if not (found and found.sign < 0 and found.low == 0):
        return None
    if any(isinstance(f, sp.exp) for term in expr.args for f in sp.Mul.make_args(term)):
        # exp(x) - 2 has no zero at a double, and is better left exact at x = 0.
        plain = all(term.as_coeff_Mul()[0].is_Rational for term in expr.args)
        if not (plain and found.gap.as_coeff_Add()[0].is_Float):
            return -found.factor * Expm1(found.gap)
    return None


def logarithm(argument: sp.Expr) -> sp.Expr | None:
    """log(argument), for a sum of exponentials or one over it."""
    if argument.is_Pow and argument.exp == -1:
        inverse = logarithm(argument.base) if argument.base.is_Add else None
        return None if inverse is None else -inverse
    if isinstance(argument, sp.cosh):
        (u,) = argument.args
        return Pick(u**2 - 400, -_downhill(u) - sp.log(2), log1p(2 * sp.sinh(u / 2) ** 2))
    found = scaled(argument) if argument.is_Add else None
    if found is None or not found.sign:
        return found and found.shift + sp.log(found.rest)
    if found.factor.is_number and found.factor < 0:
        return None if found.sign > 0 else found.shift + sp.log(found.rest)
    tail = log1p(found.sign * Exp(_downhill(found.gap)))
    if found.sign > 0:
        return found.shift + sp.log(found.factor) + tail
    if not found.factor.is_number:
        return found.shift + sp.log(found.rest)
    return found.low + Pick(found.gap + 1, sp.log(found.rest), sp.log(found.factor) + tail)


def product(others: sp.Expr, sums: Mapping[Scaled, sp.Expr]) -> sp.Expr:
    """`others` times each sum to its power, with all the exponentials made one."""
    factor, exponent = _split(others)
    number, factor = factor.as_coeff_Mul()
    rests = [found.rest**power for found, power in sums.items()]
    two_terms = all(found.gap != 0 for found in sums)
    if two_terms and (len(sums) == 1 or (exponent == 0 and max(sums.values()) < 0)):
        for found, power in sums.items():
            rests.append(_weight(number, exponent, found, power))
            number = sp.S.One
        return sp.Mul(factor, *rests)
    if _is_extreme(number):
        number, exponent = sp.sign(number), _with_log(exponent, abs(number))
    shifts = (power * found.shift for found, power in sums.items())
    return sp.Mul(number, factor, Exp(sp.Add(exponent, *shifts)), *rests)


def _weight(number: sp.Expr, exponent: sp.Expr, found: Scaled, power: sp.Expr) -> sp.Expr:
    """number exp(exponent + power shift). On each side that is mostly a power of exp(-|gap|)."""
    sides = []
    for shift, downhill in ((found.low + found.gap, -found.gap), (found.low, found.gap)):
        total = exponent + power * shift
        k = next((k for k in range(5) if (total - k * downhill).is_number), None)
        if k is None:
            sides.append(number * sp.exp(total))
        else:
            sides.append(number * sp.exp(total - k * downhill) * Exp(_downhill(found.gap)) ** k)
    return Pick(found.gap, *sides)
