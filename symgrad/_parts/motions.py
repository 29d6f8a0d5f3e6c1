"""Motions: from one report's jet to the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from .._declare.model import SystemModel
from .._declare.vocabulary import degree
from .._errors import warn
from .._lower.calculus.rounding import rounding
from .._lower.lowering import LoopedPush, Lowering
from .._lower.switches.freezing import freeze
from .crossings import Crossings, Smooth
from .methods import METHODS, Method
from .part import Constant, Part

_LOW_DEGREE = 5


@dataclass(frozen=True, eq=False)
class Motion(Part):
    """It is `timed` if the system, or each point, has a time that matters."""

    timed: bool
    moves: ClassVar[bool] = True
    lockstep: ClassVar[bool] = True  # Whether all lanes take the same steps.

    @property
    def name(self) -> str:
        """As the user knows it."""
        raise NotImplementedError

    @property
    def clock(self) -> str:
        """Which options of time it takes; see `Layout`."""
        raise NotImplementedError

    @property
    def counts(self) -> bool:
        """Whether reports come after so many steps or crossings, and not after so much time."""
        return False

    @property
    def stages(self) -> int:
        """The evaluations of the system in a step."""
        return 1

    @property
    def stabilized(self) -> bool:
        """Whether it reframes the tangents as it goes."""
        return False

    def constants(self) -> list[Constant]:
        return [
            Constant("MOVES", self.moves, "there are steps"),
            Constant("TIMED", self.timed, "the time matters"),
            Constant("COUNTS", self.counts, "reports go by a count, and not by the time"),
        ]


@dataclass(frozen=True, eq=False)
class Still(Motion):
    """No steps."""

    template = "motion/still.c.j2"
    moves = False

    @property
    def name(self) -> str:
        return ""

    @property
    def clock(self) -> str:
        return "instant" if self.timed else "none"


@dataclass(frozen=True, eq=False)
class Stepping(Motion):
    """Steps of `system`."""

    system: SystemModel = field(repr=False)
    stabilize: bool

    @property
    def stabilized(self) -> bool:
        return self.stabilize

    def lower(self, lowering: Lowering) -> None:
        lowering.system_jet(self.system)


@dataclass(frozen=True, eq=False)
class Iteration(Stepping):
    """The steps of a map."""

    template = "motion/fixed.c.j2"

    @property
    def counts(self) -> bool:
        return True

    @property
    def name(self) -> str:
        return "map"

    @property
    def clock(self) -> str:
        return "map"

    def step_template(self, loops: Mapping[str, LoopedPush], whole: bool) -> str:
        """The C of one step, which may have to take the jet as a `whole`."""
        return "motion/map_step.c.j2"


@dataclass(frozen=True, eq=False)
class RungeKutta(Stepping):
    """The steps of a field."""

    method: Method

    @property
    def name(self) -> str:
        return self.method.name

    @property
    def clock(self) -> str:
        return "adaptive" if self.method.adaptive else "fixed"

    @property
    def stages(self) -> int:
        return len(self.method.stages) + len(self.method.extra)


@dataclass(frozen=True, eq=False)
class FixedSteps(RungeKutta):
    """Equal steps between two reports."""

    template = "motion/fixed.c.j2"

    def step_template(self, loops: Mapping[str, LoopedPush], whole: bool) -> str:
        """The C of one step, which may have to take the jet as a `whole`."""
        if whole or "system_jet" not in loops:
            return "motion/step.c.j2"
        return (
            f"motion/step_by_{'pairs' if loops['system_jet'].shape.order == 2 else 'tangents'}.c.j2"
        )


@dataclass(frozen=True, eq=False)
class Lanewise(Part):
    """What a stepper and its events have in common."""

    adaptive: bool
    template = "motion/lanewise.c.j2"


@dataclass(frozen=True, eq=False)
class OwnSteps(RungeKutta):
    """Each lane has a time of its own, and stops at its own `events`."""

    events: Smooth | Crossings
    template = "motion/lanes.c.j2"
    stepper: ClassVar[str]
    lockstep = False

    @property
    def counts(self) -> bool:
        return isinstance(self.events, Crossings) and self.events.section >= 0

    def inner(self) -> tuple[Part, ...]:
        return Lanewise(self.method.adaptive), self.events


@dataclass(frozen=True, eq=False)
class SplitSteps(OwnSteps):
    """Fixed steps, which crossings split."""

    stepper = "motion/split.c.j2"

    def lower(self, lowering: Lowering) -> None:
        super().lower(lowering)
        root = self.events.frozen.root if isinstance(self.events, Crossings) else math.inf
        if root < lowering.jets.seen.order:
            warn(
                f"The field has a power {root:.3g} of something that vanishes at a switch, so its "
                "derivatives have no bound there. Fixed steps give wrong derivatives across it; "
                "use dop853, which gives a status where it cannot follow them."
            )


@dataclass(frozen=True, eq=False)
class AdaptiveSteps(OwnSteps):
    """Steps that follow the error. A `polynomial` of low degree can hide no pulse."""

    polynomial: bool
    stepper = "motion/adaptive.c.j2"

    def lower(self, lowering: Lowering) -> None:
        super().lower(lowering)
        graph, rates = lowering.graph, lowering.of_state(self.system.exprs, self.system)
        state = (graph.load("jet", k) for k in range(len(rates)))
        sizes = {x: graph.call("fabs", x) for x in state}
        nodes = rounding(graph, rates, sizes | {graph.load("time", 0): graph.load("time", 1)})
        purpose = "How many roundings the field may be out by, if the time is by one of time[1]."
        lowering.add("rounding", purpose, ("jet", "time"), nodes).seldom = True


def motion_of(system: SystemModel | None, method: str | None, stabilize: bool = True) -> Motion:
    """The motion that a checked `method` stands for."""
    if system is None:
        return Still(False)
    if not system.is_flow:
        return Iteration(False, system, stabilize)
    chosen, frozen = METHODS[method or "dop853"], freeze(system)
    events: Smooth | Crossings = Smooth()
    if frozen is not None:
        fractions = (*(chosen.stages[k - 1].node for k in chosen.glances), 1.0)
        events = Crossings(
            system, frozen, system.section.direction if system.section else 0, fractions
        )
    if chosen.adaptive:
        exprs = system.exprs if frozen is None else frozen.exprs
        low = degree(exprs, {*system.state, system.time}) <= _LOW_DEGREE
        return AdaptiveSteps(system.is_forced, system, stabilize, chosen, events, low)
    if frozen is None:
        return FixedSteps(system.is_forced, system, stabilize, chosen)
    return SplitSteps(system.is_forced, system, stabilize, chosen, events)
