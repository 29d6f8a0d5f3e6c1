"""Rewrite finished nodes into cheaper ones that are as accurate."""

from collections import Counter
from collections.abc import Sequence

from .graph import Graph, Node, operands, ordered

_SUMS = ("add", "sub", "neg")
_WAVES = ("sin", "cos")


def tune(graph: Graph, roots: Sequence[Node]) -> list[Node]:
    """Nodes with the values of `roots`. They are not meant to be differentiated again."""
    return _chain_sums(graph, _share_angles(graph, roots))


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
    uses = Counter([*roots, *(arg for node in nodes for arg in operands(node))])
    parameters = graph.bit("par")
    inner = {
        arg
        for node in nodes
        if node.op in _SUMS
        for arg in node.args
        if arg.op in _SUMS
        and uses[arg] == 1
        and (arg.reads != parameters or node.reads == parameters)
    }
    new: dict[Node, Node] = {}
    for node in nodes:
        if node.op not in _SUMS:
            new[node] = _with_operands(node, new)
        elif node not in inner:
            terms = _terms(node, inner)
            # A positive term goes first, so that no negation is left over.
            terms.sort(key=lambda term: (term[0].op == "mul", term[1] < 0))
            new[node] = graph.total(_scaled(graph, new[t], k, uses[t] == abs(k)) for t, k in terms)
    return [new[root] for root in roots]


def _terms(root: Node, inner: set[Node]) -> list[tuple[Node, int]]:
    """The terms of a sum, and how many times each counts. Opposite terms stay: inf - inf is NaN."""
    counts: Counter[tuple[Node, int]] = Counter()
    stack = [(root, 1)]
    while stack:
        node, sign = stack.pop()
        if node is root or node in inner:
            signs = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}[node.op]
            stack += [(arg, sign * s) for arg, s in zip(node.args, signs, strict=True)][::-1]
        else:
            counts[node, sign] += 1
    return [(node, sign * count) for (node, sign), count in counts.items()]


def _scaled(graph: Graph, term: Node, count: int, only_here: bool) -> Node:
    if abs(count) > 1 and term.op == "mul" and only_here:
        return graph.const(float(count)) * term.args[0] * term.args[1]
    return graph.const(float(count)) * term
