"""The tables of a system file, however it was typed."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

from .._errors import InputError
from .text import PLAIN_SPACES, decode, read_bytes

# No system that a person writes is larger than this, and parsing one would take very long.
MAX_BYTES = 2_000_000

TABLES = ("parameters", "tables", "where", "field", "jumps", "map", "chart", "start", "run")
CHART, RANGE = ("x", "domain", "coords", "density", "vary"), ("from", "to", "count")
NUMBERS = ("t0", "dt", "rtol", "atol", "max_dt", "max_steps", "warmup")
COMPILE = ("method", "outputs", "stabilize")
RUN: tuple[str, ...] = ("manifold", "time", "observe", "m", "section", "direction", "start")
RUN += ("t", "steps", "seed", *COMPILE, *NUMBERS)


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """With our own keys in lower case."""
    text = decode(read_bytes(path, MAX_BYTES, "Build a model of that size in Python."))
    try:
        document = _parsed(text)
        undecoded = "\ufffd" in repr(document)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f'Not valid TOML: {reason}. Formulas go in straight quotes, as in "8/3", and '
            "numbers take a decimal point."
        ) from None
    if undecoded:
        lines = enumerate(text.split("\n"), 1)
        line = next((k for k, row in lines if "\ufffd" in row.partition("#")[0]), 1)
        raise InputError(f"line {line} is not in UTF-8. Save the file as UTF-8.")
    return _in_lower_case(document)


def _parsed(text: str) -> dict[str, Any]:
    """A file that was valid keeps its meaning; one that was not may only need tidying."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = text.translate(PLAIN_SPACES)
        truth = re.compile(r"(=\s*)(true|false)(?=\s*(?:$|[#,}]))", re.I | re.M)
        return tomllib.loads(truth.sub(lambda found: found[1] + found[2].lower(), text))


def _lowered(table: Any, known: Collection[str]) -> Any:
    if not isinstance(table, dict):
        return table
    new = {key.lower() if key.lower() in known else key: value for key, value in table.items()}
    return new if len(new) == len(table) else table  # A key that is there twice is named later.


def _in_lower_case(document: dict[str, Any]) -> dict[str, Any]:
    """Our own keys may be in any case. The user's names may not."""
    document = dict(_lowered(document, (*TABLES, "version")))
    for name, keys in (("run", RUN), ("chart", CHART)):
        if name in document:
            document[name] = _lowered(document[name], keys)
    return document


def run_in_lower_case(run: Mapping[str, Any]) -> dict[str, Any]:
    """Keys of [run], with the keywords among their values in lower case."""
    run = {key: _lowered(value, RANGE) for key, value in run.items()}
    for key in ("manifold", "method", "outputs"):
        if isinstance(words := run.get(key), str):
            run[key] = words.lower()
        elif isinstance(words, list):
            run[key] = [word.lower() if isinstance(word, str) else word for word in words]
    return run


def file_sources() -> dict[str, str]:
    """Each key of [run], as a message names it."""
    return {key: f"run.{key}" for key in RUN}


def check_keys(table: Collection[str], known: Collection[str], prefix: str = "") -> None:
    """Refuse a key that is not `known`, and name the nearest that is."""
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key.lower(), known, 1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"The keys are {', '.join(known)}."
            raise InputError(f"Unknown key {prefix + key!r}. {remedy}")


def typed(value: Any, kind: type, example: str) -> Any:
    """`value`, if it is of that `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"Expected something like {example}; got {value!r:.60}.")
    return value
