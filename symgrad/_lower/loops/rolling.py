"""Find the loops in a routine.

The graph is cut wherever a value is shared. That leaves small pieces, each from memory to memory.
Pieces with the same operations make a loop, and those that need none of one another make a level.
"""

import contextlib
from itertools import pairwise
from operator import sub

from ... import _tuning
from ..graph.nodes import Node, operands, ordered
from .pieces import Level, Loop, Numbers, Piece, Place, Product, Rolled
from .replay import computes

INSTRUCTIONS = ("sqrt", "fabs", "floor")
TWIN = {"sin": "cos", "cos": "sin"}


def roll(stores: dict[Place, Node], given: dict[Node, Place]) -> Rolled | None:
    """The loops of a routine. None where straight code will do as well."""
    nodes = [node for node in ordered(stores.values(), given) if node.args]
    has_products = any(node.op == "product" for node in nodes)
    if not has_products and not any(node.graph.wide for node in stores.values()):
        return None
    with contextlib.suppress(Exception):  # The routine can do without loops.
        rolled = _Roller(stores, given, nodes, looped=True).rolled()
        near, far, singles = rolled.operations()
        if (has_products or near + far > singles) and computes(rolled, stores, given):
            return rolled
    return _Roller(stores, given, nodes, looped=False).rolled() if has_products else None


