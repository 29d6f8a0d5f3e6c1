"""Kernels on Dask arrays."""

import copy
import functools
import math
import operator
import pickle
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._errors import InputTypeError, optional
from . import arrays
from .diagnosis import check_on_error
from .evaluator import Evaluator
from .result import Result
from .schedule import check_errors, generator

_LOADING = threading.Lock()


class Shipped:
    """A kernel that is pickled once, and that each worker loads once for all its tasks."""

    def __init__(self, kernel: Callable[..., Result] | bytes) -> None:
        self.data = kernel if isinstance(kernel, bytes) else pickle.dumps(kernel)
        self.kernel = None if isinstance(kernel, bytes) else kernel

    def __reduce__(self) -> tuple[Any, ...]:
        return Shipped, (self.data,)

    def loaded(self) -> Any:
        """The kernel."""
        with _LOADING:
            return self.kernel or _loaded(self.data)

    def __call__(self, points: Any, **options: Any) -> Result:
        result: Result = self.loaded()(points, **options)
        return result


_loaded = functools.lru_cache(maxsize=32)(pickle.loads)


def is_lazy(array: Any) -> bool:
    """Whether `array` is a Dask array, found without importing Dask."""
    return type(array).__module__[:10] == "dask.array"


def lazy_result(
    kernel: Callable[..., Result],
    evaluator: Evaluator,
    points: Any,
    params: Any,
    threads: Any,
    on_error: str,
    errors: bool,
    options: Mapping[str, Any],
) -> Result:
    """A Result of Dask arrays. One task evaluates a block, and each output picks from it.

    `kernel` travels to the workers. It gets one thread there, as Dask already fills the cores.
    """
    da = optional("dask.array", "A call on a Dask array")
    layout, options = evaluator.layout, dict(options)
    shared = {"threads": threads or 1, "on_error": on_error, "errors": errors}
    values = arrays.parameter_values(layout, params, evaluator.slots)
    check_on_error(on_error)
    check_errors(layout, errors)
    stateful = np.random.Generator | np.random.BitGenerator | np.random.RandomState
    if layout.unstable and isinstance(options["seed"], stateful):
        options["seed"] = int(generator(options["seed"]).integers(2**63))  # One frame for all.
    # The work is done later, by when the caller may have changed its arrays.
    options = {k: v if is_lazy(v) else copy.deepcopy(v) for k, v in options.items()}
    plan = evaluator.schedule(options)
    points = checked_array(points)

    keys = {slot: key for key, slot in evaluator.slots.items()}
    tables = {}  # A block gets an array parameter whole, with the place of each point's own.
    for slot, shape in layout.shapes:
        table, starts = arrays.stacked(values[slot], layout.params[slot], shape)
        tables[keys[slot]], values[slot] = (
            table.reshape(-1, *shape).copy(),
            starts / math.prod(shape),
        )
    given: dict[Any, Any] = {keys[slot]: value for slot, value in enumerate(values)}
    if layout.clock == "instant" and options["t"] is not None:
        given[None] = options.pop("t")
    given = {k: _own_value(v, f"The value of {_label(k)!r}") for k, v in given.items()}
    own = arrays.batch_shape(points.shape, layout.inputs)
    batch = arrays.broadcast_batch(own, {_label(k): v.shape for k, v in given.items()})
    points = broadcast_points(points, own, batch, len(layout.inputs))
    varying = {
        key: da.broadcast_to(da.asarray(value), batch).rechunk(points.chunks[:-1])
        for key, value in given.items()
        if value.ndim or is_lazy(value)
    }
    fixed = {key: value for key, value in given.items() if key not in varying}

    index = tuple(range(len(batch)))
    blocks = da.blockwise(
        functools.partial(
            _evaluate, Shipped(kernel), options | shared, fixed, tables, tuple(varying)
        ),
        index,
        *(points, (*index, -1)),
        *(item for column in varying.values() for item in (column, index)),
        concatenate=True,
        meta=np.empty((0,) * len(batch), object),
        token="symgrad",
    )

    def picked(name: str, shape: tuple[int, ...]) -> Any:
        axes = dict(enumerate((plan.axes if plan else ()) + shape, len(batch)))
        meta = np.empty((0,) * (len(batch) + len(axes)), np.uint8 if name == "status" else float)
        pick = operator.attrgetter(name)
        return da.blockwise(
            pick, (*index, *axes), blocks, index, new_axes=axes, meta=meta, token=name
        )

    out = {b.name: picked(b.name, b.shape) for b in layout.reported}
    out["status"] = picked("status", ())
    estimates = {b.name: picked(f"error.{b.name}", b.shape) for b in layout.reported if errors}
    return Result(out, layout, plan.times if plan else None, estimates or None)


def checked_array(array: Any, what: str = "A Dask array of points") -> Any:
    """A Dask array, as doubles."""
    if array.dtype.kind not in "fiub" or np.isnan(array.shape).any():
        raise InputTypeError(
            f"{what} must be real, not complex, and of known shape: "
            "pass .real, or call .compute_chunk_sizes()."
        )
    return _unmasked(array)


def _own_value(value: Any, what: str) -> Any:
    """A parameter or a time as doubles, which the caller cannot change any more."""
    return checked_array(value, what) if is_lazy(value) else arrays.real_array(value, what).copy()


def broadcast_points(points: Any, own: tuple[int, ...], batch: tuple[int, ...], width: int) -> Any:
    """From their `own` batch to `batch`, with each point's `width` numbers in one block."""
    points = points[..., None] if own == points.shape else points.rechunk({-1: -1})
    return optional("dask.array", "A call on a Dask array").broadcast_to(points, (*batch, width))


def _unmasked(array: Any) -> Any:
    """`array` with NaN for masked entries, as broadcasting would drop a mask."""
    fill = functools.partial(arrays.real_array, what="A block of a Dask array")
    return array.map_blocks(fill, meta=np.empty((0,) * array.ndim), token="unmask")


def _evaluate(
    kernel: Callable[..., Result],
    options: dict[str, Any],
    fixed: dict[Any, Any],
    tables: dict[Any, Any],
    keys: tuple[Any, ...],
    points: Any,
    *columns: Any,
) -> Result:
    params = fixed | dict(zip(keys, columns, strict=True))
    params |= {key: table[params[key].astype(np.intp)] for key, table in tables.items()}
    if None in params:  # The time of each point.
        options = options | {"t": params.pop(None)}
    if points.shape == (1,):  # One point of one number, which a kernel would take for a batch.
        points = points.reshape(())
    return kernel(points, params=params, **options)


def _label(key: Any) -> str:
    return "t" if key is None else str(key)
