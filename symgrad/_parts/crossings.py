"""What a motion does about switches and sections."""

from dataclasses import dataclass, field

from .._declare.model import SystemModel
from .._declare.scope import name_of
from .._lower.calculus.derivative import Derivative
from .._lower.calculus.intervals import ranges
from .._lower.calculus.jets import Shape
from .._lower.calculus.rounding import rounding
from .._lower.lowering import Lowering
from .._lower.stable.translate import translate
from .._lower.switches.freezing import Frozen
from .methods import Method
from .part import Constant, Part


@dataclass(frozen=True, eq=False)
class Smooth(Part):
    """A field with nothing to cross."""

    template = "events/none.c.j2"


@dataclass(frozen=True, eq=False)
class Crossings(Part):
    """Stop at each switch, and carry the jet across. `direction` is that of a section.

    The switches are sampled at these `fractions` of a step, from 0 to 1.
    """

    system: SystemModel = field(repr=False)
    frozen: Frozen
    direction: int
    fractions: tuple[float, ...]
    template = "events/events.c.j2"

    @property
    def state_switches(self) -> int:
        """How many of the switches depend on the state. They come first."""
        return sum(not switch.in_time for switch in self.frozen.switches)

    @property
    def section(self) -> int:
        """Which switch is the section; -1 for none."""
        return next((k for k, switch in enumerate(self.frozen.switches) if switch.section), -1)

    @property
    def wraps(self) -> list[int]:
        """For each jump, 1 if it fires as a Mod wraps."""
        return [int(jump.wraps) for jump in self.system.jumps]

    def constants(self) -> list[Constant]:
        wraps = enumerate(self.wraps)
        return [Constant(f"JUMP_{k}_WRAPS", own, "it fires at any change") for k, own in wraps]

    def prepare(self, lowering: Lowering) -> None:
        levels = [switch.level for switch in self.frozen.switches]
        lowering.freeze(self.system, self.frozen.exprs, levels)

    def lower(self, lowering: Lowering) -> None:
        graph, system, switches = lowering.graph, self.system, self.frozen.switches
        carried, time = lowering.jets.carried, graph.load("time", 0)
        exprs = tuple(switch.h for switch in switches)
        heights = lowering.of_state(exprs, system)
        lowering.add("switch_values", "h of each switch.", ("jet", "time"), heights)

        state = [graph.load("jet", k) for k in range(carried.n)]
        seeds = {x: graph.load("rate", k) for k, x in enumerate(state)}
        slopes = Derivative(graph, seeds | {time: graph.one})(heights)
        sizes = rounding(graph, heights, {x: graph.load("size", k) for k, x in enumerate(state)})
        purpose = "Each h, its rate, and how far it moves if x moves by `size`."
        lowering.add(
            "switch_rates", purpose, ("jet", "rate", "size", "time"), heights + slopes + sizes
        )

        in_time = [
            node
            for k in range(self.state_switches, len(switches))
            for node in (heights[k], slopes[k])
        ]
        ends = ranges(graph, in_time, time, (time, graph.load("time", 1)))
        purpose = "Bounds on each time switch's h and rate, between two times."
        bounds = [end for pair in ends for end in pair]
        lowering.add("time_switch_bounds", purpose, ("time",), bounds)

        # A slide gives each point a time of its own, so here the time is one more component.
        chosen, which = graph.zero, graph.load("time", 1)
        for k, node in enumerate(
            translate(graph, exprs[: self.state_switches], lowering.bind(system.moving, "jet"))
        ):
            chosen = (
                graph.select(graph.compare("eq", which, graph.const(k)), node, chosen)
                if k
                else node
            )
        names, shape = (
            [*map(name_of, system.state), "t"],
            Shape(carried.n + 1, carried.m, carried.order),
        )
        lowering.push("switch_jet", "The jet of h, for the switch time[1].", [chosen], names, shape)
        if system.jumps:
            nodes = lowering.of_state(self.frozen.triggers, system)
            lowering.add("jump_triggers", "What fires each jump.", ("jet", "time"), nodes)
        for k, jump in enumerate(system.jumps):
            rules = [dict(jump.rules).get(x, x) for x in system.state]
            nodes = translate(graph, rules, lowering.bind(system.moving, "jet"))
            lowering.push(f"jump_{k}", f"The jet after jump {k}.", nodes, names, shape)


def crossings_of(system: SystemModel, frozen: Frozen, method: Method) -> Crossings:
    """The events of `system`, whose switches are `frozen`."""
    fractions = (*(method.stages[k - 1].node for k in method.sampled), 1.0)
    return Crossings(system, frozen, system.section.direction if system.section else 0, fractions)
