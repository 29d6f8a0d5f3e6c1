"""ρ and g from Jacobians and Hessians that were computed elsewhere."""

import functools
from typing import Any

import numpy as np

from .._declare.model import ManifoldModel
from .._errors import InputError
from .._lower.jets import Shape
from .._lower.request import Request
from .._run.arrays import broadcast_batch, real_array
from .._run.result import Result
from .kernel import Kernel
from .pipeline import choose_outputs

_OUTPUTS = ("rho", "log_rho", "g", "grad_log_rho", "frame")


def density_gradient(
    jacobian: Any, hessian: Any, *, outputs: Any = _OUTPUTS, **options: Any
) -> Result:
    """ρ and g from a chart's `jacobian` (..., n, m) and `hessian` (..., n, m, m).

    The Hessian's symmetric part is used. `options` are `threads`, `progress` and `on_error`.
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
    shape = Shape(n, m, request.order)
    jets = np.zeros((*batch, shape.size // n, n))
    jets[..., 1 : 1 + m, :] = np.swapaxes(first, -1, -2)
    with np.errstate(invalid="ignore"):
        for k, (i, j) in enumerate(shape.pairs):
            jets[..., 1 + m + k, :] = second[..., i, j] / 2 + second[..., j, i] / 2
    return _kernel(request)(jets.reshape(*batch, shape.size), **options)


@functools.lru_cache(maxsize=32)
def _request(n: int, m: int, outputs: tuple[str, ...]) -> Request:
    return Request(ManifoldModel("chart", m, n, ()), outputs, from_arrays=True)


_kernel = functools.lru_cache(maxsize=32)(Kernel)
