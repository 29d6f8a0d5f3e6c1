"""Put a request's parts together into all that the templates are given."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .. import _tuning
from .._declare.arrays import ArrayValue
from .._lower.calculus.jets import Jets
from .._lower.graph.sparsity import Pattern
from .._lower.loops.pieces import Rolled
from .._lower.loops.rolling import roll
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
from .printer import Printed, print_routine
from .statements import literal


@dataclass(frozen=True)
class Carry:
    """The slots, each with its offset. The first `framed` numbers are the geometry's."""

    slots: tuple[tuple[Slot, int], ...]
    framed: int
    size: int

    @property
    def names(self) -> set[str]:
        """Those of the slots."""
        return {slot.name for slot, _ in self.slots}


@dataclass(frozen=True)
class Blueprint:
    """A kernel, ready to print. Its repr holds all that shapes the C."""

    version: str
    description: tuple[str, ...]
    parts: tuple[Part, ...]  # In the order of their C.
    jets: Jets
    inputs: int
    params: int
    array_params: tuple[int, ...]  # Which of those are arrays.
    reserved: int  # Those, and the slots of `par` that a part sets.
    slots: int  # The length of `par`.
    table: tuple[str, ...]
    factors: Pattern | None  # Those of a stepper that solves linear systems.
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
    start, view, sink, jets = request.start, request.view, request.sink, request.jets
    motion = request.motion.carrying(jets.carried, start.warms_up and jets.carried.order < 2)
    library = geometry(start, motion, sink, jets)
    parts = tuple(_with_inner([*library, start, motion, view, sink]))
    lowering = Lowering(request.model.params, jets, motion.clock == "adaptive")
    for part in parts:
        part.prepare(lowering)
    for part in parts:
        part.lower(lowering)
    params = len(request.model.params) + (motion.clock == "instant")
    reserved = params + lowering.reserved
    lowered = lowering.finish(reserved)
    rolled = {r.name: roll(r.stores, r.given) for r in lowered}
    wide = _is_wide(jets, rolled)
    staged = _groups(jets, motion, wide) > 1
    routines = {
        r.name: print_routine(r, rolled[r.name], r.grouped and staged, wide) for r in lowered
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
        tuple(k for k, (_, v) in enumerate(request.model.params) if isinstance(v, ArrayValue)),
        reserved,
        max(1, reserved + routines["prepare"].size),
        tuple(map(literal, lowering.graph.table)),
        lowering.factors,
        (*(constant for part in parts for constant in part.constants()), *shared),
        _carry([slot for part in parts for slot in part.slots(lowering)]),
        (*sink.arrays(lowering), *sink.monitor.arrays(lowering)),
        routines,
        lowering.loops,
        maths(name for user in users for name in user.calls),
        _tuned(jets, motion, list(routines.values()), bool(lowering.loops), reframes, wide),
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


def _is_wide(jets: Jets, rolled: Mapping[str, Rolled | None]) -> bool:
    """Whether to take one point at a time. The batch has no say, so it cannot alter the bits."""
    if any(routine and routine.products for routine in rolled.values()):
        return True
    steps = [routine for name, routine in rolled.items() if name.startswith("system_jet")]
    carried = jets.carried
    large = carried.n >= _tuning.WIDE_BLOCK or len(carried.directions) >= _tuning.WIDE_FRAME
    if not (large and carried.size >= _tuning.WIDE_JET and steps) or steps[-1] is None:
        return False
    near, *others = steps[-1].operations()  # That of the highest order, which runs most often.
    return near >= _tuning.WIDE_SHARE * (near + sum(others))


def _groups(jets: Jets, motion: Motion, wide: bool) -> int:
    if wide or _size(jets) > _tuning.SMALL_JET or not motion.lockstep:
        return 1
    return min(_tuning.MOST_GROUPS, _tuning.STACK_VECTORS // _size(jets))


def _tuned(
    jets: Jets,
    motion: Motion,
    routines: Sequence[Printed],
    looped: bool,
    reframes: bool,
    wide: bool,
) -> Tuning:
    carried, small = jets.carried, _size(jets) <= _tuning.SMALL_JET and not wide
    tiny = small and carried.size <= _tuning.TINY_JET
    sites = 1 + (1 if motion.clock == "adaptive" and not tiny else motion.stages)
    copies = [(r, sites if r.name == "system_jet" else 1) for r in routines]
    costs = (
        r.operations + _tuning.CALL_OPERATIONS * len(r.calls) for r in routines if not r.seldom
    )
    operations = sum(costs) * (carried.size // carried.n if looped else 1)
    operations = (operations + carried.size) * motion.stages + jets.seen.size * jets.seen.m
    poll = max(1, _tuning.POLL_OPERATIONS // operations)
    adapts = wide and reframes and carried.m > 1
    run = 1 if reframes and (motion.counts or carried.m > 1) else _tuning.SINGLE_TANGENT_RUN
    run = min(_tuning.LONGEST_WIDE_RUN if adapts else run, _tuning.POLLS_PER_SIGNAL_CHECK * poll)
    between = operations * max(poll, run if motion.lockstep else 1)
    return Tuning(
        wide,
        small,
        tiny,
        _groups(jets, motion, wide),
        _tuning.GROUPED_CHART_LANES if any(r.calls for r in routines) else 0,
        run,
        adapts,
        poll,
        max(1, _tuning.POLLS_PER_SIGNAL_CHECK * _tuning.POLL_OPERATIONS // between),
        operations,
        tuple(
            r.name
            for r, count in copies
            if small and not r.cut and r.operations * count < _tuning.INLINE_OPERATIONS
        ),
        sum(r.waves * count for r, count in copies) <= _tuning.INLINE_WAVES,
    )
