"""Print a loop over like pieces."""

import re
from collections.abc import Iterator, Sequence

from .. import _tuning
from .._lower.graph.nodes import Node
from .._lower.loops.pieces import Loop, Piece
from .._lower.routines import Routine
from .statements import Body, literal

_MOST_RUNS = 2  # More go through a table of their own.
_WORDS = {"vec": "pack", "mask": "pack_mask", "LANE": "PK_LANE", "EACH_LANE": "PK_EACH_LANE"}
_WORDS |= {"sg_": "pk_", "SG_": "PK_"}


def packed(text: str) -> str:
    """C for vectors of points, turned into the same for packs of one point's numbers."""
    return re.sub(
        r"\b(?:(?:vec|mask|(?:EACH_)?LANE)\b|sg_|SG_(?!NAN|INF\b))", lambda m: _WORDS[m[0]], text
    )


def loop_lines(routine: Routine, loop: Loop, wide: bool) -> Iterator[list[str]]:
    """A block of C for each run of `loop`, or one for them all."""
    for runs in [loop.runs] if len(loop.runs) > _MOST_RUNS else ([run] for run in loop.runs):
        block = _Block(loop, runs)
        lines = block.lines(routine)
        yield block.tables + (list(map(packed, lines)) if wide else lines)


class _Block:
    """`k` counts the pieces of run `r`."""

    def __init__(self, loop: Loop, runs: list[list[Piece]]) -> None:
        self.loop, self.runs = loop, runs
        self.pieces = [piece for run in runs for piece in run]
        self.tables: list[str] = []
        self.count = 0

    def table(self, kind: str, entries: Sequence[str]) -> str:
        self.count += 1
        name = f"table{self.count}"
        rows = (", ".join(entries[k : k + 12]) for k in range(0, len(entries), 12))
        self.tables += [
            f"static const {kind} {name}[] = {{",
            *(f"    {row}," for row in rows),
            "};",
        ]
        return name

    def by_run(self, values: Sequence[int]) -> str:
        if len(set(values)) == 1:
            return str(values[0])
        return self.table("int", list(map(str, values))) + "[r]"

    def access(self, column: int, even: str, uneven: str) -> str:
        """The start of a call that reads or writes one of the indices."""
        array, strides = self.pieces[0].arrays[column], self.loop.strides
        if strides is None:
            indices = [piece.indices[column] for piece in self.pieces]
            stride = indices[1] - indices[0]
            if any(index != indices[0] + k * stride for k, index in enumerate(indices)):
                return f"{uneven}({array}, {self.table('int', list(map(str, indices)))} + k"
        else:
            stride = strides[column]
        start = self.by_run([run[0].indices[column] for run in self.runs])
        along = {0: "", 1: " + k"}.get(stride, f" + {stride} * k")
        return f"{even}({array} + {start}{along}, {stride}"

    def lines(self, routine: Routine) -> list[str]:
        first = self.pieces[0]
        reads: dict[Node, str] = {}
        for k, leaf in enumerate(first.leaves, len(first.results)):
            reads[leaf] = self.access(k, "sg_load", "sg_gather") + ")"
        starts = [0]
        for run in self.runs[:-1]:
            starts.append(starts[-1] + len(run))
        start = ""
        for k, number in enumerate(first.numbers):
            if any(piece.numbers[k] is not number for piece in self.pieces):
                table = self.table("double", [literal(p.numbers[k].value) for p in self.pieces])
                start = start or self.by_run(starts)
                reads[number] = f"sg_numbers({table} + {start} + k)"
        names = {node: f"a{k}" for k, node in enumerate(reads, 1)}
        body = Body(routine, {}, [(node, None) for node in first.body], names)
        stores = [
            f"{self.access(k, 'sg_store', 'sg_scatter')}, {body.number(node)});"
            for k, node in enumerate(first.results)
        ]
        lines = [f"const vec {names[node]} = {text};" for node, text in reads.items()]
        outer = f"for (int r = 0; r < {len(self.runs)}; r++) " * (len(self.runs) > 1)
        count = self.by_run(list(map(len, self.runs)))
        entry = self.by_run([run[0].indices[0] for run in self.runs]) if self.loop.strides else 0
        short = len(self.pieces) * len(lines + first.body) <= _tuning.UNROLLED_LOOP and not outer
        head = f"{'SG_UNROLL ' * short}{outer}SG_ALONG(k, {count}, {entry}) {{"
        return [head, *("    " + line for line in (*lines, *body.lines, *stores)), "}"]
