"""A run whose states may be a Dask array, which is then shared among Dask's workers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import optional
from .._parts.sinks import Sums
from .._run import arrays
from .._run.evaluator import Run
from .._run.lazy import Shipped, broadcast_points, checked_array, is_lazy
from .._run.schedule import Schedule
from .._run.workers import progress_bar, wants_progress
from .kernel import Kernel


def run_distributed(
    kernel: Kernel, states: Any, values: Sequence[Any], plan: Schedule, threads: Any, progress: Any
) -> Run:
    """As `Evaluator.run`, to the bit. Only each trajectory's sums come back from the workers."""
    evaluator = kernel._evaluator
    if not is_lazy(states) or not (states := checked_array(states)).size:
        return evaluator.run(states, values, plan, threads, progress)
    dask, layout = optional("dask", "A call on a Dask array"), evaluator.layout
    tables = arrays.take_tables(layout, values := list(values))
    values = [
        arrays.real_array(v, f"The value of {name!r}")
        for v, name in zip(values, layout.params, strict=True)
    ]
    own = arrays.batch_shape(states.shape, layout.inputs)
    batch = arrays.broadcast_batch(
        own, {n: v.shape for n, v in zip(layout.params, values, strict=True)}
    )
    values = [np.broadcast_to(v, batch) if v.ndim else float(v) for v in values]
    width = len(layout.inputs)
    rows = broadcast_points(states, own, batch, width).reshape(-1, width).rechunk({1: -1})

    flat = [np.ravel(v) if np.ndim(v) else v for v in values]
    shared = dask.delayed((Shipped(kernel), plan, threads or 1, tables), traverse=False)
    firsts = np.cumsum([0, *rows.chunks[0]])
    tasks = [
        dask.delayed(_block)(shared, block, [v[first:end] if np.ndim(v) else v for v in flat])
        for block, first, end in zip(
            rows.to_delayed().ravel(), firsts[:-1], firsts[1:], strict=True
        )
    ]
    runs = _computed(dask, tasks, rows.chunks[0], progress)

    def joined(parts: Sequence[Any]) -> Any:
        return np.concatenate(parts).reshape(batch + parts[0].shape[1:])

    out = {name: joined([run.out[name] for run in runs]) for name in runs[0].out}
    whole = Run(out, joined([run.points for run in runs]), values, plan, threads, tables)
    if layout.counters:
        places = zip(runs, firsts, strict=False)
        whole.counts = sum(Sums.bins.moved(run.counts, int(first)) for run, first in places)
    return whole


def _computed(dask: Any, tasks: list[Any], sizes: Sequence[int], progress: Any) -> Sequence[Run]:
    """Each task's run, under whichever scheduler is set. Progress counts the finished blocks."""
    if not wants_progress(progress):
        return list(dask.compute(*tasks))
    waiting = {task.key: size for task, size in zip(tasks, sizes, strict=True)}
    done, total = 0, sum(sizes)
    with progress_bar(progress, total) as show:

        def finished(key: Any, *_: Any) -> None:
            nonlocal done
            if size := waiting.pop(key, 0):
                done += size
                show(done / total)

        client = getattr(dask.base.get_scheduler(collections=tasks), "__self__", None)
        if client is None or not hasattr(client, "gather"):
            with optional("dask.callbacks", "A call on a Dask array").Callback(posttask=finished):
                return list(dask.compute(*tasks))
        futures = client.compute(tasks)
        for future in optional("distributed", "A call on a cluster").as_completed(futures):
            if future.status in ("error", "cancelled"):  # One that was lost will come again.
                break  # Gathering raises its error.
            finished(future.key)
        return list(client.gather(futures))


def _block(shared: Any, states: Any, values: Sequence[Any]) -> Run:
    kernel, plan, threads, tables = shared
    run: Run = kernel.loaded()._evaluator.run(states, values, plan, threads, None, tables)
    return Run(run.out, np.reshape(run.points, states.shape), [], None, None, {}, run.counts)
