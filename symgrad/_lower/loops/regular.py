"""Write like operations alike, so that a model's repeated structure shows.

The order of a sum's terms and the place of its signs follow from the names in it. Here they follow
from its form, and the sites of a lattice come out the same.
"""

from collections.abc import Sequence

from ..graph.nodes import Graph, Node, operands, ordered
from .sums import SUMS, inner_sums, terms_of


def regular(graph: Graph, roots: Sequence[Node]) -> list[Node]:
    """Nodes with the values of `roots`. Each sum is a chain that ends with its products."""
    nodes = ordered(roots)
    _, inner = inner_sums(graph, nodes, roots)
    new: dict[Node, Node] = {}
    for node in nodes:
        if not node.args:
            new[node] = node
        elif node.op == "alias":
            new[node] = new[node.args[0]]
        elif node.op == "mul":
            new[node] = _product(new[node.args[0]], new[node.args[1]])
        elif node.op not in SUMS:
            new[node] = graph.node(node.op, tuple([new[arg] for arg in node.args]), node.value)
        elif node not in inner:
            terms = [_signed(new[term], count) for term, count in terms_of(node, inner)]
            terms.sort(key=lambda term: (term[0].op == "mul", term[1], form(term[0])))
            (total, negative), *rest = terms
            total = graph.node("neg", (total,)) if negative else total
            for term, negative in rest:
                total = graph.node("sub" if negative else "add", (total, term))
            new[node] = total
    return [new[root] for root in roots]


def alike_together(nodes: Sequence[Node]) -> list[Node]:
    """`nodes` by their forms, and otherwise in order, so that a loop finds its own side by side."""
    return sorted(nodes, key=lambda node: form(node)[0])


def form(root: Node) -> tuple[int, int]:
    """A number for the operations in `root`, and one that rises with the places that it reads."""
    graph = root.graph
    forms, kinds = graph.forms, graph.kinds
    for node in () if root in forms else ordered([root], forms):
        below = [forms[arg] for arg in operands(node)]
        place = sum([place for _, place in below])
        key: tuple[object, ...] = (node.op, *[kind for kind, _ in below])
        if node.op == "load":
            key, place = node.value[:1], node.value[1]
        elif node.op == "row":
            place = node.value
        elif node.op == "entry":
            key, place = (node.op, node.value), int(node.args[1].value)
        elif node.op in ("call", "product"):
            key += (node.value,)
        forms[node] = kinds.setdefault(key, len(kinds)), place
    return forms[root]


def _product(a: Node, b: Node) -> Node:
    if b.op == "const" or (a.op != "const" and form(b) < form(a)):
        a, b = b, a
    return a.graph.node("mul", (a, b))


def _signed(term: Node, count: int) -> tuple[Node, bool]:
    """`count` times `term`, and whether that is still to be negated."""
    if abs(count) > 1:
        return _product(term.graph.const(count), term), False
    opposite = _opposite(term, 3) if count < 0 else term
    return (term, True) if opposite is None else (opposite, False)


def _opposite(node: Node, depth: int) -> Node | None:
    """-node, if a number among its factors can take the sign."""
    if node.op == "const":
        return node.graph.const(-node.value)
    if node.op == "mul" and depth:
        for own, other in (node.args, node.args[::-1]):
            if (opposite := _opposite(own, depth - 1)) is not None:
                return _product(opposite, other)
    return None
