"""Lower a request to the routines of its kernel."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from .._declare.model import ChartModel, Exprs, SystemModel
from .._declare.scope import name_of
from .._errors import InputError
from .derivative import Derivative
from .graph import Graph, Node, ordered
from .integrand import Integrand, integrand_terms
from .jets import Shape, push
from .request import Request
from .rounding import angles, degree, rounding
from .routines import Loop, Routine, hoist_parameters, looped_push, results
from .translate import translate, translate_log

MAX_JET = 1_000_000
# Above this many operations, a push loops over its directions.
_UNROLL_LIMIT = 400
_LOW_DEGREE = 5


@dataclass(frozen=True)
class Program:
    """The routines of a kernel and the shapes of its jets.

    `carried` moves along the trajectory, `swept` has time appended, and `seen` has been observed.
    """

    request: Request
    inputs: int
    params: int
    carried: Shape
    swept: Shape
    seen: Shape
    routines: dict[str, Routine]
    loops: dict[str, tuple[Loop, Shape, int]]
    polynomial: bool  # Whether the system is one of low degree.


def lower(request: Request) -> Program:
    """The program that carries out `request`."""
    return _Lowering(request).program()


class _Lowering:
    def __init__(self, request: Request) -> None:
        self.request, self.model, self.graph = request, request.model, Graph()
        model, order = self.model, request.order
        n = len(model.system.state) if model.system else model.n
        self.carried = Shape(n, model.m - model.sweeps_time, order)
        self.swept, self.seen = Shape(n, model.m, order), Shape(model.n, model.m, order)
        if (size := max(self.swept.size, self.seen.size)) > MAX_JET:
            raise InputError(
                f"Each point would carry {size:,} derivatives and the limit is {MAX_JET:,}. "
                "Ask for outputs that need no second derivatives, or use fewer coordinates."
            )
        self.params = {p: self.graph.load("par", k) for k, (p, _) in enumerate(model.params)}
        self.labels = {node.value: (name_of(p), "") for p, node in self.params.items()}
        self.routines: list[Routine] = []
        self.translated: dict[int, list[Node]] = {}
        self.loops: dict[str, tuple[Loop, Shape, int]] = {}

    def program(self) -> Program:
        request, model, system = self.request, self.model, self.model.system
        inputs = self.carried.size if request.from_arrays else len(model.inputs)
        if model.chart is not None:
            self.chart(model.chart)
        if system is not None and (request.method or self.seen.order):
            self.push("system_jet", "The jet of the system.", system.exprs, system, self.carried)
        polynomial = False
        if system is not None:
            rates = self.of_state(system.exprs, system)
            polynomial = degree(self.graph, rates, ("jet", "time")) <= _LOW_DEGREE
            if request.method == "dop853":
                self.rounding(system, rates)
            if model.kind == "unstable" and request.order:
                self.angles(system, rates)
        if system is not None and model.sweeps_time and request.order == 2:
            self.acceleration(system)
        if system is not None and model.observe is not None:
            self.push("observe", "The jet of what is observed.", model.observe, system, self.swept)
        if request.integrand is not None:
            self.integrand(request.integrand)
        if system is not None and request.means is not None:
            values = self.bind(system.state, "jet") | self.bind(request.means.g, "g")
            nodes = translate(self.graph, request.means.exprs, values)
            self.add("observables", "What is averaged.", ("jet", "g"), nodes)
        params = len(self.params) + request.timed_points
        self.routines.insert(0, hoist_parameters(self.graph, self.routines, params))
        routines = {routine.name: routine for routine in self.routines}
        shapes = self.carried, self.swept, self.seen
        return Program(request, inputs, params, *shapes, routines, self.loops, polynomial)

    def bind(self, symbols: Exprs, array: str) -> dict[sp.Expr, Node]:
        """The parameters, and `symbols` as the start of `array`."""
        loads = {symbol: self.graph.load(array, k) for k, symbol in enumerate(symbols)}
        self.labels.update({node.value: (name_of(s), "") for s, node in loads.items()})
        return self.params | loads

    def add(self, name: str, purpose: str, inputs: Sequence[str], nodes: Sequence[Node]) -> Routine:
        stores = results(self.graph, nodes)
        routine = Routine(name, purpose, (*inputs, "par"), ("out",), stores, dict(self.labels))
        self.routines.append(routine)
        return routine

    def coordinate_seeds(self, chart: ChartModel) -> list[dict[Node, Node]]:
        return [{self.graph.load("in", k): self.graph.one} for k in range(len(chart.coords))]

    def chart(self, chart: ChartModel) -> None:
        graph, request = self.graph, self.request
        values, seeds = self.bind(chart.coords, "in"), self.coordinate_seeds(chart)
        if chart.time is not None:
            values[chart.time] = graph.load("par", len(self.params))
        jet = push(graph, translate(graph, chart.exprs, values), seeds, request.order)
        self.add("chart", "The jet of the chart.", ("in",), jet)
        if request.factors and chart.density != 1:
            log = translate_log(graph, chart.density, values)
            positive = graph.compare("lt", graph.const(float("-inf")), log)
            slopes = push(graph, [log], seeds, min(request.order - 1, 1))[1:]
            nodes = [log, *(graph.select(positive, slope, graph.nan) for slope in slopes)]
            self.add("density", "log p and its gradient.", ("in",), nodes)

    def state_values(self, system: SystemModel) -> dict[sp.Expr, Node]:
        clock = () if system.time is None else (system.time,)
        return self.bind(clock, "time") | self.bind(system.state, "jet")

    def of_state(self, exprs: Exprs, system: SystemModel) -> list[Node]:
        if id(exprs) not in self.translated:
            self.translated[id(exprs)] = translate(self.graph, exprs, self.state_values(system))
        return self.translated[id(exprs)]

    def push(
        self, name: str, purpose: str, exprs: Exprs, system: SystemModel, shape: Shape
    ) -> None:
        graph, names = self.graph, [name_of(x) for x in system.state]
        values = self.of_state(exprs, system)
        routine = self.add(name, purpose, ("jet", "time"), [])
        cost = len(ordered(values)) * shape.size // shape.n
        if len(shape.directions) > 1 and cost > _UNROLL_LIMIT:
            loop = looped_push(graph, routine, values, shape, names)
            self.routines[-1:] = loop.routines
            self.loops[name] = (loop, shape, len(values))
            return
        prefixes = [f"d{i + 1}" for i in shape.directions]
        prefixes += [prefixes[i] + prefixes[j] for i, j in shape.pairs]
        blocks = shape.loads(graph, "jet")
        labels = dict(routine.labels)
        for prefix, block in zip(prefixes, blocks[1:], strict=True):
            labels.update({e.value: (x, prefix) for e, x in zip(block, names, strict=True)})
        stores = results(graph, push(graph, values, shape.seeds(blocks), shape.order))
        self.routines[-1] = dataclasses.replace(routine, stores=stores, labels=labels)

    def rounding(self, system: SystemModel, rates: Sequence[Node]) -> None:
        graph = self.graph
        state = [graph.load("jet", k) for k in range(len(system.state))]
        sizes = {x: graph.call("fabs", x) for x in state}
        nodes = rounding(graph, rates, sizes | {graph.load("time", 0): graph.load("time", 1)})
        self.add("rounding", "How many roundings the field may be out by.", ("jet", "time"), nodes)

    def angles(self, system: SystemModel, rates: Sequence[Node]) -> None:
        graph, roots = self.graph, list(rates)
        if (means := self.request.means) is not None:
            values = self.bind(system.state, "jet") | dict.fromkeys(means.g, graph.one)
            roots += translate(graph, means.exprs, values)
        if nodes := angles(graph, roots, "jet"):
            self.add("angles", "What is taken modulo a period.", ("jet", "time"), nodes)

    def acceleration(self, system: SystemModel) -> None:
        graph, values = self.graph, self.state_values(system)
        field = self.of_state(system.exprs, system)
        seeds = {values[x]: f for x, f in zip(system.state, field, strict=True)}
        nodes = Derivative(graph, seeds | {graph.load("time", 0): graph.one})(field)
        self.add("acceleration", "A_tt = Df f + df/dt.", ("jet", "time"), nodes)

    def integrand(self, integrand: Integrand) -> None:
        graph, chart = self.graph, self.model.chart
        self.labels = {place: label for place, label in self.labels.items() if place[0] == "par"}
        self.bind(integrand.ambient, "jet")
        blocks = self.seen.loads(graph, "jet")
        seeds, density = self.seen.seeds(blocks), graph.one
        if chart is not None:
            (density,) = translate(graph, [chart.density], self.bind(chart.coords, "in"))
            density = graph.select(graph.compare("le", graph.zero, density), density, graph.nan)
            for seed, own in zip(seeds, self.coordinate_seeds(chart), strict=True):
                seed.update(own)
        terms = integrand_terms(graph, integrand, blocks, seeds, density, self.params)
        self.add("integrand", "The terms of the integral.", ("jet", "in"), terms)
