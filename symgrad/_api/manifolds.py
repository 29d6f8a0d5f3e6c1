"""Charts, and the manifolds that systems make of them."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence, Sized
from types import MappingProxyType

import numpy as np
import sympy as sp

from .._declare.declaring import chart_manifold, declare_chart
from .._declare.matrices import written_out
from .._declare.model import ChartModel, ManifoldModel
from .._derive import display, patches, reprs
from .._derive.forms import Forms
from .._errors import InputError
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion, choose_reported, offered_outputs
from .._kernel.signatures import (
    Defaults,
    Distribution,
    Domain,
    Formula,
    Formulae,
    Names,
    Parts,
    Values,
)
from .._parts.request import arrays_for, request_for
from .._parts.score import has_score, score_request
from .._run.arrays import Array, require_memory, whole_number
from .._spelling import either
from .declared import Declared
from .domain import numeric_domain

DEFAULT_OUTPUTS = ("x", "rho", "log_rho", "g")


class Manifold(Declared[ManifoldModel]):
    """A manifold with a density. Made by `Chart`, `orbit`, `sweep` and `evolve`.

    The symbolic attributes are derived on first use, and `compile` needs none of them.
    """

    def compile(
        self,
        method: str | None = None,
        outputs: Sequence[str] = DEFAULT_OUTPUTS,
        stabilize: bool = True,
    ) -> Kernel:
        """Generate, build and load the C.

        Args:
            method: For fields: "midpoint" or "rk4" with fixed steps; the adaptive "dop853" by
                default; or the adaptive "rodas5p" for stiff fields.
            outputs: Any of x, rho, log_rho, g, grad_log_rho, frame, curvature, jacobian and
                hessian, and for an evolved chart ftle.
                A section also has `time`, and gives it by default.
            stabilize: False for the plain tangent recursion, which loses digits as it goes.

        Example:
            >>> kernel = sg.Chart(["exp(u)"], ["u"]).compile(outputs=["rho", "g"])
            >>> kernel(0.0).g
            array([-1.])
        """
        model = self._model
        raw = "jacobian" in offered_outputs(model, stabilize)
        switch = either("stabilize=False", "--no-stabilize")
        hint = "" if raw else f" jacobian and hessian need {switch}."
        if "ftle" not in offered_outputs(model, stabilize):
            hint += " ftle needs an evolved chart that is reframed, with no observe or vary."
        outputs = choose_reported(model, outputs, DEFAULT_OUTPUTS, hint, stabilize)
        motion = choose_motion(model, method, bool(stabilize))
        # Fixed steps give the density of their own discrete map, and that takes the whole jet.
        if stabilize and motion.clock == "adaptive" and has_score(model, method, outputs):
            return Kernel(score_request(model, method, outputs))
        return Kernel(request_for(model, motion, arrays_for(model, outputs)))

    @property
    def m(self) -> int:
        """The dimension of the manifold."""
        return self._model.m

    @property
    def n(self) -> int:
        """The dimension of the space around it."""
        return self._model.n

    @property
    def coords(self) -> tuple[sp.Expr, ...]:
        """ξ: the chart's coordinates, then time for an orbit or a sweep."""
        return self._model.coords

    @property
    def domain(self) -> Mapping[sp.Expr, tuple[sp.Expr, sp.Expr]]:
        """(low, high) for the coordinates that have a range."""
        return MappingProxyType(dict(self._model.chart.domain if self._model.chart else ()))

    def grid(
        self,
        *counts: int | Sequence[int],
        domain: Domain | None = None,
        params: Values | None = None,
        centres: bool = False,
    ) -> Array:
        """Evenly spaced points of the chart's domain, with the coordinates on the last axis.

        Args:
            counts: The points along each coordinate, or one number for all; 50 by default.
            domain: Ranges that replace the chart's own.
            params: Values for parameters that the ranges depend on.
            centres: Take the centres of the cells, which keeps off a pole at the edge.
        """
        if self._model.chart is None:
            raise InputError("An orbit has no chart to make a grid of; pass initial states.")
        coords = self._model.chart.coords
        if len(counts) == 1 and isinstance(counts[0], Sized):
            counts = tuple(counts[0])
        if len(counts) not in (0, 1, len(coords)):
            what = either("grid()", "--grid")
            raise InputError(f"{what} takes one count or {len(coords)}; got {len(counts)}.")
        sizes = [whole_number(count, "A grid's count", 1) for count in counts or (50,)]
        sizes *= len(coords) // len(sizes)
        require_memory(8.0 * len(coords) * math.prod(map(float, sizes)), "The grid")
        axes = []
        for (low, high), size in zip(
            numeric_domain(self._model, coords, domain, params), sizes, strict=True
        ):
            edges = np.linspace(low, high, size + centres)
            axes.append((edges[1:] + edges[:-1]) / 2 if centres else edges)
        return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1)

    @functools.cached_property
    def _forms(self) -> Forms:
        return Forms(patches.patch_of(self._model))

    @property
    def jacobian(self) -> sp.ImmutableMatrix:
        """J = ∂x/∂ξ, n×m."""
        return self._forms.jacobian

    @property
    def hessian(self) -> sp.ImmutableDenseNDimArray:
        """∂²x/∂ξ², n×m×m."""
        return self._forms.hessian

    @property
    def metric(self) -> sp.ImmutableMatrix:
        """JᵀJ."""
        return self._forms.metric

    @property
    def qr(self) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        """Q and R with J = QR, and R's diagonal positive."""
        return display.Factors(self._forms.qr)

    @property
    def rho(self) -> sp.Expr:
        """ρ = p / √det(JᵀJ)."""
        return self._forms.rho

    @property
    def g(self) -> display.Expressions:
        """The derivative of log ρ along each unit coordinate direction."""
        return display.Expressions.of(self._forms.g, functools.partial(self.formulas, "g"))

    @property
    def g_trace(self) -> display.Expressions:
        """g again, as −tr(Qᵀ ∂ᵢJ R⁻¹)/‖∂ᵢx‖ plus the density's part."""
        return display.Expressions.of(
            self._forms.g_trace, functools.partial(self.formulas, "g_trace")
        )

    @property
    def grad_log_rho(self) -> display.Expressions:
        """The gradient of log ρ within the manifold, as n ambient components."""
        return display.Expressions(self._forms.grad_log_rho)

    @property
    def curvature(self) -> display.Expressions:
        """m times the mean curvature vector. On a curve it is κ times the unit normal."""
        return display.Expressions(self._forms.curvature)

    def tangent_equations(self, m: int | None = None) -> display.Formulas:
        """The system's equations for the tangent symbols that `rho` and `g` are written in."""
        model = self._model
        if model.system is None:
            raise InputError("A chart has no tangent equations; see its jacobian and hessian.")
        m = model.m - model.sweeps_time if m is None else whole_number(m, "m", 0)
        return display.equations(model.system, patches.tangent_equations(model.system, m, model))

    def formulas(self, *names: str) -> display.Formulas:
        """The closed forms `names` (rho and g by default), with large repeated parts named."""
        return display.formulas(self._model, self._forms, names or ("rho", "g"))

    def latex(self, *names: str) -> str:
        """`formulas(*names)` in LaTeX."""
        return self.formulas(*names).latex()

    def _repr_latex_(self) -> str:
        return display.declaration(self._model)._repr_latex_()

    def __repr__(self) -> str:
        return reprs.manifold_repr(self._model)


