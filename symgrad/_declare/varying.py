"""Parameters that vary from point to point. They join the state, where they never change."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from .._errors import InputError, InputTypeError, warn
from . import dag, definitions
from .arrays import ArrayValue
from .declaring import moved_manifold, scope_of
from .model import ChartModel, Kind, ManifoldModel, SystemModel
from .scope import Params, look_up, name_of


def varied_manifold(
    kind: Kind, system: SystemModel, chart: ChartModel, observe: Any, vary: Any
) -> ManifoldModel:
    """A chart that is swept or evolved, over which the parameters in `vary` are formulas."""
    if vary is not None and not isinstance(vary, Mapping):
        raise InputTypeError(f"vary must be a dict such as {{k: '2*u'}}; got {vary!r}.")
    plain, vary = moved_manifold(kind, system, chart, observe), vary or {}
    varied = [parameter_named(key, system.params, "vary") for key in vary]
    _warn_of_namesakes(kind, system, chart, varied)
    if not varied:
        return plain
    own = set(map(name_of, (*chart.coords, *varied)))
    free, following = without(plain.params, set(varied))
    shared = tuple(item for item in free if name_of(item[0]) not in own)
    scope = scope_of(shared, chart.coords, list(vary.values()), chart.where)
    formulas = dict(zip(varied, map(scope.expression, vary.values()), strict=True))

    tied = {p: formula for p, formula in formulas.items() if p not in chart.coords}
    params, followers = without(chart.params, set(tied))
    *exprs, density = put_in((*chart.exprs, chart.density), followers, tied)
    chart = dataclasses.replace(
        chart, exprs=(*exprs, *formulas.values()), density=density, params=params
    )
    seen = put_in(plain.observe or system.state, following)
    assert plain.system is not None
    return moved_manifold(kind, carrying(plain.system, varied), chart, list(seen))


def parameter_named(key: Any, params: Params, what: str) -> sp.Expr:
    """The scalar parameter that has this symbol or name."""
    scalars = [p for p, value in params if not isinstance(value, ArrayValue)]
    name, found = look_up(key, scalars)
    if not found:
        known = ", ".join(map(name_of, scalars)) or "none"
        raise InputError(f"{what} names {name!r}, and the system's scalar parameters are {known}.")
    return found[0]


def carrying(system: SystemModel, varied: Sequence[sp.Expr]) -> SystemModel:
    """`system` with the parameters `varied` at the end of its state."""
    system = with_formulas(system, {}, set(varied))
    rules = [sp.S.Zero if system.is_flow else p for p in varied]
    return dataclasses.replace(
        system, exprs=(*system.exprs, *rules), state=(*system.state, *varied), varied=len(varied)
    )


def with_formulas(
    system: SystemModel, formulas: Mapping[sp.Expr, sp.Expr], gone: set[sp.Expr]
) -> SystemModel:
    """`system` with `formulas` for some parameters, and with those that are `gone` undeclared.

    The parameters that follow either are put in too, and stay as named parts.
    """
    params, followers = without(system.params, gone | set(formulas))
    parts = definitions.expanded({**followers, **formulas})
    section = system.section
    if section is not None:
        section = dataclasses.replace(section, surface=put_in([section.surface], parts)[0])
    where = tuple((name, put_in([formula], parts)[0]) for name, formula in system.where)
    return dataclasses.replace(
        system,
        exprs=put_in(system.exprs, parts),
        params=params,
        section=section,
        jumps=tuple(jump.changed(lambda e: put_in([e], parts)[0]) for jump in system.jumps),
        where=(*where, *parts.items()),
    )


def without(params: Params, gone: set[sp.Expr]) -> tuple[Params, dict[sp.Expr, sp.Expr]]:
    """The parameters that are left, and the formula of each that follows one that is `gone`."""
    formulas = {p: v for p, v in params if isinstance(v, sp.Expr) and p not in gone}
    followers: dict[sp.Expr, sp.Expr] = {}
    for p in definitions.in_order(formulas):
        if not (gone | set(followers)).isdisjoint(dag.variables([formulas[p]])):
            followers[p] = definitions.put_in(formulas[p], followers)
    return tuple(item for item in params if item[0] not in gone | set(followers)), followers


def put_in(exprs: Sequence[sp.Expr], *changes: Mapping[sp.Expr, sp.Expr]) -> tuple[sp.Expr, ...]:
    """`exprs` after each of `changes` in turn."""
    for values in filter(None, changes):
        exprs = dag.substitute(exprs, values)
    return tuple(exprs)


def _warn_of_namesakes(
    kind: Kind, system: SystemModel, chart: ChartModel, varied: Sequence[sp.Expr]
) -> None:
    untied = {name_of(p) for p, _ in system.params if p not in varied}
    for name in untied.intersection(map(name_of, chart.coords)):
        warn(
            f"The coordinate {name!r} has the name of a parameter of the system, but the two are "
            f"unrelated. To tie them, write {kind}(chart, vary={{{name!r}: {name!r}}}); otherwise "
            "rename one."
        )
