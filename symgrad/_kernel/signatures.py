"""What the public calls take."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._declare.tabulated import Table

Formula: TypeAlias = sp.Expr | str | float
Formulae: TypeAlias = Formula | Iterable[Formula] | sp.MatrixBase | sp.MatrixExpr
Name: TypeAlias = sp.Expr | str  # A symbol, or its name.
Names: TypeAlias = Name | Iterable[Name] | sp.MatrixBase | sp.MatrixSymbol
Observables: TypeAlias = Formulae | Callable[..., Formulae]
Coordinate: TypeAlias = Name | int

# The keys are Names. A Mapping is invariant in its keys, so to say so would refuse a dict of str.
Defaults: TypeAlias = Mapping[Any, Formula | ArrayLike | None]
Rules: TypeAlias = Mapping[Any, Formula]
Parts: TypeAlias = Mapping[Any, Formula | Table]
Values: TypeAlias = Mapping[Any, ArrayLike]
Domain: TypeAlias = Mapping[Any, Sequence[Formula] | sp.Interval]

Distribution: TypeAlias = Any  # Frozen, from scipy.stats; or a variable of sympy.stats.

Seed: TypeAlias = (
    int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
)
Progress: TypeAlias = bool | Literal["auto"] | Callable[[float], object] | None


class Work(TypedDict, total=False):
    """How any call does its work; see `Kernel.__call__`."""

    threads: int | None
    progress: Progress
    on_error: str


class Pointwise(Work, total=False):
    """The options of a kernel that takes no steps."""

    params: Values | None


class Stepping(TypedDict, total=False):
    """How a trajectory steps, and where it reports."""

    t: ArrayLike | None
    t0: float | None
    dt: float | None
    rtol: float | None
    atol: float | None
    max_dt: float | None
    max_steps: float | None
    steps: ArrayLike | None


class Warming(Stepping, total=False):
    """The same, on an unstable manifold."""

    warmup: float | None
    seed: Seed | None


class Sampling(Stepping, total=False):
    """The options of a kernel that an integral passes on."""

    params: Values | None
    threads: int | None


class Options(Warming, Pointwise, total=False):
    """All of a kernel's options."""
