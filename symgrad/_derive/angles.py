"""Bring half and multiple angles, circular or hyperbolic, to one angle."""

import functools
import math
from collections.abc import Iterator

import sympy as sp
from sympy.simplify.fu import TR8

from .._declare import dag

WAVES = {sp.sin: (sp.sin, sp.cos), sp.cos: (sp.sin, sp.cos)}
WAVES |= {sp.sinh: (sp.sinh, sp.cosh), sp.cosh: (sp.sinh, sp.cosh)}
_MOST_MULTIPLE, _MOST_NODES = 8, 50

Pair = tuple[sp.Expr, sp.Expr]


def pairs(expr: sp.Expr) -> list[Pair]:
    """The sine and cosine of each angle in `expr`."""
    found = (e for e in dag.walk([expr]) if e.func in WAVES)
    made = (tuple(f(*e.args, evaluate=False) for f in WAVES[e.func]) for e in found)
    return list(sp.ordered(set(made)))


def is_half(angle: sp.Expr) -> bool:
    """Whether twice the angle is simpler."""
    terms = [term.as_coeff_Mul()[0] for term in sp.Add.make_args(angle) if not term.is_number]
    return bool(terms) and all(number.is_Rational and number.q % 2 == 0 for number in terms)


def in_common_angles(expr: sp.Expr) -> sp.Expr | None:
    """`expr` with each family of multiples in their greatest common angle, if it has any."""
    families: dict[tuple[object, sp.Expr], dict[sp.Expr, sp.Rational]] = {}
    for wave in (e for e in dag.walk([expr]) if e.func in WAVES):
        number, angle = wave.args[0].primitive()
        families.setdefault((WAVES[wave.func], angle), {})[wave] = number
    opened, x = {}, sp.Dummy(real=True)
    for (_, angle), waves in families.items():
        numbers = set(waves.values())
        top = functools.reduce(math.gcd, (n.p for n in numbers))
        unit = sp.Rational(top, functools.reduce(math.lcm, (n.q for n in numbers)))
        if len(numbers) > 1 and max(numbers) / unit <= _MOST_MULTIPLE:
            for wave, number in waves.items():
                opened[wave] = sp.expand_trig(wave.func(number / unit * x)).subs(x, unit * angle)
    return expr.xreplace(opened) if opened else None


def without_products(expr: sp.Expr) -> sp.Expr | None:
    """A short sum with each product of circular waves turned into sums and differences."""
    angles = {e.args for e in dag.walk([expr]) if e.func in (sp.sin, sp.cos)}
    if len(angles) < 2 or dag.exceeds(expr, _MOST_NODES):
        return None
    return sp.expand_mul(TR8(sp.expand_mul(expr)))


def doubled(expr: sp.Expr, pair: Pair) -> Iterator[sp.Expr]:
    """Ways to write `expr`, a quotient of polynomials in `pair`, in twice their angle."""
    s, c = sp.Dummy(), sp.Dummy()
    sine, cosine = (wave.func(*wave.args) for wave in pair)
    top, bottom = sp.fraction(sp.together(expr.xreplace({sine: s, cosine: c})))
    if not (top.is_polynomial(s, c) and bottom.is_polynomial(s, c)):
        return
    angle = sp.expand_mul(2 * sine.args[0]) if sine.func in WAVES else 2 * pair[0].args[0]
    whole_sine, whole_cosine = (wave.func(angle) for wave in pair)
    sign = 1 if pair[0].func is sp.sin else -1
    squares = sign * (1 - whole_cosine) / 2, (1 + whole_cosine) / 2

    def even(poly: sp.Expr) -> sp.Expr | None:
        terms = []
        for (i, j), coefficient in sp.Poly(poly, s, c).terms():
            if (i + j) % 2:
                return None
            both = min(i, j)
            rest = squares[0] ** ((i - both) // 2) * squares[1] ** ((j - both) // 2)
            terms.append(coefficient * (whole_sine / 2) ** both * rest)
        return sp.Add(*terms)

    for factor in (1, s, c):
        above, below = even(top * factor), even(bottom * factor)
        if above is not None and below is not None:
            yield above / below
