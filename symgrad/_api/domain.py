"""Coordinates and their ranges, as numbers."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from .._declare import dag
from .._declare.declaring import ranges
from .._declare.model import ManifoldModel
from .._declare.scope import name_of, real_number
from .._errors import InputError
from .._kernel.parameters import value_of
from .._spelling import either, has_flag, option


def numeric_domain(
    model: ManifoldModel,
    coords: Sequence[sp.Expr],
    domain: Any,
    params: Any,
    infinite: bool = False,
) -> list[tuple[float, float]]:
    """(low, high) for each of `coords`, from `domain` or else from the chart's own.

    A range must be finite, unless it may be `infinite`.
    """
    known = dict(model.chart.domain if model.chart else ())
    known |= ranges(domain, coords, model.params, model.where)
    given = params if isinstance(params, Mapping) else {}
    bounds = []
    for coord in coords:
        name = name_of(coord)
        if coord not in known:
            way = either(f"{name} = (low, high)", f"{name} = [low, high] in chart.domain")
            way = f"--domain {name}=LOW,HIGH" if has_flag("domain") else way
            raise InputError(f"The coordinate {name!r} has no domain. Give it a range: {way}.")
        values = {}
        for p in dag.variables(known[coord]):
            value = value_of(p, dict(model.params), given)
            values[p] = sp.Float(real_number(value, f"The parameter {name_of(p)!r}"))
        low, high = map(float, dag.substitute(known[coord], values))
        if not (low < high and (infinite or math.isfinite(high - low))):
            raise InputError(f"The domain of {name!r} is ({low}, {high}); give a finite range.")
        bounds.append((low, high))
    return bounds


def coordinate_index(model: ManifoldModel, coord: Any, what: str) -> int:
    """The place of a coordinate that was given by index, symbol or name."""
    names = list(map(name_of, model.coords))
    if isinstance(coord, numbers.Integral) and 0 <= int(coord) < model.m:
        return int(coord)
    if isinstance(coord, sp.Basic | str):
        if coord in model.coords:
            return model.coords.index(coord)
        if str(coord) in names:
            return names.index(str(coord))
    listed = f", or one of {', '.join(names)}" if names else ""
    raise InputError(
        f"{option(what)} must be an index from 0 to {model.m - 1}{listed}; got {coord!r}."
    )
