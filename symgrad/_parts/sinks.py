"""Sinks: what becomes of each report."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .._declare.model import ChartModel, Exprs, SystemModel
from .._lower.calculus.jets import Shape
from .._lower.calculus.rounding import angles
from .._lower.integrand import Integrand, integrand_terms
from .._lower.lowering import Lowering
from .._lower.stable.translate import translate
from .outputs import OUTPUTS, Output
from .part import Constant, Part, Slot
from .starts import coordinate_seeds


@dataclass(frozen=True)
class SinkArray:
    """One of the arrays that the C fills, with the `shape` and `axes` of a row.

    There is a row for each report, unless it has a `summary` of what it says of a whole trajectory.
    One that is `private` is no part of an export's C interface, and may be left out there.
    """

    name: str
    shape: tuple[int, ...]
    axes: tuple[str, ...] = ()
    summary: str = ""
    private: bool = False


@dataclass(frozen=True, eq=False)
class Unmonitored(Part):
    """Trajectories that cannot fail to converge."""

    template = "sink/unmonitored.c.j2"

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        """None."""
        return []


@dataclass(frozen=True, eq=False)
class Monitor(Part):
    """The signs that an unstable manifold has not converged.

    The system may hold angles, and so may `exprs`, in the state and the symbols `g`. One that is
    `discrete` is tested for cycles more often.
    """

    system: SystemModel = field(repr=False)
    g: Exprs = field(repr=False)
    exprs: Exprs = field(repr=False)
    has_g: bool
    has_frame: bool
    discrete: bool = field(init=False)  # A field, so that it is in the repr.
    template = "sink/monitor.c.j2"

    def __post_init__(self) -> None:
        object.__setattr__(self, "discrete", self.system.is_discrete)

    def lower(self, lowering: Lowering) -> None:
        values = lowering.bind(self.system.state, "jet") | dict.fromkeys(self.g, lowering.graph.one)
        roots = lowering.of_state(self.system.exprs, self.system)
        roots = roots + translate(lowering.graph, self.exprs, values)
        if nodes := angles(lowering.graph, roots, "jet"):
            lowering.add(
                "angles", "What is taken modulo a period.", ("jet", "time"), nodes
            ).seldom = True

    def slots(self, lowering: Lowering) -> list[Slot]:
        return [
            Slot("LEAST_GROWTH", 1, "the last column's least growth at a report"),
            Slot("LEAST_TIME", 1, "when that was"),
            Slot("GROWTH_ENDED", 1, "when that column ceased to grow, if it has"),
            Slot("ON_CYCLE", 1, "on a cycle that repels: 1 if it began there, and 2 if it came"),
            Slot("LARGEST_ANGLE", 1, "the largest angle in the system's formulas"),
            Slot("HAS_MOVED", 1, "1 once it has been seen away from its start"),
            Slot("RECORD_GROWTH", 1, "the last column's record of growth"),
            Slot("RECORD_TIME", 1, "when it set that"),
            Slot("RECORD_FIRST", 1, "the first column's growth then"),
            Slot("CHECKPOINT_X", lowering.jets.carried.n, "an earlier state"),
            Slot("CHECKPOINT_GROWTH", 1, "the first column's growth then"),
        ]

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        """What the caller learns."""
        stretch = "the log of the last direction's stretch; g has converged if it is large"
        slots = "the slots from LEAST_GROWTH to LARGEST_ANGLE, then each column's growth"
        table = SinkArray("monitor", (5 + lowering.jets.seen.m,), summary=slots, private=True)
        return [SinkArray("growth", (), summary=stretch), table] if self.has_g else [table]


@dataclass(frozen=True, eq=False)
class Cancellation(Part):
    """The sign that the steps' errors may have outlived the derivatives that they were made in."""

    template = "sink/cancellation.c.j2"

    def slots(self, lowering: Lowering) -> list[Slot]:
        carried = lowering.jets.carried
        entries = carried.n * len(carried.directions)
        return [
            Slot("PEAK_STATE", carried.n, "the greatest size of each component of x"),
            Slot("PEAK_TANGENT", entries, "the same for each e_i", framed=True),
            Slot("PEAK_SECOND", entries * (carried.order == 2), "and for each A_ii", framed=True),
            Slot("PEAK_SHIFT", carried.m, "the most that a phase shift would add", framed=True),
            Slot("FIRST_TANGENT", 1, "the size of e_0 at the start", framed=True),
            Slot("AMPLIFICATION", 1, "the most that any report may have magnified the errors"),
            Slot("EXTENT", 1, "the greatest size of x at a report"),
            Slot("FALL", 1, "the part of that amplification which is the tangents' own"),
        ]

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        """What the caller learns."""
        slots = "the slots from AMPLIFICATION to FALL"
        return [SinkArray("cancellation", (3,), summary=slots, private=True)]


