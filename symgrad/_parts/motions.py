"""Motions: from one report's jet to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from .._declare import dag
from .._declare.model import SystemModel
from .._declare.vocabulary import degree
from .._lower.lowering import LoopedPush, Lowering
from .._lower.rounding import rounding
from .methods import METHODS, Method
from .part import Constant, Part
from .tuning import Tuning

_LOW_DEGREE = 5


@dataclass(frozen=True, eq=False)
class Motion(Part):
    """It is `timed` if the system, or each point, has a time that matters."""

    timed: bool
    moves: ClassVar[bool] = True
    counts: ClassVar[bool] = False  # Whether reports come after so many steps, not so much time.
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
    counts = True

    @property
    def name(self) -> str:
        return "map"

    @property
    def clock(self) -> str:
        return "map"

    def step_template(self, loops: Mapping[str, LoopedPush], tuning: Tuning) -> str:
        """The C of one step."""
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

    def step_template(self, loops: Mapping[str, LoopedPush], tuning: Tuning) -> str:
        """The C of one step."""
        wide = "system_jet" in loops and loops["system_jet"].shape.order == 2 and not tuning.small
        return "motion/step_by_pairs.c.j2" if wide else "motion/step.c.j2"


@dataclass(frozen=True, eq=False)
class AdaptiveSteps(RungeKutta):
    """Each lane chooses its own steps. A `polynomial` of low degree can hide no pulse."""

    polynomial: bool
    template = "motion/adaptive.c.j2"
    lockstep = False

    def lower(self, lowering: Lowering) -> None:
        super().lower(lowering)
        graph, rates = lowering.graph, lowering.of_state(self.system.exprs, self.system)
        nodes = rounding(graph, rates, len(self.system.state))
        lowering.add(
            "rounding", "How many roundings the field may be out by.", ("jet", "time"), nodes
        ).seldom = True


def motion_of(system: SystemModel | None, method: str | None, stabilize: bool = True) -> Motion:
    """The motion that a checked `method` stands for."""
    if system is None:
        return Still(False)
    timed = system.time in dag.variables(system.exprs)
    if not system.is_flow:
        return Iteration(timed, system, stabilize)
    chosen = METHODS[method or "dop853"]
    if not chosen.adaptive:
        return FixedSteps(timed, system, stabilize, chosen)
    low = degree(system.exprs, {*system.state, system.time}) <= _LOW_DEGREE
    return AdaptiveSteps(timed, system, stabilize, chosen, low)
