"""One call of a compiled kernel, from the caller's arguments to a Result.

A call may come from the loop of another solver and take only microseconds. So the two steps that
depend on nothing but its options and its shapes, the schedule and the allocation, are cached.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _tuning
from .._errors import InputError
from . import arrays
from .allocation import Allocation
from .arrays import Array
from .diagnosis import check_on_error, report_failures
from .layout import Layout
from .result import Result
from .schedule import Schedule, cacheable, make_schedule
from .workers import SignalCheck, Team, new_worker, run_here, wants_progress

# A loop seldom alternates between more kinds of call than this.
_CACHED_CALLS = 8
_FLOAT = {float}


@dataclass(slots=True)
class Run:
    """All that a call filled, and what it was given.

    `points` has the batch's shape and one more axis. Each of `values` is a parameter's float, or
    its array in the batch's shape. For an array parameter it is an offset into `tables`.
    """

    out: dict[str, Any]
    points: Array
    values: list[Any]
    plan: Schedule | None
    threads: int | None
    tables: Mapping[int, Array]
    counts: Any = None  # The sum of the threads' histograms.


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
        self.lanes, self._signal_check = library.sg_lanes(), SignalCheck(ffi)
        self._summaries = [b.name for b in layout.buffers if b.summary]
        self._doubles, self._bytes, self._call, self._worker = map(
            ffi.typeof, ("double[]", "uint8_t[]", "sg_call *", "sg_worker *")
        )
        self._allocation = functools.lru_cache(_CACHED_CALLS)(functools.partial(Allocation, layout))
        # The cache tells types apart, because seed=1 is valid and seed=1.0 is not.
        self._cached_schedule = functools.lru_cache(_CACHED_CALLS, typed=True)(
            lambda **given: make_schedule(layout, given)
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
        layout, plan = self.layout, self.schedule(options)
        try:
            values = arrays.parameter_values(layout, params, self.slots)
        except InputError:  # A mistake in the points is named first.
            arrays.batch_shape(arrays.real_array(points, "points").shape, layout.inputs)
            raise
        if layout.clock == "instant":
            values.append(0.0 if options.get("t") is None else options["t"])
        run = self.run(points, values, plan, threads, progress)
        self.diagnose(run, on_error)
        for name in self._summaries:
            del run.out[name]
        return Result(run.out, layout, None if plan is None else plan.times)

    def schedule(self, options: Mapping[str, Any], every: Any = None) -> Schedule | None:
        """The checked options of time, or None for a kernel that takes no steps.

        Calls may share a schedule, so it must not be changed.
        """
        given = {name: value for name, value in options.items() if value is not None}
        if every is None and (hashable := cacheable(given)) is not None:
            return self._cached_schedule(**hashable)
        return make_schedule(self.layout, given, every)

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
        layout = self.layout
        if threads is not None:
            threads = arrays.whole_number(threads, "threads", 1)
        points, values = arrays.real_array(points, "points"), list(values)
        own = batch = arrays.batch_shape(points.shape, layout.inputs)
        if tables is None:
            tables = arrays.take_tables(layout, values)
        varying: dict[int, Array] = {}
        if not _FLOAT.issuperset(map(type, values)):
            varying, batch = arrays.take_varying(layout, values, batch)

        allocation = self._allocation(batch, () if plan is None else plan.axes, len(varying))
        run = Run(allocation.outputs(), points, values, plan, threads, tables)
        if allocation.is_empty:
            run.counts = np.zeros(layout.counters, np.int64)
            return run
        points = points[..., None] if own == points.shape else points
        run.points = arrays.packed(points, allocation.points_shape)
        call, held = self._bind(run, varying, batch)
        self._execute(run, call, held, allocation.count, progress)
        return run

    def _bind(
        self, run: Run, varying: Mapping[int, Array], batch: tuple[int, ...]
    ) -> tuple[Any, list[Any]]:
        """The sg_call of `run`, and all that it points at, which a struct does not keep alive."""
        new, from_buffer, doubles = self.ffi.new, self.ffi.from_buffer, self._doubles
        call, out = new(self._call), run.out
        call.points = from_buffer(doubles, run.points)
        call.params = params = new(doubles, run.values)
        held = [run, params]
        if varying:
            for k, array in varying.items():
                run.values[k] = arrays.packed(array, batch)
            call.columns = columns = self._addresses({k: run.values[k] for k in varying}, run)
            held.append(columns)
        if run.tables:
            call.arrays = tables = self._addresses(run.tables, run)
            held.append(tables)
        addresses = call.out
        for k, buffer in enumerate(self.layout.buffers):
            addresses[k] = from_buffer(doubles, out[buffer.name])
        call.status = from_buffer(self._bytes, out["status"])
        if run.plan is not None:
            self._bind_schedule(call, run.plan)
        return call, held

    def _addresses(self, by_slot: Mapping[int, Array], run: Run) -> Any:
        """A pointer for each parameter, which is NULL unless it has an array in `by_slot`."""
        addresses = self.ffi.new("double *[]", len(run.values))
        for k, array in by_slot.items():
            addresses[k] = self.ffi.from_buffer(self._doubles, array)
        return addresses

    def _bind_schedule(self, call: Any, plan: Schedule) -> None:
        call.reports, call.t0, call.dt = plan.reports, plan.t0, plan.dt
        if not self.layout.bounded:
            call.rtol, call.atol, call.max_steps = plan.rtol, plan.atol, plan.max_steps
        if plan.times is None:
            call.every, call.settings = plan.every, plan.settings
        else:
            call.times = self.ffi.from_buffer(self._doubles, plan.times)
        if plan.frame is not None:
            call.warmup, call.frame = plan.warmup, self.ffi.from_buffer(self._doubles, plan.frame)

    def _execute(self, run: Run, call: Any, held: list[Any], count: int, progress: Any) -> None:
        """Run the C: in this thread if the work is short or cannot be shared, else in a team."""
        layout, signal_check = self.layout, self._signal_check
        cost = layout.operations * (1.0 if run.plan is None else _steps(layout, run.plan))
        one_vector = count <= self.lanes
        short = layout.bounded and cost * (self.lanes if one_vector else count) < _tuning.ALONE
        # A long run may stay in this thread only if Ctrl-C can reach it here.
        here = short or (one_vector and run.plan is not None and signal_check.callback is not None)
        shown = progress is not None and wants_progress(progress)
        if here and not shown:
            worker, run.counts = new_worker(self.ffi, self._worker, layout.counters)
            run_here(self.library, call, worker, count, None if short else signal_check)
        else:
            team = Team(self.ffi, self.library, call, held, count, layout.counters)
            run.counts = team.run(cost, layout.groups, run.threads, progress if shown else None)


def _steps(layout: Layout, plan: Schedule) -> float:
    """About how many steps a trajectory will take."""
    if layout.counts and not layout.bounded:
        return 1 + _tuning.ADAPTIVE_STEPS * plan.duration
    adaptive = layout.clock == "adaptive"
    return 1 + plan.reports + (_tuning.ADAPTIVE_STEPS if adaptive else plan.duration / plan.dt)
