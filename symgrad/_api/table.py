"""Make a function of an interpolant or of a grid of values. SciPy does the fitting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._declare.arrays import ArrayValue
from .._declare.tabulated import MOST_AXES, Axis, Data, Table
from .._errors import InputError, InputTypeError
from .._run.arrays import Array, real_array

Interpolant: TypeAlias = Any  # One of scipy.interpolate, which is imported only when it is used.

_CUBIC = 3
# A derivative is continuous at a knot if it changes by less than this share of its largest size.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class _Basis:
    """The B-splines of one axis."""

    knots: Array
    degree: int
    periodic: bool
    continuity: int


def table(
    data: Interpolant | ArrayLike,
    values: ArrayLike | None = None,
    *,
    periodic: bool | Sequence[bool] = False,
) -> Table:
    """A function made from data. Outside its range it gives a status, unless it is periodic.

    Args:
        data: A `PPoly`, `BPoly`, `BSpline`, `UnivariateSpline`, `RectBivariateSpline` or
            `NdBSpline` of SciPy's. Or with `values`, a grid: one axis, or a tuple of up to three.
        values: Those on the grid, through which goes the not-a-knot cubic spline.
        periodic: For a grid, whether the function repeats along all its axes, or along each.

    Example:
        >>> square = sg.table([0, 1, 2, 3], [0, 1, 4, 9])
        >>> sg.Chart(["f(u)"], ["u"], where={"f": square}).compile()(1.5).x.round(6)
        array([2.25])
    """
    if values is not None:
        return Table(_packed(*_of_grid(data, values, periodic)))
    if np.any(periodic):
        raise InputError("periodic= is for a grid. Give an interpolant extrapolate='periodic'.")
    return Table(_packed(*_of_interpolant(data)))


def _of_interpolant(spline: Any) -> tuple[list[_Basis], Array]:
    from scipy import interpolate

    if isinstance(spline, interpolate.PPoly | interpolate.BPoly):
        return _of_pieces(spline)
    if isinstance(spline, interpolate.UnivariateSpline):
        spline = interpolate.BSpline(*spline._eval_args)
    if isinstance(spline, interpolate.BSpline):
        knots, degrees, coefficients = (
            [spline.t],
            [spline.k],
            spline.c[: len(spline.t) - spline.k - 1],
        )
    elif isinstance(spline, interpolate.NdBSpline):
        knots, degrees, coefficients = list(spline.t), list(spline.k), spline.c
    elif isinstance(spline, interpolate.BivariateSpline):
        knots, degrees = list(spline.get_knots()), list(spline.degrees)
        shape = [len(t) - k - 1 for t, k in zip(knots, degrees, strict=True)]
        coefficients = spline.get_coeffs().reshape(shape)
    else:
        raise InputTypeError(
            "table() takes SciPy's PPoly, BPoly, BSpline, UnivariateSpline, RectBivariateSpline "
            f"or NdBSpline, or a grid and its values; got {type(spline).__name__}."
        )
    periodic = getattr(spline, "extrapolate", None) == "periodic"
    bases = [_basis(t, int(k), periodic) for t, k in zip(knots, degrees, strict=True)]
    if periodic:  # Only the spline itself can tell how smooth its seam is.
        pieces = interpolate.PPoly.from_spline(spline)
        inside = slice(spline.k, len(spline.t) - spline.k)
        pieces = interpolate.PPoly(
            pieces.c[:, spline.k : inside.stop - 1], pieces.x[inside], "periodic"
        )
        return _of_pieces(pieces)
    return bases, _checked(coefficients, len(bases))


def _basis(knots: Array, degree: int, periodic: bool) -> _Basis:
    low, high = knots[degree], knots[-degree - 1]
    repeats = np.unique(knots[(knots > low) & (knots < high)], return_counts=True)[1]
    return _Basis(knots, degree, periodic, degree - int(repeats.max(initial=1)))


def _of_pieces(pieces: Any) -> tuple[list[_Basis], Array]:
    """In Bernstein's form, each piece has B-splines of its own."""
    from scipy import interpolate

    if pieces.x[0] > pieces.x[-1]:
        raise InputError("The breakpoints fall. Make the interpolant from data in rising order.")
    own, widths, degree = _checked(pieces.c, 2), np.diff(pieces.x), len(pieces.c) - 1
    orders = range(degree + 1)
    if isinstance(pieces, interpolate.PPoly):
        change = [[math.comb(i, j) / math.comb(degree, j) for j in orders] for i in orders]
        own = change @ (own[::-1] * widths ** np.array(orders)[:, None])
    own, breaks, widths = own[:, widths > 0], np.unique(pieces.x), widths[widths > 0]
    periodic, continuity = pieces.extrapolate == "periodic", -1
    for order in orders:
        slopes = np.diff(own, order, axis=0) / widths**order
        steps = np.abs(np.roll(slopes[0], -1) - slopes[-1])[: None if periodic else -1]
        if (steps > _ROUNDING * np.abs(slopes).max()).any():
            break
        continuity = order
    return [_Basis(np.repeat(breaks, degree + 1), degree, periodic, continuity)], own.T.ravel()


