"""The other ways in which people write a declaration, brought to lists."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from .._errors import InputError, InputTypeError
from . import dag
from .equations import first_order
from .scope import as_list, name_of


def names_list(names: Any, exprs: Sequence[Any], what: str) -> list[Any]:
    """Symbols or names, from a list, "x y z" or a coordinate system."""
    if hasattr(names, "base_scalars"):
        return list(names.base_scalars())
    if (
        isinstance(names, str)
        and len(words := re.split(r"[\s,]+(?![^[{(]*[]})])", names.strip(" ,"))) > 1
    ):
        given = dag.variables(item for item in exprs if isinstance(item, sp.Basic))
        if len(exprs) > 1 and names not in map(name_of, given):  # One name may hold a space.
            return words
    return as_list(names, what)


def formulas_list(exprs: Any) -> list[Any]:
    """Expressions, from a list, a matrix or a vector of sympy.vector."""
    if getattr(exprs, "is_Vector", False):
        systems = list(exprs.separate())
        if len(systems) != 1:
            raise InputError("A vector must be in one coordinate system; use sympy.vector.express.")
        return list(exprs.to_matrix(systems[0]))
    return as_list(exprs, "exprs")


def system_lists(exprs: Any, state: Any, is_flow: bool) -> tuple[list[Any], list[Any]]:
    """The expressions of a map or a field, and its state."""
    rules = exprs if isinstance(exprs, Mapping) else None
    items = formulas_list(exprs) if rules is None else as_list(list(rules.values()), "exprs")
    if rules is None and any(isinstance(item, sp.Eq) for item in items):
        if not is_flow:
            raise InputTypeError("A map takes its images, as in {x: 2*x}, and not equations.")
        items = list((rules := first_order(items, state is None)).values())
    if state is None and rules is None and getattr(exprs, "is_Vector", False):
        (state,) = exprs.separate()
    if rules is None:
        if state is None:
            raise InputTypeError("Give the state, or write the system as a dict such as {x: -x}.")
        return items, names_list(state, items, "state")
    if state is None:
        return items, list(rules)
    state = names_list(state, items, "state")
    keys = {_name(key): key for key in rules}
    if sorted(map(_name, state)) != sorted(keys):
        raise InputError(
            f"The state must list {', '.join(keys)}; got {', '.join(map(_name, state))}."
        )
    order = [keys[_name(x)] for x in state]
    chosen = [key if isinstance(x, str) else x for x, key in zip(state, order, strict=True)]
    return [rules[key] for key in order], chosen


def _name(item: Any) -> str:
    return name_of(item) if isinstance(item, sp.Basic) else str(item)
