"""What the drivers must know of a system to judge it: its rounding and its angles."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence

from ..._declare.functions import NoSlopeError
from ..graph import solving
from ..graph.nodes import CONDITIONS, Graph, Node, operands, ordered
from .derivative import Derivative


def rounding(graph: Graph, roots: Sequence[Node], sizes: Mapping[Node, Node]) -> list[Node]:
    """A first-order bound on the error of each root, in roundings.

    It has the units of the root, and is of the root's own size unless terms cancel. Each
    load in `sizes` is out by one rounding of that size, and the others are exact.
    """
    bound = dict(sizes)

    def size(node: Node) -> Node:
        if node.op == "const":
            return graph.const(abs(node.value))
        return graph.call("fabs", -node if node.op == "neg" else node)

    for node in ordered(roots, bound, formulas=False):
        args = operands(node, formulas=False)
        moving = [arg for arg in dict.fromkeys(args) if bound[arg] is not graph.zero]
        if node.op in CONDITIONS or not moving:
            bound[node] = graph.zero
        elif node.op == "select":
            bound[node] = graph.select(args[0], bound[args[1]], bound[args[2]])
        elif node.op in ("add", "sub", "neg"):  # Its own rounding is no more than its terms'.
            bound[node] = graph.total(bound[arg] for arg in args)
        elif node.op == "product":
            matrix = dataclasses.replace(node.value, magnitudes=True)
            bound[node] = graph.product(matrix, (bound[arg] for arg in args))
        elif node.op == "row":
            bound[node] = graph.row(bound[args[0]], node.value)
        elif node.op == "system":  # An estimate, as the signs in the inverse may cancel.
            sizes_of_x = [-size(x) for x in solving.solution(node)]
            bound[node] = solving.changed(node, [bound[arg] for arg in args], sizes_of_x)
        elif isinstance(node.value, solving.Component):
            bound[node] = size(node) + size(solving.component(bound[args[0]], node.value.index))
        elif node.op == "mul":
            bound[node] = bound[args[0]] * size(args[1]) + size(args[0]) * bound[args[1]]
        else:
            bound[node] = size(node)
            for arg in moving:
                seeds = dict.fromkeys(args, graph.zero) | {arg: graph.one}
                with contextlib.suppress(NoSlopeError):
                    bound[node] += size(Derivative(graph, seeds)([node])[0]) * bound[arg]
    return [bound[root] for root in roots]


def angles(graph: Graph, roots: Sequence[Node], array: str) -> list[Node]:
    """What `roots` take modulo a period, in radians, of the values that depend on `array`."""
    found = []
    for node in ordered(roots):
        if node.op == "call" and node.args[0].reads & graph.bit(array):
            if node.value in ("sin", "cos", "tan"):
                found.append(node.args[0])
            elif node.value in ("mod", "floor"):
                turns = node.args[0] / node.args[1] if node.value == "mod" else node.args[0]
                found.append(graph.const(6.28) * turns)
    return list(dict.fromkeys(found))
