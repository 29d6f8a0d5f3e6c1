"""The log of a density, term by term, so that it is finite where the density is out of range."""

import functools
import math
from collections.abc import Callable, Mapping

import sympy as sp

from ..._declare import dag
from ..._declare.vocabulary import normalise
from ..graph.nodes import Graph, Node, Rule
from ..translation.conditions import branch
from ..translation.written import DIGITS, Translator, power
from .translate import translate

# A sum between this and its inverse has lost nothing that counts to underflow.
_LEAST_SUM = 1e-280
# Products and quotients of gamma functions: each argument, with its power.
_GAMMAS: dict[type, Callable[..., list[tuple[sp.Expr, int]]]] = {
    sp.gamma: lambda z: [(z, 1)],
    sp.factorial: lambda n: [(n + 1, 1)],
    sp.beta: lambda a, b: [(a, 1), (b, 1), (a + b, -1)],
    sp.binomial: lambda n, k: [(n + 1, 1), (k + 1, -1), (n - k + 1, -1)],
}

Signed = tuple[Node, Node]  # The log of a size, and a sign.


def translate_log(graph: Graph, expr: sp.Expr, values: Mapping[sp.Expr, Node]) -> Node:
    """log(expr), which is NaN where `expr` is negative."""
    log, sign = _Logarithm(graph, values).of(expr)
    return graph.select(graph.compare("le", graph.zero, sign), log, graph.nan)


class _Logarithm:
    def __init__(self, graph: Graph, values: Mapping[sp.Expr, Node]) -> None:
        self.graph, self.values = graph, values
        self.of = functools.cache(self._of)

    def node(self, expr: sp.Expr) -> Node:
        return translate(self.graph, [expr], self.values)[0]

    def _of(self, expr: sp.Expr) -> Signed:
        graph = self.graph
        if not dag.variables([expr]) and (number := expr.evalf(DIGITS)).is_Float and number:
            size = float(sp.log(abs(number)))  # The number may lie beyond the range of a double.
            return graph.const(size), graph.const(float(sp.sign(number)))
        if isinstance(expr, sp.exp):
            return self.node(expr.args[0]), graph.one
        if expr.is_Mul:
            logs, signs = zip(*map(self.of, expr.args), strict=True)
            return graph.total(logs), functools.reduce(Node.__mul__, signs)
        if expr.is_Pow:
            (log, sign), times = self.of(expr.base), self.node(expr.exp)
            return times * log, sign if sign is graph.one else power(graph, sign, times)
        if isinstance(expr, sp.Piecewise):
            return self.of_branches(expr)
        if expr.func in _GAMMAS:
            return self.of_gammas(expr)
        if expr.is_Add and any(map(_has_wide_range, dag.walk([expr]))):
            return self.of_sum(expr)
        return self.as_written(expr)

    def as_written(self, expr: sp.Expr) -> Signed:
        graph, node = self.graph, self.node(expr)
        if node is graph.zero:
            return graph.const(-math.inf), graph.zero
        return graph.call("log", graph.call("fabs", node)), graph.sign(node)

    def choose(self, condition: Node, a: Signed, b: Signed) -> Signed:
        return self.graph.select(condition, a[0], b[0]), self.graph.select(condition, a[1], b[1])

    def of_branches(self, expr: sp.Piecewise) -> Signed:
        graph, conditions = self.graph, [pair.cond for pair in expr.args]
        translator = Translator(graph, conditions, self.values)
        translator.nodes(conditions)
        log = sign = graph.nan
        for pair in reversed(expr.args):
            truth, own = translator.condition(pair.cond), self.of(pair.expr)
            log, sign = branch(graph, truth, own[0], log), branch(graph, truth, own[1], sign)
        return log, sign

    def of_gammas(self, expr: sp.Expr) -> Signed:
        """Through log Γ, wherever every argument is positive."""
        graph, log, positive = self.graph, self.graph.zero, self.graph.true
        for argument, times in _GAMMAS[expr.func](*expr.args):
            log += graph.const(times) * self.node(normalise(sp.loggamma(argument, evaluate=False)))
            positive &= graph.compare("lt", graph.zero, self.node(argument))
        return self.choose(positive, (log, graph.one), self.as_written(expr))

    def of_sum(self, expr: sp.Expr) -> Signed:
        """As written while that is in range, and otherwise relative to the largest term."""
        graph, terms = self.graph, list(map(self.of, expr.args))
        top = nothing = graph.const(-math.inf)
        for log, _ in terms:
            top = graph.select(graph.compare("lt", top, log), log, top)
        top, total = graph.alias(top, Rule.CONSTANT), graph.zero
        for log, sign in terms:
            share = sign * graph.call("exp", log - top)
            total += graph.select(graph.compare("eq", log, nothing), graph.zero, share)
        scaled = top + graph.call("log", graph.call("fabs", total)), graph.sign(total)
        size = graph.call("fabs", self.node(expr))
        in_range = graph.compare("lt", graph.const(_LEAST_SUM), size)
        in_range &= graph.compare("lt", size, graph.const(1 / _LEAST_SUM))
        return self.choose(in_range, self.as_written(expr), scaled)


def _has_wide_range(part: sp.Basic) -> bool:
    """Whether `part` can leave the range of a double at ordinary arguments."""
    steep = part.is_Pow and not (part.exp.is_Number and abs(part.exp) < 10)
    return bool(steep or isinstance(part, sp.exp) or part.func in _GAMMAS)
