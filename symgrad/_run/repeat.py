"""A small call that is made again, as from the loop of another solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import Array
from .layout import Layout
from .schedule import Schedule
from .workers import SignalCheck, run_here

_PLAIN = {float, int, type(None)}
_MOST_REPORTS = 256
_DOUBLE = np.dtype(np.float64)


def repeatable(options: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """A copy of `options` that is equal to another only if they mean the same, if it is short."""
    if _PLAIN.issuperset(map(type, options.values())):
        return options
    name = "steps" if options.get("t") is None else "t"
    times: Any = options.get(name)
    if type(times) is np.ndarray and times.ndim == 1 and len(times) <= _MOST_REPORTS:
        times = times.tolist()
    if type(times) not in (list, tuple, range) or len(times) > _MOST_REPORTS:
        return None
    copy, row = {**options, name: None}, tuple(times)
    return copy | {name: row} if _PLAIN.issuperset(map(type, (*row, *copy.values()))) else None


def plain_points(points: Any) -> Array | None:
    """`points`, if the C can read them as they are."""
    if type(points) is float or (type(points) is list and {*map(type, points)} == {float}):
        return np.array(points)
    if type(points) is np.ndarray and points.dtype is _DOUBLE:
        flags = points.flags
        return points if flags.c_contiguous and flags.aligned else None
    return None


class Repeat:
    """The checked options and shapes of a call that ran in its own thread."""

    def __init__(
        self,
        ffi: Any,
        library: Any,
        layout: Layout,
        call: Any,
        plan: Schedule | None,
        out: Mapping[str, Any],
        signal_check: SignalCheck | None,
    ) -> None:
        self.library, self.call, self.plan, self.signal_check = library, call[0], plan, signal_check
        self.owner = call  # It keeps the struct alive, as `plan` does what that points at.
        self.new, self.from_buffer = ffi.new, ffi.from_buffer
        self.types = tuple(map(ffi.typeof, ("sg_call *", "sg_worker *", "double[]", "uint8_t[]")))
        self.buffers = [
            (k, b.name, out[b.name].shape, b.summary) for k, b in enumerate(layout.buffers)
        ]
        self.shape = out["status"].shape
        self.batch = self.shape[: len(self.shape) - len(plan.axes if plan else ())]
        self.count = int(np.prod(self.batch))

    def __call__(self, points: Array, values: list[float]) -> dict[str, Any]:
        """The outputs for other points of the same shape, and any values of the parameters."""
        call_type, worker_type, doubles, codes = self.types
        new, from_buffer = self.new, self.from_buffer
        call = new(call_type, self.call)
        call.points = from_buffer(doubles, points)
        call.params = held = new(doubles, values)
        out: dict[str, Any] = {}
        addresses = call.out
        for k, name, shape, summary in self.buffers:
            out[name] = array = np.empty(shape)
            addresses[k] = from_buffer(doubles, array)
            if summary:
                array.fill(np.nan)
        out["status"] = status = np.empty(self.shape, np.uint8)
        call.status = from_buffer(codes, status)
        run_here(self.library, call, new(worker_type), self.count, self.signal_check)
        del held
        return out
