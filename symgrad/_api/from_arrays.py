"""ρ and g from Jacobians and Hessians that were computed elsewhere."""

import functools
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._declare.model import ManifoldModel
from .._errors import InputError
from .._kernel.kernel import Kernel
from .._kernel.pipeline import choose_outputs
from .._kernel.signatures import Work
from .._parts.motions import Still
from .._parts.request import Request, arrays_for
from .._parts.starts import Given
from .._parts.views import AsIs
from .._run.arrays import broadcast_batch, real_array
from .._run.result import Result

_OUTPUTS = ("rho", "log_rho", "g", "grad_log_rho", "frame")


def density_gradient(
    jacobian: ArrayLike,
    hessian: ArrayLike,
    *,
    outputs: Sequence[str] = _OUTPUTS,
    **options: Unpack[Work],
) -> Result:
    """ρ and g from a chart's `jacobian` (..., n, m) and `hessian` (..., n, m, m).

    The Hessian's symmetric part is used. `options` are `threads`, `progress` and `on_error`.

    Example:
        >>> sg.density_gradient([[2.0]], [[[4.0]]]).g
        array([-1.])
    """
    first, second = real_array(jacobian, "jacobian"), real_array(hessian, "hessian")
    if first.ndim < 2 or second.shape[-3:] != (*first.shape[-2:], first.shape[-1]):
        raise InputError(
            "Expected a jacobian of shape (..., n, m) and a hessian of shape (..., n, m, m); "
            f"got {first.shape} and {second.shape}."
        )
    n, m = first.shape[-2:]
    if not 1 <= m <= n:
        raise InputError(f"Need 1 ≤ m ≤ n, but the jacobian has n = {n}, m = {m}. Transpose it?")
    batch = broadcast_batch(first.shape[:-2], {"hessian": second.shape[:-3]})
    request = _request(n, m, choose_outputs(outputs, _OUTPUTS))
    shape = request.jets.carried
    jets = np.zeros((*batch, shape.size // n, n))
    jets[..., 1 : 1 + m, :] = np.swapaxes(first, -1, -2)
    with np.errstate(invalid="ignore"):
        for k, (i, j) in enumerate(shape.pairs):
            jets[..., 1 + m + k, :] = second[..., i, j] / 2 + second[..., j, i] / 2
    return _kernel(request)(jets.reshape(*batch, shape.size), **options)


@functools.lru_cache(maxsize=32)
def _request(n: int, m: int, outputs: tuple[str, ...]) -> Request:
    model = ManifoldModel("chart", m, n, ())
    return Request(model, Given(n, m), Still(False), AsIs(), arrays_for(model, outputs))


_kernel = functools.lru_cache(maxsize=32)(Kernel)
