"""Runge-Kutta and Rosenbrock methods. A new fixed-step method is one entry of METHODS."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

# Stage number → coefficient.
Row = Mapping[int, Fraction | float]


@dataclass(frozen=True)
class Increment:
    """The C for `scale` times a `combination` of the stages, in entry i of the jet."""

    scale: str
    combination: str
    stages: tuple[int, ...] = ()  # Those that it combines.

    def __str__(self) -> str:
        return f"{self.scale} * ({self.combination})" if self.scale else self.combination

    def added_to(self, base: str) -> str:
        """The C for `base` plus this."""
        if not self.scale:
            return f"{base} + ({self.combination})"
        return f"FMA({self.scale}, {self.combination}, {base})"


@dataclass(frozen=True)
class Stage:
    """One evaluation of the field: its share of the step, and what is added to the jet first."""

    number: int
    node: float
    sum: Increment | None

    @property
    def time(self) -> str:
        """The C for its time."""
        return f"t + {float(self.node)!r} * h" if self.node else "t"


@dataclass(frozen=True)
class Method:
    """A method as C expressions. An adaptive one has two error estimates and an interpolant."""

    name: str
    stages: tuple[Stage, ...]
    result: Increment | None
    errors: tuple[str, ...] = ()
    estimated: tuple[int, ...] = ()  # The stages that `errors` are made of.
    extra: tuple[Stage, ...] = ()
    dense: tuple[Increment | None, ...] = ()
    interpolated: tuple[int, ...] = ()  # The stages that `dense` is made of.

    @property
    def sampled(self) -> tuple[int, ...]:
        """A few stages that are spread over the step, at which the switches are sampled."""
        wanted = (0, 0.25, 0.6, 0.85) if self.adaptive else (0, 0.5)
        return tuple(min(self.stages, key=lambda stage: abs(stage.node - c)).number for c in wanted)

    @property
    def adaptive(self) -> bool:
        """Whether the method chooses its own steps."""
        return bool(self.errors)


@dataclass(frozen=True)
class Rosenbrock(Method):
    """A linearly implicit method, whose k are increments and not rates.

    Each stage solves (I/(γh) - Df) k = f + `couplings`/h + h `drifts` ∂f/∂t.
    """

    gamma: float = 0.0
    couplings: tuple[Increment | None, ...] = ()
    drifts: tuple[float, ...] = ()
    corrections: int = 0  # After so many stages, each only adds the latest k to the one before.


def _combination(row: Row) -> str:
    """The latest stage is added last, so that the rest need not wait for it."""
    text = ""
    for k, a in row.items():
        if a == 1:
            text = f"{text} + k{k}[i]" if text else f"k{k}[i]"
        else:
            text = f"FMA({float(a)!r}, k{k}[i], {text})" if text else f"{float(a)!r} * k{k}[i]"
    return text


def _increment(row: Row) -> Increment | None:
    """h times the combination. Exact coefficients give up a common factor, to save products."""
    if not row:
        return None
    first = next(iter(row.values()))
    common = first if isinstance(first, Fraction) or len(row) == 1 else Fraction(1)
    step = "h" if common == 1 else f"{float(common)!r} * h"
    return Increment(step, _combination({k: a / common for k, a in row.items()}), tuple(row))


def _stages(nodes: Sequence[Fraction | float], rows: Sequence[Row]) -> tuple[Stage, ...]:
    return tuple(
        Stage(k + 1, float(c), _increment(row))
        for k, (c, row) in enumerate(zip(nodes, rows, strict=True))
    )


def _fixed(name: str, *tableau: str) -> Method:
    """A method from the rows of its Butcher tableau, with the weights last."""
    *rows, weights = (
        {k + 1: a for k, a in enumerate(map(Fraction, row.split())) if a} for row in ("", *tableau)
    )
    return Method(name, _stages([sum(row.values()) for row in rows], rows), _increment(weights))


def _dop853() -> Method:
    table = json.loads(
        Path(__file__).with_name("dop853.json").read_bytes(),
        object_hook=lambda row: {int(k) if k.isdigit() else k: a for k, a in row.items()},
    )
    # Stage 13 is the field at the result, and it and the rest serve the interpolant alone.
    stages = _stages(table["c"], table["a"])
    # The step of order 3 takes three stages, which is fewer than its difference from the result.
    third = {k: b - e for k, e in table["error3"].items() if (b := table["a"][12][k]) != e}
    errors = _combination(table["error5"]), _combination(third)
    dense = tuple(map(_increment, table["dense"]))
    estimated, used = tuple(table["error5"] | table["error3"]), tuple(table["dense"][0])
    return Method(
        "dop853", stages[:12], stages[12].sum, errors, estimated, stages[12:], dense, used
    )


def _rodas5p() -> Method:
    table = json.loads(Path(__file__).with_name("rodas5p.json").read_bytes())
    sums, couplings, dense = (
        tuple(
            Increment(scale, _combination(dict(enumerate(row, 1)))) if row else None
            for row in table[name]
        )
        for name, scale in (("a", ""), ("C", "rate"), ("dense", ""))
    )
    stages = tuple(
        Stage(k, c, total) for k, (c, total) in enumerate(zip(table["c"], sums, strict=True), 1)
    )
    last = f"k{len(stages)}[i]"  # It is both the last correction and the estimate of the error.
    return Rosenbrock(
        "rodas5p",
        stages,
        Increment("", last),
        (last,),
        dense=dense,
        gamma=table["gamma"],
        couplings=couplings,
        drifts=tuple(table["d"]),
        corrections=table["c"].index(1) + 1,
    )


METHODS = {
    method.name: method
    for method in (
        _fixed("midpoint", "1/2", "0 1"),
        _fixed("rk4", "1/2", "0 1/2", "0 0 1", "1/6 1/3 1/3 1/6"),
        _dop853(),
        _rodas5p(),
    )
}
