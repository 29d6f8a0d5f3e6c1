"""Turn differential equations of any order into rates of a state."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from .._errors import InputError
from . import dag
from .matrices import components, solved
from .scope import name_of
from .vocabulary import normalise


def first_order(equations: Sequence[sp.Eq]) -> dict[sp.Expr, sp.Expr]:
    """The rate of each function and of its lower derivatives, in the order of their equations."""
    residuals = [normalise(side) for equation in equations for side in _sides(equation)]
    orders: dict[sp.Expr, int] = {}
    for residual in residuals:
        found = [v for v in dag.variables([residual]) if _is_rate(v)]
        for rate in sorted(found, key=lambda v: (-v.derivative_count, name_of(v))):
            orders[rate.expr] = max(orders.get(rate.expr, 0), int(rate.derivative_count))
    orders = _in_time(orders, residuals)
    if len(orders) != len(residuals):
        raise InputError(
            f"There are {len(residuals)} equations for the derivatives of {len(orders)} functions "
            f"({', '.join(map(name_of, orders)) or 'none'}). Give one for each function of time, "
            "as in Eq(q(t).diff(t, 2), -q(t)); substitute any that has no derivative in it."
        )
    highest = [q.diff(q.args[0], order) for q, order in orders.items()]
    tops = dict(zip(orders, _solve(residuals, highest), strict=True))
    return {
        q.diff(q.args[0], k): q.diff(q.args[0], k + 1) if k + 1 < order else tops[q]
        for q, order in orders.items()
        for k in range(order)
    }


def _sides(equation: sp.Eq) -> list[sp.Expr]:
    if not isinstance(equation, sp.Eq):
        raise InputError(f"{equation!r:.80} is not an equation; make every entry an Eq, or none.")
    difference = equation.lhs - equation.rhs
    return components(difference) if difference.is_Matrix else [difference]


def _is_rate(variable: sp.Expr) -> bool:
    function = variable.expr if isinstance(variable, sp.Derivative) else None
    return (
        isinstance(function, AppliedUndef)
        and len(function.args) == 1
        and function.args[0].is_Symbol
    )


def _in_time(orders: dict[sp.Expr, int], residuals: Sequence[sp.Expr]) -> dict[sp.Expr, int]:
    """In the order of the equations that settle them, where each has one of its own."""
    if len(clocks := {q.args[0] for q in orders}) > 1:
        names = ", ".join(sorted(map(str, clocks)))
        raise InputError(f"The derivatives are in {names}; take them all in one time.")
    ranked: dict[sp.Expr, int] = {}
    for residual in residuals:
        present = set(dag.variables([residual]))
        own = [q for q, k in orders.items() if q not in ranked and q.diff(q.args[0], k) in present]
        ranked.update({q: orders[q] for q in own[:1]})
    return ranked | orders


def _solve(residuals: Sequence[sp.Expr], highest: Sequence[sp.Expr]) -> list[sp.Expr]:
    unknowns = [sp.Dummy(real=True) for _ in highest]
    plain = dag.substitute(residuals, dict(zip(highest, unknowns, strict=True)))
    mass = [
        [row.diff(u) if u in dag.variables([row]) else sp.S.Zero for u in unknowns] for row in plain
    ]
    for rate, unknown in zip(highest, unknowns, strict=True):
        if unknown in dag.variables(entry for row in mass for entry in row):
            raise InputError(f"The equations are not linear in {rate}. Solve them for it first.")
    forces = [-f for f in dag.substitute(plain, dict.fromkeys(unknowns, sp.S.Zero))]
    if (solution := solved(mass, forces)) is None:
        raise InputError(
            f"The equations do not determine {', '.join(map(name_of, highest))}: their mass matrix "
            "is singular. Differentiate any constraint among them."
        )
    return solution
