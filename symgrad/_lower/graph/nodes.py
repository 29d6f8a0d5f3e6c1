"""A graph of primitive operations in which equal nodes are one node."""

from __future__ import annotations

import contextlib
import enum
import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..._errors import InputError

MAX_NODES = 1_000_000
CONDITIONS = frozenset({"bool", "lt", "le", "eq", "and", "or", "not"})
_MAX_SQUARING = 64


class Rule(enum.Enum):
    """How to differentiate an alias that stands for no named function."""

    SAME = enum.auto()  # As its one operand.
    CONSTANT = enum.auto()  # As zero. It has no operand.
    FORMULA = enum.auto()  # As its formula, which depends on its one operand alone.
    CHAIN = enum.auto()  # As slope times tangent, which is zero where its third operand holds.


@dataclass(frozen=True)
class Matrix:
    """The matrix of a product, which lies in memory by rows unless it is `transposed`.

    It is the array parameter `param`, or if that is None it lies in the table at `offset`.
    """

    rows: int
    columns: int
    param: int | None
    offset: int = 0
    transposed: bool = False
    magnitudes: bool = False  # Whether its signs are dropped.


class Node:
    """One operation. Arithmetic on nodes adds to their graph.

    `value` holds a constant's number, a load's (array, index), a call's C name, or for an
    `alias` the function, power or Rule that differentiates it in place of the formula `args[0]`.
    A `product` has its Matrix, a `row` of that its index, and an `entry` its array parameter's.
    A linear `system` has the places of its matrix's entries.
    `reads` has one bit for each array that the node depends on.
    """

    __slots__ = ("args", "graph", "id", "op", "reads", "value")

    def __init__(self, graph: Graph, op: str, args: tuple[Node, ...], value: Any, id: int) -> None:
        self.graph, self.op, self.args, self.value, self.id = graph, op, args, value, id
        self.reads: int = graph.bit(value[0]) if op == "load" else 0
        if op == "product":
            self.reads = graph.bit("par")
        for arg in args:
            self.reads |= arg.reads

    def __add__(self, other: Node) -> Node:
        return self.graph.add(self, other)

    def __sub__(self, other: Node) -> Node:
        return self.graph.add(self, -other)

    def __mul__(self, other: Node) -> Node:
        return self.graph.multiply(self, other)

    def __truediv__(self, other: Node) -> Node:
        return self.graph.divide(self, other)

    def __neg__(self) -> Node:
        if self.op == "const":
            return self.graph.const(-self.value)
        return self.args[0] if self.op == "neg" else self.graph.node("neg", (self,))

    def __and__(self, other: Node) -> Node:
        return self.graph.join("and", self, other)

    def __or__(self, other: Node) -> Node:
        return self.graph.join("or", self, other)

    def __invert__(self) -> Node:
        if self.op == "bool":
            return self.graph.false if self.value else self.graph.true
        return self.args[0] if self.op == "not" else self.graph.node("not", (self,))


