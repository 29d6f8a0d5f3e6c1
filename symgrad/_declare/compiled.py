"""Special functions that others have compiled, as SymPy functions for the formulas of ours."""

import functools
from dataclasses import dataclass
from typing import Any

import sympy as sp


@dataclass(frozen=True)
class Source:
    """The function `name` of scipy.special.cython_special, with `inputs` doubles.

    With several `results`, it writes them through pointers and we take the one at `index`. If it is
    `complex`, its inputs are the two parts of one number, and we take the real part. If it is not
    from `scipy`, it is libm's or ours.
    """

    name: str
    inputs: int
    results: int = 1
    index: int = 0
    complex: bool = False
    scipy: bool = True

    @property
    def alias(self) -> str:
        """Its name in a kernel."""
        return f"special_{self.name}_{'c' if self.complex else self.index}"


class Compiled(sp.Function):  # type: ignore[misc]
    """A call of `source`."""

    source: Source


SOURCES: dict[str, Source] = {}


def compiled(name: str, *args: Any, **how: Any) -> sp.Expr:
    """The call of `Source(name, ...)` on `args`."""
    source = Source(name, len(args), **how)
    SOURCES[source.alias] = source
    return _function(source)(*args)


@functools.cache
def _function(source: Source) -> Any:
    return type(source.alias, (Compiled,), {"source": source})
