"""Read points from NumPy's files, or a table."""

import os
import zipfile
from collections.abc import Sequence

import numpy as np

from .._errors import InputError
from .._run.arrays import Array, point_table, real_array
from .table import from_table, match
from .text import blamed, decode, read_bytes

# A table is read whole, and takes several times its size in memory.
MAX_BYTES = 500_000_000


def read_points(path: str | os.PathLike[str], names: Sequence[str]) -> Array:
    """Points of shape (..., len(names)), with the columns in the order of `names`."""
    with blamed(os.fspath(path)):
        if _starts(path, b"PK\x03\x04") and zipfile.is_zipfile(path):
            return _from_npz(path, names)
        if _starts(path, b"\x93NUMPY"):
            return _from_npy(path, names)
        return from_table(decode(read_bytes(path, MAX_BYTES, "Save the points as .npy.")), names)


def _starts(path: str | os.PathLike[str], mark: bytes) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False  # A pipe can be read only once.
    with open(path, "rb") as file:
        return file.read(len(mark)) == mark


def _from_npz(path: str | os.PathLike[str], names: Sequence[str]) -> Array:
    try:
        with np.load(path, allow_pickle=False) as saved:
            points = saved["points"]
            inputs = [str(name) for name in saved.get("inputs", names)]
    except Exception:  # As for .npy, and a spreadsheet is a zip file too.
        raise InputError(
            "It is not a text file, nor a .npz with `points`. From a spreadsheet, save it as CSV."
        ) from None
    if (columns := match(inputs, names)) is None:
        raise InputError(f"Its points are in {', '.join(inputs)}, and not in {', '.join(names)}.")
    return point_table(real_array(points, "points"), tuple(inputs))[..., columns]


def _from_npy(path: str | os.PathLike[str], names: Sequence[str]) -> Array:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's header parser lets many kinds through.
        raise InputError(
            f"Not a readable .npy file ({error}). Save it again, or give the points as a table."
        ) from None
    if array.dtype.names:
        if (columns := match(array.dtype.names, names)) is None:
            raise InputError(f"Its fields must include {', '.join(names)}.")
        fields = [real_array(array[array.dtype.names[k]], "A field") for k in columns]
        if any(field.shape != array.shape for field in fields):
            raise InputError("Each field must hold one number for each point.")
        return np.stack(fields, axis=-1)
    return point_table(np.array(real_array(array, "The array")), tuple(names))
