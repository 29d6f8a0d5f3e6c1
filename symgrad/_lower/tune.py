"""Rewrite finished nodes into cheaper ones that are as accurate."""

import contextlib
from collections.abc import Sequence

from .graph.nodes import Graph, Node, ordered
from .loops.regular import regular
from .loops.replay import residues
from .loops.sums import SUMS, inner_sums, terms_of

_WAVES = ("sin", "cos")


def tune(graph: Graph, roots: Sequence[Node], wide: bool) -> list[Node]:
    """Nodes with the values of `roots`. They are not meant to be differentiated again.

    A `wide` model may have loops to be found.
    """
    roots = _share_angles(graph, roots)
    with contextlib.suppress(Exception):  # The model can do without loops.
        if wide and residues(alike := regular(graph, roots)) == residues(roots):
            return alike
    return _chain_sums(graph, roots)


def _share_angles(graph: Graph, roots: Sequence[Node]) -> Sequence[Node]:
    """Get sin ku and cos ku by angle addition where sin u or cos u is needed anyway.

    That costs about k roundings, as much as forming ku does.
    """
    nodes = ordered(roots)
    angles = {node.args[0] for node in nodes if node.op == "call" and node.value in _WAVES}
    multiples = {
        angle
        for angle in angles
        if angle.op == "mul" and angle.args[1] in angles
        if angle.args[0].op == "const" and angle.args[0].value in range(2, 7)
    }
    if not multiples:
        return roots
    new: dict[Node, Node] = {}
    for node in nodes:
        if node.op == "call" and node.value in _WAVES and node.args[0] in multiples:
            count, angle = node.args[0].args
            sin, cos = s, c = [graph.call(name, new[angle]) for name in _WAVES]
            for _ in range(int(count.value) - 1):
                sin, cos = sin * c + cos * s, cos * c - sin * s
            new[node] = sin if node.value == "sin" else cos
        else:
            new[node] = _with_operands(node, new)
    return [new[root] for root in roots]


def _with_operands(node: Node, new: dict[Node, Node]) -> Node:
    return node.graph.node(node.op, tuple(new.get(arg, arg) for arg in node.args), node.value)


def _chain_sums(graph: Graph, roots: Sequence[Node]) -> list[Node]:
    """`roots` with each tree of sums turned into a chain that ends with its products.

    The product rule gives (ab + cd) + (ef + gh), five instructions with fused
    multiply-adds, where a chain takes four.
    """
    nodes = ordered(roots)
    uses, inner = inner_sums(graph, nodes, roots)
    new: dict[Node, Node] = {}
    for node in nodes:
        if node.op not in SUMS:
            new[node] = _with_operands(node, new)
        elif node not in inner:
            terms = terms_of(node, inner)
            # A positive term goes first, so that no negation is left over.
            terms.sort(key=lambda term: (term[0].op == "mul", term[1] < 0))
            new[node] = graph.total(_scaled(graph, new[t], k, uses[t] == abs(k)) for t, k in terms)
    return [new[root] for root in roots]


def _scaled(graph: Graph, term: Node, count: int, only_here: bool) -> Node:
    if abs(count) > 1 and term.op == "mul" and only_here:
        return graph.const(float(count)) * term.args[0] * term.args[1]
    return graph.const(float(count)) * term
