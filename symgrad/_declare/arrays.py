"""Parameters that are arrays, and their entries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.matrices.expressions.matexpr import MatrixElement

from .._errors import InputError

ARRAYS = (sp.MatrixSymbol, sp.IndexedBase)


@dataclass(frozen=True, repr=False)
class ArrayValue:
    """An array parameter's shape, and its default as little-endian doubles if it has one."""

    shape: tuple[int, ...]
    data: bytes | None

    def array(self) -> NDArray[np.float64] | None:
        """The default, which cannot be written to."""
        return None if self.data is None else np.frombuffer(self.data, "<f8").reshape(self.shape)

    def __repr__(self) -> str:
        return "None" if self.data is None else f"<array of shape {self.shape}>"


def is_array_like(value: Any) -> bool:
    """Whether a default has any axes."""
    return isinstance(value, list | tuple | sp.MatrixBase | sp.NDimArray) or bool(
        getattr(value, "ndim", 0)
    )


def array_value(symbol: sp.Expr, numbers: NDArray[np.float64] | None) -> ArrayValue:
    """The checked default of an array. A vector will do for a single row or column."""
    if symbol.shape is None:
        if numbers is None or not numbers.ndim or not numbers.size:
            raise InputError(
                f"The array {str(symbol)!r} needs a shape. Give it an array as its default, or "
                f"declare it as IndexedBase({str(symbol)!r}, shape=...)."
            )
        shape = numbers.shape
    else:
        shape = sizes(symbol)
    if numbers is None:
        return ArrayValue(shape, None)
    if numbers.shape != shape and not (1 in shape and numbers.shape == (math.prod(shape),)):
        raise InputError(
            f"The parameter {str(symbol)!r} has shape {shape}, but its default has shape "
            f"{numbers.shape}. Give one array of that shape; more can be given at the call."
        )
    if not np.isfinite(numbers).all():
        raise InputError(f"The default of {str(symbol)!r} must be finite; it holds NaN or inf.")
    return ArrayValue(shape, numbers.astype("<f8").tobytes())


def sizes(array: sp.Expr) -> tuple[int, ...]:
    """The shape of a matrix or an IndexedBase, in numbers."""
    if not all(sp.sympify(size).is_Integer and size > 0 for size in array.shape):
        raise InputError(f"{array} has the shape {array.shape}; give its sizes as whole numbers.")
    return tuple(map(int, array.shape))


def array_of(entry: sp.Basic) -> sp.Expr | None:
    """W, for W[i, j]."""
    return entry.args[0] if isinstance(entry, MatrixElement | sp.Indexed) else None


def offset_of(entry: sp.Expr, shape: Sequence[int]) -> int:
    """Where an entry lies in an array of `shape`, by rows."""
    indices, offset = entry.args[1:], 0
    if len(indices) != len(shape) or not all(
        index.is_Integer and -size <= index.p < size
        for index, size in zip(indices, shape, strict=True)
    ):
        raise InputError(
            f"{entry} is not an entry of {str(entry.args[0])!r}, which has shape {tuple(shape)}. "
            "Give a whole number for each axis, counting from 0. For data over the state or the "
            "time, use table()."
        )
    for index, size in zip(indices, shape, strict=True):
        offset = offset * size + index.p % size
    return offset
