"""Read a TOML system file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._api.iterates import Iterates
from .._api.manifolds import Manifold
from .._api.transport import Transport
from .._api.unstable import Unstable
from .._declare.scope import real_number
from .._errors import InputError, InputTypeError
from .._kernel.pipeline import choose_motion
from .._run.arrays import require_memory, whole_number
from .._spelling import Spelling, source, spelled_as
from .declaration import manifold_of
from .document import (
    COMPILE,
    NUMBERS,
    RANGE,
    RUN,
    TABLES,
    check_keys,
    file_sources,
    read_document,
    run_in_lower_case,
    typed,
)
from .overrides import overridden, with_offered_outputs
from .text import blamed

VERSION = 1


@dataclass(frozen=True)
class SystemFile:
    """A file's manifold, the arguments for its `compile` and its kernel, and any initial states."""

    manifold: Manifold | Unstable | Iterates | Transport
    compile: dict[str, Any]
    call: dict[str, Any]
    start: Any


def load(path: str | os.PathLike[str]) -> Manifold | Unstable | Iterates | Transport:
    """The manifold that a TOML file declares.

    Example:
        >>> with open("decay.toml", "w") as file:
        ...     print("[field]", 'x = "-x"', sep="\\n", file=file)
        >>> sg.load("decay.toml").coords
        (t,)
    """
    return read(path).manifold


def read(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    kind: str | None = None,
) -> SystemFile:
    """All that a file says, with `overrides` in its [run]. A mistake names the key or the line.

    `kind` is a manifold to make of a file with no chart, unless `overrides` name another.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"Expected the path of a TOML file; got {path!r}.")
    with spelled_as(Spelling({}, file_sources())), blamed(os.fspath(path)):
        _check_tables(document := read_document(path))
        implied = {} if kind is None or {"chart", "start"} & document.keys() else {"manifold": kind}
        return _interpret(
            document, run_in_lower_case({**implied, **(overrides or {})}), Path(path).parent
        )


def _check_tables(document: dict[str, Any]) -> None:
    if (version := document.get("version", VERSION)) != VERSION:
        raise InputError(
            f"version: This symgrad reads version {VERSION}, not {version!r}; upgrade it."
        )
    check_keys(document, (*TABLES, "version"))
    for name in TABLES:
        with blamed(name):
            typed(document.get(name, {}), dict, f"a table [{name}]")
    check_keys(document.get("run", {}), RUN, "run.")


def _interpret(document: dict[str, Any], overrides: dict[str, Any], folder: Path) -> SystemFile:
    run = overridden(document, run_in_lower_case(document.get("run", {})), overrides)
    manifold = manifold_of(document, run, folder)

    call: dict[str, Any] = {}
    for key, value in run.items():
        with blamed(source(key)):
            if key in ("t", "steps"):
                call[key] = listed_numbers(value)
            elif key in NUMBERS:
                call[key] = real_number(value, key)
            elif key == "seed":
                call[key] = whole_number(value, "The seed", 0)
            elif key == "method":
                choose_motion(manifold._model, value)
            elif key == "stabilize":
                typed(value, bool, "true or false")
            elif key == "outputs":
                typed(value, list, '["x", "g"]')
    with blamed(source("start")):
        start = _numbers(typed(run["start"], list, "[1, 0]"), 2) if "start" in run else None
    run = with_offered_outputs(run, overrides, manifold._model)
    return SystemFile(manifold, {key: run[key] for key in COMPILE if key in run}, call, start)


def _numbers(value: Any, depth: int) -> Any:
    if isinstance(value, list) and depth:
        return [_numbers(item, depth - 1) for item in value]
    return real_number(value, "Each entry")


def listed_numbers(value: Any) -> Any:
    """A number, a list or a range."""
    if not isinstance(value, dict):
        return _numbers(value, 1)
    check_keys(value, RANGE)
    if "to" not in value or "count" not in value:
        raise InputError(
            "A range needs its end and a count, as in { from = 0, to = 1, count = 11 }."
        )
    count = whole_number(value["count"], "count", 2)
    require_memory(8.0 * count, "The range")
    return np.linspace(_numbers(value.get("from", 0), 0), _numbers(value["to"], 0), count)
