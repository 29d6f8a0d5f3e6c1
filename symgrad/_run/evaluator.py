"""One call of a compiled kernel, from the caller's arguments to a Result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _tuning
from .._errors import InputError, TooLargeError
from . import arrays
from .arrays import Array
from .diagnosis import check_on_error, report_failures
from .layout import Layout
from .repeat import Repeat, plain_points, repeatable
from .result import Result
from .schedule import Schedule, check_options, make_schedule, options_of
from .workers import SignalCheck, Team, run_here, wants_progress

_FLOAT = {float}


@dataclass(slots=True)
class Run:
    """All that a call filled, and what it was given.

    `points` has the batch's shape and one more axis. Each of `values` is a parameter's number, or
    its array in the batch's shape. For an array parameter it is an offset into `tables`.
    """

    out: dict[str, Any]
    points: Array
    values: list[Any]
    plan: Schedule | None
    threads: int | None
    tables: Mapping[int, Array]
    counts: Any = None  # The sum of the threads' histograms.
    here: tuple[Any, SignalCheck | None] | None = (
        None  # The struct, if it ran in the caller's thread.
    )


class Evaluator:
    """A loaded library and its layout. Threads may share it.

    `audit` is shown each run, and may warn.
    """

    def __init__(
        self,
        ffi: Any,
        library: Any,
        layout: Layout,
        symbols: tuple[Any, ...] = (),
        audit: Callable[[Run], None] | None = None,
    ) -> None:
        self.ffi, self.library, self.layout, self.audit = ffi, library, layout, audit
        names = layout.params
        self.slots = {name: k for k, name in enumerate(names) if names.count(name) == 1}
        self.slots.update({symbol: k for k, symbol in enumerate(symbols)})
        self.lanes, self.signal_check = library.sg_lanes(), SignalCheck(ffi)
        self.recent: tuple[Any, Repeat | None] = None, None  # The last small call, and its key.
        self.options = frozenset(options_of(layout))
        self.summaries = [b.name for b in layout.buffers if b.summary]
        self.row_bytes = 1 + 8 * sum(math.prod(b.shape) for b in layout.reported)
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
        layout = self.layout
        plain = plain_points(points) if threads is None and progress is None else None
        known = None if plain is None else repeatable(options)
        key = None if plain is None or known is None else (plain.shape, known)
        recent, repeat = self.recent
        repeat = repeat if key is not None and key == recent else None
        plan = self.schedule(options) if repeat is None else repeat.plan
        try:
            values = arrays.parameter_values(layout, params, self.slots)
        except InputError:  # A mistake in the points is named first.
            arrays.batch_shape(arrays.real_array(points, "points").shape, layout.inputs)
            raise
        if layout.clock == "instant":
            values.append(0.0 if options.get("t") is None else options["t"])
        if plain is None or not _FLOAT.issuperset(map(type, values)):
            key = repeat = None
        if repeat is None or plain is None:
            run = self.run(points, values, plan, threads, progress)
            if key is not None and key != recent:  # It is worth keeping once it has come twice.
                self.recent = key, None
            elif key is not None and run.here is not None:
                call, signal_check = run.here
                self.recent = (
                    key,
                    Repeat(self.ffi, self.library, layout, call, plan, run.out, signal_check),
                )
            self.diagnose(run, on_error)
            out = run.out
        else:
            out = repeat(plain, values)
            if any(out["status"].tobytes()):
                report_failures(out["status"], layout, on_error)
            if self.audit is not None:
                self.audit(Run(out, plain.reshape(*repeat.batch, -1), values, plan, None, {}))
        for name in self.summaries:
            del out[name]
        return Result(out, layout, None if plan is None else plan.times)

    def schedule(self, options: Mapping[str, Any], every: Any = None) -> Schedule | None:
        """The checked options of time; None for a kernel that takes no steps."""
        given = {name: value for name, value in options.items() if value is not None}
        if not self.options.issuperset(given):
            check_options(self.layout, given)
        still = self.layout.clock in ("none", "instant")
        return None if still else make_schedule(self.layout, given, every)

    def diagnose(self, run: Run, on_error: str) -> None:
        """Report failures, and whatever else cannot be trusted."""
        report_failures(run.out["status"], self.layout, on_error)
        if self.audit is not None:
            self.audit(run)

    def run(
        self,
        points: Any,
        values: Sequence[Any],
        plan: Schedule | None,
        threads: Any,
        progress: Any,
        tables: Mapping[int, Array] | None = None,
    ) -> Run:
        """Fill the kernel's arrays, given a value for each parameter, or those of a `Run`."""
        ffi, layout, doubles = self.ffi, self.layout, self.doubles
        if threads is not None:
            threads = arrays.whole_number(threads, "threads", 1)
        points, values = arrays.real_array(points, "points"), list(values)
        own = batch = arrays.batch_shape(points.shape, layout.inputs)
        varying = {}
        if tables is None:
            tables = arrays.take_tables(layout, values)
        for k, value in enumerate(values):
            if type(value) is not float:
                name = (*layout.params, "t")[k]
                array = arrays.real_array(value, f"The value of {name!r}")
                values[k] = 0.0 if array.ndim else float(array)
                if array.ndim:
                    varying[k] = array
                    batch = arrays.broadcast_batch(batch, {name: array.shape})
        out = self.allocate(batch, () if plan is None else plan.axes, len(varying))
        run = Run(out, points, values, plan, threads, tables)
        if not out["status"].size:
            run.counts = np.zeros(layout.counters, np.int64)
            return run

        # A struct does not keep alive what its pointers point at; `held` does.
        points = points[..., None] if own == points.shape else points
        run.points = arrays.packed(points, (*batch, len(layout.inputs)))
        call = ffi.new(self.call)
        held = [ffi.from_buffer(doubles, run.points), ffi.new(doubles, values), run]
        call.points, call.params, _ = held
        if varying:
            call.columns = columns = ffi.new("double *[]", len(values))
            held.append(columns)
            for k, array in varying.items():
                values[k] = arrays.packed(array, batch)
                columns[k] = ffi.from_buffer(doubles, values[k])
        if tables:
            call.arrays = addresses = ffi.new("double *[]", len(values))
            held.append(addresses)
            for k, table in tables.items():
                addresses[k] = ffi.from_buffer(doubles, table)
        for k, buffer in enumerate(layout.buffers):
            call.out[k] = ffi.from_buffer(doubles, out[buffer.name])
        call.status = ffi.from_buffer(self.bytes, out["status"])
        steps = 1.0 if plan is None else self.set_times(call, plan)
        team = Team(ffi, self.library, call, held, math.prod(batch), layout.counters)
        cost = layout.operations * steps
        brief = layout.bounded and cost * max(team.count, self.lanes) < _tuning.ALONE
        lone = (
            plan is not None and team.count <= self.lanes and self.signal_check.callback is not None
        )
        if (shown := wants_progress(progress)) or not (brief or lone):
            team.run(cost, layout.groups, threads, progress if shown else None)
        else:
            run.here = call, None if brief else self.signal_check
            run_here(self.library, call, team.worker(), team.count, run.here[1])
        if layout.counters:
            run.counts = np.sum(team.histograms, axis=0)
        return run

    def allocate(
        self, batch: tuple[int, ...], axes: tuple[int, ...], columns: int
    ) -> dict[str, Any]:
        """Empty outputs, if they fit in memory."""
        lead = batch + axes
        size = math.prod(lead) * self.row_bytes + 8 * columns * math.prod(batch)
        arrays.require_memory(size, "The result")
        try:
            out: dict[str, Any] = {}
            for buffer in self.layout.buffers:
                out[buffer.name] = np.empty((batch if buffer.summary else lead) + buffer.shape)
            for name in self.summaries:
                out[name].fill(np.nan)
            out["status"] = np.empty(lead, np.uint8)
        except MemoryError:
            raise TooLargeError(
                f"The result would take {size / 1e9:,.1f} GB, more memory than is free."
            ) from None
        return out

    def set_times(self, call: Any, plan: Schedule) -> float:
        """Copy the schedule into `call`, and return about how many steps it will take."""
        call.reports, call.t0, call.dt = plan.reports, plan.t0, plan.dt
        if not self.layout.bounded:
            call.rtol, call.atol, call.max_steps = plan.rtol, plan.atol, plan.max_steps
        if plan.times is None:
            call.every, call.settings = plan.every, plan.settings
        else:
            call.times = self.ffi.from_buffer(self.doubles, plan.times)
        if plan.frame is not None:
            call.warmup, call.frame = plan.warmup, self.ffi.from_buffer(self.doubles, plan.frame)
        if self.layout.counts and not self.layout.bounded:
            return 1 + _tuning.ADAPTIVE_STEPS * plan.duration
        adaptive = self.layout.clock == "adaptive"
        return 1 + plan.reports + (_tuning.ADAPTIVE_STEPS if adaptive else plan.duration / plan.dt)
