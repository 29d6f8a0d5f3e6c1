"""Time rivals in turn, in one process on one core, after checking that they agree."""

import os
import random
import time
from dataclasses import dataclass

import numpy as np

CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def pin(count):
    """Keep this thread, and those it starts, on the first `count` cores."""
    if CORES:
        os.sched_setaffinity(0, CORES[:count])


def relative_error(got, expected):
    return float(np.abs(np.reshape(got, expected.shape) - expected).max() / np.abs(expected).max())


def race(runs, seconds=8):
    """The least time of each function. They take turns, for long enough to meet a quiet spell."""
    best, rounds, end = dict.fromkeys(runs, np.inf), 0, time.perf_counter() + seconds
    while rounds < 5 or time.perf_counter() < end:
        rounds += 1
        # The order changes, as whatever follows JAX shares the core with its clearing up.
        for name, run in random.Random(rounds).sample(list(runs.items()), len(runs)):
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def compare(runs, units, tolerance=1e-9):
    """Nanoseconds per unit of work for each rival, all of which must give symgrad's answer."""
    expected = runs["symgrad"]()
    for name, run in runs.items():
        error = relative_error(np.asarray(run()), expected)
        if not error <= tolerance:
            raise SystemExit(f"{name} differs from symgrad by {error:.1e}")
    return {name: 1e9 * seconds / units for name, seconds in race(runs).items()}


@dataclass
class Figure:
    """One measurement and the bound that it is meant to reach, if any."""

    name: str
    value: float
    unit: str
    least: float | None = None
    most: float | None = None

    def row(self):
        if self.least is not None:
            target, met = f"≥ {self.least:g}", self.value >= self.least
        elif self.most is not None:
            target, met = f"≤ {self.most:g}", self.value <= self.most
        else:
            return f"| {self.name} | {self.value:.3g}{self.unit} | | |"
        verdict = "met" if met else "**missed**"
        return f"| {self.name} | {self.value:.3g}{self.unit} | {target}{self.unit} | {verdict} |"
