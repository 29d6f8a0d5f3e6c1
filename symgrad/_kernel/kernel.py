"""A compiled manifold or system."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import Any, Never, NoReturn, Unpack

from numpy.typing import ArrayLike

from .._declare.pickling import reduced
from .._errors import InputError, InputTypeError
from .._parts.motions import Still
from .._parts.request import Request
from .._parts.sinks import Unmonitored
from .._run.lazy import is_lazy, lazy_result
from .._run.result import Result
from .._run.schedule import options_of
from . import pipeline
from .export import export
from .signatures import Pointwise, Progress, Seed, Values


class Kernel:
    """Compiled C, made by `compile()`. Threads may share it, and it pickles."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._source, self._evaluator = pipeline.build(request)

    def __call__(
        self,
        points: ArrayLike,
        *more: Never,
        t: ArrayLike | None = None,
        t0: float | None = None,
        dt: float | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        max_dt: float | None = None,
        max_steps: float | None = None,
        steps: ArrayLike | None = None,
        warmup: float | None = None,
        seed: Seed | None = None,
        params: Values | None = None,
        threads: int | None = None,
        progress: Progress = None,
        on_error: str = "warn",
        errors: bool = False,
        **unknown: Never,
    ) -> Result:
        """Evaluate at `points`, of shape (..., m), or (..., n) for states.

        Args:
            points: An array, or a Dask array for a lazy result.
            t: Where a field reports: one time, or a monotone sequence, which adds an axis.
            t0: When the points start; 0 by default.
            dt: The longest step of a fixed-step method.
            rtol: The relative tolerance of an adaptive method; 1e-10 by default.
            atol: Its absolute tolerance; by default none, so that units do not matter.
            max_dt: Its longest step.
            max_steps: The most steps that it takes between two reports, or that any method takes
                between two crossings of a section; 10**7 by default.
            steps: Where a map or a section reports, as for `t`.
            warmup: The steps or time that an unstable manifold discards; 100 by default.
            seed: The seed of its random frame; 0 by default.
            params: Values by symbol or name: scalars, or arrays that broadcast against the batch.
            threads: How many threads to use; by default one for each core.
            progress: True for a bar, or a function that takes the fraction done.
            on_error: "warn", "raise" or "ignore", for points that fail.
            errors: For a field, whether to run again with shorter steps, and give `result.error`.

        Example:
            >>> kernel = sg.systems.lorenz63().orbit().compile()
            >>> kernel([[1, 1, 28], [2, 1, 28]], t=[0.1, 0.2, 0.3], params={"r": 20}).x.shape
            (2, 3, 3)
        """
        if more or unknown:
            self._explain(len(more), list(unknown))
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
        evaluator = self._evaluator
        if is_lazy(points):
            return lazy_result(self, evaluator, points, params, threads, on_error, errors, options)
        return evaluator.evaluate(points, options, params, threads, progress, on_error, errors)

    def _explain(self, more: int, unknown: list[str]) -> NoReturn:
        layout = self._evaluator.layout
        if more:
            names = ", ".join(layout.inputs[:4]) + ", ..." * (len(layout.inputs) > 4)
            way = f"np.stack([{names}], axis=-1)" if len(layout.inputs) > 1 else names
            clock = "" if layout.clock == "none" else ", steps=..." if layout.counts else ", t=..."
            raise InputTypeError(
                f"A kernel takes one array of points, and the rest by name: kernel({way}{clock})."
            )
        if (name := unknown[0]) in layout.params:
            raise InputTypeError(f"{name!r} is a parameter: write params={{{name!r}: ...}}.")
        if name in ("method", "outputs", "stabilize"):
            raise InputTypeError(f"{name}= belongs to compile(), and not to the call.")
        shared = ["params", "threads", "progress", "on_error"]
        shared += ["errors"] * (layout.clock in ("fixed", "adaptive"))
        known = ", ".join([*options_of(layout), *shared])
        raise InputTypeError(f"This kernel has no option {name!r}. It takes {known}.")

    @property
    def source(self) -> str:
        """The C text. It is the same on every machine."""
        return self._source.text

    def along(self, states: ArrayLike, t: ArrayLike = 0, **options: Unpack[Pointwise]) -> Result:
        """ρ and g of an orbit at `states` (..., n), passed at times `t`, from any other solver.

        `options` are `params`, `threads`, `progress` and `on_error`.
        """
        if self._request.model.kind != "orbit" or self._request.motion.counts:
            raise InputError("along() is for orbits: use field.orbit().compile().along(states).")
        return self._still(states, t=t, **options)

    @functools.cached_property
    def _still(self) -> "Kernel":
        sink = dataclasses.replace(self._request.sink, monitor=Unmonitored())
        return Kernel(dataclasses.replace(self._request, motion=Still(True), sink=sink))

    def export(self, directory: str | os.PathLike[str], name: str, *, module: bool = True) -> Path:
        """Write `name.c` and `name.h` for use without symgrad, and return the folder.

        With `module`, also build the Python module `name`, which needs only NumPy and cffi.

        Example:
            >>> folder = sg.systems.torus().compile().export("out", "torus", module=False)
            >>> sorted(path.name for path in folder.iterdir())
            ['torus.c', 'torus.h']
        """
        return export(self._request, Path(directory), name, module)

    def __reduce__(self) -> tuple[Any, ...]:
        # The library is rebuilt for the CPU that it lands on.
        return reduced(Kernel, self._request)

    def __repr__(self) -> str:
        request, model = self._request, self._request.model
        method = f", {request.motion.name}" if request.motion.moves else ""
        names = ", ".join(buffer.name for buffer in self._evaluator.layout.reported)
        return f"<Kernel {model.kind}, m={model.m}, n={model.n}{method}: {names}>"
