"""Print nodes as C statements."""

import math
from collections import Counter
from collections.abc import Callable, Mapping

from .._lower.graph.nodes import CONDITIONS, Node, operands
from .._lower.loops.pieces import Place
from .._lower.loops.rolling import TWIN
from .._lower.routines import Routine
from .names import identifier

_LINE = 56
_ATOM, _UNARY, _PRODUCT, _SUM, _LOOSE = range(5)
_INFIX = {
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "add": ("+", _SUM),
    "sub": ("-", _SUM),
    "lt": ("<", _LOOSE),
    "le": ("<=", _LOOSE),
    "eq": ("==", _LOOSE),
    "and": ("&", _LOOSE),
    "or": ("|", _LOOSE),
}

# Computations, which have no place, and stores.
Work = list[tuple[Node, Place | None]]


def literal(value: float) -> str:
    """A C constant with exactly this value."""
    if math.isfinite(value):
        return repr(float(value))
    return "SG_NAN" if math.isnan(value) else "SG_INF" if value > 0 else "-SG_INF"


class Body:
    """The `lines` that do some work. A value that is used once is written where it is used.

    `names` has the C for values that are at hand.
    """

    def __init__(
        self,
        routine: Routine,
        spills: Mapping[Node, Place],
        work: Work,
        names: Mapping[Node, str] | None = None,
    ) -> None:
        self.routine, self.spills, self.names = routine, spills, names or {}
        self.lines: list[str] = []
        self.text: dict[Node, tuple[str, int]] = {}
        self.taken: set[str] = set()
        self.count = 0
        self.uses = Counter(
            used for node, place in work for used in (operands(node) if place is None else (node,))
        )
        computed = [node for node, place in work if place is None]
        self.waves = {(n.value, n.args): n for n in computed if n.op == "call"}
        self.fused = _fused(
            computed, lambda node: self.is_used_once(node) and node not in self.names
        )
        absorbed = {node for chain in self.fused.values() for node in chain}
        for node, place in work:
            if place is None and node not in absorbed:
                self.compute(node)
            if target := place or spills.get(node):
                value = self.number(node)
                self.lines.append(f"{target[0]}[{target[1]}] = {value};")

    def is_used_once(self, node: Node) -> bool:
        return self.uses[node] + (node in self.spills) < 2

    def number(self, node: Node) -> str:
        """The C for a value as it is stored."""
        value = self.vector(node)
        return (
            f"sg_select({value}, sg_splat(1.0), sg_splat(0.0))" if node.op in CONDITIONS else value
        )

    def bind(self, text: str, kind: str = "vec") -> str:
        self.count += 1
        self.lines.append(f"const {kind} w{self.count} = {text};")
        return f"w{self.count}"

    def operand(self, node: Node, loosest: int = _LOOSE) -> str:
        if node not in self.text:
            self.text[node] = self.fetch(node)
        text, level = self.text[node]
        return text if level <= loosest else f"({text})"

    def vector(self, node: Node) -> str:
        return f"sg_splat({literal(node.value)})" if self.is_literal(node) else self.operand(node)

    def is_literal(self, node: Node) -> bool:
        return node.op == "const" and node not in self.names

    def fetch(self, node: Node) -> tuple[str, int]:
        if (name := self.names.get(node)) is not None:
            return (f"{name} != 0.0", _LOOSE) if node.op in CONDITIONS else (name, _ATOM)
        if node.op == "const":
            return literal(node.value), _UNARY if node.value < 0 else _ATOM
        place = (
            node.value if node.op == "load" else self.routine.given.get(node) or self.spills[node]
        )
        element = f"{place[0]}[{place[1]}]"
        if node.op in CONDITIONS:
            return f"{element} != 0.0", _LOOSE
        if node.op != "load" or place not in self.routine.labels:
            return element, _ATOM
        name = identifier(*self.routine.labels[place], self.taken)
        self.lines.append(f"const vec {name} = {element};")
        return name, _ATOM

    def compute(self, node: Node) -> None:
        if node in self.text:
            return
        args = node.args
        if node.op == "call" and (twin := self.waves.get((TWIN.get(node.value), args))):
            pair = self.bind(f"sg_sincos({self.vector(args[0])})", "sg_wave")
            self.text.update({n: (f"{pair}.{n.value}", _ATOM) for n in (node, twin)})
            return
        if node.op == "alias":
            text, level = self.operand(args[0]), self.text[args[0]][1]
        elif node.op == "entry":
            place = f"{self.operand(args[0])} + {self.operand(args[1])}"
            text, level = f"sg_entry(heap, {node.value}, {place})", _ATOM
        elif node.op == "neg":
            text, level = "-" + self.operand(args[0], _ATOM), _UNARY
        elif node in self.fused:
            text, level = self.multiply_add(node), _ATOM
        elif node.op in _INFIX:
            symbol, level = _INFIX[node.op]
            left = self.operand(args[0], min(level, _SUM))
            if all(map(self.is_literal, args)):
                left = self.vector(args[0])
            text = f"{left} {symbol} {self.operand(args[1], level - 1)}"
        else:
            name = node.value if node.op == "call" else node.op
            text, level = f"sg_{name}({', '.join(map(self.vector, args))})", _ATOM
        named = node.op == "alias" and text.isidentifier()
        if not named and (not self.is_used_once(node) or len(text) > _LINE or node.op == "call"):
            text, level = self.bind(text, "mask" if node.op in CONDITIONS else "vec"), _ATOM
        self.text[node] = text, level

    def multiply_add(self, node: Node) -> str:
        chain, (left, right) = self.fused[node], node.args
        a, b = chain[-1].args
        minus = node.op == "sub"
        if chain[0] is right:
            return f"FMA({self.signed(a, minus)}, {self.operand(b)}, {self.operand(left)})"
        return f"FMA({self.operand(a)}, {self.operand(b)}, {self.signed(right, minus)})"

    def signed(self, node: Node, minus: bool) -> str:
        return "-" + self.operand(node, _ATOM) if minus else self.operand(node)


def _fused(computed: list[Node], is_free: Callable[[Node], bool]) -> dict[Node, list[Node]]:
    """For each sum that takes in a product, the nodes from its term down to that product.

    Those before the product are aliases. All must be `computed` here, and serve nothing else.
    """
    free = set(filter(is_free, computed))
    fused = {}
    for node in computed:
        for term in node.args if node.op in ("add", "sub") else ():
            chain = [term]
            while chain[-1] in free and chain[-1].op == "alias":
                chain.append(chain[-1].args[0])
            if chain[-1] in free and chain[-1].op == "mul":
                fused[node] = chain
    return fused
