"""Maps and vector fields."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import sympy as sp

from .._declare import declaring
from .._declare.matrices import written_out
from .._declare.model import ChartModel, Kind, ManifoldModel, SystemModel
from .._declare.uncertain import declare_transport
from .._declare.varying import varied_manifold
from .._derive import display, patches, reprs
from .._derive.forms import Forms
from .._errors import InputError, InputTypeError
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_outputs
from .._kernel.signatures import (
    Defaults,
    Distribution,
    Formula,
    Formulae,
    Name,
    Names,
    Parts,
    Rules,
)
from .._parts.motions import Still
from .._parts.request import arrays_for, request_for
from .._run.arrays import whole_number
from .declared import Declared
from .iterates import Iterates
from .manifolds import Chart, Manifold
from .transport import Transport
from .unstable import Unstable

_OUTPUTS = ("value", "jacobian", "hessian")


class Dynamics(Declared[SystemModel]):
    """What maps, vector fields and sections share."""

    @property
    def state(self) -> tuple[sp.Expr, ...]:
        """The state variables."""
        return self._model.state

    @property
    def n(self) -> int:
        """The dimension of the state."""
        return len(self._model.state)

    def evolve(
        self, chart: Chart, observe: Formulae | None = None, *, vary: Rules | None = None
    ) -> Manifold:
        """The image of `chart` after some steps or time.

        Args:
            chart: The initial states.
            observe: Formulas in the state to report in its place.
            vary: Parameters that differ over the chart, each as a formula in its coordinates.

        Example:
            >>> line = sg.VectorField({"x": "-x"}).evolve(sg.Chart(["c"], ["c"]))
            >>> print(line.compile()(1.0, t=2).log_rho.round(6))
            2.0
        """
        return self._moved("evolve", chart, observe, vary)

    def unstable(self, m: int = 1) -> Unstable:
        """The manifold of the m leading directions, with the gradient of its SRB density.

        Example:
            >>> spectrum = sg.systems.henon().unstable(2).compile(outputs=["lyapunov"])
            >>> spectrum([0.1, 0.1], steps=10**5).lyapunov.round(1)
            array([ 0.4, -1.6])
        """
        return Unstable._of(declaring.unstable_manifold(self._model, m))

    def __repr__(self) -> str:
        return reprs.system_repr(self._model)

    def _moved(
        self, kind: Kind, chart: Chart, observe: Formulae | None, vary: Rules | None
    ) -> Manifold:
        if not isinstance(chart, Chart):
            raise InputTypeError(f"{kind}() takes a Chart; got {type(chart).__name__}.")
        return Manifold._of(varied_manifold(kind, self._model, chart._chart, observe, vary))


class Discrete(Dynamics):
    """What maps and sections share."""

    def orbit(self, observe: Formulae | None = None) -> Iterates:
        """The iterates of initial states, seen through `observe` if given."""
        return Iterates._of(declaring.moved_manifold("orbit", self._model, None, observe))


class Section(Discrete):
    """A field's return map to a surface. Made by `field.section`. Its `steps` count crossings."""

    @property
    def surface(self) -> sp.Expr:
        """What is zero on the section."""
        assert self._model.section is not None
        return self._model.section.surface

    @property
    def direction(self) -> int:
        """1 where that rises, -1 where it falls, and 0 for both."""
        assert self._model.section is not None
        return self._model.section.direction

    def transport(self, start: object) -> NoReturn:
        """Refused: an uncertain start is carried to a time, and not to a section."""
        raise InputError(
            "A section has no transport. Write the start as a Chart with density=, and use "
            "section.evolve(chart, vary=...) for the density of its crossings."
        )


