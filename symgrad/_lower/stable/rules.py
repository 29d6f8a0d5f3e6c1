"""Stable forms: other ways to write an expression, for where its own would cancel or overflow.

A rule sees only the top of an expression, its skeleton, with a stand-in for whatever lies deeper.
So its cost is bounded, and the sites of a lattice share one rewrite and one check.
"""

import contextlib
import functools
from collections.abc import Callable, Container, Iterable, Iterator

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..._declare import dag
from ..._declare.functions import SMOOTH
from ..._declare.special import SPECIAL
from ..translation.primitives import Log2, Log10
from . import exponentials, polynomials, removable, tails
from .rewrite import Rewrite, is_no_worse

Rule = Callable[[sp.Expr], Iterable[Rewrite]]

_DEPTH = 10  # Of a skeleton.
_LONGEST_SUM = 8  # Of those in a function's argument, or that may have a removable singularity.
_RECIPROCALS = {sp.cosh: sp.sech, sp.sinh: sp.csch, sp.coth: sp.tanh, sp.csch: sp.sinh}
_RECIPROCALS |= {sp.tan: sp.cot, sp.cot: sp.tan, sp.sec: sp.cos, sp.csc: sp.sin}
_FUNCTIONS = frozenset({*SMOOTH, *SPECIAL, sp.sinc, sp.jn})


def rules_for(expr: sp.Expr) -> tuple[Rule, ...]:
    """Those that may apply, found by a cheap test. Where regions overlap, the later one counts."""
    if isinstance(expr, sp.log | log1p):
        return (exponentials.logarithm,) if _holds(expr, (sp.exp, sp.cosh, expm1, sp.Pow)) else ()
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return ()
    terms = [sp.Mul.make_args(term) for term in sp.Add.make_args(expr)]
    divisors = [[f for f in factors if removable.is_divisor(f)] for factors in terms]
    hints: dict[Rule, object]
    if expr.is_Add:
        hints = {
            polynomials.factored: polynomials.may_cancel(expr),
            exponentials.difference: (short := len(terms) <= _LONGEST_SUM)
            and exponentials.is_sum(expr),
            tails.erlang: short and any(_is_decaying_sum(factors) for factors in terms),
            tails.normal: any(f.func in tails.ERROR_FUNCTIONS for own in terms for f in own),
            removable.rewrites: short
            and sum(map(bool, divisors)) > 1
            and _holds(expr, sp.Function),
        }
    else:
        bases = [f.base for f in terms[0] if f.is_Pow and f.exp.is_Number and f.exp < 0]
        hints = {
            _in_own_base: any(isinstance(base, sp.log) and base.is_number for base in bases),
            _reciprocals: any(base.func in _RECIPROCALS for base in bases),
            tails.survival: _is_decaying_sum(terms[0]),
            exponentials.quotient: any(map(exponentials.is_sum, bases)),
            removable.rewrites: divisors[0]
            and expr.is_Mul
            and any(map(_is_transcendental, expr.args)),
        }
    return tuple(rule for rule, hint in hints.items() if hint)


def _holds(expr: sp.Expr, kinds: type | tuple[type, ...], depth: int = 5) -> bool:
    """Whether one of `kinds` stands within `depth` levels of the top."""
    below = dag.children(expr) if depth else ()
    return any(
        (isinstance(arg, kinds) and not dag.is_variable(arg)) or _holds(arg, kinds, depth - 1)
        for arg in below
    )


def _is_transcendental(factor: sp.Expr) -> bool:
    """Whether `factor` is a power of a function, or of a sum that holds a function or a root."""
    base = factor.base if factor.is_Pow else factor
    factors = (f for term in sp.Add.make_args(base) for f in sp.Mul.make_args(term))
    return any(
        (f.base if f.is_Pow else f).func in _FUNCTIONS or (f.is_Pow and not f.exp.is_Integer)
        for f in factors
    )


def _is_decaying_sum(factors: Iterable[sp.Expr]) -> bool:
    return {sp.exp, sp.Add} <= {factor.func for factor in factors}


def _reciprocals(expr: sp.Expr) -> Iterator[Rewrite]:
    """A function that is infinite somewhere, moved above the bar as its reciprocal."""
    factors = (f.as_base_exp() for f in sp.Mul.make_args(expr))
    moved = (
        _RECIPROCALS[base.func](*base.args) ** -power
        if base.func in _RECIPROCALS and power.is_negative
        else base**power
        for base, power in factors
    )
    yield Rewrite(sp.Mul(*moved))


def _in_own_base(expr: sp.Expr) -> Iterator[Rewrite]:
    """log2(x), which SymPy writes as log(x)/log(2), and log10(x)."""
    powers = dict(factor.as_base_exp() for factor in sp.Mul.make_args(expr))
    for divisor, function in ((sp.log(2), Log2), (sp.log(10), Log10)):
        for base, power in powers.items():
            varies = isinstance(base, sp.log) and not base.is_number
            if varies and powers.get(divisor) == -power and not any(exponentials.logarithm(base)):
                yield Rewrite(expr * (divisor * function(*base.args) / base) ** power)


def skeleton(expr: sp.Expr, whole: Container[int]) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The top of `expr`, and what each of its parts stands for. Those in `whole`, by their ids,
    are not opened.
    """
    level, closed = [(expr, False)], set()
    for depth in range(_DEPTH, -1, -1):
        shut = {e for e, inner in level if not depth or id(e) in whole or _is_opaque(e, inner)}
        closed |= {e for e in shut if e.is_Symbol or not _is_constant(e)}
        below = (
            (arg, inner or isinstance(e, sp.Function))
            for e, inner in level
            if e not in shut
            for arg in e.args
        )
        level = list(dict.fromkeys(below))
    meanings: dict[sp.Expr, sp.Expr] = {}
    stand_ins: dict[sp.Expr, sp.Expr] = {}

    def visit(part: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if part in closed:
            new = stand_ins.setdefault(part, _stand_in(len(stand_ins)))
        else:
            new = dag.apply(part.func, args) if args else part
        meanings.setdefault(new, part)
        return new

    return dag.fold([expr], visit, lambda e: () if e in closed else e.args)[0], meanings


def _is_opaque(expr: sp.Basic, in_function: bool) -> bool:
    if expr.is_Add:
        return in_function and len(expr.args) > _LONGEST_SUM
    return not (expr.is_Mul or expr.is_Pow or expr.func in _FUNCTIONS)


def _is_constant(expr: sp.Basic) -> bool:
    return bool(expr.is_Atom and expr.is_number)


@functools.cache
def _stand_in(index: int) -> sp.Dummy:
    return sp.Dummy(f"s{index}")


@functools.lru_cache(maxsize=4096)
def checked_rewrites(top: sp.Expr) -> tuple[Rewrite, ...]:
    """The rewrites of a skeleton that have passed their check."""
    kept: list[Rewrite] = []
    for rule in rules_for(top):
        with contextlib.suppress(Exception):  # SymPy's are of many kinds, and none is fatal here.
            kept += [found for found in dict.fromkeys(rule(top)) if is_no_worse(found, top)]
    return tuple(kept)
