"""Monte Carlo integration of a derivative over a manifold, directly or by parts."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Unpack

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._api.domain import coordinate_index, numeric_domain
from .._api.manifolds import Manifold
from .._declare import dag
from .._declare.declaring import scope_of
from .._declare.functions import JUMPS, KINKS
from .._declare.model import ManifoldModel, fresh_symbol
from .._declare.scope import as_list, call_symbolic, name_of
from .._declare.vocabulary import rough_parts
from .._errors import EvaluationError, InputError, InputTypeError, warn
from .._kernel.signatures import Coordinate, Domain, Formula, Formulae, Progress, Sampling, Seed
from .._lower.integrand import Integrand
from .._run.arrays import Array, whole_number
from .._run.result import Status
from .._run.workers import BAR_TOTAL, progress_bar
from .._spelling import setting
from .breaks import find_break
from .infinite import stretched
from .sampling import SAMPLERS, average, source
from .terms import Terms, compile_terms

# The search for breaks ignores relative changes below the first of these, or below the second
# times rtol, as the error of the steps makes those.
_NOISE, _NOISE_PER_RTOL = 1e-7, 1e3
# A boundary term has reached its limit once it changes by this fraction of a typical sample.
_NEGLIGIBLE = 1e-6
# A limit at a face is extrapolated from these depths, as fractions of the range. The deeper is
# tried first, because rounding spoils it less.
_DEPTHS = 1e-4, 1e-6
# Aitken's extrapolation is trusted only where successive differences shrink by at least this.
_CONTRACTION = 0.8


@dataclass(frozen=True)
class Estimate:
    """An integral that `integrate` has estimated.

    Attributes:
        value: The estimate, boundary terms included.
        stderr: Its standard error from sampling. That of the time steps is not included.
        samples: The points taken inside the domain.
        variance: The variance of one of them, times the squared volume.
        boundary: The part of `value` that comes from the boundary.
    """

    value: float
    stderr: float
    samples: int
    variance: float
    boundary: float


def integrate(
    manifold: Manifold,
    J: Callable[..., Formula],
    direction: Coordinate | Callable[..., Formulae] = 0,
    samples: int = 2**16,
    domain: Domain | None = None,
    form: str = "by_parts",
    sampler: str = "sobol",
    seed: Seed | None = None,
    *,
    start: ArrayLike | None = None,
    method: str | None = None,
    progress: Progress = None,
    **options: Unpack[Sampling],
) -> Estimate:
    """Estimate ∫ ∂ₛJ p(ξ) dξ over the domain.

    Args:
        manifold: A chart, an orbit, a sweep or an evolved chart.
        J: A function from the n ambient coordinates, as SymPy symbols, to an expression.
        direction: A coordinate or its index, for its unit tangent; or a function like `J` that
            returns a vector field, which is projected on the manifold and keeps its length.
        samples: How many points to take. Sobol points do best at a power of two.
        domain: Ranges that replace or add to the chart's, such as {"t": (0, T)}.
        form: "by_parts", or "direct" to integrate the derivative itself.
        sampler: "sobol", "random" or "grid".
        seed: For the first two.
        start: The initial state of an orbit.
        method: As for `compile`.
        progress: As for a kernel.
        options: A kernel's other options, such as `t` or `steps` for an evolved chart.

    Example:
        >>> line = sg.Chart(["u"], ["u"], domain={"u": (0, 2)})
        >>> print(round(sg.integrate(line, lambda x: x**2, samples=1024, seed=0).value, 6))
        4.0
    """
    if not isinstance(manifold, Manifold):
        raise InputTypeError("integrate() takes a chart, an orbit, a sweep or an evolved chart.")
    if form not in ("by_parts", "direct"):
        raise InputError(f"form must be 'by_parts' or 'direct'; got {form!r}.")
    if sampler not in SAMPLERS:
        raise InputError(f"sampler must be one of {', '.join(SAMPLERS)}; got {sampler!r}.")
    model, samples, rng = manifold._model, whole_number(samples, "samples", 2), source(seed)
    bounds = numeric_domain(model, model.coords, domain, options.get("params"), True)
    integrand = _integrand(model, J, direction, form == "by_parts")
    terms_of = functools.partial(
        compile_terms,
        integrand=integrand,
        method=method,
        start=start,
        times=bounds[-1],
        options=options,
    )
    if np.isinf(bounds).any():
        model, bounds, terms = stretched(model, bounds, options.get("params"), terms_of)
    else:
        terms = terms_of(model)
    crossed = (
        [integrand.direction] if isinstance(integrand.direction, int) else list(range(model.m))
    )
    low, high = np.transpose(bounds)
    box = _Box(model, terms, low, high, crossed if integrand.by_parts else [])
    folds = False
    if integrand.by_parts and (suspects := _suspects(model, integrand)):
        probing = dataclasses.replace(integrand, probe=True)
        probe = compile_terms(model, probing, method, start, bounds[-1], options)
        noise = max(_NOISE, _NOISE_PER_RTOL * (options.get("rtol") or 0))
        folds = box.search(probe, suspects, samples, noise)

    with progress_bar(progress, BAR_TOTAL) as show:
        box.show = lambda count: show(min(count / samples, 1.0))
        inside = average(box.inside, model.m, samples, sampler, rng)
    volume = float(np.prod(box.high - box.low))
    faces = []
    for k in box.crossed:
        function = functools.partial(box.faces, k, _NEGLIGIBLE * inside.scale)
        count = max(samples // (2 * len(box.crossed)), 2)
        faces.append(average(function, model.m - 1, count, sampler, rng))
    if folds:
        warn(
            "The manifold folds inside the domain, where the weight of J has a pole, so the "
            f"estimate cannot be trusted. End the domain at the fold, or use {_direct()}."
        )
    elif any(tally.dominated for tally in (inside, *faces)):
        warn(
            "One sample carries over a tenth of the integral, so the estimate and its error cannot "
            "be trusted. The integrand has a narrow peak or a pole; by parts, that happens where "
            f"the manifold folds. End the domain at the fold, or use {_direct()} or more samples."
        )
    boundary = volume * sum(face.mean for face in faces)
    stderr = volume * math.hypot(*(tally.stderr for tally in (inside, *faces)))
    variance = volume * volume * inside.variance
    return Estimate(volume * inside.mean + boundary, stderr, inside.count, variance, boundary)


def _direct() -> str:
    return setting("form", "direct")


def _integrand(model: ManifoldModel, J: Any, direction: Any, by_parts: bool) -> Integrand:
    if not callable(J) or isinstance(J, sp.Symbol):
        raise InputTypeError(f"J must be a function of the {model.n} ambient coordinates.")
    taken = {name_of(p) for p, _ in model.params}
    ambient = tuple(sp.Symbol(fresh_symbol(f"x{k}", taken).name, real=True) for k in range(model.n))
    items = [call_symbolic(J, ambient, "J")]
    is_field = callable(direction) and not isinstance(direction, sp.Symbol)
    if is_field:
        items += as_list(call_symbolic(direction, ambient, "direction"), "The direction")
        if len(items) != 1 + model.n:
            raise InputError(f"direction must return {model.n} components; got {len(items) - 1}.")
    function, *field = map(scope_of(model.params, ambient, items).expression, items)
    way = tuple(field) if is_field else coordinate_index(model, direction, "direction")
    return Integrand(ambient, function, way, by_parts)


def _suspects(model: ManifoldModel, integrand: Integrand) -> list[sp.Expr]:
    """The parts of the formulas that are not smooth everywhere."""
    chart, system = model.chart, model.system
    found = []
    if chart is not None:
        found += rough_parts([*chart.exprs, chart.density], chart.coords)
    if system is not None:
        found += rough_parts([*system.exprs, *(model.observe or ())], [*system.state, model.time])
    if system is not None and system.section is not None:
        found.append(system.section.surface)  # A return map jumps where an orbit grazes.
    if not isinstance(integrand.direction, int):
        found += rough_parts(integrand.direction, integrand.ambient)
    return sorted(found, key=lambda expr: not isinstance(expr, (*JUMPS, *KINKS)))


def _refuse(what: str, suspects: Sequence[sp.Expr]) -> NoReturn:
    names = " or ".join(dict.fromkeys(dag.brief(expr) for expr in suspects[:3]))
    raise InputError(
        f"Integration by parts would drop a boundary term: {what}, where {names} switches. "
        f"Use {_direct()}, or integrate each smooth piece alone."
    )


@dataclass
class _Box:
    """The domain, sampled from the unit cube. A flux passes the faces of the `crossed` axes."""

    model: ManifoldModel
    terms: Terms
    low: Array
    high: Array
    crossed: list[int]
    show: Callable[[int], None] = dataclasses.field(init=False)
    done: int = 0

    def search(self, probe: Terms, suspects: Sequence[sp.Expr], samples: int, noise: float) -> bool:
        """Refuse a jump or a kink inside the domain, and return whether there is a fold."""

        def along(column: int, points: Array) -> tuple[Array, Array]:
            terms = probe(points)[0].reshape(len(points), len(self.crossed), 2, -1)
            return terms[:, column, 0], terms[:, column, 1]

        folds = False
        for column, k in enumerate(self.crossed):
            with np.errstate(all="ignore"):
                line = functools.partial(along, column)
                found = find_break(line, self.low, self.high, k, samples, noise)
            if found is not None and found.kind != "fold":
                _refuse(f"the manifold has a {found.kind} near {self.name(found.point)}", suspects)
            folds |= found is not None
        return folds

    def inside(self, unit: Array) -> tuple[Array, Array]:
        widths = self.high - self.low
        points = self.low + unit * widths
        terms, status = self.terms(points)
        self.done += len(points)
        if status.any():
            first = np.argmax(status != 0)
            raise EvaluationError(
                f"{np.count_nonzero(status)} of the first {self.done} samples failed, the first at "
                f"{self.name(points[first])} with {Status(status[first]).name}. Keep the domain to "
                "where the manifold is regular and J is finite."
            )
        self.show(self.done)
        magnitudes = np.zeros(len(points))
        for column, k in enumerate(self.crossed, 2):
            magnitudes += np.abs(terms[:, 1] * terms[:, column]) / widths[k]
        return terms[:, 0], magnitudes

    def faces(self, k: int, negligible: float, unit: Array) -> tuple[Array, Array]:
        """J F_k on the upper face less that on the lower, per unit of volume.

        Both faces take the same points, so that a periodic coordinate cancels exactly.
        """
        points = self.low + np.insert(unit, k, 0.0, axis=1) * (self.high - self.low)
        with np.errstate(all="ignore"):
            upper, lower = (self.face(k, side, points, negligible) for side in (True, False))
        return upper - lower, np.abs(upper) + np.abs(lower)

    def face(self, k: int, upper: bool, points: Array, negligible: float) -> Array:
        width = self.high[k] - self.low[k]

        def at(points: Array, depth: float) -> tuple[Array, Array]:
            points[:, k] = self.high[k] - depth * width if upper else self.low[k] + depth * width
            terms, _ = self.terms(points)
            flux = terms[:, 2 + self.crossed.index(k)]
            return terms[:, 1] * flux / width, np.abs(flux)

        (_, nearby), (values, flux) = at(points, _DEPTHS[-1]), at(points, 0.0)
        # At a fold or a pole the flux is infinite, and the term is a limit from inside.
        (unsettled,) = np.nonzero(~(np.isfinite(values) & (flux <= 2 * nearby)))
        for depth in _DEPTHS:
            if len(unsettled):
                near, mid, far = (at(points[unsettled], depth * step)[0] for step in (1, 4, 16))
                ratio = (near - mid) / (mid - far)
                steady = np.maximum(abs(near - mid), abs(mid - far)) <= negligible
                geometric = (ratio > 0) & (ratio < _CONTRACTION)
                values[unsettled] = near + np.where(
                    geometric, (near - mid) * ratio / (1 - ratio), 0
                )
                unsettled = unsettled[~(steady | geometric)]
        if len(unsettled):
            raise EvaluationError(
                f"The boundary term has no finite value at {self.name(points[unsettled[0]])}: the "
                "manifold folds or is singular there, and J does not vanish fast enough. Subtract "
                f"J's value there, move the end of the domain inside, or use {_direct()}."
            )
        return values

    def name(self, point: Array) -> str:
        pairs = zip(self.model.coords, point, strict=True)
        return ", ".join(f"{name_of(coord)} = {value:.6g}" for coord, value in pairs)
