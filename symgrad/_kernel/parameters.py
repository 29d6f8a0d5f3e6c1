"""The value that a parameter has in a call, where Python needs it as well as the C."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.arrays import array_of, offset_of
from .._declare.scope import name_of, real_number
from .._run.arrays import stacked


def value_of(p: sp.Expr, defaults: Mapping[sp.Expr, Any], given: Mapping[Any, Any]) -> Any:
    """The value of a parameter or of one of its entries: the `given` one, or its default."""
    if p in defaults:
        value = given.get(p, given.get(name_of(p), defaults[p]))
        if value is not defaults[p] or not isinstance(value, sp.Expr):
            return value
        inner = {
            v: real_number(value_of(v, defaults, given), f"The parameter {name_of(v)!r}")
            for v in dag.variables([value])
        }
        return dag.substitute([value], {v: sp.Float(number) for v, number in inner.items()})[0]
    default = defaults[array := array_of(p)]
    if (value := given.get(array, given.get(name_of(array), default.array()))) is None:
        return None
    table, starts = stacked(value, name_of(array), default.shape)
    return table.ravel()[np.intp(starts) + offset_of(p, default.shape)]
