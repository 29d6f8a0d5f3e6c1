"""Tell the caller about points that failed or cannot be trusted."""

import math
from typing import Any

import numpy as np

from .._errors import EvaluationError, InputError, warn
from .arrays import Array
from .layout import Layout
from .result import Status

_CAUSES = {
    Status.SINGULAR: "the tangents vanish or are parallel",
    Status.NONFINITE: "a value is NaN or has no bound",
    Status.STEP_LIMIT: "it needs more than max_steps steps; raise that, unless the field is stiff",
}


def check_on_error(on_error: Any) -> None:
    """Refuse an unknown policy before any work is done."""
    if not isinstance(on_error, str) or on_error not in ("warn", "raise", "ignore"):
        raise InputError(f"on_error must be 'warn', 'raise' or 'ignore'; got {on_error!r}.")


def report_failures(status: Any, layout: Layout, on_error: str) -> None:
    """Warn or raise once for all the failures in `status`."""
    if on_error == "ignore" or not (count := np.count_nonzero(status)):
        return
    first = tuple(map(int, np.unravel_index(np.argmax(status != 0), status.shape)))
    kind = Status(status[first])
    where = f" at index {first[0] if len(first) == 1 else first}" if first else ""
    message = (
        f"{count} of {status.size} results failed, the first{where} with {kind.name}: "
        f"{_CAUSES[kind]}."
    )
    if layout.raw and kind != Status.STEP_LIMIT:
        message += " With stabilize=False, digits may have been lost; try stabilize=True."
    if on_error == "raise":
        raise EvaluationError(f"{message} With on_error='warn' the other results are returned.")
    warn(f"{message} The failed outputs hold NaN; see .status, or pass on_error='ignore'.")


def check_expansion(growth: Array, duration: float, m: int) -> None:
    """Warn where direction m has not grown as only a positive exponent would make it.

    `growth` is the log of its stretch over `duration`. A neutral direction can gain a few
    e-folds from the random start, and grow in proportion to time under shear.
    """
    weak = np.isfinite(growth) & (growth < 4 + 1.5 * math.log1p(duration))
    if duration > 0 and weak.any():
        warn(
            f"Lyapunov exponent {m} is {growth[weak].mean() / duration:.4g}, which is not clearly "
            f"positive, on {np.count_nonzero(weak)} of {weak.size} trajectories, so g has not "
            "converged there. Use a smaller m or a longer warmup; outputs=('lyapunov',) gives "
            "the spectrum."
        )
