"""Check the jumps of a field."""

import contextlib
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from .._errors import InputError, InputTypeError
from . import dag
from .model import Exprs, JumpModel
from .scope import Scope, look_up, name_of

_EXAMPLE = "{'y < 0': {'v': '-0.8*v'}}"


def jump_formulas(jumps: Any) -> list[Any]:
    """All that the user wrote in `jumps`, once its shape is checked."""
    if jumps is None:
        return []
    if not isinstance(jumps, Mapping) or not all(isinstance(v, Mapping) for v in jumps.values()):
        raise InputTypeError(f"jumps must be a dict of dicts such as {_EXAMPLE}; got {jumps!r}.")
    return [item for when, rules in jumps.items() for item in (when, *rules, *rules.values())]


def declare_jumps(jumps: Any, scope: Scope, state: Exprs, moving: Exprs) -> tuple[JumpModel, ...]:
    """Each of `jumps`, in order. `moving` is the state and any time."""
    declared = []
    for when, rules in (jumps or {}).items():
        trigger, wraps = _trigger(when, scope)
        if set(moving).isdisjoint(dag.variables([trigger])):
            raise InputError(f"The jump at {when} tests neither the state nor the time.")
        if any(isinstance(part, sp.Eq | sp.Ne) for part in dag.walk([trigger])):
            raise InputError(
                f"The jump at {when} tests an equality. Use an inequality, as in t > 2."
            )
        own = {_variable(key, state): scope.expression(value) for key, value in rules.items()}
        declared.append(JumpModel(trigger, wraps, tuple(own.items())))
    return tuple(declared)


def _trigger(when: Any, scope: Scope) -> tuple[sp.Expr, bool]:
    """The trigger of `when`, and whether it wraps."""
    if isinstance(when, Boolean) and not isinstance(when, sp.Expr):
        return scope.expression(sp.Piecewise((1, when), (0, True))), False
    number = None
    with contextlib.suppress(InputError):  # A string may be a condition.
        number = scope.expression(when)
    if number is None and isinstance(when, str):
        return scope.expression(f"Piecewise((1, {when}), (0, True))"), False
    wrap = scope.expression(when).as_independent(sp.Mod, as_Add=False)
    if not isinstance(wrap[1], sp.Mod):
        raise InputError(
            f"A jump fires at a condition such as 'y < 0', or at 'Mod(t, 8)'; got {when!r}."
        )
    return dag.apply(sp.floor, [wrap[1].args[0] / wrap[1].args[1]]), True


def _variable(key: Any, state: Exprs) -> sp.Expr:
    name, found = look_up(key, state)
    if not found:
        known = ", ".join(map(name_of, state))
        raise InputError(f"A jump sets {name!r}, and can set only the state: {known}.")
    return found[0]
