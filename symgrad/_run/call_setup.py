"""All of a call that follows from its schedule and its shapes, whatever numbers it is given."""

import math
from typing import Any

import numpy as np

from .. import _tuning
from .._errors import TooLargeError
from .arrays import batch_shape, require_memory
from .layout import Layout
from .schedule import Schedule


class Setup:
    """How to run points of `shape` on the schedule `plan`. Calls may share it.

    `varying` is the number of parameters with a value for each point, which take memory too.
    """

    def __init__(
        self,
        ffi: Any,
        layout: Layout,
        lanes: int,
        plan: Schedule | None,
        shape: tuple[int, ...],
        varying: int,
    ) -> None:
        self.batch = batch = batch_shape(shape, layout.inputs)
        self.count, self.points_shape = math.prod(batch), (*batch, len(layout.inputs))
        self._rows = rows = batch if plan is None else batch + plan.axes
        self.is_empty = 0 in rows
        self._buffers = [
            (b.name, (batch if b.summary else rows) + b.shape, b.summary) for b in layout.buffers
        ]
        row_bytes = 1 + 8 * sum([math.prod(b.shape) for b in layout.buffers if not b.summary])
        self._bytes = math.prod(rows) * row_bytes + 8 * varying * self.count

        # Each call starts from a copy of this struct, which points at the arrays of the plan.
        self.call, self._plan = ffi.new("sg_call *")[0], plan
        self.cost: float = layout.operations  # This is for one point.
        if plan is not None:
            _set_schedule(ffi, layout, self.call, plan)
            self.cost *= _steps(layout, plan)
        self.is_short = layout.bounded and self.cost * max(self.count, lanes) < _tuning.ALONE
        self.is_one_vector = plan is not None and self.count <= lanes
        self.is_few = plan is not None and self.count <= _tuning.FEW_POINTS
        self.least_seconds = self.cost * _tuning.OPERATION_SECONDS
        self.last_seconds = math.inf  # How long the C took the last time.

    def outputs(self) -> dict[str, Any]:
        """New arrays for the C to fill, if they fit in memory. Summaries start as NaN."""
        require_memory(self._bytes, "The result")
        out: dict[str, Any] = {}
        try:
            for name, shape, summary in self._buffers:
                out[name] = array = np.empty(shape)
                if summary:
                    array.fill(np.nan)
            out["status"] = np.empty(self._rows, np.uint8)
        except MemoryError:
            raise TooLargeError(
                f"The result would take {self._bytes / 1e9:,.1f} GB, more memory than is free."
            ) from None
        return out


def _set_schedule(ffi: Any, layout: Layout, call: Any, plan: Schedule) -> None:
    call.reports, call.t0, call.dt = plan.reports, plan.t0, plan.dt
    if not layout.bounded:
        call.rtol, call.atol, call.max_steps = plan.rtol, plan.atol, plan.max_steps
    if plan.times is None:
        call.every, call.settings = plan.every, plan.settings
    else:
        call.times = ffi.from_buffer("double[]", plan.times)
    if plan.frame is not None:
        call.warmup, call.frame = plan.warmup, ffi.from_buffer("double[]", plan.frame)


def _steps(layout: Layout, plan: Schedule) -> float:
    """About how many steps a trajectory will take."""
    if layout.counts and not layout.bounded:
        return 1 + _tuning.ADAPTIVE_STEPS * plan.duration
    adaptive = layout.clock == "adaptive"
    return 1 + plan.reports + (_tuning.ADAPTIVE_STEPS if adaptive else plan.duration / plan.dt)
