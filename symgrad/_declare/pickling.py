"""Pickle objects that hold SymPy expressions.

SymPy's own pickles recurse, which deep models overflow, and evaluate each node again on loading,
which turns Abs(exp(x)) into exp(re(x)). Here expressions travel as a flat table of nodes.
"""

import io
import pickle
from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from . import dag


def reduced(make: Callable[[Any], Any], value: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns for an object that `make(value)` creates."""
    table: list[Any] = []
    rows: dict[int, int] = {}

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if not isinstance(item, sp.Basic):
                return None
            for expr in dag.walk([item], lambda e: () if id(e) in rows else dag.children(e)):
                if id(expr) not in rows:
                    args = [rows[id(arg)] for arg in dag.children(expr)]
                    rows[id(expr)] = len(table)
                    table.append((expr.func if args else expr, args))
            return rows[id(item)]

    data = io.BytesIO()
    Pickler(data).dump(value)
    return _restored, (make, table, data.getvalue())


def _restored(make: Callable[[Any], Any], table: list[Any], data: bytes) -> Any:
    exprs: list[sp.Basic] = []
    for head, rows in table:
        options = {} if head is ExprCondPair else {"evaluate": False}
        exprs.append(head(*(exprs[row] for row in rows), **options) if rows else head)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, row: int) -> sp.Basic:
            return exprs[row]

    return make(Unpickler(io.BytesIO(data)).load())
