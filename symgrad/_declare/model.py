"""Immutable descriptions of charts, systems and manifolds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from . import dag
from .scope import Named, Params, name_of

Exprs = tuple[sp.Expr, ...]
Kind = Literal["chart", "orbit", "sweep", "evolve", "unstable"]


@dataclass(frozen=True, eq=False)
class ChartModel:
    """x(ξ) with its base density p(ξ). A field, seen as a chart in its state, has a `time`."""

    exprs: Exprs
    coords: Exprs
    params: Params
    domain: tuple[tuple[sp.Expr, tuple[sp.Expr, sp.Expr]], ...]
    density: sp.Expr
    time: sp.Expr | None = None
    where: Named = ()


@dataclass(frozen=True, eq=False)
class SectionModel:
    """Where `surface` is zero and rises (`direction` 1), falls (-1) or does either (0)."""

    surface: sp.Expr
    direction: int


@dataclass(frozen=True, eq=False)
class JumpModel:
    """New values for some of the state. It fires as `trigger` rises, or if it `wraps`, changes.

    The trigger is 1 where a condition holds and 0 elsewhere, or the whole turns of a Mod.
    """

    trigger: sp.Expr
    wraps: bool
    rules: Named

    @property
    def exprs(self) -> Exprs:
        """All its formulas."""
        return self.trigger, *(formula for _, formula in self.rules)

    def changed(self, change: Callable[[sp.Expr], sp.Expr]) -> "JumpModel":
        """The same, with `change` made to each of its formulas and names."""
        rules = tuple((change(x), change(formula)) for x, formula in self.rules)
        return JumpModel(change(self.trigger), self.wraps, rules)


@dataclass(frozen=True, eq=False)
class SystemModel:
    """A map, or with `is_flow` a vector field, or that field's return map to a `section`.

    The last few of its state may be parameters that are `varied` over a chart, and never change.
    """

    exprs: Exprs
    state: Exprs
    params: Params
    is_flow: bool
    time: sp.Expr | None
    section: SectionModel | None = None
    where: Named = ()
    varied: int = 0
    jumps: tuple[JumpModel, ...] = ()

    @property
    def formulas(self) -> Exprs:
        """Those of the system itself, of its jumps, and last of any section."""
        surface = () if self.section is None else (self.section.surface,)
        return *self.exprs, *(expr for jump in self.jumps for expr in jump.exprs), *surface

    @property
    def clock(self) -> Exprs:
        """The time, if it has one."""
        return () if self.time is None else (self.time,)

    @property
    def moving(self) -> Exprs:
        """The state, and then any time."""
        return (*self.state, *self.clock)

    @property
    def is_discrete(self) -> bool:
        """Whether it moves by steps that are counted."""
        return not self.is_flow or self.section is not None

    @property
    def is_forced(self) -> bool:
        """Whether the time appears in it."""
        return self.time is not None and self.time in dag.variables(self.formulas)

    @property
    def is_autonomous_flow(self) -> bool:
        """Whether it is a field that is a neutral direction of its own flow."""
        return self.is_flow and not self.is_forced

    @property
    def dimension(self) -> int:
        """That of the space it moves in. An autonomous field's section has one less."""
        return len(self.state) - (self.section is not None and not self.is_forced)


@dataclass(frozen=True, eq=False)
class ManifoldModel:
    """A chart, a system or both, and how they make a manifold of dimension m in R^n."""

    kind: Kind
    m: int
    n: int
    params: Params
    chart: ChartModel | None = None
    system: SystemModel | None = None
    observe: Exprs | None = None

    @property
    def sweeps_time(self) -> bool:
        """Whether time is the last coordinate."""
        return self.kind in ("orbit", "sweep") and not (self.system and self.system.is_discrete)

    @property
    def seen_state(self) -> Exprs:
        """The state variables that make up x, or none if it is something else."""
        if self.system is None:
            return ()
        state = self.system.state
        own = state[: len(state) - self.system.varied]
        return state if self.observe is None else own * (self.observe == own != state)

    @property
    def where(self) -> Named:
        """The named parts of the system, and any others of the chart."""
        own = (part.where for part in (self.chart, self.system) if part is not None)
        return tuple(dict(item for named in own for item in named).items())

    @property
    def inputs(self) -> Exprs:
        """What a point passed to the kernel holds."""
        return self.chart.coords if self.chart else self.system.state if self.system else ()

    @property
    def time(self) -> sp.Expr:
        """The field's time symbol, or a t that clashes with no other."""
        if self.system is not None and self.system.time is not None:
            return self.system.time
        state = self.system.state if self.system else ()
        return fresh_symbol("t", {name_of(v) for v in (*self.inputs, *state, *dict(self.params))})

    @property
    def coords(self) -> Exprs:
        """ξ: the chart's coordinates, then time where it is swept."""
        coords = self.chart.coords if self.chart else ()
        return (*coords, self.time) if self.sweeps_time else coords


def fresh_symbol(name: str, taken: set[str]) -> sp.Symbol:
    """A symbol named `name`, lengthened until it is not in `taken`, and then added to it."""
    while name in taken:
        name += "_"
    taken.add(name)
    return sp.Symbol(name)