def checked_grid(grid: Any, values: ArrayLike) -> tuple[list[Array], Array]:
    """The axes, which must rise, and the finite values on them."""
    several = isinstance(grid, tuple | list) and len(grid) and np.ndim(grid[0])
    axes = [real_array(axis, "An axis") for axis in (grid if several else [grid])]
    values = real_array(values, "The values")
    if any(axis.ndim != 1 or len(axis) < 2 for axis in axes):
        raise InputError("Each axis must be a list of two or more numbers, and not a meshgrid.")
    if values.shape != (shape := tuple(map(len, axes))):
        raise InputError(
            f"The grid has shape {shape} and the values {values.shape}. Give one value for each "
            "point, in the order of the axes, as meshgrid(..., indexing='ij') does."
        )
    values = _checked(values, len(axes))
    for k, axis in enumerate(axes):
        _check_order(axis, k)
    return axes, values


def _of_grid(grid: Any, values: ArrayLike, periodic: Any) -> tuple[list[_Basis], Array]:
    from scipy import interpolate

    axes, values = checked_grid(grid, values)
    if np.shape(periodic) not in ((), (len(axes),)):
        raise InputError(
            f"periodic must be True, False, or one of those for each of {len(axes)} axes."
        )
    coefficients, bases = values, []
    for k, (axis, wraps) in enumerate(zip(axes, np.broadcast_to(periodic, len(axes)), strict=True)):
        degree, ends = min(_CUBIC, len(axis) - 1), np.take(values, [0, -1], axis=k)
        if wraps and np.abs(np.diff(ends, axis=k)).max() > _ROUNDING * np.abs(values).max():
            raise InputError(f"Axis {k} is periodic, so its last values must repeat its first.")
        along = np.moveaxis(coefficients, k, 0)
        along = np.concatenate([along[:-1], along[:1]]) if wraps else along
        spline = interpolate.make_interp_spline(
            axis, along, degree, bc_type="periodic" if wraps else None
        )
        coefficients = np.moveaxis(spline.c, 0, k)
        bases.append(_basis(spline.t, degree, bool(wraps)))
    return bases, coefficients


def _check_order(axis: Array, number: int) -> None:
    if not (rises := (np.diff(axis) > 0) & np.isfinite(np.diff(axis))).all():
        k = int(np.argmin(rises))
        raise InputError(
            f"Axis {number} must rise, but has {axis[k + 1]:g} at index {k + 1} after {axis[k]:g}. "
            "Sort it with its values, and merge any repeats."
        )


def _checked(numbers: Any, axes: int) -> Array:
    numbers = real_array(numbers, "A table's data")
    if numbers.ndim != axes or axes > MOST_AXES:
        raise InputError(
            f"A table has one value and up to {MOST_AXES} axes. Make one for each value."
        )
    if not (finite := np.isfinite(numbers)).all():
        place = tuple(map(int, np.unravel_index(np.argmin(finite), finite.shape)))
        raise InputError(
            f"The data hold {numbers[place]} at index {place[0] if axes == 1 else place}. Fill in "
            "the gaps, or leave out those points."
        )
    return np.asarray(numbers)


def _packed(bases: Sequence[_Basis], coefficients: Array) -> Data:
    """All in one array, with the place of each part."""
    parts, axes = [coefficients.ravel()], []
    for k, basis in enumerate(bases):
        breaks = np.unique(basis.knots[basis.degree : len(basis.knots) - basis.degree])
        firsts = np.searchsorted(basis.knots, breaks[:-1], "right") - 1 - basis.degree
        starts = np.cumsum([sum(map(len, parts)), len(breaks), len(firsts)]).tolist()
        parts += [breaks, firsts.astype(float), basis.knots]
        extent = len(firsts), float(breaks[0]), float(breaks[-1])
        stride = math.prod(coefficients.shape[k + 1 :])
        axes.append(Axis(basis.degree, *extent, basis.periodic, basis.continuity, stride, *starts))
    numbers = np.concatenate(parts).astype("<f8", copy=False)
    return Data(tuple(axes), ArrayValue(numbers.shape, numbers.tobytes()))
