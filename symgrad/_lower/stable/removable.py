"""Removable singularities, such as sin(x)/x and coth(x) - 1/x, as Taylor polynomials nearby.

Let w be what vanishes there. Each factor or term is expanded as a sum of c F(λw), where c and λ are
free of w, and F holds only numbers. The lowest powers of w then cancel exactly, and what is left of
each F is a polynomial. It serves while |λw| is within its reach.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..._declare import dag
from ..translation.primitives import Polynomial
from ..translation.scales import factors_of, multiple
from . import exponentials
from .rewrite import Rewrite
from .series import CANCELLED, TERMS, NoSeriesError, Series

POLES = (sp.cot, sp.csc, sp.coth, sp.csch)  # These have one at zero.
_NEGLIGIBLE = 2.0**-58  # A term of a polynomial, beside its leading ones.
_REACHES = 0.9 ** np.arange(30)  # Those that are tried for |λw|. Beyond 1, little cancels.
_MOST_PARTS = 64

Parts = dict[sp.Expr, Series]  # The sum of c F, by c.

_U = sp.Dummy("u")


@dataclass(frozen=True)
class _Expansion:
    """An expression as w^`order` times `rest`, which is regular and holds inside `region`."""

    order: int
    rest: sp.Expr
    region: tuple[sp.Expr, ...]


def rewrites(expr: sp.Expr) -> Iterator[Rewrite]:
    """One for each place where the factors or the terms of `expr` are singular, and it is not."""
    for w in _candidates(expr):
        try:
            found = _of_sum(expr, w) if expr.is_Add else _of_product(expr, w)
        except NoSeriesError:
            continue
        yield found


def _of_product(expr: sp.Expr, w: sp.Expr) -> Rewrite:
    order, form, region = 0, sp.S.One, list[sp.Expr]()
    vanishing: set[bool] = set()  # Both truths, once there is a zero and a pole.
    for factor in sorted(sp.Mul.make_args(expr), key=is_divisor, reverse=True):
        if not (is_divisor(factor) or vanishing):
            raise NoSeriesError
        base, power = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
        whole = power.is_Number and (power % 1).is_zero
        base, power = (base, int(power)) if whole else (factor, 1)
        found = _expansion(tuple(sp.Add.make_args(base)), w)
        if found is None or not found.order:
            form *= factor
        else:
            order, form = order + power * found.order, form * found.rest**power
            vanishing.add(power * found.order > 0)
            region += found.region
    if len(vanishing) < 2 or not region:
        raise NoSeriesError
    return Rewrite(form * w**order, tuple(dict.fromkeys(region)))


def _of_sum(expr: sp.Expr, w: sp.Expr) -> Rewrite:
    singular = tuple(
        term
        for term in expr.args
        if any(map(is_divisor, sp.Mul.make_args(term)))
        if (own := _expansion((term,), w)) and own.order < 0
    )
    found = _expansion(singular, w) if len(singular) > 1 else None
    if found is None or found.order < 0 or not found.region:
        raise NoSeriesError
    others = (term for term in expr.args if term not in singular)
    return Rewrite(sp.Add(w**found.order * found.rest, *others), found.region)


def is_divisor(factor: sp.Expr) -> bool:
    """Whether `factor` is a negative power, or a function with a pole."""
    base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
    return bool(power.is_Number and (power < 0) != isinstance(base, POLES))


def _candidates(expr: sp.Expr) -> list[sp.Expr]:
    """What a divisor in `expr` may vanish with: its factors, and those of its arguments."""
    factors = [f for term in sp.Add.make_args(expr) for f in sp.Mul.make_args(term)]
    zeros = [f for f in factors if f.is_Add and f.is_polynomial()]
    for base in (f.base if f.is_Pow else f for f in factors if is_divisor(f)):
        zeros += [base, *exponentials.gaps(base)]
        for part in dag.walk([base]):
            if isinstance(part, sp.Function):
                zeros.append(part.args[-1] - int(isinstance(part, sp.log)))
    roots = {e.base for e in dag.walk([expr]) if e.is_Pow and (e.exp % 1) == sp.S.Half}
    found: list[sp.Expr] = []
    for factor in (f for zero in zeros for f in factors_of(zero) if not is_divisor(f)):
        w = factor.base if factor.is_Pow and factor.exp.is_Number else factor
        w = sp.sqrt(w) if w in roots else w
        if not w.is_number and all(multiple(w, other) is None for other in found):
            found.append(w)
    return found


@functools.lru_cache(maxsize=1024)
def _expansion(terms: tuple[sp.Expr, ...], w: sp.Expr) -> _Expansion | None:
    """That of the sum of `terms`, if it has one."""
    small, groups = sp.Dummy("w", positive=w.is_Pow or None), dict[sp.Expr, Parts]()
    try:
        with np.errstate(all="ignore"):
            for term in _in_terms_of(small, w, terms):
                unit = _unit(term, small)
                parts = _parts(term.xreplace({small: _U / unit}))
                groups[unit] = _total([groups.get(unit, {}), parts])
            return _from_lowest_order(groups, w)
    except (ArithmeticError, NameError, TypeError, ValueError):  # So does mpmath refuse.
        return None


def _in_terms_of(small: sp.Dummy, w: sp.Expr, terms: Iterable[sp.Expr]) -> list[sp.Expr]:
    """`terms` with `small` for w. Where w is a sum, its simplest term makes way."""
    zero, value = (w.base, small**2) if w.is_Pow else (w, small)
    pivot = min((t for t in sp.Add.make_args(zero) if not t.is_number), key=dag.tree_size)
    number, monomial = pivot.as_coeff_Mul()
    changes = {monomial: (value - (zero - pivot)) / number, zero: value}
    return [term.xreplace(changes) for term in terms]


def _unit(term: sp.Expr, small: sp.Dummy) -> sp.Expr:
    """The λ for which the functions in `term` vary on a scale of 1 in λw."""
    sizes: dict[sp.Expr, float] = {}
    for part in (e for e in dag.walk([term]) if e.is_Pow or isinstance(e, sp.Function)):
        exponent = _exponent(part)
        inner = exponent or (part.base if part.is_Pow else part.args[-1])
        algebraic = exponent is None and part.is_Pow
        if algebraic and (not inner.is_Add or (part.exp.is_Integer and part.exp > 0)):
            continue
        if not (inner.has(small) and inner.is_polynomial(small)):
            continue
        for c, series in _parts(inner.xreplace({small: _U})).items():
            constant, *others = series.between(0, TERMS)
            scale = abs(constant) if algebraic or isinstance(part, sp.log) else 0
            for power, number in itertools.islice(
                ((j, n) for j, n in enumerate(others, 1) if n), 1
            ):
                symbolic = c ** sp.Rational(1, power)
                size = (abs(number) / (scale or 1)) ** (1 / power)
                sizes[symbolic] = max(sizes.get(symbolic, 0), size)
    if len(sizes) > 1:
        raise NoSeriesError
    return sp.Mul(*(c * sp.Rational(2) ** round(math.log2(size)) for c, size in sizes.items()))


def _exponent(expr: sp.Expr) -> sp.Expr | None:
    if expr.is_Pow and not expr.exp.is_number:
        return expr.exp * sp.log(expr.base)
    return expr.args[0] if isinstance(expr, sp.exp) else None


def _parts(expr: sp.Expr) -> Parts:
    """`expr` as a sum of series in `_U`."""
    if expr.is_number:
        return _total([{sp.S.One: Series.monomial(float(expr))}])
    if expr is _U:
        return {sp.S.One: Series.monomial(1.0, 1)}
    if (exponent := _exponent(expr)) is not None:
        inner = _total(map(_parts, sp.Add.make_args(exponent)))
        return _product(_exponential(c, series) for c, series in inner.items())
    if expr.is_Mul:
        return _product(map(_parts, expr.args))
    if not expr.has(_U):
        return {expr: Series.monomial(1.0)}
    if expr.is_Add:
        return _total(map(_parts, expr.args))
    if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp < TERMS:
        return _product([_parts(expr.base)] * int(expr.exp))
    if expr.is_Pow:
        ((c, series),) = _parts(expr.base).items()
        return {c**expr.exp: series ** float(expr.exp)}
    (place,) = (k for k, arg in enumerate(expr.args) if not arg.is_number)
    ((c, series),) = _parts(expr.args[place]).items()
    if c != 1:
        raise NoSeriesError
    function = expr.func(*expr.args[:place], _U, *expr.args[place + 1 :], evaluate=False)
    return {c: series.inside(sp.Lambda(_U, function))}


def _exponential(c: sp.Expr, series: Series) -> Parts:
    if c == 1 and (series.order or series.coefficients[1:].any()):
        return {c: series.inside(sp.Lambda(_U, sp.exp(_U)))}
    if series.order or series.coefficients[1:].any():
        raise NoSeriesError
    constant = sp.exp(c * sp.Rational(series.coefficients[0]))
    return _parts(constant) if c == 1 else {constant: Series.monomial(1.0)}


def _total(terms: Iterable[Parts]) -> Parts:
    total: Parts = {}
    for c, series in (item for parts in terms for item in parts.items()):
        total[c] = total[c] + series if c in total else series
    if len(total) > _MOST_PARTS:
        raise NoSeriesError
    return {c: series for c, series in total.items() if series}


def _product(factors: Iterable[Parts]) -> Parts:
    def times(a: Parts, b: Parts) -> Parts:
        return _total({c * d: left * right} for c, left in a.items() for d, right in b.items())

    return functools.reduce(times, factors, {sp.S.One: Series.monomial(1.0)})


def _from_lowest_order(groups: dict[sp.Expr, Parts], w: sp.Expr) -> _Expansion:
    """The sum of the parts for each λ, without the powers of w that cancel among them."""
    members = [(c, unit, series) for unit, parts in groups.items() for c, series in parts.items()]
    powers = range(min(s.order for *_, s in members), min(s.end for *_, s in members) - TERMS // 2)
    order = next((power for power in powers if not _cancels(members, power)), None)
    if order is None:
        raise NoSeriesError
    terms, region = [], []
    for c, unit, series in members:
        if left := Series.of(order, series.between(order, series.end)):
            polynomial, margins = _polynomial(left.coefficients, unit * w)
            terms.append(c * unit**left.order * w ** (left.order - order) * polynomial)
            region += margins
    return _Expansion(order, sp.Add(*terms), tuple(region))


def _cancels(members: Sequence[tuple[sp.Expr, sp.Expr, Series]], power: int) -> bool:
    shares: dict[sp.Expr, list[float]] = {}
    for c, unit, series in members:
        number, symbolic = (c * unit**power).as_coeff_Mul()
        shares.setdefault(symbolic, []).append(float(number) * series.between(power, power + 1)[0])
    return all(abs(sum(own)) <= CANCELLED * max(map(abs, own)) for own in shares.values())


def _polynomial(coefficients: np.ndarray, u: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """The series in `u`, cut where its terms no longer count, and the region where that holds."""
    powers = np.arange(len(coefficients))
    if not coefficients[len(powers) // 2 :].any():  # It is a polynomial already.
        return sp.Add(*(sp.Float(c) * u**j for j, c in enumerate(coefficients) if c)), []
    for reach in _REACHES:
        sizes = abs(coefficients) * reach**powers
        counting = np.flatnonzero(sizes * (1 + powers**2) > _NEGLIGIBLE * sizes[:3].max())
        if counting[-1] < len(powers) - 3:
            # An even series in a root is one in the radicand, whose derivatives are finite.
            step = 1 if coefficients[1::2].any() else 2
            kept = map(sp.Float, coefficients[: counting[-1] + 1 : step])
            return Polynomial(u**step, *kept), [reach**step - sp.Abs(u**step, evaluate=False)]
    raise NoSeriesError
