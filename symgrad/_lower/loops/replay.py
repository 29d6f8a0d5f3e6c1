"""Check the passes that rearrange a graph, by its exact values modulo a prime."""

import operator
from collections.abc import Iterator, Sequence

from ..._declare.residues import PRIME, of_double
from ..graph.nodes import Node, ordered
from .pieces import Level, Piece, Place, Rolled


def residues(roots: Sequence[Node]) -> list[int]:
    """That of each of `roots`, with a hash for each input and for each function."""
    known = roots[0].graph.residues if roots else {}
    for node in ordered(roots, known):
        known[node] = _residue(node, known)
    return [known[root] for root in roots]


def _residue(node: Node, known: dict[Node, int]) -> int:
    op, args = node.op, node.args
    if op == "mul":
        return known[args[0]] * known[args[1]] % PRIME
    if op == "add":
        return (known[args[0]] + known[args[1]]) % PRIME
    if op == "sub":
        return (known[args[0]] - known[args[1]]) % PRIME
    if op == "neg":
        return -known[args[0]] % PRIME
    if op == "const":
        return of_double(node.value)
    if op == "alias":
        return known[args[0]]
    return _hashed(op, node.value, *[known[arg] for arg in args])


def _hashed(*parts: object) -> int:
    return hash(parts) % PRIME


def computes(rolled: Rolled, stores: dict[Place, Node], given: dict[Node, Place]) -> bool:
    """Whether the loops of `rolled`, run as the C will run them, fill `stores`."""
    memory = _Memory(zip(given.values(), residues([*given]), strict=True))
    for level in rolled.levels:
        memory.update([item for step in _steps(level) for item in _run(*step, memory)])
        for product in level.products:
            places = range(product.source, product.source + product.matrix.columns)
            whole = _hashed("product", product.matrix, *[memory["spill", k] for k in places])
            for k in range(product.matrix.rows):
                memory["spill", product.target + k] = _hashed("row", k, whole)
    return [memory[place] for place in stores] == residues([*stores.values()])


class _Memory(dict[Place, int]):
    def __missing__(self, place: Place) -> int:
        return _hashed("load", place)


def _steps(level: Level) -> Iterator[tuple[Piece, Sequence[int], Sequence[Node]]]:
    """For each piece, the one whose operations stand for it, and its indices and numbers."""
    yield from ((piece, piece.indices, piece.numbers) for piece in level.singles)
    for loop in level.loops:
        for run in loop.runs:
            indices = run[0].indices
            for piece in run:
                yield loop.runs[0][0], indices if loop.strides else piece.indices, piece.numbers
                indices = tuple(map(operator.add, indices, loop.strides or ()))


def _run(
    pattern: Piece, indices: Sequence[int], numbers: Sequence[Node], memory: _Memory
) -> Iterator[tuple[Place, int]]:
    """What the operations of `pattern` store."""
    places, count = list(zip(pattern.arrays, indices, strict=True)), len(pattern.results)
    values = dict(zip(pattern.leaves, [memory[place] for place in places[count:]], strict=True))
    for own, number in zip(pattern.numbers, numbers, strict=True):
        values[own] = of_double(number.value)
    for node in pattern.body:
        values[node] = _residue(node, values)
    return zip(places, [values[node] for node in pattern.results], strict=False)
