"""Turn normalised SymPy expressions into graph nodes, in the form in which they were written."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import BooleanAtom

from ..._declare import dag
from ..._declare.arrays import array_of, offset_of
from ..._declare.compiled import Compiled
from ..._declare.functions import CONDITIONS
from ..._declare.matrices import Product, Row, Solution
from ..._declare.scope import name_of
from ..._declare.tabulated import OfData, Position
from ..._errors import InputError
from ..graph import solving
from ..graph.nodes import Graph, Matrix, Node, Rule
from . import branches, dense, scales, splines
from .calls import applied
from .conditions import Truth, branch, truth_of
from .primitives import Primitive

_DISCONTINUOUS = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod, *CONDITIONS)
DIGITS = 30


def as_written(
    graph: Graph, exprs: Sequence[sp.Expr], values: Mapping[sp.Expr, Node]
) -> list[Node]:
    """A node for each expression, given a node for each variable."""
    return Translator(graph, exprs, values).nodes(exprs)


def power(graph: Graph, base: Node, exponent: Node, exact: bool = False) -> Node:
    """With `exact`, 10**3 must be 1000, which the vector pow does not promise."""
    if exponent.op == "const" and math.isfinite(exponent.value):
        thirds = Fraction(round(3 * exponent.value), 3) if abs(exponent.value) < 3 else 0
        return graph.power(
            base, Fraction(thirds if float(thirds) == exponent.value else exponent.value)
        )
    if base.op == "const" and base.value == 2:
        return graph.call("exp2", exponent)
    return graph.call("libm_pow" if exact else "pow", base, exponent)


class Translator:
    """Makes the nodes of `exprs` and of their parts, each once."""

    def __init__(
        self, graph: Graph, exprs: Sequence[sp.Expr], values: Mapping[sp.Expr, Node]
    ) -> None:
        self.graph, self.values = graph, values
        self.seen: dict[int, sp.Basic] = {}  # The tables go by id(), so the keys must stay alive.
        self.done: dict[int, Any] = {}
        self.varying: set[int] = set()
        parts = list(dag.walk(exprs))
        # In floor(x/49) the division must round once, as 49 * (1/49) is below 1.
        jumps = [e for e in parts if isinstance(e, _DISCONTINUOUS)]
        self.exact = {id(e) for e in dag.walk(jumps)}
        # Under a root, the last bit of a sum decides between zero and NaN.
        roots = [e.base for e in parts if e.is_Pow and not (e.exp.is_Integer and e.exp > 0)]
        self.touchy = self.exact | {id(e) for e in dag.walk(roots)}
        arrays = (
            {v: graph.shapes[n] for v, n in values.items() if n in graph.shapes}
            if graph.shapes
            else {}
        )
        self.rows = dense.products(parts, arrays)
        self.products: dict[dense.Block, Node] = {}
        self.regular: dict[Node, Node] = {}  # 1 for a linear system, or NaN where it is singular.
        self.paths = branches.paths(exprs, parts)

    def nodes(self, exprs: Sequence[sp.Expr]) -> list[Node]:
        for expr in self.unseen(exprs):
            if id(expr) not in self.seen:
                self.seen[id(expr)] = expr
                fixed = isinstance(expr, sp.Expr) and not isinstance(
                    expr, Primitive | Compiled | Solution | OfData
                )
                moves = id(expr) in self.rows or not self.varying.isdisjoint(map(id, expr.args))
                if moves or not fixed or dag.is_variable(expr):
                    self.varying.add(id(expr))
                    self.done[id(expr)] = self.visit(expr)
        return [self.get(expr) for expr in exprs]

    def know(self, expr: sp.Expr, node: Node) -> None:
        """Take `node` for `expr`."""
        self.seen[id(expr)], self.done[id(expr)] = expr, node
        self.varying.add(id(expr))

    def unseen(self, exprs: Sequence[sp.Expr]) -> Iterable[sp.Basic]:
        seen, rows = self.seen, self.rows
        return dag.walk(exprs, lambda e: () if id(e) in seen or id(e) in rows else dag.children(e))

    def get(self, expr: sp.Basic) -> Node:
        if id(expr) not in self.seen:
            return self.nodes([expr])[0]
        node: Node = self.done[id(expr)] if id(expr) in self.varying else self.constant(expr)
        return node

    def constant(self, expr: sp.Expr) -> Node:
        if expr.is_Integer and abs(expr.p) < 2**53:
            return self.graph.const(float(expr.p))
        exact = expr if expr.is_Float else expr.evalf(DIGITS)
        if not exact.is_Number:
            raise InputError(f"{dag.brief(expr)} is not a real number; use real arithmetic.")
        value = float(exact)
        if not 5e-324 <= abs(value) < math.inf and exact.is_Float and exact:
            raise InputError(
                f"The constant {sp.Float(exact, 5)} lies outside the range of a double. "
                "Rescale the variables."
            )
        return self.graph.const(value)

    def visit(self, expr: sp.Basic) -> Any:
        if dag.is_variable(expr):
            if (node := self.values.get(expr)) is not None:
                return node
            if dag.is_function(expr):
                name = name_of(expr).rstrip("'")
                raise InputError(
                    f"{expr} is an undefined function, which only closed forms can hold. Put a "
                    f"formula in with .subs({{{name}: Lambda(...)}})."
                )
            array = self.values[array_of(expr)]
            return self.graph.entry(array, offset_of(expr, self.graph.shapes[array]))
        if id(expr) in self.rows or isinstance(expr, Product | Solution | Row):
            return self.of_matrix(expr)
        if isinstance(expr, (BooleanAtom, *CONDITIONS)):
            return truth_of(self.graph, expr, self.get, self.condition)
        if isinstance(expr, ExprCondPair):
            return self.get(expr.expr), self.condition(expr.cond)
        if isinstance(expr, sp.Piecewise):
            result = self.graph.nan
            for pair in reversed(expr.args):
                value, truth = self.done[id(pair)]
                result = branch(self.graph, truth, value, result)
            return result
        graph, node = self.graph, self.arithmetic(expr)
        for step in map(self.get, _steps(expr)):
            # Heaviside(x)*log(x) is a branch, and zero where it is not taken.
            node = graph.select(graph.compare("eq", step, graph.zero), graph.zero, node)
        return node

    def arithmetic(self, expr: sp.Expr) -> Node:
        """A sum, a product, a power or a function, whose arguments have their nodes."""
        if expr.is_Add:
            return self.sum(expr)
        if expr.is_Mul:
            return self.product(expr) if self.fits(expr) else self.scaled(expr)
        if expr.is_Pow:
            base, exponent = map(self.get, expr.args)
            return power(self.graph, base, exponent, id(expr) in self.exact)
        args = [self.get(arg) for arg in expr.args]
        if isinstance(expr, OfData):
            return self.of_table(expr, args)
        if id(expr) in self.paths:
            args = self.where_needed(args, self.paths[id(expr)])
        return applied(self.graph, expr.func, args, self.inline)

    def of_table(self, expr: OfData, args: list[Node]) -> Node:
        """A table, or a position along one of its axes."""
        if (array := self.graph.data.get(expr.data.symbol)) is None:
            raise InputError("Name the table in the where= of the system or the chart, too.")
        if isinstance(expr, Position):
            return splines.position(array, expr.data.axes[expr.axis], args[0])
        return splines.evaluate(array, expr.data.axes, args)

    def where_needed(self, args: list[Node], paths: Iterable[branches.Path]) -> list[Node]:
        """The arguments of a special function, with a NaN where none of its `paths` is taken.

        The C makes no call for such a lane.
        """
        graph, needed = self.graph, self.graph.false
        for path in paths:
            tests = (self.passes(*test) for test in path)
            needed |= functools.reduce(Node.__and__, tests, graph.true)
        place = max(range(len(args)), key=lambda k: (args[k].op != "const", k))
        guarded = graph.select(needed, args[place], graph.nan)
        return [*args[:place], graph.alias(guarded, Rule.SAME, args[place]), *args[place + 1 :]]

    def passes(self, test: sp.Basic, holds: bool) -> Node:
        """Where a condition `holds` or fails, or where a step is not zero."""
        self.nodes([test])
        if isinstance(test, sp.Heaviside):
            return ~self.graph.compare("eq", self.get(test), self.graph.zero)
        return self.condition(test)[not holds]

    def inline(self, formula: sp.Expr, values: Mapping[sp.Expr, Node]) -> Node:
        """A function's own formula."""
        return as_written(self.graph, [formula], values)[0]

    def of_matrix(self, expr: sp.Expr) -> Node:
        """A product with a matrix or its inverse, a row of one, or a sum that holds a row."""
        if isinstance(expr, Row):
            whole, index = self.get(expr.args[0]), int(expr.args[1])
            if whole.op != "system":
                return self.graph.row(whole, index)
            return solving.component(whole, index) * self.regular[whole]
        if isinstance(expr, Solution):
            places, entries, right = expr.parts()
            whole = solving.system(self.graph, places, self.nodes(entries), self.nodes(right))
            if whole.op == "system":
                self.regular[whole] = solving.one_if_regular(whole)
            return whole
        if isinstance(expr, Product):
            array, transposed = expr.args[0], bool(expr.args[1])
            rows = int(array.shape[transposed])
            return self.multiplied(dense.Block(expr.args[2:], rows, (), array, transposed))
        found = self.rows[id(expr)]
        if found.block not in self.products:
            self.products[found.block] = self.multiplied(found.block)
        return self.graph.row(self.products[found.block], found.row) + self.get(found.rest)

    def multiplied(self, block: dense.Block) -> Node:
        param = None if block.array is None else self.values[block.array].value[1]
        offset = self.graph.tabled(block.numbers) if param is None else 0
        matrix = Matrix(block.rows, len(block.vector), param, offset, block.transposed)
        return self.graph.product(matrix, self.nodes(block.vector))

    def split(self, expr: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
        """The constant factor of `expr`, and its other factors."""
        factors = sp.Mul.make_args(expr)
        fixed = [f for f in factors if id(f) not in self.varying]
        constant = fixed[0] if len(fixed) == 1 else sp.Mul(*fixed)
        return constant, [f for f in factors if id(f) in self.varying]

    def fits(self, expr: sp.Expr) -> bool:
        constant, factors = self.split(expr)
        if not any(isinstance(f, sp.exp) for f in factors):
            return True
        return bool(not constant.is_finite or 1e-20 < abs(constant.evalf()) < 1e20)

    def scaled(self, expr: sp.Expr) -> Node:
        """SymPy turns exp(100.0*(x - 8)) into 3.7e-348*exp(100.0*x); move the factor back in."""
        constant, factors = self.split(expr)
        constant = sp.Float(constant.evalf(DIGITS), DIGITS)
        shift = sp.Integer(round(sp.log(abs(constant))))
        exponents = [self.get(f.args[0]) for f in factors if isinstance(f, sp.exp)]
        result = self.graph.call("exp", self.graph.total(exponents) + self.constant(shift))
        rest = [f for f in factors if not isinstance(f, sp.exp)]
        return self.constant(constant * sp.exp(-shift)) * self.quotient(rest, result)

    def product(self, expr: sp.Expr) -> Node:
        constant, factors = self.split(expr)
        if id(expr) in self.exact and constant.is_Rational and constant.q < 2**53:
            top, bottom = map(self.constant, constant.as_numer_denom())
            return self.quotient(factors, top) / bottom
        if id(expr) in self.exact or all(map(_is_divisor, factors)):
            return self.quotient(factors, self.constant(constant))
        return self.constant(constant) * self.quotient(factors, self.graph.one)

    def quotient(self, factors: Sequence[sp.Expr], start: Node) -> Node:
        graph, result = self.graph, start
        divisors = []
        # Small powers must meet a huge coefficient before each other, or they would underflow.
        for factor in sorted(factors, key=lambda f: not isinstance(f, sp.binomial)):
            if _is_divisor(factor):
                divisors.append(self.get(factor.base))
            elif id(factor) in self.exact and _is_inverse_power(factor):
                base, exponent = map(self.get, factor.args)
                divisors.append(power(graph, base, -exponent, exact=True))
            else:
                result *= self.get(factor)
        for divisor in divisors:
            result /= divisor
        return result

    def sum(self, expr: sp.Expr) -> Node:
        """SymPy spreads (3 - x)/10 over the sum. Gathering it saves work, and keeps its zero."""
        terms = [term for term in expr.args if id(term) in self.varying]
        constants = [term for term in expr.args if id(term) not in self.varying]
        exact = id(expr) in self.exact
        varying = [term.as_coeff_Mul() for term in terms]
        plain = len(terms) > 1 and scales.unrelated([n for n, _ in varying], constants)
        sizes = {} if plain else dict.fromkeys(abs(number) for number, _ in varying)
        rounding = [size for size in sizes if not scales.scales_exactly(size)]
        choices = [{size} for size in rounding] if constants and len(sizes) <= 8 else []
        # Scaling all of x*y - 8*z/3 would cost operations, for a zero that nothing is waiting for.
        if rounding and (1 not in sizes or id(expr) in self.touchy):
            choices.insert(0, set(sizes))
        for chosen in choices:
            own = [term for term in varying if abs(term[0]) in chosen]
            found = scales.common_scale(own, [c.as_coeff_Mul() for c in constants], exact)
            if found is not None:
                scale, own, fixed = found
                inner = self.gathered([self.constant(n) * self.get(t) for n, t in own], exact)
                inner += self.constant(sp.Add(*(n * rest for n, rest in fixed)))
                others = (
                    t for t, (n, _) in zip(terms, varying, strict=True) if abs(n) not in chosen
                )
                return self.times(scale, inner, exact) + self.gathered(map(self.get, others), exact)
        offset = self.constant(sp.Add(*constants))
        total = self.gathered(map(self.get, terms), exact) + offset
        if rounding and len(terms) == 1 and any(c.is_Float for c in constants):
            # The zero has many digits, and rounding has left it uncertain by a unit or two.
            graph = self.graph
            doubt = graph.const(abs(offset.value) * 2.0**-52)
            at_zero = graph.compare("le", graph.call("fabs", total), doubt)
            return graph.alias(graph.select(at_zero, graph.zero, total), Rule.SAME, total)
        return total

    def times(self, number: sp.Expr, node: Node, exact: bool) -> Node:
        if exact and number.is_Rational and number.q < 2**53:
            top, bottom = map(self.constant, number.as_numer_denom())
            return top * node / bottom
        return self.constant(number) * node

    def gathered(self, terms: Iterable[Node], exact: bool) -> Node:
        """The sum of `terms`, with one product for each constant factor among them."""
        graph = self.graph
        groups: dict[float, Node] = {}
        for term in terms:
            size = -term if term.op == "neg" else term
            scale = 1.0
            if size.op == "mul" and size.args[0].op == "const" and not exact:
                scale, size = size.args[0].value, size.args[1]
            groups[scale] = groups.get(scale, graph.zero) + (-size if term.op == "neg" else size)
        return graph.total(graph.const(scale) * group for scale, group in groups.items())

    def condition(self, expr: sp.Basic) -> Truth:
        truth = self.done.get(id(expr))
        if not isinstance(truth, tuple):
            raise InputError(f"{dag.brief(expr)} is used as a condition; compare it to a value.")
        return truth


def _steps(expr: sp.Basic) -> list[sp.Expr]:
    return [f for f in expr.args if isinstance(f, sp.Heaviside)] if expr.is_Mul else []


def _is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp is sp.S.NegativeOne)


def _is_inverse_power(factor: sp.Expr) -> bool:
    """Whether this is 10**-k, as SymPy writes a division by 10**k."""
    return bool(factor.is_Pow and factor.base.is_Integer and factor.exp.as_coeff_Mul()[0] < 0)
