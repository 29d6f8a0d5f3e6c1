"""The sinks of linear response. Each gives a row of sums for each segment of a trajectory."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from .._declare.model import Exprs, SystemModel
from .._declare.scope import name_of
from .._lower.calculus.jets import Shape
from .._lower.calculus.sensitivities import along_parameters, observed
from .._lower.lowering import Lowering
from .outputs import OUTPUTS, Output
from .part import Slot
from .sinks import Sink, SinkArray


@dataclass(frozen=True, eq=False)
class Means(Sink):
    """The sum of each of `exprs`. Its settings are the samples to skip, and those in a segment."""

    system: SystemModel = field(repr=False)
    exprs: Exprs = field(repr=False)
    template = "sink/means.c.j2"
    listed = False

    @property
    def chosen(self) -> tuple[Output, ...]:
        return (OUTPUTS["x"],)

    def lower(self, lowering: Lowering) -> None:
        nodes = lowering.of_state(self.exprs, self.system)
        lowering.add("observables", "What is averaged.", ("jet", "time"), nodes)

    def slots(self, lowering: Lowering) -> list[Slot]:
        return [
            Slot("SEGMENT_COUNT", 1, "the samples in this segment so far"),
            Slot("SUMS", len(self.exprs), "their sums"),
        ]

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        return [SinkArray("sums", (len(self.exprs),))]


@dataclass(frozen=True)
class SegmentSum:
    """A sum over a segment, which builds up in the carry's `slot` and is written to `array`."""

    array: str
    slot: str
    shape: tuple[int, ...]
    meaning: str


@dataclass(frozen=True, eq=False)
class Split(Sink):
    """The space-split terms of the slope of each of `exprs` in each of the parameters `wrt`.

    Its settings are the samples to skip, those in a segment and those in a bin, and how many
    earlier bins each is correlated with, up to `lags`.
    """

    system: SystemModel = field(repr=False)
    exprs: Exprs = field(repr=False)
    wrt: Exprs = field(repr=False)
    template = "sink/split.c.j2"
    listed = False
    steers = True
    lags: ClassVar[int] = 128  # With fewer, Lorenz's oscillation is aliased to a slow drift.

    @property
    def order(self) -> int:
        return 2

    @property
    def field_is_neutral(self) -> bool:
        """Whether the field itself is a neutral direction."""
        return self.system.is_autonomous_flow

    def carried(self, n: int, m: int) -> Shape:
        totals = len(self.exprs) * (1 + len(self.wrt)) if self.system.is_flow else 0
        return Shape(n, m, 2, len(self.wrt), totals)

    def prepare(self, lowering: Lowering) -> None:
        lowering.follow(self.wrt, self.exprs)

    def lower(self, lowering: Lowering) -> None:
        system, shape = self.system, lowering.jets.carried
        parameters = [] if system.is_flow else [lowering.params[p] for p in self.wrt]
        along = along_parameters(lowering.graph, shape, parameters)
        nodes = observed(lowering.of_state(self.exprs, system), along)
        lowering.add("observables", "J, and for a map its slopes along v.", ("jet", "time"), nodes)
        if self.field_is_neutral:
            values, names = (
                lowering.of_state(system.exprs, system),
                list(map(name_of, system.state)),
            )
            lowering.push("rates", "f, and Df e_i.", values, names, Shape(shape.n, shape.m, 1))

    @property
    def segment_sums(self) -> tuple[SegmentSum, ...]:
        """What is summed over each segment, in the order of the slots."""
        q, p, lags = len(self.exprs), len(self.wrt), self.lags + 1
        return (
            SegmentSum("means", "SUM_J", (q,), "J"),
            SegmentSum("paths", "SUM_P", (p, q), "P"),
            SegmentSum("shifts", "SUM_ETA", (p,), "eta"),
            SegmentSum("timings", "SUM_ETA_J", (p, q), "eta J(x)"),
            SegmentSum("signs", "U_STATISTICS", (p, 3), "the sums of u and |u|; the largest |u|"),
            SegmentSum("echoes", "SUM_LAGGED_U", (p, lags), "u at each lag, once for each J"),
            SegmentSum("products", "SUM_J_LAGGED_U", (p, q, lags), "J times u at each lag"),
        )

    @property
    def sums(self) -> dict[str, tuple[tuple[int, ...], str]]:
        """The shape and the meaning of each of those, by the name of its array."""
        return {each.array: (each.shape, each.meaning) for each in self.segment_sums}

    def slots(self, lowering: Lowering) -> list[Slot]:
        q, p = len(self.exprs), len(self.wrt)
        return [
            Slot("SEGMENT_COUNT", 1, "the samples in this segment so far"),
            Slot("BIN_COUNT", 1, "the samples in this bin so far"),
            Slot("PREVIOUS_U", p, "u at the start of the interval under way"),
            Slot("BIN_J", q, "the sum of J in this bin"),
            Slot("U_HISTORY", p * (self.lags + 1), "the sum of u in it, and in each bin before"),
            Slot("V_GROWTH", 2 * p, "the rise of log2 |v|^2 over the run, and the largest |v|^2"),
            *(Slot(each.slot, math.prod(each.shape), each.meaning) for each in self.segment_sums),
        ]

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        sizes = SinkArray("sizes", (len(self.wrt), 2), summary="the slots V_GROWTH")
        return [*(SinkArray(each.array, each.shape) for each in self.segment_sums), sizes]
