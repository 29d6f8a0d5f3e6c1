"""Take a matrix expression apart into components, keeping each large product whole."""

import functools
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.matrices.expressions.applyfunc import ElementwiseApplyFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from .. import _tuning
from .._errors import InputError
from . import dag
from .arrays import sizes
from .residues import is_singular

MOST_COFACTORS = 7

Table = Sequence[Sequence[sp.Expr]]


class _Whole(sp.Expr):  # type: ignore[misc]
    is_commutative = True
    is_number = False

    def __new__(cls, *args: Any, evaluate: bool = False) -> Any:
        return sp.Expr.__new__(cls, *args)


class Product(_Whole):
    """A MatrixSymbol, 1 if it is transposed or else 0, and then the vector that it multiplies."""


class Solution(_Whole):
    """x with M x = b: the size, b, and then the row, column and value of each entry of M."""

    def parts(self) -> tuple[tuple[tuple[int, int], ...], Sequence[sp.Expr], Sequence[sp.Expr]]:
        """The places of the entries, the entries, and b."""
        first = 1 + int(self.args[0])
        rows, columns, entries = (self.args[first + k :: 3] for k in range(3))
        return (
            tuple(zip(map(int, rows), map(int, columns), strict=True)),
            entries,
            self.args[1:first],
        )


class Row(_Whole):
    """A Product or a Solution, and the index of one of its components."""

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(written_out([self])[0])})"

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer._print(written_out([self])[0])}\right)"


def dot(a: Iterable[sp.Expr], b: Iterable[sp.Expr]) -> sp.Expr:
    """The sum of the products."""
    return sp.Add(*(x * y for x, y in zip(a, b, strict=True)))


