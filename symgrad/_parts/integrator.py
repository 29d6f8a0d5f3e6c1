"""The pieces of the integrator, apart from its events. Each is one file of C."""

from dataclasses import dataclass, field

from .._declare import dag
from .._declare.model import SystemModel
from .._declare.scope import name_of
from .._declare.tabulated import Position, Tabulated
from .._errors import InputError, warn
from .._lower.calculus.adjoint import dependence, jacobian, partial
from .._lower.calculus.derivative import Derivative
from .._lower.calculus.jets import Shape
from .._lower.calculus.roots import within_errors
from .._lower.calculus.rounding import rounding
from .._lower.graph.sparsity import factor_pattern
from .._lower.lowering import Lowering
from .methods import Method
from .part import Part, Slot

# The entries of the largest factors that have been tried: those of a dense matrix with 400 rows.
_MOST_FACTORED = 160_000


@dataclass(frozen=True, eq=False)
class State(Part):
    """The trajectories, the step and its dense output, which all the other pieces work on."""

    template = "integrator/state.c.j2"


@dataclass(frozen=True, eq=False)
class Slides(Part):
    """Moving a jet's neighbours along the field, which serves both the events and the phase."""

    system: SystemModel = field(repr=False)
    template = "integrator/slide.c.j2"

    def lower(self, lowering: Lowering) -> None:
        lowering.acceleration(self.system)


@dataclass(frozen=True, eq=False)
class FixedPhase(Part):
    """The jet stays at one time."""

    template = "integrator/phase_none.c.j2"


