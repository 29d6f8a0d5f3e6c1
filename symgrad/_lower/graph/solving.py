"""Solve a linear system in the graph, by Gaussian elimination with scaled partial pivoting.

The exchanges of rows are selections, so each lane takes its own pivots. Zeros cost nothing, and
what is constant folds away or runs once for each point. Derivatives reuse the factors.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .nodes import Graph, Node, Rule

Places = tuple[tuple[int, int], ...]

# A matrix is singular if changes of this relative size in its entries could double the solution.
_SINGULAR = 1e-14
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Component:
    """How to differentiate an alias that is one component of the solution of its operand."""

    index: int


def system(graph: Graph, places: Places, entries: Sequence[Node], right: Sequence[Node]) -> Node:
    """The matrix with `entries` at `places`, and a right-hand side. It has no value itself."""
    zero = all(node is graph.zero for node in right)
    return graph.zero if zero else graph.node("system", (*entries, *right), places)


def component(equations: Node, index: int) -> Node:
    """One component of the solution of a `system`."""
    graph = equations.graph
    if equations is graph.zero:
        return equations
    if equations not in graph.solutions:
        right = equations.args[len(equations.value) :]
        graph.solutions[equations] = _factors(equations).solve(right)
    return graph.alias(graph.solutions[equations][index], Component(index), equations)


def changed(equations: Node, changes: Sequence[Node], solution: Sequence[Node]) -> Node:
    """The system M y = δb - δM x, for `changes` in the operands of `equations` and a `solution`."""
    count = len(places := equations.value)
    right = list(changes[count:])
    for (i, j), change in zip(places, changes, strict=False):
        right[i] -= change * solution[j]
    return system(equations.graph, places, equations.args[:count], right)


def solution(equations: Node) -> list[Node]:
    """All the components."""
    return [component(equations, k) for k in range(len(equations.args) - len(equations.value))]


def one_if_regular(equations: Node) -> Node:
    """1, or NaN where the matrix is singular to within rounding.

    The test is Skeel's condition number, |M⁻¹| |M| |x| over |x|, estimated with one more solve. It
    weights rows and columns by the matrix itself, so the units of the model do not decide it.
    """
    graph, factors = equations.graph, _factors(equations)
    entries = dict(zip(equations.value, map(_size, equations.args), strict=False))

    def row_sizes(vector: Sequence[Node]) -> list[Node]:
        sums = [graph.zero] * len(vector)
        for (i, j), entry in entries.items():
            sums[i] += entry * _size(vector[j])
        return sums

    sizes = row_sizes(solution(equations))
    # Irrational weights, so that no pattern in the matrix cancels them.
    errors = [graph.const((k + 1) * _GOLDEN % 1 - 0.5) * size for k, size in enumerate(sizes)]
    moved = graph.dot(factors.scales, row_sizes(factors.solve(errors)))
    regular = graph.compare("le", graph.const(_SINGULAR) * moved, graph.dot(factors.scales, sizes))
    return graph.alias(graph.select(regular, graph.one, graph.nan), Rule.CONSTANT)


def log_volume(equations: Node) -> Node:
    """The log of the size of the matrix's determinant."""
    graph, rows = equations.graph, _factors(equations).rows
    pivots = (_size(row.get(k, graph.zero)) for k, row in enumerate(rows))
    return graph.total(graph.call("log", pivot) for pivot in pivots if pivot is not graph.one)


def _size(node: Node) -> Node:
    graph = node.graph
    return graph.const(abs(node.value)) if node.op == "const" else graph.call("fabs", node)


def _factors(equations: Node) -> "_Factors":
    graph, matrix = equations.graph, tuple(zip(equations.value, equations.args, strict=False))
    if matrix not in graph.factors:
        graph.factors[matrix] = _Factors(graph, dict(matrix))
    factors: _Factors = graph.factors[matrix]
    return factors


class _Factors:
    """The steps that make a matrix upper triangular, and its `rows` once it is."""

    def __init__(self, graph: Graph, entries: Mapping[tuple[int, int], Node]) -> None:
        self.graph, size = graph, 1 + max(i for i, _ in entries)
        self.rows: list[dict[int, Node]] = [{} for _ in range(size)]
        for (i, j), entry in entries.items():
            self.rows[i][j] = entry
        self.scales = [graph.one / graph.total(map(_size, row.values())) for row in self.rows]
        self.exchanges: list[list[tuple[int, Node]]] = []  # For each column, rows and conditions.
        self.multipliers: list[list[tuple[int, Node]]] = []
        scales = list(self.scales)
        for k in range(size):
            below = [i for i in range(k + 1, size) if k in self.rows[i]]
            self.exchanges.append([(i, self._exchange(k, i, scales)) for i in below])
            self.multipliers.append([(i, self._eliminate(k, i)) for i in below])

    def _exchange(self, k: int, i: int, scales: list[Node]) -> Node:
        """Let row i take the place of row k where it has the better pivot, and say where."""
        graph, a, b = self.graph, self.rows[k], self.rows[i]
        pivots = (_size(self.rows[r].get(k, graph.zero)) * scales[r] for r in (k, i))
        better = graph.compare("lt", *pivots)
        scales[k], scales[i] = _exchanged(better, scales[k], scales[i])
        pairs = {
            j: _exchanged(better, a.get(j, graph.zero), b.get(j, graph.zero)) for j in (*a, *b)
        }
        for side, r in enumerate((k, i)):
            self.rows[r] = {
                j: pair[side] for j, pair in pairs.items() if pair[side] is not graph.zero
            }
        return better

    def _eliminate(self, k: int, i: int) -> Node:
        graph, row = self.graph, self.rows[i]
        multiplier = row.pop(k, graph.zero) * self._inverse_pivot(k)
        for j, entry in self.rows[k].items():
            if j != k and multiplier is not graph.zero:
                row[j] = row.get(j, graph.zero) - multiplier * entry
        return multiplier

    def _inverse_pivot(self, k: int) -> Node:
        return self.graph.one / self.rows[k].get(k, self.graph.nan)

    def solve(self, right: Sequence[Node]) -> list[Node]:
        """The solution for one right-hand side."""
        x = list(right)
        for k in range(len(x)):
            for i, better in self.exchanges[k]:
                x[k], x[i] = _exchanged(better, x[k], x[i])
            for i, multiplier in self.multipliers[k]:
                x[i] -= multiplier * x[k]
        for k in reversed(range(len(x))):
            known = self.graph.total(entry * x[j] for j, entry in self.rows[k].items() if j != k)
            x[k] = (x[k] - known) * self._inverse_pivot(k)
        return x


def _exchanged(condition: Node, a: Node, b: Node) -> tuple[Node, Node]:
    return condition.graph.select(condition, b, a), condition.graph.select(condition, a, b)
