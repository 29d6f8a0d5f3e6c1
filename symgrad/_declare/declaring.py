"""Check what the user declared, and make a model of it."""

import dataclasses
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from .._errors import InputError, InputTypeError
from . import dag
from .arrays import ArrayValue, array_of
from .jumps import declare_jumps, jump_formulas
from .laws import is_distribution, law_of
from .model import ChartModel, Exprs, Kind, ManifoldModel, SectionModel, SystemModel
from .scope import (
    Named,
    Params,
    Scope,
    as_list,
    check_distinct,
    check_independent,
    look_up,
    name_of,
)
from .spellings import formulas_list, names_list, system_lists
from .tabulated import is_definition


def _mapping(value: Any, what: str, example: str) -> Mapping[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputTypeError(f"{what} must be a dict such as {example}; got {value!r}.")
    return value or {}


def ranges(
    domain: Any, coords: Sequence[sp.Expr], params: Params, where: Named = ()
) -> dict[sp.Expr, tuple[sp.Expr, sp.Expr]]:
    """A checked domain: (low, high) for some of `coords`, in terms of the parameters."""
    if domain is None:
        return {}
    checked = {}
    scope = scope_of(params, coords, (), where)
    for key, bounds in _mapping(domain, "domain", "{u: (0, 1)}").items():
        name, found = look_up(key, coords)
        if len(found) != 1:
            raise InputError(
                f"The domain names {name!r}, which is not one of the coordinates "
                f"{', '.join(map(name_of, coords))}."
            )
        if isinstance(bounds, sp.Interval):
            bounds = bounds.args[:2]
        if len(bounds := as_list(bounds, f"The domain of {name!r}")) != 2:
            raise InputError(f"The domain of {name!r} must be a pair (low, high).")
        low, high = (scope.expression(bound) for bound in bounds)
        if held := [name_of(v) for v in dag.variables([low, high]) if v in coords]:
            raise InputError(
                f"A bound of {name!r} holds the coordinate {held[0]!r}, and a domain is a box. "
                f"Write {name} as low + (high - low)*s, with s from 0 to 1."
            )
        if not dag.variables([low, high]) and not float(low) < float(high):
            raise InputError(f"The domain of {name!r} needs low < high; got ({low}, {high}).")
        checked[found[0]] = (low, high)
    return checked


def scope_of(
    params: Params, variables: Sequence[sp.Expr] = (), extra: Sequence[Any] = (), where: Named = ()
) -> Scope:
    """A scope for further expressions `extra` in variables that are already declared."""
    scope = Scope([*variables, *dict(params), *dict(where), *extra])
    scope.declare(variables, "state variable")
    scope.parameters({p: value for p, value in params if p not in variables})
    known, taken = {*variables, *dict(params)}, {name_of(v) for v in (*variables, *dict(params))}
    usable = (
        item
        for item in where
        if all(v in known or array_of(v) in known for v in dag.variables(item[1:]))
        or is_definition(item[1])
    )
    scope.define({name: formula for name, formula in usable if name_of(name) not in taken})
    return scope


def declare_chart(
    exprs: Any, coords: Any, params: Any, domain: Any, density: Any, where: Any = None
) -> ChartModel:
    """Check the arguments of `Chart`."""
    exprs, where = formulas_list(exprs), _mapping(where, "where", "{r: sqrt(x**2 + y**2)}")
    coords = names_list(coords, exprs, "coords")
    params = _mapping(params, "params", "{a: 1.0}")
    formula = None if is_distribution(density) else density
    scope = Scope([*coords, *params, *exprs, formula, *params.values(), *where, *where.values()])
    coords, params = scope.declare(coords, "coordinate"), scope.parameters(params)
    check_independent([*coords, *dict(params)], coords)
    named = scope.define(where)
    if len(coords) > len(exprs):
        raise InputError(
            f"A chart needs m ≤ n, but has m = {len(coords)} coordinates and n = {len(exprs)} "
            "expressions. Add expressions, or turn coordinates into parameters."
        )
    density = scope.expression(_density(density, coords))
    if density.is_Number and not (density.is_finite and density > 0):
        raise InputError(f"The density must be positive and finite; got {density}.")
    return ChartModel(
        tuple(map(scope.expression, exprs)),
        coords,
        params,
        tuple(ranges(domain, coords, params, named).items()),
        density,
        where=named,
    )


def _density(given: Any, coords: Exprs) -> Any:
    """A chart's density as a formula. It may be a distribution, or a list with one for each."""
    if (
        isinstance(given, list | tuple)
        and len(given) == len(coords)
        and all(map(is_distribution, given))
    ):
        return sp.Mul(*(law_of(d, [c]).density for d, c in zip(given, coords, strict=True)))
    return (
        law_of(given, coords).density if is_distribution(given) else 1 if given is None else given
    )


def declare_system(
    exprs: Any,
    state: Any,
    params: Any,
    is_flow: bool,
    time: Any,
    where: Any = None,
    jumps: Any = None,
) -> SystemModel:
    """Check the arguments of `Map` or `VectorField`."""
    exprs, state = system_lists(exprs, state, is_flow)
    where = _mapping(where, "where", "{r: sqrt(x**2 + y**2)}")
    params = _mapping(params, "params", "{a: 1.0}")
    # States written q(t) name their own time.
    clocks = {arg for q in state if isinstance(q, sp.Function) for arg in q.args}
    if is_flow and time is None and len(clocks) == 1:
        (time,) = clocks
    others = [time, *params.values(), *where, *where.values(), *jump_formulas(jumps)]
    scope = Scope([*state, *params, *exprs, *others])
    state, params = scope.declare(state, "state variable"), scope.parameters(params)
    if time is not None:
        (time,) = scope.declare([time], "time variable")
    check_independent([*state, *dict(params)], state)
    if len(exprs) != len(state):
        raise InputError(
            f"There are {len(exprs)} expressions for {len(state)} state variables. "
            "Give one expression for each."
        )
    named = scope.define(where)
    rules = tuple(map(scope.expression, exprs))
    system = SystemModel(rules, state, params, is_flow, time, where=named)
    return dataclasses.replace(system, jumps=declare_jumps(jumps, scope, state, system.moving))


def declare_section(field: SystemModel, surface: Any, direction: Any) -> SystemModel:
    """Check the arguments of `section`."""
    if (
        isinstance(direction, bool)
        or not isinstance(direction, numbers.Real)
        or direction not in (1, -1, 0)
    ):
        raise InputError(
            f"direction must be 1 where the surface rises, -1 where it falls, or 0 for both; "
            f"got {direction!r}."
        )
    if isinstance(surface, sp.Eq):
        surface = surface.lhs - surface.rhs
    surface = scope_of(field.params, field.moving, [surface], field.where).expression(surface)
    if not set(dag.variables([surface])) & set(field.moving):
        raise InputError(
            f"The surface {dag.brief(surface)} holds neither the state nor the time, so nothing "
            "crosses it. Give what is zero on the section, as in 'z - 27'."
        )
    return dataclasses.replace(field, section=SectionModel(surface, int(float(direction))))


def chart_manifold(chart: ChartModel) -> ManifoldModel:
    """A chart as a manifold in its own right."""
    return ManifoldModel("chart", len(chart.coords), len(chart.exprs), chart.params, chart)


def moved_manifold(
    kind: Kind, system: SystemModel, chart: ChartModel | None, observe: Any
) -> ManifoldModel:
    """An orbit, or a chart that is swept or evolved."""
    n, params = len(system.state), system.params
    if chart is not None:
        if len(chart.exprs) != n:
            raise InputError(
                f"The chart has {len(chart.exprs)} expressions but the system has {n} state "
                "variables. Give the chart one expression for each."
            )
        params = _shared(system.params, chart.params)
        check_independent(dict(params), (*system.state, *chart.coords))
    m = (len(chart.coords) if chart else 0) + (kind != "evolve" and not system.is_discrete)
    model = ManifoldModel(kind, m, n, params, chart, system)
    if observe is not None:
        model = _observed(model, system, as_list(observe, "observe"))
    _check_dimension(model, system)
    return model


def _observed(model: ManifoldModel, system: SystemModel, items: Sequence[Any]) -> ManifoldModel:
    """`model`, seen through `items`. They may hold a field's time even if it has declared none."""
    clock = system.clock or _spare_clock(model, system, items)
    scope = scope_of(model.params, (*system.state, *clock), items, system.where)
    observe = tuple(map(scope.expression, items))
    if clock and clock[0] in dag.variables(observe):
        system = dataclasses.replace(system, time=clock[0])
    return dataclasses.replace(model, n=len(observe), system=system, observe=observe)


def _spare_clock(model: ManifoldModel, system: SystemModel, items: Sequence[Any]) -> Exprs:
    """The time of a field that has declared none, as the symbol that `items` use for it."""
    name = name_of(model.time)
    if not system.is_flow or name in map(name_of, dict(system.where)):
        return ()
    used = dag.variables(item for item in items if isinstance(item, sp.Basic))
    return (next((v for v in used if v.is_Symbol and name_of(v) == name), model.time),)


def _check_dimension(model: ManifoldModel, system: SystemModel) -> None:
    """Refuse a manifold with no room. The time gives it one more dimension, where that varies."""
    m, n = model.m, len(system.state)
    extra = observes_arrival(model) or (model.sweeps_time and observes_time(model))
    if system.dimension + extra < m <= n:
        raise InputError(
            f"The section has {system.dimension} dimensions, so a chart with m = {m} would "
            "collapse on it. Use a chart with fewer coordinates."
        )
    if m > n + extra:
        raise InputError(
            f"A sweep adds time as a coordinate, which makes m = {m} > n = {n}. "
            "Use a chart with fewer coordinates, observe the time too, or evolve it instead."
        )
    if model.n < m:
        raise InputError(
            f"observe needs m ≤ n, but gives n = {model.n} values on a manifold of dimension "
            f"m = {m}. Observe at least {m}."
        )


def observes_time(model: ManifoldModel) -> bool:
    """Whether what is observed holds the time."""
    return model.system is not None and model.system.time in dag.variables(model.observe or ())


def observes_arrival(model: ManifoldModel) -> bool:
    """Whether it does so for a chart on a section, where each point lands at a time of its own."""
    lands = model.kind == "evolve" and model.system is not None and model.system.section is not None
    return lands and observes_time(model)


def unstable_manifold(system: SystemModel, m: Any) -> ManifoldModel:
    """The m leading directions of `system`."""
    n = len(system.state)
    if isinstance(m, bool) or not hasattr(m, "__index__") or not 1 <= m <= n:
        raise InputError(f"m must be a whole number from 1 to n = {n}; got {m!r}.")
    if m > system.dimension:
        raise InputError(f"The section has {system.dimension} dimensions; m cannot be {m}.")
    return ManifoldModel("unstable", int(m), n, system.params, system=system)


def _shared(first: Params, second: Params) -> Params:
    merged = dict(first)
    for symbol, value in second:
        known = merged.get(symbol)
        if (
            isinstance(known, ArrayValue)
            and isinstance(value, ArrayValue)
            and known.shape == value.shape
        ):
            known, value = (known if known.data else value), (value if value.data else known)
        if known is not None and value is not None and known != value:
            raise InputError(
                f"The parameter {name_of(symbol)!r} is shared, but its default is {known} in the "
                f"system and {value} in the chart. Make them equal, set one to None, or rename one."
            )
        merged[symbol] = value if known is None else known
    check_distinct(merged)
    return tuple(merged.items())
