"""Print a routine as the bodies of C functions."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .. import _tuning
from .._lower.graph.nodes import Node, operands, ordered
from .._lower.loops.pieces import Place, Product, Rolled
from .._lower.loops.rolling import INSTRUCTIONS, TWIN
from .._lower.routines import Routine
from .loops import loop_lines
from .statements import Body, Work

Lines = tuple[str, ...]


@dataclass(frozen=True)
class Printed:
    """A routine's statements. Its `parts` run in turn and share `spills` values.

    Each is followed by its `products`. `cut` says that it is too long to be inlined.
    """

    name: str
    purpose: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    parts: tuple[Lines, ...]
    products: tuple[tuple[Product, ...], ...]
    cut: bool
    spills: int
    operations: int
    calls: tuple[str, ...]
    waves: int
    size: int  # How many results it stores.
    grouped: bool
    seldom: bool
    repeats: int
    strides: Mapping[str, int]

    @property
    def multiplies(self) -> bool:
        """Whether it has any product."""
        return any(self.products)

    def arguments(self, counter: str) -> str:
        """Its arrays in C, for the direction that `counter` has reached."""
        return ", ".join(
            f"{name} + {counter} * {self.strides[name]}" if name in self.strides else name
            for name in self.inputs + self.outputs
        )


def print_routine(routine: Routine, rolled: Rolled | None, staged: bool, wide: bool) -> Printed:
    """The statements of `routine`, in its loops if it was `rolled`.

    If `staged`, each function of libm ends a part, so that several vectors can go through it
    together. If `wide`, the lanes go along the loops.
    """
    nodes = [node for node in ordered(routine.stores.values(), routine.given) if node.args]
    if rolled is None:
        parts, spills = _straight(routine, nodes, staged)
        products: list[list[Product]] = [[] for _ in parts]
    else:
        parts, products, spills = _levels(routine, rolled, wide)
    calls = [node for node in nodes if node.op == "call"]
    entries = sum(p.matrix.rows * p.matrix.columns for own in products for p in own)
    return Printed(
        routine.name,
        routine.purpose,
        routine.inputs,
        routine.outputs,
        tuple(map(tuple, parts)),
        tuple(map(tuple, products)),
        rolled is not None or len(nodes) + len(routine.stores) > _tuning.PART,
        spills,
        sum(node.op not in ("alias", "neg", "row") for node in nodes) + entries,
        tuple(sorted({node.value for node in calls})),
        len({node.args for node in calls if node.value in TWIN}),
        len(routine.stores),
        routine.grouped,
        routine.seldom,
        routine.repeats,
        routine.strides,
    )


def _straight(routine: Routine, nodes: list[Node], staged: bool) -> tuple[list[list[str]], int]:
    stores, clear = routine.stores, []
    size = sum(array == "out" for array, _ in stores)
    zeros = {p for p, node in stores.items() if p[0] == "out" and node is node.graph.zero}
    if len(zeros) > _tuning.MOST_STORED_ZEROS:
        stores = {place: node for place, node in stores.items() if place not in zeros}
        clear = [f"memset(out, 0, {size} * sizeof *out);"]
    work = _schedule(stores, nodes)
    chunks = (_stages(work) if staged else []) or _chunks(work) or [[]]
    spills = _spills(chunks, {}, 0)
    parts = [Body(routine, spills, chunk).lines for chunk in chunks]
    parts[0][:0] = clear
    return parts, len(spills)


def _levels(
    routine: Routine, rolled: Rolled, wide: bool
) -> tuple[list[list[str]], list[list[Product]], int]:
    parts: list[list[str]] = [[]]
    products: list[list[Product]] = [[]]
    most, length = 0, 0
    for level in rolled.levels:
        work: Work = [(n, None) for n in dict.fromkeys(n for p in level.singles for n in p.body)]
        work += [(p.results[0], p.places[0]) for p in level.singles if not p.body]
        chunks = _chunks(work)
        spills = _spills(chunks, rolled.homes, rolled.spills)
        most = max(most, len(spills))
        homes = ChainMap(spills, rolled.homes)
        blocks = [(len(chunk), Body(routine, homes, chunk).lines) for chunk in chunks]
        for loop in level.loops:
            size = 20 + len(loop.runs[0][0].body)
            blocks += [(size, lines) for lines in loop_lines(routine, loop, wide)]
        for size, lines in blocks:
            if products[-1] or (length and length + size > _tuning.PART):
                parts.append([])
                products.append([])
                length = 0
            parts[-1] += _braced(lines)
            length += size
        products[-1] += level.products
    return parts, products, rolled.spills + most


def _braced(lines: list[str]) -> Iterator[str]:
    yield "{"
    yield from ("    " + line for line in lines)
    yield "}"


def _chunks(work: Work) -> list[Work]:
    return [work[start : start + _tuning.PART] for start in range(0, len(work), _tuning.PART)]


def _spills(chunks: list[Work], homes: Mapping[Node, Place], first: int) -> dict[Node, Place]:
    """Places from `first` on, for the values that pass between chunks and have no home."""
    made = {node: k for k, chunk in enumerate(chunks) for node, place in chunk if place is None}
    spills: dict[Node, Place] = {}
    for k, chunk in enumerate(chunks):
        for node, place in chunk:
            for used in operands(node) if place is None else (node,):
                if made.get(used, k) < k and used not in homes:
                    spills.setdefault(used, ("spill", first + len(spills)))
    return spills


def _schedule(stores: dict[Place, Node], nodes: list[Node]) -> Work:
    """Operands first, and each store straight after the value is known."""
    places: dict[Node, list[Place]] = {}
    for place, node in stores.items():
        places.setdefault(node, []).append(place)
    waves = {(n.value, n.args): n for n in nodes if n.op == "call" and n.value in TWIN}
    order: dict[Node, None] = {}
    for node in nodes:
        order[node] = None
        if node.op == "call" and (twin := waves.get((TWIN.get(node.value), node.args))):
            order[twin] = None
    work: Work = []
    for node in order:
        work += [(node, None), *((node, place) for place in places.pop(node, ()))]
    return work + [(node, place) for node, rest in places.items() for place in rest]


def _stages(work: Work) -> list[Work]:
    """A part for each call with what it needs, then one for the rest; none if they are too many."""
    computed = {node for node, place in work if place is None}
    known = {arg for node in computed for arg in operands(node)} - computed
    calls: dict[tuple[object, ...], list[Node]] = {}
    for node, place in work:
        if place is None and node.op == "call" and node.value not in INSTRUCTIONS:
            calls.setdefault((node.value in TWIN or node.value, node.args), []).append(node)
    if len(calls) > _tuning.MOST_STAGED_CALLS or len(work) > _tuning.PART:
        return []
    stages: list[Work] = []
    for together in calls.values():
        needed = ordered(together, known)
        known.update(needed)
        stages.append([(node, None) for node in needed])
    return [*stages, [(node, place) for node, place in work if place or node not in known]]
