"""Motions: from one report's jet to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar

from .._declare.model import SystemModel
from .._declare.vocabulary import degree
from .._lower.calculus.jets import Shape
from .._lower.lowering import LoopedPush, Lowering
from .._lower.switches.freezing import freeze
from .crossings import Crossings, Smooth, crossings_of
from .integrator import (
    AdaptiveControl,
    ByCrossing,
    ByTime,
    Dop853,
    Explicit,
    FixedControl,
    FixedPhase,
    Reports,
    Rodas,
    ShiftedPhase,
    Slides,
    State,
    Stepper,
)
from .methods import METHODS, Method, Rosenbrock
from .part import Constant, Part

_LOW_DEGREE = 5  # A polynomial field up to this degree can hide no pulse between the stages.


@dataclass(frozen=True, eq=False)
class Motion(Part):
    """It is `timed` if the system, or each point, has a time that matters."""

    timed: bool
    tangents: bool = field(default=True, kw_only=True)  # Whether what follows x in the jet are any.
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

    def carrying(self, jet: Shape, is_spectrum: bool) -> "Motion":
        """The same motion, fitted to the jet that it moves, which may serve only for exponents."""
        return self

    def constants(self) -> list[Constant]:
        return [
            Constant("MOVES", self.moves, "there are steps"),
            Constant("TIMED", self.timed, "the time matters"),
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

    template = "lockstep/driver.c.j2"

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
        return "lockstep/map_step.c.j2"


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

    template = "lockstep/driver.c.j2"

    def step_template(self, loops: Mapping[str, LoopedPush], whole: bool) -> str:
        """The C of one step, which may have to take the jet as a `whole`."""
        if whole or "system_jet" not in loops:
            return "lockstep/step.c.j2"
        by = "pairs" if loops["system_jet"].shape.order == 2 else "tangents"
        return f"lockstep/step_by_{by}.c.j2"


@dataclass(frozen=True, eq=False)
class Integration(RungeKutta):
    """Each lane has a time and a step of its own, and stops at its own `events`."""

    events: Smooth | Crossings
    stepper: Stepper
    control: FixedControl | AdaptiveControl
    phase: FixedPhase | ShiftedPhase = field(default_factory=FixedPhase)
    template = "integrator/driver.c.j2"
    lockstep = False

    @property
    def counts(self) -> bool:
        return isinstance(self.events, Crossings) and self.events.section >= 0

    def inner(self) -> tuple[Part, ...]:
        schedule = ByCrossing() if self.counts else ByTime()
        slid = isinstance(self.events, Crossings) or isinstance(self.phase, ShiftedPhase)
        pieces = self.events, self.phase, self.stepper, Reports(), self.control, schedule
        return State(), *[Slides(self.system)] * slid, *pieces

    def carrying(self, jet: Shape, is_spectrum: bool) -> Motion:
        if not self.tangents:
            return self
        if self.timed or jet.sensitivities or not 0 < len(jet.directions) < jet.n:
            return self  # Tangents that span the space are kept apart by reframing alone.
        if self.counts:
            return replace(self, phase=ShiftedPhase(self.system, kept=False))
        # Fixed steps stay the exact derivative of their own step. Exponents have no A to protect.
        if self.method.adaptive and not is_spectrum:
            return replace(self, phase=ShiftedPhase(self.system, kept=True))
        return self


def motion_of(system: SystemModel | None, method: str | None, stabilize: bool = True) -> Motion:
    """The motion that a checked `method` stands for."""
    if system is None:
        return Still(False)
    if not system.is_flow:
        return Iteration(False, system, stabilize)
    chosen, frozen = METHODS[method or "dop853"], freeze(system)
    common = system.is_forced, system, stabilize, chosen
    events = Smooth() if frozen is None else crossings_of(system, frozen, chosen)
    if chosen.adaptive:
        exprs = system.exprs if frozen is None else frozen.exprs
        low = degree(exprs, {*system.state, system.time}) <= _LOW_DEGREE
        stepper = (Rodas if isinstance(chosen, Rosenbrock) else Dop853)(chosen, system)
        return Integration(*common, events, stepper, AdaptiveControl(low, system))
    if frozen is None:
        return FixedSteps(*common)
    return Integration(*common, events, Explicit(chosen, system), FixedControl(frozen.root))
