"""A system file, with what the command line says beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._api.manifolds import Manifold
from .._api.transport import Transport
from .._declare.arrays import ArrayValue
from .._declare.scope import name_of, real_number
from .._errors import InputError
from .._files import system_file
from .._files.points import read_points
from .._files.text import blamed
from .._run.arrays import Array, point_table, real_array
from .._spelling import source


class Job:
    """`options` are those of a kernel. `kind` is the manifold to make, if the file can."""

    def __init__(
        self,
        file: Path,
        overrides: Mapping[str, Any],
        settings: Sequence[str] = (),
        threads: int | None = None,
        points: Path | None = None,
        grid: Sequence[int] = (),
        kind: str | None = None,
    ) -> None:
        self.file, self.source, self.grid = file, points, grid
        self.spec = system_file.read(file, overrides, kind)
        self.manifold, self.method = self.spec.manifold, self.spec.compile.get("method")
        self.params = dict(map(self._parameter, settings))
        self.options = {**self.spec.call, "params": self.params, "threads": threads}

    def _parameter(self, setting: str) -> tuple[str, float]:
        known = {name_of(p): default for p, default in self.manifold._model.params}
        name, equals, value = (part.strip() for part in setting.rpartition("="))
        with blamed(f"--set {setting}"):
            if not equals:
                raise InputError("Write it as name=value.")
            if name not in known:
                raise InputError(
                    f"{self.file} has no parameter {name!r}; it has {', '.join(known) or 'none'}."
                )
            if isinstance(known[name], ArrayValue):
                raise InputError(f"{name!r} is an array; change it in the file's [parameters].")
            return name, real_number(value, "The value")

    def check_output(self, output: Path | None) -> None:
        """Refuse a place for results before any work is done."""
        if output is not None and output.suffix.lower() not in (".csv", ".npz"):
            raise InputError(f"{output}: The output must end in .csv or .npz.")
        both = output and self.source and output.exists() and self.source.exists()
        if both and output and self.source and output.samefile(self.source):
            raise InputError(f"{output}: That would overwrite the points; choose another name.")

    def chosen_points(self) -> Array | None:
        """`points()`, or None where a chart's own domain will do."""
        chart = self.manifold._model.chart
        return (
            None if chart is not None and self.source is None and not self.grid else self.points()
        )

    def points(self) -> Array:
        """From --points, a grid of the domain, or the file's `start`."""
        manifold, names = self.manifold, tuple(map(name_of, self.manifold._model.inputs))
        if self.source is not None:
            if self.grid:
                raise InputError("Give --points or --grid, not both.")
            return read_points(self.source, names)
        with blamed(self.file):
            if isinstance(manifold, Manifold) and manifold._model.chart is not None:
                return manifold.grid(*self.grid, params=self.params)
            if isinstance(manifold, Transport):
                raise InputError(f"Give values of {', '.join(names)} with --points.")
            if self.spec.start is None or self.grid:
                remedy = ", so leave out --grid" if self.grid else ""
                raise InputError(
                    f"There is no chart to make a grid of{remedy}. "
                    "Give initial states as start = [...] in [run], or with --start or --points."
                )
        with blamed(f"{self.file}: {source('start')}"):
            return point_table(real_array(self.spec.start, "start"), names)


def index_or_name(text: str) -> Any:
    """A coordinate or a component, as it was typed."""
    return int(text) if text.isdecimal() else text
