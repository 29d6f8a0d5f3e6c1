"""A sum as a polynomial in its atoms, reduced by sin² + cos² = 1 and its twin, and factored."""

import functools
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyRing

from .._declare import dag

_MAX_ATOMS = 24
_MAX_PRODUCTS = 15_000
_MAX_TERMS = 60
_FACTOR_TERMS, _FACTOR_ATOMS, _FACTOR_DEGREE = 40, 6, 16
# f(x)² = a + b·twin(x)²
SQUARES = {
    sp.sin: (sp.cos, 1, -1),
    sp.cos: (sp.sin, 1, -1),
    sp.sinh: (sp.cosh, -1, 1),
    sp.cosh: (sp.sinh, 1, 1),
}


class TooLargeError(Exception):
    pass


def arithmetic(expr: sp.Basic) -> Sequence[sp.Basic]:
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return (expr.base,)
    return expr.args if expr.is_Add or expr.is_Mul else ()


def as_power(expr: sp.Expr) -> tuple[sp.Expr, sp.Rational]:
    """A base and a rational exponent: exp(-2x) is exp(x) to the -2."""
    if isinstance(expr, sp.exp):
        power, rest = expr.args[0].as_coeff_Mul(rational=True)
        return sp.exp(rest), power
    return expr.args if expr.is_Pow and expr.exp.is_Rational else (expr, sp.S.One)


class Expansion:
    """An expression as a polynomial in its atoms."""

    def __init__(self, expr: sp.Expr) -> None:
        leaves = [e for e in dag.walk([expr], arithmetic) if not arithmetic(e)]
        self.inexact = any(leaf.is_Float for leaf in leaves)
        atoms = [self.atom(leaf)[0] for leaf in leaves if not (leaf.is_Rational or leaf.is_Float)]
        atoms += [SQUARES[atom.func][0](*atom.args) for atom in atoms if atom.func in SQUARES]
        self.atoms = list(sp.ordered(set(atoms)))
        if len(self.atoms) > _MAX_ATOMS:
            raise TooLargeError
        self.ring = PolyRing([f"a{k}" for k in range(len(self.atoms) + 1)], sp.QQ)
        self.gens = dict(zip(self.atoms, self.ring.gens, strict=False))
        self.budget = _MAX_PRODUCTS
        (self.poly,) = dag.fold([expr], self.visit, arithmetic)

    def atom(self, expr: sp.Expr) -> tuple[sp.Expr, int]:
        base, power = as_power(expr)
        return (base ** sp.Rational(1, power.q), power.p) if 0 < power.p < 50 else (expr, 1)

    def multiply(self, a: Any, b: Any) -> Any:
        self.budget -= max(len(a) * len(b), 1)
        if self.budget < 0:
            raise TooLargeError
        return a * b

    def visit(self, expr: sp.Expr, parts: list[Any]) -> Any:
        if expr.is_Rational or expr.is_Float:
            return self.ring(sp.Rational(expr))
        if not parts:
            atom, power = self.atom(expr)
            return self.gens[atom] ** power
        if expr.is_Add:
            return sum(parts, self.ring.zero)
        if expr.is_Pow and expr.exp > 50:
            raise TooLargeError
        return functools.reduce(self.multiply, parts * (int(expr.exp) if expr.is_Pow else 1))

    def without_square(self, poly: Any, atom: sp.Expr) -> Any:
        twin, a, b = SQUARES[atom.func]
        index, other = self.atoms.index(atom), self.gens.get(twin(*atom.args))
        if other is None:
            return poly
        by_power: dict[int, dict[Any, Any]] = {}
        for powers, coefficient in poly.items():
            rest = (*powers[:index], powers[index] % 2, *powers[index + 1 :])
            by_power.setdefault(powers[index] // 2, {})[rest] = coefficient
        square = a + b * other**2
        terms = (self.multiply(self.ring.from_dict(p), square**k) for k, p in by_power.items())
        return sum(terms, self.ring.zero)

    def forms(self) -> list[sp.Expr]:
        """Ways to write the polynomial: after the identities and, if no longer, before them."""
        poly = self.poly
        for atom in self.atoms:
            if atom.func in (sp.sin, sp.sinh):
                poly = self.without_square(poly, atom)
        for atom in self.atoms:
            if poly and atom.func in (sp.cos, sp.cosh):
                common, rest = self.split(poly)
                poly = min(poly, common * self.without_square(rest, atom), key=len)
        also = [self.poly] if self.poly != poly and len(self.poly) <= len(poly) else []
        return [form for each in (poly, *also) for form in self.products(each)]

    def split(self, poly: Any) -> tuple[Any, Any]:
        """The monomial that divides every term, and the quotient."""
        powers = poly.tail_degrees()
        return self.ring.from_dict({powers: 1}), poly.quo_term((powers, sp.QQ.one))

    def products(self, poly: Any) -> list[sp.Expr]:
        if not poly or len(poly) > _MAX_TERMS:
            return [] if poly else [sp.S.Zero]
        common, poly = self.split(poly)
        forms = [self.written(common) * self.written(poly)]
        used = [s for s, degree in zip(self.ring.symbols, poly.degrees(), strict=True) if degree]
        small = len(poly) <= _FACTOR_TERMS and 0 < len(used) <= _FACTOR_ATOMS
        if small and not self.inexact and max(map(sum, poly)) <= _FACTOR_DEGREE:
            number, factors = poly.set_ring(PolyRing(used, sp.QQ)).factor_list()
            parts = [self.written(factor.set_ring(self.ring)) ** k for factor, k in factors]
            forms.insert(0, sp.Mul(sp.QQ.to_sympy(number), self.written(common), *parts))
        return forms

    def written(self, poly: Any) -> sp.Expr:
        terms = []
        for powers, coefficient in poly.items():
            number = sp.QQ.to_sympy(coefficient)
            number = sp.Float(number, 17) if self.inexact and number.q > 10**6 else number
            terms.append(sp.Mul(number, *(a**k for a, k in zip(self.atoms, powers, strict=False))))
        return sp.Add(*terms)
