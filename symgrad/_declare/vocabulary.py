"""Rewrite an expression in the functions that we compile, or refuse it."""

import math
from collections.abc import Callable, Container, Iterator, Sequence

import sympy as sp
from sympy.codegen import cfunctions
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from .._errors import InputError
from . import dag
from .functions import (
    CONDITIONS,
    ENTIRE,
    JUMPS,
    KINKS,
    MAX_ORDER,
    ORDERED,
    PARTLY_REAL,
    SMOOTH,
    WHOLE,
)
from .matrices import Product, Row, Solution, row_formula, scalar_of
from .special import SPECIAL, over_argument
from .tabulated import OfData

_CORE = (sp.Add, sp.Mul, sp.Pow, ExprCondPair, *SMOOTH, *KINKS, *JUMPS, *CONDITIONS)
_CORE += (sp.sinc, cfunctions.hypot, Product, Solution, Row, *SPECIAL)
_MAY_BE_ROUGH = (sp.Pow, sp.Function, sp.Max, sp.Min, Solution)
_IMPULSE = (
    "DiracDelta is not supported. In a field it is a jump in the state: declare that, as in "
    "jumps={'t > 2': {'x': 'x + 1'}}."
)
_MAX_TERMS = 10_000
_LONGEST_FALLING = 12


def normalise(expr: sp.Basic, depth: int = 0) -> sp.Basic:
    """`expr` in real arithmetic and the functions of `functions.py` alone."""
    return normaliser(depth)(expr)


def normaliser(depth: int = 0) -> Callable[[sp.Basic], sp.Basic]:
    """`normalise`, for expressions that may share parts."""

    def visit(node: sp.Basic, below: list[tuple[sp.Basic, bool]]) -> tuple[sp.Basic, bool]:
        if not node.is_Atom and (entry := scalar_of(node)) is not None:
            entry = normalise(entry, depth)
            return entry, not dag.variables([entry])
        if dag.is_variable(node):
            if node.is_Symbol and node.is_commutative and node.is_extended_real is False:
                raise InputError(f"The symbol {node} is declared not to be real; make it real.")
            return node, False
        args = [arg for arg, _ in below]
        constant = all(fixed for _, fixed in below)
        if isinstance(node, BooleanAtom):
            return node, False
        if not node.args:
            return _checked_constant(node), True
        if (
            node.is_Pow
            and isinstance(args[0], sp.Abs)
            and args[1].is_Number
            and (args[1] % 2).is_zero
        ):
            return _real(args[0].args[0]) ** args[1], constant  # Smooth, although Abs has a kink.
        if isinstance(node, sp.Abs) and _is_fractional(args[0]) and args[0].exp.is_Number:
            base, exponent = args[0].args  # The modulus is real where the root is not.
            return dag.apply(sp.Abs, [base]) ** exponent, constant
        if isinstance(node, OfData):
            return dag.rebuild(node, args), False
        if isinstance(node, sp.DiracDelta):
            raise InputError(_IMPULSE)
        if isinstance(node, sp.binomial) and args[1].is_Integer and not constant:
            return _falling_product(args[0], int(args[1])), False
        has_order = isinstance(node, ORDERED) and args[0].is_Integer and not constant
        if isinstance(node, _CORE) or (has_order and abs(args[0]) <= MAX_ORDER):
            node = dag.rebuild(node, args)
            if constant and isinstance(node, sp.Pow | sp.Function):
                _checked_constant(node)
            return node, constant
        if below and constant and isinstance(node, sp.Function):
            return _checked_constant(node).evalf(30), True
        result = _rewritten(node, args, depth)
        return result, not dag.variables([result]) and isinstance(result, sp.Expr)

    fold = dag.Fold(visit, _operands)
    return lambda expr: fold([expr])[0][0]