@dataclass(frozen=True, eq=False)
class Sink(Part):
    """It needs what its `chosen` outputs need, unless it says otherwise."""

    monitor: Monitor | Cancellation | Unmonitored
    listed: ClassVar[bool] = True  # Whether the caller lists the reports, and each has its row.
    steers: ClassVar[bool] = False  # Whether it alters the jet that goes on.
    counters: ClassVar[int] = 0  # The length of each thread's histogram.

    @property
    def chosen(self) -> tuple[Output, ...]:
        """The outputs that it writes or works from."""
        return ()

    @property
    def order(self) -> int:
        """The highest derivative that has to be carried."""
        return max(output.order for output in self.chosen)

    def carried(self, n: int, m: int) -> Shape:
        """The jet that it needs, in R^n with m directions."""
        return Shape(n, m, self.order)

    def inner(self) -> tuple[Part, ...]:
        return (self.monitor,)

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        """Its own arrays."""
        raise NotImplementedError

    def constants(self) -> list[Constant]:
        return [
            Constant("LISTED", self.listed, "the caller lists the reports, and each has its row"),
            Constant("STEERS", self.steers, "the sink alters the jet, so steps end at its reports"),
        ]


@dataclass(frozen=True, eq=False)
class Arrays(Sink):
    """An array for each of `names`."""

    names: tuple[str, ...]
    template = "sink/arrays.c.j2"

    @property
    def chosen(self) -> tuple[Output, ...]:
        return tuple(OUTPUTS[name] for name in self.names)

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        return [SinkArray(o.name, o.shape(lowering.jets.seen), o.axes) for o in self.chosen]


@dataclass(frozen=True, eq=False)
class Terms(Sink):
    """The terms of an integral, weighted by the density of `chart`."""

    integrand: Integrand = field(repr=False)
    chart: ChartModel | None = field(repr=False)
    template = "sink/terms.c.j2"

    @property
    def order(self) -> int:
        return 1 + self.integrand.by_parts

    def lower(self, lowering: Lowering) -> None:
        graph, chart, seen = lowering.graph, self.chart, lowering.jets.seen
        lowering.labels = {
            place: name for place, name in lowering.labels.items() if place[0] == "par"
        }
        lowering.bind(self.integrand.ambient, "jet")
        blocks = seen.loads(graph, "jet")
        seeds, density = seen.seeds(blocks), graph.one
        if chart is not None:
            (density,) = translate(graph, [chart.density], lowering.bind(chart.coords, "in"))
            density = graph.select(graph.compare("le", graph.zero, density), density, graph.nan)
            for seed, own in zip(seeds, coordinate_seeds(graph, len(chart.coords)), strict=True):
                seed.update(own)
        terms = integrand_terms(graph, self.integrand, blocks, seeds, density, lowering.params)
        lowering.add("integrand", "The terms of the integral.", ("jet", "in"), terms)

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        return [SinkArray("terms", (len(lowering.routines["integrand"].stores),))]


@dataclass(frozen=True)
class Bins:
    """A histogram with 2**`bits` bins to an octave, between 2**-`octaves` and 2**`octaves`.

    It is kept in nearly independent `batches`, whose scatter gives its error.
    """

    bits: int = 3
    octaves: int = 128
    batches: int = 32

    @property
    def count(self) -> int:
        """With one at each end for the rest."""
        return (2 * self.octaves << self.bits) + 2

    def moved(self, counts: Any, first: int) -> Any:
        """`counts`, had their trajectories been numbered from `first`: that picks the batch."""
        return np.roll(counts, self.count * first)

    @property
    def below(self) -> float:
        """A number in the first bin."""
        return float(2.0**-self.octaves * (1 - 2.0 ** -(self.bits + 1)))

    @property
    def above(self) -> float:
        """A number in the last."""
        return float(2.0**self.octaves)


@dataclass(frozen=True, eq=False)
class Sums(Sink):
    """Statistics: the histogram of |g|, and sums of `exprs` in the `state` and the symbols `g`."""

    state: Exprs = field(repr=False)
    g: Exprs = field(repr=False)
    exprs: Exprs = field(repr=False)
    template = "sink/statistics.c.j2"
    listed = False
    bins: ClassVar[Bins] = Bins()
    counters = bins.batches * bins.count
    parts: ClassVar[int] = 16  # The segments of a trajectory, whose scatter gives its error.

    @property
    def chosen(self) -> tuple[Output, ...]:
        return OUTPUTS["g"], OUTPUTS["lyapunov"]

    def lower(self, lowering: Lowering) -> None:
        values = lowering.bind(self.state, "jet") | lowering.bind(self.g, "g")
        nodes = translate(lowering.graph, self.exprs, values)
        lowering.add("observables", "What is averaged.", ("jet", "g"), nodes)

    def slots(self, lowering: Lowering) -> list[Slot]:
        size = 1 + len(self.exprs)
        return [
            Slot("SUMS", size, "the count, then each sum"),
            Slot("EARLIER_SUMS", size, "the same at the end of the latest segment"),
            Slot("SQUARES", size, "the sums of the squares of the segments' sums"),
        ]

    def arrays(self, lowering: Lowering) -> list[SinkArray]:
        return [
            SinkArray("lyapunov", (lowering.jets.seen.m,)),
            SinkArray("sums", (3, 1 + len(self.exprs))),
        ]
