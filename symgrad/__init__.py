"""Densities on manifolds and their gradients, from SymPy to vector C."""

import importlib
from typing import TYPE_CHECKING

from ._errors import SymgradError, SymgradWarning
from ._version import __version__

if TYPE_CHECKING:
    from . import systems
    from ._api.dynamics import Map, Section, VectorField
    from ._api.from_arrays import density_gradient
    from ._api.iterates import Iterates
    from ._api.manifolds import Chart, Manifold
    from ._api.table import table
    from ._api.transport import Transport
    from ._api.unstable import Unstable
    from ._check.check import Check, check
    from ._declare.tabulated import Table
    from ._derive.display import Expressions, Formulas
    from ._files.system_file import load
    from ._integrate.integrate import Estimate, integrate
    from ._kernel.kernel import Kernel
    from ._plot.plot import plot
    from ._response.result import Response
    from ._run.result import Result, Status
    from ._statistics.pooling import Statistics
    from ._statistics.tail import Tail, tail_exponent
    from ._transport.kernel import TransportKernel
    from ._transport.pdf import Density

__all__ = [
    "Chart",
    "Check",
    "Density",
    "Estimate",
    "Expressions",
    "Formulas",
    "Iterates",
    "Kernel",
    "Manifold",
    "Map",
    "Response",
    "Result",
    "Section",
    "Statistics",
    "Status",
    "SymgradError",
    "SymgradWarning",
    "Table",
    "Tail",
    "Transport",
    "TransportKernel",
    "Unstable",
    "VectorField",
    "__version__",
    "check",
    "density_gradient",
    "integrate",
    "load",
    "plot",
    "systems",
    "table",
    "tail_exponent",
]

# Names load on first use, so that `symgrad --help` does not wait for SymPy.
_HOMES = {
    "Chart": "._api.manifolds",
    "Check": "._check.check",
    "Density": "._transport.pdf",
    "Estimate": "._integrate.integrate",
    "Expressions": "._derive.display",
    "Formulas": "._derive.display",
    "Iterates": "._api.iterates",
    "Kernel": "._kernel.kernel",
    "Manifold": "._api.manifolds",
    "Map": "._api.dynamics",
    "Response": "._response.result",
    "Result": "._run.result",
    "Section": "._api.dynamics",
    "Statistics": "._statistics.pooling",
    "Status": "._run.result",
    "Table": "._declare.tabulated",
    "Tail": "._statistics.tail",
    "Transport": "._api.transport",
    "TransportKernel": "._transport.kernel",
    "Unstable": "._api.unstable",
    "VectorField": "._api.dynamics",
    "check": "._check.check",
    "density_gradient": "._api.from_arrays",
    "integrate": "._integrate.integrate",
    "load": "._files.system_file",
    "plot": "._plot.plot",
    "table": "._api.table",
    "tail_exponent": "._statistics.tail",
}


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "systems":
            return importlib.import_module(".systems", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'symgrad' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return value
