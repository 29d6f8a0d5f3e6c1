"""The stages in order: lower, emit, build, and hand over to run."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

from .._build import library
from .._declare.model import ManifoldModel
from .._declare.scope import name_of
from .._emit.context import kernel_context
from .._emit.methods import METHODS
from .._emit.source import Source
from .._errors import InputError
from .._lower.program import Program, lower
from .._lower.request import Request
from .._run.evaluator import Evaluator
from .._run.layout import Layout


def emit(request: Request) -> tuple[Source, Layout]:
    """The C for `request`, and how to call it."""
    program = lower(request)
    outputs = _outputs(program)
    context = kernel_context(program, {name: math.prod(shape) for name, shape in outputs})
    return Source(context), _layout(program, outputs, context)


def build(request: Request) -> tuple[Source, Evaluator]:
    """The C for `request`, and its compiled form, ready to call."""
    source, layout = emit(request)
    symbols = tuple(symbol for symbol, _ in request.model.params)
    wider = spectrum_request(request)
    spectrum = None if wider is None else functools.cache(lambda: build(wider)[1])
    return source, Evaluator(library.ffi, library.load(source), layout, symbols, spectrum)


def spectrum_request(request: Request) -> Request | None:
    """The kernel with one more exponent, if `request` has a frame that must converge."""
    model = request.model
    framed = request.order == 2 or "frame" in request.outputs
    if model.kind != "unstable" or model.m == model.n or not framed:
        return None
    return Request(dataclasses.replace(model, m=model.m + 1), ("lyapunov",), request.method)


def choose_method(model: ManifoldModel, method: Any) -> str | None:
    """The `method` of a Request, from the one that the user named."""
    if method is not None and (not isinstance(method, str) or method not in METHODS):
        raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    if model.system is not None and model.system.is_flow:
        return method or "dop853"
    if method not in (None, "dop853"):
        raise InputError("method= is for vector fields only; leave it out for a chart or a map.")
    return "map" if model.system else None


def choose_outputs(outputs: Any, offered: Sequence[str], hint: str = "") -> tuple[str, ...]:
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


def _outputs(program: Program) -> tuple[tuple[str, tuple[int, ...]], ...]:
    request, n, m = program.request, program.seen.n, program.seen.m
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("x", "value", "grad_log_rho"), (n,)),
        **dict.fromkeys(("rho", "log_rho"), ()),
        **dict.fromkeys(("g", "lyapunov"), (m,)),
        **dict.fromkeys(("frame", "jacobian"), (n, m)),
        "hessian": (n, m, m),
    }
    if request.integrand is not None:
        shapes["terms"] = (len(program.routines["integrand"].stores),)
    outputs = [(name, shapes[name]) for name in request.outputs]
    if request.means is not None:
        outputs.append(("sums", (3, 1 + len(request.means.exprs))))
    if request.model.kind == "unstable" and request.order == 2:
        outputs.append(("growth", ()))
    return tuple(outputs)


def _layout(
    program: Program, outputs: tuple[tuple[str, tuple[int, ...]], ...], context: dict[str, Any]
) -> Layout:
    request = program.request
    model, system = request.model, request.model.system
    if request.method in METHODS:
        clock = "adaptive" if METHODS[request.method].adaptive else "fixed"
    else:
        clock = request.method or ("instant" if request.timed_points else "none")
    numbered = tuple(map(str, range(max(model.n, program.inputs))))
    named = system is not None and model.observe is None
    return Layout(
        inputs=tuple(map(name_of, model.inputs)) or numbered[: program.inputs],
        params=tuple(name_of(symbol) for symbol, _ in model.params),
        defaults=tuple(value for _, value in model.params),
        outputs=outputs,
        coords=tuple(map(name_of, model.coords)) or numbered[: model.m],
        components=tuple(map(name_of, system.state)) if system and named else numbered[: model.n],
        clock=clock,
        operations=context["operations"],
        groups=context["groups"],
        unstable=model.kind == "unstable",
        raw=request.method is not None and not request.stabilize,
    )
