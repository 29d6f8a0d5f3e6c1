"""What a kernel is asked to do: a choice for each of its four parts."""

from dataclasses import dataclass, replace

from .._declare.declaring import observes_time
from .._declare.model import Exprs, ManifoldModel
from .._declare.tables import with_tables
from .._lower.calculus.jets import Jets
from .arrival import as_carried
from .motions import Motion
from .outputs import OUTPUTS
from .sinks import Arrays, Cancellation, Monitor, Sink, Unmonitored
from .starts import Given, OnChart, RandomFrame, Start
from .views import AsIs, Observed, Swept, Timed, View


@dataclass(frozen=True, eq=False)
class Request:
    """One kernel. `model` gives its names and its parameters."""

    model: ManifoldModel
    start: Start
    motion: Motion
    view: View
    sink: Sink

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", with_tables(self.model))

    @property
    def jets(self) -> Jets:
        """Their shapes."""
        carried = self.sink.carried(self.start.n, self.start.m)
        return Jets(carried, self.view.shape(carried))


def request_for(model: ManifoldModel, motion: Motion, sink: Sink) -> Request:
    """The start and the view follow from the manifold."""
    chart = as_carried(model).chart
    start: Start
    if chart is not None:
        weighted = any(output.factored for output in sink.chosen)
        start = OnChart(len(chart.exprs), len(chart.coords), chart, weighted)
    elif model.kind == "unstable":
        start = RandomFrame(model.n, model.m)
    else:
        start = Given(len(model.inputs), 0)
    if model.kind != "unstable" and motion.clock == "adaptive" and _reports_density(sink):
        sink = replace(sink, monitor=Cancellation())
    return Request(model, start, motion, _view_for(model, sink.order), sink)


def _reports_density(sink: Sink) -> bool:
    return isinstance(sink, Arrays) and any(
        o.logs or o.name in ("g", "grad_log_rho") for o in sink.chosen
    )


def _view_for(model: ManifoldModel, order: int) -> View:
    system, name = model.system, "view" if model.observe is None else "view_before"
    view: View = AsIs(name=name)
    if system is not None and model.sweeps_time and order:
        view = Swept(system, name=name)
    if system is None or model.observe is None:
        return view
    if not observes_time(model):
        return Observed(view, system.state, model.observe)
    return Observed(Timed(view, len(system.state), name="view_timed"), system.moving, model.observe)


def arrays_for(model: ManifoldModel, names: tuple[str, ...]) -> Arrays:
    """The sink that writes these outputs."""
    return Arrays(monitor_for(model, names), names)


def monitor_for(
    model: ManifoldModel, names: tuple[str, ...], g: Exprs = (), exprs: Exprs = ()
) -> Monitor | Unmonitored:
    """What must be monitored for these outputs to be trusted."""
    order = max(OUTPUTS[name].order for name in names)
    if model.kind != "unstable" or model.system is None or not order:
        return Unmonitored()
    return Monitor(model.system, g, exprs, order == 2, order == 2 or "frame" in names)
