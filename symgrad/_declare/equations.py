"""Turn differential equations of any order into rates of a state."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from .._errors import InputError, warn
from . import dag
from .blocks import Block, triangular_blocks
from .functions import CONDITIONS, JUMPS, KINKS
from .matrices import components, solved
from .ordering import follows_equations
from .scope import name_of
from .vocabulary import normalise


def first_order(equations: Sequence[sp.Eq], sets_state: bool) -> dict[sp.Expr, sp.Expr]:
    """The rate of each function and of its lower derivatives.

    If that order `sets_state` and is not the order of the equations, this warns.
    """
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
    system = _System(residuals, highest)
    tops = dict(zip(orders, system.solution(), strict=True))
    rates = {
        q.diff(q.args[0], k): q.diff(q.args[0], k + 1) if k + 1 < order else tops[q]
        for q, order in orders.items()
        for k in range(order)
    }
    if sets_state:
        left = [system.places(side) for equation in equations for side in _entries(equation.lhs)]
        if not follows_equations([*orders], left, system.mass, system.forces):
            warn(
                f"The state is {', '.join(map(name_of, rates))}, which is not the order of the "
                "equations: of several functions in one equation, the first by name comes first. "
                "Give the state, in the order in which you will pass its values."
            )
    return rates


def _sides(equation: sp.Eq) -> list[sp.Expr]:
    if not isinstance(equation, sp.Eq):
        raise InputError(f"{equation!r:.80} is not an equation; make every entry an Eq, or none.")
    return _entries(equation.lhs - equation.rhs)


def _entries(side: sp.Expr) -> list[sp.Expr]:
    return components(side) if side.is_Matrix else [side]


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


class _System:
    """Equations for the `highest` derivatives. Solving fills in `mass` and `forces`."""

    def __init__(self, residuals: Sequence[sp.Expr], highest: Sequence[sp.Expr]) -> None:
        self.residuals, self.highest = residuals, highest
        self.columns = {rate: j for j, rate in enumerate(highest)}
        self.mass: list[dict[int, sp.Expr]] = [{} for _ in residuals]
        self.forces = list(residuals)
        self.known: dict[sp.Expr, sp.Expr] = {}

    def places(self, expr: sp.Expr) -> list[int]:
        """Those of the highest derivatives that are in `expr`."""
        return sorted(self.columns[v] for v in dag.variables([expr]) if v in self.columns)

    def solution(self) -> list[sp.Expr]:
        """A formula for each highest derivative. One that is known counts as a state does."""
        blocks = triangular_blocks([self.places(residual) for residual in self.residuals])
        if blocks is None:
            raise _undetermined(self.highest)
        for block in blocks:
            self.solve(block)
        return [self.known[rate] for rate in self.highest]

    def solve(self, block: Block) -> None:
        rates = [self.highest[j] for _, j in block]
        unknowns = {rate: sp.Dummy(name_of(rate), real=True) for rate in rates}
        plain = dag.substitute([self.residuals[i] for i, _ in block], self.known | unknowns)
        places = {unknown: k for k, unknown in enumerate(unknowns.values())}
        mass = [
            {places[u]: row.diff(u) for u in dag.variables([row]) if u in places} for row in plain
        ]
        _check_linear(plain, mass, dict(zip(places, rates, strict=True)))
        forces = [-f for f in dag.substitute(plain, dict.fromkeys(places, sp.S.Zero))]
        if (solution := solved(mass, forces)) is None:
            raise _undetermined(rates)
        self.known.update(zip(rates, solution, strict=True))
        for (i, _), row, force in zip(block, mass, forces, strict=True):
            self.mass[i], self.forces[i] = {block[k][1]: entry for k, entry in row.items()}, force


def _check_linear(
    residuals: Sequence[sp.Expr],
    mass: Sequence[Mapping[int, sp.Expr]],
    rates: Mapping[sp.Expr, sp.Expr],
) -> None:
    """Refuse equations that are not linear in the unknowns, which stand for `rates`."""
    tests = (*CONDITIONS, *KINKS, *JUMPS)
    switches = (e for e in dag.walk(residuals) if isinstance(e, tests) and not e.is_Piecewise)
    if tested := [rates[v] for v in dag.variables(switches) if v in rates]:
        raise InputError(
            f"The equations are not linear in {tested[0]}: it stands in a condition or at a kink, "
            "and no other equation gives it first. Solve them for it on each side of the switch, "
            "and write the condition in the state."
        )
    entries = (entry for row in mass for entry in row.values())
    if curved := [rates[v] for v in dag.variables(entries) if v in rates]:
        raise InputError(f"The equations are not linear in {curved[0]}. Solve them for it first.")


def _undetermined(rates: Sequence[sp.Expr]) -> InputError:
    return InputError(
        f"The equations do not determine {', '.join(map(name_of, rates))}: their mass matrix "
        "is singular. Differentiate any constraint among them."
    )
