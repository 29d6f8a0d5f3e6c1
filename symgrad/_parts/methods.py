"""Runge-Kutta and Rosenbrock methods. A new fixed-step method is one entry of METHODS."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

# Stage number → coefficient.
Row = Mapping[int, Fraction | float]


@dataclass(frozen=True)
class Stage:
    """One evaluation of the field, as C: its time, and what is added to the jet first."""

    number: int
    node: float
    time: str
    sum: str


@dataclass(frozen=True)
class Method:
    """A method as C expressions. An adaptive one has two error estimates and an interpolant."""

    name: str
    stages: tuple[Stage, ...]
    result: str
    errors: tuple[str, ...] = ()
    estimated: tuple[int, ...] = ()  # The stages that `errors` are made of.
    extra: tuple[Stage, ...] = ()
    dense: tuple[str, ...] = ()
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
    couplings: tuple[str, ...] = ()
    drifts: tuple[float, ...] = ()


def _combination(row: Row) -> str:
    terms = (f"k{k}[i]" if a == 1 else f"{float(a)!r} * k{k}[i]" for k, a in row.items())
    return " + ".join(terms).replace("+ -", "- ")


def _increment(row: Row) -> str:
    """h times the combination. Exact coefficients give up a common factor, to save products."""
    if not row:
        return ""
    first = next(iter(row.values()))
    common = first if isinstance(first, Fraction) or len(row) == 1 else Fraction(1)
    text = _combination({k: a / common for k, a in row.items()})
    step = "h" if common == 1 else f"({float(common)!r} * h)"
    return f"{step} * ({text})" if len(row) > 1 else f"{step} * {text}"


def _stages(nodes: Sequence[Fraction | float], rows: Sequence[Row]) -> tuple[Stage, ...]:
    return tuple(
        Stage(k + 1, float(c), f"t + {float(c)!r} * h" if c else "t", _increment(row))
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
    errors = _combination(table["error5"]), _combination(table["error3"])
    dense = tuple(map(_increment, table["dense"]))
    estimated, used = tuple(table["error5"] | table["error3"]), tuple(table["dense"][0])
    return Method(
        "dop853", stages[:12], stages[12].sum, errors, estimated, stages[12:], dense, used
    )


def _rodas5p() -> Method:
    table = json.loads(Path(__file__).with_name("rodas5p.json").read_bytes())
    sums, couplings, dense = (
        tuple(_combination(dict(enumerate(row, 1))) for row in table[name])
        for name in ("a", "C", "dense")
    )
    stages = tuple(
        Stage(k, c, f"t + {float(c)!r} * h" if c else "t", total)
        for k, (c, total) in enumerate(zip(table["c"], sums, strict=True), 1)
    )
    last = f"k{len(stages)}[i]"  # It is both the last correction and the estimate of the error.
    return Rosenbrock(
        "rodas5p",
        stages,
        last,
        (last,),
        dense=dense,
        gamma=table["gamma"],
        couplings=couplings,
        drifts=tuple(table["d"]),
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
