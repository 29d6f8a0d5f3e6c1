"""The names that a string may use, with guards against arithmetic that would never finish."""

import functools
import sys
from collections.abc import Callable, Sequence

import sympy as sp
from sympy.codegen import cfunctions

from . import dag
from .functions import JUMPS, KINKS, MAX_ORDER, ORDERED, SMOOTH
from .special import SPECIAL

MAX_DIGITS = 1000
_MAX_BITS = 3.4 * MAX_DIGITS
_MAX_EXPONENT = 10_000
_LARGEST = sp.Float(10) ** MAX_DIGITS

CONSTANTS = {
    "pi": sp.pi,
    "π": sp.pi,
    "E": sp.E,
    "oo": sp.oo,
    "True": sp.true,
    "False": sp.false,
    "EulerGamma": sp.EulerGamma,
    "GoldenRatio": sp.GoldenRatio,
    "Catalan": sp.Catalan,
}


def bounded(expr: sp.Basic) -> sp.Basic:
    """`expr`, unless it is a constant that later steps could not afford to evaluate."""
    if not isinstance(expr, sp.Expr):
        return expr
    if expr is sp.nan or expr is sp.zoo:
        raise ValueError("the value is undefined")
    if _bits(expr) > _MAX_BITS:
        raise ValueError(f"a number has more than {MAX_DIGITS} digits")
    if expr.is_number and expr not in (sp.oo, -sp.oo):
        value = expr.evalf(20)
        if not value.is_Number:
            raise ValueError(f"{dag.brief(expr)} is not a real number")
        if value and not 1 / _LARGEST < abs(value) < _LARGEST:
            raise ValueError(f"a number lies beyond 1e±{MAX_DIGITS}")
    return expr


def _bits(expr: sp.Expr) -> int:
    """The length of the longest exact number among the factors or terms of `expr`."""
    parts = (part for arg in (expr, *expr.args) for part in (arg, *arg.args) if part.is_Rational)
    return int(max((max(abs(part.p), part.q).bit_length() for part in parts), default=0))


def _has_large_number(expr: sp.Expr) -> bool:
    numbers = (e for e in dag.walk([expr]) if e.is_Rational)
    return any(abs(number.p) > _MAX_EXPONENT * number.q for number in numbers)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """`base**exponent`. SymPy works out exact powers of numbers, however long that takes."""
    if base is sp.E or isinstance(base, sp.exp):
        return call("exp", [exponent * (1 if base is sp.E else base.args[0])])
    numeric = any(factor.is_number and factor != -1 for factor in sp.Mul.make_args(base))
    if numeric and exponent.is_number and abs(exponent.evalf(20)) > _MAX_EXPONENT:
        raise ValueError(f"a number is raised to a power beyond {_MAX_EXPONENT}")
    if numeric and exponent.is_Rational and _bits(base) * abs(exponent) > 10 * _MAX_BITS:
        raise ValueError(f"a number has more than {MAX_DIGITS} digits")
    if numeric and exponent.is_Rational and exponent.q > 100:
        base = sp.Mul(*(f.evalf(30) if f.is_number else f for f in sp.Mul.make_args(base)))
    return sp.Mul(*map(_unexpandable, sp.Mul.make_args(base**exponent)))


def _unexpandable(factor: sp.Expr) -> sp.Expr:
    """To learn whether tanh(x**999) is finite, SymPy would multiply out (re x + i im x)**999."""
    high = factor.is_Pow and factor.exp.is_Integer and abs(factor.exp) > 100
    return factor.base ** sp.Float(factor.exp) if high and not factor.is_number else factor


def _real_root(x: sp.Expr, n: sp.Expr) -> sp.Expr:
    if not n.is_Integer or n == 0:
        raise ValueError("the order of real_root must be a whole number other than 0")
    if n % 2 == 0:
        return power(x, 1 / n)
    return dag.apply(sp.sign, [x]) * power(dag.apply(sp.Abs, [x]), 1 / n)


def _by_name(*functions: Callable[..., sp.Basic]) -> dict[str, Callable[..., sp.Basic]]:
    return {function.__name__: function for function in functions}


# These take numbers that SymPy would count up to, or expand to that order.
_COUNTING = _by_name(sp.factorial, sp.gamma, sp.binomial, sp.SingularityFunction, *ORDERED)
_COUNTING |= _by_name(sp.loggamma, sp.polygamma, sp.digamma, sp.trigamma, sp.beta, sp.expint)
_COUNTING |= _by_name(sp.lowergamma, sp.uppergamma)
LOGIC = _by_name(sp.And, sp.Or, sp.Not, sp.Xor)
FUNCTIONS: dict[str, Callable[..., sp.Basic]] = {
    **_by_name(*SMOOTH, *KINKS, *JUMPS, sp.sinc, sp.frac, sp.re, sp.im, sp.conjugate, sp.arg),
    **_by_name(sp.KroneckerDelta, sp.E1, *SPECIAL),
    **_by_name(cfunctions.hypot, cfunctions.log2, cfunctions.log10),
    **{f"arc{f.__name__[1:]}": f for f in SMOOTH if f.__name__.startswith("a")},
    **{"Eq": sp.Eq, "Ne": sp.Ne, "Lt": sp.Lt, "Le": sp.Le, "Gt": sp.Gt, "Ge": sp.Ge},
    **{"abs": sp.Abs, "max": sp.Max, "min": sp.Min, "ceil": sp.ceiling, "ln": sp.log},
    **_COUNTING,
    **LOGIC,
    "sqrt": lambda x: power(x, sp.S.Half),
    "cbrt": lambda x: power(x, sp.Rational(1, 3)),
    "root": lambda x, n: power(x, 1 / n),
    "real_root": _real_root,
    "pow": power,
    "Pow": power,
    "exp2": functools.partial(power, sp.Integer(2)),
    "Rational": lambda p, q=1: p / q,
}


def call(name: str, args: Sequence[sp.Basic]) -> sp.Basic:
    """Apply the function `name`. Raises ValueError or TypeError for unfit arguments."""
    if name in _COUNTING and any(arg.is_number and abs(arg) > MAX_ORDER for arg in args):
        raise ValueError(f"{name} takes numbers up to {MAX_ORDER}; make a larger one a parameter")
    constants = (arg for arg in args if isinstance(arg, sp.Expr) and arg.is_number)
    if any(sys.float_info.max < abs(arg.evalf()) < sp.oo for arg in constants):
        raise ValueError("an argument lies beyond the range of a double")
    if name in ("log1p", "expm1"):  # SymPy would add the 1 at the argument's own precision.
        args = [sp.Rational(arg) if arg.is_Float else arg for arg in args]
    if name == "exp" and any(a.has(sp.log) and _has_large_number(a) for a in args):
        return sp.exp(*(arg.evalf(30) for arg in args))  # exp(k*log(9)) would become 9**k.
    return dag.apply(FUNCTIONS[name], args)
