"""Each function as graph nodes."""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp
from sympy.codegen.cfunctions import hypot

from ..._declare.compiled import Compiled
from ..._declare.functions import ORDERED, SMOOTH
from ..._declare.special import SPECIAL, over_argument
from ..graph import recurrences
from ..graph.nodes import Graph, Node, Rule
from .primitives import Primitive

# From a formula and a node for each of its variables, to its node.
Inline = Callable[[sp.Expr, Mapping[sp.Expr, Node]], Node]
STAND_INS = sp.symbols("a b c", cls=sp.Dummy)


def whole_or_standing(args: Sequence[Node], varying: int) -> tuple[sp.Expr, ...]:
    """A stand-in for each argument but the whole constants, such as an order."""
    return tuple(
        sp.Integer(int(arg.value))
        if k != varying and arg.op == "const" and abs(arg.value) < 1e6 and not arg.value % 1
        else STAND_INS[k]
        for k, arg in enumerate(args)
    )


def applied(graph: Graph, function: type[sp.Function], args: list[Node], inline: Inline) -> Node:
    """The node of `function(*args)`."""
    x = args[0]
    if issubclass(function, Primitive):
        return function.node(graph, args)
    if issubclass(function, Compiled):
        return graph.call(function.__name__, *args)
    if function in SPECIAL:
        written = SPECIAL[function].formula(*whole_or_standing(args, -1))
        node = inline(written, dict(zip(STAND_INS, args, strict=False)))
        return graph.alias(node, function, *args)
    if function in ORDERED:
        return recurrences.of_order(graph, function, int(x.value), args[1])
    if function is sp.sinc:
        formula = over_argument(sp.sin, STAND_INS[0])
        return recurrences.univariate(graph, lambda _, u: inline(formula, {STAND_INS[0]: u}), x)
    if function is sp.re:
        return x
    if function is sp.im:
        return graph.select(graph.compare("eq", x, x), graph.zero, graph.nan)
    if function is hypot:  # C's own would make infinity of a NaN beside an infinity.
        real = graph.compare("eq", x, x) & graph.compare("eq", args[1], args[1])
        length = graph.call("hypot", *args)
        return graph.alias(graph.select(real, length, graph.nan), Rule.SAME, length)
    if function in SMOOTH:
        formula = SMOOTH[function].formula
        if formula is None:
            return graph.call(function.__name__, *args)
        return graph.alias(inline(formula(STAND_INS[0]), {STAND_INS[0]: x}), function, x)
    if function in (sp.Max, sp.Min):
        half = graph.const(0.5)
        for y in args[1:]:
            low, high = (y, x) if function is sp.Max else (x, y)
            # The mean at a tie gives the mean of the derivatives there, and NaN for NaN.
            rest = graph.select(graph.compare("lt", x, y), low, half * x + half * y)
            x = graph.select(graph.compare("lt", y, x), high, rest)
        return x
    if function is sp.Heaviside:
        return graph.by_order(x, graph.zero, graph.zero, args[1], graph.one)
    if function is sp.sign:
        return graph.sign(x)
    if function is sp.ceiling:
        return -graph.call("floor", -x)
    return graph.call({sp.Abs: "fabs", sp.floor: "floor", sp.Mod: "mod"}[function], *args)
