"""Print a routine as C statements."""

import math
from collections import Counter
from dataclasses import dataclass

from .. import _tuning
from .._lower.graph import CONDITIONS, Node, operands, ordered
from .._lower.routines import Place, Routine
from .names import identifier

_INSTRUCTIONS = ("sqrt", "fabs", "floor")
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
_TWIN = {"sin": "cos", "cos": "sin"}

# Computations, which have no place, and stores.
Work = list[tuple[Node, Place | None]]


@dataclass(frozen=True)
class Printed:
    """A routine's statements. Its `parts` run in turn and share `spills` values.

    `cut` says that it has parts because it is long.
    """

    name: str
    purpose: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    parts: tuple[tuple[str, ...], ...]
    cut: bool
    spills: int
    operations: int
    calls: tuple[str, ...]
    waves: int
    size: int  # How many results it stores.
    grouped: bool
    seldom: bool


def literal(value: float) -> str:
    """A C constant with exactly this value."""
    if math.isfinite(value):
        return repr(float(value))
    return "SG_NAN" if math.isnan(value) else "SG_INF" if value > 0 else "-SG_INF"


def print_routine(routine: Routine, staged: bool = False) -> Printed:
    """The statements of `routine`. If `staged`, each function of libm ends a part, so that
    several vectors can go through it together.
    """
    stores, clear = routine.stores, []
    size = sum(array == "out" for array, _ in stores)
    zeros = {p for p, node in stores.items() if p[0] == "out" and node is node.graph.zero}
    if len(zeros) > _tuning.MOST_STORED_ZEROS:
        stores = {place: node for place, node in stores.items() if place not in zeros}
        clear = [f"memset(out, 0, {size} * sizeof *out);"]

    work = _schedule(stores, routine.given)
    chunks = _stages(work) if staged else []
    chunks = (
        chunks
        or [work[start : start + _tuning.PART] for start in range(0, len(work), _tuning.PART)]
        or [[]]
    )
    home = {node: k for k, chunk in enumerate(chunks) for node, place in chunk if place is None}
    spills: dict[Node, Place] = {}
    for k, chunk in enumerate(chunks):
        for node, place in chunk:
            for used in operands(node) if place is None else (node,):
                if home.get(used, k) < k:
                    spills.setdefault(used, ("spill", len(spills)))
    parts = [_Part(routine, spills, chunk).lines for chunk in chunks]
    parts[0][:0] = clear
    calls = {node.value for node in home if node.op == "call"}
    return Printed(
        routine.name,
        routine.purpose,
        routine.inputs,
        routine.outputs,
        tuple(map(tuple, parts)),
        len(work) > _tuning.PART,
        len(spills),
        sum(node.op not in ("alias", "neg") for node in home),
        tuple(sorted(calls)),
        len({node.args for node in home if node.op == "call" and node.value in _TWIN}),
        len(routine.stores),
        routine.grouped,
        routine.seldom,
    )


def _schedule(stores: dict[Place, Node], given: dict[Node, Place]) -> Work:
    """Operands first, and each store straight after the value is known."""
    nodes = [node for node in ordered(stores.values(), given) if node.args]
    places: dict[Node, list[Place]] = {}
    for place, node in stores.items():
        places.setdefault(node, []).append(place)
    waves = {(n.value, n.args): n for n in nodes if n.op == "call" and n.value in _TWIN}
    order: dict[Node, None] = {}
    for node in nodes:
        order[node] = None
        if node.op == "call" and (twin := waves.get((_TWIN.get(node.value), node.args))):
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
        if place is None and node.op == "call" and node.value not in _INSTRUCTIONS:
            calls.setdefault((node.value in _TWIN or node.value, node.args), []).append(node)
    if len(calls) > _tuning.MOST_STAGED_CALLS or len(work) > _tuning.PART:
        return []
    stages: list[Work] = []
    for together in calls.values():
        needed = ordered(together, known)
        known.update(needed)
        stages.append([(node, None) for node in needed])
    return [*stages, [(node, place) for node, place in work if place or node not in known]]


class _Part:
    """One function body. A value that is used once is written where it is used."""

    def __init__(self, routine: Routine, spills: dict[Node, Place], work: Work) -> None:
        self.routine, self.spills = routine, spills
        self.lines: list[str] = []
        self.text: dict[Node, tuple[str, int]] = {}
        self.taken: set[str] = set()
        self.count = 0
        self.uses = Counter(
            used for node, place in work for used in (operands(node) if place is None else (node,))
        )
        computed = [node for node, place in work if place is None]
        self.waves = {(n.value, n.args): n for n in computed if n.op == "call"}
        for node, place in work:
            if place is None:
                self.compute(node)
            if target := place or spills.get(node):
                value = self.vector(node)
                if node.op in CONDITIONS:
                    value = f"sg_select({value}, sg_splat(1.0), sg_splat(0.0))"
                self.lines.append(f"{target[0]}[{target[1]}] = {value};")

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
        return f"sg_splat({literal(node.value)})" if node.op == "const" else self.operand(node)

    def fetch(self, node: Node) -> tuple[str, int]:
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
        if node.op == "call" and (twin := self.waves.get((_TWIN.get(node.value), args))):
            pair = self.bind(f"sg_sincos({self.vector(args[0])})", "sg_wave")
            self.text.update({n: (f"{pair}.{n.value}", _ATOM) for n in (node, twin)})
            return
        if node.op == "alias":
            text, level = self.operand(args[0]), self.text[args[0]][1]
        elif node.op == "neg":
            text, level = "-" + self.operand(args[0], _ATOM), _UNARY
        elif node.op in _INFIX:
            symbol, level = _INFIX[node.op]
            left = self.operand(args[0], min(level, _SUM))
            if args[0].op == args[1].op == "const":
                left = self.vector(args[0])
            text = f"{left} {symbol} {self.operand(args[1], level - 1)}"
        else:
            name = node.value if node.op == "call" else node.op
            text, level = f"sg_{name}({', '.join(map(self.vector, args))})", _ATOM
        once = self.uses[node] + (node in self.spills) < 2
        named = node.op == "alias" and text.isidentifier()
        if not named and (not once or len(text) > _LINE or node.op == "call"):
            text, level = self.bind(text, "mask" if node.op in CONDITIONS else "vec"), _ATOM
        self.text[node] = text, level
