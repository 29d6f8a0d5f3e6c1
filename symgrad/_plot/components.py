"""The components of x, as a plot names and labels them."""

import re
from typing import Any

import sympy as sp

from .._declare import dag
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from . import drawing

_NUMBERED = re.compile(r"x(?:_?([0-9]+)|\[([0-9]+)\])")
_MOST_LISTED = 12  # More numbered names than this are given as a range.


def _seen(model: ManifoldModel) -> list[sp.Expr]:
    """What each component is, by its name where it has one."""
    exprs = model.observe or (
        model.system.state if model.system else model.chart.exprs if model.chart else ()
    )
    names = {formula: name for name, formula in model.where}
    return [names.get(expr, expr) for expr in exprs]


def _own_names(model: ManifoldModel) -> list[str | None]:
    return [name_of(e) if dag.is_variable(e) else None for e in _seen(model)]


def _numbered_names(model: ManifoldModel) -> list[str]:
    """x0, x1, ...; or x[0] where the user has an x0 or x_0 that is something else."""
    own = _own_names(model)
    places = {name: k for k, name in reversed(list(enumerate(own)))}
    places |= dict.fromkeys(map(name_of, model.coords), -1)
    return [
        f"x{k}" if places.get(f"x{k}", k) == places.get(f"x_{k}", k) == k else f"x[{k}]"
        for k in range(model.n)
    ]


def component_index(model: ManifoldModel, given: Any) -> int | None:
    """The component that has this name or symbol, if one does."""
    name = name_of(given) if isinstance(given, sp.Basic) else given
    if not isinstance(name, str):
        return None
    if name in (own := _own_names(model)):
        return own.index(name)
    number = _NUMBERED.fullmatch(name)
    return k if number and (k := int(number[1] or number[2])) < model.n else None


def component_names(model: ManifoldModel) -> list[str]:
    """For a message: the components' own names, and then their numbered ones."""
    numbered = _numbered_names(model)
    if len(numbered) > _MOST_LISTED:
        numbered = [f"{numbered[0]} to {numbered[-1]}"]
    return list(dict.fromkeys([*filter(None, _own_names(model)), *numbered]))


def component_labels(model: ManifoldModel) -> list[str]:
    """Names, and never whole formulas."""
    return [
        drawing.label(e if dag.is_variable(e) else sp.Symbol(name))
        for e, name in zip(_seen(model), _numbered_names(model), strict=True)
    ]
