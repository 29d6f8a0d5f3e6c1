"""Read a TOML system file."""

import difflib
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._api.dynamics import Dynamics, Map, VectorField
from .._api.iterates import Iterates
from .._api.manifolds import Chart, Manifold
from .._api.pipeline import choose_motion
from .._api.unstable import Unstable
from .._declare.parser import words_in
from .._declare.scope import Scope, name_of, real_number, real_numbers
from .._errors import InputError, InputTypeError
from .._run.arrays import require_memory, whole_number
from .document import CHART, COMPILE, NUMBERS, RANGE, RUN, TABLES, read_document
from .text import blamed

VERSION = 1

# The tables that each manifold is made of.
_KINDS = {
    "chart": [{"chart"}],
    "orbit": [{"field"}, {"map"}],
    "sweep": [{"field", "chart"}],
    "evolve": [{"field", "chart"}, {"map", "chart"}],
    "unstable": [{"field"}, {"map"}],
}


@dataclass(frozen=True)
class SystemFile:
    """A file's manifold, the arguments for its `compile` and its kernel, and any initial states."""

    manifold: Manifold | Unstable | Iterates
    compile: dict[str, Any]
    call: dict[str, Any]
    start: Any


def load(path: str | os.PathLike[str]) -> Manifold | Unstable | Iterates:
    """The manifold that a TOML file declares."""
    return read(path).manifold


