"""Functions that are made from data, as SymPy sees them. Each is a tensor product of B-splines."""

import copyreg
import functools
import hashlib
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy as sp

from .._errors import InputTypeError
from .arrays import ArrayValue

MOST_AXES = 3
# A table's entry in `where` is the table at these.
_PLACEHOLDERS = tuple(sp.Dummy(name, dummy_index=k) for k, name in enumerate("abc"))


@dataclass(frozen=True)
class Axis:
    """One axis of a table, cut into `pieces` from `low` to `high`.

    `continuity` counts its continuous derivatives, and is -1 if it jumps. The last three
    say where its arrays start in the table's numbers: the ends of the pieces, each piece's first
    B-spline, and the knots.
    """

    degree: int
    pieces: int
    low: float
    high: float
    periodic: bool
    continuity: int
    stride: int  # From one coefficient to the next along this axis.
    breaks: int
    firsts: int
    knots: int


@dataclass(frozen=True, eq=False)
class Data:
    """A table's axes and its `numbers`, which start with its coefficients."""

    axes: tuple[Axis, ...]
    numbers: ArrayValue

    @functools.cached_property
    def symbol(self) -> sp.Expr:
        """The array parameter that holds the numbers."""
        digest = hashlib.sha256(repr(self.axes).encode())
        digest.update(self.numbers.data or b"")
        return sp.IndexedBase(f"table_{digest.hexdigest()[:12]}", shape=self.numbers.shape)

    def __hash__(self) -> int:
        return hash(self.symbol)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and self.symbol == other.symbol


class _WithData(sp.FunctionClass):  # type: ignore[misc]
    """The type of a function that has data. It pickles as the call that made it."""


class OfData(sp.Function, metaclass=_WithData):  # type: ignore[misc]
    """A function that reads a table."""

    is_number = False
    data: ClassVar[Data]
    axis: ClassVar[int]
    recipe: ClassVar[tuple[Any, ...]]

    def _eval_evalf(self, _: int) -> None:
        return None


class Tabulated(OfData):
    """A table at its arguments. A piece of each axis may follow, or oo to leave that open."""


class Position(OfData):
    """Where its argument lies along an `axis`: the number of its piece, plus a fraction."""

    @staticmethod
    def along(data: Data, axis: int) -> Any:
        """The function for one axis of a table."""
        return _function(Position, "position", data, axis)


@functools.lru_cache(maxsize=64)
def _function(base: type, name: str, data: Data, axis: int) -> Any:
    recipe = base.__name__, name, data, axis
    return _WithData(name, (base,), {"data": data, "axis": axis, "recipe": recipe})


def _restored(base: str, name: str, data: Data, axis: int) -> Any:
    return _function(Position if base == "Position" else Tabulated, name, data, axis)


copyreg.pickle(_WithData, lambda function: (_restored, function.recipe))


@dataclass(frozen=True, repr=False)
class Table:
    """A function made from data, by `table`. Call it on SymPy arguments, or name it in `where`."""

    _data: Data
    _name: str = "table"

    def __call__(self, *args: sp.Expr | float) -> sp.Expr:
        """The table at these arguments, one for each axis."""
        if len(args) != len(self._data.axes):
            raise InputTypeError(
                f"{self._name} takes {len(self._data.axes)} arguments, one for each axis; "
                f"got {len(args)}."
            )
        try:
            exprs = [sp.sympify(arg, strict=True) for arg in args]
        except sp.SympifyError:
            raise InputTypeError(
                "A table is called on SymPy expressions. For strings, name it in where=."
            ) from None
        return _function(Tabulated, self._name, self._data, 0)(*exprs)

    def __repr__(self) -> str:
        return f"<Table over {' × '.join(f'[{a.low:g}, {a.high:g}]' for a in self._data.axes)}>"


def definition(name: str, table: Table) -> sp.Expr:
    """The entry of `table` among the named parts."""
    return Table(table._data, name)(*_PLACEHOLDERS[: len(table._data.axes)])


def is_definition(value: Any) -> bool:
    """Whether `value` is such an entry."""
    return isinstance(value, Tabulated) and value.args[0] == _PLACEHOLDERS[0]
