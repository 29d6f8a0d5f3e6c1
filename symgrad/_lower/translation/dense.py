"""Find a matrix product that was written out in sums."""

import contextlib
import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from ... import _tuning
from ..._declare import dag
from ..._declare.arrays import array_of, offset_of
from ..._declare.residues import PRIME, of_double, of_part

Factors = tuple[sp.Expr, ...]

_FILL = 0.25  # A matrix with fewer of its entries than this is quicker as sums.


@dataclass(frozen=True, eq=False)
class Block:
    """A matrix times `vector`. It holds `numbers`, by rows, unless it is the parameter `array`."""

    vector: tuple[sp.Expr, ...]
    rows: int
    numbers: tuple[float, ...] = ()
    array: sp.Expr | None = None
    transposed: bool = False


@dataclass(frozen=True)
class Found:
    """A sum as a `row` of `block`, plus `rest`."""

    block: Block
    row: int
    rest: sp.Expr


def products(
    parts: Sequence[sp.Basic], shapes: Mapping[sp.Expr, Sequence[int]]
) -> dict[int, Found]:
    """By their ids, those of `parts` that hold a row. `shapes` are those of the array parameters.

    Each of `parts` must follow its arguments.
    """
    if not any(map(_is_long, parts)):
        return {}
    depth: dict[int, int] = {}
    layers: dict[int, list[sp.Expr]] = {}  # No sum of a layer is inside another.
    for expr in parts:
        depth[id(expr)] = max([depth.get(id(a), 0) for a in expr.args], default=0) + _is_long(expr)
        if _is_long(expr):
            layers.setdefault(depth[id(expr)], []).append(expr)
    found: dict[int, Found] = {}
    for sums in layers.values():
        with contextlib.suppress(Exception):  # The sums can stay as they were written.
            found |= _checked(sums, _of_parameters(sums, shapes), shapes) if shapes else {}
            found |= _checked(sums, _of_numbers([s for s in sums if id(s) not in found]), shapes)
    return found


def _checked(
    sums: Sequence[sp.Expr], found: Mapping[int, Found], shapes: Mapping[sp.Expr, Sequence[int]]
) -> dict[int, Found]:
    """Those of `found` that have the value of their sum."""

    def visit(expr: sp.Basic, args: list[int]) -> int:
        if expr.is_Number:  # A block holds it as a double.
            return of_double(float(expr))
        if (array := array_of(expr)) in shapes:
            return hash((array, offset_of(expr, shapes[array]))) % PRIME
        return of_part(expr, args)

    residues, kept = dag.Fold(visit), {}
    vectors = {block: residues(block.vector) for block in {own.block for own in found.values()}}
    for total in sums:
        if (own := found.get(id(total))) is not None:
            row = _row_residues(own.block, own.row)
            whole, rest = residues([total, own.rest])
            if (sum(map(operator.mul, row, vectors[own.block])) + rest) % PRIME == whole:
                kept[id(total)] = own
    return kept


def _row_residues(block: Block, row: int) -> list[int]:
    columns = len(block.vector)
    first, stride = (row, block.rows) if block.transposed else (row * columns, 1)
    offsets = range(first, first + stride * columns, stride)
    if block.array is None:
        return [of_double(block.numbers[k]) for k in offsets]
    return [hash((block.array, k)) % PRIME for k in offsets]


def _is_long(expr: sp.Basic) -> bool:
    return bool(expr.is_Add and len(expr.args) >= _tuning.FEWEST_ROLLED // 2)


def _of_parameters(
    sums: Sequence[sp.Expr], shapes: Mapping[sp.Expr, Sequence[int]]
) -> dict[int, Found]:
    """Sums that hold a whole row or column of an array, against the same vector as many others."""
    users: dict[tuple[sp.Expr, bool, tuple[Factors, ...]], list[tuple[sp.Expr, int, set[int]]]] = {}
    for total in sums:
        lines: dict[tuple[sp.Expr, bool, int], dict[int, tuple[Factors, int]]] = {}
        for term in total.args:
            factors = sp.Mul.make_args(term)
            for entry in factors:
                if len(shape := shapes.get(array := array_of(entry), ())) == 2:
                    i, j = divmod(offset_of(entry, shape), shape[1])
                    others = tuple(f for f in factors if f is not entry), id(term)
                    lines.setdefault((array, False, i), {})[j] = others
                    lines.setdefault((array, True, j), {})[i] = others
        for (array, transposed, row), line in lines.items():
            if len(line) == shapes[array][not transposed] >= _tuning.FEWEST_ROLLED:
                vector, terms = zip(*(line[k] for k in range(len(line))), strict=True)
                users.setdefault((array, transposed, vector), []).append((total, row, set(terms)))
    found = {}
    for (array, transposed, vector), own in users.items():
        if len(own) >= _FILL * (rows := shapes[array][transposed]):
            block = Block(tuple(sp.Mul(*f) for f in vector), rows, (), array, transposed)
            for total, row, taken in own:
                rest = sp.Add(*(term for term in total.args if id(term) not in taken))
                found[id(total)] = Found(block, row, rest)
    return found


def _of_numbers(sums: Sequence[sp.Expr]) -> dict[int, Found]:
    """Sums that weight much the same terms with numbers."""
    left = [(total, _weights(total)) for total in sums]
    found = {}
    while len(left) >= _tuning.FEWEST_ROLLED:
        seed = left[0][1].keys()
        near = [(s, w) for s, w in left if len(w.keys() & seed) >= _FILL / 2 * len(seed)] or left[
            :1
        ]
        taken = {id(total) for total, _ in near}
        left = [(total, weights) for total, weights in left if id(total) not in taken]
        counts = Counter(key for _, weights in near for key in weights)
        columns = {key: sp.Mul(*key) for key, count in counts.items() if count >= _FILL * len(near)}
        # Polynomials in a few variables may cancel, and are left to their stable forms.
        if (
            min(len(near), len(columns), 2 * len(dag.variables(columns.values())))
            < _tuning.FEWEST_ROLLED
        ):
            continue
        order = sorted(columns, key=lambda key: _natural(columns[key]))
        numbers = tuple(w[key][0] if key in w else 0.0 for _, w in near for key in order)
        block = Block(tuple(columns[key] for key in order), len(near), numbers)
        for row, (total, weights) in enumerate(near):
            inside = {id(weights[key][1]) for key in order if key in weights}
            rest = sp.Add(*(term for term in total.args if id(term) not in inside))
            found[id(total)] = Found(block, row, rest)
    return found


def _weights(total: sp.Expr) -> dict[Factors, tuple[float, sp.Expr]]:
    """For the other factors of each term, its number and the term itself."""
    weights = {}
    for term in total.args:
        first, *others = factors = sp.Mul.make_args(term)
        if not first.is_Number:
            weights[factors] = 1.0, term
        elif others and 1e-100 < abs(number := float(first)) < 1e100:
            weights[tuple(others)] = number, term
    return weights


def _natural(expr: sp.Expr) -> list[tuple[int, str]]:
    """A key that puts x9 before x10, which is likely to be the order of the state."""
    return [(len(name), name) for name in map(str, dag.variables([expr]))]
