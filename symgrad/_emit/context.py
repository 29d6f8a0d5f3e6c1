"""Everything that the templates need to know about a program. The decisions are taken here."""

from collections.abc import Mapping
from typing import Any

from .._declare import dag
from .._lower.program import Program
from .._version import __version__
from .description import describe
from .methods import METHODS
from .printer import Printed, print_routine

# The histogram of |g| has 2**BIN_BITS bins per octave between 2**-OCTAVES and 2**OCTAVES.
BIN_BITS, OCTAVES = 3, 128
BINS = 2 * OCTAVES * 2**BIN_BITS + 2
BATCHES = 32  # It is kept in this many nearly independent parts, whose scatter gives its error.
PARTS = 16  # Likewise each trajectory's means.

_SMALL_JET = 32  # Jets up to this size are unrolled,
_TINY_JET = 6  # and up to this one, so are the stages of an adaptive method.
_INLINE_OPERATIONS = 2500  # Routines are inlined while all their copies stay below this.
_INLINE_WAVES = 32  # Likewise for sine and cosine.
_POLL_OPERATIONS = 2**21  # About a millisecond.
_SELDOM = ("rounding", "angles")
_OWN_FUNCTIONS = {"sqrt", "fabs", "floor", "mod"}
_FIRST_LIBMVEC = {"sin", "cos", "exp", "log", "pow"}
_SCALAR = {"log10", "libm_pow"}  # libmvec's are not exact at the powers of ten.