class _Roller:
    def __init__(
        self, stores: dict[Place, Node], given: dict[Node, Place], nodes: list[Node], looped: bool
    ) -> None:
        self.given, self.nodes, self.spills, self.looped = given, nodes, 0, looped
        self.stores = list(stores.items())
        self.homes: dict[Node, Place] = {}
        self.products: dict[Node, Product] = {}
        for node in nodes:
            if node.op == "product":
                source, target = self.reserve(len(node.args)), self.reserve(node.value.rows)
                self.products[node] = Product(node.value, source, target)
                self.stores += [(("spill", source + k), arg) for k, arg in enumerate(node.args)]
            elif node.op == "row":
                self.homes[node] = "spill", self.products[node.args[0]].target + node.value

    def reserve(self, count: int) -> int:
        self.spills += count
        return self.spills - count

    def rolled(self) -> Rolled:
        classes: dict[tuple[int, tuple[object, ...]], list[Piece]] = {}
        depth: dict[Node, int] = {}
        levels: dict[int, Level] = {}
        pieces, copies = self.cut()
        for node in self.nodes:
            if node.op == "product":  # After the level that copies its operands.
                depth[node] = 2 + max(depth.get(arg, -1) for arg in node.args)
                levels.setdefault(depth[node], Level()).products.append(self.products[node])
            elif node.op == "row":
                depth[node] = depth[node.args[0]]
            elif node in pieces and node not in depth:
                key = self.trace(piece := pieces[node], pieces, depth)
                depth.update(dict.fromkeys(piece.results, key[0]))
                classes.setdefault(key, []).append(piece)
        for piece in copies:
            classes.setdefault(self.trace(piece, pieces, depth, True), []).append(piece)
        for key in sorted(classes, key=lambda key: key[0]):
            self.place(classes[key], levels.setdefault(key[0], Level()))
        return Rolled([levels[k] for k in sorted(levels)], self.homes, self.spills)

    def cut(self) -> tuple[dict[Node, Piece], list[Piece]]:
        """The piece that gives each stored or shared value, and pieces that only copy."""
        pieces: dict[Node, Piece] = {}
        copies = []
        for place, node in self.stores:
            if node.args and node.op != "row" and node not in pieces and node not in self.given:
                pieces[node] = Piece((node,), [place])
            else:
                copies.append(Piece((node,), [place]))
        waves = {(n.value, n.args): n for n in self.nodes if n.op == "call" and n.value in TWIN}
        for (name, args), sin in waves.items():
            if name == "sin" and (cos := waves.get(("cos", args))):
                places = [pieces[n].places[0] if n in pieces else None for n in (sin, cos)]
                pieces[sin] = pieces[cos] = Piece((sin, cos), places)
        owners: dict[Node, Piece | None] = {}  # None for a value that several pieces use.
        for node in reversed(self.nodes):
            if node.op in ("product", "row"):
                continue
            owner = pieces.get(node) or owners[node]
            costly = node.op == "call" and node.value not in INSTRUCTIONS
            if node not in pieces and (costly or (owner is None and not self.is_cheap(node))):
                owner = pieces[node] = Piece((node,), [None])
            for arg in operands(node):
                owners[arg] = owner if owners.get(arg, owner) is owner else None
        return pieces, copies

    def is_cheap(self, node: Node) -> bool:
        """Whether to compute it again is as quick as to fetch it."""
        return node.op in ("add", "sub", "neg", "mul") and all(
            not arg.args or arg in self.given for arg in node.args
        )

    def trace(
        self, piece: Piece, pieces: dict[Node, Piece], depth: dict[Node, int], copy: bool = False
    ) -> tuple[int, tuple[object, ...]]:
        """Fill in `piece`, and return its level and a key that like pieces share."""
        number: dict[Node, int] = {}
        key: list[object] = [place and place[0] for place in piece.places]
        level, given, own = 0, self.given, () if copy else piece.results
        stack = [(node, False) for node in piece.results]
        while stack:
            node, ready = stack.pop()
            if node in number:
                continue
            if ready:
                piece.body.append(node)
                named = node.value if node.op in ("call", "entry") else None
                key.append((node.op, named, *[number[arg] for arg in operands(node)]))
            elif node.op == "const":
                piece.numbers.append(node)
                key.append(None)
            elif node.op == "load" or node in given:
                piece.leaves.append(node)
                key.append((given.get(node) or node.value)[0])
            elif node.op == "row" or (node in pieces and node not in own):
                piece.leaves.append(node)
                home = self.homes.get(node) or self.home_of(node, pieces[node])
                key.append(home[0] if home else "spill")
                level = max(level, depth[node] + 1)
            else:
                stack.append((node, True))
                stack += [(arg, False) for arg in operands(node)[::-1]]
                continue
            number[node] = len(number)
        return level, tuple(key)

    @staticmethod
    def home_of(node: Node, piece: Piece) -> Place | None:
        return piece.places[piece.results.index(node)]

    def place(self, pieces: list[Piece], level: Level) -> None:
        """Give like pieces their places, and make loops of them."""
        if pieces[0].places[0] is not None:
            pieces.sort(key=lambda piece: piece.places[0] or ("", 0))
        for k in range(len(pieces[0].results)):
            for piece in pieces:
                piece.places[k] = place = piece.places[k] or ("spill", self.reserve(1))
                if piece.body:
                    self.homes[piece.results[k]] = place
        for piece in pieces:
            found = [self.given.get(n) or self.homes.get(n) or n.value for n in piece.leaves]
            piece.arrays, piece.indices = zip(*piece.places, *found, strict=True)
        runs, rest = _runs(pieces) if self.looped else ({}, pieces)
        level.loops += [Loop(alike, strides) for strides, alike in runs.items()]
        if self.looped and len(rest) >= _tuning.FEWEST_GATHERED:
            level.loops.append(Loop([rest], None))
        else:
            level.singles += rest


def _runs(pieces: list[Piece]) -> tuple[dict[Numbers, list[list[Piece]]], list[Piece]]:
    """The runs in which every index rises evenly, by their strides, and the pieces left over."""
    steps = [tuple(map(sub, b.indices, a.indices)) for a, b in pairwise(pieces)]
    runs: dict[Numbers, list[list[Piece]]] = {}
    rest, start = [], 0
    while start < len(pieces):
        end = start
        while end < len(steps) and steps[end] == steps[start]:
            end += 1
        if end + 1 - start >= _tuning.SHORTEST_RUN:
            runs.setdefault(steps[start], []).append(pieces[start : end + 1])
            start = end + 1
        else:
            rest.append(pieces[start])
            start += 1
    return runs, rest
