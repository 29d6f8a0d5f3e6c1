"""Say when an unstable manifold has not converged, or is not there."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._errors import warn
from .._run.arrays import Array
from .._run.evaluator import Evaluator, Run
from .._run.schedule import Schedule

# In e-folds. After the first, two seeds agree to six digits. The second leaves room for a
# trajectory's ups and downs, and past the third they no longer matter.
_ENOUGH, _ADVISED, _AMPLE = 14, 35, 40
_WIDEST_ANGLE = 2.0**35  # Its last bit is 8e-6.
_SAMPLE, _REPORTS = 16, 32

# From the rows of some trajectories and a schedule, to their m + 1 exponents at each report.
Exponents = Callable[[Any, Schedule], Array]


@dataclass(frozen=True)
class Watch:
    """What the C saw of each trajectory, and whether their parameters `varied`."""

    COLUMNS: ClassVar[int] = 5  # Those that `_check` names; then each column's growth.

    table: Array
    varied: bool

    @property
    def growth(self) -> Array:
        """The log of each column's stretch over the whole run."""
        return self.table[:, self.COLUMNS :]


@dataclass(frozen=True)
class Convergence:
    """The audit of an unstable manifold.

    `spectrum` gives the evaluator of one more exponent, if there is one and a frame to converge.
    """

    has_g: bool
    spectrum: Callable[[], Evaluator] | None

    def __call__(self, run: Run) -> None:
        if (problem := self.problem(run)) is not None:
            warn(problem)

    def problem(self, run: Run) -> str | None:
        """The first thing that is wrong, if any is."""
        if not run.out["status"].size:
            return None
        assert run.plan is not None
        table = run.out["watch"]
        if table.size == table.shape[-1] and self._plainly_sound(run, run.plan):
            return None
        table, states = (a.reshape(-1, a.shape[-1]) for a in (table, run.points))

        def exponents(rows: Any, probe: Schedule) -> Any:
            assert self.spectrum is not None
            values = [np.ravel(value)[rows] if np.ndim(value) else value for value in run.values]
            return (
                self.spectrum()
                .run(states[rows], values, probe, run.threads, None, run.tables)
                .out["lyapunov"]
            )

        return _check(
            Watch(table, varied(run)), run.plan, self.has_g, exponents if self.spectrum else None
        )

    def _plainly_sound(self, run: Run, plan: Schedule) -> bool:
        """Whether a lone trajectory passes every test of `_check`, without NumPy's overhead."""
        least, when, stalled, stuck, angle, *growth = run.out["watch"].ravel().tolist()
        if stuck or not angle <= _WIDEST_ANGLE or not plan.duration:
            return False
        if self.has_g and not (
            growth[-1] >= _neutral(plan.duration)
            and not stalled
            and least >= max(_ENOUGH, _neutral(when))
        ):
            return False
        if self.spectrum is None:
            return True
        # A gap that is ample by the first report needs no more looks.
        first = plan.every if plan.times is None else plan.times.item(0) - plan.origin
        pace = max(abs(growth[-1]), 1.0) / plan.duration
        if not math.isfinite(pace):
            return False
        length = min(abs(first + plan.warmup), math.ceil(1.5 * _AMPLE / pace))
        probe = _probe(plan, np.array([float(length)]))
        out = self.spectrum().run(run.points, run.values, probe, run.threads, None, run.tables).out
        *_, last, following = out["lyapunov"].ravel().tolist()
        gap = (last - following) * length
        return bool(
            gap >= _AMPLE or (plan.duration == length and gap >= max(_ENOUGH, _neutral(length)))
        )


def varied(run: Run) -> bool:
    """Whether the trajectories differ in their parameters."""
    known = (value[~np.isnan(value)] for value in run.values if np.ndim(value))
    return any(value.size and value.min() < value.max() for value in known)


