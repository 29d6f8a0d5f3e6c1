"""A density that fills the space needs no tangents. With l = log ρ and the score s = ∇l,

    l' = -div f        s' = -Dfᵀ s - ∇ div f

So l is one more component of the state, and s takes the place of a single tangent.
"""

import dataclasses
import math
from dataclasses import dataclass, field

import sympy as sp

from .._declare.model import ChartModel, ManifoldModel, SystemModel
from .._declare.scope import name_of
from .._lower.calculus.adjoint import divergence, gradient, jacobian
from .._lower.calculus.jets import Shape
from .._lower.graph import solving
from .._lower.graph.nodes import Graph, Node
from .._lower.lowering import Lowering
from .._lower.stable.logarithm import translate_log
from .._lower.stable.translate import translate
from .._lower.switches.freezing import freeze
from .motions import motion_of
from .outputs import OUTPUTS, Output
from .part import Slot
from .request import Request
from .sinks import Arrays, Cancellation, Unmonitored
from .starts import Start
from .views import View

_LOG = "(s->moving[SEEN_N] + s->kept[LOG_START])"
_SOUND = "s->placed & (s->carry[STATUS] == OK)"
_HAS_SCORE = f"{_SOUND} & (s->kept[HAS_SCORE] > 0.0) & all_finite(SEEN_N, s->moving + N)"
_OUTPUTS = {
    "x": OUTPUTS["x"],
    "rho": Output("rho", 0, (), _SOUND, f"sg_exp{_LOG}", calls=("exp",)),
    "log_rho": Output("log_rho", 0, (), _SOUND, _LOG),
    "grad_log_rho": Output("grad_log_rho", 1, ("component",), _HAS_SCORE, "s->moving[N + k]"),
}


@dataclass(frozen=True, eq=False)
class FromDensity(Start):
    """The state, log ρ and the score of a `chart` that fills the space.

    It also gives the motion its rates: those of `system`, and the rest of `extended`.
    """

    chart: ChartModel = field(repr=False)
    system: SystemModel = field(repr=False)
    extended: SystemModel = field(repr=False)
    template = "start/density.c.j2"

    def inputs(self, carried: Shape) -> int:
        return self.n - 1

    def slots(self, lowering: Lowering) -> list[Slot]:
        return [
            Slot("LOG_START", 1, "what to add to the last component of x, to get log rho"),
            Slot("HAS_SCORE", 1, "1 if the score was finite at the start"),
        ]

    def prepare(self, lowering: Lowering) -> None:
        graph, rates = lowering.graph, lowering.of_state(self.system.exprs, self.system)
        state = [graph.load("jet", k) for k in range(len(rates))]
        nodes = [*rates, -divergence(graph, rates, state)]
        lowering.define(self.extended.exprs, nodes)
        if lowering.jets.carried.order:
            score = [graph.load("jet", self.n + k) for k in range(len(rates))]
            for s, x in zip(score, self.system.state, strict=True):
                lowering.labels[s.value] = name_of(x), "score"
            weights = [*(-s for s in score), graph.one]
            nodes = [*nodes, *gradient(graph, nodes, weights, state), graph.zero]
        lowering.curve_rates = nodes
        lowering.add("system_jet", "The rates of x, log rho and the score.", ("jet", "time"), nodes)

    def lower(self, lowering: Lowering) -> None:
        graph, values = lowering.graph, lowering.bind(self.chart.coords, "in")
        coords = [values[coord] for coord in self.chart.coords]
        x = translate(graph, self.chart.exprs, values)
        log = translate_log(graph, self.chart.density, values)
        nodes = _pushed(graph, x, log, coords, bool(lowering.jets.carried.order))
        purpose = "x, log rho, 1 if the chart is regular, and any score."
        lowering.add("first_density", purpose, ("in",), [*x, *nodes])


def _pushed(graph: Graph, x: list[Node], log: Node, coords: list[Node], scored: bool) -> list[Node]:
    """log ρ at x, given that of `coords`; 1 if x(coords) is regular, or NaN; and the score."""
    regular, entries = graph.one, jacobian(graph, x, coords)
    if x != coords:
        entries = {(k, k): graph.zero for k in range(len(x))} | entries
        places, matrix = tuple((j, i) for i, j in entries), list(entries.values())
        sizes = solving.system(graph, places, matrix, [graph.one] * len(x))
        log, regular = log - solving.log_volume(sizes), solving.one_if_regular(sizes)
    if not scored:
        return [log, regular]
    score = gradient(graph, [log], [graph.one], coords)
    if x != coords:
        transposed = solving.system(graph, places, matrix, score)
        score = [solving.component(transposed, k) for k in range(len(x))]
    inside = graph.compare("lt", graph.const(-math.inf), log)
    return [log, regular, *(graph.select(inside, slope, graph.nan) for slope in score)]


@dataclass(frozen=True, eq=False)
class StateAlone(View):
    """The state, without log ρ."""

    template = "view/state.c.j2"
    turns_tangents = False

    def shape(self, carried: Shape) -> Shape:
        return Shape(carried.n - 1, 0, 0)


@dataclass(frozen=True, eq=False)
class Scores(Arrays):
    """Arrays that are read from the trajectory itself, with no geometry."""

    @property
    def chosen(self) -> tuple[Output, ...]:
        return tuple(_OUTPUTS[name] for name in self.names)


def has_score(model: ManifoldModel, method: str | None, outputs: tuple[str, ...]) -> bool:
    """Whether n + 1 numbers give these outputs: a smooth field, and a chart with m = n."""
    system = model.system
    if system is None or system.is_discrete or model.kind != "evolve" or model.observe is not None:
        return False
    if method == "rodas5p" and "grad_log_rho" in outputs:  # Its one matrix is not the score's.
        return False
    wanted = {"x"} != set(outputs) <= _OUTPUTS.keys()
    return wanted and model.m == model.n and freeze(system) is None


def score_request(model: ManifoldModel, method: str | None, outputs: tuple[str, ...]) -> Request:
    """The kernel for a model that `has_score`."""
    chart, system = model.chart, model.system
    assert chart is not None
    assert system is not None
    extended = dataclasses.replace(
        system, exprs=(*system.exprs, sp.S.Zero), state=(*system.state, sp.Dummy("l")), varied=0
    )
    motion = dataclasses.replace(motion_of(extended, method), tangents=False)
    monitor = Cancellation() if motion.clock == "adaptive" else Unmonitored()
    start = FromDensity(model.n + 1, 1, chart, system, extended)
    return Request(model, start, motion, StateAlone(), Scores(monitor, outputs))
