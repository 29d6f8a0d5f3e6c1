"""Evaluate nodes in NumPy's doubles, as a kernel would, and formulas in mpmath."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from ..._declare.compiled import SOURCES
from .nodes import Node, operands, ordered

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "lt", "le", "eq")},
    "div": np.divide,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "select": np.where,
    "alias": lambda formula: formula,
}
# The functions of libm that NumPy and SciPy know by other names.
_RENAMED = {"pow": "power", "libm_pow": "power", "atan2": "arctan2"}
_RENAMED |= {name: f"arc{name[1:]}" for name in ("asin", "acos", "atan")}
_RENAMED |= {name: f"arc{name[1:]}" for name in ("asinh", "acosh", "atanh")}
_RENAMED |= {"tgamma": "gamma", "lgamma": "gammaln", "jn": "jv", "yn": "yv", "binomial": "binom"}


def evaluate(roots: Sequence[Node], loads: Mapping[Node, Any]) -> Any:
    """A row for each of `roots`, given arrays of one shape for the `loads`."""
    values = dict(loads)
    with np.errstate(all="ignore"):
        for node in ordered(roots, values):
            if node.args:
                function = _function(node.value) if node.op == "call" else _OPERATIONS[node.op]
                values[node] = function(*[values[arg] for arg in operands(node)])
            else:
                values[node] = np.asarray(node.value)
    return np.array(np.broadcast_arrays(*[values[node] for node in (*roots, *loads)])[: len(roots)])


@functools.lru_cache(maxsize=16)
def in_mpmath(expr: sp.Expr, variables: tuple[sp.Expr, ...]) -> Any:
    """`expr` as a function of `variables`, at mpmath's working precision."""
    return sp.lambdify(variables, expr, [{"jn": _spherical_bessel}, "mpmath"], docstring_limit=0)


def _spherical_bessel(n: int, z: Any) -> Any:
    return z**n / mpmath.fac2(2 * n + 1) * mpmath.hyp0f1(n + 1.5, -z * z / 4)


@functools.cache
def _function(name: str) -> Any:
    if name in ("erf", "erfc"):
        return np.vectorize(getattr(math, name), [float])
    if (source := SOURCES.get(name)) is None:
        return getattr(np, _RENAMED.get(name, name))
    from scipy import special

    function = getattr(special, _RENAMED.get(source.name, source.name))

    def call(*args: Any) -> Any:
        with special.errstate(all="ignore"):
            if source.complex:
                return function(args[0] + 1j * args[1]).real
            if source.name == "expn":  # It would warn of an order that is a double.
                return function(np.nan_to_num(args[0]).astype(int), args[1])
            return function(*args)[source.index] if source.results > 1 else function(*args)

    return call