def elementary(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    """`exprs` where they are real, with formulas for the functions that kernels take whole."""

    def visit(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if isinstance(node, sp.re | sp.im):
            return args[0] if isinstance(node, sp.re) else sp.S.Zero
        if isinstance(node, Row):
            return row_formula(*args)
        if isinstance(node, OfData):  # To a closed form, it is any function of that name.
            return sp.Function(node.func.__name__)(*args)
        if not isinstance(node, WHOLE):
            return dag.rebuild(node, args)
        x = sp.Dummy(real=True)
        if isinstance(node, cfunctions.hypot):
            return sp.sqrt(args[0] ** 2 + args[1] ** 2)
        if isinstance(node, sp.sinc):
            formula = over_argument(sp.sin, x)
        else:
            formula = sp.expand_func(node.func(args[0], x))
        return dag.substitute([formula], {x: args[-1]})[0]

    return dag.fold(exprs, visit)


def _falling_product(n: sp.Expr, k: int) -> sp.Expr:
    """binomial(n, k) as a polynomial. A large k! is shared out, or the rest would overflow."""
    if k <= _LONGEST_FALLING:
        return sp.Mul(*(n - j for j in range(k))) / math.factorial(k) if k >= 0 else sp.S.Zero
    return sp.Mul(*((n - j) / (j + 1) for j in range(k)))


def _is_fractional(expr: sp.Basic) -> bool:
    if not expr.is_Pow or (expr.base.is_Number and expr.base > 0) or isinstance(expr.base, sp.Abs):
        return False
    return not (expr.exp.is_Number and (expr.exp % 1).is_zero)


def _may_be_complex(expr: sp.Basic) -> bool:
    parts = dag.walk([expr])
    return any((_is_fractional(e) or isinstance(e, PARTLY_REAL)) and not e.is_number for e in parts)


def _real(expr: sp.Expr) -> sp.Expr:
    """`expr` where it is real, and NaN elsewhere. Left bare, sqrt(x) would be squared to x."""
    return dag.apply(sp.re, [expr]) if _may_be_complex(expr) else expr


def _operands(expr: sp.Basic) -> Sequence[sp.Basic]:
    known = isinstance(expr, (*_CORE, sp.Function, BooleanFunction, sp.UnevaluatedExpr))
    return (
        dag.children(expr)
        if known and not isinstance(expr, sp.hyper | sp.meijerg | sp.Contains)
        else ()
    )


def _checked_constant(expr: sp.Basic) -> sp.Basic:
    if expr.is_Float or expr.is_Rational:
        return expr
    if expr in (sp.oo, -sp.oo):  # Legitimate as a bound or in a branch.
        return expr
    value = expr.evalf(30) if isinstance(expr, sp.Expr) else expr
    if not (value.is_Float or value.is_Rational or expr is sp.nan):
        raise InputError(
            f"{dag.brief(expr)} is not a real number. symgrad works in real arithmetic: write "
            "real and imaginary parts as separate expressions, and odd roots with real_root."
        )
    return expr


def _rewritten(expr: sp.Basic, args: list[sp.Basic], depth: int) -> sp.Basic:
    if isinstance(expr, sp.UnevaluatedExpr):
        return args[0]
    if isinstance(expr, sp.re | sp.conjugate):
        return _real(args[0])
    if isinstance(expr, sp.im):
        return dag.apply(sp.im, args) if _may_be_complex(args[0]) else sp.S.Zero
    if isinstance(expr, sp.Contains) and isinstance(expr.args[1], sp.Interval | sp.Union):
        return normalise(expr.args[1].as_relational(expr.args[0]), depth + 1)
    if isinstance(expr, BooleanFunction):
        return normalise(expr.func(*args).to_nnf(simplify=False), depth + 1)
    if depth < 4:
        # Stand-ins keep SymPy's rewriting from walking the arguments.
        stand_ins = [arg if arg.is_Number else sp.Dummy(real=True) for arg in args]
        back = {new: _real(a) for new, a in zip(stand_ins, args, strict=True) if new is not a}
        plain = expr.func(*stand_ins) if args else expr
        for candidate in _candidates(plain):
            if candidate != plain:
                try:
                    return dag.substitute([normalise(candidate, depth + 1)], back)[0]
                except InputError:
                    continue
    raise InputError(
        f"{dag.brief(expr)} is not supported: symgrad compiles the functions that its manual "
        "lists, and "
        f"piecewise definitions. Write {expr.func.__name__} in those, or approximate it."
    )


def _candidates(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Other ways to write `expr`, the likeliest first."""
    x = expr.args[0]
    if isinstance(expr, ORDERED) and x.is_Integer:
        raise InputError(f"{expr.func.__name__} takes orders up to {MAX_ORDER}; got {x}.")
    if isinstance(expr, sp.arg):
        yield sp.Piecewise((sp.pi, x < 0), (0, True))
    elif isinstance(expr, sp.Rem):
        yield sp.sign(x) * sp.Mod(abs(x), abs(expr.args[1]))
    elif isinstance(expr, cfunctions.Cbrt):
        yield sp.real_root(x, 3)
    elif isinstance(expr, sp.Sum | sp.Product):
        counts = [limit[-1] - limit[1] + 1 for limit in expr.limits]
        if all(count.is_Integer for count in counts) and abs(sp.prod(counts)) <= _MAX_TERMS:
            combine = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
            index, low, high = expr.limits[-1]
            inner = expr.func(x, *expr.limits[:-1]) if len(counts) > 1 else x
            if low.is_Integer and high >= low:
                yield combine(*(inner.subs(index, k) for k in range(low, high + 1)))
    elif isinstance(expr, sp.Derivative | sp.Subs):
        real = {symbol: sp.Dummy(real=True) for symbol in expr.free_symbols}
        yield expr.xreplace(real).doit().xreplace({new: old for old, new in real.items()})
    elif isinstance(expr, sp.Function) and not isinstance(expr, sp.DiracDelta):
        yield sp.expand_func(expr)
        for target in (
            sp.Piecewise,
            sp.floor,
            sp.erf,
            sp.log,
            sp.exp,
            sp.Pow,
            sp.sin,
            sp.gamma,
            sp.polygamma,
        ):
            try:
                yield expr.rewrite(target)
            except (TypeError, ValueError, NotImplementedError):
                continue


def rough_parts(exprs: Sequence[sp.Expr], moving: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The subexpressions that may jump, kink or have a pole as the variables `moving` change."""
    found: list[sp.Expr] = []
    changing = set(moving)

    def visit(expr: sp.Basic, below: list[bool]) -> bool:
        whole_power = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
        smooth = isinstance(expr, ENTIRE) or whole_power or (expr.is_Pow and not below[0])
        if any(below) and isinstance(expr, _MAY_BE_ROUGH) and not smooth:
            found.append(expr)
        return any(below) or (not below and expr in changing)

    dag.fold(exprs, visit)
    return found[::-1]


def degree(exprs: Sequence[sp.Expr], moving: Container[sp.Expr]) -> float:
    """The highest degree of `exprs` in the variables `moving`; infinite for no polynomial."""

    def visit(expr: sp.Basic, below: list[float]) -> float:
        if not any(below):
            return float(not below and expr in moving)
        if expr.is_Pow and expr.exp.is_Number and expr.exp > 0 and (expr.exp % 1).is_zero:
            return below[0] * float(expr.exp)
        linear = expr.is_Add or isinstance(expr, Product | Row)
        return max(below) if linear else sum(below) if expr.is_Mul else math.inf

    return max(dag.fold(exprs, visit))