def read(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> SystemFile:
    """All that a file says, with `overrides` in its [run]. A mistake names the key or the line."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"Expected the path of a TOML file; got {path!r}.")
    with blamed(os.fspath(path)):
        return _interpret(read_document(path, overrides or {}))


def _check_keys(table: Collection[str], known: Collection[str], prefix: str = "") -> None:
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key.lower(), known, 1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"The keys are {', '.join(known)}."
            raise InputError(f"Unknown key {prefix + key!r}. {remedy}")


def _typed(value: Any, kind: type, example: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"Expected something like {example}; got {value!r:.60}.")
    return value


def _interpret(document: dict[str, Any]) -> SystemFile:
    if (version := document.get("version", VERSION)) != VERSION:
        raise InputError(
            f"version: This symgrad reads version {VERSION}, not {version!r}; upgrade it."
        )
    _check_keys(document, (*TABLES, "version"))
    for name in TABLES:
        with blamed(name):
            _typed(document.get(name, {}), dict, f"a table [{name}]")
    run = document.get("run", {})
    _check_keys(run, RUN, "run.")
    params = _parameters(document.get("parameters", {}))
    manifold = _manifold(document, run, params)

    call: dict[str, Any] = {}
    for key, value in run.items():
        with blamed(f"run.{key}"):
            if key in ("t", "steps"):
                call[key] = _reports(value)
            elif key in NUMBERS:
                call[key] = real_number(value, key)
            elif key == "seed":
                call[key] = whole_number(value, key, 0)
            elif key == "method":
                choose_motion(manifold._model, value)
            elif key == "stabilize":
                _typed(value, bool, "true or false")
            elif key == "outputs":
                _typed(value, list, '["x", "g"]')
    with blamed("run.start"):
        start = _numbers(_typed(run["start"], list, "[1, 0]"), 2) if "start" in run else None
    return SystemFile(manifold, {key: run[key] for key in COMPILE if key in run}, call, start)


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
    while more := {k for k, v in where.items() if k not in foreign and words_in(v) & foreign}:
        foreign |= more
    own = {name: value for name, value in where.items() if name not in foreign - set(others)}
    with blamed("where"):
        scope.define(own)
    return own


def _kind(document: dict[str, Any], run: dict[str, Any]) -> str:
    present = {name for name in ("field", "map", "chart") if name in document}
    fitting = [kind for kind, options in _KINDS.items() if present in options]
    if "section" in run and "sweep" in fitting:
        fitting.remove("sweep")
    if not fitting:
        raise InputError("A file needs a [chart], or one of [field] and [map], or both kinds.")
    default = "unstable" if present == {"map"} else None if fitting[0] == "sweep" else fitting[0]
    kind = run.get("manifold", default)
    if kind not in fitting:
        tables = " and ".join(f"[{name}]" for name in sorted(present))
        choices = " or ".join(f'"{name}"' for name in fitting)
        raise InputError(f"run.manifold: With {tables} it must be {choices}; got {kind!r}.")
    misplaced = {
        "m": kind != "unstable",
        **dict.fromkeys(("time", "section"), "field" not in present),
        **dict.fromkeys(("observe", "stabilize"), kind in ("chart", "unstable")),
        "start": "chart" in present,
    }
    misplaced["stabilize"] |= kind == "orbit" and ("map" in present or "section" in run)
    if "direction" in run and "section" not in run:
        raise InputError('run.direction: It needs a section, as in section = "z - 27".')
    for key in run:
        if misplaced.get(key):
            raise InputError(f'run.{key}: It does not apply to this "{kind}"; remove it.')
    return str(kind)


def _manifold(document: dict[str, Any], run: dict[str, Any], params: dict[str, Any]) -> Any:
    kind = _kind(document, run)
    where, state = document.get("where", {}), list(document.get("field", document.get("map", {})))
    moving = [
        *state,
        *(
            [run.get("time", "t")]
            if "field" in document and run.get("time", "t") not in [*params]
            else []
        ),
    ]
    charts = [_chart(document["chart"], params, where, moving)] if "chart" in document else []
    if kind == "chart":
        return charts[0]
    name = "field" if "field" in document else "map"
    table = document[name]
    default = "t" if name == "field" and "t" not in {*table, *params} else None
    time = run.get("time", default)
    with blamed(name):
        scope = _scope(list(table), "state variable", params)
    with blamed("run.time"):
        scope.declare([] if time is None else [time], "time variable")
    coords = [name_of(c) for chart in charts for c in chart.coords]
    where = _define(scope, where, [c for c in coords if c not in moving])
    exprs = []
    for key, value in table.items():
        with blamed(f"{name}.{key}"):
            exprs.append(scope.expression(value))
    with blamed(name):
        system: Dynamics = (
            VectorField(exprs, state, params, time, where=where)
            if name == "field"
            else Map(exprs, state, params, where=where)
        )
    if isinstance(system, VectorField) and "section" in run:
        with blamed("run.section"):
            surface = scope.expression(run["section"])
        with blamed("run.direction" if "direction" in run else "run.section"):
            system = system.section(surface, run.get("direction", 1))
    if kind == "unstable":
        with blamed("run.m"):
            return system.unstable(run.get("m", 1))
    with blamed("run.observe" if "observe" in run else "chart"):
        return getattr(system, kind)(*charts, observe=run.get("observe"))


def _scope(names: list[Any], role: str, params: dict[str, Any]) -> Scope:
    scope = Scope([])
    scope.declare(names, role)
    scope.parameters(params)
    return scope


def _chart(
    table: dict[str, Any], params: dict[str, Any], where: dict[str, Any], others: list[Any]
) -> Chart:
    _check_keys(table, CHART, "chart.")
    with blamed("chart.domain"):
        domain = _typed(table.get("domain", {}), dict, "{ u = [0, 1] }")
        if not domain and "coords" not in table:
            raise InputError("Give each coordinate a range, as in domain = { u = [0, 1] }.")
    with blamed("chart.coords" if "coords" in table else "chart.domain"):
        coords = _typed(table.get("coords", list(domain)), list, '["u", "v"]')
        scope = _scope(coords, "coordinate", params)
    where = _define(scope, where, [name for name in map(str, others) if name not in coords])
    with blamed("chart.x"):
        items = _typed(table.get("x"), list, 'x = ["cos(u)", "sin(u)"]')
    exprs = []
    for k, item in enumerate(items):
        with blamed(f"chart.x[{k}]"):
            exprs.append(scope.expression(item))
    with blamed("chart.density"):
        density = scope.expression(table.get("density", 1))
    with blamed("chart"):
        return Chart(exprs, coords, params, domain, density, where=where)


def _numbers(value: Any, depth: int) -> Any:
    if isinstance(value, list) and depth:
        return [_numbers(item, depth - 1) for item in value]
    return real_number(value, "Each entry")


def _reports(value: Any) -> Any:
    if not isinstance(value, dict):
        return _numbers(value, 1)
    _check_keys(value, RANGE)
    if "to" not in value or "count" not in value:
        raise InputError(
            "A range needs its end and a count, as in { from = 0, to = 1, count = 11 }."
        )
    count = whole_number(value["count"], "count", 2)
    require_memory(8.0 * count, "The range")
    return np.linspace(_numbers(value.get("from", 0), 0), _numbers(value["to"], 0), count)