def kernel_context(program: Program, widths: Mapping[str, int]) -> dict[str, Any]:
    """The variables of kernel.c.j2. `widths` lists the output arrays in order."""
    request, carried, seen = program.request, program.carried, program.seen
    model, system, order = request.model, request.model.system, request.order
    method = METHODS.get(request.method or "")
    driver = "adaptive" if method and method.adaptive else "fixed"
    moves = request.method is not None and order > 0 and carried.m > 0
    reframes, unstable = moves and request.stabilize, model.kind == "unstable"
    raw = moves and not request.stabilize
    has_directions = reframes and carried.m > 1 and "g" in request.outputs and not unstable
    logs = order and (seen.m if unstable else int(request.has_log_rho))
    observables = len(request.means.exprs) if request.means else 0
    sums, watched = (1 + observables) * (request.means is not None), int(unstable and order > 0)

    stages = len(method.stages) + len(method.extra) if method else 1
    small = max(carried.size, program.swept.size, seen.size) <= _SMALL_JET
    # Groups hide latency. Their jets must share the first-level cache.
    groups = min(8, 160 // max(carried.size, seen.size)) if small and driver != "adaptive" else 1
    routines = [
        print_routine(r, r.name == "chart" and groups > 1) for r in program.routines.values()
    ]
    tiny = small and carried.size <= _TINY_JET
    sites = 1 + (stages if tiny or driver == "fixed" else 1)
    copies = {r.name: sites if r.name == "system_jet" else 1 for r in routines}
    repeats = carried.size // carried.n if program.loops else 1
    costs = (r.operations + 20 * len(r.calls) for r in routines if r.name not in _SELDOM)
    operations = sum(costs) * repeats
    operations = (operations + carried.size) * stages + seen.size * seen.m
    carry = [
        ("STATUS", 1, "OK, or why the trajectory has failed"),
        ("ELL", logs, "minus the log of each column's growth" if unstable else "log rho"),
        ("GAMMA", seen.m * (order == 2 and request.factors), "its slope along each e_i"),
        ("DIRECTIONS", seen.m**2 * has_directions, "S, by columns"),
        ("LENGTHS", carried.m * (raw and request.factors), "the first size of each e_i"),
        ("NOW", watched, "how long it has run"),
        ("BORN", carried.m * watched, "when each column last started afresh"),
        ("WARMED", logs * unstable, "the log of each column's growth in the warm-up"),
        ("LEAST", 2 * watched, "the last column's least growth at a report, and when that was"),
        ("STALLED", watched, "when that column ceased to grow, if it has"),
        ("STUCK", watched, "on a cycle that repels: 1 if it began there, and 2 if it came"),
        ("ANGLE", watched, "the largest angle in the system's formulas"),
        ("MOVED", watched, "1 once it has been seen away from its start"),
        ("MARK", watched, "the last column's latest height of growth"),
        ("MARKED", watched, "when it reached that"),
        ("KEPT", (carried.n + 1) * watched, "an earlier state, and the first column's growth then"),
        ("SUMS", sums, "the count, then each sum"),
        ("PARTS", sums, "the same at the end of the latest part of the run"),
        ("SQUARES", sums, "the sums of the squares of the parts"),
    ]
    offsets = [sum(size for _, size, _ in carry[:k]) for k in range(len(carry) + 1)]
    return {
        "version": __version__,
        "description": describe(request),
        "inputs": program.inputs,
        "params": program.params,
        "slots": max(1, program.params + len(program.routines["prepare"].stores)),
        "groups": groups,
        "outputs": {name: {"slot": k, "width": widths[name]} for k, name in enumerate(widths)},
        "carried": carried,
        "swept": program.swept,
        "seen": seen,
        "carry": [(c[0], at, c[2]) for c, at in zip(carry, offsets, strict=False) if c[1]],
        "carry_size": offsets[-1],
        "frame_size": offsets[7],
        "order": order,
        "driver": driver if request.method else "pointwise",
        "method": method,
        "timed": system is not None and system.time in dag.variables(system.exprs),
        "timed_points": request.timed_points,
        "sweeps": model.sweeps_time,
        "observer": model.observe is not None,
        "from_arrays": request.from_arrays,
        "factors": request.factors,
        "reframes": reframes,
        "raw": raw,
        "unstable": unstable,
        "watched": watched,
        "angles": len(program.routines["angles"].stores) if "angles" in program.routines else 0,
        "polynomial": program.polynomial,
        "misfit_share": 0.125,
        "parts": PARTS,
        "has_directions": has_directions,
        "logs": logs,
        # The squared sine of the least angle between a tangent and those before it. The raw
        # recursion gathers rounding from every step, so it must stop much sooner.
        "lean": 1e-10 if (raw and carried.m > 1) or unstable else 1e-22,
        "statistics": request.means is not None,
        "observables": observables,
        "bins": {
            "bits": BIN_BITS,
            "count": BINS,
            "batches": BATCHES,
            "below": (2.0**-OCTAVES * (1 - 2.0 ** -(BIN_BITS + 1))).hex(),
            "above": (2.0**OCTAVES).hex(),
        },
        "small": small,
        "tiny": tiny,
        # One column can only leave the range of a double, which takes a stable method many steps.
        "burst": 1 if reframes and (method is None or carried.m > 1) else 32,
        "operations": operations,
        "poll": max(1, _POLL_OPERATIONS // operations),
        "many_waves": sum(r.waves * copies[r.name] for r in routines) > _INLINE_WAVES,
        "routines": routines,
        "names": [routine.name for routine in routines],
        "inlined": [
            r.name
            for r in routines
            if small and r.operations * copies[r.name] < _INLINE_OPERATIONS and not r.cut
        ],
        "loops": {
            name: {"shape": shape, "width": width, "kept": loop.kept, "kept_each": loop.kept_each}
            for name, (loop, shape, width) in program.loops.items()
        },
        **_maths(routines, {"log"} if logs else set(), "rho" in request.outputs),
    }


def _maths(routines: list[Printed], used: set[str], has_rho: bool) -> dict[str, Any]:
    used = used.union(*(routine.calls for routine in routines), ["exp"] * has_rho)
    waves = {"sin", "cos"} if used & {"sin", "cos"} else set()
    calls = [
        {
            "name": name.removeprefix("libm_"),
            "alias": f"library_{name}" if name in (*waves, "cbrt") else name,
            "arity": 2 if name in ("pow", "libm_pow", "atan2", "hypot") else 1,
            "level": 0 if name in _SCALAR else 1 if name in _FIRST_LIBMVEC else 2,
        }
        for name in sorted((used | waves) - _OWN_FUNCTIONS)
    ]
    headers = [f"{name}.h" for name in ("cbrt", "mod") if name in used]
    return {"calls": calls, "has_sincos": bool(waves), "headers": headers}
