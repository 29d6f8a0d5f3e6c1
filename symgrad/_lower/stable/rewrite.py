"""A stable form of an expression, and the check that it is no worse than what was written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from ..._declare import dag
from ..calculus.derivative import Derivative
from ..graph.evaluation import evaluate, in_mpmath
from ..graph.nodes import Graph, Node
from ..translation.written import as_written

# Where the written form has the first of these relative errors, a rewrite may have the second.
_WRITTEN_ERROR, _ALLOWED_ERROR = 1e-11, 1e-8
# Results outside this range are not judged, as a weight may carry them out of a double's.
_SMALLEST, _LARGEST = 1e-250, 1e250
_PROBES = 512
_MOST_JUDGED = 12  # Of the probes at which the two forms differ, as mpmath is slow.
_BITS = 1200  # Enough for the second difference of a tail that is 1e-250 of its function.


@dataclass(frozen=True)
class Rewrite:
    """`form` replaces an expression where each of `region` is positive."""

    form: sp.Expr
    region: tuple[sp.Expr, ...] = ()

    def applied(self, written: Node, translate: Callable[[list[sp.Expr]], list[Node]]) -> Node:
        """The node that is `form` in the region, and `written` outside it."""
        graph = written.graph
        form, *margins = translate([self.form, *self.region])
        inside = graph.true
        for margin in margins:
            inside &= graph.compare("lt", graph.zero, margin)
        return graph.select(inside, form, written)


def is_no_worse(rewrite: Rewrite, expr: sp.Expr) -> bool:
    """Whether, at each probe where `expr` has an accurate value, slope or second derivative in
    doubles, the rewrite has one too. mpmath judges where they differ.
    """
    variables, graph = dag.variables([expr]), Graph()
    loads = {v: graph.load("x", k) for k, v in enumerate(variables)}
    seeds = {load: graph.load("dx", k) for k, load in enumerate(loads.values())}
    (written,) = as_written(graph, [expr], loads)
    stable = rewrite.applied(written, lambda exprs: as_written(graph, exprs, loads))
    along = Derivative(graph, seeds)
    jets = [[node, *(slope := along([node])), *along(slope)] for node in (written, stable)]

    points, steps = _probes(expr, len(variables))
    inputs = [*seeds, *seeds.values()]
    old, new = (evaluate(jet, dict(zip(inputs, [*points, *steps], strict=True))) for jet in jets)
    # What moves with the last bits of its input is inaccurate, and needs no judge.
    nearby = evaluate(jets[0], dict(zip(inputs, [*points * (1 + 2.0**-50), *steps], strict=True)))
    with np.errstate(all="ignore"):
        sizable = (abs(old) > _SMALLEST) & (abs(old) < _LARGEST)
        steady = abs(nearby - old) <= _WRITTEN_ERROR * abs(old)
        doubts = steady & sizable & ~(abs(new - old) <= _ALLOWED_ERROR * abs(old))
        doubts |= (old == 0) & ~np.isfinite(new)
    for k in np.flatnonzero(doubts.any(axis=0))[:_MOST_JUDGED]:
        exact = _exact_jet(expr, variables, points[:, k], steps[:, k])
        if (doubts[:, k] & (abs(old[:, k] - exact) <= _WRITTEN_ERROR * abs(exact))).any():
            return False
    return True


def _probes(expr: sp.Expr, count: int) -> tuple[Any, Any]:
    """Points, a row for each variable, and at each a step along one variable.

    Half the values are of ordinary size. The rest have the sizes that the constants suggest.
    """
    rng, shape = np.random.default_rng(0), (count, _PROBES)
    constants = [abs(float(e)) for e in dag.walk([expr]) if e.is_Number]
    sizes = np.array([1.0, *(c for c in constants if 1e-100 < c < 1e100)])
    units = rng.choice(sizes, shape) / rng.choice(sizes, shape) * 10 ** rng.normal(0, 3, shape)
    ordinary = 10 ** rng.uniform(-1.5, 2.5, shape)
    points = np.where(rng.random(shape) < 0.5, ordinary, units) * rng.choice([1, 1, -1], shape)
    return points, points * (rng.integers(count, size=_PROBES) == np.arange(count)[:, None])


def _exact_jet(expr: sp.Expr, variables: Sequence[sp.Expr], point: Any, step: Any) -> Any:
    """The value and two derivatives along `step`, by central differences. NaN where not real."""
    function = in_mpmath(expr, tuple(variables))
    with mpmath.workprec(_BITS):
        h = mpmath.mpf(2) ** -100
        try:
            below, here, above = (
                function(*(x + j * h * dx for x, dx in zip(point, step, strict=True)))
                for j in (-1, 0, 1)
            )
            jet = here, (above - below) / (2 * h), (above - 2 * here + below) / h**2
            return np.array([float(value) for value in jet])
        except (ArithmeticError, TypeError, ValueError, mpmath.libmp.NoConvergence):
            return np.full(3, np.nan)
