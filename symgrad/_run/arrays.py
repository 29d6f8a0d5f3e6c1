"""Check the caller's numbers and bring them into the form that the C reads."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, InputTypeError, TooLargeError
from .._spelling import either, source
from .layout import Layout
from .limits import memory

Array = NDArray[np.float64]

_DOUBLE = np.dtype(np.float64)
# In bytes. Reading the machine's limit takes longer than filling an array below this size.
_SURELY_FITS = 2**26
# Doubles hold every whole number up to this one.
EXACT_INTEGERS = 2**53


def require_memory(size: float, what: str) -> None:
    """Refuse `size` bytes up front if the machine has fewer."""
    if size > _SURELY_FITS and size > (limit := memory()):
        raise TooLargeError(
            f"{what} would take {size / 1e9:,.1f} GB, and the limit here is {limit / 1e9:,.1f} GB. "
            "Ask for fewer points, reports or outputs, or work through them in pieces."
        )


def real_array(values: Any, what: str) -> Array:
    """`values` as native doubles, with NaN for masked entries. May share memory with `values`."""
    if type(values) is np.ndarray and values.dtype is _DOUBLE:
        return values
    if type(values) is float or (type(values) is list and {*map(type, values)} == {float}):
        return np.array(values)
    if isinstance(values, range):
        require_memory(8.0 * abs((values.stop - values.start) // values.step), what)
        return np.arange(values.start, values.stop, values.step, dtype=np.float64)
    try:
        array = np.ma.asarray(values) if _has_mask(values) else np.asarray(values)
        if array.dtype.kind == "O" and not any(
            isinstance(v, str | bytes | np.complexfloating | None) for v in array.flat
        ):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputTypeError(f"{what} must be a regular array of real numbers: {error}") from None
    if array.dtype.kind == "c":
        remedy = either("Pass .real.", "Save its real part.")
        raise InputTypeError(f"{what} is complex, and symgrad works on real numbers. {remedy}")
    if array.dtype.kind not in "fiub":
        raise InputTypeError(f"{what} must hold real numbers; got {repr(values)[:80]}.")
    require_memory(8.0 * array.size, what)
    array = array.astype(np.float64, copy=False)
    return np.asarray(array.filled(np.nan) if hasattr(array, "filled") else array)


def _has_mask(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(not isinstance(v, float | int) and _has_mask(v) for v in values)
    return isinstance(values, np.ndarray) and hasattr(values, "mask")


def real_scalar(value: Any, what: str) -> float:
    """A finite number."""
    if type(value) is int and abs(value) <= EXACT_INTEGERS:
        return float(value)
    if type(value) is not float:
        array = real_array(value, what)
        if array.ndim:
            raise InputError(
                f"{source(what)} must be one number; got an array of shape {array.shape}."
            )
        value = float(array)
    if not math.isfinite(value):
        raise InputError(f"{source(what)} must be finite; got {value}.")
    return float(value)


def whole_number(value: Any, what: str, least: int) -> int:
    """An integer of at least `least`; 1e6 will do."""
    number = real_scalar(value, what)
    if number != int(number) or not least <= number <= EXACT_INTEGERS:
        raise InputError(
            f"{source(what)} must be a whole number from {least} to 2**53; got {value!r}."
        )
    return int(number)


def batch_shape(shape: tuple[int, ...], inputs: tuple[str, ...]) -> tuple[int, ...]:
    """The leading axes of points of `shape`."""
    if len(inputs) == 1 and len(shape) < 2:
        return shape
    if shape == (0,):
        return shape
    if shape[-1:] != (len(inputs),):
        names = ", ".join(inputs[:8]) + ", ..." * (len(inputs) > 8)
        column = either("Add one with points[..., None].", "Give each point a row of its own.")
        remedy = column if len(inputs) == 1 else "Put them there."
        raise InputError(
            f"Expected points of shape (..., {len(inputs)}) but got shape {shape}. "
            f"The last axis holds {names}. {remedy}"
        )
    return shape[:-1]


def point_table(points: Array, inputs: tuple[str, ...]) -> Array:
    """`points` with a last axis for `inputs`, even where a point is one number."""
    return points.reshape(*batch_shape(points.shape, inputs), len(inputs))


def parameter_values(layout: Layout, given: Any, slots: Mapping[Any, int]) -> list[Any]:
    """The value of each parameter. `slots` finds a parameter by its name or symbol."""
    values: list[Any] = list(layout.defaults)
    for k, shape in layout.shapes:
        values[k] = values[k] and np.frombuffer(values[k], "<f8").reshape(shape)
    if given is not None:
        if not isinstance(given, Mapping):
            raise InputTypeError(f"params must be a dict such as {{'a': 1.0}}; got {given!r}.")
        seen = set()
        for key, value in given.items():
            slot = slots[key] if key in slots else slots.get(str(key))
            if slot is None:
                known = f"The parameters are {', '.join(layout.params)}." if values else ""
                if str(key) in layout.inputs:
                    known = "It is a coordinate here, so its values go in the points."
                raise InputError(
                    f"Unknown parameter {str(key)!r}. {known or 'Declare it in params= first.'}"
                )
            if slot in seen:
                raise InputError(f"The parameter {str(key)!r} is given twice; give it once.")
            seen.add(slot)
            values[slot] = value
    for value in values:
        if value is None:
            name = layout.params[[v is None for v in values].index(True)]
            raise InputError(
                f"The parameter {name!r} is missing and has no default. "
                f"Pass params={{{name!r}: ...}}."
            )
    return values


def stacked(value: Any, name: str, shape: tuple[int, ...]) -> tuple[Array, Any]:
    """The numbers of an array parameter, and where each of its leading places starts in them."""
    array = real_array(value, f"The value of {name!r}")
    size = math.prod(shape)
    if array.shape[-len(shape) :] == shape:
        lead = array.shape[: -len(shape)]
    elif 1 in shape and size in shape and array.shape[-1:] == (size,):  # A row or a column.
        lead = array.shape[:-1]
    else:
        raise InputError(
            f"The parameter {name!r} has shape {shape}, but its value has shape {array.shape}. "
            "Give that shape, after any axes of the batch."
        )
    starts = np.arange(0.0, array.size, size).reshape(lead) if lead else 0.0
    return packed(array, array.shape), starts


def take_tables(layout: Layout, values: list[Any]) -> dict[int, Array]:
    """The numbers of each array parameter, whose place in `values` gets its starts instead."""
    tables = {}
    for k, shape in layout.shapes:
        tables[k], values[k] = stacked(values[k], layout.params[k], shape)
    return tables


def take_varying(
    layout: Layout, values: list[Any], batch: tuple[int, ...]
) -> tuple[dict[int, Array], tuple[int, ...]]:
    """The parameters that differ between points, and the batch once they are broadcast with it.

    Each of `values` becomes a float, which is zero for those parameters.
    """
    varying = {}
    for k, value in enumerate(values):
        if type(value) is not float:
            name = (*layout.params, "t")[k]
            array = real_array(value, f"The value of {name!r}")
            values[k] = 0.0 if array.ndim else float(array)
            if array.ndim:
                varying[k] = array
                batch = broadcast_batch(batch, {name: array.shape})
    return varying, batch


def broadcast_batch(batch: tuple[int, ...], shapes: Mapping[str, Any]) -> tuple[int, ...]:
    """The batch, once the per-point values of `shapes` have been broadcast against it."""
    for name, shape in shapes.items():
        try:
            batch = np.broadcast_shapes(batch, shape)
        except ValueError:
            raise InputError(
                f"{name!r} has shape {shape}, which does not broadcast against the batch's shape "
                f"{batch}. Give one value, or one for each point."
            ) from None
    return batch


def packed(array: Array, shape: tuple[int, ...]) -> Array:
    """`array`, broadcast to `shape`, contiguous and aligned."""
    flags = array.flags
    if array.shape == shape and flags.c_contiguous and flags.aligned:
        return array
    return np.array(np.broadcast_to(array, shape), order="C")
