"""A routine as loops over like pieces."""

from dataclasses import dataclass, field

from ..graph.nodes import Matrix, Node

Place = tuple[str, int]  # An array of the C, and an index into it.
Numbers = tuple[int, ...]


@dataclass(slots=True)
class Piece:
    """`body` computes `results`, which go to `places`, from `leaves` and `numbers`."""

    results: tuple[Node, ...]
    places: list[Place | None]
    body: list[Node] = field(default_factory=list)
    leaves: list[Node] = field(default_factory=list)
    numbers: list[Node] = field(default_factory=list)
    # Those of the places, and then of the leaves.
    arrays: tuple[str, ...] = ()
    indices: Numbers = ()


@dataclass
class Loop:
    """Like pieces. From one to the next of a run, the indices rise by `strides`; if that is None,
    they follow no rule.
    """

    runs: list[list[Piece]]
    strides: Numbers | None

    @property
    def operations(self) -> int:
        """In all, with the loads and stores."""
        return sum(map(len, self.runs)) * _size(self.runs[0][0])


@dataclass(frozen=True)
class Product:
    """`matrix` times the vector at `source` in the spills, to `target` in them."""

    matrix: Matrix
    source: int
    target: int


@dataclass
class Level:
    """Work in any order."""

    loops: list[Loop] = field(default_factory=list)
    singles: list[Piece] = field(default_factory=list)
    products: list[Product] = field(default_factory=list)


@dataclass
class Rolled:
    """A routine as levels. `homes` says where each value waits for later ones."""

    levels: list[Level]
    homes: dict[Node, Place]
    spills: int

    @property
    def products(self) -> list[Product]:
        """All of them."""
        return [product for level in self.levels for product in level.products]

    def operations(self) -> tuple[int, int, int]:
        """Those in loops over neighbours in memory, in other loops, and in none."""
        loops = [loop for level in self.levels for loop in level.loops]
        near = sum(k.operations for k in loops if k.strides and set(k.strides) <= {0, 1})
        singles = sum(_size(piece) for level in self.levels for piece in level.singles)
        return near, sum(loop.operations for loop in loops) - near, singles


def _size(piece: Piece) -> int:
    return len(piece.body) + len(piece.leaves) + len(piece.results)