class System(Dynamics):
    """What maps and vector fields share: they have formulas of their own."""

    @property
    def exprs(self) -> tuple[sp.Expr, ...]:
        """φ(x) or f(x, t)."""
        return tuple(written_out(self._model.exprs))

    def compile(self, outputs: Sequence[str] = _OUTPUTS) -> Kernel:
        """A kernel for the system's own `value`, `jacobian` and `hessian` at states."""
        chosen = choose_outputs(outputs, _OUTPUTS)
        model = self._as_chart()
        return Kernel(request_for(model, Still(self._model.is_flow), arrays_for(model, chosen)))

    def transport(self, start: Distribution | Formula | Mapping[Any, Any]) -> Transport:
        """An uncertain start, carried by the system.

        Args:
            start: A distribution or a density formula for the whole state; or a dict from state
                variables, parameters or tuples of them to distributions, numbers, or formulas in
                the uncertain names. Every state variable needs an entry.

        Example:
            >>> decay = sg.VectorField({"x": "-k*x"}, params={"k": 1})
            >>> decay.transport({"x": stats.norm(10, 1), "k": stats.uniform(1, 2)}).coords
            (x, k)
        """
        return Transport(declare_transport(self._model, start))

    @functools.cached_property
    def _forms(self) -> Forms:
        return Forms(patches.patch_of(self._as_chart()))

    @property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The first derivatives by the state, n×n."""
        return self._forms.jacobian

    @property
    def hessian(self) -> sp.ImmutableDenseNDimArray:
        """The second derivatives by the state, n×n×n."""
        return self._forms.hessian

    def tangent_equations(self, m: int = 1) -> display.Formulas:
        """The rate or next value of each component of x, of m tangents eᵢ, and of each aᵢⱼ."""
        rules = patches.tangent_equations(self._model, whole_number(m, "m", 0))
        return display.equations(self._model, rules)

    def latex(self) -> str:
        """The system's equations in LaTeX."""
        return self.tangent_equations(0).latex()

    def _repr_latex_(self) -> str:
        return self.tangent_equations(0)._repr_latex_()

    def _as_chart(self) -> ManifoldModel:
        own = self._model
        chart = ChartModel(own.exprs, own.state, own.params, (), sp.S.One, own.time, own.where)
        return declaring.chart_manifold(chart)


class Map(System, Discrete):
    """A system in discrete time, which takes each state x to the next, φ(x).

    Args:
        exprs: The n components of φ, as SymPy expressions, numbers or strings; or a dict from
            each state variable to its image.
        state: The n state variables, as symbols or names.
        params: Each parameter's default; None if it must be given at the call.
        where: Named parts of the expressions.

    Example:
        >>> logistic = sg.Map({"x": "r*x*(1 - x)"}, params={"r": 4})
        >>> logistic.orbit().compile()(0.25, steps=1).x
        array([0.75])
    """

    def __init__(
        self,
        exprs: Formulae | Rules,
        state: Names | None = None,
        params: Defaults | None = None,
        *,
        where: Parts | None = None,
    ) -> None:
        vars(self)["_model"] = declaring.declare_system(exprs, state, params, False, None, where)


class VectorField(System):
    """A system of ordinary differential equations, dx/dt = f(x, t).

    Args:
        exprs: The n components of f, as SymPy expressions, numbers or strings; a dict from each
            state variable to its rate; or equations of any order in functions of time.
        state: The n state variables, as symbols, names, or functions of time such as q(t).
        params: Each parameter's default; None if it must be given at the call.
        time: The symbol of time, if f depends on it.
        where: Named parts of the expressions, and tables.
        jumps: For each condition or `Mod(a, p)`, new values for some of the state. They apply as
            the condition becomes true or the Mod wraps, and all read the state from just before.

    Example:
        >>> spring = sg.VectorField({"x": "v", "v": "-k*x"}, params={"k": 4})
        >>> spring.orbit().compile()([1, 0], t=np.pi / 4).x.round(6) + 0
        array([ 0., -2.])
    """

    def __init__(
        self,
        exprs: Formulae | Rules | Iterable[sp.Eq],
        state: Names | None = None,
        params: Defaults | None = None,
        time: Name | None = None,
        *,
        where: Parts | None = None,
        jumps: Mapping[Any, Rules] | None = None,
    ) -> None:
        vars(self)["_model"] = declaring.declare_system(
            exprs, state, params, True, time, where, jumps
        )

    @property
    def time(self) -> sp.Expr | None:
        """The symbol of time, if there is one."""
        return self._model.time

    def orbit(self, observe: Formulae | None = None) -> Manifold:
        """The curve that one state traces, with time as its coordinate."""
        return Manifold._of(declaring.moved_manifold("orbit", self._model, None, observe))

    def sweep(
        self, chart: Chart, observe: Formulae | None = None, *, vary: Rules | None = None
    ) -> Manifold:
        """The manifold that `chart` traces, with time as one more coordinate; see `evolve`.

        Example:
            >>> sheet = sg.VectorField({"x": 2, "y": 0}).sweep(sg.Chart([0, "c"], ["c"]))
            >>> print(sheet.compile()(0.3, t=1).rho.round(6))
            0.5
        """
        return self._moved("sweep", chart, observe, vary)

    def section(self, surface: Formula, direction: int = 1) -> Section:
        """The return map to `surface` = 0. A start on the surface is no crossing.

        Args:
            surface: An expression in the state, the time and the parameters.
            direction: 1 where it rises, -1 where it falls, 0 for both.

        Example:
            >>> turn = sg.VectorField({"x": "-y", "y": "x"}).section("y")
            >>> print(turn.orbit().compile()([1, 0], steps=1).time.round(4))
            6.2832
        """
        return Section._of(declaring.declare_section(self._model, surface, direction))
