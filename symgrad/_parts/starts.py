"""Starts: from the caller's points to the first jet."""

from dataclasses import dataclass, field
from typing import ClassVar

from .._declare.model import ChartModel
from .._lower.calculus.jets import Shape, push
from .._lower.graph.nodes import Graph, Node
from .._lower.lowering import Lowering
from .._lower.stable.logarithm import translate_log
from .._lower.stable.translate import translate
from .part import Constant, Part


@dataclass(frozen=True, eq=False)
class Start(Part):
    """A jet in R^n with m directions."""

    n: int
    m: int
    warms_up: ClassVar[bool] = False

    def inputs(self, carried: Shape) -> int:
        """The numbers in one of the caller's points."""
        return carried.size

    def constants(self) -> list[Constant]:
        return [
            Constant(
                "FIRST_REPORT", -self.warms_up, "-1 for the end of a warm-up, which is not kept"
            )
        ]


@dataclass(frozen=True, eq=False)
class Given(Start):
    """The points are the jets: states, where m = 0, or derivatives from the caller's arrays."""

    template = "start/given.c.j2"


@dataclass(frozen=True, eq=False)
class RandomFrame(Start):
    """States, with tangents that a warm-up turns towards the unstable directions."""

    template = "start/frame.c.j2"
    warms_up = True

    def inputs(self, carried: Shape) -> int:
        return self.n


def coordinate_seeds(graph: Graph, count: int) -> list[dict[Node, Node]]:
    """The derivative along each of a chart's coordinates."""
    return [{graph.load("in", k): graph.one} for k in range(count)]


@dataclass(frozen=True, eq=False)
class OnChart(Start):
    """Coordinates of a chart. Its base density counts if it is `weighted`."""

    chart: ChartModel = field(repr=False)
    weighted: bool
    template = "start/chart.c.j2"

    def inputs(self, carried: Shape) -> int:
        return self.m

    def lower(self, lowering: Lowering) -> None:
        graph, chart, order = lowering.graph, self.chart, lowering.jets.carried.order
        values, seeds = lowering.bind(chart.coords, "in"), coordinate_seeds(graph, self.m)
        if chart.time is not None:
            values[chart.time] = graph.load("par", len(lowering.params))
        jet = push(graph, translate(graph, chart.exprs, values), seeds, order)
        lowering.add("chart", "The jet of the chart.", ("in",), jet).grouped = True
        if self.weighted and chart.density != 1:
            log = translate_log(graph, chart.density, values)
            positive = graph.compare("lt", graph.const(float("-inf")), log)
            slopes = push(graph, [log], seeds, min(order - 1, 1))[1:]
            nodes = [log, *(graph.select(positive, slope, graph.nan) for slope in slopes)]
            lowering.add("density", "log p and its gradient.", ("in",), nodes)
