"""Settle signs from the symbols' assumptions and the chart's domain, by interval arithmetic."""

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from mpmath import iv

from .._declare import dag

_ANY, _PLUS, _MINUS = iv.mpf(["-inf", "inf"]), iv.mpf([0, "inf"]), iv.mpf(["-inf", 0])
_EXACT = {sp.sin: iv.sin, sp.cos: iv.cos, sp.tan: iv.tan, sp.exp: iv.exp, sp.Abs: abs}
_ODD = (sp.sinh, sp.tanh, sp.asinh, sp.atanh, sp.asin, sp.atan, sp.erf, sp.sign, sp.coth, sp.csch)
_BOUNDED = {
    **dict.fromkeys((sp.acos, sp.acosh, sp.erfc, sp.sech, sp.Heaviside), _PLUS),
    sp.cosh: iv.mpf([1, "inf"]),
}
# The domain is open: sin θ is positive on (0, π) although the double nearest π lies inside.
_INSET = 1e-14


class Signs:
    """Answers that hold everywhere inside a domain."""

    def __init__(
        self,
        domain: Mapping[sp.Expr, tuple[sp.Expr, sp.Expr]],
        defined: Sequence[sp.Expr],
        originals: Mapping[sp.Expr, sp.Expr],
    ) -> None:
        """The expressions `defined` are real, so what they take roots of is not negative.

        A stand-in has the assumptions of its entry in `originals`.
        """
        self._originals = originals
        parts = dag.walk(defined, _outside_branches)
        self._radicands = {e.base for e in parts if e.is_Pow and e.exp.is_integer is False}
        self._ranges: dict[sp.Expr, Any] = {}
        self._intervals = dag.Fold(self._enclose)
        for coord, bounds in domain.items():
            low, high = dag.fold(bounds, self._enclose)
            low, high, own = float(low.a), float(high.b), self._enclose(coord, [])
            low *= 1 + (_INSET if low > 0 else -_INSET)
            high *= 1 - (_INSET if high > 0 else -_INSET)
            low, high = max(low, float(own.a)), min(high, float(own.b))
            self._ranges[coord] = iv.mpf([low, high]) if low <= high else own

    def of(self, expr: sp.Expr) -> int:
        """1 if `expr` is never negative, -1 if it is never positive, and 0 if that is open."""
        if expr in self._radicands:
            return 1
        if expr.is_Add and -expr in self._radicands:
            return -1
        (interval,) = self._intervals([expr])
        return 1 if interval.a >= 0 else -1 if interval.b <= 0 else 0

    def absolute(self, expr: sp.Expr) -> sp.Expr:
        """|expr|."""
        sign = self.of(expr)
        return sign * expr if sign else dag.apply(sp.Abs, [expr])

    def resolve(self, expr: sp.Expr) -> sp.Expr:
        """`expr` without the Abs, sign and Heaviside whose argument has one sign."""

        def visit(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
            if isinstance(node, sp.Abs | sp.sign | sp.Heaviside) and (sign := self.of(args[0])):
                return sign * args[0] if isinstance(node, sp.Abs) else node.func(sign)
            return dag.rebuild(node, args)

        return dag.fold([expr], visit)[0]

    def root(self, expr: sp.Expr) -> sp.Expr:
        """The square root of a product that is known not to be negative."""
        outside, inside = [], []
        for factor in sp.Mul.make_args(expr):
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            sign = self.of(base)
            if isinstance(factor, sp.exp):
                outside.append(sp.exp(factor.args[0] / 2))
            elif sign == 1 or (sign and power.is_Integer):
                outside.append((sign * base) ** (power / 2))
                inside += [sp.S.NegativeOne] if sign < 0 and power % 2 else []
            elif power.is_Integer and power % 2 == 0:
                half = power // 2
                outside.append(base**half if half % 2 == 0 else self.absolute(base) ** half)
            else:
                inside.append(factor)
        rest = sp.Mul(*inside)
        # A lone odd power has a base that cannot be negative.
        if rest.is_Pow and rest.exp.is_Integer:
            return sp.Mul(*outside, rest.base ** (rest.exp / 2))
        if not dag.exceeds(rest, 16):  # 1 - v², rather than -(v - 1)(v + 1).
            rest = min(rest, sp.expand_mul(rest, deep=False), key=dag.tree_size)
        return sp.Mul(*outside, sp.sqrt(rest))

    def _enclose(self, expr: sp.Basic, args: list[Any]) -> Any:
        if dag.is_variable(expr):
            own = self._originals.get(expr, expr)
            known = _PLUS if own.is_nonnegative else _MINUS if own.is_nonpositive else _ANY
            return self._ranges.get(expr, known)
        if not args and isinstance(expr, sp.Expr) and expr.is_extended_real:
            return iv.mpf(float(expr))
        if expr.is_Add or expr.is_Mul:
            return functools.reduce(operator.add if expr.is_Add else operator.mul, args)
        if expr.is_Pow:
            return _power(args[0], expr.exp, args[1])
        if expr.func in _EXACT and (abs(args[0]).b < 1e6 or expr.func is sp.Abs):
            return _EXACT[expr.func](args[0])
        if expr.func is sp.log and args[0].a >= 0:
            return iv.log(args[0])
        if expr.func in _ODD:
            size = 1 if expr.func in (sp.tanh, sp.erf, sp.sign) else "inf"
            return iv.mpf([0 if args[0].a >= 0 else f"-{size}", 0 if args[0].b <= 0 else size])
        if expr.func in (sp.sin, sp.cos):
            return iv.mpf([-1, 1])
        return _PLUS if expr.func is sp.exp else _BOUNDED.get(expr.func, _ANY)


def _outside_branches(expr: sp.Basic) -> Sequence[sp.Basic]:
    stepped = expr.is_Mul and any(isinstance(factor, sp.Heaviside) for factor in expr.args)
    return () if stepped or isinstance(expr, sp.Piecewise) else dag.children(expr)


def _power(base: Any, exponent: sp.Expr, enclosed: Any) -> Any:
    if exponent.is_Integer and abs(exponent) < 1000:
        result = base ** abs(int(exponent))
        if exponent > 0 or result.a > 0 or result.b < 0:
            return result if exponent > 0 else 1 / result
        return _PLUS if result.a >= 0 else _MINUS if result.b <= 0 else _ANY
    if base.a > 0 and base.b < 1e300 and abs(enclosed).b < 1000:
        return base**enclosed
    # A fractional power is real only where its base is not negative.
    return _PLUS if base.a >= 0 or exponent.is_integer is False else _ANY
