"""Put samples of a manifold on Matplotlib's Axes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._errors import InputError
from .._run.arrays import Array
from .._spelling import keyword
from .curves import unbroken

# A legend has room for so many lines. Of more, only a few are drawn.
_MOST_LINES, _FEW_LINES = 12, 5
# A label has room for a formula of so many nodes, or else for so many characters.
_LABEL_NODES, _LABEL_LENGTH = 30, 40
# Values within the first fraction of each other are one constant, whose scale is widened by the
# second so that their rounding does not show.
_CONSTANT, _CONSTANT_MARGIN = 1e-9, 1e-3
# A signed scale reaches at least this far, so that a g that is only rounding shows as zero.
_LEAST_SCALE = 1e-12
# Sizes that span more than this ratio would mostly share one colour on a linear scale.
_LOG_RATIO = 30
# A curve of more points than this is drawn thin, so that its windings stay apart.
_DENSE = 5000
# A graph is clipped if poles make its range this many times that of most of its values.
_POLE_RATIO = 20


def label(expr: sp.Expr) -> str:
    """Typeset where Matplotlib can, and as plain text where it cannot."""
    from matplotlib.mathtext import MathTextParser

    plain = name_of(expr) if dag.is_variable(expr) else dag.brief(expr, ordered=True)
    if dag.tree_size(expr) < _LABEL_NODES and "$" not in plain:
        try:
            MathTextParser("path").parse(text := f"${sp.latex(expr)}$")
        except ValueError:
            pass
        else:
            return text
    return re.sub(r"\$", r"\\$", plain[:_LABEL_LENGTH])


def _range(values: Array) -> tuple[float, float]:
    """The range of the values, less those near a pole, which would flatten all the rest."""
    levels = np.percentile(values[np.isfinite(values)], [0, 5, 12, 88, 95, 100])
    least, low, inner_low, inner_high, high, most = map(float, levels)
    if inner_low == inner_high:
        return least, most
    reach = high - low
    return least if least > low - reach else inner_low, most if most < high + reach else inner_high


def colours(values: Array, kind: str, style: Mapping[str, Any]) -> dict[str, Any]:
    """`style`, with a scale for values that are "plain", "signed" or "sizes"."""
    from matplotlib.colors import LogNorm, Normalize

    low, high = _range(values)
    margin = _CONSTANT_MARGIN * abs(high) if high - low <= _CONSTANT * abs(high) else 0.0
    low, high = low - margin, high + margin
    scale: Any = Normalize
    if kind == "signed":
        high = max(-low, high, _LEAST_SCALE)
        low = -high
    elif kind == "sizes" and (ends := np.nanpercentile(values, [3, 97]))[0] > 0:
        low, high, scale = (
            (ends[0], ends[1], LogNorm) if ends[1] > _LOG_RATIO * ends[0] else (low, high, scale)
        )
    rest = dict(style)
    low, high = rest.pop("vmin", low), rest.pop("vmax", high)
    norm = (scale if low > 0 else Normalize)(low, high)
    return {"cmap": "coolwarm" if kind == "signed" else "viridis", "norm": norm, **rest}


def dots(ax: Any, x: Array, values: Any, style: Mapping[str, Any], size: float = 2) -> Any:
    """Coloured by `values`."""
    return ax.scatter(
        *x.reshape(-1, x.shape[-1]).T, c=values.ravel(), **_with({"s": size, "linewidth": 0}, style)
    )


def _with(defaults: Mapping[str, Any], style: Mapping[str, Any]) -> dict[str, Any]:
    short = {"lw": "linewidth", "linewidths": "linewidth"}
    return {**defaults, **{short.get(key, key): value for key, value in style.items()}}


def draw(
    ax: Any, model: ManifoldModel, x: Array, values: Array, true: Any, style: dict[str, Any]
) -> Any:
    """The `true` chords of a curve along the first axis; or a surface; or dots."""
    from matplotlib.collections import LineCollection, PolyCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

    solid = x.shape[-1] == 3
    if model.kind == "unstable" or model.m > min(2, values.ndim):
        return dots(ax, x, values, style)
    if model.m == 2:
        across, along = unbroken(x, 0), unbroken(x, 1)
        true = across[:, 1:] & across[:, :-1] & along[1:] & along[:-1]
    corners: list[Any] = [np.s_[:-1], np.s_[1:]]
    if model.m == 2:
        corners = [np.s_[:-1, :-1], np.s_[1:, :-1], np.s_[1:, 1:], np.s_[:-1, 1:]]
    shapes = np.stack([x[c] for c in corners], axis=-2).reshape(-1, len(corners), x.shape[-1])
    # A cell takes its colour from the corners that did not fail.
    shades = np.ma.masked_invalid([values[c].ravel() for c in corners]).mean(axis=0)
    kept = ~np.ma.getmaskarray(shades) & np.isfinite(shapes).all(axis=(1, 2))
    if not kept.any():
        raise InputError("A curve or a surface needs at least two points along each coordinate.")
    kept &= true.ravel()
    shapes, colours = shapes[kept], {**style, "array": shades[kept]}
    artist: Any
    if model.m == 1:
        artist = (Line3DCollection if solid else LineCollection)(
            shapes,
            **_with({"linewidth": 2.5 if len(x) < _DENSE else 0.6, "capstyle": "round"}, colours),
        )
    else:
        artist = (Poly3DCollection if solid else PolyCollection)(
            shapes, **_with({"linewidth": 0, "antialiased": False}, colours)
        )
    had_data = bool(ax.collections)
    if len(shapes) or not solid:
        ax.add_collection(artist)
    # What is still unresolved is known only at its samples.
    lone = np.ones(values.shape, bool)
    for corner in corners:
        lone[corner] &= ~true
    if (lone := lone & np.isfinite(values)).any():
        dots(ax, x[lone], values[lone], {key: style[key] for key in ("cmap", "norm")}, 1)
    if solid:
        ax.auto_scale_xyz(*x[np.isfinite(x).all(axis=-1)].T, had_data=had_data)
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


def graph(
    ax: Any,
    model: ManifoldModel,
    xi: list[Array],
    values: Array,
    abscissa: int,
    times: Any,
    across: Array,
    style: Mapping[str, Any],
) -> None:
    """One line for each value of the other coordinates, or an even choice of them.

    Each runs along the coordinate `abscissa`, and is drawn against `across`.
    """
    along = xi[abscissa]
    axes = [k for k in range(along.ndim) if np.ptp(along, axis=k).any()]
    if not axes:
        raise InputError(
            f"The coordinate in {keyword('against')} takes only one value; give it a range."
        )

    def lines(array: Any) -> Array:
        return np.moveaxis(np.broadcast_to(array, along.shape), axes[0], -1).reshape(
            -1, along.shape[axes[0]]
        )

    others = {label(c): lines(xi[k]) for k, c in enumerate(model.coords) if k != abscissa}
    if np.ndim(times) and not model.sweeps_time:
        others[label(model.time) if model.system and not model.system.is_discrete else "step"] = (
            lines(times)
        )
    along_lines, heights = lines(across), lines(values)
    count = len(heights) if len(heights) <= _MOST_LINES else _FEW_LINES
    chosen = np.linspace(0, len(heights) - 1, count).round().astype(int)
    for k in chosen:
        text = ", ".join(f"{name} = {other[k, 0]:.3g}" for name, other in others.items())
        (jumps,) = np.nonzero(~unbroken(along_lines[k][:, None], 0) & (across is not along))
        line = (np.insert(part[k], jumps + 1, np.nan) for part in (along_lines, heights))
        ax.plot(*line, **{"label": text or None, **style})
    if others:
        ax.legend()
    if np.isfinite(heights[chosen]).any():
        low, high = _range(heights[chosen])
        if np.nanmax(heights[chosen]) - np.nanmin(heights[chosen]) > _POLE_RATIO * (high - low):
            ax.set_ylim(low - 0.2 * (high - low), high + 0.2 * (high - low))
