"""Poles in what a switch tests, and surfaces that wrap."""

from collections.abc import Callable

import sympy as sp

from ..._declare import dag
from ..translation.primitives import OnSide
from ..translation.scales import ROUNDING, multiple

# Each function with poles as a numerator and a denominator.
_QUOTIENTS = {
    sp.tan: (sp.sin, sp.cos),
    sp.cot: (sp.cos, sp.sin),
    sp.sec: (sp.Lambda(sp.Dummy(), 1), sp.cos),
    sp.csc: (sp.Lambda(sp.Dummy(), 1), sp.sin),
    sp.coth: (sp.Lambda(sp.Dummy(), 1), sp.tanh),
    sp.csch: (sp.Lambda(sp.Dummy(), 1), sp.sinh),
}


def with_pole_announced(expr: sp.Basic, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """`expr` with the sign of its denominator as a switch, if it has a pole.

    A test can change there without passing through zero. The denominator keeps to the side that
    the switch is on, so the value stays huge when a step goes past, and does not change sign.
    """
    if (reflected := _reflected(expr, changes_sign)) is not None:
        return reflected
    if expr.func in _QUOTIENTS:
        top, below = (part(*expr.args) for part in _QUOTIENTS[expr.func])
        power = sp.S.NegativeOne
    elif expr.is_Pow and expr.exp.is_Number and expr.exp < 0 and (expr.exp % 1).is_zero:
        top, below, power = sp.S.One, expr.base, expr.exp
    else:
        return None
    if not changes_sign(below):
        return None
    return top * OnSide(below, dag.apply(sp.sign, [below])) ** power


def _reflected(expr: sp.Basic, changes_sign: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """Γ or ψ by its reflection formula left of 1/2, where a sine has the poles."""
    is_digamma = isinstance(expr, sp.polygamma) and expr.args[0] == 0
    if not (is_digamma or isinstance(expr, sp.gamma)) or not changes_sign(u := expr.args[-1]):
        return None
    angle = sp.pi * sp.Min(u, sp.S.Half, evaluate=False)
    sine = OnSide(sp.sin(angle), dag.apply(sp.sign, [sp.sin(angle)]))
    if is_digamma:
        left = sp.polygamma(0, 1 - u) - sp.pi * sp.cos(angle) / sine
        right = sp.polygamma(0, u + 1) - 1 / u
    else:
        left, right = sp.pi * sp.exp(-sp.loggamma(1 - u)) / sine, sp.exp(sp.loggamma(u))
    return sp.Piecewise((left, u < sp.S.Half), (right, True))


def turns_of(surface: sp.Expr, moves: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """If `surface` is a multiple of a - floor(a), the a whose whole values are its wraps.

    That has the sign of the multiple, so it rises where the surface does between its wraps.
    """
    wrap = sp.Dummy()
    for part in reversed(list(dag.walk([surface]))):
        if not isinstance(part, sp.Mod | sp.floor) or not moves(part.args[0]):
            continue
        plain = surface.xreplace({part: wrap})
        factor = plain.diff(wrap)
        if factor == 0 or factor.has(wrap) or moves(factor):
            continue
        if isinstance(part, sp.Mod):
            turns, found = part.args[0] / part.args[1], plain.subs(wrap, 0) == 0
        else:
            turns, factor = part.args[0], -factor
            ratio = multiple(sp.expand(plain.subs(wrap, 0)), sp.expand(factor * turns))
            found = ratio is not None and abs(ratio - 1) < ROUNDING
        if found:
            return dag.apply(sp.sign, [factor]) * turns
    return None
