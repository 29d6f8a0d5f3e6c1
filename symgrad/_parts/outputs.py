"""The arrays that a kernel can report. A new one is one row of OUTPUTS."""

import math
from dataclasses import dataclass

from .._lower.calculus.jets import Shape

# The counter and the length in C of each kind of axis.
_AXES = {"component": ("k", "SEEN_N"), "direction": ("i", "SEEN_M"), "direction_2": ("j", "SEEN_M")}
_REGULAR = "s->carry[STATUS] == OK"


@dataclass(frozen=True)
class Output:
    """An array with these `axes`, which needs derivatives up to `order`.

    `valid` and `value` are C in the sample `s`. `valid` runs first, once, and may leave up to
    max(n, m) numbers in `work`. They run after the tangents are factored, if it is `factored`.
    """

    name: str
    order: int
    axes: tuple[str, ...]
    valid: str
    value: str
    factored: bool = False
    logs: bool = False  # Whether it needs log ρ.
    calls: tuple[str, ...] = ()  # The functions of libm in its C.
    directions: bool = False  # Whether it needs the directions of the original coordinates.

    def shape(self, seen: Shape) -> tuple[int, ...]:
        """That of one report."""
        return tuple(seen.n if axis == "component" else seen.m for axis in self.axes)

    def width(self, seen: Shape) -> int:
        """The numbers in one report."""
        return math.prod(self.shape(seen))

    @property
    def uses_work(self) -> bool:
        """Whether its C needs the array `work`."""
        return "work" in self.valid

    @property
    def loops(self) -> list[str]:
        """The heads of the C loops over its entries, outermost first."""
        return ["FOR({}, {})".format(*_AXES[axis]) for axis in self.axes]

    @property
    def column(self) -> str:
        """The C for an entry's place."""
        place = ""
        for counter, length in (_AXES[axis] for axis in self.axes):
            place = f"({place}) * {length} + {counter}" if place else counter
        return place.replace("(k)", "k") or "0"


_K, _I, _KI, _KIJ = ("component",), ("direction",), ("component", "direction"), tuple(_AXES)

OUTPUTS = {
    output.name: output
    for output in (
        Output("x", 0, _K, "s->placed", "s->jet[k]"),
        Output("time", 0, (), "s->placed", "s->time"),
        Output("value", 0, _K, "s->placed", "s->jet[k]"),
        Output(
            "jacobian",
            1,
            _KI,
            "s->placed & all_finite(SEEN_N * SEEN_M, s->jet + SEEN_N)",
            "s->jet[TANGENT(SEEN_N, i) + k]",
        ),
        Output(
            "hessian",
            2,
            _KIJ,
            "s->placed & all_finite(SEEN_SIZE, s->jet)",
            "s->jet[SECOND(SEEN_N, SEEN_M, i, j) + k]",
        ),
        Output(
            "rho",
            1,
            (),
            _REGULAR,
            "sg_exp(s->carry[ELL])",
            factored=True,
            logs=True,
            calls=("exp",),
        ),
        Output("log_rho", 1, (), _REGULAR, "s->carry[ELL]", factored=True, logs=True),
        Output("g", 2, _I, "slopes(s, work)", "work[i]", factored=True, directions=True),
        Output("grad_log_rho", 2, _K, "gradient(s, work, heap)", "work[k]", factored=True),
        Output(
            "frame",
            1,
            _KI,
            "column_scales(s, work)",
            "s->factors.u[i * SEEN_N + k] * work[i]",
            factored=True,
        ),
        Output("curvature", 2, _K, "mean_curvature(s, work, heap)", "work[k]", factored=True),
        Output("ftle", 1, (), "finite_time_exponent(s, work, heap)", "work[0]", factored=True),
        Output("lyapunov", 1, _I, "exponents(s, work)", "work[i]", factored=True),
    )
}