def _check(watch: Watch, plan: Schedule, has_g: bool, exponents: Exponents | None) -> str | None:
    """`exponents` is None if no frame has to converge."""
    least, when, stalled, stuck, angle = watch.table[:, : Watch.COLUMNS].T
    m = watch.growth.shape[1]
    least = np.where((when == 0) & np.isnan(watch.growth[:, -1]), np.nan, least)  # None was judged.
    if not plan.duration or np.isnan(least).all():
        return None

    def share(failed: Any) -> str:
        return f"{np.count_nonzero(failed)} of {len(failed)} trajectories"

    advice = functools.partial(_advice, watch, plan, has_g, exponents)
    if (failed := angle > _WIDEST_ANGLE).any():
        return (
            f"An angle has grown to {angle[failed].max():.1e} on {share(failed)}, and has too few "
            "digits left within its period. Wrap it in the system, as in Mod(..., 2*pi)."
        )
    if (failed := stuck > (0 if has_g or exponents else 1)).any():
        return (
            f"{share(failed)} have stuck on an unstable fixed point or short cycle, the first at "
            f"index {failed.argmax()}, and say nothing of the attractor. Start them elsewhere; a "
            "map that doubles, as Mod(2*x, 1) does, runs out of digits from any start."
        )
    if has_g and (failed := watch.growth[:, -1] < _neutral(plan.duration)).any():
        return (
            f"Lyapunov exponent {m} is {watch.growth[failed, -1].mean() / plan.duration:.4g}, "
            f"which is not clearly positive, on {share(failed)}, so g has not converged there. "
            + advice(failed)
        )
    if has_g and (failed := stalled > 0).any():
        return (
            f"The chaos has died out on {share(failed)}: direction {m} ceased to grow about "
            f"{stalled[failed].min():.4g} after the start, warm-up included, so g means nothing "
            "later. End the run before then, or use a smaller m."
        )
    if has_g and (failed := least < np.maximum(_ENOUGH, _neutral(when))).any():
        return (
            f"g has not converged at the early reports of {share(failed)}: direction {m} had grown "
            f"by only {least[failed].min():.3g} e-folds. " + advice(failed)
        )
    if exponents is not None and (narrow := _narrow_gaps(watch, plan, exponents)).any():
        return (
            f"The frame has not converged at some reports, so another seed would give another "
            f"result: exponents {m} and {m + 1} have not drawn far enough apart. " + advice(narrow)
        )
    return None


def _neutral(duration: Any) -> Any:
    """What a neutral direction can gain: a few e-folds from its start, and more under shear."""
    return 4 + 1.5 * (np if isinstance(duration, np.ndarray) else math).log1p(duration)


def _probe(plan: Schedule, lengths: Array) -> Schedule:
    """The same run with one more column, and reports at these lengths."""
    assert plan.frame is not None
    probe = Schedule(plan.origin + plan.sense * lengths, len(lengths), plan.t0, dt=plan.dt)
    probe.rtol, probe.atol, probe.max_steps = plan.rtol, plan.atol, plan.max_steps
    probe.frame = _widened(plan.frame.tobytes(), plan.frame.shape)
    probe.duration, probe.origin, probe.sense = lengths.item(-1), plan.origin, plan.sense
    return probe


@functools.lru_cache(maxsize=4)
def _widened(data: bytes, shape: tuple[int, ...]) -> Array:
    frame = np.frombuffer(data).reshape(shape)
    extra = np.random.default_rng(0x5EED).standard_normal(shape[1:])
    extra -= frame.T @ (frame @ extra)
    return np.vstack([frame, extra / np.linalg.norm(extra)])


def _growth(plan: Schedule, rows: Any, lengths: Array, exponents: Exponents) -> Array:
    """The growth of the same frame and of one more column, at these lengths of run."""
    with np.errstate(invalid="ignore"):
        return exponents(rows, _probe(plan, lengths)) * lengths[:, None]


def _spread(watch: Watch, among: Any, count: int) -> Any:
    """Rows that span the range of growth, as different attractors and parameters differ in it."""
    (rows,) = np.nonzero(among & np.isfinite(watch.growth[:, -1]))
    rows = rows[np.argsort(watch.growth[rows, -1])]
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)]


