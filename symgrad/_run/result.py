"""What a kernel returns."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._errors import MissingOutputError, optional
from .layout import Layout

if TYPE_CHECKING:
    import xarray


class Status(enum.IntEnum):
    """How one point fared at one report."""

    OK = 0
    SINGULAR = 1
    NONFINITE = 2
    STEP_LIMIT = 3
    SWITCH = 4
    NO_RETURN = 5


class Result:
    """The outputs of one call, as attributes, and `status` for each point and report.

    The axes are those of the batch, then one for a sequence of reports, then the field's own.
    `t` or `steps` says where the reports were. After `errors=True`, `error` has an estimate of the
    absolute error of each output, under the same name.
    """

    __slots__ = ("_arrays", "_errors", "_layout", "_reports")

    def __init__(
        self,
        arrays: Mapping[str, Any],
        layout: Layout,
        reports: Any = None,
        errors: Mapping[str, Any] | None = None,
    ) -> None:
        self._arrays, self._layout, self._reports, self._errors = arrays, layout, reports, errors

    def __getattr__(self, name: str) -> NDArray[np.float64]:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._arrays:
            return self._arrays[name]  # type: ignore[no-any-return]
        if name == "error":  # Its property has none to give.
            raise MissingOutputError("This result has no 'error'. Call with errors=True.")
        if name in ("t", "steps"):
            own = "steps" if self._layout.counts else "t"
            if name == own and self._reports is not None:
                return np.array(self._reports, np.int64 if name == "steps" else float)[()]
            raise MissingOutputError(f"This result has no {name!r}, as its call took none.")
        raise MissingOutputError(
            f"This result has no {name!r}, only {', '.join(self.fields)}. "
            "An output must be asked for, in compile(outputs=...)."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._arrays, self._layout, self._reports, self._errors)

    def __sizeof__(self) -> int:
        # Dask goes by this to decide what to spill and to move.
        every = (*self._arrays.values(), *(self._errors or {}).values())
        held = (array for array in every if isinstance(array, np.ndarray))
        return object.__sizeof__(self) + sum(array.nbytes for array in held)

    def __dir__(self) -> list[str]:
        return [
            *super().__dir__(),
            *self._arrays,
            *(["steps" if self._layout.counts else "t"] * (self._reports is not None)),
        ]

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name}: {array.shape}" for name, array in self._arrays.items())
        return f"Result({shapes})"

    @property
    def status(self) -> NDArray[np.uint8]:
        """The Status of each point and report."""
        return self._arrays["status"]  # type: ignore[no-any-return]

    @property
    def error(self) -> Result:
        """The estimated absolute error of each output, after a call with `errors=True`."""
        if self._errors is None:
            raise AttributeError("error")
        return Result({**self._errors, "status": self.status}, self._layout, self._reports)

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the arrays that this result holds."""
        return tuple(self._arrays)

    def compute(self, **options: object) -> Result:
        """Evaluate the lazy arrays of a call on a Dask array, all in one pass."""
        dask = optional("dask", "compute()")
        arrays, errors = dask.compute(dict(self._arrays), self._errors, **options)
        return Result(arrays, self._layout, self._reports, errors)

    def to_xarray(self) -> xarray.Dataset:
        """An xarray Dataset over point, t or step, component and direction."""
        module = optional("xarray", "to_xarray()")
        layout, reports = self._layout, self._reports
        listed = np.ndim(reports) == 1
        clock = "step" if layout.counts else "t"
        rank = self.status.ndim - listed
        lead = ["point"] if rank == 1 else [f"point_{k}" for k in range(rank)]
        lead += [clock] * listed
        own = {buffer.name: buffer.axes for buffer in layout.buffers}
        data = {name: ((*lead, *own.get(name, ())), a) for name, a in self._arrays.items()}
        data |= {f"error_{name}": (data[name][0], a) for name, a in (self._errors or {}).items()}
        labels = dict.fromkeys(("direction", "direction_2"), layout.coords)
        labels["component"] = layout.components
        used = {axis for axes, _ in data.values() for axis in axes}
        coords: dict[str, Any] = {axis: list(labels[axis]) for axis in labels if axis in used}
        if reports is not None:
            coords[clock] = reports.astype(np.int64 if clock == "step" else float)
        return module.Dataset(data, coords)  # type: ignore[no-any-return]
