"""A compiled manifold or system."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import Any

from .._declare.pickling import reduced
from .._errors import InputError
from .._lower.request import Request
from .._run.lazy import is_lazy, lazy_result
from .._run.result import Result
from . import pipeline
from .export import export


class Kernel:
    """Compiled C, made by `compile()`. Threads may share it, and it pickles."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._source, self._evaluator = pipeline.build(request)

    def __call__(
        self,
        points: Any,
        *,
        t: Any = None,
        t0: float | None = None,
        dt: float | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_dt: float | None = None,
        max_steps: int | None = None,
        steps: Any = None,
        warmup: float | None = None,
        seed: Any = None,
        params: Any = None,
        threads: int | None = None,
        progress: Any = None,
        on_error: str = "warn",
    ) -> Result:
        """Evaluate at `points`, of shape (..., m), or (..., n) for states.

        Args:
            points: An array, or a Dask array for a lazy result.
            t: Where a field reports: one time, or a monotone sequence, which adds an axis.
            t0: When the points start; 0 by default.
            dt: The longest step of a fixed-step method.
            rtol: The relative tolerance of dop853; 1e-10 by default.
            atol: Its absolute tolerance; 1e-12 by default.
            max_dt: Its longest step.
            max_steps: The most steps that it takes between two reports; 10**7 by default.
            steps: Where a map reports, as for `t`.
            warmup: The steps or time that an unstable manifold discards; 100 by default.
            seed: The seed of its random frame; 0 by default.
            params: Values by symbol or name: scalars, or arrays that broadcast against the batch.
            threads: How many threads to use; by default one for each core.
            progress: True for a bar, or a function that takes the fraction done.
            on_error: "warn", "raise" or "ignore", for points that fail.
        """
        options = {
            "t": t,
            "t0": t0,
            "dt": dt,
            "rtol": rtol,
            "atol": atol,
            "max_dt": max_dt,
            "max_steps": max_steps,
            "steps": steps,
            "warmup": warmup,
            "seed": seed,
        }
        if is_lazy(points):
            return lazy_result(self, self._evaluator, points, params, threads, on_error, options)
        return self._evaluator.evaluate(points, options, params, threads, progress, on_error)

    @property
    def source(self) -> str:
        """The C text. It is the same on every machine."""
        return self._source.text

    def along(self, states: Any, t: Any = 0, **options: Any) -> Result:
        """ρ and g of an orbit at `states` (..., n), passed at times `t`, from any other solver.

        `options` are `params`, `threads`, `progress` and `on_error`.
        """
        if self._request.model.kind != "orbit":
            raise InputError("along() is for orbits: use field.orbit().compile().along(states).")
        return self._still(states, t=t, **options)

    @functools.cached_property
    def _still(self) -> "Kernel":
        return Kernel(dataclasses.replace(self._request, method=None, timed_points=True))

    def export(self, directory: str | os.PathLike[str], name: str, *, module: bool = True) -> Path:
        """Write `name.c` and `name.h` for use without symgrad, and return the folder.

        With `module`, also build the Python module `name`, which needs only NumPy and cffi.
        """
        return export(self._request, Path(directory), name, module)

    def __reduce__(self) -> tuple[Any, ...]:
        # The library is rebuilt for the CPU that it lands on.
        return reduced(Kernel, self._request)

    def __repr__(self) -> str:
        request, model = self._request, self._request.model
        method = f", {request.method}" if request.method else ""
        return (
            f"<Kernel {model.kind}, m={model.m}, n={model.n}{method}: {', '.join(request.outputs)}>"
        )
