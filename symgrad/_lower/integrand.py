"""The terms of integration by parts, from the jet of a manifold.

Write the direction as Σ v^k e_k and call F_k = p v^k its flux. Then

    ∫ Σ F_k ∂_k J dξ = -∫ J Σ ∂_k F_k dξ + Σ_k [∫ J F_k] over the two faces where ξ_k is fixed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from .._declare.model import Exprs
from .calculus.derivative import Derivative
from .graph.nodes import Graph, Node
from .stable.translate import translate


@dataclass(frozen=True, eq=False)
class Integrand:
    """J and the direction, in the `ambient` coordinates. The direction is an index or a field.

    With `probe`, the terms are what must be continuous for integration by parts to hold.
    """

    ambient: Exprs
    function: sp.Expr
    direction: int | Exprs
    by_parts: bool
    probe: bool = False


def integrand_terms(
    graph: Graph,
    integrand: Integrand,
    blocks: Sequence[Sequence[Node]],
    seeds: Sequence[Mapping[Node, Node]],
    density: Node,
    params: Mapping[sp.Expr, Node],
) -> list[Node]:
    """The integrand; by parts, also J and then the flux of each coordinate that has one.

    A probe gives, for each of those coordinates, J, the flux, x and e_k, and then their slopes.
    """
    values = {**params, **dict(zip(integrand.ambient, blocks[0], strict=True))}
    (function,) = translate(graph, [integrand.function], values)
    tangents = blocks[1 : 1 + len(seeds)]
    if isinstance(integrand.direction, int):
        e = tangents[integrand.direction]
        components = {integrand.direction: graph.power(graph.dot(e, e), Fraction(-1, 2))}
    else:
        field = translate(graph, integrand.direction, values)
        components = dict(enumerate(_least_squares(graph, tangents, field)))
    flux = {Derivative(graph, seeds[k]): density * v for k, v in components.items()}
    if integrand.probe:
        terms = []
        for k, (along, f) in zip(components, flux.items(), strict=True):
            probed = [function, f, *blocks[0], *tangents[k]]
            terms += [*probed, *along(probed)]
        return terms
    if not integrand.by_parts:
        slope = graph.total(f * along([function])[0] for along, f in flux.items())
        # log(x) has a finite slope where it has no value.
        return [graph.select(graph.compare("eq", function, function), slope, graph.nan)]
    divergence = graph.total(along([f])[0] for along, f in flux.items())
    return [-(function * divergence), function, *flux.values()]


def _least_squares(
    graph: Graph, columns: Sequence[Sequence[Node]], target: Sequence[Node]
) -> list[Node]:
    """The coefficients of the projection of `target` on `columns`, by modified Gram-Schmidt.

    They are NaN where the columns are too nearly parallel to tell apart.
    """
    rest = [list(column) for column in (*columns, target)]
    m = len(columns)
    weight: dict[tuple[int, int], Node] = {}
    for j in range(m):
        length = graph.dot(rest[j], rest[j])
        floor = graph.const(1e-16) * graph.dot(columns[j], columns[j])
        scale = graph.select(graph.compare("lt", floor, length), graph.one / length, graph.nan)
        for k in range(j + 1, m + 1):
            weight[j, k] = graph.dot(rest[j], rest[k]) * scale
            rest[k] = [a - weight[j, k] * b for a, b in zip(rest[k], rest[j], strict=True)]
    solution: dict[int, Node] = {}
    for j in reversed(range(m)):
        solution[j] = weight[j, m] - graph.total(weight[j, k] * v for k, v in solution.items())
    return [solution[j] for j in range(m)]
