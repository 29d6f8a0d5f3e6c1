"""The m or the warm-up with which an unstable manifold would converge."""

import math
from typing import Any

import numpy as np

from .._run.arrays import Array
from .._run.schedule import Schedule
from .._spelling import setting
from .gaps import SAMPLE_SIZE, Spectrum, wider_exponents
from .monitor import ADVISED_GROWTH, REQUIRED_GROWTH, Monitor, neutral_growth, parameters_differ

# Exponents are measured over a run in which the first column grows by this much, which gives
# them about two digits.
_MEASURED_GROWTH = 500
# Less growth than this gives no rate to extrapolate from, so the run is simply made longer.
_LEAST_EXTRAPOLATED, _LONGER = 5, 10
# A message lists the last few exponents, as the advice rests on those.
_MOST_LISTED = 4


def _exponents(
    monitor: Monitor, plan: Schedule, failed: Any, spectrum: Spectrum | None
) -> tuple[Array, float]:
    """The exponents of some of the failed trajectories, and the length of run that gave them."""
    rows, length = monitor.sample(SAMPLE_SIZE, failed), plan.duration
    growth = monitor.growth[rows]
    table = growth / length
    if spectrum is not None and len(rows) and (lead := np.median(growth[:, 0])) > 1:
        factor = _MEASURED_GROWTH / lead if lead > _LEAST_EXTRAPOLATED else _LONGER
        length = math.ceil(length * factor)
        table = wider_exponents(monitor.run, spectrum, rows, [float(length)])[:, 0]
    return table[~np.isnan(table).any(axis=1)], length


def advise(
    monitor: Monitor, plan: Schedule, has_g: bool, spectrum: Spectrum | None, failed: Any
) -> str:
    """The exponents of the trajectories that `failed`, and the m or the warm-up that would do."""
    table, length = _exponents(monitor, plan, failed, spectrum)
    m = monitor.m
    if not len(table):
        smaller = f" If direction {m} contracts, use {setting('m', m - 1)}." if m > 1 else ""
        return f"They failed before their exponents were known.{smaller}"
    exponents, resolution = np.median(table, axis=0), neutral_growth(length) / length
    shown = ", ".join(f"{exponent:.3g}" for exponent in exponents[-_MOST_LISTED:])
    listed = f"The exponents are about {'..., ' * (len(exponents) > _MOST_LISTED)}{shown}"
    positive = int(np.count_nonzero(exponents[:m] > resolution))
    if has_g and positive < m:
        if positive:
            return f"{listed}; use {setting('m', positive)}."
        return (
            f"{listed}, so there is no sign of chaos. If it is only weak, "
            f"use {setting('warmup', _rounded(_LONGER * length))}."
        )
    if len(exponents) > m and not exponents[m - 1] - exponents[m] > resolution:
        wider = setting("m", m + 1)
        return f"{listed}; use an m that does not separate two equal ones, such as {wider}."
    rates = [table[:, m - 1]] if has_g else []
    if len(exponents) > m and np.isfinite(table[:, m]).all():
        rates.append(table[:, m - 1] - table[:, m])
    needed = (_warmup(each, length, monitor) for each in rates)
    warmup = _rounded(max([2 * abs(plan.warmup), *needed]))
    return f"{listed}; use {setting('warmup', warmup)}."


def _warmup(rates: Array, length: float, monitor: Monitor) -> float:
    """How long the slowest of all trajectories needs, given the `rates` of some over `length`.

    Growth is a random walk with a drift.
    """
    if not (rate := float(np.median(rates))) > 0:
        return 0.0
    deviation = 0.0 if parameters_differ(monitor.run) else float(np.std(rates)) * math.sqrt(length)
    lag = deviation * monitor.deviations
    root = (lag + math.sqrt(lag * lag + 4 * rate * REQUIRED_GROWTH)) / (2 * rate)
    return max(ADVISED_GROWTH / rate, root * root)


def _rounded(length: float) -> int:
    """`length`, rounded up to two digits."""
    unit = 10 ** max(int(math.log10(max(length, 1))) - 1, 0)
    return int(math.ceil(length / unit) * unit)
