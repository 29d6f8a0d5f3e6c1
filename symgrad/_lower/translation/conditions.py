"""Conditions as graph nodes."""

import functools
from collections.abc import Callable

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from ..graph.nodes import Graph, Node

# Where a condition is known to hold and known to fail. A comparison with NaN is neither.
Truth = tuple[Node, Node]


def branch(graph: Graph, truth: Truth, then: Node, otherwise: Node) -> Node:
    """NaN where the condition neither holds nor fails."""
    select = graph.select
    return select(truth[0], then, select(truth[1], otherwise, graph.nan))


def truth_of(
    graph: Graph,
    expr: sp.Basic,
    value: Callable[[sp.Basic], Node],
    condition: Callable[[sp.Basic], Truth],
) -> Truth:
    """Of `expr`, given the `value` or the `condition` that each of its arguments is."""
    if isinstance(expr, BooleanAtom):
        return (graph.true, graph.false) if expr else (graph.false, graph.true)
    if expr.is_Relational:
        a, b = map(value, expr.args)
        if expr.rel_op in (">", ">="):
            a, b = b, a
        if expr.rel_op in ("==", "!="):
            same = graph.compare("eq", a, b)
            differ = graph.compare("lt", a, b) | graph.compare("lt", b, a)
            return (same, differ) if expr.rel_op == "==" else (differ, same)
        holds, fails = ("le", "lt") if "=" in expr.rel_op else ("lt", "le")
        return graph.compare(holds, a, b), graph.compare(fails, b, a)
    yes, no = zip(*map(condition, expr.args), strict=True)
    if isinstance(expr, sp.Not):
        return no[0], yes[0]
    if isinstance(expr, sp.ITE):
        return yes[0] & yes[1] | no[0] & yes[2], yes[0] & no[1] | no[0] & no[2]
    if isinstance(expr, sp.And):
        return functools.reduce(Node.__and__, yes), functools.reduce(Node.__or__, no)
    return functools.reduce(Node.__or__, yes), functools.reduce(Node.__and__, no)
