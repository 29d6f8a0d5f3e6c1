"""Group nodes into routines, each of which becomes one C function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from .. import _tuning
from .calculus.derivative import Derivative
from .calculus.jets import Shape
from .graph.nodes import Graph, Node, operands, ordered
from .loops.pieces import Place
from .loops.regular import alike_together
from .tune import tune


@dataclass
class Routine:
    """Straight-line code that fills `stores`.

    `given` holds nodes that are read from memory, as another routine has computed them.
    `labels` gives loads the user's name and the directions of their derivative.
    """

    name: str
    purpose: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    stores: dict[Place, Node]
    labels: Mapping[Place, tuple[str, str]] = field(default_factory=dict)
    given: dict[Node, Place] = field(default_factory=dict)
    grouped: bool = False  # Whether it runs for all groups at once, from `in` to their jets.
    seldom: bool = False  # Whether it runs too seldom to count in the cost of a step.
    # If it runs for up to `repeats` directions at once: how far each array moves on between them.
    repeats: int = 1
    strides: dict[str, int] = field(default_factory=dict)

    def frontier(self, outside: Callable[[Node], bool]) -> list[Node]:
        """The computed nodes that satisfy `outside` and are used by ones that do not."""
        nodes = ordered(self.stores.values(), self.given)
        used = [arg for node in nodes if not outside(node) for arg in operands(node)]
        found = (-n if n.op == "neg" else n for n in (*used, *self.stores.values()) if outside(n))
        new = [node for node in dict.fromkeys(found) if node.args and node not in self.given]
        return alike_together(new) if new and new[0].graph.wide else new


def results(graph: Graph, nodes: Sequence[Node]) -> dict[Place, Node]:
    """Stores that put `nodes` in the array `out`."""
    tuned = tune(graph, nodes, graph.wide)
    return {("out", k): node for k, node in enumerate(tuned)}


def hoist_parameters(graph: Graph, routines: Sequence[Routine], first_slot: int) -> Routine:
    """Move the work that depends on parameters alone to a routine that runs once per point."""
    slots: dict[Node, Place] = {}
    parameters = graph.bit("par")
    for routine in routines:
        for node in routine.frontier(lambda node: node.reads == parameters):
            routine.given[node] = slots.setdefault(node, ("par", first_slot + len(slots)))
    labels = {k: v for routine in routines for k, v in routine.labels.items() if k[0] == "par"}
    stores = {place: node for node, place in slots.items()}
    return Routine("prepare", "What depends on the parameters alone.", (), ("par",), stores, labels)


@dataclass
class Loop:
    """A push as three routines, for x, one e_i and one A_ij, so that its code has one size for
    every m. The first two leave `kept` and `kept_each` values for the later ones.
    """

    routines: list[Routine]
    kept: int
    kept_each: int


def _kept(routine: Routine, shape: Shape, earlier: Callable[[Node], bool]) -> list[Node]:
    """What `routine` should fetch from an earlier one.

    Once the blocks outgrow the first-level cache, adding two inputs again is the cheaper.
    """
    nodes = routine.frontier(earlier)
    if shape.n <= _tuning.CACHED_BLOCK:
        return nodes
    return [n for n in nodes if n.op not in ("add", "sub") or any(arg.args for arg in n.args)]


def looped_push(
    graph: Graph, whole: Routine, values: Sequence[Node], shape: Shape, names: Sequence[str]
) -> Loop:
    """The routines that push a jet of `shape` through `values`, which read x from `jet`."""
    x, e_i, e_j, a = (
        [graph.load(b, k) for k in range(shape.n)] for b in ("jet", "ei", "ej", "aij")
    )
    first = Derivative(graph, dict(zip(x, e_i, strict=True)))(values)
    labels = dict(whole.labels)
    for array, prefix in (("ei", "di"), ("ej", "dj"), ("aij", "didj")):
        labels.update({(array, k): (name, prefix) for k, name in enumerate(names)})

    def routine(part: str, purpose: str, reads: str, writes: str, out: Sequence[Node]) -> Routine:
        inputs = (*whole.inputs, *reads.split())
        outputs = ("out", *writes.split())
        return Routine(
            f"{whole.name}_{part}", purpose, inputs, outputs, results(graph, out), labels
        )

    point = routine("point", "The value at x.", "", "kept", values)
    tangent = routine("tangent", "The derivative along e_i.", "kept ei", "kepti", first)
    routines = [point, tangent]
    bit_i, bit_j, bit_a = map(graph.bit, ("ei", "ej", "aij"))
    each: dict[Node, int] = {}
    if shape.order == 2:
        second = Derivative(graph, dict(zip(x + e_i, e_j + a, strict=True)))(first)
        pair = routine("pair", "The second derivative.", "kept ei kepti ej keptj aij", "", second)
        routines.append(pair)
        # What depends on e_j alone is what the tangent routine computed when j was its i.
        mirror = dict(zip(e_j, e_i, strict=True))
        moving = bit_i | bit_j | bit_a
        for node in _kept(pair, shape, lambda node: node.reads & moving in (bit_i, bit_j)):
            for part in ordered([node], mirror):
                args = tuple(mirror.get(arg, arg) for arg in part.args)
                mirror[part] = graph.node(part.op, args, part.value)
            slot = each.setdefault(mirror[node], len(each))
            pair.given[node] = ("kepti" if node.reads & bit_i else "keptj", slot)
        tangent.stores.update({("kepti", slot): node for node, slot in each.items()})
    shared: dict[Node, Place] = {}
    varying = graph.bit("jet") | graph.bit("time")
    for later in routines[1:]:
        for node in _kept(later, shape, lambda node: not node.reads & (bit_i | bit_j | bit_a)):
            if node.reads & varying:
                later.given[node] = shared.setdefault(node, ("kept", len(shared)))
    point.stores.update({place: node for node, place in shared.items()})
    for later in routines[1:]:  # Each pair of one j has its own i.
        later.repeats = shape.m
        later.strides = {"ei": shape.n, "aij": shape.n, "kepti": len(each), "out": len(values)}
    return Loop(routines, len(shared), len(each))
