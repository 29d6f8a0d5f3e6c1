"""Find the switches of a field, and freeze its branches.

A switch is a function h of the state and the time, with the *knots* at which the field changes.
Its *level* is 2j on knot j, and 2j + 1 between that knot and the next. In the frozen field the
levels are parameters, so it is smooth.
"""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from ..._declare import dag
from ..._declare.functions import KINKS, PARTLY_REAL
from ..._declare.model import Exprs, SystemModel
from ..._declare.tabulated import Position, Tabulated
from ..._declare.vocabulary import rough_parts
from ..._derive.signs import Signs
from ..translation.primitives import OrElse, Provided
from ..translation.scales import short_decimal
from .hidden import announced
from .poles import turns_of, with_pole_announced
from .tables import tabled

_STEPS = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling)
_TESTS = (*_STEPS, *KINKS, sp.Mod, sp.core.relational.Relational)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SMOOTH_ENOUGH = 2  # With so many continuous derivatives, the rate of A does not jump at a knot.
_FEWEST_PIECES = 8  # Below this, tests are as quick as a table.


@dataclass(frozen=True)
class Switch:
    """With no `knots`, every whole number is one. At a `kink`, the field itself does not jump."""

    knots: tuple[float, ...]
    kink: bool
    in_time: bool  # Whether h depends on the time alone.
    section: bool
    h: sp.Expr = field(repr=False)
    level: sp.Symbol = field(repr=False)


@dataclass(frozen=True)
class Frozen:
    """A field in terms of the levels of its switches. Those in the time alone come last.

    One switch may depend on another's level, `depth` deep. `root` is the least fractional power of
    something that vanishes at a switch, where derivatives of a higher order have no bound.
    """

    switches: tuple[Switch, ...]
    depth: int
    root: float
    exprs: Exprs = field(repr=False)
    triggers: Exprs = field(repr=False)  # Those of its jumps.


def freeze(system: SystemModel) -> Frozen | None:
    """None for a smooth field with no section."""
    tabled = _holds_table(system.exprs)
    if not (system.section or system.jumps or tabled or rough_parts(system.exprs, system.moving)):
        return None
    frozen = _Freezer(system).frozen()
    return frozen if frozen.switches else None


@dataclass
class _Found:
    level: sp.Symbol
    knots: set[float] = field(default_factory=set)
    kink: bool = True

    @functools.cached_property
    def places(self) -> dict[float, int]:
        return {knot: 2 * j for j, knot in enumerate(sorted(self.knots))}


