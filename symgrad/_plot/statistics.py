"""Draw the distribution of |g|, with its fitted tail."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._statistics.pooling import Statistics
from .._statistics.tail import tail_exponent

# This fraction of the samples, the smallest, says nothing of the tail and is left out.
_OMITTED = 1e-3


def distribution(found: Statistics, ax: Any, style: Mapping[str, Any]) -> Any:
    """On logarithmic axes. With too few samples for a fit, it is the histogram alone."""
    counts, edges = found.counts[1:-1], found.edges[1:-1]
    if not (filled := counts > 0).any():
        raise InputError("g is zero or has failed at every sample, so there is nothing to draw.")
    sizes, density = np.sqrt(edges[1:] * edges[:-1]), counts / np.diff(edges) / found.samples
    filled &= np.cumsum(counts) > _OMITTED * counts.sum()
    (dots,) = ax.loglog(sizes[filled], density[filled], **{"marker": ".", "linestyle": "", **style})
    with contextlib.suppress(InputError):
        tail = tail_exponent(found)
        ends = np.array([tail.threshold, sizes[filled].max()])
        height = (tail.value - 1) * tail.samples / found.samples / tail.threshold
        label = f"exponent {tail.value:.3f} ± {tail.stderr:.3f}"
        (fit,) = ax.loglog(ends, height * (ends / tail.threshold) ** -tail.value, "k--")
        if "label" in style:  # One entry for both, so that several can share the Axes.
            dots.set_label(f"{style['label']}: {label}")
        else:
            fit.set_label(label)
        floor = density[filled].min() / 10
        ax.set_ylim(bottom=floor if len(ax.lines) == 2 else min(floor, ax.get_ylim()[0]))
        ax.legend(fontsize="small")
    ax.set(xlabel="$|g|$", ylabel="probability density")
    return ax
