"""Write a result, with the points and times that it belongs to, as CSV or .npz."""

import csv
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .._run.arrays import Array
from .._run.result import Result

VERSION = 1

# Text is written so many rows at a time, so that it takes little memory.
_ROWS_AT_ONCE = 4096


def write_npz(path: Path, points: Array, result: Result) -> None:
    """The result's arrays by name, with `points`, `t` or `steps`, and the names of the axes."""
    layout = result._layout
    arrays = {name: getattr(result, name) for name in result.fields}
    arrays |= {f"error_{name}": array for name, array in (result._errors or {}).items()}
    arrays |= {"points": points, "inputs": layout.inputs, "coords": layout.coords}
    if result._reports is not None:
        arrays["steps" if layout.counts else "t"] = result._reports
    with path.open("wb") as file:
        np.savez(file, version=VERSION, **arrays)


def write_summary(
    path: Path, rows: Sequence[tuple[str, float, float | None]], arrays: Mapping[str, Any]
) -> None:
    """Quantities with their values and standard errors. A .npz gets `arrays` too."""
    if path.suffix.lower() == ".npz":
        names, values, errors = zip(*rows, strict=True)
        table: dict[str, Any] = {
            "quantity": names,
            "value": np.array(values, float),
            "stderr": np.array(errors, float),
        }
        with path.open("wb") as file:
            np.savez(file, version=VERSION, **table, **arrays)
        return
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["quantity", "value", "stderr"])
        for name, value, error in rows:
            writer.writerow([_as_text(name), float(value), "" if error is None else float(error)])


def write_columns(file: TextIO, columns: Mapping[str, Array]) -> None:
    """Arrays of one length, side by side as CSV."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))


def save_columns(path: Path, columns: Mapping[str, Any]) -> None:
    """The same in a .csv file, or by name in a .npz."""
    if path.suffix.lower() == ".npz":
        with path.open("wb") as file:
            np.savez(file, version=VERSION, **columns)
    else:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_columns(stream, columns)


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return "'" + name if name.lstrip(" ")[:1] in tuple("=+-@\t\r\n") else name


def write_csv(file: TextIO, points: Array, result: Result) -> None:
    """One row for each point and report. Every number reads back to the same double."""
    layout, times, rows = result._layout, result._reports, result.status.size
    points = points.reshape(-1, len(layout.inputs))
    names = [] if times is None else ["step" if layout.counts else "t"]
    fields = [name for name in result.fields if name != "status"]
    numbered = [str(k) for k in range(len(layout.components))]
    for buffer in layout.reported:
        axes = [numbered if axis == "component" else layout.coords for axis in buffer.axes]
        names += ["_".join((buffer.name, *place)) for place in itertools.product(*axes)]
    names.append("status")
    if result._errors is not None:
        names += [f"error_{name}" for name in names[times is not None : -1]]
    for name in reversed(layout.inputs):
        while name in names:
            name += "_"
        names.insert(0, _as_text(name))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(names)
    if not rows:
        return

    tables = [getattr(result, name).reshape(rows, -1) for name in fields]
    errors = [array.reshape(rows, -1) for array in (result._errors or {}).values()]
    reports = 1 if times is None else times.size
    for first in range(0, rows, _ROWS_AT_ONCE):
        index = np.arange(first, min(first + _ROWS_AT_ONCE, rows))
        columns = list(points[index // reports].T)
        if times is not None:
            columns.append(times.ravel()[index % reports].astype(int if layout.counts else float))
        columns += [column for table in tables for column in table[index].T]
        columns.append(result.status.ravel()[index])
        columns += [column for table in errors for column in table[index].T]
        writer.writerows(zip(*(column.tolist() for column in columns), strict=True))
