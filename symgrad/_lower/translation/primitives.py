"""Functions for the stable forms to be written in. SymPy knows nothing of them, so cannot
rearrange them, and their branches are no switches of the user's model."""

import functools
import math

import sympy as sp

from ..graph import recurrences
from ..graph.nodes import Graph, Node, Rule


class Primitive(sp.Function):  # type: ignore[misc]
    """A function that makes its own node."""

    is_number = False

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        """The function of `args`."""
        raise NotImplementedError


class _OfLibm(Primitive):
    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        return graph.call(cls.__name__.lower(), *args)


class Exp(_OfLibm):
    """exp(u), out of which no constant is taken."""


class Expm1(_OfLibm):
    """exp(u) - 1."""


class Erfc(_OfLibm):
    """erfc(u), which SymPy would write as 2 - erfc(-u) where u has a minus sign."""


class Log2(_OfLibm):
    """The logarithm that is whole at every power of 2."""


class Log10(_OfLibm):
    """Likewise for 10."""


class Pick(Primitive):
    """Pick(d, a, b) is a where d > 0, and b elsewhere."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        return graph.select(graph.compare("lt", graph.zero, args[0]), *args[1:])


class Held(Primitive):
    """Its argument, which is worked out on its own: no factor, power or sum is spread over it."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        return graph.alias(args[0], Rule.SAME, args[0])


class Polynomial(Primitive):
    """Polynomial(u, c0, c1, ...), by Horner's rule."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        def horner(_: Graph, u: Node) -> Node:
            return functools.reduce(lambda total, c: total * u + c, reversed(args[1:]))

        return recurrences.univariate(graph, horner, args[0])


class Atan2(_OfLibm):
    """atan2(y, x), away from its cut."""


class OnSide(Primitive):
    """OnSide(q, s) is q where it has the sign s. Elsewhere it is tiny, with that sign."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        q, side = args
        tiny = graph.const(1e-100)  # Small powers of it stay in range.
        return graph.select(graph.compare("le", side * q, graph.zero), side * tiny, q)


class OrElse(Primitive):
    """OrElse(a, b) is a where that is finite, and b elsewhere."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        size = graph.call("fabs", args[0])
        return graph.select(graph.compare("lt", size, graph.const(math.inf)), *args)


class Provided(Primitive):
    """Provided(a, *tests) is a, or NaN where any of `tests` is."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        total = graph.total(args[1:])
        return graph.select(graph.compare("eq", total, total), args[0], graph.nan)


class Unless(Primitive):
    """Unless(c, a) is 0 where c is, and a elsewhere."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        return graph.select(graph.compare("eq", args[0], graph.zero), graph.zero, args[1])


class Lookup(Primitive):
    """Lookup(k, *numbers) is numbers[k]."""

    @classmethod
    def node(cls, graph: Graph, args: list[Node]) -> Node:
        return graph.lookup(args[0], tuple(number.value for number in args[1:]))
