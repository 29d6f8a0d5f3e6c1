"""Say when an unstable manifold has not converged, or is not there."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import warn
from .._run.evaluator import Evaluator, Run
from .._run.schedule import Schedule
from .advice import advise
from .growth import (
    AMPLE,
    ENOUGH,
    Exponents,
    Monitor,
    narrow_gaps,
    neutral,
    probe_schedule,
)

_WIDEST_ANGLE = 2.0**35  # Its last bit is 8e-6.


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
        table = run.out["monitor"]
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
            Monitor(table, varied(run)), run.plan, self.has_g, exponents if self.spectrum else None
        )

    def _plainly_sound(self, run: Run, plan: Schedule) -> bool:
        """Whether a lone trajectory passes every test of `_check`, without NumPy's overhead."""
        least, when, stalled, stuck, angle, *growth = run.out["monitor"].ravel().tolist()
        if stuck or not angle <= _WIDEST_ANGLE or not plan.duration:
            return False
        if self.has_g and not (
            growth[-1] >= neutral(plan.duration)
            and not stalled
            and least >= max(ENOUGH, neutral(when))
        ):
            return False
        if self.spectrum is None:
            return True
        # A gap that is ample by the first report needs no more looks.
        first = plan.every if plan.times is None else plan.times.item(0) - plan.origin
        pace = max(abs(growth[-1]), 1.0) / plan.duration
        if not math.isfinite(pace):
            return False
        length = min(abs(first + plan.warmup), math.ceil(1.5 * AMPLE / pace))
        probe = probe_schedule(plan, np.array([float(length)]))
        out = self.spectrum().run(run.points, run.values, probe, run.threads, None, run.tables).out
        *_, last, following = out["lyapunov"].ravel().tolist()
        gap = (last - following) * length
        return bool(
            gap >= AMPLE or (plan.duration == length and gap >= max(ENOUGH, neutral(length)))
        )


def varied(run: Run) -> bool:
    """Whether the trajectories differ in their parameters."""
    known = (value[~np.isnan(value)] for value in run.values if np.ndim(value))
    return any(value.size and value.min() < value.max() for value in known)


def _check(
    monitor: Monitor, plan: Schedule, has_g: bool, exponents: Exponents | None
) -> str | None:
    """`exponents` is None if no frame has to converge."""
    least, when, stalled, stuck, angle = monitor.table[:, : Monitor.COLUMNS].T
    m = monitor.growth.shape[1]
    least = np.where(
        (when == 0) & np.isnan(monitor.growth[:, -1]), np.nan, least
    )  # None was judged.
    if not plan.duration or np.isnan(least).all():
        return None

    def share(failed: Any) -> str:
        return f"{np.count_nonzero(failed)} of {len(failed)} trajectories"

    advice = functools.partial(advise, monitor, plan, has_g, exponents)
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
    if has_g and (failed := monitor.growth[:, -1] < neutral(plan.duration)).any():
        return (
            f"Lyapunov exponent {m} is {monitor.growth[failed, -1].mean() / plan.duration:.4g}, "
            f"which is not clearly positive, on {share(failed)}, so g has not converged there. "
            + advice(failed)
        )
    if has_g and (failed := stalled > 0).any():
        return (
            f"The chaos has died out on {share(failed)}: direction {m} ceased to grow about "
            f"{stalled[failed].min():.4g} after the start, warm-up included, so g means nothing "
            "later. End the run before then, or use a smaller m."
        )
    if has_g and (failed := least < np.maximum(ENOUGH, neutral(when))).any():
        return (
            f"g has not converged at the early reports of {share(failed)}: direction {m} had grown "
            f"by only {least[failed].min():.3g} e-folds. " + advice(failed)
        )
    if exponents is not None and (narrow := narrow_gaps(monitor, plan, exponents)).any():
        return (
            f"The frame has not converged at some reports, so another seed would give another "
            f"result: exponents {m} and {m + 1} have not drawn far enough apart. " + advice(narrow)
        )
    return None
