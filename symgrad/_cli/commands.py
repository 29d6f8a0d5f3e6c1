"""The commands that work on a system file."""

import contextlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._api.manifolds import Manifold
from .._declare.scope import name_of, real_number
from .._derive import display, patches
from .._errors import InputError, optional
from .._files import results, system_file
from .._files.points import read_points
from .._files.system_file import SystemFile
from .._files.text import blamed, replacing
from .._run.arrays import Array, point_table, real_array
from .._tools.plot import plot as draw


def show(file: Path, names: Sequence[str], latex: bool) -> str:
    """The closed forms, after the equations of any tangent symbols in them."""
    manifold = system_file.read(file).manifold
    model, parts = manifold._model, []
    with blamed(file):
        if model.system is not None:
            rules = patches.tangent_equations(model.system, model.m - model.sweeps_time, model)
            parts.append(display.equations(model.system, rules))
        if isinstance(manifold, Manifold):
            parts.append(manifold.formulas(*names))
        elif names:
            raise InputError("This has its equations, but no closed forms; leave out the names.")
    return "\n\n".join(part.latex() if latex else repr(part) for part in parts)


def evaluate(
    file: Path,
    points: Path | None,
    grid: int | None,
    settings: Sequence[str],
    threads: int | None,
    output: Path | None,
) -> None:
    """Write the result to `output`, or to standard output."""
    spec = system_file.read(file)
    params = _parameters(file, spec, settings)
    if output is not None and output.suffix.lower() not in (".csv", ".npz"):
        raise InputError(f"{output}: The output must end in .csv or .npz.")
    if output and points and output.exists() and points.exists() and output.samefile(points):
        raise InputError(f"{output}: That would overwrite the points; choose another name.")
    table = _points(file, spec, points, grid, params)
    with replacing(output) if output else contextlib.nullcontext() as partial:
        with blamed(f"{file}: [run]"):
            kernel = spec.manifold.compile(**spec.compile)
            result = kernel(table, **spec.call, params=params, threads=threads, progress="auto")
        if partial is None:
            results.write_csv(sys.stdout, table, result)
        elif partial.suffix.lower() == ".npz":
            results.write_npz(partial, table, result)
        else:
            with partial.open("w", encoding="utf-8", newline="") as stream:
                results.write_csv(stream, table, result)
    if output is not None:
        print(
            f"Saved {output}: {result.status.size:,} results, "
            f"{np.count_nonzero(result.status):,} failed"
        )
        for name in result.fields[:-1]:
            values = getattr(result, name)[result.status == 0]
            if values.size:
                print(f"  {name:<12} {values.min():.6g} to {values.max():.6g}")


def plot(
    file: Path,
    points: Path | None,
    grid: int | None,
    settings: Sequence[str],
    output: Path | None,
    value: str | None,
    components: str | None,
    direction: str,
    against: str | None,
    threads: int | None,
) -> Path:
    """Save a picture, and return its path."""
    optional("matplotlib", "Plotting").use("agg")
    spec = system_file.read(file)
    params, model = _parameters(file, spec, settings), spec.manifold._model
    output = output or Path(file.stem + ".png")
    if output.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{output}: The picture must end in .png, .pdf or .svg.")
    default_grid = model.chart is not None and points is None and grid is None
    table = None if default_grid else _points(file, spec, points, grid, params)
    with replacing(output) as partial, blamed(file):
        ax = draw(
            spec.manifold,
            value or ("g" if model.kind == "unstable" else "rho"),
            direction=_index(direction),
            against=against and _index(against),
            components=[_index(k.strip()) for k in components.split(",")] if components else None,
            points=table,
            method=spec.compile.get("method"),
            **{**spec.call, "params": params, "threads": threads, "progress": "auto"},
        )
        ax.figure.savefig(partial, dpi=150)
    return output


def export(file: Path, output: Path, name: str | None, module: bool) -> str:
    """Export the file's kernel, and say what was written."""
    spec = system_file.read(file)
    name = name or re.sub(r"[^A-Za-z0-9]+", "_", file.stem)
    with blamed(f"{file}: [run]"):
        kernel = spec.manifold.compile(**spec.compile)
    kernel.export(output, name, module=module)
    return f"Wrote {name}.c and {name}.h{f' and the module {name}' if module else ''} in {output}"


def _index(text: str) -> Any:
    return int(text) if text.isdecimal() else text


def _parameters(file: Path, spec: SystemFile, settings: Sequence[str]) -> dict[str, float]:
    known, params = [name_of(p) for p in spec.manifold.params], {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.rpartition("="))
        with blamed(f"--set {setting}"):
            if not equals:
                raise InputError("Write it as name=value.")
            if name not in known:
                raise InputError(
                    f"{file} has no parameter {name!r}; it has {', '.join(known) or 'none'}."
                )
            params[name] = real_number(value, "The value")
    return params


def _points(
    file: Path, spec: SystemFile, points: Path | None, grid: int | None, params: Any
) -> Array:
    manifold = spec.manifold
    names = tuple(map(name_of, manifold._model.inputs))
    if points is not None:
        if grid is not None:
            raise InputError("Give --points or --grid, not both.")
        return read_points(points, names)
    with blamed(file):
        if isinstance(manifold, Manifold) and manifold._model.chart is not None:
            return manifold.grid(*([grid] if grid else []), params=params)
        if spec.start is None or grid is not None:
            raise InputError(
                "There is no chart to make a grid of. Give initial states "
                "as start = [...] in [run], or with --points."
            )
    with blamed(f"{file}: run.start"):
        return point_table(real_array(spec.start, "start"), names)
