"""Jumps and kinks that no Abs or Piecewise announces, written so that one does."""

from collections.abc import Callable

import sympy as sp

from ..._declare import dag
from ..translation.primitives import Atan2, Pick


def announced(expr: sp.Basic, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """`expr` with its switch in the open, if it has one.

    Each branch goes on smoothly past the switch, as a step may carry it there.
    """
    if isinstance(expr, sp.Max | sp.Min) and len(expr.args) > 2:
        return dag.apply(expr.func, [expr.args[0], dag.apply(expr.func, expr.args[1:])])
    if expr.is_Pow and expr.exp.is_Number and not (expr.exp % 1).is_zero:
        return _root_of_squares(expr, changes_sign)
    if isinstance(expr, sp.atan2) and changes_sign(expr.args[0]):
        if expr.args[1].is_number and expr.args[1] > 0:
            return None
        angle = Atan2(*expr.args)
        above = Pick(-angle - sp.pi / 2, angle + 2 * sp.pi, angle)
        return _sides(expr.args[0], above, Pick(angle - sp.pi / 2, angle - 2 * sp.pi, angle))
    if isinstance(expr, sp.acot) and changes_sign(u := expr.args[0]):
        return _sides(u, Atan2(1, u), Atan2(-1, -u))
    if isinstance(expr, sp.asin | sp.acos | sp.atan):
        return _inverse(expr, changes_sign)
    return None


def _sides(test: sp.Expr, above: sp.Expr, below: sp.Expr) -> sp.Expr:
    return sp.Piecewise((above, sp.Ge(test, 0, evaluate=False)), (below, True), evaluate=False)


def _root_of_squares(expr: sp.Expr, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    factors = sp.Mul.make_args(expr.base)
    squares = [f for f in factors if f.is_Pow and f.exp.is_even and changes_sign(f.base)]
    if not squares:
        return None
    roots = (dag.apply(sp.Abs, [f.base]) ** (f.exp * expr.exp) for f in squares)
    return sp.Mul(sp.Mul(*(f for f in factors if f not in squares)) ** expr.exp, *roots)


def _inverse(expr: sp.Expr, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """The sawtooth atan(tan u), the triangle asin(sin u) and its kin, and atan(p/q)."""
    (inner,) = expr.args
    if isinstance(inner, sp.tan if isinstance(expr, sp.atan) else sp.sin | sp.cos):
        u = inner.args[0] + (sp.pi / 2 if isinstance(inner, sp.cos) else 0)
        turns = dag.apply(sp.floor, [u / sp.pi + sp.S.Half])
        if isinstance(expr, sp.atan):
            return u - sp.pi * turns
        wave = (1 - 2 * dag.apply(sp.Mod, [turns, sp.Integer(2)])) * (u - sp.pi * turns)
        return wave if isinstance(expr, sp.asin) else sp.pi / 2 - wave
    factors = sp.Mul.make_args(inner) if isinstance(expr, sp.atan) else ()
    below = [f for f in factors if f.is_Pow and f.exp.is_Integer and f.exp < 0]
    if not below or not changes_sign(q := 1 / sp.Mul(*below)):
        return None
    return _sides(q, Atan2(inner * q, q), Atan2(-inner * q, -q))
