"""The manifold that the tables of a system file declare."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._api.dynamics import Dynamics, Map, System, VectorField
from .._api.manifolds import Chart
from .._declare.parser import words_in
from .._declare.scope import Scope, name_of, real_number, real_numbers
from .._errors import InputError
from .._spelling import setting, source
from .distributions import distribution_of, start_of
from .document import CHART, check_keys, typed
from .text import blamed

# The tables that each manifold is made of.
_KINDS = {
    "chart": [{"chart"}],
    "orbit": [{"field"}, {"map"}],
    "sweep": [{"field", "chart"}],
    "evolve": [{"field", "chart"}, {"map", "chart"}],
    "unstable": [{"field"}, {"map"}],
    "transport": [{"field", "start"}, {"map", "start"}],
}


def _parameters(table: dict[str, Any]) -> dict[str, Any]:
    """Numbers, arrays, and formulas in other parameters."""
    params: dict[str, Any] = {}
    for name, value in table.items():
        with blamed(f"parameters.{name}"):
            if isinstance(value, list):
                params[name] = real_numbers(value, "A parameter")
            else:
                others = isinstance(value, str) and words_in(value) & table.keys()
                params[name] = value if others else real_number(value, "A parameter")
    with blamed("parameters"):
        checked = Scope([]).parameters(params)
    return {
        name: v if isinstance(v, float) else params[name]
        for name, (_, v) in zip(params, checked, strict=True)
    }


def _define(scope: Scope, where: dict[str, Any], others: Collection[str]) -> dict[str, Any]:
    """Add the named parts that hold none of the names `others`, which are another table's."""
    foreign = set(others)
    while more := {
        k
        for k, v in where.items()
        if k not in foreign and isinstance(v, str) and words_in(v) & foreign
    }:
        foreign |= more
    own = {name: value for name, value in where.items() if name not in foreign - set(others)}
    with blamed("where"):
        scope.define(own)
    return own


