"""The density of one output, as a mean over lines.

Along a line only one of the independent variables changes, and the output is a curve whose density
is known. A scrambled Sobol point fixes the other variables.
"""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from .._declare import dag
from .._declare.declaring import moved_manifold
from .._declare.model import ChartModel
from .._declare.scope import name_of
from .._declare.uncertain import TransportModel
from .._errors import EvaluationError, InputError, optional, warn
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion
from .._parts.request import arrays_for, request_for
from .._run import arrays
from .._run.arrays import Array
from .._run.diagnosis import check_on_error, describe_failures
from .._run.schedule import generator
from .._run.workers import BAR_TOTAL, progress_bar
from .._spelling import option, source
from .lines import Lines
from .sampling import Sources, sources_of

# So many independent scramblings give the standard error to about a fifth.
_REPLICATES = 16
# A line has at least so many intervals. It is refined while a replicate keeps so many lines.
_FEWEST_INTERVALS, _FEWEST_LINES = 32, 8
# So many points or lines choose the variable, and then the number of intervals.
_PILOT_POINTS, _PILOT_LINES = 64, 16
# A line reaches this many standard deviations of a normal, which leaves out a billionth.
_REACH = 6.0
# Shares of the probability. Lines are refined until no more than the first is unresolved, and
# there is a warning above the second. Failed runs and constant outputs count from the third.
_RESOLVED, _TOO_COARSE, _LOST = 1e-3, 1e-2, 1e-6
# Half the intervals make the error of a slope 32 times larger, or less where y is not smooth.
_ORDER_GAIN = 4
# So many nodes or roots are held at a time.
_CHUNK = 2**18


@dataclass(frozen=True, eq=False)
class Density:
    """The probability density of one output: its `value` and `stderr` at each of `values`."""

    values: Array
    value: Array
    stderr: Array
    _label: sp.Expr = field(repr=False)


class _Tracer:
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
        """The same, as curves."""
        result = self.run(y, axis, s)
        if result.status.any():
            self.failure = describe_failures(result.status.ravel(), self.kernel._evaluator.layout)
        parts = result.x, result.jacobian, result.hessian
        return Lines(s, *(part.reshape(len(y), len(s)) for part in parts))

    def draw(self, count: int, rng: "np.random.Generator") -> Array:
        """`count` points of the independent variables, a power of two."""
        qmc = optional("scipy.stats", "pdf()").qmc
        return self.sources.quantiles(qmc.Sobol(len(self.origin), rng=rng).random(count))


