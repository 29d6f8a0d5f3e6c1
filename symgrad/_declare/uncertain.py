"""Check an uncertain start, and make it a chart whose coordinates are the uncertain names."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .._errors import InputError
from . import dag, definitions
from .arrays import ArrayValue
from .declaring import moved_manifold, scope_of
from .laws import Law, is_distribution, law_of
from .model import ChartModel, Exprs, ManifoldModel, SystemModel
from .scope import look_up, name_of, real_number
from .varying import carrying, put_in, with_formulas


@dataclass(frozen=True, eq=False)
class TransportModel:
    """An evolved chart, whose system has the uncertain parameters in its state, and its `laws`."""

    manifold: ManifoldModel
    laws: tuple[Law, ...]

    @property
    def chart(self) -> ChartModel:
        """The start."""
        assert self.manifold.chart is not None
        return self.manifold.chart

    @property
    def system(self) -> SystemModel:
        """What carries it."""
        assert self.manifold.system is not None
        return self.manifold.system


def declare_transport(system: SystemModel, start: Any) -> TransportModel:
    """Check the argument of `transport`."""
    if isinstance(start, Mapping):
        laws, given = _entries(system, start)
    elif is_distribution(start):
        laws, given = [law_of(start, system.state)], {}
    else:
        scope = scope_of(system.params, system.state, [start], system.where)
        laws, given = [Law(system.state, scope.expression(start))], {}
    uncertain = {name for law in laws for name in law.names}
    if missing := [name_of(x) for x in system.state if x not in uncertain and x not in given]:
        raise InputError(
            f"The start has no entry for {', '.join(missing)}. Give every state variable a "
            "distribution, a number or a formula."
        )
    if not uncertain:
        raise InputError("Nothing in the start is uncertain. Give a distribution, or use orbit().")
    varied = [p for p, _ in system.params if p in uncertain]
    scope = scope_of(system.params, system.state, list(given.values()), system.where)
    formulas = {name: scope.expression(value) for name, value in given.items()}
    carried = carrying(_with_parameters(system, formulas), varied)

    parts = definitions.expanded({x: formulas[x] for x in system.state if x in formulas})
    removed = {p: formula for p, formula in carried.where if p in dict(system.params)}
    density = sp.Mul(*(scope.expression(law.density) for law in laws))
    *exprs, density = put_in((*carried.state, density), parts, removed)
    coords = tuple(x for x in carried.state if x in uncertain)
    chart = ChartModel(tuple(exprs), coords, carried.params, (), density)
    return TransportModel(moved_manifold("evolve", carried, chart, None), tuple(laws))


def _entries(system: SystemModel, start: Mapping[Any, Any]) -> tuple[list[Law], dict[sp.Expr, Any]]:
    """The laws among the entries, and the other entries by name."""
    known = (*system.state, *(p for p, v in system.params if not isinstance(v, ArrayValue)))
    laws, given, seen = [], {}, list[sp.Expr]()
    random = [v for v in start.values() if isinstance(v, sp.Basic) and is_distribution(v)]
    if twice := [variable for variable in random if random.count(variable) > 1]:
        raise InputError(
            f"The random variable {twice[0]} stands twice, and entries are independent. Give it to "
            "one name, and make the other a formula in that name; or make two variables."
        )
    for key, value in start.items():
        names = [_named(item, known) for item in (key if isinstance(key, tuple) else [key])]
        seen += names
        if repeated := [name for name in names if seen.count(name) > 1]:
            raise InputError(f"The start gives {name_of(repeated[0])!r} twice; give it once.")
        if is_distribution(value):
            laws.append(law_of(value, names))
        elif not isinstance(key, tuple):
            given[names[0]] = value
        elif hasattr(value, "__len__") and not isinstance(value, str) and len(value) == len(names):
            own, others = _entries(system, dict(zip(names, value, strict=True)))
            laws, given = laws + own, given | others
        else:
            raise InputError(
                f"{key} takes a multivariate distribution, or one value for each name."
            )
    return laws, given


def _named(key: Any, known: Exprs) -> sp.Expr:
    name, found = look_up(key, known)
    if not found:
        raise InputError(
            f"The start names {name!r}, which is no state variable or scalar parameter. Choose "
            f"from {', '.join(map(name_of, known[:20]))}."
        )
    return found[0]


def _with_parameters(system: SystemModel, formulas: Mapping[sp.Expr, sp.Expr]) -> SystemModel:
    """`system` with the start's numbers as defaults, and its formulas for parameters put in."""
    params, tied = dict(system.params), {}
    for p in params.keys() & formulas.keys():
        if held := [v for v in dag.variables([formulas[p]]) if v in system.state]:
            raise InputError(
                f"The parameter {name_of(p)!r} is a formula in the state {name_of(held[0])!r}. "
                "Make the parameter uncertain, and give the state as a formula in it."
            )
        if dag.variables([formulas[p]]):
            tied[p] = formulas[p]
        else:
            params[p] = real_number(formulas[p], f"The parameter {name_of(p)!r}")
    return with_formulas(dataclasses.replace(system, params=tuple(params.items())), tied, set())
