"""What a kernel is asked to do, and what follows from that."""

from dataclasses import dataclass

from .._declare.model import Exprs, ManifoldModel
from .integrand import Integrand

# The order of derivatives that each output needs.
ORDER = {
    **dict.fromkeys(("x", "value"), 0),
    **dict.fromkeys(("rho", "log_rho", "frame", "jacobian", "lyapunov"), 1),
    **dict.fromkeys(("g", "grad_log_rho", "hessian"), 2),
}
_UNFACTORED = frozenset({"x", "value", "jacobian", "hessian", "terms"})


@dataclass(frozen=True, eq=False)
class Means:
    """Expressions in the state and in the symbols `g`, to be averaged along trajectories."""

    g: Exprs
    exprs: Exprs


@dataclass(frozen=True, eq=False)
class Request:
    """One kernel.

    `method` is a Runge-Kutta method, "map", or None where nothing moves. With `timed_points`,
    each point then has a time. With `from_arrays`, the points are jets themselves.
    """

    model: ManifoldModel
    outputs: tuple[str, ...]
    method: str | None = None
    stabilize: bool = True
    timed_points: bool = False
    from_arrays: bool = False
    integrand: Integrand | None = None
    means: Means | None = None

    @property
    def order(self) -> int:
        """The highest derivative that has to be carried."""
        if self.integrand is not None:
            return 1 + self.integrand.by_parts
        return 2 if self.means is not None else max(ORDER[name] for name in self.outputs)

    @property
    def factors(self) -> bool:
        """Whether reports need the QR factors of the tangents."""
        return not _UNFACTORED.issuperset(self.outputs)

    @property
    def has_log_rho(self) -> bool:
        """Whether log ρ has to be carried."""
        return "rho" in self.outputs or "log_rho" in self.outputs
