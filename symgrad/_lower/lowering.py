"""The graph of one kernel, and the routines that its parts add to it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from .. import _tuning
from .._declare.arrays import ArrayValue
from .._declare.definitions import in_order
from .._declare.model import Exprs, SystemModel
from .._declare.scope import Params, name_of
from .._errors import InputError
from .calculus.derivative import Derivative
from .calculus.jets import Jets, Shape, push
from .calculus.roots import continued
from .calculus.sensitivities import tail
from .graph.nodes import Graph, Node, ordered
from .graph.sparsity import Pattern
from .routines import Routine, hoist_parameters, looped_push, results
from .stable.translate import translate

MAX_JET = 1_000_000
FOLLOWS = -math.inf  # The value of a parameter that is left to its formula.


@dataclass(frozen=True)
class LoopedPush:
    """A push of `shape` to `width` values that loops over its directions; see `Loop`."""

    shape: Shape
    width: int
    kept: int
    kept_each: int


class Lowering:
    """Each part adds its routines here, and `finish` moves their constant work to `prepare`.

    If it `continues_roots`, a field's fractional powers go on past zero; see `calculus/roots.py`.
    """

    def __init__(self, params: Params, jets: Jets, continues_roots: bool = False) -> None:
        if (size := max(jets.carried.size, jets.seen.size)) > MAX_JET:
            raise InputError(
                f"Each point would carry {size:,} derivatives and the limit is {MAX_JET:,}. "
                "Ask for outputs that need no second derivatives, or use fewer coordinates."
            )
        self.graph, self.jets = (
            Graph(max(jets.carried.n, jets.seen.n) >= _tuning.FEWEST_ROLLED),
            jets,
        )
        self.params = {p: self.graph.load("par", k) for k, (p, _) in enumerate(params)}
        self.graph.shapes = {
            self.params[p]: v.shape for p, v in params if isinstance(v, ArrayValue)
        }
        self.graph.data = {p: node for p, node in self.params.items() if node in self.graph.shapes}
        self.labels = {node.value: (name_of(p), "") for p, node in self.params.items()}
        formulas = {p: value for p, value in params if isinstance(value, sp.Expr)}
        for p in in_order(formulas):
            (node,) = translate(self.graph, [formulas[p]], self.params)
            unset = self.graph.compare("eq", self.params[p], self.graph.const(FOLLOWS))
            self.params[p] = self.graph.select(unset, node, self.params[p])
        self.routines: dict[str, Routine] = {}
        self.loops: dict[str, LoopedPush] = {}
        self.factors: Pattern | None = None  # Those of the Jacobian, if a stepper needs them.
        self.curve_rates: list[Node] | None = None  # Those of a jet that is no derivative.
        self.reserved = 0  # The slots of `par`, after the parameters, that the motion sets.
        self.partial_rates: list[Node] = []  # The rates that have such roots, as written.
        self._continues_roots = continues_roots
        self._followed: tuple[Exprs, Exprs] = (), ()
        self._frozen: dict[int, Exprs] = {}
        self._translated: dict[int, tuple[list[Node], Exprs]] = {}

    def bind(self, symbols: Exprs, array: str) -> dict[sp.Expr, Node]:
        """The parameters, and `symbols` as the start of `array`."""
        loads = {symbol: self.graph.load(array, k) for k, symbol in enumerate(symbols)}
        self.labels.update({node.value: (name_of(s), "") for s, node in loads.items()})
        return self.params | loads

    def freeze(self, system: SystemModel, exprs: Exprs, levels: Sequence[sp.Symbol]) -> None:
        """Let `exprs` stand for the system's own from now on, with a slot for each of `levels`."""
        self._frozen[id(system.exprs)] = exprs
        self.reserved = len(levels)
        for k, level in enumerate(levels):
            self.params[level] = node = self.graph.load("par", len(self.params))
            self.labels[node.value] = (f"level{k}", "")

    def follow(self, parameters: Exprs, observables: Exprs) -> None:
        """Say what the tail of the carried jet is for."""
        self._followed = parameters, observables

    def add(self, name: str, purpose: str, inputs: Sequence[str], nodes: Sequence[Node]) -> Routine:
        """A routine that puts `nodes` in its array `out`."""
        stores = results(self.graph, nodes)
        routine = Routine(name, purpose, (*inputs, "par"), ("out",), stores, dict(self.labels))
        self.routines[name] = routine
        return routine

    def of_state(self, exprs: Exprs, system: SystemModel) -> list[Node]:
        """`exprs`, with the state read from `jet` and the time from `time`."""
        is_field, exprs = exprs is system.exprs, self._frozen.get(id(exprs), exprs)
        values = self.bind(system.clock, "time") | self.bind(system.state, "jet")
        if id(exprs) not in self._translated:
            nodes = translate(self.graph, exprs, values)
            if is_field and self._continues_roots:
                written, nodes = nodes, continued(self.graph, nodes)
                self.partial_rates = [w for w, n in zip(written, nodes, strict=True) if w is not n]
            self._translated[id(exprs)] = nodes, exprs
        return self._translated[id(exprs)][0]

    def define(self, exprs: Exprs, nodes: list[Node]) -> None:
        """Let `nodes` stand for `exprs` in `of_state`."""
        self._translated[id(exprs)] = nodes, exprs

    def push(
        self,
        name: str,
        purpose: str,
        values: Sequence[Node],
        names: Sequence[str],
        shape: Shape,
        observables: Sequence[Node] = (),
    ) -> None:
        """A routine from a jet of `shape`, whose components are `names`, to that of `values`."""
        graph = self.graph
        routine = self.add(name, purpose, ("jet", "time"), [])
        cost = len(ordered(values)) * shape.size // shape.n
        if len(shape.directions) > 1 and cost > _tuning.UNROLLED_PUSH and not shape.sensitivities:
            loop = looped_push(graph, self.routines.pop(name), values, shape, names)
            self.routines.update({part.name: part for part in loop.routines})
            self.loops[name] = LoopedPush(shape, len(values), loop.kept, loop.kept_each)
            return
        prefixes = [f"d{i + 1}" for i in shape.directions]
        prefixes += [prefixes[i] + prefixes[j] for i, j in shape.pairs]
        blocks = shape.loads(graph, "jet")
        labels = dict(routine.labels)
        for prefix, block in zip(prefixes, blocks[1:], strict=False):
            labels.update({e.value: (x, prefix) for e, x in zip(block, names, strict=True)})
        nodes = push(graph, values, shape.seeds(blocks), shape.order)
        if shape.sensitivities:
            parameters = [self.params[p] for p in self._followed[0]]
            nodes += tail(graph, shape, nodes, parameters, observables)
        stores = results(graph, nodes)
        self.routines[name] = dataclasses.replace(routine, stores=stores, labels=labels)

    def system_jet(self, system: SystemModel) -> None:
        """The routine that pushes the carried jet through `system`. Any part may ask for it."""
        if "system_jet" not in self.routines.keys() | self.loops.keys():
            values, names = self.of_state(system.exprs, system), list(map(name_of, system.state))
            observables = self.of_state(self._followed[1], system)
            purpose = "The jet of the system."
            self.push("system_jet", purpose, values, names, self.jets.carried, observables)

    def rates_along_curve(self, system: SystemModel) -> list[Node]:
        """The rates of a jet with a single direction, up to the order that is carried."""
        if self.curve_rates is None:
            carried = self.jets.carried
            shape = Shape(carried.n, min(carried.m, 1), carried.order)
            seeds = shape.seeds(shape.loads(self.graph, "jet"))
            return push(self.graph, self.of_state(system.exprs, system), seeds, shape.order)
        return self.curve_rates

    def acceleration(self, system: SystemModel) -> None:
        """The routine for the second derivative in time."""
        graph, field = self.graph, self.of_state(system.exprs, system)
        seeds = {graph.load("jet", k): f for k, f in enumerate(field)}
        nodes = Derivative(graph, seeds | {graph.load("time", 0): graph.one})(field)
        self.add("acceleration", "A_tt = Df f + df/dt.", ("jet", "time"), nodes)

    def finish(self, params: int) -> list[Routine]:
        """All the routines, given how many slots of `par` are taken."""
        routines = list(self.routines.values())
        return [hoist_parameters(self.graph, routines, params), *routines]
