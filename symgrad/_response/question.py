"""What both estimators are given, checked."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .._declare import dag
from .._declare.arrays import ArrayValue
from .._declare.declaring import scope_of
from .._declare.model import Exprs, ManifoldModel, SystemModel
from .._declare.scope import as_list, call_symbolic, name_of
from .._errors import EvaluationError, InputError
from .._kernel import pipeline
from .._parts.motions import Motion
from .._run import arrays
from .._run.arrays import Array
from .._run.diagnosis import describe_failures, report_failures
from .._run.evaluator import Evaluator
from .._run.lazy import checked_array, is_lazy
from .._spelling import option, source


@dataclass(frozen=True, eq=False)
class Question:
    """The slope of each of `exprs` in each of `wrt`. `axes` says which of the two were lists."""

    model: ManifoldModel
    system: SystemModel
    motion: Motion
    exprs: Exprs
    wrt: Exprs
    axes: tuple[bool, bool]

    @classmethod
    def of(cls, model: ManifoldModel, J: Any, wrt: Any, method: str | None) -> "Question":
        """Check the user's arguments."""
        assert model.system is not None
        if callable(J) and not isinstance(J, sp.Basic):
            g = tuple(sp.Dummy(f"g{i}") for i in range(model.m))
            J = call_symbolic(J, (model.inputs, g)[: 1 + _takes_two(J)], "J")
        items, names = as_list(J, "J"), as_list(wrt, "wrt")
        scope = scope_of(model.params, model.inputs, items, model.where)
        exprs = tuple(map(scope.expression, items))
        chosen = tuple(_parameter(model, name) for name in names)
        if len(set(chosen)) < len(chosen):
            raise InputError(f"{option('wrt')} names a parameter twice; give each once.")
        axes = (items[0] is not J, names[0] is not wrt)
        return cls(model, model.system, pipeline.choose_motion(model, method), exprs, chosen, axes)

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each slope, in order."""
        return tuple(f"d⟨{dag.brief(J)[:40]}⟩/d{name_of(s)}" for J in self.exprs for s in self.wrt)

    def shaped(self, table: Array) -> Any:
        """`table` (J, perhaps wrt, ...) without the axes that were not asked for."""
        return table[tuple(slice(None) if listed else 0 for listed in self.axes[: table.ndim])]


def _takes_two(function: Any) -> bool:
    """Whether it was written as for `means`, with g after x."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:
        pass
    return False


def _parameter(model: ManifoldModel, name: Any) -> sp.Expr:
    scalars = [p for p, value in model.params if not isinstance(value, ArrayValue)]
    found = [p for p in scalars if p is name or (isinstance(name, sp.Basic) and p == name)]
    found = found or [p for p in scalars if name_of(p) == str(name)]
    if len(found) != 1:
        known = f"Choose from {', '.join(map(name_of, scalars))}." if scalars else "Declare one."
        raise InputError(
            f"{option('wrt')} must be a parameter that is one number; got {name!r}. {known}"
        )
    return found[0]


@dataclass(frozen=True, eq=False)
class Job:
    """How to run it, as the user said."""

    states: Any
    options: Mapping[str, Any]
    every: Any
    params: Any
    threads: Any
    progress: Any
    on_error: str

    def starts(self, evaluator: Evaluator) -> Array:
        """The states, one to a row. A Dask array stays one."""
        inputs = evaluator.layout.inputs
        table = arrays.point_table(
            checked_array(self.states)
            if is_lazy(self.states)
            else arrays.real_array(self.states, "states"),
            inputs,
        )
        if not table.size:
            raise InputError("There are no states; give at least one.")
        return table.reshape(-1, len(inputs))

    def values(self, evaluator: Evaluator) -> list[Any]:
        """The value of each parameter, which all trajectories share."""
        layout = evaluator.layout
        values = arrays.parameter_values(layout, self.params, evaluator.slots)
        shapes = dict(layout.shapes)
        for k, name in enumerate(layout.params):
            own = arrays.stacked(values[k], name, shapes[k])[1] if k in shapes else values[k]
            if arrays.real_array(own, f"The value of {name!r}").ndim:
                raise InputError(
                    f"A response pools its trajectories, so it takes one value of {name!r}. "
                    "Call it once for each."
                )
            if k not in shapes and own is not layout.defaults[k]:
                values[k] = arrays.real_scalar(own, f"The value of {name!r}")
        return values

    def span(self, evaluator: Evaluator) -> float:
        """The length of the run, once its options have been checked."""
        plan = evaluator.schedule(self.options)
        assert plan is not None
        assert plan.times is not None
        if plan.times.ndim or plan.times == plan.origin:
            name = "steps" if evaluator.layout.counts else "t"
            raise InputError(
                f"{source(name)} must be one number: where each trajectory ends, after its start."
            )
        return abs(float(plan.times) - plan.origin)

    def survivors(self, status: Any, evaluator: Evaluator) -> Any:
        """Which trajectories reached the end, once the others have been reported."""
        if status.all():
            cause = describe_failures(status, evaluator.layout)
            raise EvaluationError(f"No trajectory is left for an estimate: {cause}")
        report_failures(status, evaluator.layout, self.on_error)
        return status == 0
