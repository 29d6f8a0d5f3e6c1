"""Polynomials that arrive expanded, such as legendre(50, x), as products over their roots."""

import functools
import math
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp

from ..._declare import dag
from ..graph.evaluation import evaluate
from ..graph.nodes import Graph
from ..translation.primitives import Held, Pick, Polynomial
from ..translation.written import as_written
from .rewrite import Rewrite

# How many times over the terms may exceed what their sum is sensitive to.
_WORTH_FACTORING, _WORTH_A_WARNING = 1e3, 1e6
_MOST_ROOTS, _MOST_DEGREE, _MOST_TERMS = 64, 400, 3000
_MOST_VARIABLES = 4
_LONG = 8  # So many terms may be powers in disguise, as exp(2*x) and exp(3*x) are.
_DIGITS = 150

Monomial = frozenset[tuple[sp.Expr, int]]
Coefficients = tuple[Fraction, ...]  # From the constant up.


def may_cancel(expr: sp.Expr) -> bool:
    """Whether this sum has the powers that an expanded polynomial has."""
    factors = [f for term in expr.args for f in sp.Mul.make_args(term)]
    powers = any(f.is_Pow and f.exp.is_Integer and abs(f.exp) > 1 for f in factors)
    return (len(expr.args) >= 3 and powers) or len(expr.args) >= _LONG


def factored(expr: sp.Expr) -> Iterator[Rewrite]:
    """The sum `expr` in a form that does not cancel, if it does and has one."""
    if (better := _stable_sum(expr)[0]) is not None:
        yield Rewrite(better)


def warning(expr: sp.Expr, kept: Collection[Rewrite]) -> str | None:
    """What to say of the sum `expr` if it loses many digits, with the rewrites that were `kept`."""
    if not may_cancel(expr):
        return None
    better, loss = _stable_sum(expr)
    if better is not None and Rewrite(better) not in kept:
        loss = _loss(expr)
    if loss <= _WORTH_A_WARNING:
        return None
    return (
        f"can lose about {min(math.log10(loss), 16):.0f} of 16 digits, as its terms cancel. Give "
        "it exact coefficients, or write it unexpanded, as in the string 'legendre(50, x)'."
    )


