"""Turn SymPy expressions into graph nodes, each in its stable form where it needs one."""

from collections.abc import Mapping, Sequence

import sympy as sp

from ..._declare import dag
from ..._errors import warn
from ..graph.nodes import Graph, Node, ordered
from ..translation.written import Translator
from . import polynomials, rules

_DEEPEST = 3  # A form may need another, as sin(x) sin(y)/(x y) does, but not without end.


def translate(graph: Graph, exprs: Sequence[sp.Expr], values: Mapping[sp.Expr, Node]) -> list[Node]:
    """A node for each expression, given a node for each variable."""
    translator = _StableTranslator(graph, exprs, values)
    nodes = translator.nodes(exprs)
    translator.warn_of_losses(nodes)
    return nodes


class _StableTranslator(Translator):
    def __init__(
        self, graph: Graph, exprs: Sequence[sp.Expr], values: Mapping[sp.Expr, Node]
    ) -> None:
        super().__init__(graph, exprs, values)
        self.losses: dict[Node, str] = {}
        self.depth = 0  # How many stable forms `exprs` lie inside.

    def arithmetic(self, expr: sp.Expr) -> Node:
        node = super().arithmetic(expr)
        if self.depth > _DEEPEST or not rules.rules_for(expr):
            return node
        top, meanings = rules.skeleton(expr, self.rows)
        rewrites = rules.checked_rewrites(top)
        for rewrite in rewrites:
            node = rewrite.applied(node, lambda forms: self.in_place_of(expr, forms, meanings))
        if top.is_Add and (warning := polynomials.warning(top, rewrites)):
            self.losses[node] = f"The expanded polynomial {dag.brief(expr)[:80]} {warning}"
        return node

    def in_place_of(
        self, expr: sp.Expr, forms: Sequence[sp.Expr], meanings: Mapping[sp.Expr, sp.Expr]
    ) -> list[Node]:
        """The nodes of `forms`, which are written in the parts of the skeleton of `expr`."""
        inner = _StableTranslator(self.graph, forms, {})
        inner.depth, parts = self.depth + 1, list(dag.walk(forms))
        for own, marked in ((self.exact, inner.exact), (self.touchy, inner.touchy)):
            marked.update(map(id, parts) if id(expr) in own else ())
        for part in parts:
            if meanings.get(part, expr) is not expr and not part.is_number:
                inner.know(part, self.get(meanings[part]))
        return inner.nodes(forms)

    def warn_of_losses(self, roots: Sequence[Node]) -> None:
        """Warn of each sum that cancels and has no stable form, unless `roots` do without it."""
        for node in ordered(roots) if self.losses else ():
            if node in self.losses:
                warn(self.losses[node])
