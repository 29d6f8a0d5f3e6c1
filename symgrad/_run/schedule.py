"""When a trajectory reports, and how it steps in between."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, InputTypeError
from .._spelling import either, keyword, option, setting, source, source_keyword
from .arrays import Array, real_array, real_scalar, whole_number
from .layout import Layout

RTOL, ATOL, MAX_STEPS, WARMUP = 1e-10, 0.0, 10_000_000, 100

_OPTIONS = {
    "none": (),
    "instant": ("t",),
    "map": ("steps",),
    "fixed": ("t", "t0", "dt"),
    "adaptive": ("t", "t0", "rtol", "atol", "max_dt", "max_steps"),
}
_KINDS = {
    "none": "a kernel that takes no steps",
    "instant": "a kernel that takes no steps",
    "map": "a map",
    "fixed": "a fixed-step method",
    "adaptive": "dop853, which chooses its own steps",
}


@dataclass(slots=True)
class Schedule:
    """The fields of sg_call that concern time. Without `times`, reports are `every` apart."""

    times: Array | None
    reports: int
    t0: float = 0.0
    every: float = 0.0
    warmup: float = 0.0
    dt: float = 1.0
    rtol: float = RTOL
    atol: float = ATOL
    max_steps: float = MAX_STEPS
    frame: Array | None = None
    duration: float = 0.0  # With the warm-up.
    origin: float = 0.0  # What `times` count from.
    sense: float = 1.0  # The direction of time.
    settings: tuple[float, ...] = ()  # The sink's own.
    parts: tuple[int, ...] = ()  # The axes of its rows, if reports are not listed.

    @property
    def axes(self) -> tuple[int, ...]:
        """What the reports add to the shape of a result."""
        return self.parts if self.times is None else self.times.shape

    def lengths(self, reports: Any) -> Array:
        """How long a trajectory has run at these reports, with its warm-up."""
        after = (
            (reports + 1) * self.every
            if self.times is None
            else self.times.ravel()[reports] - self.origin
        )
        lengths: Array = np.abs(after + self.warmup)
        return lengths


def options_of(layout: Layout) -> tuple[str, ...]:
    """The options of time that apply to a kernel."""
    allowed: tuple[str, ...] = _OPTIONS[layout.clock]
    if layout.counts and layout.clock != "map":
        allowed = tuple(dict.fromkeys(("steps", *allowed[1:], "max_steps")))
    return allowed + ("warmup", "seed") * layout.unstable


def check_options(layout: Layout, given: Mapping[str, Any]) -> None:
    """Refuse an option that would have no effect, as that hides a mistake."""
    allowed, kind = options_of(layout), _KINDS[layout.clock]
    if layout.counts and layout.clock != "map":
        kind = f"a section under {kind}"
    for name, value in given.items():
        if name in allowed or (name == "t0" and np.array_equal(value, 0)):
            continue
        remedy = f"It takes {', '.join(map(option, allowed))}." if allowed else "Leave it out."
        if name == "dt" and layout.clock == "adaptive":
            remedy += either(
                " For fixed steps, compile with method='rk4' or 'midpoint'.",
                " For fixed steps, use --method rk4 or --method midpoint.",
            )
        raise InputTypeError(f"{source_keyword(name)} does not apply to {kind}. {remedy}")


def _reports(value: Any, name: str, origin: float) -> tuple[Array, float]:
    """The checked times of the reports, and how far the last is from `origin`."""
    if type(value) is float or (type(value) is int and abs(value) < 2**53):
        times, last = np.array(float(value)), value
        finite, monotone, whole = math.isfinite(value), True, value >= 0 and not value % 1
    else:
        times = np.array(real_array(value, name))
        finite = times.ndim < 2 and np.count_nonzero(np.isfinite(times)) == times.size
        if not times.size and finite:
            return times, 0.0
        row = times.ravel() if finite else np.zeros(1)
        first, last = float(row[0]), float(row[-1])
        later, earlier = (row[1:], row[:-1]) if last >= origin else (row[:-1], row[1:])
        monotone = min(origin, last) <= first <= max(origin, last)
        monotone = monotone and not np.count_nonzero(later < earlier)
        whole = name != "steps" or not np.count_nonzero(row != np.floor(np.abs(row)))
    if not finite:
        raise InputError(f"{source(name)} must be a finite number or a 1-D sequence of them.")
    if name == "steps" and not whole:
        raise InputError(
            f"{source(name)} must be whole numbers, and not negative: a map has no inverse."
        )
    if not monotone:
        start = "" if name == "steps" else f", from t0 = {origin} on"
        remedy = "Sort them." if name == "steps" else f"Sort the times, or set {option('t0')}."
        raise InputError(f"{source(name)} must be monotone{start}. {remedy}")
    return times, last - origin + 0.0


def _example(name: str, listed: bool) -> str:
    """How to give t or steps: as one report, and as several if they may be `listed`."""
    if name == "steps":
        one, several = setting(name, 10), either("steps=range(11)", "--steps 0:10:11")
    else:
        one, several = setting(name, 1.0), either("t=np.linspace(0, 1, 11)", "--t 0:1:11")
    return f"{one} or {several}" if listed else one


def make_schedule(layout: Layout, given: Mapping[str, Any], every: Any = None) -> Schedule:
    """The schedule that the options ask for. With `every`, t or steps is only where reports end."""
    is_map = layout.counts
    name = "steps" if is_map else "t"
    if name not in given:
        raise InputError(f"Say where to report, as in {_example(name, every is None)}.")
    t0 = real_scalar(given["t0"], "t0") if "t0" in given else 0.0
    times, span = _reports(given[name], name, 0.0 if is_map else t0)
    plan = Schedule(times, times.size, t0)
    plan.origin = 0.0 if is_map else t0
    if layout.clock == "fixed":
        if "dt" not in given:
            raise InputError(
                f"A fixed-step method needs dt. Pass {keyword('dt')}, or use "
                f"{setting('method', 'dop853')}."
            )
        plan.dt = _positive(given["dt"], "dt")
    elif layout.clock == "adaptive":
        _tolerances(plan, given)
    if "max_steps" in given:
        plan.max_steps = whole_number(given["max_steps"], "max_steps", 1)
    if layout.unstable:
        warmup = given.get("warmup", WARMUP)
        warmup = whole_number(warmup, "warmup", 0) if is_map else real_scalar(warmup, "warmup")
        if warmup < 0:
            raise InputError(
                f"{source('warmup')} is a length of time, and cannot be negative; got {warmup}."
            )
        plan.warmup = math.copysign(warmup, span)
        plan.frame = random_frame(layout, given.get("seed", 0))
    if every is not None:
        every = whole_number(every, "every", 1) if is_map else _positive(every, "every")
        if times.ndim or not 1 <= (count := abs(span) / every * (1 + 1e-12)) < 2**53:
            raise InputError(
                f"{source(name)} must be one number, at least {setting('every', every)} from "
                "the start."
            )
        plan.times, plan.reports, plan.every = None, int(count), math.copysign(every, span)
    plan.duration, plan.sense = abs(span + plan.warmup), math.copysign(1, span)
    if not plan.duration / (1 if is_map else plan.dt) < 2**53:
        raise InputError(f"That would take {plan.duration / plan.dt:.1e} steps; ask for fewer.")
    return plan


def _positive(value: Any, name: str) -> float:
    number = real_scalar(value, name)
    if number <= 0:
        raise InputError(f"{source(name)} must be positive, whichever way time runs; got {number}.")
    return number


def _tolerances(plan: Schedule, given: Mapping[str, Any]) -> None:
    plan.dt = _positive(given["max_dt"], "max_dt") if "max_dt" in given else math.inf
    plan.rtol = real_scalar(given.get("rtol", RTOL), "rtol")
    plan.atol = real_scalar(given.get("atol", ATOL), "atol")
    if not 1e-16 <= plan.rtol < 1 or plan.atol < 0:
        raise InputError(f"Need 1e-16 ≤ rtol < 1 and atol ≥ 0; got {plan.rtol} and {plan.atol}.")


def generator(seed: Any) -> "np.random.Generator":
    """NumPy's generator for `seed`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number ≥ 0 or a Generator; got {seed!r}.") from None


def random_frame(layout: Layout, seed: Any) -> Array:
    """Orthonormal rows. All points share them, so that none depends on its place in the batch."""
    make = _remembered_frame if type(seed) is int else _frame
    return make(len(layout.coords), len(layout.inputs), seed)


def _frame(m: int, n: int, seed: Any) -> Array:
    columns = generator(seed).standard_normal((m, n)).T
    return np.ascontiguousarray(np.linalg.qr(columns)[0].T, dtype=np.float64)


_remembered_frame = functools.lru_cache(maxsize=4)(_frame)
