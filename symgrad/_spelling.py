"""Options in messages, as the user would write them: in Python, in a file or on the command line.

A message asks for each option's spelling while it is put together. No finished text is rewritten,
so the user's own words in it stay as they are.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Spelling:
    """That of a system file, and of any command that reads it.

    `flags` has the command's flag for each option. `sources` says where each key of [run] is set:
    in the file, or by the flag that overrides it.
    """

    flags: Mapping[str, str]
    sources: Mapping[str, str]


_CURRENT: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


@contextlib.contextmanager
def spelled_as(spelling: Spelling) -> Iterator[None]:
    """Use `spelling` in place of Python's, unless a caller further out has chosen one."""
    token = _CURRENT.set(_CURRENT.get() or spelling)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def either(python: str, other: str) -> str:
    """The wording for Python, or that for files and commands."""
    return python if _CURRENT.get() is None else other


def has_flag(name: str) -> bool:
    """Whether a command is running that takes this option."""
    return (spelling := _CURRENT.get()) is not None and name in spelling.flags


def option(name: str) -> str:
    """An option to give: max_dt, --max-dt, or run.max_dt where there is no flag."""
    if (spelling := _CURRENT.get()) is None:
        return name
    return spelling.flags.get(name) or spelling.sources.get(name, name)


def source(name: str) -> str:
    """An option that was given, by its key in the file if that is where it came from."""
    spelling = _CURRENT.get()
    return name if spelling is None else spelling.sources.get(name) or option(name)


def setting(name: str, value: object) -> str:
    """An option with a value: method='rk4', --method rk4, or run.method = 'rk4'."""
    if not has_flag(name):
        return either(f"{name}={value!r}", f"{option(name)} = {value!r}")
    return f"{option(name)} {value}"


def keyword(name: str) -> str:
    """An option with no value yet: every=, or --every."""
    return either(f"{name}=", option(name))


def source_keyword(name: str) -> str:
    """The same for one that was given: dt=, --dt, or run.dt."""
    return either(f"{name}=", source(name))
