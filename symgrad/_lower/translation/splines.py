"""A table at its arguments, by de Boor's recurrence. Its numbers are read from an array."""

import itertools
import math
from collections.abc import Sequence

from ..._declare.tabulated import Axis
from ..graph.nodes import Node, Rule

# An argument that is past the end of an axis by this share of its ends is there but for rounding.
_ROUNDING = 2.0**-48


def position(array: Node, axis: Axis, x: Node) -> Node:
    """The number of the piece that holds x, plus a fraction. Periods go on counting."""
    where = array.value[1], axis.breaks, axis.pieces, axis.periodic
    return x.graph.call("position", x, *map(x.graph.const, map(float, where)))


def evaluate(array: Node, axes: Sequence[Axis], args: Sequence[Node]) -> Node:
    """The table at `args`, after which may come the piece to use along each axis."""
    graph, pieces = array.graph, args[len(axes) :]
    start, bases, inside = graph.zero, [], graph.true
    for axis, x, piece in itertools.zip_longest(axes, args[: len(axes)], pieces):
        if piece is None or piece is graph.const(math.inf):
            piece = graph.call("floor", position(array, axis, x))
        piece = graph.alias(piece, Rule.CONSTANT)
        if axis.periodic:
            turns = graph.call("floor", (piece + graph.const(0.5)) / graph.const(axis.pieces))
            x -= turns * graph.const(axis.high - axis.low)
            piece -= turns * graph.const(axis.pieces)
        else:
            inside &= _is_within(axis, x)
        first = _read(array, _clipped(piece, axis.pieces - 1), axis.firsts)
        start += graph.const(axis.stride) * first
        bases.append(_basis(array, axis, first, x))
    total = _contracted(array, start, 0, list(zip(axes, bases, strict=True)))
    return total * graph.alias(graph.select(inside, graph.one, graph.nan), Rule.CONSTANT)


def _is_within(axis: Axis, x: Node) -> Node:
    graph, margin = x.graph, _ROUNDING * max(abs(axis.low), abs(axis.high))
    above = graph.compare("le", graph.const(axis.low - margin), x)
    return above & graph.compare("le", x, graph.const(axis.high + margin))


def _clipped(index: Node, last: int) -> Node:
    """`index`, within 0 and `last`. NaN becomes 0, so that no read leaves the array."""
    graph, top = index.graph, index.graph.const(last)
    below = graph.select(graph.compare("lt", top, index), top, index)
    return graph.select(graph.compare("lt", graph.zero, index), below, graph.zero)


def _read(array: Node, index: Node, offset: int) -> Node:
    graph = array.graph
    return graph.node("entry", (array + index, graph.const(offset)), array.value[1])


def _basis(array: Node, axis: Axis, first: Node, x: Node) -> list[Node]:
    """The B-splines that are not zero on a piece, of which the `first` has that number."""
    graph, values = x.graph, [x.graph.one]
    for degree in range(1, axis.degree + 1):
        raised = [graph.zero]
        for k, value in enumerate(values):
            right = axis.knots + axis.degree + 1 + k
            low, high = _read(array, first, right - degree), _read(array, first, right)
            share = value * (graph.one / (high - low))
            raised[-1] += share * (high - x)
            raised.append(share * (x - low))
        values = raised
    return values


def _contracted(
    array: Node, start: Node, offset: int, axes: Sequence[tuple[Axis, list[Node]]]
) -> Node:
    if not axes:
        return _read(array, start, offset)
    (axis, basis), *rest = axes
    inner = (_contracted(array, start, offset + k * axis.stride, rest) for k in range(len(basis)))
    return array.graph.dot(basis, inner)
