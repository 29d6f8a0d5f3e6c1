"""Jets: a point x with its tangents e_i and second derivatives A_ij.

In memory a jet is blocks of n numbers: x, then each e_i, then A_ij for i ≤ j ordered by j.
Appending a direction therefore appends its A blocks at the end.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..graph.nodes import Graph, Node
from .derivative import Derivative


@dataclass(frozen=True)
class Shape:
    """A jet in R^n with m directions, up to derivatives of `order` 0, 1 or 2.

    For linear response it has a tail: v and each W_i for each of its `sensitivities`, and then
    `totals` integrals, filled out to whole blocks.
    """

    n: int
    m: int
    order: int
    sensitivities: int = 0
    totals: int = 0

    @property
    def directions(self) -> range:
        """The i for which e_i is held."""
        return range(self.m if self.order >= 1 else 0)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The (i, j) for which A_ij is held."""
        return [(i, j) for j in range(self.m) for i in range(j + 1)] if self.order == 2 else []

    @property
    def tail(self) -> int:
        """Where the tail starts."""
        return self.n * (1 + len(self.directions) + len(self.pairs))

    @property
    def size(self) -> int:
        """The numbers in one jet."""
        return self.tail + self.n * (self.sensitivities * (1 + self.m) - -self.totals // self.n)

    def loads(self, graph: Graph, array: str) -> list[list[Node]]:
        """The blocks of a jet held in `array`."""
        starts = range(0, self.size, self.n)
        return [[graph.load(array, start + k) for k in range(self.n)] for start in starts]

    def seeds(self, blocks: Sequence[Sequence[Node]]) -> list[dict[Node, Node]]:
        """For each direction j, the rule x → e_j and e_i → A_ij."""
        seeds = [dict(zip(blocks[0], blocks[1 + j], strict=True)) for j in self.directions]
        for (i, j), second in zip(self.pairs, blocks[1 + self.m :], strict=False):
            seeds[j].update(zip(blocks[1 + i], second, strict=True))
            seeds[i].update(zip(blocks[1 + j], second, strict=True))
        return seeds


def push(
    graph: Graph, values: Sequence[Node], seeds: Sequence[Mapping[Node, Node]], order: int
) -> list[Node]:
    """The jet of `values`, flattened, with one direction for each of `seeds`."""
    along = [Derivative(graph, seed) for seed in seeds] if order else []
    first = [derivative(values) for derivative in along]
    jet = [*values, *(node for block in first for node in block)]
    for i, j in Shape(len(values), len(seeds), order).pairs:
        jet += along[j](first[i])
    return jet


@dataclass(frozen=True)
class Jets:
    """The jet that moves along the trajectory, and the one that is reported on."""

    carried: Shape
    seen: Shape
