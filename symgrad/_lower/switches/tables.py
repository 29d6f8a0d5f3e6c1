"""Many pieces of one form, as that form with its numbers looked up in tables."""

import contextlib
from collections.abc import Hashable, Sequence

import sympy as sp

from ..._declare import dag
from ..._declare.functions import ORDERED
from ..._declare.residues import of_part
from ..._declare.special import SPECIAL
from ..translation.primitives import Lookup, Unless


def tabled(pieces: Sequence[sp.Expr], row: sp.Expr) -> sp.Expr | None:
    """pieces[row], at the cost of one piece of each form. None if that fails its check."""
    with contextlib.suppress(Exception):  # The pieces can be tested for one by one.
        table = merged(pieces, row)
        if _residues(table, len(pieces)) == dag.fold(pieces, of_part):
            return table
    return None


def _residues(table: sp.Expr, rows: int) -> list[int]:
    """That of `table` in each of its rows."""
    of_numbers = dag.Fold(of_part)

    def visit(expr: sp.Basic, args: list[list[int]]) -> list[int]:
        if isinstance(expr, Lookup):
            return of_numbers(expr.args[1:])
        if isinstance(expr, Unless):
            return [value if test else 0 for test, value in zip(*args, strict=True)]
        if not args:
            return [of_part(expr, ())] * rows
        return [of_part(expr, own) for own in zip(*args, strict=True)]

    return dag.fold([table], visit, lambda e: () if isinstance(e, Lookup) else dag.children(e))[0]


def merged(pieces: Sequence[sp.Expr], row: sp.Expr) -> sp.Expr:
    """pieces[row]."""
    if all(piece == pieces[0] for piece in pieces):
        return pieces[0]
    # Each form's coefficient in each piece, and what that multiplies there.
    forms: dict[Hashable, dict[int, tuple[sp.Expr, sp.Expr]]] = {}
    for k, piece in enumerate(pieces):
        for term in sp.Add.make_args(piece):
            number, rest = (term, sp.S.One) if term.is_number else term.as_coeff_Mul()
            key: Hashable = _form(rest)
            while k in forms.setdefault(key, {}):
                key = (key, "again")
            forms[key][k] = number, rest
    terms = []
    for uses in forms.values():
        absent = sp.S.Zero, next(iter(uses.values()))[1]
        numbers, rests = zip(*(uses.get(k, absent) for k in range(len(pieces))), strict=True)
        factor = Lookup(row, *numbers)
        # A form that a piece does not have may be NaN there.
        terms.append(factor if absent[1] == 1 else Unless(factor, factor * _alike(rests, row)))
    return sp.Add(*terms)


def _form(expr: sp.Basic) -> str:
    """`expr` without its numbers, but for exact exponents and the orders of functions."""
    if expr.is_number:
        return "#"
    if expr.is_Pow and expr.exp.is_Rational:
        return f"({_form(expr.base)})^{expr.exp}"
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function) or expr.is_Piecewise:
        return f"{dag.brief(expr)}@{hash(expr)}"
    if expr.is_Add:  # `merged` copes with any terms.
        return "sum"
    has_order = expr.func in SPECIAL or isinstance(expr, ORDERED)
    parts = [str(arg) if has_order and arg.is_Integer else _form(arg) for arg in expr.args]
    return f"{expr.func.__name__}({', '.join(sorted(parts) if expr.is_Mul else parts)})"


def _alike(exprs: Sequence[sp.Expr], row: sp.Expr) -> sp.Expr:
    """exprs[row], for expressions of one form."""
    first = exprs[0]
    if first.is_Add or first.is_number or all(expr == first for expr in exprs):
        return merged(exprs, row)
    args = (sorted(expr.args, key=_form) if first.is_Mul else expr.args for expr in exprs)
    return dag.apply(first.func, [_alike(column, row) for column in zip(*args, strict=True)])
