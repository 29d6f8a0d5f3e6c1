"""Every manifold as a position and one derivation for each coordinate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from .._declare import dag
from .._declare.declaring import observes_arrival
from .._declare.matrices import written_out
from .._declare.model import ManifoldModel, SystemModel, fresh_symbol
from .._declare.scope import Named, name_of
from .._declare.vocabulary import elementary
from .calculus import Derivation
from .signs import Signs
from .stand_ins import stand_ins
from .tidy import exact_decimals


@dataclass(frozen=True)
class Patch:
    """x, the derivatives ∂ᵢ that apply to it, the base density, and what is known of signs."""

    position: Sequence[sp.Expr]
    along: Sequence[Derivation]
    density: sp.Expr
    signs: Signs
    where: Named = ()
    originals: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)  # Of any stand-ins.


def plain(exprs: Sequence[sp.Expr]) -> list[sp.Expr]:
    """`exprs` as closed forms take them."""
    return exact_decimals(elementary(exprs))


class _Tangents:
    """The symbols e1_x, a12_x, ... and the derivations that lead from one to the next.

    They have the components `variables`: the state, and the time where a section's is observed.
    """

    def __init__(self, system: SystemModel, m: int, model: ManifoldModel | None) -> None:
        others = (*model.inputs, *dict(model.params)) if model else ()
        self.taken = {name_of(v) for v in (*system.moving, *dict(system.params), *others)}
        self.variables = system.moving if model and observes_arrival(model) else system.state
        comma = "_" if m > 9 else ""

        def symbols(stem: str) -> list[sp.Symbol]:
            return [fresh_symbol(f"{stem}_{name_of(x)}", self.taken) for x in self.variables]

        self.first = [symbols(f"e{i + 1}") for i in range(m)]
        pairs = [(i, j) for j in range(m) for i in range(j + 1)]
        self.second = {(i, j): symbols(f"a{i + 1}{comma}{j + 1}") for i, j in pairs}
        self.seeds = [dict(zip(self.variables, e, strict=True)) for e in self.first]
        for (i, j), a in self.second.items():
            self.seeds[j].update(zip(self.first[i], a, strict=True))
            self.seeds[i].update(zip(self.first[j], a, strict=True))


def tangent_equations(
    system: SystemModel, m: int, model: ManifoldModel | None = None
) -> dict[sp.Expr, sp.Expr]:
    """The rate, or next value, of the state and of each tangent symbol."""
    tangents = _Tangents(system, m, model)
    rules = dict(zip(system.state, written_out(system.exprs), strict=True))
    exprs = [*elementary(system.exprs), sp.S.One][: len(tangents.variables)]
    first = [Derivation(seeds)(exprs) for seeds in tangents.seeds]
    for e, rates in zip(tangents.first, first, strict=True):
        rules.update(zip(e, rates, strict=True))
    for (i, j), a in tangents.second.items():
        rules.update(zip(a, Derivation(tangents.seeds[j])(first[i]), strict=True))
    return rules


def patch_of(model: ManifoldModel) -> Patch:
    """A chart in its coordinates; any other manifold in the state and tangent symbols."""
    chart, system = model.chart, model.system
    coords, domain = (chart.coords, dict(chart.domain)) if chart else ((), {})
    density = chart.density if chart else sp.S.One
    originals: dict[sp.Expr, sp.Expr] = {}
    if system is None:
        position = chart.exprs if chart else ()
        if bare := stand_ins([density, *position]):
            density, *others = dag.substitute([density, *position], bare)
            position, originals = tuple(others), {new: old for old, new in bare.items()}
            domain = {bare.get(coord, coord): bounds for coord, bounds in domain.items()}
        seeds = [{bare.get(coord, coord): sp.S.One} for coord in coords]
    else:
        tangents = _Tangents(system, len(coords), model)
        # A coordinate may share its name with a state variable, but here the two meet.
        used = {name_of(v) for v in (*system.state, *dict(model.params), model.time)}
        own = {
            c: fresh_symbol(f"{name_of(c)}_0", tangents.taken) for c in coords if name_of(c) in used
        }
        (density,) = dag.substitute([density], own)
        domain = {own.get(coord, coord): bounds for coord, bounds in domain.items()}
        position = model.observe or system.state
        seeds = [s | {own.get(c, c): sp.S.One} for s, c in zip(tangents.seeds, coords, strict=True)]
        if model.sweeps_time:
            f = plain(system.exprs)
            rates = dict(zip(system.state, f, strict=True)) | {model.time: sp.S.One}
            for e, seed in zip(tangents.first, tangents.seeds, strict=True):
                rates.update(zip(e, Derivation(seed)(f), strict=True))
            seeds.append(rates)
    exprs = plain([density, *position])
    signs = Signs(domain, exprs, originals)
    density, *resolved = map(signs.resolve, exprs)
    fixed = {p: sp.S.Zero for p, _ in model.params if dag.is_function(p)}
    where = chart.where if system is None and chart else system.where if system else ()
    along = [Derivation(fixed | seed) for seed in seeds]
    return Patch(resolved, along, density, signs, where, originals)
