"""The kernel of an uncertain start, which also gives the density at given points."""

import functools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._declare.declaring import moved_manifold
from .._declare.model import ManifoldModel
from .._declare.pickling import reduced
from .._declare.scope import name_of
from .._errors import InputError, InputTypeError
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion
from .._kernel.signatures import Options
from .._parts.request import Request, arrays_for, request_for
from .._parts.score import has_score, score_request
from .._run import arrays
from .._run.arrays import Array
from .._run.diagnosis import check_on_error, report_failures
from .._run.lazy import is_lazy, lazy_result
from .._run.result import Result, Status
from .._run.workers import BAR_TOTAL, progress_bar

# A return must land within this share of each component's size. A component that is near zero is
# measured by the second share of the largest.
_RETURN_ERROR, _LEAST_SIZE = 1e-4, 1e-4


def request_of(model: ManifoldModel, method: str | None, outputs: tuple[str, ...]) -> Request:
    """With n + 1 numbers where those will do, and otherwise with the jet."""
    motion = choose_motion(model, method)
    if has_score(model, method, outputs):
        return score_request(model, method, outputs)
    return request_for(model, motion, arrays_for(model, outputs))


class TransportKernel(Kernel):
    """The kernel of an uncertain start. A call follows samples of the uncertain names."""

    def at(self, points: ArrayLike, **options: Unpack[Options]) -> Result:
        """The outputs at given `points` (..., n) of the state and the uncertain parameters.

        Each point goes back from each time `t` to `t0`, and then forwards for its density. Outside
        the support, ρ and the score are 0. `options` are those of a call.

        Example:
            >>> cloud = sg.VectorField({"x": 1}).transport(stats.uniform(0, 2))
            >>> cloud.compile().at([0.5, 2.0], t=1).rho.round(6)
            array([0. , 0.5])
        """
        self._check_reversible()
        given: dict[str, Any] = dict(options)
        if "errors" in given:
            raise InputTypeError("at() takes no errors=. Compare with a finer rtol or dt.")
        params, threads, progress = (given.pop(k, None) for k in ("params", "threads", "progress"))
        check_on_error(on_error := given.pop("on_error", "warn"))
        if is_lazy(points):
            rest = params, threads, on_error, False, given
            return lazy_result(_At(self), self._evaluator, points, *rest)
        plan, layout = self._evaluator.schedule(given), self._evaluator.layout
        assert plan is not None
        assert plan.times is not None
        points = arrays.real_array(points, "points")
        shared = {**given, "params": params, "threads": threads, "on_error": "ignore"}
        found = []
        with progress_bar(progress, BAR_TOTAL) as show:
            for t in plan.times.ravel().tolist() or [plan.t0]:
                found.append(self._at_one_time(points, plan.t0, t, shared))
                show(len(found) / max(plan.reports, 1))
        axis = found[0]["status"].ndim
        out = {name: np.stack([own[name] for own in found], axis) for name in found[0]}
        reports = np.arange(plan.reports) if plan.axes else 0
        out = {name: np.asarray(array.take(reports, axis)) for name, array in out.items()}
        report_failures(out["status"], layout, on_error)
        return Result(out, layout, plan.times)

    def _at_one_time(
        self, points: Array, t0: float, t: float, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        back = self._backward(points, **{**options, "t0": t, "t": t0})
        ahead = self._forward(back.x, **{**options, "t0": t0, "t": [t0, t]})
        axis, layout = back.status.ndim, self._evaluator.layout
        first, last = ({n: getattr(ahead, n).take(k, axis) for n in ahead.fields} for k in (0, 1))
        x = np.broadcast_to(arrays.point_table(points, layout.inputs), back.x.shape)
        sizes = np.maximum(np.abs(x), np.abs(back.x))
        sizes = np.maximum(sizes, _LEAST_SIZE * np.median(sizes, axis=-1, keepdims=True))
        strayed = (np.abs(last["x"] - x) > _RETURN_ERROR * sizes).any(axis=-1)
        outside = first["log_rho"] == -np.inf

        status = np.where(strayed, Status.NO_RETURN, last["status"])
        status = np.where(back.status != 0, back.status, np.where(outside & ~strayed, 0, status))
        out, lost = {}, strayed | (back.status != 0)
        for buffer in layout.reported:
            axes = (..., *[None] * len(buffer.shape))
            nothing = -np.inf if buffer.name == "log_rho" else 0.0
            value = np.where(
                lost[axes], np.nan, np.where(outside[axes], nothing, last[buffer.name])
            )
            out[buffer.name] = x if buffer.name == "x" else value
        return out | {"status": status.astype(np.uint8)}

    def _check_reversible(self) -> None:
        model = self._request.model
        assert model.system is not None
        if not model.system.is_flow:
            raise InputError("at() runs backwards, and a map has no inverse. Use pdf() instead.")
        if model.system.jumps:
            raise InputError("at() runs backwards, which a jump does not allow. Use pdf() instead.")
        if certain := [name_of(x) for x in model.system.state if x not in model.inputs]:
            raise InputError(
                f"at() needs a density in the whole space, and {', '.join(certain)} is not "
                "uncertain. Give it a distribution too, or use pdf()."
            )

    @functools.cached_property
    def _backward(self) -> Kernel:
        assert self._request.model.system is not None
        orbit = moved_manifold("orbit", self._request.model.system, None, None)
        motion = choose_motion(orbit, self._request.motion.name)
        return Kernel(request_for(orbit, motion, arrays_for(orbit, ("x",))))

    @functools.cached_property
    def _forward(self) -> Kernel:
        """With x and log ρ, by which the return and the support are judged."""
        own = tuple(buffer.name for buffer in self._evaluator.layout.reported)
        if len(names := tuple(dict.fromkeys((*own, "x", "log_rho")))) == len(own):
            return self
        return Kernel(request_of(self._request.model, self._request.motion.name, names))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(TransportKernel, self._request)


class _At:
    """`kernel.at`, in a form that pickles for Dask's workers."""

    def __init__(self, kernel: TransportKernel) -> None:
        self.kernel = kernel

    def __call__(self, points: Any, errors: bool, **options: Any) -> Result:
        return self.kernel.at(points, **options)
