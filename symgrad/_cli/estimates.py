"""The commands that give a few numbers, as a short table."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from .._api.manifolds import Manifold
from .._api.unstable import Unstable
from .._check.check import check as compare
from .._declare import dag
from .._declare.declaring import scope_of, unstable_manifold
from .._declare.scope import name_of, real_number
from .._errors import InputError
from .._files import results
from .._files.text import blamed, replacing
from .._integrate.integrate import integrate as estimate
from .._statistics.tail import tail_exponent
from .job import Job, index_or_name

Row = tuple[str, float, float | None]  # A quantity, its value and its standard error.


class _Report:
    """The rows to print and to save, and more arrays for a .npz."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.arrays: dict[str, Any] = {}

    def __str__(self) -> str:
        width = max(len(name) for name, _, _ in self.rows)
        return "\n".join(
            f"{name:<{width}}  {_shown(value)}"
            + ("" if error is None or np.isnan(error) else f" ± {error:.2g}")
            for name, value, error in self.rows
        )


def _shown(value: float) -> str:
    return (
        ("yes" if value else "no")
        if isinstance(value, bool)
        else f"{value:{'d' if isinstance(value, int) else '.7g'}}"
    )


@contextlib.contextmanager
def _reporting(job: Job, output: Path | None) -> Iterator[_Report]:
    job.check_output(output)
    with replacing(output) if output else contextlib.nullcontext() as partial:
        with blamed(job.file):
            yield (report := _Report())
        print(report)
        if partial is not None:
            results.write_summary(partial, report.rows, report.arrays)
    if output is not None:
        print(f"Saved {output}")


def check(tolerance: float, output: Path | None, **given: Any) -> bool:
    """Whether g agrees with finite differences."""
    job = Job(**given)
    points = job.chosen_points()
    with _reporting(job, output) as report:
        manifold: Any = job.manifold
        found = compare(manifold, points, tolerance=tolerance, method=job.method, **job.options)
        report.rows = [("error", found.error, None), ("tolerance", tolerance, None)]
        report.rows += [("passed", found.passed, None), ("conclusive", found.conclusive, None)]
        report.arrays = {"g": found.g, "differences": found.differences}
    return found.passed


def integrate(
    observable: str,
    direction: str,
    domain: Sequence[str],
    output: Path | None,
    samples: int,
    form: str,
    sampler: str,
    **given: Any,
) -> None:
    """The integral of the slope of J."""
    job = Job(**given)
    manifold, model, options = job.manifold, job.manifold._model, dict(job.options)
    with _reporting(job, output) as report:
        if not isinstance(manifold, Manifold):
            raise InputError("Only a chart, an orbit, a sweep or an evolved chart has an integral.")
        ranges: dict[Any, Any] = {}
        if model.sweeps_time and (t := options.pop("t", None)) is not None:
            ranges[name_of(model.time)] = sorted([options.get("t0", 0.0), float(np.ravel(t)[-1])])
        for item in domain:
            name, _, bounds = item.rpartition("=")
            if not name or bounds.count(",") != 1:
                raise InputError(f"--domain {item}: Write it as NAME=LOW,HIGH.")
            ranges[name.strip()] = bounds.split(",")
        found = estimate(
            manifold,
            lambda *x: _in_components(job, observable, x),
            index_or_name(direction),
            samples,
            ranges,
            form,
            sampler,
            start=job.spec.start,
            method=job.method,
            progress="auto",
            **options,
        )
        report.rows = [("integral", found.value, found.stderr), ("boundary", found.boundary, None)]
        report.rows.append(("samples", found.samples, None))


def _in_components(job: Job, text: str, x: Sequence[sp.Expr]) -> sp.Expr:
    """A formula in x0, x1, ..., or in the state where that is what is seen."""
    model = job.manifold._model
    state = model.seen_state
    taken = set(map(name_of, (*state, *dict(model.params))))
    names = {sp.Symbol(f"x{k}"): own for k, own in enumerate(x) if f"x{k}" not in taken}
    names |= dict(zip(state, x, strict=False))
    with blamed("--J"):
        formula = scope_of(model.params, list(names), (), model.where).expression(text)
    return dag.substitute([formula], names)[0]


def _long_job(**given: Any) -> Job:
    """The manifold will be an unstable one, so --m applies whichever the file names."""
    return Job(kind="unstable" if "m" in given["overrides"] else None, **given)


def _long_run(job: Job) -> tuple[Unstable, dict[str, Any]]:
    """Any file with a system has an unstable manifold, and its last report is the run's end."""
    manifold, model = job.manifold, job.manifold._model
    if model.system is None or model.chart is not None:
        raise InputError("This needs a [field] or a [map] with no [chart], and initial states.")
    options = {**job.options, "method": job.method}
    options |= {
        key: np.ravel(options[key])[-1] for key in ("t", "steps") if np.size(options.get(key, ()))
    }
    return (
        manifold
        if isinstance(manifold, Unstable)
        else Unstable._of(unstable_manifold(model.system, 1))
    ), options


def _optional(text: str | None, what: str) -> float | None:
    return None if text is None else real_number(text, what)


def statistics(means: Sequence[str], every: str | None, output: Path | None, **given: Any) -> None:
    """Means, exponents and the tail of |g|."""
    job = _long_job(**given)
    states = job.points()
    with _reporting(job, output) as report:
        manifold, options = _long_run(job)
        found = manifold.statistics(
            states, means=means or None, every=_optional(every, "--every"), **options
        )
        report.rows = [("samples", found.samples, None)]
        report.rows += zip(
            (f"mean of {text}" for text in means), found.means, found.stderr, strict=True
        )
        if len(whole := found.lyapunov[found.status == 0]):
            errors = whole.std(axis=0) / np.sqrt(len(whole) - 1) if len(whole) > 1 else None
            for k, value in enumerate(whole.mean(axis=0)):
                report.rows.append(
                    (f"exponent {k + 1}", value, None if errors is None else errors[k])
                )
        with contextlib.suppress(InputError):  # There may be too few samples.
            tail = tail_exponent(found)
            report.rows.append(("tail exponent", tail.value, tail.stderr))
        names = ("means", "each", "lyapunov", "status", "counts", "edges")
        report.arrays = {name: getattr(found, name) for name in names} | {"points": states}


def response(
    observables: Sequence[str],
    wrt: Sequence[str],
    every: str | None,
    lag: str | None,
    estimator: Any,
    ds: Sequence[str],
    output: Path | None,
    **given: Any,
) -> None:
    """The slope of each long-time mean in each parameter."""
    job = _long_job(**given)
    states = job.points()
    with _reporting(job, output) as report:
        manifold, options = _long_run(job)
        steps = [real_number(step, "--ds") for step in ds]
        options |= {"every": _optional(every, "--every"), "lag": _optional(lag, "--lag")}
        options["ds"] = steps[0] if len(steps) == 1 else steps or None
        found = manifold.response(states, observables, wrt, estimator=estimator, **options)
        labels = (f"d<{J}>/d{s}" for J in observables for s in wrt)
        report.rows = list(zip(labels, found.value.flat, found.stderr.flat, strict=True))
        report.rows += [
            (f"mean of {J}", m, None) for J, m in zip(observables, found.mean, strict=True)
        ]
        report.rows.append(("reliable", found.reliable, None))
        report.arrays = {"lags": found.lags, "by_lag": found.by_lag, "points": states}
