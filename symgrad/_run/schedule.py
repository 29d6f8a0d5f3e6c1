"""When a trajectory reports, and how it steps in between."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, InputTypeError
from .._spelling import either, keyword, option, setting, source, source_keyword
from .arrays import EXACT_INTEGERS, Array, real_array, real_scalar, whole_number
from .layout import Layout

# These are the documented defaults.
RTOL, ATOL, MAX_STEPS, WARMUP = 1e-10, 0.0, 10_000_000, 100
# No step can meet a relative tolerance below the unit roundoff.
LEAST_RTOL = 1e-16
# A span that is this close to a multiple of `every` was meant as one, as 0.3 is of 0.1.
_ROUNDING = 1e-12
# With more reports than this, building a key costs about as much as checking them.
MOST_CACHED_REPORTS = 256
_PLAIN = {float, int, type(None)}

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
    "adaptive": "{}, which chooses its own steps",
}


@dataclass(slots=True, eq=False)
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
    segments: tuple[int, ...] = ()  # The axes of its rows, if reports are not listed.

    @property
    def axes(self) -> tuple[int, ...]:
        """What the reports add to the shape of a result."""
        return self.segments if self.times is None else self.times.shape

    def length_at(self, report: int) -> float:
        """How long a trajectory has run at this report, with its warm-up."""
        if self.times is None:
            return abs((report + 1) * self.every + self.warmup)
        return abs(self.times.item(report) - self.origin + self.warmup)


def options_of(layout: Layout) -> tuple[str, ...]:
    """The options of time that apply to a kernel."""
    allowed: tuple[str, ...] = _OPTIONS[layout.clock]
    if layout.counts and layout.clock != "map":
        allowed = tuple(dict.fromkeys(("steps", *allowed[1:], "max_steps")))
    return allowed + ("warmup", "seed") * layout.unstable


def _check_options(layout: Layout, given: Mapping[str, Any]) -> None:
    """Refuse an option that would have no effect, as that hides a mistake."""
    allowed = options_of(layout)
    for name, value in given.items():
        if name in allowed or (name == "t0" and np.array_equal(value, 0)):
            continue
        kind = _KINDS[layout.clock].format(layout.method)
        if layout.counts and layout.clock != "map":
            kind = f"a section under {kind}"
        remedy = f"It takes {', '.join(map(option, allowed))}." if allowed else "Leave it out."
        if name == "dt" and layout.clock == "adaptive":
            remedy += either(
                " For fixed steps, compile with method='rk4' or 'midpoint'.",
                " For fixed steps, use --method rk4 or --method midpoint.",
            )
        raise InputTypeError(f"{source_keyword(name)} does not apply to {kind}. {remedy}")


def check_errors(layout: Layout, errors: Any) -> None:
    """Refuse to estimate the error of steps that are not taken."""
    if not isinstance(errors, bool | np.bool_):
        raise InputTypeError(f"errors must be True or False; got {errors!r}.")
    if errors and layout.clock not in ("fixed", "adaptive"):
        raise InputTypeError(
            f"{either('errors=True', '--errors')} estimates the error of a field's steps, and does "
            f"not apply to {_KINDS[layout.clock]}. Leave it out."
        )


def _reports(value: Any, name: str, origin: float) -> tuple[Array, float]:
    """The checked times of the reports, and how far the last is from `origin`."""
    if type(value) is float or (type(value) is int and abs(value) < EXACT_INTEGERS):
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


def cache_key(options: Mapping[str, Any]) -> Any:
    """A copy of `options` that equals another only if they mean the same, or None if there is none.

    A generator has none, as each call must draw from it. The seed's type counts, because 1 is a
    valid seed and 1.0 is not.
    """
    copy, row = {**options}, None
    if not _PLAIN.issuperset(map(type, copy.values())):
        name = "steps" if copy.get("t") is None else "t"
        times = copy.pop(name, None)
        if type(times) is np.ndarray and times.ndim == 1 and len(times) <= MOST_CACHED_REPORTS:
            times = times.tolist()
        if type(times) not in (list, tuple, range) or times[MOST_CACHED_REPORTS:]:
            return None
        row = name, *times
        if not _PLAIN.issuperset(map(type, (*times, *copy.values()))):
            return None
    return copy, row, type(copy.get("seed"))


def make_schedule(layout: Layout, options: Mapping[str, Any], every: Any = None) -> Schedule | None:
    """The schedule that the options ask for, or None for a kernel that takes no steps.

    With `every`, t or steps is only where reports end.
    """
    given = {name: value for name, value in options.items() if value is not None}
    _check_options(layout, given)
    if layout.clock in ("none", "instant"):
        return None
    name = "steps" if layout.counts else "t"
    if name not in given:
        raise InputError(f"Say where to report, as in {_example(name, every is None)}.")
    t0 = real_scalar(given["t0"], "t0") if "t0" in given else 0.0
    origin = 0.0 if layout.counts else t0
    times, span = _reports(given[name], name, origin)
    if layout.has_jumps and span < 0:
        raise InputError("A jump cannot be undone, so this field runs only forwards from t0.")
    plan = Schedule(times, times.size, t0, origin=origin, sense=math.copysign(1, span))
    _set_stepping(plan, layout, given)
    if layout.unstable:
        plan.warmup = math.copysign(
            checked_warmup(given.get("warmup", WARMUP), layout.counts), span
        )
        plan.frame = random_frame(layout, given.get("seed", 0))
    if every is not None:
        _set_sampling(plan, name, every, span)
    plan.duration = abs(span + plan.warmup)
    if not plan.duration / (1 if layout.counts else plan.dt) < EXACT_INTEGERS:
        raise InputError(f"That would take {plan.duration / plan.dt:.1e} steps; ask for fewer.")
    return plan


def checked_warmup(value: Any, whole: bool) -> float:
    """The length of a warm-up: a `whole` number of steps, or else a time."""
    warmup = whole_number(value, "warmup", 0) if whole else real_scalar(value, "warmup")
    if warmup < 0:
        raise InputError(
            f"{source('warmup')} is a length of time, and cannot be negative; got {warmup}."
        )
    return warmup


def _set_stepping(plan: Schedule, layout: Layout, given: Mapping[str, Any]) -> None:
    if layout.clock == "fixed":
        if "dt" not in given:
            raise InputError(
                f"A fixed-step method needs dt. Pass {keyword('dt')}, or use "
                f"{setting('method', 'dop853')}."
            )
        plan.dt = _positive(given["dt"], "dt")
    elif layout.clock == "adaptive":
        _set_tolerances(plan, given)
    if "max_steps" in given:
        plan.max_steps = whole_number(given["max_steps"], "max_steps", 1)


def _set_sampling(plan: Schedule, name: str, every: Any, span: float) -> None:
    """Replace the one report at the end of `span` by reports `every` apart."""
    every = whole_number(every, "every", 1) if name == "steps" else _positive(every, "every")
    count = abs(span) / every * (1 + _ROUNDING)
    if plan.axes or not 1 <= count < EXACT_INTEGERS:
        raise InputError(
            f"{source(name)} must be one number, at least {setting('every', every)} from the start."
        )
    plan.times, plan.reports, plan.every = None, int(count), math.copysign(every, span)


def _positive(value: Any, name: str) -> float:
    number = real_scalar(value, name)
    if number <= 0:
        raise InputError(f"{source(name)} must be positive, whichever way time runs; got {number}.")
    return number


def _set_tolerances(plan: Schedule, given: Mapping[str, Any]) -> None:
    plan.dt = _positive(given["max_dt"], "max_dt") if "max_dt" in given else math.inf
    plan.rtol = real_scalar(given.get("rtol", RTOL), "rtol")
    plan.atol = real_scalar(given.get("atol", ATOL), "atol")
    if not LEAST_RTOL <= plan.rtol < 1 or plan.atol < 0:
        raise InputError(
            f"Need {LEAST_RTOL} ≤ rtol < 1 and atol ≥ 0; got {plan.rtol} and {plan.atol}."
        )


def generator(seed: Any) -> "np.random.Generator":
    """NumPy's generator for `seed`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number ≥ 0 or a Generator; got {seed!r}.") from None


def random_frame(layout: Layout, seed: Any) -> Array:
    """Orthonormal rows. All points share them, so that none depends on its place in the batch."""
    make = _cached_frame if type(seed) is int else _frame
    return make(len(layout.coords), len(layout.inputs), seed)


def _frame(m: int, n: int, seed: Any) -> Array:
    columns = generator(seed).standard_normal((m, n)).T
    return np.ascontiguousarray(np.linalg.qr(columns)[0].T, dtype=np.float64)


_cached_frame = functools.lru_cache(maxsize=4)(_frame)
