"""The same run with shorter steps. How far its results move is the error of the first."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import Array
from .layout import Layout
from .schedule import LEAST_RTOL, Schedule

# A run with a tolerance this much finer has an error that is small beside the first one's.
FINER = 100
# A tolerance near the least cannot be made finer. One this much coarser shows the rounding as well.
_COARSER = 4


def with_tolerance(plan: Schedule, factor: float) -> Schedule:
    """`plan` with its tolerances times `factor`. Any longest step halves, as it may have ruled."""
    rtol = max(plan.rtol * factor, LEAST_RTOL)
    return dataclasses.replace(
        plan,
        rtol=rtol,
        atol=plan.atol * rtol / plan.rtol,
        dt=plan.dt / 2,
        max_steps=plan.max_steps * 4,
    )


def refined(plan: Schedule, layout: Layout) -> Schedule:
    """`plan` with a finer tolerance, or with half of each step.

    Fixed steps are fitted between the reports, so there a report is put between each two.
    """
    if layout.clock == "adaptive":
        return with_tolerance(plan, 1 / FINER if plan.rtol > _COARSER * LEAST_RTOL else _COARSER)
    halved = dataclasses.replace(plan, dt=plan.dt / 2, max_steps=2 * plan.max_steps)
    if not layout.counts:
        assert plan.times is not None
        ends = plan.times.ravel()
        middles = (np.concatenate([[plan.origin], ends])[:-1] + ends) / 2
        halved.times, halved.reports = np.column_stack([middles, ends]).ravel(), 2 * plan.reports
    return halved


def differences(
    first: Mapping[str, Any], second: Mapping[str, Any], layout: Layout
) -> dict[str, Array]:
    """The size of the change in each output, from a run to one with a `refined` plan.

    It is no less than a rounding, and infinite where only the second run has failed.
    """
    errors = {}
    for name in (buffer.name for buffer in layout.reported):
        own, other = first[name], second[name]
        if other.size != own.size:
            reports = other.ndim - 1 - (own.ndim - first["status"].ndim)
            other = other[(slice(None),) * reports + (slice(1, None, 2),)]
        other = other.reshape(own.shape)
        with np.errstate(invalid="ignore"):
            change = np.abs(own - other) + np.abs(np.spacing(own))
        change = np.where(np.isinf(own) & (own == other), 0.0, change)
        errors[name] = np.where(np.isnan(change) & ~np.isnan(own), np.inf, change)
    return errors
