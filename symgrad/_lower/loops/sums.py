"""See a tree of additions as one sum."""

from collections import Counter
from collections.abc import Sequence

from ..graph.nodes import Graph, Node, operands

_SIGNS = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}
SUMS = frozenset(_SIGNS)


def inner_sums(
    graph: Graph, nodes: Sequence[Node], roots: Sequence[Node]
) -> tuple[Counter[Node], set[Node]]:
    """How often each of `nodes` is used, and the sums that are only part of another.

    A sum of parameters stays whole, as it is computed once.
    """
    uses = Counter([*roots, *[arg for node in nodes for arg in operands(node)]])
    parameters = graph.bit("par")
    return uses, {
        arg
        for node in nodes
        if node.op in SUMS
        for arg in node.args
        if arg.op in SUMS
        and uses[arg] == 1
        and (arg.reads != parameters or node.reads == parameters)
    }


def terms_of(root: Node, inner: set[Node]) -> list[tuple[Node, int]]:
    """The terms of a sum, and how many times each counts. Opposite terms stay: inf - inf is NaN."""
    counts: dict[tuple[Node, int], int] = {}
    stack = [(root, 1)]
    while stack:
        node, sign = item = stack.pop()
        if node is root or node in inner:
            signs = _SIGNS[node.op]
            stack += [(arg, sign * s) for arg, s in zip(node.args, signs, strict=True)][::-1]
        else:
            counts[item] = counts.get(item, 0) + 1
    return [(node, sign * count) for (node, sign), count in counts.items()]
