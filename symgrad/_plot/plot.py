"""Choose the picture for whatever the user gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._api.iterates import Iterates
from .._api.manifolds import Manifold
from .._api.transport import Transport
from .._api.unstable import Unstable
from .._declare import dag
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._errors import InputError, InputTypeError, SymgradError, optional
from .._kernel.signatures import Coordinate, Options
from .._response.result import Response
from .._run.arrays import real_array, whole_number
from .._spelling import either, option
from .._statistics.pooling import Statistics
from .._transport.pdf import Density
from . import densities, drawing
from .components import component_index, component_labels, component_names
from .picture import Picture, new_axes, nothing_to_draw
from .response import against_lag
from .statistics import distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    class Drawn(Axes):
        """Axes, as a type checker should see them: their figure can be saved."""

        figure: Figure


def plot(
    manifold: Manifold | Unstable | Iterates | Transport | Density | Response | Statistics,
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
    it jumps. A `Density` is drawn with its error band, and a `Transport` as a slice through two
    components, over `domain=` if that is given.

    Args:
        manifold: What to draw.
        value: "rho", "log_rho" or "g".
        direction: Which component of g: a coordinate or its index.
        against: A coordinate, or a component of x by its name or as "x0", "x1", ..., to graph
            `value` against it instead.
        points: A grid of coordinates, or initial states; by default a grid of the domain.
        components: The two or three components of x to show, by index or named as for `against`.
        method: As for `compile`.
        ax: The Axes to draw on; by default new ones.
        options: A kernel's options. A single `t` for an orbit or a sweep means from t0 up to it.
            Any others, such as `cmap` or `linewidth`, go to Matplotlib.

    Example:
        >>> ax = sg.plot(sg.Chart(["2*cos(u)", "sin(u)"], ["u"], domain={"u": (0, 6)}), "g")
        >>> ax.figure.savefig("ellipse.png")
    """
    optional("matplotlib.pyplot", "Plotting")
    own: dict[str, Any] = {
        key: options.pop(key) for key in list(options) if key in Options.__annotations__
    }
    try:
        if isinstance(manifold, Response):
            return cast("Drawn", against_lag(manifold, ax or new_axes(False), options))
        if isinstance(manifold, Statistics):
            return cast("Drawn", distribution(manifold, ax or new_axes(False), options))
        if isinstance(manifold, Density):
            return cast("Drawn", densities.with_band(manifold, ax or new_axes(False), options))
        if not isinstance(manifold, Manifold | Unstable | Iterates | Transport):
            raise InputTypeError("plot() takes a manifold, such as a Chart or field.sweep(chart).")
        if value not in ("rho", "log_rho", "g"):
            raise InputError(f"value must be 'rho', 'log_rho' or 'g'; got {value!r}.")
        if isinstance(manifold, Transport):
            ax = ax or new_axes(False)
            rest = _components(manifold._model, components, ax), method, ax, own, options
            return cast("Drawn", densities.slice_of(manifold, value, *rest))
        shown = _components(manifold._model, components, ax)
        if not isinstance(manifold, Iterates):
            picture = Picture(manifold, value, direction, points, method, own, options)
            drawn = picture.coloured(shown, ax) if against is None else picture.graph(against, ax)
            return cast("Drawn", drawn)
        if against is not None or value == "g":
            remedy = either("plot unstable()", "use --manifold unstable")
            raise InputError(f"An orbit of points has no g and no coordinate; {remedy} for g.")
        return _dots(manifold, points, shown, method, ax, own, options)
    except (AttributeError, TypeError, ValueError) as error:
        if isinstance(error, SymgradError) or not options:
            raise
        raise InputError(f"Matplotlib cannot take {options}: {str(error)[:200]}") from error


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
    result = orbit.compile(method)(points, **options)
    x = result.x[..., shown]
    x = x.reshape(-1, *x.shape[-2:])
    if not np.isfinite(x).any():
        raise nothing_to_draw(result)
    labels = [component_labels(orbit._model)[k] for k in shown]
    if len(shown) == 1:
        count = np.broadcast_to(real_array(options["steps"], "steps")[:, None], x.shape)
        x, labels = np.concatenate([count, x], axis=-1), ["step", *labels]
    ax = ax or new_axes(len(shown) == 3)
    orbits = np.repeat(np.arange(len(x)) % 10, x.shape[1])
    size = float(np.clip(2e4 / len(orbits), 1, 20))
    drawing.dots(ax, x, orbits, {"cmap": "tab10", "vmin": 0, "vmax": 10, **style}, size)
    ax.set(**{f"{axis}label": text for axis, text in zip("xyz", labels, strict=False)})
    return cast("Drawn", ax)


def _components(model: ManifoldModel, given: Sequence[Any] | None, ax: Any) -> list[int]:
    solid = ax is None or ax.name == "3d"
    if given is None:
        given = [k for k in range(model.n) if k != _held(model)][: 3 if solid else 2]
    names = list(map(name_of, model.seen_state))
    named = (names.index(str(k)) if str(k) in names else component_index(model, k) for k in given)
    shown = [k if index is None else index for k, index in zip(given, named, strict=True)]
    if not all(isinstance(k, int | np.integer) and 0 <= k < model.n for k in shown):
        raise InputError(
            f"{option('components')} must be among {', '.join(component_names(model))}, or "
            f"indices below {model.n}; got {given}."
        )
    if not 1 <= len(shown) <= 3 or (ax is not None and solid != (len(shown) == 3)):
        raise InputError(
            either(
                "Show two components on plain Axes, or three on Axes with projection='3d'.",
                "--components takes no more than three.",
            )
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
