"""A gradient by reverse differentiation, and a divergence. Neither forms a Jacobian."""

import dataclasses
import functools
from collections.abc import Sequence
from operator import or_

from ..graph import solving
from ..graph.nodes import CONDITIONS, Graph, Node, operands, ordered
from .derivative import Derivative

# A product with so few entries that are not zero is written out.
_SPARSE = 4


def gradient(
    graph: Graph, roots: Sequence[Node], weights: Sequence[Node], variables: Sequence[Node]
) -> list[Node]:
    """That of the sum of `roots` times `weights`, which are held fixed."""
    order = _dependents(roots, variables)
    branched = any(node.op == "select" for node in order)
    adjoint = dict.fromkeys([*variables, *order], graph.zero)
    rows: dict[Node, dict[int, Node]] = {}
    for root, weight in zip(roots, weights, strict=True):
        if root in adjoint:
            adjoint[root] += weight
    for node in reversed(order):
        if node.op == "row":
            rows.setdefault(node.args[0], {})[node.value] = adjoint[node]
            continue
        if node.op == "product":
            shares = _through_product(node, rows.get(node, {}))
        else:
            moving = (arg for arg in dict.fromkeys(_inputs(node)) if arg in adjoint)
            shares = [(arg, _share(node, arg, adjoint[node], branched)) for arg in moving]
        for arg, share in shares:
            if arg in adjoint:
                adjoint[arg] += share
    return [adjoint[variable] for variable in variables]


def _inputs(node: Node) -> tuple[Node, ...]:
    """What `node` is a function of. A linear system is taken through its elimination."""
    if node.op in CONDITIONS:
        return ()
    return operands(node, formulas=isinstance(node.value, solving.Component))


def _dependents(roots: Sequence[Node], variables: Sequence[Node]) -> list[Node]:
    """The nodes between `variables` and `roots`, each after its inputs."""
    seen, stack = set(variables), list(roots)
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            stack += _inputs(node)
    moving, order = set(variables), []
    for node in sorted(seen - moving, key=lambda node: node.id):
        if not moving.isdisjoint(_inputs(node)):
            moving.add(node)
            order.append(node)
    return order


def _share(node: Node, arg: Node, adjoint: Node, branched: bool) -> Node:
    """What `arg` gets of the adjoint of `node`. Zero stays zero, even in a branch that is NaN."""
    graph = node.graph
    if isinstance(node.value, solving.Component):
        return adjoint
    seeds = dict.fromkeys(_inputs(node), graph.zero) | {arg: adjoint}
    (share,) = Derivative(graph, seeds)([node])
    if node.op in ("add", "sub", "neg", "select") or not branched:
        return share
    return graph.select(graph.compare("eq", adjoint, graph.zero), graph.zero, share)


def _through_product(product: Node, adjoints: dict[int, Node]) -> list[tuple[Node, Node]]:
    graph, matrix = product.graph, product.value
    if matrix.param is None:  # A matrix of numbers is laid out for one use.
        places = ((i, j) for j in range(matrix.columns) for i in range(matrix.rows))
        offset = graph.tabled(tuple(_entry(product, *place).value for place in places))
        other = dataclasses.replace(matrix, offset=offset)
    else:
        other = dataclasses.replace(matrix, transposed=not matrix.transposed)
    other = dataclasses.replace(other, rows=matrix.columns, columns=matrix.rows)
    result = graph.product(other, (adjoints.get(i, graph.zero) for i in range(matrix.rows)))
    return [(arg, graph.row(result, j)) for j, arg in enumerate(product.args)]


def _entry(product: Node, i: int, j: int) -> Node:
    graph, matrix = product.graph, product.value
    place = j * matrix.rows + i if matrix.transposed else i * matrix.columns + j
    if matrix.param is None:
        return graph.const(graph.table[matrix.offset + place])
    return graph.entry(graph.load("par", matrix.param), place)


class _Partial(Derivative):
    """The derivative in one variable, which meets only a few columns of a matrix."""

    def _chain(self, node: Node, args: Sequence[Node], d: Sequence[Node]) -> Node:
        if node.op == "row":
            moving = [
                (j, slope) for j, slope in enumerate(d[0].args) if slope is not self.graph.zero
            ]
            if len(moving) <= _SPARSE:
                return self.graph.total(_entry(d[0], node.value, j) * slope for j, slope in moving)
        return super()._chain(node, args, d)


def partial(graph: Graph, root: Node, variable: Node) -> Node:
    """The derivative of `root` in one `variable`."""
    return _Partial(graph, {variable: graph.one})([root])[0]


def dependence(roots: Sequence[Node], variables: Sequence[Node]) -> list[int]:
    """For each root, a number whose j-th bit says whether it holds the j-th variable."""
    bits = {variable: 1 << j for j, variable in enumerate(variables)}
    for node in ordered(roots, bits, formulas=False):
        bits[node] = functools.reduce(or_, map(bits.__getitem__, operands(node, False)), 0)
    return [bits[root] for root in roots]


def jacobian(
    graph: Graph, roots: Sequence[Node], variables: Sequence[Node]
) -> dict[tuple[int, int], Node]:
    """The entries that are not zero, by row and column."""
    masks = dependence(roots, variables)
    entries: dict[tuple[int, int], Node] = {}
    for j, variable in enumerate(variables):  # Only the roots that depend on it are visited.
        rows = [i for i, mask in enumerate(masks) if mask >> j & 1]
        column = _Partial(graph, {variable: graph.one})([roots[i] for i in rows])
        entries |= {(i, j): d for i, d in zip(rows, column, strict=True) if d is not graph.zero}
    return entries


def divergence(graph: Graph, field: Sequence[Node], variables: Sequence[Node]) -> Node:
    """The trace of the Jacobian."""
    return graph.total(partial(graph, f, x) for f, x in zip(field, variables, strict=True))
