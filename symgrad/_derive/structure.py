"""ρ and g of a manifold that a system moves, as a few short lines in named parts."""

import itertools
from collections.abc import Sequence

import sympy as sp

from .._declare import dag
from .._declare.matrices import determinant, dot
from .._declare.model import ManifoldModel, fresh_symbol
from .._declare.scope import name_of
from .calculus import Derivation
from .patches import Patch
from .tidy import tidy

_MOST_DIRECTIONS, _MOST_COMPONENTS = 4, 12
_UNNAMED = 4  # A part this small is shorter than its name and its line.


class Structure:
    """`definitions` gives each name in terms of earlier ones."""

    def __init__(self, model: ManifoldModel, patch: Patch, coords: Sequence[str]) -> None:
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        system, m = model.system, model.m
        assert system is not None
        known = [
            *patch.position,
            patch.density,
            *(s for d in patch.along for s in d.seeds.values()),
        ]
        self.taken = {name_of(v) for v in dag.variables([*known, *dict(model.params)])}
        rows = list(map(name_of, system.state))
        seen = rows if model.observe is None else [str(k + 1) for k in range(model.n)]

        seeds = [dict(along.seeds) for along in patch.along]
        if model.sweeps_time:
            self.name_rates(seeds, system.state, rows)
        along = list(map(Derivation, seeds))
        whole = [d(patch.position) for d in along]
        e = [self.named(f"J_{{}}_{c}", seen, own) for c, own in zip(coords, whole, strict=True)]
        pairs = list(itertools.combinations_with_replacement(range(m), 2))
        metric, bent = {}, {}
        for i, j in pairs:
            both = f"{coords[i]}_{coords[j]}"
            metric[i, j] = metric[j, i] = self.name(f"C_{both}", dot(e[i], e[j]))
            bent[i, j] = bent[j, i] = self.named(f"H_{{}}_{both}", seen, along[j](whole[i]))
        volume = self.name(
            "det_C", determinant([[metric[i, j] for j in range(m)] for i in range(m)])
        )
        # The basis dual to the tangents, times det C.
        dual = []
        for j in range(m):
            cofactors = [
                (-1) ** (j + k)
                * determinant(
                    [[metric[a, b] for b in range(m) if b != k] for a in range(m) if a != j]
                )
                for k in range(m)
            ]
            entries = [dot(cofactors, column) for column in zip(*e, strict=True)]
            dual.append(self.named(f"dual_{coords[j]}_{{}}", seen, entries))
        self.rho = patch.density / sp.sqrt(volume)
        self.g: list[sp.Expr] = []
        for i, c in enumerate(coords):
            traces = [
                self.name(f"T_{c}_{d}", dot(dual[j], bent[i, j]), m > 1)
                for j, d in enumerate(coords)
            ]
            slope = tidy(along[i]([patch.density])[0] / patch.density) - sp.Add(*traces) / volume
            self.g.append(slope / sp.sqrt(metric[i, i]))

    @staticmethod
    def suits(model: ManifoldModel) -> bool:
        """Whether the lines would be few and short."""
        moved = model.kind in ("sweep", "evolve")
        return moved and model.m <= _MOST_DIRECTIONS and model.n <= _MOST_COMPONENTS

    def name_rates(
        self, seeds: list[dict[sp.Expr, sp.Expr]], state: Sequence[sp.Expr], rows: Sequence[str]
    ) -> None:
        """Name f, each Df e_i and Df f, which are the derivatives along the time."""
        *others, rates = seeds
        field = [rates[x] for x in state]
        named = self.named("f_{}", rows, field)
        tangents = [[seed[x] for x in state] for seed in others]
        pushed = [
            self.named(f"Df_e{i + 1}_{{}}", rows, [rates[v] for v in e])
            for i, e in enumerate(tangents)
        ]
        rates.update(zip(state, named, strict=True))
        turning = self.named("Df_f_{}", rows, Derivation(rates)(field))
        for vector, slopes in zip([*tangents, named], [*pushed, turning], strict=True):
            rates.update(
                (v, s)
                for v, s in zip(vector, slopes, strict=True)
                if v in self.definitions or vector is not named
            )

    def name(self, label: str, expr: sp.Expr, wanted: bool = True) -> sp.Expr:
        """A symbol for `expr`, unless it is tiny."""
        if not (wanted and dag.exceeds(expr, _UNNAMED)):
            return expr
        symbol = fresh_symbol(label, self.taken)
        self.definitions[symbol] = expr
        return symbol

    def named(self, pattern: str, rows: Sequence[str], exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The same for a vector."""
        return [
            self.name(pattern.replace("{}", row), expr)
            for row, expr in zip(rows, exprs, strict=True)
        ]

    def needed(self, exprs: Sequence[sp.Expr]) -> list[tuple[sp.Symbol, sp.Expr]]:
        """The definitions that `exprs` rest on, in order."""
        wanted = set(dag.variables(exprs))
        for symbol in reversed(self.definitions):
            wanted.update(dag.variables([self.definitions[symbol]]) if symbol in wanted else ())
        return [item for item in self.definitions.items() if item[0] in wanted]