class Chart(Manifold):
    """A curve, surface or region: the n components of a point x, as formulas in m coordinates ξ.

    Args:
        exprs: The n components of x, as SymPy expressions, numbers or strings.
        coords: The m coordinates, as symbols or names.
        params: Each parameter's default; None if it must be given at the call.
        domain: (low, high) by coordinate, for grids, plots, integrals and signs in formulas.
        density: p(ξ), as a formula, a distribution, or a list of one distribution for each
            coordinate; 1 by default.
        where: Named parts of the expressions.

    Example:
        >>> sg.Chart(["r*cos(a)", "r*sin(a)"], ["r", "a"], domain={"r": (0, 1)}).rho
        1/r
    """

    def __init__(
        self,
        exprs: Formulae,
        coords: Names,
        params: Defaults | None = None,
        domain: Domain | None = None,
        density: Formula | Distribution | None = None,
        *,
        where: Parts | None = None,
    ) -> None:
        vars(self)["_model"] = chart_manifold(
            declare_chart(exprs, coords, params, domain, density, where)
        )

    @property
    def _chart(self) -> ChartModel:
        assert self._model.chart is not None
        return self._model.chart

    @property
    def exprs(self) -> tuple[sp.Expr, ...]:
        """The components of x."""
        return tuple(written_out(self._chart.exprs))

    @property
    def density(self) -> sp.Expr:
        """p(ξ)."""
        return self._chart.density
