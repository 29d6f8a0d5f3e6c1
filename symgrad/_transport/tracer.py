"""Run an output along lines, on each of which only one of the independent variables changes."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.declaring import moved_manifold
from .._declare.model import ChartModel
from .._declare.uncertain import TransportModel
from .._errors import optional
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion
from .._parts.request import arrays_for, request_for
from .._run.arrays import Array
from .._run.diagnosis import describe_failures
from .lines import Lines
from .sampling import Sources, sources_of

# A line reaches this many standard deviations of a normal, which leaves out about 1e-12.
_REACH = 7.0
# The spacing of the nodes is read from a table of so many entries.
_ENTRIES = 2**14


def nodes(base: Any, lines: int, intervals: int, rng: "np.random.Generator") -> Array:
    """Those of each line. Half their density is even in probability, and half reaches the tails.

    Each line has them shifted, so that a narrow feature cannot hide between those of all.
    """
    special = optional("scipy.special", "pdf()")
    z = np.linspace(-_REACH, _REACH, _ENTRIES)
    blend = special.ndtr(z) + z / (2 * _REACH)
    places = np.arange(intervals + 1) + rng.uniform(-0.5, 0.5, (lines, 1))
    places[:, 0], places[:, -1] = 0, intervals
    z = np.interp(blend[0] + places / intervals * (blend[-1] - blend[0]), blend, z)
    s: Array = np.empty_like(z)
    tail = special.ndtr(-np.abs(z))
    s[z < 0], s[z >= 0] = base.ppf(tail[z < 0]), base.isf(tail[z >= 0])
    return s


class Tracer:
    """Runs the output along lines of the independent variables."""

    def __init__(
        self, model: TransportModel, of: Any, method: str | None, options: Mapping[str, Any]
    ) -> None:
        self.sources: Sources = sources_of(model, "pdf()")
        chart, s = model.chart, sp.Dummy("s")
        self.origin, self.direction = ([sp.Dummy(k) for _ in chart.coords] for k in "od")
        line = zip(chart.coords, self.origin, self.direction, strict=True)
        exprs = dag.substitute(chart.exprs, {c: o + s * d for c, o, d in line})
        params = (*chart.params, *((p, None) for p in (*self.origin, *self.direction)))
        start = ChartModel(tuple(exprs), (s,), params, (), sp.S.One)
        # The output is read before the line's own parameters are declared.
        seen = moved_manifold("orbit", model.system, None, [of])
        assert seen.system is not None
        assert seen.observe is not None
        manifold = moved_manifold("evolve", seen.system, start, None)
        manifold = dataclasses.replace(manifold, n=1, observe=seen.observe)
        sink = arrays_for(manifold, ("x", "jacobian", "hessian"))
        self.kernel = Kernel(request_for(manifold, choose_motion(manifold, method, False), sink))
        self.output, self.options = seen.observe[0], dict(options)
        self.params = self.options.pop("params", None) or {}
        self.failure: str | None = None

    def run(self, y: Array, axis: int, s: Any) -> Any:
        """From the points `y` (lines, m), with the variable `axis` at each of `s`."""
        y = y * (np.arange(y.shape[1]) != axis)
        origins = self.sources.coordinates(y).T[..., None]
        params = dict(zip(self.origin, origins, strict=True))
        params |= dict(zip(self.direction, self.sources.mixing[:, axis].tolist(), strict=True))
        points = np.broadcast_to(s, (len(y), np.shape(s)[-1]))[..., None]
        options = {**self.options, "on_error": "ignore", "params": {**self.params, **params}}
        return self.kernel(points, **options)

    def lines(self, y: Array, axis: int, s: Array) -> Lines:
        """The same as curves, with a row of `s` for each."""
        result = self.run(y, axis, s)
        if result.status.any():
            self.failure = describe_failures(result.status.ravel(), self.kernel._evaluator.layout)
        parts = result.x, result.jacobian, result.hessian
        return Lines(s, *(part.reshape(s.shape) for part in parts))

    def draw(self, count: int, rng: "np.random.Generator") -> Array:
        """`count` points of the independent variables, a power of two."""
        qmc = optional("scipy.stats", "pdf()").qmc
        return self.sources.quantiles(qmc.Sobol(len(self.origin), rng=rng).random(count))
