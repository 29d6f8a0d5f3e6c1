"""The geometry: a library that all four parts call, cut down to what they need of it."""

from dataclasses import dataclass

from .._lower.calculus.jets import Jets
from .._lower.lowering import Lowering
from .motions import Motion
from .part import Constant, Part, Slot
from .sinks import Sink
from .starts import Start

# Squared sines at which a tangent counts as dependent. At an angle of 1e-11, about five digits of
# its normal part are left.
_RANK_TOLERANCE = 1e-22
# Tangents that are never reframed gather rounding from every step, so they must fail much sooner.
# An unstable manifold does not fail at this angle, but tests the column component by component.
_EARLY_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class NoGeometry(Part):
    """For outputs that are the jet's own entries."""

    template = "geometry/none.c.j2"


@dataclass(frozen=True, eq=False)
class Basics(Part):
    """What the rest have in common."""

    template = "geometry/basics.c.j2"
    calls = ("log",)


@dataclass(frozen=True, eq=False)
class Volume(Part):
    """log ρ, if `logs`."""

    logs: bool
    template = "geometry/volume.c.j2"

    def slots(self, lowering: Lowering) -> list[Slot]:
        return [Slot("ELL", self.logs, "log rho", framed=True)]

    def constants(self) -> list[Constant]:
        return [Constant("LOGS", self.logs, "log rho is kept")]


@dataclass(frozen=True, eq=False)
class Growth(Part):
    """Each column's own growth, for the exponents of an unstable manifold."""

    template = "geometry/growth.c.j2"

    def slots(self, lowering: Lowering) -> list[Slot]:
        m = lowering.jets.seen.m
        return [
            Slot("ELL", m, "minus the log of each column's growth", framed=True),
            Slot("NOW", 1, "how long it has run", framed=True),
            Slot("RESTART_TIME", m, "when each column was last restarted", framed=True),
            Slot("WARMUP_GROWTH", m, "the log of each column's growth in the warm-up"),
        ]


@dataclass(frozen=True, eq=False)
class Directions(Part):
    """g along the original coordinates, which reframing would otherwise forget."""

    template = "geometry/directions.c.j2"

    def slots(self, lowering: Lowering) -> list[Slot]:
        return [Slot("DIRECTIONS", lowering.jets.seen.m**2, "S, by columns", framed=True)]


@dataclass(frozen=True, eq=False)
class Columns(Part):
    """g along the tangents, or along those made `orthogonal`."""

    orthogonal: bool
    template = "geometry/columns.c.j2"


@dataclass(frozen=True, eq=False)
class Factors(Part):
    """The QR factors of the tangents, which are `raw` if they move and are never reframed.

    A tangent is dependent if the squared sine of its angle to those before it is no more than
    `rank_tolerance`.
    """

    rank_tolerance: float
    raw: bool
    template = "geometry/factor.c.j2"

    def slots(self, lowering: Lowering) -> list[Slot]:
        carried, seen = lowering.jets.carried, lowering.jets.seen
        return [
            Slot(
                "GAMMA",
                seen.m * (seen.order == 2),
                "the slope of log rho along each e_i",
                framed=True,
            ),
            Slot("LENGTHS", carried.m * self.raw, "the first size of each e_i", framed=True),
        ]


@dataclass(frozen=True, eq=False)
class Reframing(Part):
    """The change of coordinates that keeps the tangents' digits."""

    template = "geometry/reframe.c.j2"


@dataclass(frozen=True, eq=False)
class Curvature(Part):
    """The mean curvature vector, times m."""

    template = "geometry/curvature.c.j2"


@dataclass(frozen=True, eq=False)
class Stretch(Part):
    """What reframing has taken out of the tangents since the start."""

    template = "geometry/stretch.c.j2"

    def slots(self, lowering: Lowering) -> list[Slot]:
        return [
            Slot("STRETCH", lowering.jets.seen.m**2, "B, by columns", framed=True),
            Slot("LOG_STRETCH", 1, "the log of the factor that is taken out of B", framed=True),
        ]


@dataclass(frozen=True, eq=False)
class FiniteTimeExponent(Part):
    """The greatest stretch, as a rate."""

    template = "geometry/ftle.c.j2"


@dataclass(frozen=True, eq=False)
class Unframed(Part):
    """In its place, where nothing is reframed."""

    template = "geometry/unframed.c.j2"


def geometry(start: Start, motion: Motion, sink: Sink, jets: Jets) -> list[Part]:
    """The pieces that these parts need, in the order of their C."""
    m, chosen = jets.carried.m, sink.chosen
    pushed = motion.moves and motion.tangents and jets.carried.order > 0 and m > 0
    reframes, raw = pushed and motion.stabilized, pushed and not motion.stabilized
    if not (reframes or any(output.factored for output in chosen)):
        return [NoGeometry(), Unframed()]
    early = (raw and m > 1) or start.warms_up
    tolerance = _EARLY_RANK_TOLERANCE if early else _RANK_TOLERANCE
    turned = reframes and m > 1 and any(output.directions for output in chosen)
    names = {output.name for output in chosen}
    return [
        Basics(),
        *[Stretch()] * ("ftle" in names),
        Growth() if start.warms_up else Volume(any(output.logs for output in chosen)),
        Directions() if turned and not start.warms_up else Columns(start.warms_up),
        Factors(tolerance, raw),
        Reframing() if reframes else Unframed(),
        *[FiniteTimeExponent()] * ("ftle" in names),
        *[Curvature()] * ("curvature" in names),
    ]
