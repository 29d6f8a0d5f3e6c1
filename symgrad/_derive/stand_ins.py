"""Keep SymPy from walking the whole tree of a deeply nested chart, by deriving in other symbols.

Once a symbol is known to be real, every power and product asks for the sign of each sum in it. And
SymPy's cache compares each new expression with any equal one that an earlier chart has left there.
"""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from .._declare import dag

_MAX_TREE = 1200


def stand_ins(exprs: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """A fresh symbol with no assumptions for each of theirs, if `exprs` are large."""
    variables = dag.variables(exprs)
    if not any(dag.exceeds(e, _MAX_TREE) for e in exprs) or any(map(dag.is_function, variables)):
        return {}
    return {v: sp.Dummy(v.name) for v in variables if isinstance(v, sp.Symbol)}


def restorer(originals: Mapping[sp.Expr, sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    """A function that puts the user's symbols back. All its results share their parts."""

    def visit(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if dag.is_variable(node):
            return originals.get(node, node)
        arithmetic = isinstance(node, sp.Add | sp.Mul | sp.Pow)
        if not ((arithmetic or isinstance(node, sp.Function)) and dag.exceeds(node, _MAX_TREE)):
            return dag.rebuild(node, args)
        # Even with evaluate=False, SymPy's cache would compare this with an equal tree in full.
        new = sp.Basic.__new__(node.func, *args)
        for name in ("is_commutative",) if arithmetic else vars(node):
            setattr(new, name, getattr(node, name))
        return new

    fold = dag.Fold(visit)
    return lambda expr: fold([expr])[0] if originals else expr
