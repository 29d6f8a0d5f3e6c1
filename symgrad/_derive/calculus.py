"""Derivatives of real expressions that keep shared subexpressions shared."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from .._declare import dag
from .._declare.functions import slope_of

_STAND_INS = sp.symbols("a b c", cls=sp.Dummy)


class Derivation:
    """The derivative along one direction. `seeds` gives it for variables; the others are fixed.

    Unlike `diff` it takes every symbol for real, and gives the almost-everywhere derivative.
    """

    def __init__(self, seeds: Mapping[sp.Expr, sp.Expr]) -> None:
        self.seeds = seeds
        self._slopes = dag.Fold(self._visit)

    def __call__(self, exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The derivative of each of `exprs`."""
        return self._slopes(exprs)

    def _visit(self, expr: sp.Basic, slopes: list[sp.Expr]) -> sp.Expr:
        if dag.is_variable(expr):
            return self.seeds[expr] if expr in self.seeds else self._of_function(expr)
        if isinstance(expr, ExprCondPair):
            return slopes[0]
        moving = [k for k, slope in enumerate(slopes) if slope is not sp.S.Zero]
        if not moving or not isinstance(expr, sp.Expr):
            return sp.S.Zero
        if isinstance(expr, sp.Piecewise):
            pieces = [(slope, pair.cond) for slope, pair in zip(slopes, expr.args, strict=True)]
            return sp.Piecewise(*pieces, evaluate=False)
        return sp.Add(*(_partial(expr, k) * slopes[k] for k in moving))

    def _of_function(self, expr: sp.Expr) -> sp.Expr:
        """By the chain rule, for an undefined function; zero for any other variable."""
        moving = [v for v in dict.fromkeys(dag.arguments(expr)) if v in self.seeds]
        # q(t) must not also be seen as a function of t.
        hidden = {v: sp.Dummy() for v in moving if not v.is_Symbol}
        plain, back = expr.xreplace(hidden), {new: old for old, new in hidden.items()}
        return sp.Add(
            *(plain.diff(hidden.get(v, v)).xreplace(back) * self.seeds[v] for v in moving)
        )


def _partial(expr: sp.Expr, k: int) -> sp.Expr:
    args = expr.args
    others = args[:k] + args[k + 1 :]
    if expr.is_Add:
        return sp.S.One
    if expr.is_Mul:
        return sp.Mul(*others)
    if expr.is_Pow:
        return expr * sp.log(args[0]) if k else args[1] * args[0] ** (args[1] - 1)
    if isinstance(expr, sp.Abs):
        return dag.apply(sp.sign, args)
    if isinstance(expr, sp.sign | sp.Heaviside | sp.floor | sp.ceiling):
        return sp.S.Zero
    if isinstance(expr, sp.Mod):
        return -dag.apply(sp.floor, [args[0] / args[1]]) if k else sp.S.One
    if isinstance(expr, sp.Max | sp.Min):
        lead = args[k] - (dag.apply(expr.func, others) if len(others) > 1 else others[0])
        return sp.Heaviside(lead if isinstance(expr, sp.Max) else -lead)
    own = [arg if arg.is_Integer and j != k else _STAND_INS[j] for j, arg in enumerate(args)]
    return dag.substitute([slope_of(expr.func, own, k)], dict(zip(_STAND_INS, args, strict=False)))[
        0
    ]
