"""The order in which to factor a sparse matrix, and the entries that its factors then have."""

import heapq
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ... import _tuning

Entry = tuple[int, int]  # A row and a column.


@dataclass(frozen=True)
class Pattern:
    """The entries of L and U together, by rows, of a matrix whose k-th pivot is `order[k]`.

    Rows and `columns` are numbered in that order. Row k has the entries from `starts[k]` up to
    `starts[k + 1]`, and its pivot at `pivots[k]`.
    """

    order: tuple[int, ...]
    starts: tuple[int, ...]
    pivots: tuple[int, ...]
    columns: tuple[int, ...]

    def entries(self) -> Iterator[Entry]:
        """The row and the column of each, as the matrix itself numbers them."""
        for i, span in zip(self.order, itertools.pairwise(self.starts), strict=True):
            yield from ((i, self.order[j]) for j in self.columns[slice(*span)])

    @property
    def is_short_to_solve(self) -> bool:
        """Whether to write out a solution."""
        return len(self.columns) <= _tuning.WRITTEN_ELIMINATION

    @property
    def is_short_to_factor(self) -> bool:
        """Whether to write out the factorisation. Then a solution is short too."""
        lower = (p for k, pivot in enumerate(self.pivots) for p in range(self.starts[k], pivot))
        products = sum(len(self._upper(self.columns[p])) for p in lower)
        return len(self.columns) + products <= _tuning.WRITTEN_ELIMINATION

    def eliminations(self, k: int) -> Iterator[tuple[int, int, list[tuple[int, int]]]]:
        """For each entry of L in row k: its place, its pivot's, and those that it then changes.

        Each of the last comes with the entry of U whose multiple it loses.
        """
        own = {self.columns[p]: p for p in range(self.starts[k], self.starts[k + 1])}
        for p in range(self.starts[k], self.pivots[k]):
            j = self.columns[p]
            yield p, self.pivots[j], [(own[self.columns[q]], q) for q in self._upper(j)]

    def _upper(self, k: int) -> range:
        return range(self.pivots[k] + 1, self.starts[k + 1])


def factor_pattern(size: int, entries: Iterable[Entry], most: int) -> Pattern | None:
    """That of a matrix with these `entries` and a diagonal, or None if it would pass `most`."""
    rows: list[set[int]] = [{i} for i in range(size)]
    for i, j in entries:
        rows[i].add(j)
    if (order := _eliminate(rows, most)) is None:
        return None
    rank = {i: k for k, i in enumerate(order)}
    listed = [sorted(rank[j] for j in rows[i]) for i in order]
    starts = tuple(itertools.accumulate(map(len, listed), initial=0))
    pivots = tuple(starts[k] + row.index(k) for k, row in enumerate(listed))
    return Pattern(tuple(order), starts, pivots, tuple(itertools.chain.from_iterable(listed)))


def _eliminate(rows: list[set[int]], most: int) -> list[int] | None:
    """Add the fill-in to `rows`, and return the order of the pivots.

    By Markowitz's rule, the next pivot is the diagonal entry whose elimination takes the fewest
    products: the other entries left in its row, times those in its column.
    """
    right = [row - {i} for i, row in enumerate(rows)]
    below: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(right):
        for j in row:
            below[j].add(i)

    def cost(k: int) -> tuple[int, int]:
        return len(right[k]) * len(below[k]), k

    queue = sorted(map(cost, range(len(rows))))
    order: dict[int, None] = {}
    count = sum(map(len, rows))
    while queue and count <= most:
        queued = heapq.heappop(queue)
        if (k := queued[1]) in order or queued != cost(k):
            continue
        order[k] = None
        for i in below[k]:
            fill = right[k] - rows[i]
            count += len(fill)
            rows[i] |= fill
            right[i] |= fill
            right[i].remove(k)
            for j in fill:
                below[j].add(i)
        for j in right[k]:
            below[j].remove(k)
        for neighbour in below[k] | right[k]:
            heapq.heappush(queue, cost(neighbour))
    return list(order) if count <= most else None
