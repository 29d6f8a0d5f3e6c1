"""Say when an adaptive method has lost the digits of g or log ρ, although x is sound.

The C tells by how much each point may have magnified the errors of its steps. Where that is great,
the point runs again with another tolerance. So does a small sample, for what that sign misses.

That also settles what the C cannot: whether a tangent that has fallen to the rounding of its own
peak is still a tangent. Where all neighbours contract, the rounding has shrunk with it. Along a
conserved sum the rounding stays, and then the two runs disagree.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import warn
from .._run.arrays import Array
from .._run.evaluator import Evaluator, Run
from .._run.refinement import FINER, with_tolerance
from .._run.result import Status
from .._run.schedule import Schedule
from .._spelling import either, setting

# An output with a larger relative error has fewer than three digits.
_MOST_ERROR = 1e-3
# A run whose x ends with a larger error is chaotic, and there x and g fail almost together. It
# counts only where g is so many times worse than x.
_LOST_STATE, _FAR_WORSE = 0.1, 1e4
# The sign reaches this in any oscillation.
_ORDINARY_SIGN = 10
# A point is suspect if its sign times rtol is above this. The margin to the error that counts is
# for the errors of many steps, which add up.
_SUSPECT = 1e-7
# Above this, a coarser run may lose x too, and so cannot clear the point.
_GRAVE = 0.1
# A sample fills one vector. It is taken where it costs next to nothing, or where rtol is loose.
_SAMPLE_SIZE, _SAMPLED_BATCH, _LOOSE_RTOL = 8, 1024, 1e-6
# A sound sample clears the points whose sign is within this factor of its least, as long as that
# sign times rtol is below the second number.
_ALIKE, _MILD = 2, 1e-4
# Points first run with a tolerance up to the first number coarser, which is cheap and clears most
# of them. Above the second, errors are no longer in proportion to the tolerance.
_COARSER, _COARSEST_RTOL = 100, 1e-4
# Errors stray from that proportion by up to this factor.
_MARGIN = 10
# Advice goes in steps of this factor.
_DECADE = 10
# A g below this over the size of x counts as zero, as it does in the C.
_FLAT_SHARE = 0.01
# After a fall by this factor, the rounding of its peak could leave a tangent under three digits.
_DEEP_FALL = 1e11
# The errors of the steps add up to no more than so many times rtol, unless they are magnified.
_STEPS_ERROR = 1e3
# Below this, rounding rules the error.
_FINEST_RTOL = 1e-15
# So many points are named, and so many of the worst are followed to an rtol that would do.
_MOST_NAMED, _MOST_FOLLOWED = 5, 16


class Accuracy:
    """The audit of a chart or an orbit that an adaptive method has moved."""

    def __call__(self, evaluator: Evaluator, run: Run) -> None:
        plan, signs = run.plan, run.out["cancellation"].ravel()[::3]
        assert plan is not None
        if not run.out["status"].size or not len(rows := _suspects(evaluator, run, plan, signs)):
            return
        doubtful = _doubtful(_Trial(evaluator, run, rows), plan, math.inf).rows
        rows = np.union1d(doubtful, rows[signs[rows] > _GRAVE / plan.rtol])
        if not len((trial := _Trial(evaluator, run, rows)).rows):
            return
        finer = trial.outputs(with_tolerance(plan, 1 / FINER))
        errors = trial.hidden_errors(trial.given(), finer, _MOST_ERROR, _LOST_STATE)
        trial.mark_singular(sunk := _sunk(trial, finer, errors, plan))
        density = np.where(sunk, 0.0, errors).max(axis=1)
        if (wrong := density > _MOST_ERROR).any():
            worst = np.flatnonzero(wrong)[np.argsort(-density[wrong])[:_MOST_FOLLOWED]]
            warn(f"{_finding(trial.of(wrong), density[wrong])} {_advice(trial.of(worst), plan)}")


def _suspects(evaluator: Evaluator, run: Run, plan: Schedule, signs: Array) -> Any:
    """The rows that neither their own sign nor a sample clears."""
    count, least = len(signs), max(_ORDINARY_SIGN, _SUSPECT / plan.rtol)
    if count >= _SAMPLED_BATCH or plan.rtol >= _LOOSE_RTOL:
        sample = np.arange(0, count, -(-count // _SAMPLE_SIZE))
        if len(sample) == count or not _is_sound(_Trial(evaluator, run, sample), plan):
            return np.arange(count)
        least = max(least, min(_ALIKE * signs[sample].min(), _MILD / plan.rtol))
    return (signs > least).nonzero()[0]


@dataclass(frozen=True)
class _Trial:
    """Some `rows` of the flattened batch of a run. Its outputs are by row, report and entry."""

    evaluator: Evaluator
    run: Run
    rows: Any

    def of(self, chosen: Any) -> "_Trial":
        return _Trial(self.evaluator, self.run, self.rows[chosen])

    def given(self) -> dict[str, Array]:
        """The outputs that the caller has."""
        return {name: array[self.rows] for name, array in self._tables(self.run).items()}

    def outputs(self, plan: Schedule) -> dict[str, Array]:
        """Those of a run on another plan."""
        return self._tables(self.evaluator.rerun(self.run, self.rows, plan))

    def mark_singular(self, where: Any) -> None:
        """Fail the density in these rows and reports of the caller's outputs."""
        rows, reports = np.nonzero(where)
        places = self.rows[rows], reports
        for name, table in self._tables(self.run).items():
            if name not in ("x", "time", "jacobian", "hessian"):
                table[places] = Status.SINGULAR if name == "status" else np.nan

    def _tables(self, run: Run) -> dict[str, Array]:
        assert run.plan is not None
        widths = {b.name: math.prod(b.shape) for b in self.evaluator.layout.reported}
        return {
            name: run.out[name].reshape(-1, run.plan.reports, width)
            for name, width in (widths | {"status": 1}).items()
        }

    def hidden_errors(
        self, own: Mapping[str, Array], other: Mapping[str, Array], sound: float, lost: float
    ) -> Array:
        """The relative difference in the density by row and report, where that in x is `sound`.

        Little counts in a row whose x is ever `lost`.
        """
        extent = self.run.out["cancellation"].reshape(-1, 3)[self.rows, 1:2]
        with np.errstate(all="ignore"):
            floors = {"x": extent, "rho": np.finfo(float).tiny, "log_rho": 1.0}
            floors |= dict.fromkeys(("g", "grad_log_rho"), _FLAT_SHARE / extent)
            found = {}
            for name in floors.keys() & own.keys():
                size = np.maximum(np.abs(other[name]).max(axis=2), floors[name])
                relative = np.abs(own[name] - other[name]).max(axis=2) / size
                found[name] = np.fmax(relative, 0.0)
        state = found.pop("x", np.zeros((1, 1)))
        density = np.max(list(found.values()), axis=0)
        regular = state.max(axis=1, keepdims=True) < lost
        far_worse = (state < max(sound, _LOST_STATE)) & (density > _FAR_WORSE * state)
        counts = (state <= sound) & regular | far_worse
        return np.where(counts, density, 0.0)


