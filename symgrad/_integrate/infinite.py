"""Integrals over an infinite range, as integrals over a finite one.

Each such coordinate becomes ξ = centre + width·sinh(s), about the density's peak. Any tail that has
an integral then dies exponentially in s, and the range of s ends where the integrand has.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.declaring import chart_manifold
from .._declare.model import ChartModel, ManifoldModel
from .._declare.scope import name_of
from .._errors import InputError
from .._kernel.kernel import Kernel
from .._parts.motions import Still
from .._parts.request import arrays_for, request_for
from .._run.arrays import Array
from .terms import Terms

Bounds = list[tuple[float, float]]

# The range of s ends here at the latest, which is 3e34 widths from the peak.
_FARTHEST = 80.0
# As fractions of its peak, the integrand is cut off below the first, where it is lost in rounding.
# If it cannot be evaluated that far out, it must at least have fallen below the second.
_NEGLIGIBLE, _SMALL = 1e-17, 1e-10
# The ends are sought at four points to a unit of s, on several lines in case one meets a zero.
_PROBES, _LINES = 640, 16
# A density that is so many e-folds below its peak would underflow, and may be slow to evaluate.
_UNDERFLOW = 700
# Coordinates may be correlated, so the search for the peak passes over them several times.
_PASSES = 8
# These quantiles are a normal density's centre, and one standard deviation to either side.
_QUANTILES = np.array([0.16, 0.5, 0.84])
# Mass that is spread wider than this has followed the search outwards, so it does not die away.
_WIDEST = 2.0**70


def stretched(
    model: ManifoldModel, bounds: Bounds, params: Any, terms_of: Callable[[ManifoldModel], Terms]
) -> tuple[ManifoldModel, Bounds, Terms]:
    """The same integral in finite coordinates, and its terms."""
    infinite = [k for k, (low, high) in enumerate(bounds) if math.isinf(high - low)]
    chart = model.chart
    for k in infinite:
        if (
            chart is None
            or k >= len(chart.coords)
            or chart.coords[k] not in dag.variables([chart.density])
        ):
            _refuse(model, k, "no density dies away along it")
    assert chart is not None
    log_density = _log_density(model, chart, params)
    peak, widths = _peak(log_density, bounds[: len(chart.coords)], infinite)
    if not np.isfinite(widths).all():
        _refuse(
            model,
            infinite[int(np.argmin(np.isfinite(widths[infinite])))],
            "its density does not die away",
        )
    maps = {c: peak[k] + widths[k] * sp.sinh(c) for k in infinite for c in [chart.coords[k]]}
    own = {c: sp.Dummy(name_of(c), real=True) for c in maps}  # Free of the user's assumptions.
    maps = {c: formula.xreplace(own) for c, formula in maps.items()}
    density, *exprs = dag.substitute([chart.density, *chart.exprs], maps)
    density *= sp.Mul(*(widths[k] * sp.cosh(own[chart.coords[k]]) for k in infinite))
    coords = tuple(own.get(c, c) for c in chart.coords)
    model = dataclasses.replace(
        model, chart=ChartModel(tuple(exprs), coords, chart.params, (), density)
    )

    terms, limits = terms_of(model), np.array(bounds)
    limits[infinite] = np.arcsinh(
        (limits[infinite] - peak[infinite, None]) / widths[infinite, None]
    )
    inner = np.where(np.isin(range(len(bounds)), infinite)[:, None], np.clip(limits, -2, 2), limits)
    lines = np.random.default_rng(0).uniform(inner[:, 0], inner[:, 1], (_LINES, len(bounds)))
    for k in infinite:
        s = np.linspace(max(limits[k, 0], -_FARTHEST), min(limits[k, 1], _FARTHEST), _PROBES)
        points = np.repeat(lines[:, None], _PROBES, axis=1)
        points[..., k] = s
        plain = points[..., : len(peak)].copy()
        plain[..., infinite] = peak[infinite] + widths[infinite] * np.sinh(plain[..., infinite])
        logs = log_density(plain)
        weighted = logs > np.nanmax(logs) - _UNDERFLOW
        sizes = np.zeros(weighted.shape)
        sizes[weighted] = np.abs(terms(points[weighted])[0][:, 0])
        limits[k] = _ends(model, k, s, sizes.max(axis=0), weighted.any(axis=0), limits[k])
    return model, [(float(low), float(high)) for low, high in limits], terms


def _ends(
    model: ManifoldModel, k: int, s: Array, sizes: Array, weighted: Any, limits: Array
) -> list[float]:
    """Where the integrand has died away, at each end that was infinite."""
    finite = np.isfinite(sizes) & weighted
    top = sizes[finite].max(initial=0.0)
    (significant,) = np.nonzero(finite & (sizes > _NEGLIGIBLE * top) | (np.abs(s) < 1))
    ends = []
    for limit, last, step in ((limits[0], significant[0], -1), (limits[1], significant[-1], 1)):
        beyond = 0 <= last + step < len(s) and finite[last + step]
        if math.isinf(limit) and not (beyond or sizes[last] <= _SMALL * top):
            _refuse(model, k, "the integrand does not die away")
        ends.append(limit if math.isfinite(limit) else s[last + step * beyond])
    return ends


def _refuse(model: ManifoldModel, k: int, reason: str) -> None:
    raise InputError(
        f"The range of {name_of(model.coords[k])!r} is infinite, and {reason}. Give a finite "
        "range, or a density that makes the integral finite."
    )


def _log_density(
    model: ManifoldModel, chart: ChartModel, params: Mapping[Any, Any] | None
) -> Callable[[Array], Array]:
    flat = chart_manifold(ChartModel(chart.coords, chart.coords, model.params, (), chart.density))
    kernel = Kernel(request_for(flat, Still(False), arrays_for(flat, ("log_rho",))))
    return lambda points: np.nan_to_num(
        kernel(points, params=params, on_error="ignore").log_rho, nan=-np.inf, neginf=-np.inf
    )


def _peak(
    log_density: Callable[[Array], Array], bounds: Bounds, infinite: Sequence[int]
) -> tuple[Array, Array]:
    """Where the density has its mass, and over what width, one coordinate after another."""
    low, high = np.transpose(bounds)
    with np.errstate(invalid="ignore"):
        peak = np.where(np.isfinite(high - low), (low + high) / 2, np.clip(0.0, low + 1, high - 1))
    widths, reach = np.ones(len(bounds)), 2.0 ** np.arange(-100, 100, 0.125)
    for k in list(infinite) * _PASSES:
        for origin in (peak[k], *(end for end in bounds[k] if math.isfinite(end))):
            line = np.unique(origin + np.concatenate([-reach, [0], reach]))
            line = line[(line > low[k]) & (line < high[k])]
            points = np.repeat(peak[None], len(line), axis=0)
            points[:, k] = line
            masses = log_density(points) + np.log(np.gradient(line))
            if not np.isfinite(masses.max()):
                continue
            shares = np.cumsum(np.exp(masses - masses.max()))
            first, middle, last = np.searchsorted(shares, shares[-1] * _QUANTILES)
            spread = line[min(last + 1, len(line) - 1)] - line[max(first - 1, 0)]
            peak[k], widths[k] = line[middle], spread / 2 if spread < _WIDEST else np.inf
            break
        if np.isinf(widths[k]):
            break
    return peak, widths
