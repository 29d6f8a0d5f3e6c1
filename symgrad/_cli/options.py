"""The options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., Any]

PATH = click.Path(path_type=Path)
RUN_PREFIX = "run_"  # Of the parameter that stands for a key of [run].
_REPORTS = "A number, a list A,B,C, or a range FROM:TO:COUNT."


def _number(text: str) -> Any:
    """A number, or a formula for the file's reader to judge."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _items(text: str) -> list[str]:
    """Parted by the commas that are in no brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def _numbers(text: str) -> list[Any]:
    return list(map(_number, _items(text)))


def number_list(text: str) -> Any:
    if len(parts := text.split(":")) == 3:
        return dict(zip(("from", "to", "count"), map(_number, parts), strict=True))
    return _numbers(text) if len(_items(text)) > 1 else _number(text)


# The option, its key in [run], how its text is read, and its help.
_RUN: tuple[tuple[str, str, Callable[[str], Any], str], ...] = (
    ("--t", "t", number_list, _REPORTS),
    ("--steps", "steps", number_list, _REPORTS),
    ("--start", "start", _numbers, "An initial state, X,Y,..."),
    ("--method", "method", str, "midpoint, rk4, dop853 or rodas5p."),
    *(
        (f"--{key.replace('_', '-')}", key, _number, f"In place of run.{key}.")
        for key in ("t0", "dt", "rtol", "atol", "max_dt", "max_steps", "warmup", "seed", "m")
    ),
    *((f"--{key}", key, str, f"In place of run.{key}.") for key in ("manifold", "section", "time")),
    ("--crossing", "direction", _number, "In place of run.direction: 1, -1 or 0."),
    *(
        (f"--{key}", key, _items, f"In place of run.{key}: A,B,...")
        for key in ("observe", "outputs")
    ),
)


def with_file(command: Command) -> Command:
    """Give `command` its `file`, and the `overrides` of that file's [run]."""

    @functools.wraps(command)
    def gathered(**options: Any) -> Any:
        given = {key: (read, options.pop(RUN_PREFIX + key)) for _, key, read, _ in _RUN}
        overrides = {key: read(text) for key, (read, text) in given.items() if text is not None}
        if (stabilize := options.pop(RUN_PREFIX + "stabilize")) is not None:
            overrides["stabilize"] = stabilize
        return command(overrides=overrides, **options)

    switch, text = "--stabilize/--no-stabilize", "In place of run.stabilize."
    click.option(switch, RUN_PREFIX + "stabilize", default=None, help=text)(gathered)
    for flag, key, _, text in reversed(_RUN):
        click.option(flag, RUN_PREFIX + key, metavar="VALUE", help=text)(gathered)
    return click.argument("file", type=PATH)(gathered)


def _counts(_: Any, __: Any, text: str | None) -> tuple[int, ...]:
    counts = [] if text is None else _numbers(text)
    if not all(isinstance(count, int) and count >= 1 for count in counts):
        raise click.BadParameter(f"Give whole numbers from 1, as in 40 or 40,30; got {text!r}.")
    return tuple(counts)


def with_settings(command: Command) -> Command:
    """The file, its parameters and the threads."""
    threads = "Threads to use; by default one for each core."
    click.option("--threads", type=click.IntRange(1), help=threads)(command)
    setting = "Set a parameter. May be repeated."
    click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help=setting)(command)
    return with_file(command)


def with_points(command: Command) -> Command:
    """Those, and where to evaluate."""
    grid = "The points along each coordinate of the domain: one count, or one for each."
    click.option("--grid", callback=_counts, metavar="N[,N...]", help=grid)(command)
    click.option("--points", type=PATH, help="A table of points, a .npy, or a .npz of ours.")(
        command
    )
    return with_settings(command)


saved = click.option("-o", "--output", type=PATH, help="Also save it, as a .csv or a .npz file.")