def _where(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The named parts and the tables of data."""
    where = dict(document.get("where", {}))
    for name, entry in document.get("tables", {}).items():
        from .data import table_of  # It imports SciPy's interpolation, which is slow.

        with blamed(f"tables.{name}"):
            if name in where:
                raise InputError("It is in [where] too; rename one.")
            where[name] = table_of(name, entry, folder)
    return where


def _kind(document: dict[str, Any], run: dict[str, Any]) -> str:
    present = {name for name in ("field", "map", "chart", "start") if name in document}
    fitting = [kind for kind, options in _KINDS.items() if present in options]
    if "section" in run and "sweep" in fitting:
        fitting.remove("sweep")
    if not fitting:
        if "start" in present:
            raise InputError("A [start] needs one of [field] and [map], and no [chart].")
        raise InputError("A file needs a [chart], or one of [field] and [map], or both kinds.")
    default = "unstable" if present == {"map"} else None if fitting[0] == "sweep" else fitting[0]
    kind = run.get("manifold", default)
    if kind not in fitting:
        tables = " and ".join(f"[{name}]" for name in sorted(present))
        choices = " or ".join(f'"{name}"' for name in fitting)
        raise InputError(f"{source('manifold')}: With {tables} it must be {choices}; got {kind!r}.")
    misplaced = {
        "m": kind != "unstable",
        **dict.fromkeys(("time", "section"), "field" not in present),
        **dict.fromkeys(("observe", "stabilize"), kind in ("chart", "unstable", "transport")),
        "start": "chart" in present or "start" in present,
    }
    misplaced["section"] |= kind == "transport"
    misplaced["stabilize"] |= kind == "orbit" and ("map" in present or "section" in run)
    if "direction" in run and "section" not in run:
        raise InputError(
            f"{source('direction')}: It needs a section, as in {setting('section', 'z-27')}."
        )
    for key in run:
        if misplaced.get(key):
            other = f", or use {setting('manifold', 'unstable')}" * (
                key == "m" and "unstable" in fitting
            )
            raise InputError(
                f'{source(key)}: It does not apply to this "{kind}"; remove it{other}.'
            )
    return str(kind)


def manifold_of(document: dict[str, Any], run: dict[str, Any], folder: Path) -> Any:
    """What the tables declare, and `run` makes of it. Files of data lie in `folder`."""
    params = _parameters(document.get("parameters", {}))
    kind = _kind(document, run)
    name = "field" if "field" in document else "map"
    where, table = _where(document, folder), document.get(name, {})
    if "jumps" in document and "field" not in document:
        raise InputError("[jumps] are for a [field].")
    time = run.get("time", "t" if name == "field" and "t" not in {*table, *params} else None)
    state = list(table)
    moving = state if time is None or time in [*params] else [*state, time]
    with blamed("chart.vary"):
        vary = typed(document.get("chart", {}).get("vary", {}), dict, '{ k = "2*u" }')
    charts = [_chart(document["chart"], params, where, moving)] if "chart" in document else []
    if kind == "chart":
        if vary:
            raise InputError("chart.vary: It is for the parameters of a [field] or a [map].")
        return charts[0]
    with blamed(name):
        scope = _scope(list(table), "state variable", params)
    with blamed(source("time")):
        scope.declare([] if time is None else [time], "time variable")
    coords = [name_of(c) for chart in charts for c in chart.coords]
    where = _define(scope, where, [c for c in coords if c not in moving])
    exprs = []
    for key, value in table.items():
        with blamed(f"{name}.{key}"):
            exprs.append(scope.expression(value))
    with blamed(name):
        system: Dynamics = (
            VectorField(exprs, state, params, time, where=where, jumps=document.get("jumps"))
            if name == "field"
            else Map(exprs, state, params, where=where)
        )
    if isinstance(system, VectorField) and "section" in run:
        with blamed(source("section")):
            surface = scope.expression(run["section"])
        with blamed(source("direction" if "direction" in run else "section")):
            system = system.section(surface, run.get("direction", 1))
    if isinstance(system, System) and kind == "transport":
        start = start_of(document["start"])
        with blamed("start"):
            return system.transport(start)
    if kind == "unstable":
        with blamed(source("m")):
            return system.unstable(run.get("m", 1))
    with blamed(source("observe") if "observe" in run else "chart"):
        varied = {"vary": vary} if vary else {}
        return getattr(system, kind)(*charts, observe=run.get("observe"), **varied)


def _scope(names: list[Any], role: str, params: dict[str, Any]) -> Scope:
    scope = Scope([])
    scope.declare(names, role)
    scope.parameters(params)
    return scope


def _chart(
    table: dict[str, Any], params: dict[str, Any], where: dict[str, Any], others: list[Any]
) -> Chart:
    check_keys(table, CHART, "chart.")
    with blamed("chart.domain"):
        domain = typed(table.get("domain", {}), dict, "{ u = [0, 1] }")
        if not domain and "coords" not in table:
            raise InputError("Give each coordinate a range, as in domain = { u = [0, 1] }.")
    with blamed("chart.coords" if "coords" in table else "chart.domain"):
        coords = typed(table.get("coords", list(domain)), list, '["u", "v"]')
        tied = [name for name in table.get("vary", ()) if name in coords]
        params = {name: value for name, value in params.items() if name not in tied}
        scope = _scope(coords, "coordinate", params)
    where = _define(scope, where, [name for name in map(str, others) if name not in coords])
    with blamed("chart.x"):
        items = typed(table.get("x"), list, 'x = ["cos(u)", "sin(u)"]')
    exprs = []
    for k, item in enumerate(items):
        with blamed(f"chart.x[{k}]"):
            exprs.append(scope.expression(item))
    with blamed("chart.density"):
        given = table.get("density", 1)
        if isinstance(given, dict | list):
            density = (
                list(map(distribution_of, given)) if type(given) is list else distribution_of(given)
            )
        else:
            density = scope.expression(given)
    with blamed("chart"):
        return Chart(exprs, coords, params, domain, density, where=where)
