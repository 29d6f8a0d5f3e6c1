"""Evaluate expressions exactly, modulo a large prime, at one arbitrary point.

Sums, products and whole powers keep their algebra, and any other function is a hash of its
arguments. So equal residues show that a rearrangement is right, in any units and with no tolerance.
"""

import math
from collections.abc import Sequence

import sympy as sp

from . import dag

PRIME = 2**61 - 1


def of_double(number: float) -> int:
    """The residue of the fraction that `number` is."""
    if not math.isfinite(number):
        return hash(str(number)) % PRIME
    top, bottom = number.as_integer_ratio()
    return top * pow(2, (1 - bottom.bit_length()) % 61, PRIME) % PRIME  # As 2^61 is 1.


def of_part(expr: sp.Basic, args: Sequence[int]) -> int:
    """The residue of `expr`, given those of its arguments. It serves as the visitor of a fold."""
    if expr.is_Rational:
        return int(expr.p * pow(expr.q, -1 if expr.q % PRIME else 0, PRIME) % PRIME)
    if expr.is_Float:
        return of_double(float(expr))
    if expr.is_Add:
        return sum(args) % PRIME
    if expr.is_Mul:
        return math.prod(args) % PRIME
    if expr.is_Pow and expr.exp.is_Integer and args[0]:
        return pow(args[0], int(expr.exp), PRIME)
    return hash((expr.func, *args) if args else (expr,)) % PRIME


def is_singular(rows: Sequence[dict[int, sp.Expr]]) -> bool:
    """Whether a square matrix, given by the nonzero entries of its rows, is singular everywhere."""
    residues = dag.Fold(of_part)
    pivots: dict[int, dict[int, int]] = {}
    for entries in rows:
        row = {j: r for j, r in zip(entries, residues([*entries.values()]), strict=True) if r}
        while row and (first := min(row)) in pivots:
            factor = row[first] * pow(pivots[first][first], -1, PRIME)
            for j, entry in pivots[first].items():
                row[j] = (row.get(j, 0) - factor * entry) % PRIME
            row = {j: entry for j, entry in row.items() if entry}
        if not row:
            return True
        pivots[first] = row
    return False