def pdf(
    model: TransportModel, of: Any, values: Any, samples: Any, seed: Any, options: dict[str, Any]
) -> Density:
    """See `Transport.pdf`."""
    values = arrays.real_array(values, "values")
    if not np.isfinite(values).all():
        raise InputError(f"{option('values')} must be finite numbers.")
    samples = arrays.whole_number(samples, "samples", _REPLICATES * _FEWEST_INTERVALS)
    method, progress = options.pop("method", None), options.pop("progress", "auto")
    check_on_error(on_error := options.pop("on_error", "warn"))
    _check_single(model, options)
    tracer, rng = _Tracer(model, of, method, options), generator(seed)
    axis = _steepest(tracer, rng)
    base = tracer.sources.bases[axis]
    alone = len(tracer.origin) == 1
    s = _nodes(base, samples // 2 * 2 if alone else _intervals(tracer, axis, samples, rng))
    count = 1 if alone else 2 ** int(np.log2(samples // (_REPLICATES * (len(s) - 1))))

    ordered, inverse = np.unique(values, return_inverse=True)
    sums = _Sums(ordered, base.pdf, np.diff(base.cdf(s)))
    replicates = 1 if alone else _REPLICATES
    with progress_bar(progress, BAR_TOTAL) as show:
        for k in range(replicates):
            y = tracer.draw(count, rng)
            chunks = min(count, -(-count * max(len(s), len(ordered)) // _CHUNK))
            sums.add([tracer.lines(part, axis, s) for part in np.array_split(y, chunks)])
            show((k + 1) / replicates)
    _judge(sums, tracer, on_error)
    value, stderr = (part[inverse].reshape(values.shape)[()] for part in sums.estimate())
    return Density(values.copy()[()], value, stderr, _label(model, tracer.output))


def _check_single(model: TransportModel, options: Mapping[str, Any]) -> None:
    for name in ("t", "steps"):
        if np.ndim(options.get(name, 0)):
            raise InputError(f"pdf() takes one value of {source(name)}; call it for each.")
    shapes = {name_of(p): getattr(v, "shape", ()) for p, v in model.manifold.params}
    given = options.get("params")
    for key, value in given.items() if isinstance(given, Mapping) else ():
        if np.ndim(value) > len(shapes.get(str(key), ())):
            raise InputError(f"pdf() takes one value of {key}; to vary it, give it a distribution.")


def _label(model: TransportModel, output: sp.Expr) -> sp.Expr:
    return {formula: name for name, formula in model.system.where}.get(output, output)


def _steepest(tracer: _Tracer, rng: "np.random.Generator") -> int:
    """The variable that moves the output most, and by preference moves it everywhere."""
    if len(tracer.origin) == 1:
        return 0
    y, scores = tracer.draw(_PILOT_POINTS, rng), []
    for axis, base in enumerate(tracer.sources.bases):
        slopes = np.nan_to_num(np.abs(tracer.run(y, axis, y[:, axis, None]).jacobian.ravel()))
        spread = base.ppf(0.75) - base.ppf(0.25)
        scores.append((np.count_nonzero(slopes), np.median(slopes) * spread))
    return max(range(len(scores)), key=scores.__getitem__)


def _nodes(base: Any, intervals: int) -> Array:
    """Half their density is even in probability, and half reaches far into the tails."""
    normal = optional("scipy.stats", "pdf()").norm
    z = np.linspace(-_REACH, _REACH, 8 * intervals + 1)
    blend = normal.cdf(z) + z / (2 * _REACH)
    z = np.interp(np.linspace(blend[0], blend[-1], intervals + 1), blend, z)
    s: Array = np.unique(np.where(z < 0, base.ppf(normal.cdf(z)), base.isf(normal.sf(z))))
    return s if len(s) % 2 else s[:-1]


def _intervals(tracer: _Tracer, axis: int, samples: int, rng: "np.random.Generator") -> int:
    """How many a line needs, as far as the samples allow."""
    base, y = tracer.sources.bases[axis], tracer.draw(_PILOT_LINES, rng)
    intervals = _FEWEST_INTERVALS
    while 2 * intervals * _REPLICATES * _FEWEST_LINES <= samples:
        s = _nodes(base, intervals)
        if tracer.lines(y, axis, s).unresolved().mean(axis=0) @ np.diff(base.cdf(s)) <= _RESOLVED:
            break
        intervals *= 2
    return intervals


class _Sums:
    """Each replicate's density at `values`, and its shares of probability that are in doubt."""

    def __init__(self, values: Array, pdf: Callable[[Array], Array], masses: Array) -> None:
        self.values, self.pdf, self.masses = values, pdf, masses
        self.fine: list[Array] = []
        self.coarse: list[Array] = []
        self.shares: dict[str, list[float]] = {"unresolved": [], "flat": [], "failed": []}

    def add(self, chunks: list[Lines]) -> None:
        """Take in one replicate."""
        weights = [len(lines.y) for lines in chunks]

        def mean(function: Callable[[Lines], Any]) -> Any:
            return np.average(list(map(function, chunks)), axis=0, weights=weights)

        self.fine.append(mean(lambda lines: lines.density(self.values, self.pdf)))
        self.coarse.append(mean(lambda lines: lines.every_other().density(self.values, self.pdf)))
        for name, shares in self.shares.items():
            marked = np.concatenate([getattr(lines, name)() for lines in chunks])
            shares.append(float(marked.mean(axis=0) @ self.masses))

    def estimate(self) -> tuple[Array, Array]:
        """The value, and its error from the scatter and from what half the nodes would change."""
        with np.errstate(invalid="ignore"):
            value, count = np.mean(self.fine, axis=0), len(self.fine)
            scatter = np.std(self.fine, axis=0) / np.sqrt(max(count - 1, 1))
            return value, np.hypot(scatter, (value - np.mean(self.coarse, axis=0)) / _ORDER_GAIN)


def _judge(sums: _Sums, tracer: _Tracer, on_error: str) -> None:
    """Say where probability has been lost or misplaced."""
    unresolved, flat, failed = (float(np.mean(shares)) for shares in sums.shares.values())
    if failed > _LOST and on_error != "ignore":
        message = (
            f"Runs with {failed:.2g} of the probability have failed, and the density leaves that "
            f"out. Of one batch, {tracer.failure}"
        )
        if on_error == "raise":
            raise EvaluationError(message)
        warn(message)
    if flat > _LOST:
        warn(
            f"The output does not move along lines with {flat:.2g} of the probability, as where it "
            "is clipped to one value. The density leaves that out."
        )
    if unresolved > _TOO_COARSE:
        warn(
            f"The lines are too coarse for the output's oscillations or jumps, over "
            f"{unresolved:.2g} of the probability. Raise {option('samples')}, or stop sooner."
        )
