"""Say when an unstable manifold has not converged, or is not there."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import warn
from .._run.evaluator import Evaluator, Run
from .._run.schedule import Schedule
from .advice import advise
from .gaps import Spectrum, narrow_gaps
from .monitor import Monitor, any_of, is_too_little, neutral_growth

# The last bit of an angle this large is 8e-6, which leaves five digits within its period.
_LARGEST_ANGLE = 2.0**35


@dataclass(frozen=True)
class Convergence:
    """The audit of an unstable manifold.

    `spectrum` gives the evaluator of one more exponent, if there is one and a frame to converge.
    """

    has_g: bool
    spectrum: Spectrum | None

    def __call__(self, evaluator: Evaluator, run: Run) -> None:
        if (problem := self.problem(run)) is not None:
            warn(problem)

    def problem(self, run: Run) -> str | None:
        """The first thing that is wrong, if any is."""
        plan = run.plan
        assert plan is not None
        if not run.out["status"].size or not plan.duration:
            return None
        monitor = Monitor(run)
        record = monitor.record
        # A trajectory that failed before its first report has recorded nothing.
        reported = _is_number(record.least_growth) & (
            (record.least_time != 0) | _is_number(record.final_growth)
        )
        if not any_of(reported):
            return None
        return (
            self._orbit_problem(monitor)
            or (self._growth_problem(monitor, plan, reported) if self.has_g else None)
            or self._frame_problem(monitor, plan)
        )

    def _orbit_problem(self, monitor: Monitor) -> str | None:
        """Whether rounding has taken a trajectory off the attractor."""
        record = monitor.record
        if any_of(failed := record.angle > _LARGEST_ANGLE):
            return (
                f"An angle has grown to {_of(record.angle, failed).max():.1e} on {_share(failed)}, "
                "and has too few digits left within its period. Wrap it in the system, as in "
                "Mod(..., 2*pi)."
            )
        # One may start on a cycle on purpose, to learn its exponents.
        if any_of(failed := record.cycle > (0 if self.has_g or self.spectrum else 1)):
            return (
                f"{_share(failed)} have stuck on an unstable fixed point or short cycle, the first "
                f"at index {np.argmax(failed)}, and say nothing of the attractor. Start them "
                "elsewhere; a map that doubles, as Mod(2*x, 1) does, runs out of digits from any "
                "start."
            )
        return None

    def _growth_problem(self, monitor: Monitor, plan: Schedule, reported: Any) -> str | None:
        """Whether the last direction has grown too little for g to converge."""
        record, m = monitor.record, monitor.m
        if any_of(failed := record.final_growth < neutral_growth(plan.duration)):
            exponent = _of(record.final_growth, failed).mean() / plan.duration
            return (
                f"Lyapunov exponent {m} is {exponent:.4g}, which is not clearly positive, on "
                f"{_share(failed)}, so g has not converged there. "
                + self._advice(monitor, plan, failed)
            )
        if any_of(failed := record.stall_time > 0):
            what = "The chaos" if m == 1 else "The chaos, or its weakest direction,"
            return (
                f"{what} has died out on {_share(failed)}: direction {m} ceased to grow about "
                f"{_of(record.stall_time, failed).min():.4g} after the start, warm-up included, so "
                "g means nothing later. End the run before then, or use a smaller m."
            )
        if any_of(failed := reported & is_too_little(record.least_growth, record.least_time)):
            return (
                f"g has not converged at the early reports of {_share(failed)}: direction {m} had "
                f"grown by only {_of(record.least_growth, failed).min():.3g} e-folds. "
                + self._advice(monitor, plan, failed)
            )
        return None

    def _frame_problem(self, monitor: Monitor, plan: Schedule) -> str | None:
        """Whether the frame still depends on its seed."""
        if self.spectrum is None or (failed := narrow_gaps(monitor, plan, self.spectrum)) is None:
            return None
        return (
            "The frame has not converged at some reports, so another seed would give another "
            f"result: exponents {monitor.m} and {monitor.m + 1} have not drawn far enough apart. "
            + self._advice(monitor, plan, failed)
        )

    def _advice(self, monitor: Monitor, plan: Schedule, failed: Any) -> str:
        return advise(monitor, plan, self.has_g, self.spectrum, failed)


# These take a field of a Record, or a test of one, whether that is an array or a single value.


def _is_number(values: Any) -> Any:
    return values == values


def _of(values: Any, mask: Any) -> Any:
    return np.ravel(values)[np.ravel(mask)]


def _share(mask: Any) -> str:
    return f"{np.count_nonzero(mask)} of {np.size(mask)} trajectories"
