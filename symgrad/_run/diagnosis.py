"""Tell the caller about points that failed or cannot be trusted."""

from typing import Any

import numpy as np

from .._errors import EvaluationError, InputError, warn
from .._spelling import either, option, setting
from .layout import Layout
from .result import Status

_CAUSES = {
    Status.SINGULAR: "the tangents vanish, are parallel, or have sunk into their rounding",
    Status.NONFINITE: "a value is NaN, has no bound, or has come back from underflow",
    Status.STEP_LIMIT: "it needs more than {limit} steps",
    Status.SWITCH: "it grazes a switch or a section, slides along a switch, chatters, or stays so "
    "near a switch that rounding hides which side it is on",
    Status.NO_RETURN: "going back to t0 and forwards again has missed the point; take finer steps, "
    "or a shorter time",
}


def check_on_error(on_error: Any) -> None:
    """Refuse an unknown policy before any work is done."""
    if not isinstance(on_error, str) or on_error not in ("warn", "raise", "ignore"):
        raise InputError(f"on_error must be 'warn', 'raise' or 'ignore'; got {on_error!r}.")


def report_failures(status: Any, layout: Layout, on_error: str) -> None:
    """Warn or raise once for all the failures in `status`."""
    failed = np.count_nonzero(status) if status.ndim else status.item()
    if not failed or on_error == "ignore":
        return
    message = describe_failures(status, layout)
    if on_error == "raise":
        remedy = either(
            "With on_error='warn' the other results are returned.",
            "Choose points that do not fail, with --points.",
        )
        raise EvaluationError(f"{message} {remedy}")
    remedy = either("; see .status, or pass on_error='ignore'", "")
    warn(f"{message} The failed outputs hold NaN{remedy}.")


def describe_failures(status: Any, layout: Layout) -> str:
    """How many failed, and the likely cause of the first."""
    count = np.count_nonzero(status)
    first = tuple(map(int, np.unravel_index(np.argmax(status != 0), status.shape)))
    kind = Status(status[first])
    where = f" at index {first[0] if len(first) == 1 else first}" if first else ""
    message = (
        f"{count} of {status.size} results failed, the first{where} with {kind.name}: "
        f"{_CAUSES[kind].format(limit=option('max_steps'))}."
    )
    if kind == Status.STEP_LIMIT and layout.method == "rodas5p":
        message += (
            " Raise that, unless the manifold spans a fast direction, whose decay would have to be "
            "followed in short steps. Then use fewer coordinates; or with m = n, ask only for x, "
            "rho and log_rho."
        )
    elif kind == Status.STEP_LIMIT:
        message += (
            f" If the field is stiff, use {setting('method', 'rodas5p')}; or else raise that."
        )
    if layout.has_tables and kind == Status.NONFINITE:
        message += " It may have left the range of a table."
    if layout.has_jumps and kind == Status.SWITCH:
        message += " Its jumps may come ever faster, as those of a ball that comes to rest."
    if layout.counts and kind == Status.STEP_LIMIT:
        message += " It may never return to the section; a jump through zero is no crossing."
    if layout.clock == "fixed" and kind == Status.NONFINITE:
        message += f" Fixed steps blow up where they are too long; try a smaller {option('dt')}."
    if layout.raw and kind in (Status.SINGULAR, Status.NONFINITE):
        message += either(
            " With stabilize=False, digits may have been lost; try stabilize=True.",
            " Without reframing, digits may have been lost; try --stabilize.",
        )
    if layout.unstable and kind == Status.SINGULAR:
        message += " The exponent of a direction that has vanished is -inf."
    return message
