"""Forward differentiation of the graph. Second derivatives are first derivatives, taken twice."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from .._declare.functions import SMOOTH
from .graph import CONDITIONS, Graph, Node, operands, ordered
from .translate import slope

_BY_NAME = {function.__name__: function for function in SMOOTH}


class Derivative:
    """The derivative along one direction. `seeds` gives it for loads; other loads are fixed."""

    def __init__(self, graph: Graph, seeds: Mapping[Node, Node]) -> None:
        self.graph = graph
        self._tangent = dict(seeds)
        self._flat: dict[Node, Node] = {}

    def __call__(self, roots: Sequence[Node]) -> list[Node]:
        """The derivative of each of `roots`."""
        graph, tangent = self.graph, self._tangent
        for node in ordered(roots, tangent, formulas=False):
            args = operands(node, formulas=False)
            slopes = [tangent[arg] for arg in args]
            if node.op in CONDITIONS or all(d is graph.zero for d in slopes):
                tangent[node] = graph.zero
                continue
            tangent[node] = self._chain(node, args, slopes)
            self._flat[node] = flat = self._where_flat(node, args)
            if node.op in ("call", "alias"):
                # sqrt(Max(x, 0)) is constant for x < 0, where the chain rule gives inf * 0.
                tangent[node] = graph.select(flat, graph.zero, tangent[node])
        return [tangent[root] for root in roots]

    def _where_flat(self, node: Node, args: Sequence[Node]) -> Node:
        """The condition under which a branch makes `node` locally constant."""
        graph = self.graph
        flat = [
            graph.true if self._tangent[arg] is graph.zero else self._flat.get(arg, graph.false)
            for arg in args
        ]
        if node.op == "select":
            if flat[1] is flat[2]:
                return flat[1]
            return args[0] & flat[1] | ~args[0] & flat[2]
        everywhere = graph.true
        for condition in flat:
            everywhere &= condition
        for arg, condition in zip(args, flat, strict=True):
            absorbs = node.op == "mul" or (node.op == "div" and arg is args[0])
            if absorbs and (condition is not graph.true or _is_step(arg)):
                everywhere |= condition & graph.compare("eq", arg, graph.zero)
        return everywhere

    def _chain(self, node: Node, args: Sequence[Node], d: Sequence[Node]) -> Node:
        graph = self.graph
        match node.op:
            case "add":
                return d[0] + d[1]
            case "sub":
                return d[0] - d[1]
            case "neg":
                return -d[0]
            case "mul":
                return d[0] * args[1] + args[0] * d[1]
            case "div":
                return (d[0] - node * d[1]) * (graph.one / args[1])
            case "select":
                return graph.select(args[0], d[1], d[2])
        moving = (k for k in range(len(args)) if d[k] is not graph.zero)
        return graph.total(self._partial(node, args, k) * d[k] for k in moving)

    def _partial(self, node: Node, args: Sequence[Node], index: int) -> Node:
        graph, x, y = self.graph, args[0], args[-1]
        match node.value, index:
            case Fraction() as exponent, _:
                return graph.const(float(exponent)) * graph.power(x, exponent - 1)
            case "fabs", _:
                return graph.sign(x)
            case "floor", _:
                return graph.zero
            case "mod", 0:
                return graph.one
            case "mod", 1:
                return -graph.call("floor", (x - node) / y + graph.const(0.5))
            case "pow", 0:  # x**0 is constant even at x = 0.
                general = y * graph.call("pow", x, y - graph.one)
                return graph.select(graph.compare("eq", y, graph.zero), graph.zero, general)
            case "pow", 1:  # For y > 1, x**y * log(x) and its slope in x vanish at x = 0.
                vanishes = graph.compare("eq", x, graph.zero) & graph.compare("lt", graph.one, y)
                return graph.select(vanishes, graph.zero, node * graph.call("log", x))
        return slope(graph, _BY_NAME.get(node.value, node.value), index, args)


def _is_step(node: Node) -> bool:
    return node.op == "select" or (node.op == "call" and node.value == "floor")
