"""One call of a compiled kernel, from the caller's arguments to a Result.

A call may come from the loop of another solver and take only microseconds. So the two steps that
depend on nothing but its options and its shapes, the schedule and the setup, are cached.
"""

import functools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _tuning
from .._errors import InputError
from . import arrays
from .arrays import Array
from .call_setup import Setup
from .diagnosis import check_on_error, report_failures
from .layout import Layout
from .refinement import differences, refined
from .result import Result
from .schedule import MOST_CACHED_REPORTS, Schedule, cache_key, check_errors, make_schedule
from .second_build import SecondBuild
from .workers import SignalCheck, Team, new_worker, run_here, wants_progress

# A loop seldom alternates between more shapes of points than this.
_CACHED_SETUPS = 8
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

    `audit` is shown each run, and may warn. `second` serves the calls on a few points.
    """

    def __init__(
        self,
        ffi: Any,
        library: Any,
        layout: Layout,
        symbols: tuple[Any, ...] = (),
        audit: Callable[["Evaluator", Run], None] | None = None,
        second: SecondBuild | None = None,
    ) -> None:
        self.ffi, self.library, self.layout, self.audit = ffi, library, layout, audit
        self.second = second
        names = layout.params
        self.slots = {name: k for k, name in enumerate(names) if names.count(name) == 1}
        self.slots.update({symbol: k for k, symbol in enumerate(symbols)})
        self.lanes, self._signal_check = library.sg_lanes(), SignalCheck(ffi)
        self._outputs = [(k, b.name) for k, b in enumerate(layout.buffers)]
        self._summaries = [b.name for b in layout.buffers if b.summary]
        self._doubles, self._bytes, self._call, self._worker = map(
            ffi.typeof, ("double[]", "uint8_t[]", "sg_call *", "sg_worker *")
        )
        self._new_setup = functools.partial(Setup, ffi, layout, self.lanes)
        self._cached_setup = functools.lru_cache(_CACHED_SETUPS)(self._new_setup)
        self._recent: tuple[Any, Schedule | None] = None, None  # The last options and their plan.

    def evaluate(
        self,
        points: Any,
        options: Mapping[str, Any],
        params: Any = None,
        threads: Any = None,
        progress: Any = None,
        on_error: str = "warn",
        errors: bool = False,
    ) -> Result:
        """Evaluate the kernel at `points`, with the `options` that concern time."""
        check_on_error(on_error)
        layout, plan = self.layout, self.schedule(options)
        if errors is not False:
            check_errors(layout, errors)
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
        estimates = None
        if errors and plan is not None:
            finer = self.run(
                run.points, run.values, refined(plan, layout), threads, progress, run.tables
            )
            estimates = differences(run.out, finer.out, layout)
        return Result(run.out, layout, None if plan is None else plan.times, estimates)

    def rerun(self, run: Run, rows: Any, plan: Schedule) -> Run:
        """Some of the points of `run`, by their places in its flattened batch, on another plan."""
        points = run.points.reshape(-1, run.points.shape[-1])[rows]
        values = [value if type(value) is float else np.ravel(value)[rows] for value in run.values]
        return self.run(points, values, plan, run.threads, None, run.tables)

    def schedule(self, options: Mapping[str, Any], every: Any = None) -> Schedule | None:
        """The checked options of time, or None for a kernel that takes no steps.

        Calls may share a schedule, so it must not be changed.
        """
        key = cache_key(options) if every is None else None
        recent, plan = self._recent
        if key is None or key != recent:
            plan = make_schedule(self.layout, options, every)
            if key is not None:
                self._recent = key, plan
        return plan

    def diagnose(self, run: Run, on_error: str) -> None:
        """Report failures, and whatever else cannot be trusted."""
        if self.audit is not None:  # It may find more failures.
            self.audit(self, run)
        report_failures(run.out["status"], self.layout, on_error)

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
        if threads is not None:
            threads = arrays.whole_number(threads, "threads", 1)
        points, values = arrays.real_array(points, "points"), list(values)
        # A long list of reports is not worth the memory that the cache would keep it in.
        cached = plan is None or plan.reports <= MOST_CACHED_REPORTS
        setup = (self._cached_setup if cached else self._new_setup)(plan, points.shape, 0)
        if points.shape != setup.points_shape:
            points = points.reshape(setup.points_shape)
        if tables is None:
            tables = arrays.take_tables(self.layout, values) if self.layout.shapes else {}
        varying: dict[int, Array] = {}
        if not _FLOAT.issuperset(map(type, values)):
            varying, batch = arrays.take_varying(self.layout, values, setup.batch)
            if varying:
                setup = self._new_setup(plan, (*batch, points.shape[-1]), len(varying))

        run = Run(setup.outputs(), points, values, plan, threads, tables)
        if setup.is_empty:
            run.counts = np.zeros(self.layout.counters, np.int64)
        else:
            run.points = arrays.packed(points, setup.points_shape)
            call, held = self._bind(setup, run, varying)
            run.counts = self._execute(setup, call, held, threads, progress)
        return run

    def _bind(self, setup: Setup, run: Run, varying: Mapping[int, Array]) -> tuple[Any, list[Any]]:
        """The sg_call of `run`, and all that it points at, which a struct does not keep alive."""
        new, from_buffer, doubles = self.ffi.new, self.ffi.from_buffer, self._doubles
        call, out = new(self._call, setup.call), run.out
        call.points = from_buffer(doubles, run.points)
        call.params = params = new(doubles, run.values)
        held = [run, params]
        if varying:
            for k, array in varying.items():
                run.values[k] = arrays.packed(array, setup.batch)
            call.columns = columns = self._addresses({k: run.values[k] for k in varying}, run)
            held.append(columns)
        if run.tables:
            call.arrays = tables = self._addresses(run.tables, run)
            held.append(tables)
        addresses = call.out
        for k, name in self._outputs:
            addresses[k] = from_buffer(doubles, out[name])
        call.status = from_buffer(self._bytes, out["status"])
        return call, held

    def _addresses(self, by_slot: Mapping[int, Array], run: Run) -> Any:
        """A pointer for each parameter, which is NULL unless it has an array in `by_slot`."""
        addresses = self.ffi.new("double *[]", len(run.values))
        for k, array in by_slot.items():
            addresses[k] = self.ffi.from_buffer(self._doubles, array)
        return addresses

    def _execute(
        self, setup: Setup, call: Any, held: list[Any], threads: int | None, progress: Any
    ) -> Any:
        """Run the C, and return its histogram if it keeps one.

        It runs in this thread if the work is known to be short, or if threads are unlikely to help
        and Ctrl-C can reach it here.
        """
        layout, signal_check = self.layout, None if setup.is_short else self._signal_check
        alone = setup.is_one_vector or setup.last_seconds < _tuning.ALONE_SECONDS
        here = signal_check is None or (alone and signal_check.callback is not None)
        shown = progress is not None and wants_progress(progress)
        second = self.second if setup.is_few else None
        library = (second and second.library(setup.least_seconds)) or self.library
        start = time.perf_counter()
        if here and not shown:
            worker, histogram = new_worker(self.ffi, self._worker, layout.counters)
            run_here(library, call, worker, setup.count, signal_check)
        else:
            team = Team(self.ffi, library, call, held, setup.count, layout.counters)
            histogram = team.run(setup.cost, layout.groups, threads, progress if shown else None)
        setup.last_seconds = seconds = time.perf_counter() - start
        if second:
            second.spent += seconds
        return histogram
