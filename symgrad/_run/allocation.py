"""The shapes of a call's arrays, and the memory for them."""

import math
from typing import Any

import numpy as np

from .._errors import TooLargeError
from .arrays import require_memory
from .layout import Layout


class Allocation:
    """The arrays for a `batch` of points, whose reports add `axes` to the results.

    `varying` is the number of parameters with a value for each point, which take memory too.
    """

    def __init__(
        self, layout: Layout, batch: tuple[int, ...], axes: tuple[int, ...], varying: int
    ) -> None:
        self.count = math.prod(batch)
        self.points_shape = (*batch, len(layout.inputs))
        self._rows = rows = batch + axes
        self.is_empty = 0 in rows
        self._buffers = [
            (b.name, (batch if b.summary else rows) + b.shape, b.summary) for b in layout.buffers
        ]
        row_bytes = 1 + 8 * sum(math.prod(b.shape) for b in layout.reported)
        self._bytes = math.prod(rows) * row_bytes + 8 * varying * self.count

    def outputs(self) -> dict[str, Any]:
        """New arrays for the C to fill, if they fit in memory. Summaries start as NaN."""
        require_memory(self._bytes, "The result")
        out: dict[str, Any] = {}
        try:
            for name, shape, summary in self._buffers:
                out[name] = array = np.empty(shape)
                if summary:
                    array.fill(np.nan)
            out["status"] = np.empty(self._rows, np.uint8)
        except MemoryError:
            raise TooLargeError(
                f"The result would take {self._bytes / 1e9:,.1f} GB, more memory than is free."
            ) from None
        return out
