"""Names that are defined by one another: named parts, and parameters with formulas as defaults."""

import graphlib
from collections.abc import Mapping

import sympy as sp

from .._errors import InputError
from . import dag


def in_order(rules: Mapping[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """The names, each after those in its formula."""
    needs = {
        name: [v for v in dag.variables_within([formula]) if v in rules]
        for name, formula in rules.items()
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(map(str, error.args[1][::-1]))
        raise InputError(
            f"The definitions go round in a circle: {circle}. Define one of them without the rest."
        ) from None


def expanded(rules: Mapping[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Each formula with none of the names left in it."""
    whole: dict[sp.Expr, sp.Expr] = {}
    for name in in_order(rules):
        whole[name] = put_in(rules[name], whole)
    return whole


def put_in(expr: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """`expr` with `values` for its variables, inside undefined functions too."""
    inner = {
        v: v.subs(
            {old: values[old] for old in dag.arguments(v) if old in values}, simultaneous=True
        )
        for v in dag.variables([expr])
        if v not in values and any(old in values for old in dag.arguments(v))
    }
    return dag.substitute([expr], {**values, **inner} if inner else values)[0]
