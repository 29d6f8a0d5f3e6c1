"""Views: from the jet that moves to the jet that is reported on."""

from dataclasses import dataclass, field
from typing import ClassVar

from .._declare.model import Exprs, SystemModel
from .._declare.scope import name_of
from .._lower.calculus.jets import Shape
from .._lower.lowering import Lowering
from .._lower.stable.translate import translate
from .part import Constant, Part


@dataclass(frozen=True, eq=False)
class View(Part):
    """A C function `name`. Only the outermost view is named "view"."""

    name: str = field(default="view", kw_only=True)
    moves_x: ClassVar[bool] = False
    turns_tangents: ClassVar[bool] = True

    def shape(self, carried: Shape) -> Shape:
        """That of the jet in view."""
        return carried

    @property
    def reads_time(self) -> bool:
        """Whether it needs the time, although the system may not."""
        return False

    def constants(self) -> list[Constant]:
        own = [
            Constant("VIEW_MOVES_X", self.moves_x, "the view gives another x"),
            Constant("VIEW_TURNS_E", self.turns_tangents, "the view gives other tangents"),
            Constant("VIEW_READS_TIME", self.reads_time, "the view needs the time"),
        ]
        return own if self.name == "view" else []


@dataclass(frozen=True, eq=False)
class AsIs(View):
    """The jet itself."""

    template = "view/as_is.c.j2"
    turns_tangents = False


@dataclass(frozen=True, eq=False)
class Swept(View):
    """With time appended as the last coordinate."""

    system: SystemModel = field(repr=False)
    template = "view/swept.c.j2"

    def shape(self, carried: Shape) -> Shape:
        return Shape(carried.n, carried.m + 1, carried.order)

    def lower(self, lowering: Lowering) -> None:
        lowering.system_jet(self.system)
        if lowering.jets.carried.order == 2:
            lowering.acceleration(self.system)


@dataclass(frozen=True, eq=False)
class Timed(View):
    """The view `before`, with the time after the `n` components of the state.

    If `before` has a component there already, its derivatives are those of the time.
    """

    before: View
    n: int
    template = "view/timed.c.j2"

    def inner(self) -> tuple[Part, ...]:
        return (self.before,)

    def shape(self, carried: Shape) -> Shape:
        return Shape(self.n + 1, self.before.shape(carried).m, carried.order)


@dataclass(frozen=True, eq=False)
class Observed(View):
    """The view `before`, whose components are `variables`, pushed through `exprs`."""

    before: View
    variables: Exprs = field(repr=False)
    exprs: Exprs = field(repr=False)
    template = "view/observed.c.j2"
    moves_x = True

    @property
    def reads_time(self) -> bool:
        return isinstance(self.before, Timed)

    def inner(self) -> tuple[Part, ...]:
        return (self.before,)

    def shape(self, carried: Shape) -> Shape:
        return Shape(len(self.exprs), self.before.shape(carried).m, carried.order)

    def lower(self, lowering: Lowering) -> None:
        values = translate(lowering.graph, self.exprs, lowering.bind(self.variables, "jet"))
        names, shape = list(map(name_of, self.variables)), self.before.shape(lowering.jets.carried)
        lowering.push("observe", "The jet of what is observed.", values, names, shape)
