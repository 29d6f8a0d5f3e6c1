"""The partial derivatives of powers and functions.

Each is a list of factors, which a tangent meets in turn. The slope of 1/u underflows at u = 1e200,
although u' may be as large as u; but in (u'/u) (-1/u), each step is in range if the result is.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from ..._declare.functions import SMOOTH, slope_of
from ..._declare.special import SPECIAL
from ..._declare.vocabulary import normalise
from ..graph.nodes import Node
from ..translation.calls import STAND_INS, whole_or_standing
from ..translation.written import as_written

_BY_NAME = {function.__name__: function for function in SMOOTH}
# A number beyond this, or below its inverse, is scaled before it is squared.
_LARGEST_SQUARED = 2.0**300


def slope_factors(node: Node, args: Sequence[Node], index: int) -> Sequence[Node]:
    """Those of the derivative of `node` in its operand `args[index]`."""
    graph, x, y = node.graph, args[0], args[-1]
    function: Any = _BY_NAME.get(node.value, node.value)
    match function, index:
        case Fraction(), _ if function < 0:
            return graph.one / x, graph.const(float(function)) * node
        case Fraction(), _:
            return (graph.const(float(function)) * graph.power(x, function - 1),)
        case "pow" | "libm_pow", 0:
            return _in_base(node, x, y)
        case "pow" | "libm_pow", 1:
            # For y > 1, x**y * log(x) and its slope in x vanish at x = 0.
            vanishes = graph.compare("eq", x, graph.zero) & graph.compare("lt", graph.one, y)
            return (graph.select(vanishes, graph.zero, node * graph.call("log", x)),)
        case sp.atan, _:
            return _over_squares(graph.one, x, graph.one)
        case sp.acot, _:
            return _over_squares(-graph.one, x, graph.one)
        case sp.atan2, _:
            return _over_squares(-x if index else y, x, y)
        case sp.asinh, _:
            scale, squares = _scaled_squares(x, graph.one)
            return (scale * graph.power(squares, Fraction(-1, 2)),)
        case "log2" | "log10", _:
            return (graph.const(1 / math.log(int(function[3:]))) / x,)
        case "exp2", _:
            return (graph.const(math.log(2)) * node,)
        case "hypot", _:
            return (args[index] / node,)
        case "fabs", _:
            return (graph.sign(x),)
        case "position", _:
            return (graph.call("position_slope", *args),)
        case "floor" | "position_slope", _:
            return (graph.zero,)
        case "mod", 0:
            return ()
        case "mod", 1:
            return (-graph.call("floor", (x - node) / y + graph.const(0.5)),)
    own = STAND_INS[: len(args)] if function in SMOOTH else whole_or_standing(args, index)
    values = dict(zip(STAND_INS, args, strict=False))
    return as_written(graph, _formulas(function, index, own), values)


@functools.cache
def _formulas(
    function: type[sp.Function], index: int, args: tuple[sp.Expr, ...]
) -> Sequence[sp.Expr]:
    """The factors that the function's row of its table gives, or else SymPy's derivative."""
    slopes = (SMOOTH if function in SMOOTH else SPECIAL)[function].slopes
    own = slopes.get(index, slopes.get(index - len(args)))
    formula = own(*args) if own else slope_of(function, args, index)
    factors = formula if isinstance(formula, tuple) else (formula,)
    return factors if function in SMOOTH else [normalise(factor) for factor in factors]


def _in_base(power: Node, x: Node, y: Node) -> Sequence[Node]:
    """The slope of x**y in x, where the sign of y is known only at run time."""
    graph = power.graph
    negative = graph.compare("lt", y, graph.zero)
    rest = y * graph.select(negative, power, graph.call("pow", x, y - graph.one))
    constant = graph.compare("eq", y, graph.zero)  # x**0 is constant even at x = 0.
    first = graph.select(negative, graph.one / x, graph.one)
    return first, graph.select(constant, graph.zero, rest)


def _scaled_squares(a: Node, b: Node) -> tuple[Node, Node]:
    """A power of two c, and (c a)² + (c b)², which it keeps in range."""
    graph, limit = a.graph, _LARGEST_SQUARED
    size = a * a + b * b
    scale = graph.one
    if b is not graph.one:
        tiny = graph.compare("lt", size, graph.const(limit**-2))
        scale = graph.select(tiny, graph.const(limit**2), scale)
    huge = graph.compare("lt", graph.const(limit**2), size)
    scale = graph.select(huge, graph.const(limit**-2), scale)
    return scale, graph.total(graph.power(scale * side, Fraction(2)) for side in (a, b))


def _over_squares(top: Node, a: Node, b: Node) -> Sequence[Node]:
    """top / (a² + b²)."""
    scale, squares = _scaled_squares(a, b)
    return scale, a.graph.one / squares, scale * top
