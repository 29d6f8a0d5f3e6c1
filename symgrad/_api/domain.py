"""Ranges of coordinates, as numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from .._declare import dag
from .._declare.model import ManifoldModel, ranges, scope_of
from .._declare.scope import name_of, real_number
from .._errors import InputError


def numeric_domain(
    model: ManifoldModel, coords: Sequence[sp.Expr], domain: Any, params: Any
) -> list[tuple[float, float]]:
    """(low, high) for each of `coords`, from `domain` or else from the chart's own."""
    known = dict(model.chart.domain if model.chart else ())
    known |= ranges(domain, coords, scope_of(model.params))
    given = params if isinstance(params, Mapping) else {}
    bounds = []
    for coord in coords:
        name = name_of(coord)
        if coord not in known:
            raise InputError(f"The coordinate {name!r} has no domain. Give it a range: {name} = (low, high).")
        values = {}
        for p in dag.variables(known[coord]):
            value = given.get(p, given.get(name_of(p), dict(model.params)[p]))
            values[p] = sp.Float(real_number(value, f"The parameter {name_of(p)!r}"))
        low, high = map(float, dag.substitute(known[coord], values))
        if not (low < high and math.isfinite(high - low)):
            raise InputError(f"The domain of {name!r} is ({low}, {high}); give a finite range.")
        bounds.append((low, high))
    return bounds
