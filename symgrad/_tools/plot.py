"""Draw a manifold coloured by ρ or g, or one of those against a coordinate."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._api.domain import coordinate_index
from .._api.iterates import Iterates
from .._api.manifolds import Manifold
from .._api.response.result import Response
from .._api.signatures import Coordinate, Options
from .._api.statistics import Statistics
from .._api.unstable import Unstable
from .._declare import dag
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._errors import InputError, InputTypeError, SymgradError, optional
from .._run.arrays import Array, point_table, real_array, whole_number
from .._run.result import Result
from . import curves, drawing
from .plot_response import against_lag
from .plot_statistics import distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    class Drawn(Axes):
        """Axes, as a type checker should see them: their figure can be saved."""

        figure: Figure


_GRID = {1: 400, 2: 100}


def plot(
    manifold: Manifold | Unstable | Iterates | Response | Statistics,
    value: str = "rho",
    *,
    direction: Coordinate = 0,
    against: Coordinate | None = None,
    points: ArrayLike | None = None,
    components: Sequence[Coordinate] | None = None,
    method: str | None = None,
    ax: Axes | None = None,
    **options: object,
) -> Drawn:
    """Draw a curve or surface coloured by `value`, and return the Axes.

    An unstable manifold, or one of more than two dimensions, is drawn as dots. So are the orbits
    of a map or a section, which have no value to show. A `Response` is drawn against its lag, and
    `Statistics` as the distribution of |g|. A curve is refined where it stretches, and broken where
    it jumps.

    Args:
        manifold: What to draw.
        value: "rho", "log_rho" or "g".
        direction: Which component of g: a coordinate or its index.
        against: A coordinate, or a component of x by its name or as "x0", "x1", ..., to graph
            `value` against it instead.
        points: A grid of coordinates, or initial states; by default a grid of the domain.
        components: The two or three components of x to show, by index or name.
        method: As for `compile`.
        ax: The Axes to draw on; by default new ones.
        options: A kernel's options. A single `t` for an orbit or a sweep means from t0 up to it.
            Any others, such as `cmap` or `linewidth`, go to Matplotlib.
    """
    optional("matplotlib.pyplot", "Plotting")
    own: dict[str, Any] = {
        key: options.pop(key) for key in list(options) if key in Options.__annotations__
    }
    try:
        if isinstance(manifold, Response):
            return cast("Drawn", against_lag(manifold, ax or _axes(False), options))
        if isinstance(manifold, Statistics):
            return cast("Drawn", distribution(manifold, ax or _axes(False), options))
        if not isinstance(manifold, Manifold | Unstable | Iterates):
            raise InputTypeError("plot() takes a manifold, such as a Chart or field.sweep(chart).")
        if value not in ("rho", "log_rho", "g"):
            raise InputError(f"value must be 'rho', 'log_rho' or 'g'; got {value!r}.")
        shown = _components(manifold._model, components, ax)
        if not isinstance(manifold, Iterates):
            picture = _Picture(manifold, value, direction, points, method, own, options)
            drawn = picture.coloured(shown, ax) if against is None else picture.graph(against, ax)
            return cast("Drawn", drawn)
        if against is not None or value == "g":
            raise InputError(
                "An orbit of points has no g and no coordinate; plot unstable() for g."
            )
        return _dots(manifold, points, shown, method, ax, own, options)
    except (AttributeError, TypeError, ValueError) as error:
        if isinstance(error, SymgradError) or not options:
            raise
        raise InputError(f"Matplotlib cannot take {options}: {str(error)[:200]}") from error


def _axes(solid: bool) -> Any:
    figure = optional("matplotlib.pyplot", "Plotting").figure(layout="constrained")
    return figure.add_subplot(projection="3d" if solid else None)


class _Picture:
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
        count = _GRID.get(model.m, max(2, int(20_000 ** (1 / model.m))))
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
            raise InputError("Every point failed, so there is nothing to draw. Try other points.")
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
            name = (
                drawing.label(model.coords[self.index]) if model.coords else f"${self.index + 1}$"
            )
            if not name.startswith("$"):
                return f"g along {name}"
            text = f"g_{{{name[1:-1]}}}"
        return f"$|{text}|$" if model.kind == "unstable" else f"${text}$"

    def graph(self, against: Coordinate, ax: Any) -> Any:
        """The values against a coordinate or a component."""
        model, component = self.model, _component(self.model, against)
        if component is None:
            abscissa = coordinate_index(model, against, "against")
            across, name = self.xi[abscissa], drawing.label(model.coords[abscissa])
        else:
            abscissa, across, name = (
                model.m - 1,
                self.x[..., component],
                _component_labels(model)[component],
            )
        ax = ax or _axes(False)
        if model.kind == "unstable":
            ax.scatter(across, self.values, **{"s": 2, "linewidths": 0, **self.style})
            ax.set_yscale(
                "log" if np.nanmax(self.values) > 1e3 * np.nanmedian(self.values) > 0 else "linear"
            )
        else:
            drawing.graph(ax, model, self.xi, self.values, abscissa, self.times, across, self.style)
        ax.set(xlabel=name, ylabel=self.label)
        return ax

    def coloured(self, shown: list[int], ax: Any) -> Any:
        """The components `shown`, coloured by the values."""
        model, x, values, true = self.model, self.x, self.values, None
        first = self.xi[0] if self.xi else np.broadcast_to(self.times, values.shape)
        if model.m == 1 and model.kind != "unstable" and values.ndim:
            first, x, values, true = self.curve(shown)
        x, labels = x[..., shown], [_component_labels(model)[k] for k in shown]
        if len(shown) == 1:  # A line has no room for colour, so it is drawn against its coordinate.
            x = np.stack([first, x[..., 0]], axis=-1)
            labels = [drawing.label(model.coords[0]) if model.coords else "time", *labels]
        kind = "sizes" if model.kind == "unstable" else "signed" if self.value == "g" else "plain"
        ax = ax or _axes(len(shown) == 3)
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


def _component(model: ManifoldModel, given: Coordinate) -> int | None:
    """The component of x that `given` names, unless it is a coordinate."""
    name = name_of(given) if isinstance(given, sp.Basic) else given
    if not isinstance(name, str) or name in map(name_of, model.coords):
        return None
    names = [name_of(e) if dag.is_variable(e) else None for e in _seen(model)]
    if name in names:
        return names.index(name)
    number = re.fullmatch(r"x(?:_?([0-9]+)|\[([0-9]+)\])", name)
    return int(number[1] or number[2]) if number and int(number[1] or number[2]) < model.n else None


def _seen(model: ManifoldModel) -> list[sp.Expr]:
    """What each component is, by its name where it has one."""
    exprs = model.observe or (
        model.system.state if model.system else model.chart.exprs if model.chart else ()
    )
    names = {formula: name for name, formula in model.where}
    return [names.get(expr, expr) for expr in exprs]


def _dots(
    orbit: Iterates,
    points: ArrayLike | None,
    shown: list[int],
    method: str | None,
    ax: Any,
    options: dict[str, Any],
    style: dict[str, Any],
) -> Drawn:
    """The iterates, with a colour for each orbit. One number of `steps` means all up to it."""
    if points is None:
        raise InputError("Give the initial states as points=.")
    if (steps := options.get("steps")) is not None and np.ndim(steps) == 0:
        options["steps"] = range(1, whole_number(steps, "steps", 1) + 1)
    options = {"on_error": "ignore", **options}
    x = orbit.compile(method)(points, **options).x[..., shown]
    x = x.reshape(-1, *x.shape[-2:])
    if not np.isfinite(x).any():
        raise InputError("Every point failed, so there is nothing to draw. Try other points.")
    labels = [_component_labels(orbit._model)[k] for k in shown]
    if len(shown) == 1:
        count = np.broadcast_to(real_array(options["steps"], "steps")[:, None], x.shape)
        x, labels = np.concatenate([count, x], axis=-1), ["step", *labels]
    ax = ax or _axes(len(shown) == 3)
    orbits = np.repeat(np.arange(len(x)) % 10, x.shape[1])
    size = float(np.clip(2e4 / len(orbits), 1, 20))
    drawing.dots(ax, x, orbits, {"cmap": "tab10", "vmin": 0, "vmax": 10, **style}, size)
    ax.set(**{f"{axis}label": text for axis, text in zip("xyz", labels, strict=False)})
    return cast("Drawn", ax)


def _components(model: ManifoldModel, given: Sequence[Any] | None, ax: Any) -> list[int]:
    solid = ax is None or ax.name == "3d"
    if given is None:
        given = [k for k in range(model.n) if k != _held(model)][: 3 if solid else 2]
    names = list(map(name_of, model.system.state)) if model.system and not model.observe else []
    shown = [names.index(str(k)) if str(k) in names else k for k in given]
    if not all(isinstance(k, int | np.integer) and 0 <= k < model.n for k in shown):
        raise InputError(
            f"components must be state names, or indices below {model.n}; got {given}."
        )
    if not 1 <= len(shown) <= 3 or (ax is not None and solid != (len(shown) == 3)):
        raise InputError(
            "Show two components on plain Axes, or three on Axes with projection='3d'."
        )
    return shown


def _held(model: ManifoldModel) -> int | None:
    """The component that a section holds constant, where two others are left to draw."""
    system = model.system
    if system is None or system.section is None or model.observe or model.n < 3:
        return None
    moving = [
        v for v in dag.variables([system.section.surface]) if v in (*system.state, system.time)
    ]
    return system.state.index(moving[0]) if len(moving) == 1 and moving[0] in system.state else None


def _component_labels(model: ManifoldModel) -> list[str]:
    return [
        drawing.label(e) if dag.is_variable(e) else f"$x_{{{k + 1}}}$"
        for k, e in enumerate(_seen(model))
    ]