@dataclass(frozen=True, eq=False)
class ShiftedPhase(Part):
    """The tangents are slid until they are normal to the flow. A section has not `kept` how far."""

    system: SystemModel = field(repr=False)
    kept: bool
    template = "integrator/phase.c.j2"

    def lower(self, lowering: Lowering) -> None:
        graph, field = lowering.graph, lowering.of_state(self.system.exprs, self.system)
        state = [graph.load("jet", k) for k in range(len(field))]
        sizes = {x: graph.call("fabs", x) for x in state}
        nodes = field + rounding(graph, field, sizes)
        if self.kept and lowering.jets.carried.order == 2:
            second = Derivative(graph, dict(zip(state, field, strict=True)))(field)
            nodes += second + rounding(graph, second, sizes)
        purpose = (
            "f and the roundings that it may be out by; then the same for f', if it is needed."
        )
        lowering.add("rates_and_rounding", purpose, ("jet",), nodes).seldom = True

    def slots(self, lowering: Lowering) -> list[Slot]:
        carried = lowering.jets.carried
        slots = [
            Slot("SHIFTS", carried.size // carried.n - 1, "the phase shift of each derivative"),
            Slot("SPEED", 1, "the size of f, a few steps ago at most"),
            Slot("LEAST_SPEED", 1, "its least since the phase was first shifted"),
        ]
        return slots if self.kept else []


@dataclass(frozen=True, eq=False)
class ErrorWeights(Part):
    """The tolerance of each entry of the jet."""

    system: SystemModel = field(repr=False)
    moving: int  # How many components there are, without the parameters that vary.
    template = "integrator/error_weights.c.j2"

    def lower(self, lowering: Lowering) -> None:
        graph = lowering.graph
        purpose = "The roundings of the rates of x, e and A, given theirs and that of the time."
        with graph.uncounted():
            rates = lowering.rates_along_curve(self.system)
            errors = {graph.load("jet", k): graph.load("errors", k) for k in range(len(rates))}
            nodes = rounding(graph, rates, errors | {graph.load("time", 0): graph.load("time", 1)})
            lowering.add("rounding", purpose, ("jet", "errors", "time"), nodes).seldom = True
            if self.moving < (n := lowering.jets.carried.n) < len(rates):
                diagonal = [partial(graph, rates[k], graph.load("jet", k)) for k in range(n)]
                purpose = "The diagonal of Df."
                lowering.add("damping", purpose, ("jet", "time"), diagonal).seldom = True


@dataclass(frozen=True, eq=False)
class Stepper(Part):
    """Its C defines `sg_stepper`, `take_step`, `fit_dense` and `PACE_WINDOW`.

    `take_step` calls `sample_switches` at each stage that the method has `sampled`. That of an
    adaptive method sets the step's `first_rate` and `last_rate`, and the method also defines
    `estimate_error`, `step_ratio`, `damp_defect` and `is_stiff`.
    """

    method: Method
    system: SystemModel = field(repr=False)

    def inner(self) -> tuple[Part, ...]:
        moving = len(self.system.state) - self.system.varied
        return (ErrorWeights(self.system, moving),) if self.method.adaptive else ()


@dataclass(frozen=True, eq=False)
class Explicit(Stepper):
    """Any explicit Runge-Kutta method with fixed steps."""

    template = "steppers/explicit.c.j2"


@dataclass(frozen=True, eq=False)
class Dop853(Stepper):
    """Dormand and Prince's adaptive method of order 8."""

    template = "steppers/dop853.c.j2"


@dataclass(frozen=True, eq=False)
class Factorisation(Part):
    """The sparse LU factors of a multiple of the identity less the Jacobian of `system`."""

    system: SystemModel = field(repr=False)
    template = "steppers/lu.c.j2"

    def lower(self, lowering: Lowering) -> None:
        graph, rates = lowering.graph, lowering.of_state(self.system.exprs, self.system)
        state = [graph.load("jet", k) for k in range(len(rates))]
        too_large = InputError(
            f"rodas5p factors a sparse matrix, and for these {len(state):,} state variables its "
            f"factors would have more than {_MOST_FACTORED:,} entries. Use a coarser model."
        )
        if sum(row.bit_count() for row in dependence(rates, state)) > _MOST_FACTORED:
            raise too_large
        entries = jacobian(graph, rates, state)
        lowering.factors = factor_pattern(len(state), entries, _MOST_FACTORED)
        if lowering.factors is None:
            raise too_large
        nodes = [entries.get(entry, graph.zero) for entry in lowering.factors.entries()]
        lowering.add("field_jacobian", "Df, laid out as its factors are.", ("jet", "time"), nodes)


@dataclass(frozen=True, eq=False)
class Rodas(Stepper):
    """Steinebach's Rosenbrock method of order 5, for stiff fields."""

    template = "steppers/rodas5p.c.j2"

    def inner(self) -> tuple[Part, ...]:
        return *super().inner(), Factorisation(self.system)

    def lower(self, lowering: Lowering) -> None:
        graph, jet = lowering.graph, lowering.jets.carried
        if jet.size > jet.tail:
            raise InputError("response() does not take rodas5p. Use dop853, or fixed steps.")
        rates = lowering.of_state(self.system.exprs, self.system)
        state = [graph.load("jet", k) for k in range(jet.n)]
        if self.system.is_forced:
            drift = Derivative(graph, {graph.load("time", 0): graph.one})(rates)
            lowering.add("field_drift", "df/dt.", ("jet", "time"), drift)
        seeds = {x: graph.load("jet", jet.n + k) for k, x in enumerate(state)}
        change = Derivative(graph, seeds | {graph.load("time", 0): graph.load("time", 1)})(rates)
        names = list(map(name_of, self.system.state))
        names += [f"k_{name}" for name in names]
        for order in range(1, jet.order + 1 if jet.directions else 1):
            purpose = f"The jet of Df k + time[1] df/dt up to order {order}, from that of (x, k)."
            shape = Shape(2 * jet.n, jet.m, order)
            lowering.push(f"linearised_{order}", purpose, change, names, shape)


@dataclass(frozen=True, eq=False)
class Reports(Part):
    """Which report each lane is heading for."""

    template = "integrator/reports.c.j2"


@dataclass(frozen=True, eq=False)
class FixedControl(Part):
    """Steps of a given size. `root` is the least fractional power that vanishes at a switch."""

    root: float
    template = "integrator/control_fixed.c.j2"

    def lower(self, lowering: Lowering) -> None:
        if self.root < lowering.jets.seen.order:
            warn(
                f"The field has a power {self.root:.3g} of something that vanishes at a switch, so "
                "its derivatives have no bound there. Fixed steps give wrong derivatives across "
                "it; use dop853, which gives a status where it cannot follow them."
            )


@dataclass(frozen=True, eq=False)
class Domain(Part):
    """Whether a trajectory has left the domain of its field."""

    template = "integrator/domain.c.j2"

    def lower(self, lowering: Lowering) -> None:
        graph, n = lowering.graph, lowering.jets.carried.n
        errors = {graph.load("jet", k): graph.load("errors", k) for k in range(n)}
        if nodes := within_errors(graph, lowering.partial_rates, errors):
            purpose = "The rates with roots, which are NaN if `errors` cannot explain their bases."
            lowering.add("partial_rates", purpose, ("jet", "errors", "time"), nodes)


@dataclass(frozen=True, eq=False)
class AdaptiveControl(Part):
    """Steps that follow the error. A `polynomial` field of low degree can hide no pulse."""

    polynomial: bool
    system: SystemModel = field(repr=False)
    template = "integrator/control_adaptive.c.j2"

    def inner(self) -> tuple[Part, ...]:
        return (Domain(),)

    def lower(self, lowering: Lowering) -> None:
        graph, state = lowering.graph, set(self.system.state)
        places = (
            Position.along(table.data, axis)(arg)
            for table in dag.walk(self.system.formulas)
            if isinstance(table, Tabulated)
            for axis, arg in enumerate(table.args)
            if not state.isdisjoint(dag.variables([arg]))
        )
        if positions := lowering.of_state(tuple(dict.fromkeys(places)), self.system):
            seeds = {graph.load("jet", k): graph.load("rate", k) for k in range(len(state))}
            speeds = Derivative(graph, seeds | {graph.load("time", 0): graph.one})(positions)
            purpose = "How fast the state moves through the pieces of each table."
            lowering.add("table_speeds", purpose, ("jet", "rate", "time"), speeds).seldom = True


@dataclass(frozen=True, eq=False)
class ByTime(Part):
    """Reports at given times."""

    template = "integrator/schedule_by_time.c.j2"


@dataclass(frozen=True, eq=False)
class ByCrossing(Part):
    """Reports after given numbers of crossings of the section."""

    template = "integrator/schedule_by_crossing.c.j2"
