"""An uncertain start, carried by a field or a map."""

from collections.abc import Sequence
from typing import Any, Unpack

import sympy as sp
from numpy.typing import ArrayLike

from .._declare.pickling import reduced
from .._declare.scope import name_of
from .._declare.uncertain import TransportModel
from .._derive import display, patches
from .._derive.transport import density_equations
from .._kernel.pipeline import choose_outputs, offered_outputs
from .._kernel.signatures import Formula, Options, Seed
from .._run.arrays import Array, require_memory, whole_number
from .._run.schedule import generator
from .._transport.kernel import TransportKernel, request_of
from .._transport.pdf import Density, pdf
from .._transport.sampling import sources_of

_OUTPUTS = ("x", "rho", "log_rho", "grad_log_rho")


class Transport:
    """A probability distribution of initial states and parameters. Made by `system.transport`."""

    def __init__(self, model: TransportModel) -> None:
        self._transport, self._model = model, model.manifold

    @property
    def coords(self) -> tuple[sp.Expr, ...]:
        """The uncertain names: state variables in their order, and then parameters."""
        return self._model.coords

    @property
    def state(self) -> tuple[sp.Expr, ...]:
        """The components of x: the state, and then the uncertain parameters."""
        return self._transport.system.state

    @property
    def density(self) -> sp.Expr:
        """The joint density of `coords` at the start."""
        return self._transport.chart.density

    def sample(self, count: int, seed: Seed | None = None) -> Array:
        """Independent draws of `coords`, of shape (count, m)."""
        sources = sources_of(self._transport, "sample()")
        shape = whole_number(count, "count", 0), len(self.coords)
        require_memory(32.0 * shape[0] * shape[1], "The sample")
        return sources.coordinates(sources.quantiles(generator(seed).random(shape)))

    def compile(
        self, method: str | None = None, outputs: Sequence[str] = _OUTPUTS
    ) -> TransportKernel:
        """A kernel that follows samples, and whose `at` gives the density at given points.

        Args:
            method: As for `Manifold.compile`.
            outputs: Those of an evolved chart. ρ is the joint density of x, and `grad_log_rho` is
                its score.
        """
        chosen = choose_outputs(outputs, offered_outputs(self._model))
        return TransportKernel(request_of(self._model, method, chosen))

    def pdf(
        self,
        of: Formula,
        values: ArrayLike,
        *,
        samples: int = 2**16,
        method: str | None = None,
        **options: Unpack[Options],
    ) -> Density:
        """The probability density of one output, with its standard error.

        Args:
            of: A formula in the state, the parameters and the time.
            values: Where to give its density.
            samples: About how many trajectories to run.
            method: As for `compile`.
            options: A kernel's, with one `t` or `steps`. `seed` is that of the sample.

        Example:
            >>> cloud = sg.Map({"z": "z^2"}).transport(stats.norm())
            >>> cloud.pdf("z", [1, 4], steps=1).value.round(4)
            array([0.242, 0.027])
        """
        given: dict[str, Any] = {**options, "method": method}
        return pdf(self._transport, of, values, samples, given.pop("seed", None), given)

    def formulas(self) -> display.Formulas:
        """The equations of the state, log ρ and the score.

        If only part of the state is uncertain, they are those of the tangents instead.
        """
        model, system = self._model, self._transport.system
        if model.m == model.n:
            return display.equations(system, density_equations(system))
        return display.equations(system, patches.tangent_equations(system, model.m, model))

    def latex(self) -> str:
        """`formulas()` in LaTeX."""
        return self.formulas().latex()

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(Transport, self._transport)

    def __repr__(self) -> str:
        kind = "field" if self._transport.system.is_flow else "map"
        names = ", ".join(map(name_of, self.coords[:8])) + ", ..." * (len(self.coords) > 8)
        return f"<Transport of {names} by a {kind}, m={self._model.m}, n={self._model.n}>"