def _narrow_gaps(watch: Watch, plan: Schedule, exponents: Exponents) -> Any:
    """Where the frame still remembers its seed at a report.

    One more tangent on every trajectory would cost a third. So a sample runs again with it, and
    only until the gap is ample. All do where the parameters differ, or where the sample's gap is
    not ample at every report, as a narrow gap varies much between trajectories.
    """
    count = len(watch.table)
    everyone = _spread(watch, True, count)
    sample = everyone if watch.varied else _spread(watch, True, max(_SAMPLE, count // 256))
    narrow, ample = _judge_gaps(watch, plan, exponents, sample)
    if ample or narrow.any() or len(sample) == len(everyone):
        return narrow
    return _judge_gaps(watch, plan, exponents, everyone)[0]


def _judge_gaps(watch: Watch, plan: Schedule, exponents: Exponents, rows: Any) -> tuple[Any, bool]:
    """Which of these rows have too narrow a gap at a report, and whether all had an ample one."""
    narrow, ample = np.zeros(len(watch.table), bool), True
    if not len(rows):
        return narrow, ample
    reports = plan.lengths(
        np.unique(np.geomspace(1, plan.reports, _REPORTS).round().astype(int)) - 1
    )
    pace = max(float(np.median(np.abs(watch.growth[rows, -1]))), 1.0) / plan.duration
    horizon = math.ceil(1.5 * _AMPLE / pace)
    while len(rows) and not narrow.any():
        lengths = reports[reports <= horizon]
        last = horizon >= reports[-1]
        growth = _growth(plan, rows, lengths if last else np.append(lengths, horizon), exponents)
        with np.errstate(invalid="ignore"):
            gaps = growth[..., -2] - growth[..., -1]
        reported = gaps[:, : len(lengths)]
        reported[:, lengths == 0] = 0
        narrow[rows] = (reported < np.maximum(_ENOUGH, _neutral(lengths))).any(axis=1)
        ample = ample and not (reported < _AMPLE).any()
        rows, horizon = rows[(gaps[:, -1] < _AMPLE) & (not last)], 4 * horizon
    return narrow, ample


def _rates(
    watch: Watch, plan: Schedule, failed: Any, exponents: Exponents | None
) -> tuple[Array, float]:
    """The exponents of some of the failed trajectories, and the length of run that gave them."""
    rows, length = _spread(watch, failed, _SAMPLE), plan.duration
    growth = watch.growth[rows]
    if exponents is not None and len(rows) and (lead := np.median(growth[:, 0])) > 1:
        length = math.ceil(length * (500 / lead if lead > 5 else 10))
        growth = _growth(plan, rows, np.array([float(length)]), exponents)[:, 0]
    growth = growth[~np.isnan(growth).any(axis=1)]
    return growth / length if len(growth) else np.zeros((1, 1)), length


def _advice(
    watch: Watch, plan: Schedule, has_g: bool, exponents: Exponents | None, failed: Any
) -> str:
    """The exponents of the trajectories that `failed`, and the m or the warm-up that would do."""
    table, length = _rates(watch, plan, failed, exponents)
    m, rates, clear = watch.growth.shape[1], np.median(table, axis=0), _neutral(length) / length
    listed = f"The exponents are about {', '.join(f'{rate:.3g}' for rate in rates[-4:])}"
    listed = listed.replace("about", "about ...,") if len(rates) > 4 else listed
    positive = int(np.count_nonzero(rates[:m] > clear))
    if has_g and positive < m:
        if positive:
            return f"{listed}; use m={positive}."
        return (
            f"{listed}, so there is no sign of chaos. If it is only weak, "
            f"use warmup={_rounded(10 * length)}."
        )
    if len(rates) > m and not rates[m - 1] - rates[m] > clear:
        return f"{listed}; use an m that does not part two equal ones, such as m={m + 1}."
    paces = [table[:, m - 1]] if has_g else []
    if len(rates) > m and np.isfinite(table[:, m]).all():
        paces.append(table[:, m - 1] - table[:, m])
    needed = (_warmup(each, length, watch) for each in paces)
    return f"{listed}; use warmup={_rounded(max([2 * abs(plan.warmup), *needed]))}."


def _warmup(paces: Array, length: float, watch: Watch) -> float:
    """How long the slowest of all trajectories needs, given the `paces` of some over `length`.

    Growth is a random walk with a drift, and the slowest in N lags by √(2 log N) deviations.
    """
    if not (pace := float(np.median(paces))) > 0:
        return 0.0
    deviation = 0.0 if watch.varied else float(np.std(paces)) * math.sqrt(length)
    lag = deviation * math.sqrt(2 * math.log(100 * len(watch.table)))
    root = (lag + math.sqrt(lag * lag + 4 * pace * _ENOUGH)) / (2 * pace)
    return max(_ADVISED / pace, root * root)


def _rounded(length: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(math.log10(max(length, 1))) - 1, 0)
    return int(math.ceil(length / unit) * unit)
