"""Put the user's named parts back into a closed form, where that is shorter."""

from collections.abc import Iterator

import sympy as sp

from .._declare import dag
from .._declare.scope import Named
from .patches import plain
from .tidy import factored

_MAX_TREE = 3000


def with_names(expr: sp.Expr, where: Named) -> sp.Expr:
    """`expr`, or the same value in terms of `where`."""
    if not where or dag.exceeds(expr, _MAX_TREE):
        return expr
    for name, formula in sorted(where, key=lambda item: -dag.tree_size(item[1])):
        if formula.args and dag.variables([formula]):
            expr = min([expr, *_attempts(expr, name, plain([formula])[0])], key=dag.tree_size)
    return expr


def _attempts(expr: sp.Expr, name: sp.Expr, formula: sp.Expr) -> Iterator[sp.Expr]:
    for spelling in dict.fromkeys([formula, factored(formula)]):
        if spelling.is_Pow and spelling.exp.is_Rational and not spelling.exp.is_Integer:
            # A root is not negative, so what is under it may be written in it too.
            root = sp.Dummy(positive=True)
            yield expr.subs(spelling.base, root ** (1 / spelling.exp)).subs(root, name)
        elif not spelling.is_Pow or spelling.exp.is_Integer:
            yield expr.subs(spelling, name)