@functools.lru_cache(maxsize=256)
def _stable_sum(expr: sp.Expr) -> tuple[sp.Expr | None, float]:
    """A better form if there is one, and the factor by which errors grow in what is left."""
    terms: dict[Monomial, sp.Expr] = {}
    for number, monomial in map(_monomial, expr.args):
        terms[monomial] = terms.get(monomial, sp.S.Zero) + number
    if not all(number.is_finite for number in terms.values()):
        return None, 1.0
    rounded = any(n.is_Float and float(f"{float(n):.12g}") != float(n) for n in terms.values())
    whole, products, loss = terms, [], 1.0
    for base, members in _families(terms).items():
        members = members | ({frozenset(): 0} if frozenset() in terms else {})
        step = math.gcd(*members.values())
        numbers = {k // step: _exact(terms[monomial]) for monomial, k in members.items()}
        if len(numbers) < 3 or max(numbers) > _MOST_DEGREE:
            continue
        coefficients = tuple(numbers.get(k, Fraction(0)) for k in range(max(numbers) + 1))
        if _cancellation(coefficients, 0.0) > _WORTH_FACTORING:
            variable = sp.Mul(*(atom ** (power * step) for atom, power in base))
            if (product := _over_roots(coefficients, variable)) is not None:
                products.append(product)
                terms = {m: number for m, number in terms.items() if m not in members}
                if rounded:  # That has done the harm already.
                    loss = max(loss, _cancellation(coefficients))
    left = _loss(better := sp.Add(*products, *(_term(*item) for item in terms.items())))
    if left <= _WORTH_FACTORING:
        return better if products else None, loss
    if not rounded and (product := _factored(whole)) is not None:
        return product, 1.0
    return None, _loss(expr)


def _monomial(term: sp.Expr) -> tuple[sp.Expr, Monomial]:
    numbers, powers = [], []
    for f in sp.Mul.make_args(term):
        if f.is_number:
            numbers.append(f)
        else:
            powers.append((f.base, int(f.exp)) if f.is_Pow and f.exp.is_Integer else (f, 1))
    return sp.Mul(*numbers), frozenset(powers)


def _term(monomial: Monomial, number: sp.Expr) -> sp.Expr:
    return sp.Mul(number, *(atom**power for atom, power in monomial))


def _exact(number: sp.Expr) -> Fraction:
    number = sp.Rational(number if number.is_Number else number.evalf(_DIGITS))
    return Fraction(number.p, number.q)


def _families(terms: Mapping[Monomial, sp.Expr]) -> dict[Monomial, dict[Monomial, int]]:
    """The terms that are powers of one monomial, such as x/L, with those powers."""
    families: dict[Monomial, dict[Monomial, int]] = {}
    for monomial in filter(None, terms):
        k = math.gcd(*(power for _, power in monomial))
        families.setdefault(frozenset((a, p // k) for a, p in monomial), {})[monomial] = k
    return families


def _unit(coefficients: Coefficients) -> Fraction:
    """A power of two near the geometric mean of the nonzero roots."""
    sizes = {
        k: math.log2(abs(c.numerator)) - math.log2(c.denominator)
        for k, c in enumerate(coefficients)
        if c
    }
    low, high = min(sizes), max(sizes)
    return Fraction(2) ** max(min(round((sizes[low] - sizes[high]) / (high - low)), 300), -300)


def _rough_roots(coefficients: Coefficients) -> list[complex]:
    """Nonzero roots, as well as doubles can find them."""
    unit = _unit(coefficients)
    scaled = [c * unit**k for k, c in enumerate(coefficients)]
    largest = max(map(abs, scaled))
    with np.errstate(all="ignore"):
        try:
            roots = np.roots([float(c / largest) for c in reversed(scaled)])
        except np.linalg.LinAlgError:
            return []
        return [complex(root) for root in roots * float(unit) if root and np.isfinite(root)]


def _cancellation(coefficients: Coefficients, aside: float = 0.01) -> float:
    """The rounding error of the expanded form over what rounding x does, beside its worst root.

    Right at a double root that has no bound, which alone would not be worth a warning.
    """
    worst = 1.0
    if sum(map(bool, coefficients)) < 3:
        return worst
    with mpmath.workdps(60):
        numbers = [mpmath.mpf(c.numerator) / c.denominator for c in reversed(coefficients)]
        for x in {root.real * (1 + aside) for root in _rough_roots(coefficients)} - {0.0}:
            value, slope = mpmath.polyval(numbers, x, derivative=True)
            size = mpmath.polyval(list(map(abs, numbers)), abs(x))
            worst = max(worst, float(size / (abs(value) + abs(x * slope) + size * 1e-30)))
    return worst


def _loss(expr: sp.Expr) -> float:
    """The most by which the terms of a sum exceed it, along each variable with the others at
    ordinary values. Far from 1 only a peak counts: a loss without end is not the expansion's doing.
    """
    terms, variables = sp.Add.make_args(expr), dag.variables([expr])
    if len(terms) < 4 or len(variables) > _MOST_VARIABLES:
        return 1.0
    graph, sweep = Graph(), 10 ** np.linspace(-25, 25, 801)
    loads = {v: graph.load("x", k) for k, v in enumerate(variables)}
    lines = np.eye(len(loads))[:, :, None, None] * np.array([sweep, -sweep])
    points = [np.where(own, own, (7 + k % 5) / 13) for k, own in enumerate(lines)]
    values = evaluate(
        as_written(graph, terms, loads), dict(zip(loads.values(), points, strict=True))
    )
    worst = 1.0
    with np.errstate(all="ignore"):
        # A root is a loss at one point. The least over three neighbours passes it by.
        losses = abs(values).sum(axis=0) / np.maximum(
            abs(values.sum(axis=0)), 1e-17 * abs(values).max(axis=0)
        )
        for line in losses.reshape(-1, len(sweep)):
            line = np.minimum(np.minimum(line[:-2], line[2:]), line[1:-1])
            if len(found := line[np.isfinite(line)]):
                ordinary = np.nan_to_num(line[abs(np.log10(sweep[1:-1])) < 1])
                worst = max(worst, ordinary.max(), found.max() / max(found[0], found[-1]))
    return float(worst)


def _over_roots(coefficients: Coefficients, variable: sp.Expr) -> sp.Expr | None:
    """The product over the roots. Well inside them, little cancels in Horner's rule."""
    unit = _unit(coefficients)  # mpmath's tolerances are absolute.
    numbers = [sp.Rational(c * unit**k) for k, c in enumerate(coefficients)]
    u = Held(variable / sp.Rational(unit))
    (zeros,), poly = sp.Poly(numbers[::-1], sp.Dummy()).terms_gcd()
    factors, nearness = [poly.LC(), u**zeros], 0.0
    for part, count in poly.sqf_list()[1]:
        if part.degree() > _MOST_ROOTS:
            return None
        own = tuple(Fraction(c.p, c.q) for c in reversed(part.all_coeffs()))
        # Off the real axis, so that a real guess can still reach a complex root.
        guesses = [root * (1 + 1e-3j) for root in _rough_roots(own)]
        with mpmath.workdps(30):
            exact = [mpmath.fraction(*c.as_integer_ratio()) for c in reversed(own)]
            try:
                roots = mpmath.polyroots(exact, 400, extraprec=400, roots_init=guesses)
            except mpmath.libmp.NoConvergence:
                return None
            for root in roots:
                shifted, nearness = u - sp.Float(float(root.real)), nearness + count / abs(root)
                if abs(root.imag) <= 1e-25 * abs(root):
                    factors.append(shifted**count)
                elif root.imag > 0:
                    factors.append((shifted**2 + sp.Float(float(root.imag**2))) ** count)
    return Pick(u**2 - float(nearness**-2), sp.Mul(*factors), Polynomial(u, *numbers))


def _factored(terms: Mapping[Monomial, sp.Expr]) -> sp.Expr | None:
    """A polynomial in several variables, as a product of repeated or separate parts."""
    atoms = list(sp.ordered({atom for monomial in terms for atom, _ in monomial}))
    if (
        len(terms) > _MOST_TERMS
        or len(atoms) > _MOST_VARIABLES
        or not all(n.is_Number for n in terms.values())
    ):
        return None
    lowest = [min(dict(monomial).get(atom, 0) for monomial in terms) for atom in atoms]
    shifted = {
        tuple(dict(m).get(a, 0) - low for a, low in zip(atoms, lowest, strict=True)): sp.Rational(n)
        for m, n in terms.items()
    }
    if max(map(sum, shifted)) > _MOST_DEGREE:
        return None
    rest = sp.Poly.from_dict(shifted, [sp.Dummy() for _ in atoms], domain=sp.QQ)
    parts = []
    for variable in rest.gens if len(atoms) > 1 else ():  # What does not depend on it.
        content = sp.Poly(sp.Poly(rest.as_expr(), variable).content(), *rest.gens, domain=sp.QQ)
        if not content.is_ground:
            parts.append((content, 1))
            rest = rest.exquo(content)
    number, repeated = rest.sqf_list()
    parts += repeated
    if sum(count for _, count in parts) < 2 and not any(lowest):
        return None
    return sp.Mul(
        number,
        *(atom**low for atom, low in zip(atoms, lowest, strict=True)),
        *(
            sp.Add(*(_term(frozenset(zip(atoms, m, strict=True)), n) for m, n in p.terms()))
            ** count
            for p, count in parts
        ),
    )
