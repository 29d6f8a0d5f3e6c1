"""A manifold, sampled and drawn: coloured by a value, or that value as a graph."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import Any

import numpy as np
import sympy as sp

from .._api.domain import coordinate_index
from .._api.manifolds import Manifold
from .._api.unstable import Unstable
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._errors import InputError, optional
from .._kernel.signatures import Coordinate
from .._run.arrays import Array, point_table, real_array
from .._run.diagnosis import describe_failures
from .._run.result import Result
from .._spelling import option
from . import curves, drawing
from .components import component_index, component_labels, component_names

# So many points along each coordinate make a curve or a surface smooth to the eye. In more
# dimensions the grid has about the second number in all.
_GRID, _GRID_POINTS = {1: 400, 2: 100}, 20_000
# Values whose largest is this many times their median would lie flat on a linear axis.
_LOG_RATIO = 1e3


def new_axes(solid: bool) -> Any:
    """In a figure of their own."""
    figure = optional("matplotlib.pyplot", "Plotting").figure(layout="constrained")
    return figure.add_subplot(projection="3d" if solid else None)


class Picture:
    """A manifold's `x` and `values`, with each coordinate in `xi` and the reports' `times`."""

    def __init__(
        self,
        manifold: Manifold | Unstable,
        value: str,
        direction: Coordinate,
        points: Any,
        method: str | None,
        options: dict[str, Any],
        style: dict[str, Any],
    ) -> None:
        self.model = model = manifold._model
        self.value, self.method, self.style = value, method, style
        self.index = coordinate_index(model, direction, "direction")
        count = _GRID.get(model.m, max(2, int(_GRID_POINTS ** (1 / model.m))))
        if points is None:
            if not isinstance(manifold, Manifold) or model.chart is None:
                raise InputError("Give the initial states as points=.")
            points = manifold.grid(count, params=options.get("params"))
        if model.sweeps_time and options.get("t") is not None and np.ndim(options["t"]) == 0:
            samples = 5 * count if model.m == 1 else count + 1
            options["t"] = np.linspace(options.get("t0") or 0, options["t"], samples)
        self.points, self.options = points, {"on_error": "ignore", **options}
        curve = model.m == 1 and model.kind != "unstable"
        self.kernel = manifold.compile(method, ("x", value, *["log_rho"] * curve))
        result = self.kernel(points, **self.options)
        self.x, self.values, self.times = result.x, self.values_of(result), result._reports
        if not np.isfinite(self.values).any():
            raise nothing_to_draw(result)
        self.xi, shape = [], self.values.shape
        if model.chart is not None:
            table = point_table(real_array(points, "points"), result._layout.inputs)
            columns = np.moveaxis(table[..., None, :] if np.ndim(self.times) else table, -1, 0)
            self.xi = [np.broadcast_to(column, shape) for column in columns]
        if model.sweeps_time:
            self.xi.append(np.broadcast_to(self.times, shape))

    def values_of(self, result: Result) -> Array:
        """The columns of an unstable frame have no sign, so there only the size of g is shown."""
        values: Array = (
            result.g[..., self.index] if self.value == "g" else getattr(result, self.value)
        )
        return np.abs(values) if self.model.kind == "unstable" else values

    @property
    def label(self) -> str:
        """That of the values."""
        model, text = self.model, {"rho": r"\rho", "log_rho": r"\log\rho", "g": "g"}[self.value]
        if self.value == "g" and model.m > 1:
            name = drawing.label(model.coords[self.index]) if model.coords else f"${self.index}$"
            if not name.startswith("$"):
                return f"g along {name}"
            text = f"g_{{{name[1:-1]}}}"
        return f"$|{text}|$" if model.kind == "unstable" else f"${text}$"

    def graph(self, against: Coordinate, ax: Any) -> Any:
        """The values against a coordinate or a component."""
        model = self.model
        abscissa, component = _abscissa(model, against)
        if component is None:
            across, name = self.xi[abscissa], drawing.label(model.coords[abscissa])
        else:
            across, name = self.x[..., component], component_labels(model)[component]
        ax = ax or new_axes(False)
        if model.kind == "unstable":
            ax.scatter(across, self.values, **{"s": 2, "linewidths": 0, **self.style})
            heavy = np.nanmax(self.values) > _LOG_RATIO * np.nanmedian(self.values) > 0
            ax.set_yscale("log" if heavy else "linear")
        else:
            drawing.graph(ax, model, self.xi, self.values, abscissa, self.times, across, self.style)
            if component is not None and self.value != "g" and self.is_folded(across):
                ax.set_title("The branches of a fold; the density is their sum", fontsize="medium")
        ax.set(xlabel=name, ylabel=self.label)
        return ax

    def is_folded(self, across: Array) -> bool:
        """Whether a chart on the line, whose x is `across`, turns back on itself."""
        if not (self.model.m == self.model.n == 1 and self.model.kind != "orbit" and across.ndim):
            return False
        rises = np.diff(np.take_along_axis(across, np.argsort(self.xi[0], axis=0), 0), axis=0)
        return bool(((rises > 0).any(axis=0) & (rises < 0).any(axis=0)).any())

    def coloured(self, shown: list[int], ax: Any) -> Any:
        """The components `shown`, coloured by the values."""
        model, x, values, true = self.model, self.x, self.values, None
        first = self.xi[0] if self.xi else np.broadcast_to(self.times, values.shape)
        if model.m == 1 and model.kind != "unstable" and values.ndim:
            first, x, values, true = self.curve(shown)
        x, labels = x[..., shown], [component_labels(model)[k] for k in shown]
        if len(shown) == 1:  # A line has no room for colour, so it is drawn against its coordinate.
            x = np.stack([first, x[..., 0]], axis=-1)
            labels = [drawing.label(model.coords[0]) if model.coords else "time", *labels]
        kind = "sizes" if model.kind == "unstable" else "signed" if self.value == "g" else "plain"
        ax = ax or new_axes(len(shown) == 3)
        # The scale is that of the even samples, as refining crowds them where ρ is small.
        artist = drawing.draw(
            ax, model, x, values, true, drawing.colours(self.values, kind, self.style)
        )
        ax.set(**{f"{axis}label": text for axis, text in zip("xyz", labels, strict=False)})
        low, high = artist.get_clim()
        clipped = bool(np.nanmin(values) < low) + 2 * bool(np.nanmax(values) > high)
        extend, pad = ("neither", "min", "max", "both")[clipped], 0.12 if len(labels) == 3 else 0.03
        ax.figure.colorbar(artist, ax=ax, label=self.label, extend=extend, pad=pad)
        return ax

    def curve(self, shown: list[int]) -> tuple[Array, Array, Array, Any]:
        """The coordinate, x, the values and the true chords, along the first axis."""
        model, timed = self.model, self.model.kind == "orbit"
        axis = self.values.ndim - 1 if timed else 0
        s, x, values = (np.moveaxis(a, axis, 0) for a in (self.xi[0], self.x, self.values))
        line = s.reshape(len(s), -1)
        alone = timed or s.ndim == 1 + np.ndim(self.times)
        varied = not timed and any(np.ndim(v) for v in (self.options.get("params") or {}).values())
        if varied or not alone or len(s) < 2 or not np.isfinite(line).all():
            return s, x, values, curves.unbroken(x, 0)
        bare = self.kernel
        if model.chart is not None and model.chart.density != 1:  # 1/ρ is then not the speed.
            chart = dataclasses.replace(model.chart, density=sp.S.One)
            bare = Manifold._of(dataclasses.replace(model, chart=chart)).compile(
                self.method, ["log_rho"]
            )
        backwards = timed and line[-1, 0] < (self.options.get("t0") or 0)

        def sample(at: Array) -> curves.Samples:
            at = at[::-1] if backwards else at
            points, options = (
                (self.points, {**self.options, "t": at}) if timed else (at, self.options)
            )
            result = self.kernel(points, **options)
            logs = (result if bare is self.kernel else bare(points, **options)).log_rho
            with np.errstate(over="ignore"):
                parts = [
                    np.moveaxis(a, axis, 0)
                    for a in (result.x, self.values_of(result), np.exp(-logs))
                ]
            tables = [
                parts[0].reshape(len(at), -1, model.n),
                *(a.reshape(len(at), -1) for a in parts[1:]),
            ]
            return curves.Samples(*(a[::-1] if backwards else a for a in (at, *tables)))

        found, true = curves.refined(sample, line[:, 0], shown)
        return np.broadcast_to(found.s[:, None], found.values.shape), found.x, found.values, true


def _abscissa(model: ManifoldModel, against: Coordinate) -> tuple[int, int | None]:
    """The coordinate that a graph runs along, and the component that it is drawn against, if any.

    A name that both have is the coordinate's.
    """
    coords = list(map(name_of, model.coords))
    name = name_of(against) if isinstance(against, sp.Basic) else against
    if name not in coords and (component := component_index(model, against)) is not None:
        return model.m - 1, component
    if coords:
        with contextlib.suppress(InputError):
            return coordinate_index(model, against, "against"), None
    names = ", ".join(dict.fromkeys([*coords, *component_names(model)]))
    index = f", or a coordinate's index from 0 to {model.m - 1}" if coords else ""
    raise InputError(f"{option('against')} must be one of {names}{index}; got {against!r}.")


def nothing_to_draw(result: Result) -> InputError:
    """The error for a result with no finite value."""
    status = result.status
    cause = describe_failures(status, result._layout) if status.any() else "Try other points."
    return InputError(f"Every point failed, so there is nothing to draw. {cause}")
