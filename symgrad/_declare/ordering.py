"""Tell whether a state is in the order of its equations, where an equation holds several rates."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from . import dag
from .scope import name_of

_PROBES = 6
_CLEARLY = 1e-6  # By how much the logarithm of one product must exceed another's.

MassMatrix = Sequence[Mapping[int, sp.Expr]]  # Its columns are in the order of the state.


def follows_equations(
    functions: Sequence[sp.Expr],
    left_sides: Sequence[Sequence[int]],
    mass: MassMatrix,
    forces: Sequence[sp.Expr],
) -> bool:
    """Whether equation k is that of `functions[k]`, by the first of these signs that tells:
    the one rate on its left side, the mass matrix, the one function in its force, or the names.
    """
    natural = list(range(len(functions)))
    if all(row.keys() == {k} for k, row in enumerate(mass)):
        return True
    if (order := _one_each(left_sides)) is not None:
        return order == natural
    if (leads := _diagonal_leads(mass)) is not None:
        return leads
    places = {q: k for k, q in enumerate(functions)}
    inside = [{getattr(v, "expr", v) for v in dag.variables([force])} for force in forces]
    if (
        order := _one_each([[places[q] for q in own if q in places] for own in inside])
    ) is not None:
        return order == natural
    names = list(map(name_of, functions))
    return names != sorted(names) or names == sorted(names, key=_by_numbers)


def _one_each(choices: Sequence[Sequence[int]]) -> list[int] | None:
    order = [own[0] for own in choices if len(own) == 1]
    return order if len(set(order)) == len(choices) else None


def _by_numbers(name: str) -> list[str | int]:
    """A key that puts q2 before q10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


def _diagonal_leads(mass: MassMatrix) -> bool | None:
    """Whether no exchange of columns gives the diagonal a larger product. None if that varies.

    That holds for any positive definite matrix, however its rows and columns are scaled.
    """
    entries = [entry for row in mass for entry in row.values()]
    places = tuple(np.array([(i, j) for i, row in enumerate(mass) for j in row]).T)
    variables, rng = dag.variables(entries), np.random.default_rng(0)
    verdicts = set()
    for _ in range(_PROBES if variables else 1):
        values = {v: sp.Float(10 ** rng.uniform(-1, 1)) for v in variables}
        sizes = np.zeros((len(mass), len(mass)))
        try:
            sizes[places] = [abs(complex(entry)) for entry in dag.substitute(entries, values)]
        except (TypeError, ValueError):
            return None
        gain = _best_exchange(np.log(np.maximum(sizes, 1e-300)))
        verdicts.add(None if not abs(gain) > _CLEARLY else gain < 0)
    return verdicts.pop() if len(verdicts) == 1 else None


def _best_exchange(logs: np.ndarray) -> float:
    """What a cycle of columns can add to the trace, by Floyd and Warshall's method."""
    gains = logs - np.diag(logs)[:, None]
    np.fill_diagonal(gains, -np.inf)
    for k in range(len(gains)):
        gains = np.maximum(gains, gains[:, k, None] + gains[k])
        if np.diag(gains).max() > _CLEARLY:
            break
    return float(np.diag(gains).max())