def written_out(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    """`exprs` with a formula in place of each Row."""
    return dag.fold(
        exprs, lambda e, args: row_formula(*args) if isinstance(e, Row) else dag.rebuild(e, args)
    )


def row_formula(whole: Product | Solution, index: sp.Integer) -> sp.Expr:
    """One component of `whole`, written out."""
    if isinstance(whole, Solution):
        return _solution_formulas(whole)[index]
    matrix, transposed, *vector = whole.args
    entries = (matrix[k, index] if transposed else matrix[index, k] for k in range(len(vector)))
    return dot(entries, vector)


def components(expr: sp.MatrixExpr) -> list[sp.Expr]:
    """Those of a single column or row."""
    rows, columns = sizes(expr)
    if isinstance(expr, sp.MatrixBase | sp.MatrixSymbol):
        return [expr[i, j] for i in range(rows) for j in range(columns)]
    if isinstance(expr, sp.Transpose | sp.Adjoint):
        return components(expr.arg)
    if isinstance(expr, ElementwiseApplyFunction):
        (variable,), formula = expr.function.variables, expr.function.expr
        return [dag.substitute([formula], {variable: x})[0] for x in components(expr.expr)]
    if isinstance(expr, sp.MatAdd | sp.HadamardProduct):
        combine = sp.Add if isinstance(expr, sp.MatAdd) else sp.Mul
        return [combine(*parts) for parts in zip(*map(components, expr.args), strict=True)]
    if isinstance(expr, sp.HadamardPower) and not expr.exp.is_Matrix:
        return [x**expr.exp for x in components(expr.base)]
    if isinstance(expr, sp.MatMul):
        return _times(expr, columns > 1, [sp.S.One])
    return list(expr.as_explicit())


def _times(matrix: sp.MatrixExpr, transposed: bool, vector: list[sp.Expr]) -> list[sp.Expr]:
    """The components of `matrix`, or of its transpose, times `vector`."""
    rows, columns = sizes(matrix)[:: -1 if transposed else 1]
    if isinstance(matrix, sp.MatMul):
        scale, factors = matrix.as_coeff_matrices()
        for factor in factors if transposed else factors[::-1]:
            vector = _times(factor, transposed, vector)
        return vector if scale == 1 else [scale * x for x in vector]
    if columns == 1:
        return [x * vector[0] for x in components(matrix)]
    if rows == 1:
        return [dot(components(matrix), vector)]
    if isinstance(matrix, sp.Transpose | sp.Adjoint):
        return _times(matrix.arg, not transposed, vector)
    if isinstance(matrix, sp.MatAdd):
        parts = (_times(term, transposed, vector) for term in matrix.args)
        return [sp.Add(*terms) for terms in zip(*parts, strict=True)]
    if isinstance(matrix, sp.Identity):
        return vector
    if isinstance(matrix, sp.DiagMatrix):
        return list(map(operator.mul, components(matrix.args[0]), vector))
    if isinstance(matrix, sp.MatPow) and matrix.exp.is_Integer and matrix.exp >= 0:
        bases = [matrix.base] * int(matrix.exp)
        return functools.reduce(lambda v, base: _times(base, transposed, v), bases, vector)
    if isinstance(matrix, sp.MatPow) and matrix.has(sp.MatrixSymbol):
        if not matrix.exp.is_Integer or rows > MOST_COFACTORS:
            raise InputError(
                f"{matrix} is too much to write out. Compute it with NumPy, and make it a "
                "parameter of its own."
            )
        table = _table(matrix.base, transposed)
        for _ in range(-int(matrix.exp)):
            vector = solved([dict(enumerate(row)) for row in table], vector) or [sp.nan] * rows
        return vector
    if isinstance(matrix, sp.MatrixSymbol) and min(rows, columns) >= _tuning.FEWEST_ROLLED:
        product = Product(matrix, sp.Integer(int(transposed)), *vector)
        return [Row(product, sp.Integer(k)) for k in range(rows)]
    table = matrix.as_explicit().T.tolist() if transposed else matrix.as_explicit().tolist()
    return [sp.Add(*(a * x for a, x in zip(row, vector, strict=True) if a != 0)) for row in table]


def _table(matrix: sp.MatrixExpr, transposed: bool = False) -> Table:
    """The rows of `matrix`, or of its transpose."""
    units = sp.eye(sizes(matrix)[transposed]).tolist()
    return [_times(matrix, not transposed, unit) for unit in units]


def scalar_of(expr: sp.Basic) -> sp.Expr | None:
    """A trace, a determinant or an entry of a matrix expression, in entries of its arrays."""
    if isinstance(expr, sp.Trace):
        return sp.Add(*(row[k] for k, row in enumerate(_table(expr.arg))))
    if isinstance(expr, sp.Determinant) and sizes(expr.arg)[0] <= MOST_COFACTORS:
        return determinant(_table(expr.arg))
    compound = isinstance(expr, MatrixElement) and not isinstance(expr.parent, sp.MatrixSymbol)
    if compound and expr.i.is_Integer and expr.j.is_Integer:
        return _times(expr.parent, False, list(sp.eye(sizes(expr.parent)[1])[:, expr.j]))[expr.i]
    return None


def solved(
    rows: Sequence[Mapping[int, sp.Expr]], vector: Sequence[sp.Expr]
) -> list[sp.Expr] | None:
    """x with M x = `vector`, given the entries in the `rows` of M. None if M is always singular."""
    rows = [{j: entry for j, entry in row.items() if entry != 0} for row in rows]
    if is_singular(rows):
        return None
    if all(row.keys() == {k} for k, row in enumerate(rows)):
        return [b / rows[k][k] for k, b in enumerate(vector)]
    entries = ((sp.Integer(i), sp.Integer(j), row[j]) for i, row in enumerate(rows) for j in row)
    whole = Solution(sp.Integer(len(rows)), *vector, *(item for entry in entries for item in entry))
    return [Row(whole, sp.Integer(k)) for k in range(len(rows))]


@functools.lru_cache(maxsize=16)
def _solution_formulas(whole: Solution) -> list[sp.Expr]:
    """For people to read. Cramer's rule serves where it can, as it divides by no pivot."""
    places, entries, right = whole.parts()
    matrix = sp.Matrix(
        sp.SparseMatrix(len(right), len(right), dict(zip(places, entries, strict=True)))
    )
    if len(right) > MOST_COFACTORS:
        return list(matrix.LUsolve(sp.Matrix(right), iszerofunc=lambda x: x == 0))
    rows = matrix.tolist()
    swapped = (
        [[*row[:k], b, *row[k + 1 :]] for row, b in zip(rows, right, strict=True)]
        for k in range(len(right))
    )
    below = determinant(rows)
    return [determinant(table) / below for table in swapped]


def determinant(rows: Table) -> sp.Expr:
    """By cofactors, with each minor worked out once."""

    @functools.cache
    def minor(columns: tuple[int, ...]) -> sp.Expr:
        if not columns:
            return sp.S.One
        row = rows[len(columns) - 1]
        return sp.Add(
            *(
                (-1) ** (len(columns) - 1 + k) * row[c] * minor(columns[:k] + columns[k + 1 :])
                for k, c in enumerate(columns)
                if row[c] != 0
            )
        )

    return minor(tuple(range(len(rows))))
