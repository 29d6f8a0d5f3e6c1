"""The orbits of a map or of a section."""

from collections.abc import Sequence

from .._declare.model import ManifoldModel
from .._derive import reprs
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_motion, choose_reported
from .._parts.request import arrays_for, request_for
from .declared import Declared

_OUTPUTS = ("x",)


class Iterates(Declared[ManifoldModel]):
    """The images of initial states. Made by `orbit` of a `Map` or a `Section`."""

    def compile(self, method: str | None = None, outputs: Sequence[str] = _OUTPUTS) -> Kernel:
        """A kernel called as `kernel(states, steps=...)`, for `x`, and a section's `time`."""
        model, hint = self._model, " Points have no density; evolve a chart for that."
        chosen = choose_reported(model, outputs, _OUTPUTS, hint)
        return Kernel(request_for(model, choose_motion(model, method), arrays_for(model, chosen)))

    def __repr__(self) -> str:
        return reprs.manifold_repr(self._model)