class Graph:
    """Makes nodes, folding constants, zeros, ones and signs on the way."""

    def __init__(self, wide: bool = False) -> None:
        self.wide = wide  # Whether the model is large enough to look for loops in.
        self._nodes: dict[tuple[Any, ...], Node] = {}
        self._uncounted: float = 0
        self._bits: dict[str, int] = {}
        self._tables: dict[tuple[float, ...], int] = {}
        self.table: list[float] = []  # The numbers that are looked up, end to end.
        self.shapes: dict[Node, tuple[int, ...]] = {}  # Those of the array parameters.
        self.data: dict[Any, Node] = {}  # The same by their symbols, for the tables of data.
        self.forms: dict[Node, tuple[int, int]] = {}  # See `regular.form`.
        self.kinds: dict[tuple[object, ...], int] = {}
        self.residues: dict[Node, int] = {}  # See `replay.residues`.
        self.factors: dict[Any, Any] = {}  # Those of each matrix; see `solving`.
        self.solutions: dict[Node, list[Node]] = {}  # See `solving.component`.
        self.zero, self.one, self.nan = self.const(0.0), self.const(1.0), self.const(math.nan)
        self.true, self.false = self.node("bool", (), True), self.node("bool", (), False)

    def bit(self, array: str) -> int:
        """The bit of `Node.reads` that stands for `array`."""
        return self._bits.setdefault(array, 1 << len(self._bits))

    def node(self, op: str, args: tuple[Node, ...], value: Any = None) -> Node:
        """The node with exactly these parts."""
        key = (op, args, value)
        found = self._nodes.get(key)
        if found is None:
            if len(self._nodes) >= MAX_NODES + self._uncounted:
                raise InputError(
                    f"The model and its derivatives need more than {MAX_NODES:,} operations. "
                    "Use fewer coordinates, or ask for outputs that need no second derivatives."
                )
            found = self._nodes[key] = Node(self, op, args, value, len(self._nodes))
        return found

    @contextlib.contextmanager
    def uncounted(self) -> Iterator[None]:
        """Make nodes that only judge the model, and so do not count towards its limit."""
        counted, self._uncounted = len(self._nodes) - self._uncounted, math.inf
        yield
        self._uncounted = len(self._nodes) - counted

    def const(self, value: float) -> Node:
        """A number."""
        return self.node("const", (), math.nan if math.isnan(value) else value + 0.0)

    def load(self, array: str, index: int) -> Node:
        """An element of an input array."""
        return self.node("load", (), (array, index))

    def call(self, name: str, *args: Node) -> Node:
        """A function of libm."""
        return self.node("call", args, name)

    def tabled(self, numbers: tuple[float, ...]) -> int:
        """Where `numbers` start in the table."""
        if numbers not in self._tables:
            self._tables[numbers] = len(self.table)
            self.table += numbers
        return self._tables[numbers]

    def lookup(self, row: Node, numbers: tuple[float, ...]) -> Node:
        """numbers[row]."""
        return self.call("lookup", row + self.const(self.tabled(numbers)))

    def entry(self, array: Node, offset: int) -> Node:
        """An entry of an array parameter. Its own node says where the point's array starts."""
        return self.node("entry", (array, self.const(offset)), array.value[1])

    def product(self, matrix: Matrix, vector: Iterable[Node]) -> Node:
        """`matrix` times `vector`. It has no value itself, only rows."""
        args = tuple(vector)
        zero = all(arg is self.zero for arg in args)
        return self.zero if zero else self.node("product", args, matrix)

    def row(self, product: Node, index: int) -> Node:
        """One component of a product."""
        return product if product is self.zero else self.node("row", (product,), index)

    def alias(self, formula: Node, function: Any, *args: Node) -> Node:
        """`function` of `args`, whose value `formula` computes."""
        return formula if formula.op == "const" else self.node("alias", (formula, *args), function)

    def add(self, a: Node, b: Node) -> Node:
        """a + b."""
        if a is self.zero or b is self.zero:
            return a if b is self.zero else b
        if a.op == b.op == "const":
            return self.const(a.value + b.value)
        if a is b:
            return self.const(2.0) * a
        if a.op == b.op == "neg":
            return -(a.args[0] + b.args[0])
        if a.op == "neg" or a.op == "const":
            a, b = b, a
        if b.op == "neg" or (b.op == "const" and b.value < 0 and a.op != "neg"):
            return self.node("sub", (a, -b))
        if a.op == "neg":
            return self.node("sub", (b, -a))
        return self.node("add", (a, b) if a.id < b.id or b.op == "const" else (b, a))

    def multiply(self, a: Node, b: Node) -> Node:
        """a * b. A constant zero absorbs even NaN: it marks a derivative that is not there."""
        if a is self.zero or b is self.zero:
            return self.zero
        if b.op == "const":
            a, b = b, a
        if b.op == "const":
            return self.const(a.value * b.value)
        if a is self.one:
            return b
        if a.op == "neg" or (a.op == "const" and a.value < 0):
            return -(-a * b)
        if b.op == "neg":
            return -(a * -b)
        if a.op == "const" and b.op == "mul" and b.args[0].op == "const":
            product = a.value * b.args[0].value
            if 1e-100 < product < 1e100:
                return self.const(product) * b.args[1]
        return self.node("mul", (a, b) if a.op == "const" or a.id < b.id else (b, a))

    def divide(self, a: Node, b: Node) -> Node:
        """a / b, rounded once."""
        if a is self.zero or b is self.one:
            return a
        if a.op == b.op == "const" and b is not self.zero:
            return self.const(a.value / b.value)
        return -(-a / b) if a.op == "neg" else self.node("div", (a, b))

    def power(self, base: Node, exponent: Fraction) -> Node:
        """base**exponent, by products and by square and cube roots where they will do."""
        if exponent in (0, 1):
            return base if exponent else self.one
        if exponent.denominator == 3 and abs(exponent) < 3:
            real = self.compare("le", self.zero, base)
            root = self.select(real, self.call("cbrt", base), self.nan)
            whole, thirds = divmod(abs(exponent.numerator), 3)
            formula = self._repeated(base, whole) * self._repeated(root, thirds)
            formula = formula if exponent > 0 else self.one / formula
        elif exponent.denominator > 2 or abs(exponent) > _MAX_SQUARING:
            formula = self.call("pow", base, self.const(float(exponent)))
        elif exponent.denominator == 1:
            formula = self._repeated(base if exponent > 0 else self.one / base, abs(int(exponent)))
        elif exponent > 0:
            formula = self._repeated(base, int(exponent)) * self.call("sqrt", base)
        else:
            formula = self._repeated(self.one / self.call("sqrt", base), int(-2 * exponent))
        return self.alias(formula, exponent, base)

    def _repeated(self, base: Node, count: int) -> Node:
        if count < 2:
            return base if count else self.one
        half = self._repeated(base, count // 2)
        return half * half * base if count % 2 else half * half

    def compare(self, op: str, a: Node, b: Node) -> Node:
        """a < b, a <= b or a == b, for "lt", "le" and "eq". False if either is NaN."""
        if a.op == b.op == "const":
            holds = {"lt": a.value < b.value, "le": a.value <= b.value, "eq": a.value == b.value}
            return self.true if holds[op] else self.false
        return self.node(op, (a, b))

    def join(self, op: str, a: Node, b: Node) -> Node:
        """The "and" or the "or" of two conditions."""
        if b.op == "bool":
            a, b = b, a
        if a.op == "bool":
            return b if a.value == (op == "and") else a
        return a if a is b else self.node(op, (a, b) if a.id < b.id else (b, a))

    def select(self, condition: Node, a: Node, b: Node) -> Node:
        """a where `condition` holds, else b. The other value, NaN or not, has no effect."""
        if condition.op == "bool" or a is b:
            return a if condition.value else b
        return self.node("select", (condition, a, b))

    def by_order(self, a: Node, b: Node, below: Node, equal: Node, above: Node) -> Node:
        """One of three values as a is below, equal to or above b; NaN if they are unordered."""
        tie = self.select(self.compare("eq", a, b), equal, self.nan)
        rest = self.select(self.compare("lt", a, b), below, tie)
        return self.select(self.compare("lt", b, a), above, rest)

    def sign(self, a: Node) -> Node:
        """-1, 0 or 1."""
        return self.by_order(a, self.zero, -self.one, self.zero, self.one)

    def total(self, terms: Iterable[Node]) -> Node:
        """The sum of `terms`."""
        return sum(terms, self.zero)

    def dot(self, a: Iterable[Node], b: Iterable[Node]) -> Node:
        """The inner product."""
        return self.total(x * y for x, y in zip(a, b, strict=True))


def ordered(
    roots: Iterable[Node], known: Container[Node] = (), *, formulas: bool = True
) -> list[Node]:
    """The nodes that `roots` need beyond `known`, operands first.

    Below an alias lies its formula, or with `formulas=False` its operands.
    """
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[Any] = [*roots][::-1]  # None lies between a node and its operands.
    while stack:
        if (node := stack.pop()) is None:
            order.append(stack.pop())
        elif node not in seen and node not in known:
            seen.add(node)
            stack += (node, None)
            stack += (operands(node, formulas) if node.op == "alias" else node.args)[::-1]
    return order


def operands(node: Node, formulas: bool = True) -> tuple[Node, ...]:
    """What `node` is computed from, or with `formulas=False` what it is a function of."""
    if node.op != "alias":
        return node.args
    return node.args[:1] if formulas else node.args[1:]
