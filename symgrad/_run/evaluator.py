"""One call of a compiled kernel, from the caller's arguments to a Result."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import TooLargeError
from . import arrays
from .convergence import Watch, check_trajectories
from .diagnosis import check_on_error, report_failures
from .layout import Layout
from .result import Result
from .schedule import Schedule, check_options, make_schedule
from .workers import Team

_ADAPTIVE_STEPS = 20  # A guess, which only sizes the chunks.


class Evaluator:
    """A loaded library and its layout. It holds no state, so threads may share it.

    `spectrum` gives the evaluator of an unstable manifold's exponents, with one more of them.
    """

    def __init__(
        self,
        ffi: Any,
        library: Any,
        layout: Layout,
        symbols: tuple[Any, ...] = (),
        spectrum: "Callable[[], Evaluator] | None" = None,
    ) -> None:
        self.ffi, self.library, self.layout, self.spectrum = ffi, library, layout, spectrum
        names = layout.params
        self.slots: dict[Any, int] = {
            name: k for k, name in enumerate(names) if names.count(name) == 1
        }
        self.slots.update({(k,): k for k in range(len(names))})  # For our own calls.
        self.slots.update({symbol: k for k, symbol in enumerate(symbols)})
        self.row_bytes = 1 + 8 * sum(math.prod(s) for name, s in layout.outputs if name != "growth")
        self.doubles, self.bytes, self.call = map(
            ffi.typeof, ("double[]", "uint8_t[]", "sg_call *")
        )

    def evaluate(
        self,
        points: Any,
        options: Mapping[str, Any],
        params: Any = None,
        threads: Any = None,
        progress: Any = None,
        on_error: str = "warn",
    ) -> Result:
        """Evaluate the kernel at `points`, with the `options` that concern time."""
        check_on_error(on_error)
        plan = self.schedule(options)
        out = self.run(points, params, options.get("t"), plan, threads, progress)
        self.diagnose(out, plan, on_error, threads)
        return Result(out, self.layout, None if plan is None else plan.times)

    def schedule(self, options: Mapping[str, Any], every: Any = None) -> Schedule | None:
        """The checked options of time; None for a kernel that takes no steps."""
        check_options(self.layout, options)
        still = self.layout.clock in ("none", "instant")
        return None if still else make_schedule(self.layout, options, every)

    def diagnose(
        self, out: dict[str, Any], plan: Schedule | None, on_error: str, threads: Any
    ) -> None:
        """Report failures, and take from `out` what served only to find them."""
        report_failures(out["status"], self.layout, on_error)
        has_g, watch = out.pop("growth", None) is not None, out.pop("watch", None)
        if plan is None or watch is None:
            return

        def exponents(chosen: Any, probe: Schedule) -> Any:
            assert self.spectrum is not None
            params = {(k,): v[chosen] if np.ndim(v) else v for k, v in enumerate(watch.values)}
            return self.spectrum().run(watch.states[chosen], params, None, probe, threads, None)[
                "lyapunov"
            ]

        check_trajectories(watch, plan, has_g, exponents if self.spectrum else None)

    def run(
        self,
        points: Any,
        params: Any,
        t: Any,
        plan: Schedule | None,
        threads: Any,
        progress: Any,
        bins: int = 0,
    ) -> dict[str, Any]:
        """The output arrays. With `bins`, they include a histogram as "counts"."""
        ffi, layout, doubles = self.ffi, self.layout, self.doubles
        if threads is not None:
            threads = arrays.whole_number(threads, "threads", 1)
        points = arrays.real_array(points, "points")
        own = batch = arrays.batch_shape(points.shape, layout.inputs)
        values = arrays.parameter_values(layout, params, self.slots)
        names = layout.params
        if layout.clock == "instant":
            values, names = [*values, 0.0 if t is None else t], (*names, "t")
        varying = {}
        for k, value in enumerate(values):
            if type(value) is not float:
                array = arrays.real_array(value, f"The value of {names[k]!r}")
                values[k] = 0.0 if array.ndim else float(array)
                if array.ndim:
                    varying[k] = array
                    batch = arrays.broadcast_batch(batch, {names[k]: array.shape})
        count = math.prod(batch)
        out = self.allocate(batch, () if plan is None else plan.axes, len(varying))
        if not out["status"].size:
            return out | ({"counts": np.zeros(bins, np.int64)} if bins else {})

        # A struct does not keep alive what its pointers point at; `held` does.
        points = points[..., None] if own == points.shape else points
        points = arrays.packed(points, (*batch, len(layout.inputs)))
        call = ffi.new(self.call)
        held = [ffi.from_buffer(doubles, points), ffi.new(doubles, values), out]
        call.points, call.params, _ = held
        if varying:
            call.columns = columns = ffi.new("double *[]", len(values))
            for k, array in varying.items():
                columns[k] = column = ffi.from_buffer(doubles, arrays.packed(array, batch))
                held += [columns, column]
        for k, (name, _) in enumerate(layout.outputs):
            call.out[k] = ffi.from_buffer(doubles, out[name])
        call.status = ffi.from_buffer(self.bytes, out["status"])
        if layout.unstable:
            table = np.full((count, Watch.COLUMNS + len(layout.coords)), np.nan)
            call.watch = ffi.from_buffer(doubles, table)
            for k, array in varying.items():
                values[k] = np.broadcast_to(array, batch).ravel()
            out["watch"] = Watch(table, points.reshape(count, -1), values)
        steps = 1.0 if plan is None else self.set_times(call, plan)
        team = Team(ffi, self.library, call, (held, plan), count, bins)
        team.run(
            layout.operations * steps, layout.groups, threads, progress, layout.clock != "adaptive"
        )
        if bins:
            out["counts"] = np.sum(team.histograms, axis=0)
        return out

    def allocate(
        self, batch: tuple[int, ...], axes: tuple[int, ...], columns: int
    ) -> dict[str, Any]:
        """Empty outputs, if they fit in memory."""
        lead = batch + axes
        size = math.prod(lead) * self.row_bytes + 8 * columns * math.prod(batch)
        arrays.require_memory(size, "The result")
        try:
            out: dict[str, Any] = {
                name: np.full(batch, np.nan) if name == "growth" else np.empty(lead + shape)
                for name, shape in self.layout.outputs
            }
            out["status"] = np.empty(lead, np.uint8)
        except MemoryError:
            raise TooLargeError(
                f"The result would take {size / 1e9:,.1f} GB, more memory than is free."
            ) from None
        return out

    def set_times(self, call: Any, plan: Schedule) -> float:
        """Copy the schedule into `call`, and return about how many steps it will take."""
        for name in ("reports", "t0", "every", "warmup", "dt", "rtol", "atol", "max_steps"):
            setattr(call, name, getattr(plan, name))
        for name in ("times", "frame"):
            if (array := getattr(plan, name)) is not None:
                setattr(call, name, self.ffi.from_buffer(self.doubles, array))
        adaptive = self.layout.clock == "adaptive"
        return 1 + plan.reports + (_ADAPTIVE_STEPS if adaptive else plan.duration / plan.dt)
