"""Order a system of equations so that each block needs only the unknowns of those before it."""

from collections.abc import Sequence

from sympy.utilities.iterables import strongly_connected_components

Block = list[tuple[int, int]]  # Equations, each with the unknown that it is matched to.


def triangular_blocks(unknowns: Sequence[Sequence[int]]) -> list[Block] | None:
    """The blocks, given the unknowns in each equation. None if they cannot all be determined."""
    owners: dict[int, int] = {}  # The equation that each unknown is matched to.
    if not all(_match(equation, unknowns, owners) for equation in range(len(unknowns))):
        return None
    needs = [(j, other) for j, equation in owners.items() for other in unknowns[equation]]
    blocks = strongly_connected_components((sorted(owners), needs))
    return [list(zip(sorted(owners[j] for j in own), sorted(own), strict=True)) for own in blocks]


def _match(start: int, unknowns: Sequence[Sequence[int]], owners: dict[int, int]) -> bool:
    """Find the equation `start` an unknown, along a path of others that each give theirs up."""
    came_from: dict[int, tuple[int, int | None]] = {}  # Who wants an unknown, and in place of what.
    queue: list[tuple[int, int | None]] = [(start, None)]
    for equation, held in queue:
        for wanted in (j for j in unknowns[equation] if j not in came_from):
            came_from[wanted] = equation, held
            if wanted in owners:
                queue.append((owners[wanted], wanted))
                continue
            free: int | None = wanted
            while free is not None:
                owners[free], free = came_from[free]
            return True
    return False
