"""Sums of exponentials, with the largest term taken out so that nothing overflows on the way.

That gives the logistic function, softplus and softmax their tails. Where the constant term is the
largest, the sum is as it was written.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..translation.primitives import Exp, Expm1, Held, Pick
from ..translation.scales import short_decimal
from .rewrite import Rewrite

_DIGITS = 30
_MOST_TERMS = 64
_EXTREME = 1e20  # A number beyond this has come out of an exponent, and goes back in.
_MOST_ROUNDINGS = 64  # What the logarithm of a number that has come out may have lost.

Term = tuple[sp.Expr, sp.Expr]  # c and u, of c exp(u).


@dataclass(frozen=True)
class _Scaled:
    """A sum of `terms`, as `rest` times exp(`shift`)."""

    terms: tuple[Term, ...]
    rest: sp.Expr
    shift: sp.Expr


def exponent_of(factor: sp.Expr) -> sp.Expr | None:
    """u, if `factor` is exp(u) in any spelling."""
    if isinstance(factor, sp.exp):
        return factor.args[0]
    if factor.is_Pow and isinstance(factor.base, sp.exp):
        return factor.base.args[0] * factor.exp
    if factor.is_Pow and factor.base.is_Number and factor.base > 0 and not factor.exp.is_number:
        return factor.exp * sp.log(sp.Rational(factor.base))
    return sp.S.One if factor is sp.E else None


def is_sum(expr: sp.Expr) -> bool:
    """Whether `expr` is a sum with exponentials among its terms."""
    factors = (f for term in expr.args for f in sp.Mul.make_args(term))
    short = expr.is_Add and len(expr.args) <= _MOST_TERMS
    return isinstance(expr, expm1) or (short and any(exponent_of(f) is not None for f in factors))


def _split(term: sp.Expr) -> Term:
    pairs = [(factor, exponent_of(factor)) for factor in sp.Mul.make_args(term)]
    if all(u is None or u.is_number for _, u in pairs):
        return term, sp.S.Zero
    c, u = sp.Mul(*(f for f, u in pairs if u is None)), sp.Add(*(u for _, u in pairs if u))
    size = abs(c.as_coeff_Mul()[0])
    return (c, u) if 1 / _EXTREME < size < _EXTREME else (c / size, _with_log(u, size))


def _with_log(exponent: sp.Expr, number: sp.Expr) -> sp.Expr:
    """exponent + log(number). SymPy makes 54.59...*exp(0.1*V) of exp(0.1*(V + 40)); find the 40."""
    log = sp.log(sp.Float(number, _DIGITS) if number.is_Float else number)
    if log.is_Rational:
        return exponent + log
    log = log.evalf(_DIGITS)
    varying = (term for term in sp.Add.make_args(exponent) if not term.is_number)
    slope = abs(sp.Rational(next(varying, sp.S.One).as_coeff_Mul()[0]))
    short = short_decimal(log / slope, min(1 + 1 / abs(log), _MOST_ROUNDINGS))
    return exponent + (log if short is None else sp.Float(short * slope, _DIGITS))


def _terms(expr: sp.Expr) -> tuple[Term, ...]:
    """Those of a sum of exponentials, with any constant one first. None for anything else.

    In a difference of two whose weights have a fixed ratio, that goes into the second exponent.
    """
    if isinstance(expr, expm1):
        return (sp.S.NegativeOne, sp.S.Zero), (sp.S.One, expr.args[0])
    groups: dict[sp.Expr, sp.Expr] = {}
    for c, u in map(_split, expr.args if is_sum(expr) else ()):
        groups[u] = groups.get(u, sp.S.Zero) + c
    terms = sorted(((c, u) for u, c in groups.items() if c != 0), key=lambda term: term[1] != 0)
    if len(terms) == 2 and (ratio := terms[1][0] / terms[0][0]).is_number and ratio < 0:
        terms[1] = -terms[0][0], _with_log(terms[1][1], -ratio)
    return tuple(terms) if len(terms) > 1 else ()


def gaps(expr: sp.Expr) -> list[sp.Expr]:
    """u, if `expr` is a multiple of exp(u) - 1."""
    terms = _terms(expr)
    return [terms[1][1] - terms[0][1]] if len(terms) == 2 and terms[0][0] == -terms[1][0] else []


def _of_largest(terms: Sequence[Term], values: Sequence[sp.Expr]) -> sp.Expr:
    """The one of `values` that goes with the largest term."""

    def larger(a: Term, b: Term) -> Term:
        return Pick(b[0] - a[0], b[0], a[0]), Pick(b[0] - a[0], b[1], a[1])

    weights = (abs(c) if c.is_number else sp.Abs(c, evaluate=False) for c, _ in terms)
    sizes = (u + sp.log(weight) for weight, (_, u) in zip(weights, terms, strict=True))
    if len(terms) == 2 and terms[0][0] in (terms[1][0], -terms[1][0]):
        sizes = (u for _, u in terms)
    return functools.reduce(larger, zip(sizes, values, strict=True))[1]


def _downhill(terms: Sequence[Term]) -> sp.Expr:
    """The exponent of the smaller of two terms, less that of the larger."""
    gap = terms[1][1] - terms[0][1]
    return _of_largest(terms, (gap, -gap))


def _weights(terms: Sequence[Term]) -> list[sp.Expr]:
    """Each exponential over that of the largest term. For two terms, one call of exp serves."""
    if len(terms) > 2:
        return [Exp(u - _of_largest(terms, [u for _, u in terms])) for _, u in terms]
    small = Exp(_downhill(terms))
    return [_of_largest(terms, (1, small)), _of_largest(terms, (small, 1))]


def _scaled(expr: sp.Expr) -> _Scaled | None:
    if not (terms := _terms(expr)):
        return None
    if gaps(expr):
        rest = terms[1][0] * _of_largest(terms, (1, -1)) * Expm1(_downhill(terms))
    else:
        rest = sp.Add(*(c * w for (c, _), w in zip(terms, _weights(terms), strict=True)))
    return _Scaled(terms, rest, _of_largest(terms, [u for _, u in terms]))


def difference(expr: sp.Expr) -> Iterator[Rewrite]:
    """c exp(v) (exp(u) - 1), with expm1 near its zero."""
    for gap in gaps(expr):
        (_, low), (c, _) = _terms(expr)
        form = c * sp.exp(low) * Expm1(gap)
        is_plain = low == 0 and sp.exp(gap) in expr.atoms(sp.exp)  # Then it is as good everywhere.
        yield Rewrite(form, () if is_plain else (sp.Rational(1, 4) - gap**2,))


def logarithm(expr: sp.Expr) -> Iterator[Rewrite]:
    """The logarithm of cosh, of a sum of exponentials, or of one over such a sum."""
    argument = expr.args[0] + int(isinstance(expr, log1p))
    if isinstance(argument, sp.cosh):
        (u,) = argument.args
        far = Pick(u, u, -u) - sp.log(2)
        yield Rewrite(Pick(u**2 - 20**2, far, log1p(2 * sp.sinh(u / 2) ** 2)))
    sign, argument = (
        (-1, argument.base) if argument.is_Pow and argument.exp == -1 else (1, argument)
    )
    if (found := _scaled(argument)) is None:
        return
    if len(terms := found.terms) > 2:
        yield Rewrite(sign * (found.shift + sp.log(found.rest)))
        return
    (first, _), (second, _) = terms
    ratio = _of_largest(terms, (second / first, first / second))
    size = _of_largest(terms, [sp.log(c) if not c.is_negative else sp.nan for c in (first, second)])
    form = sign * (found.shift + size + log1p(ratio * Exp(_downhill(terms))))
    yield Rewrite(form, tuple(gap**2 - 1 for gap in gaps(argument)))


def quotient(expr: sp.Expr) -> Iterator[Rewrite]:
    """A product with a sum of exponentials below the bar."""
    others, sums = [], []
    for factor in sp.Mul.make_args(expr):
        base, power = factor.args if factor.is_Pow and factor.exp.is_Number else (factor, sp.S.One)
        if (found := _scaled(base)) is not None:
            sums.append((found, int(power) if (power % 1).is_zero else power))
        else:
            others.append(factor)
    c, exponent = _split(sp.Mul(*others))
    if (shares := _as_shares(exponent, sums)) is not None:
        yield Rewrite(c * shares)
    else:
        shifts = (power * found.shift for found, power in sums)
        rests = (found.rest**power for found, power in sums)
        yield Rewrite(sp.Mul(c, Exp(sp.Add(exponent, *shifts)), *rests))


def _as_shares(exponent: sp.Expr, sums: Sequence[tuple[_Scaled, sp.Expr]]) -> sp.Expr | None:
    """exp(exponent) times the powers of `sums`, if that is a product of the shares that each
    exponential has in its sum. Those need no further call of exp, and are always in range.
    """
    form = sp.S.One
    for found, power in sums:
        if len(found.terms) > 2 or not isinstance(power, int) or power > 0:
            return None
        (_, low), (_, high) = found.terms
        left = {k: exponent + (power + k) * low - k * high for k in range(1 - power)}
        k = next((k for k in left if left[k].is_number), 0)
        first, second = (Held(weight / found.rest) for weight in _weights(found.terms))
        form, exponent = form * first ** (-power - k) * second**k, left[k]
    return form * sp.exp(exponent) if exponent.is_number else None
