"""Put a request's parts together into all that the templates are given."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .. import _tuning
from .._lower.jets import Jets
from .._lower.lowering import LoopedPush, Lowering
from .._parts.geometry import Reframing, geometry
from .._parts.motions import Motion
from .._parts.outputs import Output
from .._parts.part import Constant, Part, Slot
from .._parts.request import Request
from .._parts.sinks import SinkArray
from .._parts.tuning import Tuning
from .._parts.views import AsIs
from .._version import __version__
from .description import describe
from .maths import Maths, maths
from .printer import Printed, literal, print_routine


@dataclass(frozen=True)
class Carry:
    """The slots, each with its offset. The first `framed` numbers are the geometry's."""

    slots: tuple[tuple[Slot, int], ...]
    framed: int
    size: int


@dataclass(frozen=True)
class Blueprint:
    """A kernel, ready to print. Its repr holds all that shapes the C."""

    version: str
    description: tuple[str, ...]
    parts: tuple[Part, ...]  # In the order of their C.
    jets: Jets
    inputs: int
    params: int
    reserved: int  # Those, and the slots of `par` that a part sets.
    slots: int  # The length of `par`.
    table: tuple[str, ...]
    constants: tuple[Constant, ...]
    carry: Carry
    arrays: tuple[SinkArray, ...]
    routines: Mapping[str, Printed]
    loops: Mapping[str, LoopedPush]
    maths: Maths
    tuning: Tuning
    factored: bool
    in_place: bool


def blueprint(request: Request) -> Blueprint:
    """Lower each part, and lay out what they share."""
    start, motion, view, sink, jets = (
        request.start,
        request.motion,
        request.view,
        request.sink,
        request.jets,
    )
    library = geometry(start, motion, sink, jets)
    parts = tuple(_with_inner([*library, start, motion, view, sink]))
    lowering = Lowering(request.model.params, jets)
    for part in parts:
        part.lower(lowering)
    params = len(request.model.params) + (motion.clock == "instant")
    reserved = params + lowering.reserved
    groups = _groups(jets, motion)
    routines = {
        r.name: print_routine(r, r.grouped and groups > 1) for r in lowering.finish(reserved)
    }
    factored = any(output.factored for output in sink.chosen)
    in_place = not motion.moves and isinstance(view, AsIs)
    shared = (
        Constant("FACTORED", factored, "reports factor the tangents"),
        Constant("IN_PLACE", in_place, "nothing follows a report, so it needs no copy"),
    )
    users: list[Part | Printed | Output] = [*parts, *routines.values(), *sink.chosen]
    reframes = any(isinstance(part, Reframing) for part in library)
    return Blueprint(
        __version__,
        describe(request),
        parts,
        jets,
        start.inputs(jets.carried),
        params,
        reserved,
        max(1, reserved + routines["prepare"].size),
        tuple(map(literal, lowering.graph.table)),
        (*(constant for part in parts for constant in part.constants()), *shared),
        _carry([slot for part in parts for slot in part.slots(lowering)]),
        (*sink.arrays(lowering), *sink.watch.arrays(lowering)),
        routines,
        lowering.loops,
        maths(name for user in users for name in user.calls),
        _tuned(jets, motion, list(routines.values()), bool(lowering.loops), reframes),
        factored,
        in_place,
    )


def _with_inner(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield from _with_inner(part.inner())
        yield part


def _carry(slots: Sequence[Slot]) -> Carry:
    status = Slot("STATUS", 1, "OK, or why the trajectory has failed", framed=True)
    slots = sorted([status, *slots], key=lambda slot: not slot.framed)
    *offsets, size = itertools.accumulate((slot.size for slot in slots), initial=0)
    framed = sum(slot.size for slot in slots if slot.framed)
    return Carry(tuple(zip(slots, offsets, strict=True)), framed, size)


def _size(jets: Jets) -> int:
    return max(jets.carried.size, jets.seen.size)


def _groups(jets: Jets, motion: Motion) -> int:
    if _size(jets) > _tuning.SMALL_JET or not motion.lockstep:
        return 1
    return min(_tuning.MOST_GROUPS, _tuning.GROUPED_VECTORS // _size(jets))


def _tuned(
    jets: Jets, motion: Motion, routines: Sequence[Printed], looped: bool, reframes: bool
) -> Tuning:
    carried, small = jets.carried, _size(jets) <= _tuning.SMALL_JET
    tiny = small and carried.size <= _tuning.TINY_JET
    sites = 1 + (1 if motion.clock == "adaptive" and not tiny else motion.stages)
    copies = [(r, sites if r.name == "system_jet" else 1) for r in routines]
    costs = (
        r.operations + _tuning.CALL_OPERATIONS * len(r.calls) for r in routines if not r.seldom
    )
    operations = sum(costs) * (carried.size // carried.n if looped else 1)
    operations = (operations + carried.size) * motion.stages + jets.seen.size * jets.seen.m
    return Tuning(
        small,
        tiny,
        _groups(jets, motion),
        1 if reframes and (motion.counts or carried.m > 1) else _tuning.BURST,
        max(1, _tuning.POLL_OPERATIONS // operations),
        operations,
        tuple(
            r.name
            for r, count in copies
            if small and not r.cut and r.operations * count < _tuning.INLINE_OPERATIONS
        ),
        sum(r.waves * count for r, count in copies) <= _tuning.INLINE_WAVES,
    )
