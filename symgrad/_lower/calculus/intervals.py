"""Bounds on a function of the time, over an interval of it."""

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction

from ..._declare.compiled import SOURCES
from ..graph.nodes import CONDITIONS, Graph, Node, operands, ordered

# The least and the greatest value; or for a condition, where it surely holds and surely fails.
Range = tuple[Node, Node]

_RISING = {"exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "floor", "erf"}
_RISING |= {"asin", "atan", "sinh", "tanh", "asinh", "acosh", "atanh"}
_FALLING = {"acos", "erfc"}
# Special functions that oscillate with a steady period, and ever faster. The rest are smooth on the
# scale of their argument. A range is short if it is this share of the scale.
_OSCILLATING = {"jn", "yn", "jv", "yv", "sici", "ellipkinc", "ellipeinc", "binomial"}
_CHIRPING = {"airy", "fresnel"}
_SHORT = 0.25
_HUGE = 1e150  # Its products with ordinary numbers stay in range.


def ranges(graph: Graph, roots: Sequence[Node], time: Node, interval: Range) -> list[Range]:
    """The range of each of `roots`, to within rounding, as `time` runs over `interval`."""
    known, arithmetic = {time: interval}, _Arithmetic(graph)
    for node in ordered(roots, known):
        if not node.reads & time.reads:
            known[node] = (node, ~node) if node.op in CONDITIONS else (node, node)
        elif node.op == "alias" and isinstance(node.value, Fraction) and node.value % 2 == 0:
            ends = [graph.power(end, node.value) for end in arithmetic.size(known[node.args[1]])]
            known[node] = (ends[0], ends[1]) if node.value > 0 else (ends[1], ends[0])
        else:
            known[node] = arithmetic.apply(node, [known[arg] for arg in operands(node)])
    return [known[root] for root in roots]


class _Arithmetic:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.anything = graph.const(-math.inf), graph.const(math.inf)

    def choose(self, condition: Node, a: Range, b: Range) -> Range:
        return self.graph.select(condition, a[0], b[0]), self.graph.select(condition, a[1], b[1])

    def hull(self, *values: Node) -> Range:
        graph, (low, *rest) = self.graph, dict.fromkeys(values)
        high = low
        for value in rest:
            low = graph.select(graph.compare("lt", value, low), value, low)
            high = graph.select(graph.compare("lt", high, value), value, high)
        return low, high

    def holds_zero(self, a: Range) -> Node:
        graph = self.graph
        return graph.compare("le", a[0], graph.zero) & graph.compare("le", graph.zero, a[1])

    def size(self, a: Range) -> Range:
        low, high = self.hull(*(self.graph.call("fabs", end) for end in a))
        return self.graph.select(self.holds_zero(a), self.graph.zero, low), high

    def passes(self, a: Range, phase: float, period: float) -> Node:
        """Whether the range holds `phase` plus a whole number of periods."""
        graph = self.graph
        turns = (graph.call("floor", (end - graph.const(phase)) / graph.const(period)) for end in a)
        return graph.compare("lt", *turns)

    def apply(self, node: Node, args: list[Range]) -> Range:
        graph, a, b = self.graph, args[0], args[-1]
        match node.op:
            case "alias":
                return a
            case "product":  # Its middle, and how far it can be from that.
                half, sizes = graph.const(0.5), dataclasses.replace(node.value, magnitudes=True)
                middle = graph.product(node.value, (half * (low + high) for low, high in args))
                return middle, graph.product(sizes, (half * (high - low) for low, high in args))
            case "row":
                middle, reach = (graph.row(product, node.value) for product in a)
                return middle - reach, middle + reach
            case "neg":
                return -a[1], -a[0]
            case "add":
                return a[0] + b[0], a[1] + b[1]
            case "sub":
                return a[0] - b[1], a[1] - b[0]
            case "mul":
                return self.hull(*(x * y for x in a for y in b))
            case "div":
                quotients = self.hull(*(x / y for x in a for y in b))
                return self.choose(self.holds_zero(b), self.anything, quotients)
            case "select":
                either = self.hull(*args[1], *args[2])
                return self.choose(a[0], args[1], self.choose(a[1], args[2], either))
            case "lt" | "le":
                other = "le" if node.op == "lt" else "lt"
                return graph.compare(node.op, a[1], b[0]), graph.compare(other, b[1], a[0])
            case "eq":
                same = graph.compare("eq", a[0], b[1]) & graph.compare("eq", a[1], b[0])
                return same, ~self.holds_zero((a[0] - b[1], a[1] - b[0]))
            case "and":
                return a[0] & b[0], a[1] | b[1]
            case "or":
                return a[0] | b[0], a[1] & b[1]
            case "not":
                return a[1], a[0]
        if node.value == "position":
            return graph.call("position", a[0], *node.args[1:]), graph.call(
                "position", a[1], *node.args[1:]
            )
        if node.value == "position_slope":  # All that matters is that it is positive.
            return graph.const(1 / _HUGE), graph.const(_HUGE)
        if node.value in SOURCES:
            return self.special(node.value, args)
        return self.call(node.value, a, b)

    def special(self, name: str, args: Sequence[Range]) -> Range:
        """A special function has no rule of its own. Over a range that is short beside its scale,
        it stays within its second difference of its values at the ends and in the middle.
        """
        graph, half = self.graph, self.graph.const(0.5)
        lows, highs = zip(*args, strict=True)
        middles = [low if low is high else half * low + half * high for low, high in args]
        first, middle, last = (graph.call(name, *own) for own in (lows, middles, highs))
        bend = graph.call("fabs", first - middle + (last - middle))
        low, high = self.hull(first, middle, last)
        short = graph.true
        for start, end in (own for own in args if own[0] is not own[1]):
            scale = self.scale(SOURCES[name].name, start)
            short &= graph.compare("le", end - start, graph.const(_SHORT) * scale)
        return self.choose(short, (low - bend, high + bend), self.anything)

    def scale(self, name: str, x: Node) -> Node:
        """The distance from x over which a special function can turn."""
        graph = self.graph
        if name in _CHIRPING:
            return graph.one / (graph.one + graph.call("fabs", x))
        return graph.one if name in _OSCILLATING else self.hull(x, graph.one)[1]

    def call(self, name: str, a: Range, b: Range) -> Range:
        graph = self.graph
        if name in ("fabs", "cosh"):
            low, high = self.size(a)
            return (
                (low, high) if name == "fabs" else (graph.call(name, low), graph.call(name, high))
            )
        if name in ("pow", "libm_pow", "atan2", "hypot"):
            a, b = (self.size(a), self.size(b)) if name == "hypot" else (a, b)
            corners = self.hull(*(graph.call(name, x, y) for x in a for y in b))
            cut = self.holds_zero(a) & graph.compare("le", b[0], graph.zero)
            return self.choose(cut, self.anything, corners) if name == "atan2" else corners
        if name not in (*_RISING, *_FALLING, "sin", "cos", "tan"):
            return self.anything
        first, last = (graph.call(name, end) for end in a)
        if name == "tan":
            return self.choose(self.passes(a, math.pi / 2, math.pi), self.anything, (first, last))
        if name in ("sin", "cos"):
            crest, (low, high) = math.pi / 2 * (name == "sin"), self.hull(first, last)
            return (
                graph.select(self.passes(a, crest + math.pi, 2 * math.pi), -graph.one, low),
                graph.select(self.passes(a, crest, 2 * math.pi), graph.one, high),
            )
        return (first, last) if name in _RISING else (last, first)
