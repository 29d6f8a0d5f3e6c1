"""The commands that work on a system file."""

import contextlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._api.manifolds import Manifold
from .._api.transport import Transport
from .._derive import display, patches
from .._errors import InputError, optional
from .._files import results, system_file
from .._files.text import blamed, replacing
from .._plot.plot import plot as draw
from .job import Job, index_or_name


def show(file: Path, names: Sequence[str], latex: bool) -> str:
    """The closed forms, after the equations of any tangent symbols in them."""
    manifold = system_file.read(file).manifold
    model, parts = manifold._model, []
    with blamed(file):
        if isinstance(manifold, Transport) and not names:
            return manifold.latex() if latex else repr(manifold.formulas())
        if model.system is not None:
            rules = patches.tangent_equations(model.system, model.m - model.sweeps_time, model)
            parts.append(display.equations(model.system, rules))
        if isinstance(manifold, Manifold):
            parts.append(manifold.formulas(*names))
        elif names:
            raise InputError("This has its equations, but no closed forms; leave out the names.")
    return "\n\n".join(part.latex() if latex else repr(part) for part in parts)


def evaluate(output: Path | None, errors: bool, **given: Any) -> None:
    """Write the result to `output`, or to standard output."""
    job = Job(**given)
    job.check_output(output)
    table = job.points()
    with replacing(output) if output else contextlib.nullcontext() as partial:
        with blamed(f"{job.file}: [run]"):
            kernel = job.manifold.compile(**job.spec.compile)
            result = kernel(table, **job.options, progress="auto", errors=errors)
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
                line = f"  {name:<12} {values.min():.6g} to {values.max():.6g}"
                if errors:
                    worst = getattr(result.error, name)[result.status == 0].max()
                    line += f", with errors up to {worst:.1g}"
                print(line)


def plot(
    output: Path | None,
    value: str | None,
    components: str | None,
    direction: str,
    against: str | None,
    cmap: str | None,
    styles: Sequence[str],
    **given: Any,
) -> Path:
    """Save a picture, and return its path."""
    optional("matplotlib", "Plotting").use("agg")
    job = Job(**given)
    output = output or Path(job.file.stem + ".png")
    if output.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{output}: The picture must end in .png, .pdf or .svg.")
    table, style = job.chosen_points(), dict(map(_style, styles)) | ({"cmap": cmap} if cmap else {})
    with replacing(output) as partial, blamed(job.file):
        ax = draw(
            job.manifold,
            value or ("g" if job.manifold._model.kind == "unstable" else "rho"),
            direction=index_or_name(direction),
            against=against and index_or_name(against),
            components=[index_or_name(k.strip()) for k in components.split(",")]
            if components
            else None,
            points=table,
            method=job.method,
            **{**style, **job.options, "progress": "auto"},
        )
        ax.figure.savefig(partial, dpi=150)
    return output


def _style(setting: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in setting.partition("="))
    if not equals:
        raise InputError(f"--style {setting}: Write it as name=value.")
    with contextlib.suppress(ValueError):
        return name, float(value)
    return name, value


def export(file: Path, overrides: Any, output: Path, name: str | None, module: bool) -> str:
    """Export the file's kernel, and say what was written."""
    spec = system_file.read(file, overrides)
    name = name or re.sub(r"[^A-Za-z0-9]+", "_", file.stem)
    with blamed(f"{file}: [run]"):
        kernel = spec.manifold.compile(**spec.compile)
    kernel.export(output, name, module=module)
    return f"Wrote {name}.c and {name}.h{f' and the module {name}' if module else ''} in {output}"
