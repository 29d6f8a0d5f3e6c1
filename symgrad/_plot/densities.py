"""Draw the density of one output, or a slice through that of the whole state."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from .._api.transport import Transport
from .._declare import dag
from .._declare.declaring import ranges
from .._errors import InputError
from .._run.arrays import Array
from .._spelling import either, source
from .._transport.pdf import Density
from . import drawing

# The cells along each side of a slice.
_CELLS = 301
# So many samples find the window, which leaves out this share at each side and adds this margin.
_SAMPLES, _LEFT_OUT, _MARGIN = 2048, 0.002, 0.15


def with_band(density: Density, ax: Any, style: Mapping[str, Any]) -> Any:
    """The density in a band of two standard errors."""
    order = np.argsort(np.ravel(density.values))
    x, y, error = (np.ravel(a)[order] for a in (density.values, density.value, density.stderr))
    (line,) = ax.plot(x, y, **style)
    ax.fill_between(x, y - 2 * error, y + 2 * error, color=line.get_color(), alpha=0.25, lw=0)
    name = density._label if dag.is_variable(density._label) else None
    text = dag.brief(density._label, ordered=True).replace("$", r"\$")
    ax.set(xlabel=text if name is None else drawing.label(name), ylabel="probability density")
    ax.set_ylim(bottom=0)
    return ax


def slice_of(
    cloud: Transport,
    value: str,
    shown: Sequence[int],
    method: str | None,
    ax: Any,
    options: dict[str, Any],
    style: dict[str, Any],
) -> Any:
    """ρ over one or two components, with the others held where a typical trajectory is."""
    if value == "g":
        raise InputError("An uncertain start is drawn by its 'rho' or its 'log_rho'.")
    if np.ndim(options.get("t", 0)):
        raise InputError(f"A slice is drawn at one time; give one value of {source('t')}.")
    kernel = cloud.compile(method, ("x", "log_rho"))
    kernel._check_reversible()
    given = ranges(style.pop("domain", None), cloud.state, ())
    seed, options = options.pop("seed", 0), {"on_error": "ignore", **options}
    centre, window = np.zeros(len(cloud.state)), dict[int, tuple[float, ...]]()
    if len(shown) < len(cloud.state) or len(given) < len(shown):
        x = kernel(cloud.sample(_SAMPLES, seed), **options).x
        centre, window = _typical(x[np.isfinite(x).all(axis=1)])
    window |= {cloud.state.index(x): tuple(map(float, ends)) for x, ends in given.items()}
    axes = [np.linspace(window[k][0], window[k][1], _CELLS) for k in shown]
    points = np.tile(centre, (*map(len, axes), 1))
    points[..., shown] = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    log = kernel.at(points, **options).log_rho
    values, label = (np.exp(log), r"$\rho$") if value == "rho" else (log, r"$\log\rho$")
    labels = [drawing.label(cloud.state[k]) for k in shown]
    if len(shown) == 1:
        ax.plot(axes[0], values, **style)
        ax.set(xlabel=labels[0], ylabel=label)
    else:
        mesh = ax.pcolormesh(*axes, np.ma.masked_invalid(values.T), rasterized=True, **style)
        ax.figure.colorbar(mesh, ax=ax, label=label)
        ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.set_title(_held(cloud.state, centre, shown), fontsize="medium")
    return ax


def _typical(x: Array) -> tuple[Array, dict[int, tuple[float, ...]]]:
    """The sample that is nearest the median, and a window round them all."""
    if not len(x):
        remedy = either("Try a shorter time or another method.", "Try a smaller --t.")
        raise InputError(f"Every sample failed, so there is nothing to draw. {remedy}")
    low, middle, high = np.quantile(x, [_LEFT_OUT, 0.5, 1 - _LEFT_OUT], axis=0)
    centre = x[np.argmin((((x - middle) / (high - low)) ** 2).sum(axis=1))]
    margin = _MARGIN * (high - low)
    return centre, dict(enumerate(zip(low - margin, high + margin, strict=True)))


def _held(state: Sequence[sp.Expr], centre: Array, shown: Sequence[int]) -> str:
    held = [f"{drawing.label(x)} = {centre[k]:.4g}" for k, x in enumerate(state) if k not in shown]
    return f"A slice at {', '.join(held[:4])}{', ...' * (len(held) > 4)}" if held else ""
