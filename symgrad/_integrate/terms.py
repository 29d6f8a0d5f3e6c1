"""Evaluate the terms of an integral at any coordinates, time among them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.arrays import ArrayValue
from .._declare.model import ChartModel, ManifoldModel, SystemModel
from .._declare.scope import name_of
from .._errors import InputError
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion
from .._lower.integrand import Integrand
from .._parts import sinks
from .._parts.request import Request, request_for
from .._run.arrays import Array, real_array, real_scalar, stacked
from .._spelling import keyword, source

# From points (k, m) to terms (k, ...) and their status.
Terms = Callable[[Array], tuple[Array, Any]]


def compile_terms(
    model: ManifoldModel,
    integrand: Integrand,
    method: str | None,
    start: Any,
    times: tuple[float, float],
    options: Mapping[str, Any],
) -> Terms:
    """The terms of `integrand` on `model`. `times` is the range of the last coordinate."""
    options = {**options, "on_error": "ignore"}
    if (start is None) == (model.kind == "orbit"):
        raise InputError(
            f"{keyword('start')} is the initial state of an orbit; give it for an orbit alone."
        )
    if model.system is not None and model.system.jumps:
        raise InputError("integrate() does not take a field with jumps, as they tear the manifold.")
    if model.sweeps_time and options.get("t") is not None:
        raise InputError("Time is a coordinate here: give its range as domain={'t': (0, T)}.")
    given = options.get("params")
    values = [
        options.get("t"),
        options.get("steps"),
    ]
    shapes = {name_of(p): v.shape for p, v in model.params if isinstance(v, ArrayValue)}
    for key, value in given.items() if isinstance(given, Mapping) else ():
        shape = shapes.get(str(key))
        values.append(value if shape is None else stacked(value, str(key), shape)[1])
    if any(value is not None and real_array(value, "A value").ndim for value in values):
        raise InputError("An integral takes one value for t, for steps and for each parameter.")
    t0 = real_scalar(options.get("t0") or 0.0, "t0")
    if model.kind == "sweep":
        model = _in_unit_time(model, t0)
        longest = max(abs(t - t0) for t in times)
        steps = {
            k: real_scalar(options[k], k) / longest for k in ("dt", "max_dt") if options.get(k)
        }
        options |= {**steps, "t": 1.0, "t0": 0.0}
    kernel = Kernel(_request(model, integrand, method))
    if model.kind == "orbit":
        return _along_orbit(kernel, start, len(model.inputs), t0, options)

    def terms(points: Array) -> tuple[Array, Any]:
        result = kernel(points, **options)
        return result.terms, result.status

    return terms


def _request(model: ManifoldModel, integrand: Integrand, method: str | None) -> Request:
    # The fluxes are components along the original coordinates, which reframing would discard.
    motion = choose_motion(model, method, stabilize=False)
    return request_for(model, motion, sinks.Terms(sinks.Unmonitored(), integrand, model.chart))


def _along_orbit(kernel: Kernel, start: Any, n: int, t0: float, options: dict[str, Any]) -> Terms:
    """One trajectory serves a whole chunk of times, in order, each way from t0."""
    state = real_array(start, "start").ravel()
    if state.shape != (n,):
        raise InputError(
            f"{source('start')} must be one state of {n} numbers; got shape {np.shape(start)}."
        )

    def terms(points: Array) -> tuple[Array, Any]:
        order = np.argsort(points[:, 0])
        early = points[order, 0] < t0
        parts = order[early][::-1], order[~early]
        results = [kernel(state[None], **{**options, "t": points[part, 0]}) for part in parts]
        back = np.empty_like(order)
        back[np.concatenate(parts)] = np.arange(len(order))
        values = np.concatenate([result.terms[0] for result in results])
        return values[back], np.concatenate([result.status[0] for result in results])[back]

    return terms


def _in_unit_time(model: ManifoldModel, t0: float) -> ManifoldModel:
    """A sweep as a chart evolved from τ = 0 to 1, so that each point can have its own time.

    The duration T joins the state and the coordinates, and dx/dτ = T f(x, t0 + Tτ).
    """
    chart, system = model.chart, model.system
    assert chart is not None
    assert system is not None
    duration, tau, t = sp.Dummy("T"), sp.Dummy("tau"), sp.Dummy("t")
    clock = {} if system.time is None else {system.time: t0 + duration * tau}
    rates = (duration * f for f in dag.substitute(system.exprs, clock))
    end = {} if system.time is None else {system.time: t0 + duration}
    return ManifoldModel(
        "evolve",
        model.m,
        model.n,
        model.params,
        ChartModel((*chart.exprs, t - t0), (*chart.coords, t), chart.params, (), chart.density),
        SystemModel((*rates, sp.S.Zero), (*system.state, duration), system.params, True, tau),
        tuple(dag.substitute(model.observe or system.state, end)),
    )
