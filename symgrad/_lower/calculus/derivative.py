"""Forward differentiation of the graph. Second derivatives are first derivatives, taken twice."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..graph import solving
from ..graph.nodes import CONDITIONS, Graph, Node, Rule, operands, ordered
from .slopes import slope_factors

# At an end of their range, these have a finite value and the infinite slope of a square root.
_ROOTS = ("asin", "acos", "acosh", "asec", "acsc", "asech")


class Derivative:
    """The derivative along one direction. `seeds` gives it for loads; other loads are fixed."""

    def __init__(self, graph: Graph, seeds: Mapping[Node, Node]) -> None:
        self.graph = graph
        self._seeds, self._tangent = seeds, dict(seeds)
        self._still: dict[Node, Node] = {}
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
            if node.op in ("call", "alias") and node.value not in (Rule.SAME, Rule.CHAIN):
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
            if _absorbs(node, arg) and (condition is not graph.true or _is_step(arg)):
                everywhere |= condition & graph.compare("eq", arg, graph.zero)
        return everywhere

    def _where_still(self, root: Node) -> Node:
        """The condition under which nothing that `root` depends on moves along this direction."""
        graph, still = self.graph, self._still
        for node in ordered([root], still.keys() | self._seeds.keys(), formulas=False):
            args = () if self._tangent[node] is graph.zero else operands(node, formulas=False)
            still[node] = graph.true
            for arg in args:
                still[node] &= self._is_still(arg)
            for arg in args:  # A parameter that is zero holds a product still.
                if _absorbs(node, arg) and self._tangent[arg] is graph.zero:
                    still[node] |= graph.compare("eq", arg, graph.zero)
            still[node] |= self._flat.get(node, graph.false)
        return self._is_still(root)

    def _is_still(self, node: Node) -> Node:
        if node in self._seeds:
            return self.graph.compare("eq", self._seeds[node], self.graph.zero)
        return self._still[node]

    def _times(self, slope: Node, tangent: Node, vanishes: Node) -> Node:
        """slope * tangent, and zero where it `vanishes`, even if the slope is infinite."""
        graph = self.graph
        if vanishes is graph.false:
            return slope * tangent
        formula = graph.select(vanishes, graph.zero, slope * tangent)
        return graph.alias(formula, Rule.CHAIN, slope, tangent, vanishes)

    def _vanishes(self, node: Node, args: Sequence[Node], index: int) -> Node:
        """Where an infinite slope of `node` in this argument has no effect.

        An argument that is merely stationary, as u² + w² is at rest, does for a square root. For
        a steeper root it must be held still: the cube root of x³ has the slope 1.
        """
        graph, x, function = self.graph, args[index], node.value
        if isinstance(function, Fraction):
            if function.denominator == 1 or not 0 < function < 2:
                return graph.false
            mild = graph.true if 2 * function >= 1 else graph.false
        elif function in ("pow", "libm_pow") and index == 0 and x.op != "const":
            mild = graph.compare("le", graph.const(0.5), args[1])
        elif getattr(function, "__name__", function) in _ROOTS:
            mild = graph.true
        elif function == "hypot":
            return graph.compare("eq", node, graph.zero)  # The slope 0 at a kink, as for Abs.
        elif function == "atan2":
            mild = graph.false
        else:
            return graph.false
        stationary = graph.compare("eq", self._tangent[x], graph.zero)
        return stationary if mild is graph.true else stationary & mild | self._where_still(x)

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
            case "product":
                return graph.product(node.value, d)
            case "row":
                return graph.row(d[0], node.value)
            case "system":
                return solving.changed(node, d, solving.solution(node))
        if isinstance(node.value, solving.Component):
            return solving.component(d[0], node.value.index)
        if node.value is Rule.SAME:
            return d[0]
        if node.value is Rule.CHAIN:
            slope, tangent, vanishes = args
            bending = self._times(slope, d[1], self._where_still(tangent))
            return self._times(d[0], tangent, vanishes) + bending
        moving = (k for k in range(len(args)) if d[k] is not graph.zero)
        return graph.total(self._through(node, args, k, d[k]) for k in moving)

    def _through(self, node: Node, args: Sequence[Node], index: int, tangent: Node) -> Node:
        """What the `tangent` of one operand adds to that of `node`."""
        vanishes = self._vanishes(node, args, index)
        if node.value is Rule.FORMULA:
            (formula,) = Derivative(self.graph, {args[0]: self.graph.one})(node.args[:1])
            return self.graph.alias(formula, Rule.FORMULA, args[0]) * tangent
        for factor in slope_factors(node, args, index):
            tangent = self._times(factor, tangent, vanishes)
        return tangent


def _absorbs(node: Node, arg: Node) -> bool:
    """Whether `node` is zero where its operand `arg` is."""
    if node.value is Rule.CHAIN:
        return arg is node.args[2]
    return node.op == "mul" or (node.op == "div" and arg is node.args[0])


def _is_step(node: Node) -> bool:
    return node.op == "select" or (node.op == "call" and node.value == "floor")
