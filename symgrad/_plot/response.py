"""Draw an estimate of a slope against its lag."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._response.result import Response


def against_lag(response: Response, ax: Any, style: dict[str, Any]) -> Any:
    """The partial sums in a band of two standard errors, and each value over its lags."""
    if not len(lags := response.lags):
        raise InputError("Differences have no lag to be drawn against; use estimator='split'.")
    curves, errors = (a.reshape(-1, len(lags)) for a in (response.by_lag, response._lag_errors))
    rows = zip(
        response._labels,
        curves,
        errors,
        *map(np.ravel, (response.value, response.stderr, response.lag)),
        strict=True,
    )
    for label, curve, error, value, stderr, lag in rows:
        digits = np.clip(np.nan_to_num(2 + np.log10(abs(value) / (stderr or 1) + 1), nan=3), 2, 9)
        text = f"{label} = {value:.{int(digits)}g} ± {stderr:.1g}".replace("$", r"\$")
        (line,) = ax.plot(lags, curve, **{"label": text, **style})
        colour = line.get_color()
        ax.fill_between(lags, curve - 2 * error, curve + 2 * error, color=colour, alpha=0.25, lw=0)
        ax.plot([lag / 2, lag], [value, value], color="black", marker="|", linestyle="--", lw=1)
    ax.set(xlabel="lag", ylabel="estimate of the slope")
    ax.legend(title=None if response.reliable else "Not reliable")
    return ax
