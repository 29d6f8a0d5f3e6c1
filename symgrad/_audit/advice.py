"""The m or the warm-up with which an unstable manifold would converge."""

import math
from typing import Any

import numpy as np

from .._run.arrays import Array
from .._run.schedule import Schedule
from .._spelling import setting
from .growth import (
    ADVISED,
    ENOUGH,
    SAMPLE,
    Exponents,
    Monitor,
    growth_at,
    neutral,
    spread,
)


def _rates(
    monitor: Monitor, plan: Schedule, failed: Any, exponents: Exponents | None
) -> tuple[Array, float]:
    """The exponents of some of the failed trajectories, and the length of run that gave them."""
    rows, length = spread(monitor, failed, SAMPLE), plan.duration
    growth = monitor.growth[rows]
    if exponents is not None and len(rows) and (lead := np.median(growth[:, 0])) > 1:
        length = math.ceil(length * (500 / lead if lead > 5 else 10))
        growth = growth_at(plan, rows, np.array([float(length)]), exponents)[:, 0]
    growth = growth[~np.isnan(growth).any(axis=1)]
    return growth / length, length


def advise(
    monitor: Monitor, plan: Schedule, has_g: bool, exponents: Exponents | None, failed: Any
) -> str:
    """The exponents of the trajectories that `failed`, and the m or the warm-up that would do."""
    table, length = _rates(monitor, plan, failed, exponents)
    m = monitor.growth.shape[1]
    if not len(table):
        smaller = f" If direction {m} contracts, use {setting('m', m - 1)}." if m > 1 else ""
        return f"They failed before their exponents were known.{smaller}"
    rates, clear = np.median(table, axis=0), neutral(length) / length
    listed = f"The exponents are about {', '.join(f'{rate:.3g}' for rate in rates[-4:])}"
    listed = listed.replace("about", "about ...,") if len(rates) > 4 else listed
    positive = int(np.count_nonzero(rates[:m] > clear))
    if has_g and positive < m:
        if positive:
            return f"{listed}; use {setting('m', positive)}."
        return (
            f"{listed}, so there is no sign of chaos. If it is only weak, "
            f"use {setting('warmup', _rounded(10 * length))}."
        )
    if len(rates) > m and not rates[m - 1] - rates[m] > clear:
        wider = setting("m", m + 1)
        return f"{listed}; use an m that does not part two equal ones, such as {wider}."
    paces = [table[:, m - 1]] if has_g else []
    if len(rates) > m and np.isfinite(table[:, m]).all():
        paces.append(table[:, m - 1] - table[:, m])
    needed = (_warmup(each, length, monitor) for each in paces)
    warmup = _rounded(max([2 * abs(plan.warmup), *needed]))
    return f"{listed}; use {setting('warmup', warmup)}."


def _warmup(paces: Array, length: float, monitor: Monitor) -> float:
    """How long the slowest of all trajectories needs, given the `paces` of some over `length`.

    Growth is a random walk with a drift.
    """
    if not (pace := float(np.median(paces))) > 0:
        return 0.0
    deviation = 0.0 if monitor.varied else float(np.std(paces)) * math.sqrt(length)
    lag = deviation * monitor.deviations
    root = (lag + math.sqrt(lag * lag + 4 * pace * ENOUGH)) / (2 * pace)
    return max(ADVISED / pace, root * root)


def _rounded(length: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(math.log10(max(length, 1))) - 1, 0)
    return int(math.ceil(length / unit) * unit)
