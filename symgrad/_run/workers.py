"""Share a batch among threads. cffi releases the GIL while the C runs."""

import contextlib
import math
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _tuning
from .._errors import TooLargeError, optional
from .limits import core_count

# Progress is shown this often, which is smooth to the eye and costs the threads nothing.
_TICK_SECONDS = 0.1
# A bar for a fraction counts to this, which is finer than it can draw.
BAR_TOTAL = 10_000


def wants_progress(progress: Any) -> bool:
    """Whether anything is to be shown."""
    return callable(progress) or (bool(progress) and (progress != "auto" or sys.stderr.isatty()))


@contextlib.contextmanager
def progress_bar(progress: Any, total: int) -> Iterator[Callable[[float], None]]:
    """A function that takes the fraction done.

    `progress` is such a function, True for a bar, "auto" for one on a terminal, or false for none.
    """
    if callable(progress):
        yield progress
    elif not wants_progress(progress):
        yield lambda _: None
    else:
        with optional("tqdm.auto", "A progress bar").tqdm(
            total=total,
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            delay=1.0 if progress == "auto" else 0.0,
            leave=progress != "auto",
        ) as bar:
            yield lambda fraction: bar.update(max(round(fraction * total) - bar.n, 0))


class SignalCheck:
    """A function for the C to call now and then from the main thread, which lets Python handle its
    signals there. What a handler raises, as Ctrl-C's does, stops the run and is kept in `raised`.
    """

    def __init__(self, ffi: Any) -> None:
        self.raised: list[BaseException] = []
        keep = self.raised.append
        try:
            self.callback = ffi.callback(
                "int(void)", lambda: 0, 1, lambda _, error, __: keep(error)
            )
        except (MemoryError, NotImplementedError):  # Some hardened systems forbid callbacks.
            self.callback = None


def _first_error(error: BaseException) -> BaseException:
    """What a library raised inside the C, which Python has since wrapped in SystemErrors."""
    while isinstance(error, SystemError) and error.__cause__ is not None:
        error = error.__cause__
    return error


def new_worker(ffi: Any, kind: Any, bins: int) -> tuple[Any, NDArray[np.int64] | None]:
    """One thread's struct, of the C type `kind`, and its histogram if that has any `bins`."""
    worker = ffi.new(kind)
    if not bins:
        return worker, None
    histogram = np.zeros(bins, np.int64)
    worker.counts = ffi.from_buffer("int64_t[]", histogram)
    return worker, histogram


def run_here(
    library: Any, call: Any, worker: Any, count: int, signal_check: SignalCheck | None
) -> None:
    """Evaluate every point in this thread. A run that may be long needs a `signal_check`."""
    if signal_check is not None and threading.current_thread() is threading.main_thread():
        worker.check_signals = signal_check.callback
    try:
        if library.sg_run(call, worker, 0, count):
            raise TooLargeError("The kernel's workspace does not fit in memory.")
        if signal_check is not None and call.stop:
            raise signal_check.raised.pop()
    except SystemError as error:
        raise _first_error(error) from None


class Team:
    """The threads of one call. They live no longer than it, so a fork finds none half-way.

    What one of them raises stops the others, and is raised in the caller's thread.
    """

    def __init__(self, ffi: Any, library: Any, call: Any, held: Any, count: int, bins: int) -> None:
        self.held = held  # The arrays of `call` must outlive every thread.
        self.ffi, self.library, self.call, self.count, self.bins = ffi, library, call, count, bins
        self.workers: list[tuple[Any, Any]] = []  # Each thread's struct and histogram.
        self.lock = threading.Lock()
        self.taken = self.finished = 0
        self.raised: list[BaseException] = []

    def run(self, cost: float, groups: int, threads: int | None, progress: Any) -> Any:
        """Evaluate every point in other threads, and return the sum of their histograms, if any.

        One point takes about `cost` operations, and the C takes `groups` vectors at a time.
        """
        lanes = self.library.sg_lanes()
        threads = min(threads or core_count(), -(-self.count // lanes))
        # The least chunk is a full set of groups, or less where that shares the batch out evenly.
        vectors = math.ceil(self.count / (threads * lanes))
        least = lanes * math.ceil(vectors / math.ceil(vectors / groups))
        self.workers = [new_worker(self.ffi, "sg_worker *", self.bins) for _ in range(threads)]
        pool = [
            threading.Thread(target=self._work, args=(worker, least, cost))
            for worker, _ in self.workers
        ]
        with progress_bar(progress, BAR_TOTAL) as show:
            self._wait(pool, show)
            if self.raised:
                raise self.raised[0]
            show(1.0)
        return sum(histogram for _, histogram in self.workers) if self.bins else None

    def _work(self, worker: Any, least: int, cost: float) -> None:
        """Evaluate chunks until none is left. After a failure some results are never written."""
        size = 0
        try:
            while not self.call.stop:
                with self.lock:
                    self.finished += size
                    worker.progress = 0.0
                    first, size = self.taken, self._chunk_size(least, cost)
                    self.taken += size
                if not size:
                    return
                if self.library.sg_run(self.call, worker, first, size):
                    raise TooLargeError(
                        "The kernel's workspace does not fit in memory; use fewer threads."
                    )
        except BaseException as error:
            self.call.stop = True
            self.raised.append(_first_error(error))

    def _chunk_size(self, least: int, cost: float) -> int:
        """Chunks shrink towards the end, so that the threads finish together."""
        left = self.count - self.taken
        size = int(min(_tuning.CHUNK / cost, left / (2 * len(self.workers) - 1))) // least * least
        return min(max(size, least), left)

    def _wait(self, pool: list[threading.Thread], show: Callable[[float], None]) -> None:
        """Start the threads. The caller only waits for them, which lets Ctrl-C reach it at once."""
        try:
            for thread in pool:
                thread.start()
            for thread in pool:
                while thread.is_alive():
                    thread.join(_TICK_SECONDS)
                    done = self.finished + sum(worker.progress for worker, _ in self.workers)
                    show(min(done / self.count, 1.0))
        finally:
            self.call.stop = True
            for thread in pool:
                if thread.is_alive():
                    thread.join()
