"""Find where each special function is needed, so that it is not called in a branch not taken."""

from collections.abc import Sequence

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from ..._declare import dag
from ..._declare.compiled import Compiled
from ..._declare.special import SPECIAL

# Conditions of a Piecewise or steps, each with whether it holds, which lead to a subexpression.
Path = frozenset[tuple[sp.Basic, bool]]

_MOST_PATHS = 8  # What is reached in more ways than this counts as always needed.
_ALWAYS: set[Path] = {frozenset()}


def is_special(expr: sp.Basic) -> bool:
    """Whether `expr` is a call that runs one lane at a time, and may be SciPy's."""
    return isinstance(expr, Compiled) or expr.func in SPECIAL


def paths(roots: Sequence[sp.Basic], parts: Sequence[sp.Basic]) -> dict[int, set[Path]]:
    """By their ids, the ways to the special functions that `roots` need only in some branches.

    `parts` are all the subexpressions, each after its arguments.
    """
    if not (
        any(map(is_special, parts))
        and any(isinstance(e, sp.Piecewise | sp.Heaviside) for e in parts)
    ):
        return {}
    holds_call = dag.Fold(lambda expr, below: is_special(expr) or any(below))
    found = {id(root): set(_ALWAYS) for root in roots}
    for expr in reversed(parts):
        if frozenset() in (own := found[id(expr)]) or len(own) > _MOST_PATHS:
            found[id(expr)] = own = _ALWAYS
        for arg, tests in _guarded(expr):
            # A test that itself needs a call could come to wait for the call that it guards.
            tests = [test for test in tests if not holds_call(test[:1])[0]]
            found.setdefault(id(arg), set()).update(path.union(tests) for path in own)
    return {id(e): found[id(e)] for e in parts if is_special(e) and found[id(e)] is not _ALWAYS}


def _guarded(expr: sp.Basic) -> list[tuple[sp.Basic, list[tuple[sp.Basic, bool]]]]:
    """The arguments of `expr`, each with the tests under which it counts."""
    if isinstance(expr, sp.Piecewise) and len(expr.args) <= _MOST_PATHS:
        failed = [(pair.cond, False) for pair in expr.args]
        return [(pair, failed[:k]) for k, pair in enumerate(expr.args)]
    if isinstance(expr, ExprCondPair):
        return [(expr.expr, [(expr.cond, True)]), (expr.cond, [])]
    steps = [(f, True) for f in expr.args if expr.is_Mul and isinstance(f, sp.Heaviside)]
    return [(arg, steps) for arg in dag.children(expr)]
