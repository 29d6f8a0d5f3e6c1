"""Functions whose textbook formula would cancel, built in forms that do not."""

import functools
from collections.abc import Callable
from fractions import Fraction

import sympy as sp

from .nodes import Graph, Node, Rule

Build = Callable[[Graph, Node], Node]

# p[k+1] = ((a x + b) p[k] - c p[k-1]) / d, as (a, b, c, d).
_RECURRENCES: dict[type[sp.Function], Callable[[int], tuple[int, int, int, int]]] = {
    sp.chebyshevt: lambda k: (2 if k else 1, 0, 1, 1),
    sp.chebyshevu: lambda k: (2, 0, 1, 1),
    sp.hermite: lambda k: (2, 0, 2 * k, 1),
    sp.laguerre: lambda k: (-1, 2 * k + 1, k, k + 1),
    sp.legendre: lambda k: (2 * k + 1, 0, k, k + 1),
}


def univariate(graph: Graph, build: Build, x: Node) -> Node:
    """`build(graph, x)`, differentiated once for all directions, however many there are."""
    if x.op == "const":
        x = graph.node("add", (x, graph.zero))  # The C needs a vector.
    own = graph.alias(x, Rule.SAME, x)  # Nothing folds across it.
    return graph.alias(build(graph, own), Rule.FORMULA, own)


def of_order(graph: Graph, function: type[sp.Function], n: int, x: Node) -> Node:
    """An orthogonal polynomial or a spherical Bessel function."""
    if function in _RECURRENCES:
        return univariate(graph, functools.partial(_orthogonal, function, n), x)
    sign = graph.one
    if n < 0:
        sign = graph.const((-1.0) ** (n + (function is sp.yn)))
        function, n = sp.yn if function is sp.jn else sp.jn, -n - 1
    build = _bessel_j if function is sp.jn else _bessel_y
    return sign * univariate(graph, functools.partial(build, n), x)


def _orthogonal(function: type[sp.Function], n: int, graph: Graph, x: Node) -> Node:
    before, value = graph.zero, graph.one
    for k in range(n):
        a, b, c, d = (graph.const(float(number)) for number in _RECURRENCES[function](k))
        before, value = value, ((a * x + b) * value - c * before) / d
    return value


def _upwards(n: int, graph: Graph, x: Node, before: Node, value: Node) -> Node:
    """Order n of a spherical Bessel function, from the orders -1 and 0."""
    inverse = graph.one / x
    for k in range(n):
        before, value = value, graph.const(2.0 * k + 1) * inverse * value - before
    return value


def _bessel_y(n: int, graph: Graph, x: Node) -> Node:
    return _upwards(n, graph, x, graph.call("sin", x) / x, -graph.call("cos", x) / x)


def _bessel_j(n: int, graph: Graph, x: Node) -> Node:
    """Upwards where it oscillates. Nearer zero only the way down is stable (Miller's method).

    That runs on F[k] = j[k] (2k+1)!! / x^k, for which F[-1] = cos x and x F[0] = sin x.
    """
    square, above = x * x, graph.one
    value = wanted = graph.one
    for k in range(n + 10 + round(8 * n ** (1 / 3)), -1, -1):
        wanted = value if k == n else wanted
        above, value = value, value - square * graph.const(1 / ((2 * k + 1) * (2 * k + 3))) * above
    near = wanted * graph.power(value * value + square * above * above, Fraction(-1, 2))
    for k in range(1, n + 1):
        near *= x / graph.const(2.0 * k + 1)
    far = _upwards(n, graph, x, graph.call("cos", x) / x, graph.call("sin", x) / x)
    return graph.select(graph.compare("lt", square, graph.const((n + 1.0) ** 2)), near, far)
