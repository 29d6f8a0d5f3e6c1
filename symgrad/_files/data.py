"""The tables of a system file, such as u = { file = "rain.csv", axes = ["t"] }."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._api.table import checked_grid, table
from .._declare.tabulated import Table
from .._errors import InputError
from .._run.arrays import Array, real_array
from .document import check_keys, typed
from .points import read_points
from .table import match
from .text import blamed

_KEYS = ("file", "axes", "value", "kind", "periodic")
# The ways to join the points along one axis, beside the cubic spline.
_KINDS = ("linear", "previous", "pchip")


def table_of(name: str, entry: Any, folder: Path) -> Table:
    """The table that an entry of [tables] describes. Its file lies in `folder`."""
    example = '{ file = "rain.csv", axes = ["t"] }'
    entry = {key.lower(): value for key, value in typed(entry, dict, example).items()}
    check_keys(entry, _KEYS)
    path = folder / typed(entry.get("file"), str, example)
    axes = entry.get("axes")
    names = [*map(str, typed([axes] if isinstance(axes, str) else axes, list, example))]
    names.append(str(entry.get("value", name)))
    grid, values = (
        _from_npz(path, names) if path.suffix.lower() == ".npz" else _from_rows(path, names)
    )
    kind, periodic = str(entry.get("kind", "cubic")).lower(), entry.get("periodic", False)
    if kind != "cubic" and (kind not in _KINDS or len(grid) > 1):
        raise InputError(f"kind must be cubic, or with one axis {', '.join(_KINDS)}; got {kind!r}.")
    with blamed(str(path)):
        if kind == "cubic":
            return table(tuple(grid), values, periodic=periodic)
        (axis,), values = checked_grid(tuple(grid), values)
    pieces = _pieces(kind, axis, values)
    pieces.extrapolate = "periodic" if np.any(periodic) else False
    return table(pieces)


def _pieces(kind: str, x: Array, y: Array) -> Any:
    from scipy import interpolate

    if kind == "pchip":
        return interpolate.PchipInterpolator(x, y)
    slopes = [np.diff(y) / np.diff(x)] if kind == "linear" else []
    return interpolate.PPoly(np.stack([*slopes, y[:-1]]), x)


def _from_npz(path: Path, names: Sequence[str]) -> tuple[list[Array], Array]:
    with blamed(str(path)):
        try:
            with np.load(path, allow_pickle=False) as saved:
                held, columns = saved.files, match(saved.files, names)
                arrays = [saved[held[k]] for k in columns or ()]
        except Exception as error:  # NumPy's reader lets many kinds through.
            raise InputError(f"Not a readable .npz file ({error}). Save it again.") from None
        if columns is None:
            raise InputError(f"It must hold {', '.join(names)}, and holds {', '.join(held)}.")
        *grid, values = (real_array(array, "An array") for array in arrays)
    return grid, values


def _from_rows(path: Path, names: Sequence[str]) -> tuple[list[Array], Array]:
    """A row for each point of the grid. With several axes, the rows may be in any order."""
    *columns, values = read_points(path, names).reshape(-1, len(names)).T
    if len(columns) == 1:
        return columns, values
    grid, places = zip(*(np.unique(column, return_inverse=True) for column in columns), strict=True)
    shape = tuple(map(len, grid))
    if len(values) != math.prod(shape) or len(set(np.ravel_multi_index(places, shape))) < len(
        values
    ):
        raise InputError(
            f"{path}: Its {len(values)} rows do not fill a grid of shape {shape}. Give one row for "
            f"each combination of {', '.join(names[:-1])}."
        )
    filled = np.empty(shape)
    filled[places] = values
    return list(grid), filled