class _Freezer:
    def __init__(self, system: SystemModel) -> None:
        self.system, self.moving, self.signs = system, set(system.moving), Signs({}, [], {})
        self.moves = dag.Fold(self._moves)
        self.opened: dict[sp.Basic, sp.Expr | None] = {}
        self.tests: dict[sp.Basic, tuple[sp.Expr, int, float | None]] = {}
        self.found: dict[tuple[sp.Expr, bool], _Found] = {}  # By h, and whether it has a lattice.
        self.rewrite = dag.Fold(self.visit, self.below)
        self.root = float("inf")

    def frozen(self) -> Frozen:
        system, section = self.system, self.system.section
        surface = [] if section is None else [section.surface]
        turns = turns_of(surface[0], self.changes) if surface else None
        surface, wrapped = (surface, False) if turns is None else ([turns], True)
        triggers = [jump.trigger for jump in system.jumps]
        self.announce_poles([*system.exprs, *triggers, *surface], surface)
        for expr in dag.walk([*system.exprs, *triggers, *surface], self.below):
            if self.opened.get(expr) is None:
                self.note(expr)
        rows = [(h, f.level, tuple(f.places), f.kink, False) for (h, _), f in self.found.items()]
        rows += [(h, sp.Dummy("level"), () if wrapped else (0.0,), False, True) for h in surface]
        switches, depths = [], dict[sp.Expr, int]()
        for h, level, knots, kink, is_section in rows:  # Inner ones were found first.
            (h,) = self.rewrite([h])
            inside = dag.variables([h])
            depths[level] = 1 + max((depths.get(v, 0) for v in inside), default=0)
            in_time = not set(inside) & set(system.state)
            switches.append(Switch(knots, kink, in_time, is_section, h, level))
        exprs = tuple(self.rewrite(system.exprs))
        # A switch that has no value is passed over. One that has left its table must not be.
        if reading := [e for e in (*triggers, *surface) if _holds_table([e])]:
            exprs = (Provided(exprs[0], *reading), *exprs[1:])
        ordered = tuple(sorted(switches, key=lambda switch: switch.in_time))
        return Frozen(
            ordered,
            max(depths.values(), default=0),
            self.root,
            exprs,
            tuple(self.rewrite(triggers)),
        )

    def _moves(self, expr: sp.Basic, below: list[bool]) -> bool:
        """Whether `expr` changes between switches."""
        if not isinstance(expr, sp.Expr | ExprCondPair) or isinstance(expr, _STEPS):
            return False
        return any(below) or (not below and expr in self.moving)

    def changes(self, expr: sp.Expr) -> bool:
        """Whether `expr` holds the state or the time."""
        return not self.moving.isdisjoint(dag.variables([expr]))

    def changes_sign(self, expr: sp.Expr) -> bool:
        return self.moves([expr])[0] and not self.signs.of(expr)

    def announce_poles(self, exprs: Sequence[sp.Expr], surface: Sequence[sp.Expr]) -> None:
        """Make a switch of each pole in `surface`, and in what the switches of `exprs` test."""
        tests = [e for e in dag.walk(exprs, self.below) if isinstance(e, _TESTS)]
        for expr in list(dag.walk([*tests, *surface], self.below)):
            if self.opened[expr] is None:
                self.opened[expr] = with_pole_announced(expr, self.changes_sign)

    def below(self, expr: sp.Basic) -> Sequence[sp.Basic]:
        if expr not in self.opened:
            is_table = isinstance(expr, Tabulated)
            self.opened[expr] = (
                self.in_pieces(expr) if is_table else announced(expr, self.changes_sign)
            )
        opened = self.opened[expr]
        return dag.children(expr) if opened is None else (opened,)

    def in_pieces(self, table: Tabulated) -> sp.Expr | None:
        """`table` on the pieces that switches choose: along the time, and where it is rough."""
        pieces = []
        for k, (arg, axis) in enumerate(zip(table.args, table.data.axes, strict=False)):
            in_time = set(self.system.state).isdisjoint(dag.variables([arg]))
            stops = self.changes(arg) and (in_time or axis.continuity < _SMOOTH_ENOUGH)
            place = Position.along(table.data, k)(arg)
            pieces.append(dag.apply(sp.floor, [place]) if stops else sp.S.Infinity)
        unopened = len(table.args) == len(table.data.axes) and set(pieces) != {sp.S.Infinity}
        return table.func(*table.args, *pieces) if unopened else None

    def note(self, expr: sp.Basic) -> None:
        """Record what `expr` tests, if it is a switch."""
        args = expr.args
        if isinstance(expr, sp.floor | sp.ceiling | sp.Mod):
            h = args[0] / args[1] if isinstance(expr, sp.Mod) else args[0]
            if self.moves([h])[0]:
                self.tests[expr] = h, 1, None
                self.found.setdefault((h, True), _Found(sp.Dummy("level"))).kink &= _is_seam(h)
            return
        if isinstance(expr, sp.Max | sp.Min) or getattr(expr, "rel_op", None) in _ORDERS:
            difference = args[0] - args[1]
        elif isinstance(expr, sp.Abs | sp.sign | sp.Heaviside):
            difference = args[0]
        else:
            return
        h, sign, knot = _canonical(difference)
        if np.isfinite(knot) and (h in self.moving or self.changes_sign(difference)):
            self.tests[expr] = h, sign, knot
            found = self.found.setdefault((h, False), _Found(sp.Dummy("level")))
            found.knots.add(knot)
            found.kink &= isinstance(expr, KINKS)

    def visit(self, expr: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if self.opened.get(expr) is not None:
            return args[0]
        if expr in self.tests:
            return self.branch(expr, args)
        if all(new is old for new, old in zip(args, dag.children(expr), strict=True)):
            return expr
        if isinstance(expr, sp.Piecewise):
            new = self.table(expr, args)
            new = sp.Piecewise(*args, evaluate=False) if new is None else new
        elif isinstance(expr, sp.And | sp.Or | sp.Not):
            return expr.func(*args, evaluate=False)
        else:
            new = dag.rebuild(expr, args)
        gated = expr.is_Mul and any(isinstance(arg, sp.Heaviside) for arg in expr.args)
        parts = dag.walk([expr]) if gated or expr.is_Piecewise else [expr]
        if not (partial := [e for e in parts if _is_partial(e) and self.moves([e])[0]]):
            return new
        for power in (e for e in partial if e.is_Pow and e.exp.is_Number and e.exp > 0):
            if self.vanishes_at_a_switch(power.base):
                self.root = min(self.root, float(power.exp))
        # A step may carry a branch to where it has no value. There the field as written serves.
        return OrElse(new, expr)

    def vanishes_at_a_switch(self, base: sp.Expr) -> bool:
        for factor in sp.Mul.make_args(base):
            h, _, knot = _canonical(factor)
            if isinstance(factor, sp.Abs) or (isinstance(factor, KINKS) and 0 in factor.args):
                return True
            if (found := self.found.get((h, False))) is not None and knot in found.knots:
                return True
        return False

    def branch(self, expr: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        h, sign, knot = self.tests[expr]
        found = self.found[h, knot is None]
        if knot is None:
            whole = dag.apply(
                sp.ceiling if expr.func is sp.ceiling else sp.floor, [found.level / 2]
            )
            return args[0] - args[1] * whole if isinstance(expr, sp.Mod) else whole
        side = sign * (found.level - found.places[knot])  # It has the sign of what is tested.
        if isinstance(expr, sp.Abs):
            return dag.apply(sp.sign, [side]) * args[0]
        if isinstance(expr, sp.Max | sp.Min):
            lead = side if isinstance(expr, sp.Max) else -side
            pieces = (args[0], lead > 0), (args[1], lead < 0), (sp.Add(*args) / 2, sp.Eq(lead, 0))
            return sp.Piecewise(*pieces, evaluate=False)
        if expr.is_Relational:
            return expr.func(side, 0, evaluate=False)
        return dag.apply(expr.func, [side, *args[1:]])

    def table(self, expr: sp.Piecewise, pairs: list[sp.Basic]) -> sp.Expr | None:
        """A long Piecewise whose conditions all test one switch, as a lookup by its level."""
        if len(pairs) < _FEWEST_PIECES:
            return None
        conditions = [pair.cond for pair in expr.args]
        logic = sp.And | sp.Or | sp.Not
        parts = dag.walk(conditions, lambda e: e.args if isinstance(e, logic) else ())
        tests = [e for e in parts if not isinstance(e, logic) and e is not sp.true]
        if len(keys := {self.tests.get(test, (None,))[0] for test in tests}) != 1 or None in keys:
            return None
        found = self.found[keys.pop(), False]
        levels = np.arange(-1, 2 * len(found.knots))

        def holds(test: sp.Basic, below: list[Any]) -> Any:
            if isinstance(test, logic):
                join = np.logical_or if isinstance(test, sp.Or) else np.logical_and
                return ~below[0] if isinstance(test, sp.Not) else functools.reduce(join, below)
            if test is sp.true:
                return np.ones(len(levels), bool)
            _, sign, knot = self.tests[test]
            return _ORDERS[test.rel_op](sign * (levels - found.places[knot or 0.0]), 0)

        truth = dag.fold(
            [*conditions, sp.true], holds, lambda e: e.args if isinstance(e, logic) else ()
        )
        values = [*(pair.expr for pair in pairs), sp.nan]
        return tabled([values[k] for k in np.argmax(truth, axis=0)], found.level + 1)


def _canonical(difference: sp.Expr) -> tuple[sp.Expr, int, float]:
    """h, a sign and a knot, with which `difference` has the sign of sign * (h - knot)."""
    terms = sp.Add.make_args(difference)
    h = sp.Add(*(term for term in terms if not term.is_number))
    if h.is_Add:
        scale = sp.Integer(-1 if h.could_extract_minus_sign() else 1)
        h *= scale
    else:
        scale, h = h.as_coeff_Mul()
    knot = -sp.Add(*(term for term in terms if term.is_number)) / (scale or 1)
    if knot.is_Float and abs(scale) != 1 and (short := short_decimal(knot)) is not None:
        knot = short
    return h, -1 if scale < 0 else 1, float(knot)


def _holds_table(exprs: Sequence[sp.Expr]) -> bool:
    return any(isinstance(part, Tabulated) for part in dag.walk(exprs))


def _is_seam(h: sp.Expr) -> bool:
    """Whether the whole values of `h` are the knots of a table that does not jump."""
    return isinstance(h, Position) and h.data.axes[h.axis].continuity >= 0


def _is_partial(expr: sp.Basic) -> bool:
    """Whether this function has no value for some arguments."""
    whole = expr.is_Pow and expr.exp.is_Number and (expr.exp % 1).is_zero
    return isinstance(expr, PARTLY_REAL) or (expr.is_Pow and not whole and not expr.base.is_number)
