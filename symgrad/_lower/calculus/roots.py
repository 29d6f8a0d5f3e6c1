"""Fractional powers whose base may be negative by no more than its error.

A species that is all but zero is as likely to be just below it, in a stage or after a step. So an
adaptive method takes such a base as zero, and judges afterwards whether its error explains that.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from ..graph.nodes import Graph, Node
from .rounding import rounding


def continued(graph: Graph, roots: Sequence[Node]) -> list[Node]:
    """`roots`, with any negative base of a fractional power taken as zero."""
    return _with_zero_bases(graph, roots, lambda base: graph.true)


def within_errors(graph: Graph, roots: Sequence[Node], errors: Mapping[Node, Node]) -> list[Node]:
    """The same for the bases that these `errors` of the loads could have made negative."""

    def is_explained(base: Node) -> Node:
        return graph.compare("le", -base, rounding(graph, continued(graph, [base]), errors)[0])

    return _with_zero_bases(graph, roots, is_explained)


def _with_zero_bases(
    graph: Graph, roots: Sequence[Node], where: Callable[[Node], Node]
) -> list[Node]:
    new: dict[Node, Node] = {}
    signless: set[Node] = set()
    for node in _below(roots):
        args = tuple(new.get(arg, arg) for arg in node.args)
        if _is_never_negative(node, signless):
            signless.add(node)
        fractional = _is_fractional(node)
        old = node.args[node.op == "alias"] if fractional is not graph.false else None
        if old is not None and old not in signless and old.reads & graph.bit("jet"):
            base = new.get(old, old)
            below = fractional & graph.compare("lt", base, graph.zero) & where(old)
            base = graph.select(below, graph.zero, base)
            is_call = node.op == "call"
            new[node] = (
                graph.call(node.value, base, args[1]) if is_call else graph.power(base, node.value)
            )
        elif args != node.args:
            new[node] = graph.node(node.op, args, node.value)
    return [new.get(root, root) for root in roots]


def _below(roots: Sequence[Node]) -> list[Node]:
    """All that `roots` hold, with both the formula and the operands of an alias; operands first."""
    seen, stack = set(), list(roots)
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            stack += node.args
    return sorted(seen, key=lambda node: node.id)


def _is_fractional(node: Node) -> Node:
    """The condition under which `node` is a power with no value at a negative base."""
    graph = node.graph
    if node.op == "call" and node.value in ("pow", "libm_pow"):
        return graph.compare("lt", graph.call("floor", node.args[1]), node.args[1])
    is_root = isinstance(node.value, Fraction) and node.value.denominator > 1
    return graph.true if node.op == "alias" and is_root else graph.false


def _is_never_negative(node: Node, known: set[Node]) -> bool:
    match node.op:
        case "const":
            return bool(node.value >= 0)
        case "call":
            return node.value in ("fabs", "exp", "sqrt", "hypot")
        case "alias":
            return node.args[0] in known
        case "select":
            return known.issuperset(node.args[1:])
    is_square = node.op == "mul" and node.args[0] is node.args[1]
    return is_square or (node.op in ("add", "mul", "div") and known.issuperset(node.args))
