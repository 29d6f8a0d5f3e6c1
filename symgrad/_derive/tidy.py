"""Simplification whose cost is bounded.

Each step has a limit on size, so the outcome does not depend on the machine's speed. A sum is
replaced only by something shorter.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from .._declare import dag
from . import angles
from .expansion import SQUARES, Expansion, TooLargeError, arithmetic, as_power

_MAX_TREE = 1200
_MAX_DOUBLED = 120

_QUOTIENTS = {
    sp.tan: (sp.sin, sp.cos),
    sp.cot: (sp.cos, sp.sin),
    sp.tanh: (sp.sinh, sp.cosh),
    sp.coth: (sp.cosh, sp.sinh),
}
_RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh}

# A third factor, which keeps SymPy from multiplying a number into a sum.
_HOLD = sp.Dummy()


def exact_decimals(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Replace short decimals by fractions, so that terms which should cancel do."""

    def visit(expr: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if expr.is_Float and 1e-6 <= abs(expr) < 1e6 and float(f"{float(expr):.6g}") == float(expr):
            return sp.Rational(repr(float(expr)))
        return dag.rebuild(expr, args)

    return dag.fold(exprs, visit)


def factored(expr: sp.Expr) -> sp.Expr:
    """`expr` as a short product of powers, with every square that can be seen made visible."""
    factors = sp.Mul.make_args(sp.Mul(*map(_factor, sp.Mul.make_args(expr))))
    number, rest = sp.Mul(
        *(f for factor in factors for f in _primitive(factor)), _HOLD
    ).as_coeff_Mul()
    rest = _merge_signs(rest / _HOLD)
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and number != 1 else number * rest


def tidy(expr: sp.Expr) -> sp.Expr:
    """`expr` as a person might write it."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(factored(expr)):
        base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
        powers[base] = powers.get(base, 0) + power
    return _merge_quotients(sp.Mul(*(base**power for base, power in powers.items())))


def in_whole_angles(expr: sp.Expr) -> sp.Expr:
    """`expr` with twice each half angle, in every part where that leaves none of it."""

    def halves(part: sp.Expr) -> list[angles.Pair]:
        return [pair for pair in angles.pairs(_plain(part)) if angles.is_half(pair[0].args[0])]

    def visit(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        node = dag.rebuild(node, args)
        if not (node.is_Mul or node.is_Add) or dag.exceeds(node, _MAX_DOUBLED):
            return node
        for pair in halves(node):
            ways = [factored(way) for way in angles.doubled(factored(_plain(node)), pair)]
            node = min(
                [node, *ways], key=lambda way: _cost(way) * (1.3 if pair in halves(way) else 1)
            )
        return node

    return dag.fold([expr], visit)[0] if not dag.exceeds(expr, _MAX_TREE) and halves(expr) else expr


def _primitive(factor: sp.Expr) -> list[sp.Expr]:
    """A power of a sum, as a number and the sum without its common factor."""
    base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
    if not (base.is_Add and power.is_Rational):
        return [factor]
    number, base = base.primitive()
    if power.is_Integer and all(term.as_coeff_Mul()[0] < 0 for term in base.args):
        number, base = -number, -base
    return [number**power, base**power]


def _factor(expr: sp.Expr) -> sp.Expr:
    if expr.is_Pow and expr.base.is_Add:
        base = _sum(expr.base)
        return base**expr.exp if expr.exp.is_Integer or not base.is_Mul else expr
    return _sum(expr) if expr.is_Add else expr


@functools.lru_cache(maxsize=512)
def _sum(expr: sp.Expr) -> sp.Expr:
    if dag.exceeds(expr, _MAX_TREE):
        return expr
    candidates = [expr]
    for variant in _variants(expr):
        try:
            candidates += _normal_forms(variant)
        except TooLargeError:
            break
    best = min(candidates, key=_cost)
    if (linear := angles.without_products(best)) is not None and _cost(linear) < 0.7 * _cost(best):
        return linear
    return best


def _plain(expr: sp.Expr) -> sp.Expr:
    """In sines and cosines."""

    def plain(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if node.func in _QUOTIENTS:
            top, bottom = _QUOTIENTS[node.func]
            return top(*args) / bottom(*args)
        if node.func in _RECIPROCALS:
            return 1 / _RECIPROCALS[node.func](*args)
        return _merge_signs(dag.rebuild(node, args))

    return dag.fold([expr], plain)[0]


def _variants(expr: sp.Expr) -> Iterator[sp.Expr]:
    yield (expr := _plain(expr))
    waves = [e for e in dict.fromkeys(dag.walk([expr])) if e.func in SQUARES]
    if len({wave.args for wave in waves}) > 1 and all(_is_short_angle(w.args[0]) for w in waves):
        opened = {wave: sp.expand_trig(wave) for wave in waves}
        if any(new != old for old, new in opened.items()):
            yield expr.xreplace(opened)
    if (
        any(angles.is_half(wave.args[0]) or not _is_short_angle(wave.args[0]) for wave in waves)
        and (common := angles.in_common_angles(expr)) is not None
    ):
        yield common


def _is_short_angle(angle: sp.Expr) -> bool:
    terms = sp.Add.make_args(angle)
    return len(terms) <= 3 and all(abs(term.as_coeff_Mul()[0]) <= 4 for term in terms)


def _cost(expr: sp.Expr) -> float:
    """Length, with a lean towards products: they cancel, and come out of square roots."""
    rest = sp.Mul(*(_primitive(factor)[-1] for factor in sp.Mul.make_args(expr)))
    size = dag.tree_size(_merge_quotients(rest.as_coeff_Mul()[1]))
    return 1.25 * size if rest.is_Add else size


def _normal_forms(expr: sp.Expr) -> list[sp.Expr]:
    top, bottom = _over_one_denominator(expr)
    forms = Expansion(top).forms()
    if forms and any(e.is_Pow and not e.exp.is_Integer for e in dag.walk([top])):
        # Products of roots have now turned into sums that are still to be multiplied out.
        forms += Expansion(forms[0]).forms()
    return [_merge_signs(form / factored(bottom)) for form in forms]


def _over_one_denominator(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A numerator and the least common denominator, with nothing multiplied out."""

    def visit(node: sp.Basic, parts: list[Any]) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
        below: dict[sp.Expr, sp.Expr] = {}
        if not parts:
            base, power = as_power(node)
            return (sp.S.One, {base: -power}) if power < 0 else (node, {})
        if node.is_Pow:
            return parts[0][0] ** node.exp, {b: p * node.exp for b, p in parts[0][1].items()}
        for _, part in parts:
            for base, power in part.items():
                known = below.get(base, 0)
                below[base] = max(known, power) if node.is_Add else known + power
        if node.is_Mul:
            return sp.Mul(*(top for top, _ in parts)), below
        terms = (
            sp.Mul(top, *(b ** (p - own.get(b, 0)) for b, p in below.items())) for top, own in parts
        )
        return sp.Add(*terms), below

    ((top, below),) = dag.fold([expr], visit, arithmetic)
    return top, sp.Mul(*(base**power for base, power in below.items()))


def _merge_signs(expr: sp.Basic) -> sp.Basic:
    """|x|² is x², and sign(x)² is 1 almost everywhere."""
    if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) > 1:
        if isinstance(expr.base, sp.sign):
            return expr.base ** (expr.exp % 2)
        if isinstance(expr.base, sp.Abs) and expr.exp % 2 == 0:
            return expr.base.args[0] ** expr.exp
    if expr.is_Mul:
        return dag.rebuild(expr, [_merge_signs(factor) for factor in expr.args])
    return expr


def _merge_quotients(expr: sp.Expr) -> sp.Expr:
    """cos(x)/sin(x) is cot(x), and so on."""
    if not expr.is_Mul:
        return expr
    powers = dict(f.args if f.is_Pow else (f, sp.S.One) for f in expr.args)
    for base, power in powers.items():
        for quotient, (top, bottom) in _QUOTIENTS.items():
            above = base.func is top and power.is_Integer and power > 0
            if above and powers.get(bottom(*base.args)) == -power:
                expr *= (quotient(*base.args) * bottom(*base.args) / base) ** power
    return expr
