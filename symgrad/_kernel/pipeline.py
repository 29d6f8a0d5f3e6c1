"""The stages in order: emit, build, and hand over to run."""

import dataclasses
import functools
import gc
import time
from collections.abc import Iterable, Sequence
from typing import Any

from .. import _tuning
from .._audit.accuracy import Accuracy
from .._audit.convergence import Convergence
from .._build import library
from .._build.toolchain import find_toolchain
from .._declare.arrays import ArrayValue
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._declare.tables import tables_of
from .._emit.blueprint import Blueprint, blueprint
from .._emit.source import Source
from .._errors import InputError
from .._lower.lowering import FOLLOWS
from .._parts.arrival import as_carried
from .._parts.methods import METHODS
from .._parts.motions import Motion, motion_of
from .._parts.request import Request, arrays_for, request_for
from .._parts.sinks import Cancellation, Monitor
from .._run.evaluator import Evaluator
from .._run.layout import Buffer, Layout
from .._run.second_build import SecondBuild
from .._spelling import source_keyword


def emit(request: Request) -> tuple[Source, Layout]:
    """The C for `request`, and how to call it."""
    # Python's collector would traverse a large graph again and again, and find nothing.
    collecting = gc.isenabled()
    gc.disable()
    try:
        kernel = blueprint(request)
    finally:
        if collecting:
            gc.enable()
    return Source(kernel), _layout(request, kernel)


def build(request: Request) -> tuple[Source, Evaluator]:
    """The C for `request`, and its compiled form, ready to call."""
    source, layout = emit(request)
    symbols = tuple(symbol for symbol, _ in request.model.params)
    toolchain, start = find_toolchain(), time.perf_counter()
    first = library.load(source, toolchain)
    patience = max(time.perf_counter() - start, _tuning.LEAST_PATIENCE)
    second = None
    if first.sg_rounding() and first.sg_lanes() > _tuning.FEW_POINTS:
        second = SecondBuild(lambda: library.load_second(source, toolchain, first), patience)
    return source, Evaluator(library.ffi, first, layout, symbols, audit_of(request), second)


def audit_of(request: Request) -> Accuracy | Convergence | None:
    """What judges each call of the kernel, beyond its statuses."""
    if isinstance(monitor := request.sink.monitor, Cancellation):
        return Accuracy()
    if not isinstance(monitor, Monitor):
        return None
    if (wider := spectrum_request(request)) is None:
        return Convergence(monitor.has_g, None)
    return Convergence(monitor.has_g, functools.cache(lambda: build(wider)[1]))


def spectrum_request(request: Request) -> Request | None:
    """The kernel with one more exponent, if `request` has a frame that must converge."""
    model, monitor = request.model, request.sink.monitor
    if not (
        isinstance(monitor, Monitor) and monitor.has_frame and model.m < monitor.system.dimension
    ):
        return None
    wider = dataclasses.replace(model, m=model.m + 1)
    return request_for(wider, request.motion, arrays_for(wider, ("lyapunov",)))


def choose_motion(model: ManifoldModel, method: str | None, stabilize: bool = True) -> Motion:
    """The motion for the method that the user named."""
    if method is not None and (not isinstance(method, str) or method not in METHODS):
        raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    if method not in (None, "dop853") and not (model.system and model.system.is_flow):
        given = source_keyword("method")
        raise InputError(f"{given} is for vector fields only; leave it out for a chart or a map.")
    return motion_of(as_carried(model).system, method, stabilize)


def choose_outputs(
    outputs: Iterable[str], offered: Sequence[str], hint: str = ""
) -> tuple[str, ...]:
    """The outputs that the user named, checked against those `offered`."""
    names = (
        list(outputs)
        if hasattr(outputs, "__iter__") and not isinstance(outputs, str)
        else [outputs]
    )
    for name in names:
        if name not in (*offered, "status"):
            raise InputError(
                f"There is no output {name!r} here. Choose from {', '.join(offered)}.{hint}"
            )
    if not (chosen := tuple(name for name in offered if name in names)):
        raise InputError(f"Ask for at least one output of {', '.join(offered)}.")
    return chosen


def offered_outputs(model: ManifoldModel, stabilize: bool = True) -> tuple[str, ...]:
    """All that a kernel of this manifold can report."""
    offered: tuple[str, ...] = ("x",)
    if model.kind == "unstable":
        offered += ("frame", "g", "grad_log_rho", "curvature", "lyapunov")
    elif model.m:
        raw = model.kind in ("chart", "orbit") or not stabilize
        offered += ("rho", "log_rho", "g", "grad_log_rho", "frame", "curvature")
        plain = model.kind == "evolve" and model.observe is None
        offered += ("jacobian", "hessian") * raw + ("ftle",) * (plain and stabilize)
    return offered + ("time",) * (model.system is not None and model.system.section is not None)


def choose_reported(
    model: ManifoldModel,
    outputs: Sequence[str],
    default: Sequence[str],
    hint: str,
    stabilize: bool = True,
) -> tuple[str, ...]:
    """`choose_outputs` for a manifold. A section adds its `time` to the `default`."""
    offered = offered_outputs(model, stabilize)
    if outputs is default and "time" in offered:
        outputs = (*outputs, "time")
    return choose_outputs(outputs, offered, hint)


def _default(value: Any) -> float | bytes | None:
    if isinstance(value, ArrayValue):
        return value.data
    return value if value is None or isinstance(value, float) else FOLLOWS


def _layout(request: Request, kernel: Blueprint) -> Layout:
    model, motion = request.model, request.motion
    numbered = tuple(map(str, range(max(model.n, kernel.inputs))))
    return Layout(
        inputs=tuple(map(name_of, model.inputs)) or numbered[: kernel.inputs],
        params=tuple(name_of(symbol) for symbol, _ in model.params),
        defaults=tuple(_default(value) for _, value in model.params),
        buffers=tuple(
            Buffer(a.name, a.shape, a.axes, bool(a.summary), a.private) for a in kernel.arrays
        ),
        counters=request.sink.counters,
        coords=tuple(map(name_of, model.coords)) or numbered[: model.m],
        components=tuple(map(name_of, model.seen_state)) or numbered[: model.n],
        clock=motion.clock,
        operations=kernel.tuning.operations,
        groups=kernel.tuning.groups,
        unstable=request.start.warms_up,
        raw=motion.moves and not motion.stabilized,
        counts=motion.counts,
        bounded=motion.lockstep,
        method=motion.name,
        has_jumps=bool(model.system and model.system.jumps),
        has_tables=bool(tables_of(model)),
        shapes=tuple(
            (k, v.shape) for k, (_, v) in enumerate(model.params) if isinstance(v, ArrayValue)
        ),
    )