def _sunk(trial: _Trial, finer: Mapping[str, Array], errors: Array, plan: Schedule) -> Any:
    """The rows and reports whose tangents are noise, as the `errors` by a `finer` run show."""
    falls = trial.run.out["cancellation"].reshape(-1, 3)[trial.rows, 2:]
    unexplained = errors > max(_MOST_ERROR, _STEPS_ERROR * plan.rtol)
    statuses = trial.given()["status"][..., 0], finer["status"][..., 0]
    found_since = (statuses[0] == Status.OK) & (statuses[1] == Status.SINGULAR)
    return unexplained & (falls > _DEEP_FALL) | found_since


def _doubtful(trial: _Trial, plan: Schedule, lost: float) -> _Trial:
    """The rows whose density moves with the tolerance, while their x may still be sound."""
    factor = min(_COARSER, _COARSEST_RTOL / plan.rtol)
    factor = factor if factor > _DECADE / 2 else 1 / _DECADE
    other = trial.outputs(with_tolerance(plan, factor))
    sound = max(factor, 1) * _MOST_ERROR * _MARGIN  # A coarser run has a larger error of its own.
    least = _MOST_ERROR * max(factor / _COARSER, 1 / _MARGIN)
    errors = trial.hidden_errors(trial.given(), other, min(sound, _LOST_STATE), lost)
    return trial.of(errors.max(axis=1) > least)


def _is_sound(sample: _Trial, plan: Schedule) -> bool:
    """Whether the sample has its three digits with a margin, for the points that it stands for."""
    if not len((sample := _doubtful(sample, plan, _LOST_STATE)).rows):
        return True
    finer = sample.outputs(with_tolerance(plan, 1 / FINER))
    errors = sample.hidden_errors(sample.given(), finer, _MOST_ERROR * _MARGIN, _LOST_STATE)
    return bool(errors.max() <= _MOST_ERROR / _MARGIN)


def _finding(trial: _Trial, errors: Array) -> str:
    batch = trial.run.points.shape[:-1]
    places = [tuple(map(int, np.unravel_index(row, batch))) for row in trial.rows[:_MOST_NAMED]]
    named = ", ".join(str(place[0] if len(place) == 1 else place) for place in places)
    named += ", ..." * (len(trial.rows) > _MOST_NAMED)
    where = f" at {len(trial.rows)} of {math.prod(batch)} points (index {named})" if batch else ""
    what = "g, grad_log_rho or log ρ" if "grad_log_rho" in trial.run.out else "g or log ρ"
    return (
        f"{what} has fewer than three digits{where}, although x may look sound. The relative "
        f"error is up to {float(f'{errors.max():.1g}'):g}."
    )


def _advice(trial: _Trial, plan: Schedule) -> str:
    """A tolerance at which these points agree with a finer one, if there is any."""
    estimate = f"{either('errors=True', '--errors')} estimates each error."
    rtol = 10.0 ** math.floor(math.log10(plan.rtol / _DECADE) + 1e-9)
    outputs = trial.outputs(with_tolerance(plan, rtol / plan.rtol))
    while rtol > _FINEST_RTOL / 2:
        finer = trial.outputs(with_tolerance(plan, rtol / _DECADE / plan.rtol))
        # The margin is for the points that were not followed.
        if (trial.hidden_errors(outputs, finer, math.inf, math.inf) <= _MOST_ERROR / _DECADE).all():
            return f"Use {setting('rtol', float(f'{rtol:.0e}'))}; {estimate}"
        rtol, outputs = rtol / _DECADE, finer
    return f"A finer rtol may help, but none gives three digits; {estimate}"
