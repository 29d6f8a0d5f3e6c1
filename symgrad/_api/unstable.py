"""Unstable manifolds and the statistics of their density gradient."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias, Unpack

import sympy as sp
from numpy.typing import ArrayLike

from .._declare import dag
from .._declare.declaring import scope_of
from .._declare.model import Exprs, ManifoldModel, fresh_symbol
from .._declare.scope import as_list, call_symbolic, name_of
from .._derive import reprs
from .._errors import InputError, InputTypeError, warn
from .._kernel import pipeline
from .._kernel.distributed import run_distributed
from .._kernel.kernel import Kernel
from .._kernel.signatures import Formulae, Names, Observables, Progress, Values, Warming
from .._parts.request import arrays_for, monitor_for, request_for
from .._parts.sinks import Sums
from .._response.differences import differences
from .._response.question import Job, Question
from .._response.result import Response
from .._response.split import split
from .._run.arrays import parameter_values
from .._run.diagnosis import check_on_error
from .._spelling import either, keyword, setting
from .._statistics.pooling import Statistics, gathered
from .declared import Declared

_OUTPUTS = ("x", "frame", "g", "grad_log_rho", "lyapunov")

Means: TypeAlias = Formulae | Callable[[Exprs, Exprs], Formulae] | None


class Unstable(Declared[ManifoldModel]):
    """The unstable manifold through each state of a trajectory. Made by `system.unstable(m)`."""

    def compile(self, method: str | None = None, outputs: Sequence[str] = _OUTPUTS) -> Kernel:
        """A kernel called as `kernel(states, steps=... or t=..., warmup=..., seed=...)`.

        Reports count from the end of the warm-up. `outputs=("lyapunov",)` gives the spectrum
        alone, for any m.
        """
        hint = " An unstable manifold has no rho, only its gradient."
        chosen = pipeline.choose_reported(self._model, outputs, _OUTPUTS, hint)
        motion = pipeline.choose_motion(self._model, method)
        request = request_for(self._model, motion, arrays_for(self._model, chosen))
        return Kernel(request)

    def statistics(
        self,
        states: ArrayLike,
        *,
        means: Means = None,
        every: float | None = None,
        method: str | None = None,
        params: Values | None = None,
        threads: int | None = None,
        progress: Progress = "auto",
        on_error: str = "warn",
        **options: Unpack[Warming],
    ) -> Statistics:
        """The histogram of |g| and means along trajectories, gathered in C in constant memory.

        Args:
            states: Where the trajectories start, (..., n). A Dask array is run by its workers.
            means: A function of the SymPy vectors x and g that returns an expression or a list;
                or expressions in the state and g0, g1, ... (or g, when m = 1).
            every: The steps or time between samples; by default one step of a map or of `dt`.
            method: As for `compile`.
            params: As for a kernel.
            threads: As for a kernel.
            progress: As for a kernel; by default a bar on a terminal.
            on_error: As for a kernel.
            options: `steps` or `t`, the length of each trajectory, and a kernel's other options.

        Example:
            >>> states = np.linspace(0.1, 0.4, 8)
            >>> attractor = sg.systems.logistic().unstable(1)
            >>> found = attractor.statistics(states, steps=10**4, means=["x"])
            >>> found.means.round(1)
            array([0.5])
        """
        check_on_error(on_error)
        model, motion = self._model, pipeline.choose_motion(self._model, method)
        if every is None and (every := 1 if motion.counts else options.get("dt")) is None:
            raise InputError(
                f"Pass {keyword('every')}, the time between samples, or {keyword('dt')} with a "
                f"fixed-step method, such as {setting('method', 'rk4')}."
            )
        g, exprs = self._means(means)
        sink = Sums(monitor_for(model, ("g",), g, exprs), model.inputs, g, exprs)
        kernel = Kernel(request_for(model, motion, sink))
        evaluator = kernel._evaluator
        plan = evaluator.schedule(options, every)
        assert plan is not None
        values = parameter_values(evaluator.layout, params, evaluator.slots)
        run = run_distributed(kernel, states, values, plan, threads, progress)
        evaluator.diagnose(run, on_error)
        return gathered(run, plan)

    def response(
        self,
        states: ArrayLike,
        J: Observables,
        wrt: Names,
        *,
        every: float | None = None,
        lag: float | None = None,
        estimator: Literal["split", "differences"] = "split",
        ds: ArrayLike | None = None,
        method: str | None = None,
        params: Values | None = None,
        threads: int | None = None,
        progress: Progress = "auto",
        on_error: str = "warn",
        **options: Unpack[Warming],
    ) -> Response:
        """The slope of the long-time mean of J in a parameter, gathered in C in constant memory.

        Args:
            states: Where the trajectories start, (..., n). One will do, and so will a Dask array.
            J: An expression in the state and the parameters, or a list of them; or a function of
                the SymPy vector x that returns those.
            wrt: A parameter, or a list of them.
            every: The steps or time between samples; by default one step of a map, or a twentieth
                of a field's Lyapunov time. Give a forced field its period.
            lag: How far back the correlations are summed; by default until they have settled.
            estimator: "split" for the space-split formula, which needs a hyperbolic system; or
                "differences" for central differences of long means, which need no tangents.
            ds: The step of the differences: one number, or one for each of `wrt`.
            method: As for `compile`.
            params: One value for each parameter that is to differ from its default.
            threads: As for a kernel.
            progress: As for a kernel; by default a bar on a terminal.
            on_error: As for a kernel. A trajectory that fails is left out.
            options: `steps` or `t`, the length of each trajectory after its `warmup`, and a
                kernel's other options.

        Example:
            >>> states = np.random.default_rng(0).normal([1, 1, 25], 2, (8, 3))
            >>> attractor = sg.systems.lorenz63().unstable(1)
            >>> slope = attractor.response(states, "z", "r", t=1000, method="rk4", dt=0.01)
            >>> print(f"{slope.value:.1f}")
            1.0
        """
        check_on_error(on_error)
        if estimator not in ("split", "differences"):
            raise InputError(f"estimator must be 'split' or 'differences'; got {estimator!r}.")
        unused = ("ds", ds) if estimator == "split" else ("lag", lag)
        if unused[1] is not None:
            raise InputTypeError(
                f"{keyword(unused[0])} does not apply to {setting('estimator', estimator)}."
            )
        question = Question.of(self._model, J, wrt, method)
        job = Job(states, dict(options), every, params, threads, progress, on_error)
        return split(question, job, lag) if estimator == "split" else differences(question, job, ds)

    def _means(self, means: Means) -> tuple[Exprs, Exprs]:
        """The symbols of g, and the expressions to average."""
        model = self._model
        taken = {name_of(v) for v in (*model.inputs, *dict(model.params))}
        g = tuple(fresh_symbol(f"g{i}", taken) for i in range(model.m))
        if by_position := callable(means) and not isinstance(means, sp.Basic):
            means = call_symbolic(means, (model.inputs, g), "means")
        items = [] if means is None else as_list(means, "means")
        short = (sp.Symbol("g"),) if model.m == 1 and "g" not in taken else ()
        scope = scope_of(model.params, (*model.inputs, *g, *short), items, model.where)
        exprs = dag.substitute(
            [scope.expression(item) for item in items], dict.fromkeys(short, g[0])
        )
        ours = {f"g{i}": own for i, own in enumerate(g)} | ({"g": g[0]} if model.m == 1 else {})
        for variable in () if by_position else dag.variables(exprs):
            if variable not in g and (own := ours.get(name := name_of(variable))) is not None:
                state = variable in model.inputs
                way = f"x[{model.inputs.index(variable)}]" if state else f"sympy.Symbol({name!r})"
                yours = f" For yours, pass a function, as in means=lambda x, g: {way}."
                warn(
                    f"In {either('means', '--mean')}, {name!r} is your "
                    f"{'state variable' if state else 'parameter'}, and hides the density gradient "
                    f"of that name. Write {own} for the gradient.{either(yours, '')}"
                )
        return g, tuple(exprs)

    def __repr__(self) -> str:
        return reprs.manifold_repr(self._model)
