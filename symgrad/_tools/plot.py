"""Draw a manifold coloured by ρ or g, or one of those against a coordinate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._api.domain import coordinate_index
from .._api.iterates import Iterates
from .._api.manifolds import Manifold
from .._api.response.result import Response
from .._api.signatures import Coordinate, Options
from .._api.unstable import Unstable
from .._declare import dag
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._errors import InputError, InputTypeError, optional
from .._run.arrays import Array, point_table, real_array, whole_number
from .plot_response import against_lag

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    class Drawn(Axes):
        """Axes, as a type checker should see them: their figure can be saved."""

        figure: Figure


_GRID = {1: 400, 2: 100}
_MOST_LINES = 12


def plot(
    manifold: Manifold | Unstable | Iterates | Response,
    value: str = "rho",
    *,
    direction: Coordinate = 0,
    against: Coordinate | None = None,
    points: ArrayLike | None = None,
    components: Sequence[Coordinate] | None = None,
    method: str | None = None,
    ax: Axes | None = None,
    **options: Unpack[Options],
) -> Drawn:
    """Draw a curve or surface coloured by `value`, and return the Axes.

    An unstable manifold, or one of more than two dimensions, is drawn as dots. So are the orbits
    of a map or a section, which have no value to show. A `Response` is drawn against its lag.

    Args:
        manifold: What to draw.
        value: "rho", "log_rho" or "g".
        direction: Which component of g: a coordinate or its index.
        against: A coordinate, to graph `value` against it instead.
        points: A grid of coordinates, or initial states; by default a grid of the domain.
        components: The two or three components of x to show, by index or name.
        method: As for `compile`.
        ax: The Axes to draw on; by default new ones.
        options: A kernel's options. A single `t` for an orbit or a sweep means from t0 up to it.
    """
    pyplot = optional("matplotlib.pyplot", "Plotting")
    if isinstance(manifold, Response):
        return cast("Drawn", against_lag(manifold, ax))
    if not isinstance(manifold, Manifold | Unstable | Iterates):
        raise InputTypeError("plot() takes a manifold, such as a Chart or field.sweep(chart).")
    if value not in ("rho", "log_rho", "g"):
        raise InputError(f"value must be 'rho', 'log_rho' or 'g'; got {value!r}.")
    model = manifold._model
    if isinstance(manifold, Iterates):
        if against is not None or value == "g":
            raise InputError(
                "An orbit of points has no g and no coordinate; plot unstable() for g."
            )
        return _dots(manifold, points, _components(model, components, ax), method, ax, options)
    index = coordinate_index(model, direction, "direction")
    abscissa = None if against is None else coordinate_index(model, against, "against")
    shown = _components(model, components, ax)
    x, values, xi, times = _evaluate(manifold, value, points, method, dict(options))
    values = values[..., index] if value == "g" else values
    if not np.isfinite(values).any():
        raise InputError("Every point failed, so there is nothing to draw. Try other points.")
    label = {"rho": r"$\rho$", "log_rho": r"$\log\rho$", "g": "$g$"}[value]
    if value == "g" and model.m > 1:
        name = _label(model.coords[index]) if model.coords else f"${index + 1}$"
        label = f"$g_{{{name[1:-1]}}}$" if name.startswith("$") else f"g along {name}"

    if ax is None:
        solid = abscissa is None and len(shown) == 3
        ax = pyplot.figure(layout="constrained").add_subplot(projection="3d" if solid else None)
    if abscissa is not None:
        _graph(ax, model, xi, values, abscissa, times)
        ax.set(xlabel=_label(model.coords[abscissa]), ylabel=label)
        return cast("Drawn", ax)
    names = _component_labels(model)
    x, labels = x[..., shown], [names[k] for k in shown]
    if len(shown) == 1:  # A line has no room for colour, so it is drawn against its coordinate.
        first = xi[0] if xi else np.broadcast_to(times, values.shape)
        x = np.stack([first, x[..., 0]], axis=-1)
        labels = [_label(model.coords[0]) if model.coords else "time", *labels]
    artist = _draw(ax, model, x, values, _colours(values, value == "g"))
    ax.set(**{f"{axis}label": text for axis, text in zip("xyz", labels, strict=False)})
    low, high = artist.get_clim()
    clipped = bool(np.nanmin(values) < low) + 2 * bool(np.nanmax(values) > high)
    extend = ("neither", "min", "max", "both")[clipped]
    ax.figure.colorbar(
        artist, ax=ax, label=label, extend=extend, pad=0.12 if len(labels) == 3 else 0.03
    )
    return cast("Drawn", ax)


def _dots(
    orbit: Iterates,
    points: ArrayLike | None,
    shown: list[int],
    method: str | None,
    ax: Any,
    options: Options,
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
    if ax is None:
        figure = optional("matplotlib.pyplot", "Plotting").figure(layout="constrained")
        ax = figure.add_subplot(projection="3d" if len(shown) == 3 else None)
    orbits = np.repeat(np.arange(len(x)) % 10, x.shape[1])
    size = float(np.clip(2e4 / len(orbits), 1, 20))
    ax.scatter(
        *x.reshape(len(orbits), -1).T, c=orbits, cmap="tab10", vmin=0, vmax=10, s=size, linewidths=0
    )
    ax.set(**{f"{axis}label": text for axis, text in zip("xyz", labels, strict=False)})
    return cast("Drawn", ax)


def _evaluate(
    manifold: Manifold | Unstable,
    value: str,
    points: Any,
    method: str | None,
    options: dict[str, Any],
) -> tuple[Array, Array, list[Array], Any]:
    """x, the values, each coordinate at each of them, and the report times."""
    model = manifold._model
    count = _GRID.get(model.m, max(2, int(20_000 ** (1 / model.m))))
    if points is None:
        if not isinstance(manifold, Manifold) or model.chart is None:
            raise InputError("Give the initial states as points=.")
        points = manifold.grid(count, params=options.get("params"))
    if model.sweeps_time and options.get("t") is not None and np.ndim(options["t"]) == 0:
        options["t"] = np.linspace(
            options.get("t0") or 0, options["t"], 5 * count if model.m == 1 else count + 1
        )
    result = manifold.compile(method, ("x", value))(points, **{"on_error": "ignore", **options})
    times, shape = result._reports, result.status.shape
    xi = []
    if model.chart is not None:
        table = point_table(real_array(points, "points"), result._layout.inputs)
        columns = np.moveaxis(table[..., None, :] if np.ndim(times) else table, -1, 0)
        xi = [np.broadcast_to(column, shape) for column in columns]
    if model.sweeps_time:
        xi.append(np.broadcast_to(times, shape))
    return result.x, getattr(result, value), xi, times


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


def _label(expr: sp.Expr) -> str:
    """Typeset where Matplotlib can, and as plain text where it cannot."""
    from matplotlib.mathtext import MathTextParser

    plain = name_of(expr) if dag.is_variable(expr) else dag.brief(expr, ordered=True)
    if dag.tree_size(expr) < 30 and "$" not in plain:
        try:
            MathTextParser("path").parse(text := f"${sp.latex(expr)}$")
        except ValueError:
            pass
        else:
            return text
    return re.sub(r"\$", r"\\$", plain[:40])


def _component_labels(model: ManifoldModel) -> list[str]:
    exprs = model.observe or (
        model.system.state if model.system else model.chart.exprs if model.chart else ()
    )
    short = [dag.tree_size(expr) <= 12 and not expr.is_number for expr in exprs]
    return [
        _label(e) if ok else f"$x_{{{k + 1}}}$"
        for k, (e, ok) in enumerate(zip(exprs, short, strict=True))
    ]


def _range(values: Array) -> tuple[float, float]:
    """The range of the values, less those near a pole, which would flatten all the rest."""
    levels = np.percentile(values[np.isfinite(values)], [0, 5, 12, 88, 95, 100])
    least, low, inner_low, inner_high, high, most = map(float, levels)
    if inner_low == inner_high:
        return least, most
    reach = high - low
    return least if least > low - reach else inner_low, most if most < high + reach else inner_high


def _colours(values: Array, signed: bool) -> dict[str, Any]:
    from matplotlib.colors import Normalize

    low, high = _range(values)
    if signed:
        high = max(-low, high, 1e-12)  # A g that is zero but for rounding shows as zero.
        return {"cmap": "coolwarm", "norm": Normalize(-high, high)}
    margin = 1e-3 * abs(high) if high - low <= 1e-9 * abs(high) else 0.0
    return {"cmap": "viridis", "norm": Normalize(low - margin, high + margin)}


def _draw(ax: Any, model: ManifoldModel, x: Array, values: Array, colours: dict[str, Any]) -> Any:
    from matplotlib.collections import LineCollection, PolyCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

    solid = x.shape[-1] == 3
    if model.kind == "unstable" or model.m > min(2, values.ndim):
        return ax.scatter(
            *x.reshape(-1, x.shape[-1]).T, c=values.ravel(), s=2, linewidths=0, **colours
        )
    if model.kind == "orbit":  # The curve runs along the last axis.
        x, values = np.moveaxis(x, -2, 0), np.moveaxis(values, -1, 0)
    corners: list[Any] = [np.s_[:-1], np.s_[1:]]
    if model.m == 2:
        corners = [np.s_[:-1, :-1], np.s_[1:, :-1], np.s_[1:, 1:], np.s_[:-1, 1:]]
    shapes = np.stack([x[c] for c in corners], axis=-2).reshape(-1, len(corners), x.shape[-1])
    # A cell takes its colour from the corners that did not fail.
    shades = np.ma.masked_invalid([values[c].ravel() for c in corners]).mean(axis=0)
    kept = ~np.ma.getmaskarray(shades) & np.isfinite(shapes).all(axis=(1, 2))
    shapes, colours = shapes[kept], {**colours, "array": shades[kept]}
    if not len(shapes):
        raise InputError("A curve or a surface needs at least two points along each coordinate.")
    artist: Any
    if model.m == 1:
        artist = (Line3DCollection if solid else LineCollection)(
            shapes, linewidths=2.5, capstyle="round", **colours
        )
    else:
        artist = (Poly3DCollection if solid else PolyCollection)(
            shapes, linewidths=0, antialiased=False, **colours
        )
    ax.add_collection(artist)
    if solid:
        ax.auto_scale_xyz(*shapes.reshape(-1, 3).T, had_data=len(ax.collections) > 1)
        if model.kind == "chart":  # Its components share a unit, which a system's need not.
            spans = np.ptp(limits := np.reshape(ax.get_w_lims(), (3, 2)), axis=1)
            spans = np.maximum(spans, spans.max() / 2)  # A flat box has no room for its ticks.
            ends = limits.mean(axis=1)[:, None] + np.outer(spans, [-0.5, 0.5])
            ax.set(xlim=ends[0], ylim=ends[1], zlim=ends[2])
            ax.set_box_aspect(spans, zoom=0.9)
        ax.locator_params(nbins=4)
    else:
        ax.autoscale_view()
    return artist


def _graph(
    ax: Any, model: ManifoldModel, xi: list[Array], values: Array, abscissa: int, times: Any
) -> None:
    """One line for each value of the other coordinates, or an even choice of them."""
    along = xi[abscissa]
    axes = [k for k in range(along.ndim) if np.ptp(along, axis=k).any()]
    if not axes:
        raise InputError("The coordinate in against= takes only one value; give it a range.")

    def lines(array: Any) -> Array:
        return np.moveaxis(np.broadcast_to(array, along.shape), axes[0], -1).reshape(
            -1, along.shape[axes[0]]
        )

    others = {_label(c): lines(xi[k]) for k, c in enumerate(model.coords) if k != abscissa}
    if np.ndim(times) and not model.sweeps_time:
        others[_label(model.time) if model.system and not model.system.is_discrete else "step"] = (
            lines(times)
        )
    along_lines, heights = lines(along), lines(values)
    count = len(heights) if len(heights) <= _MOST_LINES else 5
    chosen = np.linspace(0, len(heights) - 1, count).round().astype(int)
    for k in chosen:
        label = ", ".join(f"{name} = {other[k, 0]:.3g}" for name, other in others.items())
        ax.plot(along_lines[k], heights[k], label=label or None)
    if others:
        ax.legend()
    if np.isfinite(heights[chosen]).any():
        low, high = _range(heights[chosen])
        if np.nanmax(heights[chosen]) - np.nanmin(heights[chosen]) > 20 * (high - low):
            ax.set_ylim(low - 0.2 * (high - low), high + 0.2 * (high - low))
