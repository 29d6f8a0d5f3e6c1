"""What `Unstable.response` returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._run.arrays import Array


class Parts(NamedTuple):
    """The three terms of the split estimate, which add up to it. NaN for differences."""

    pathwise: Any
    time: Any
    unstable: Any


@dataclass(frozen=True, eq=False)
class Response:
    """The slope of a long-time mean.

    Attributes:
        value: d⟨J⟩/ds. It has an axis for J and one for wrt, each only where that is a list.
        stderr: Its standard error, from the scatter between trajectories and their segments.
        mean: ⟨J⟩.
        reliable: Whether every check passed.
        lag: The lag of each value, which is the mean of `by_lag` from half of that to all of it.
        lags: The steps or times to which the correlations were summed; none for differences.
        by_lag: The estimate at each of those, along a last axis.
        parts: The pathwise, time and unstable terms.
    """

    value: Any
    stderr: Any
    mean: Any
    reliable: bool
    lag: Any
    lags: Array
    by_lag: Array
    parts: Parts
    _lag_errors: Array
    _labels: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Response(value={self.value}, stderr={self.stderr}, reliable={self.reliable})"
