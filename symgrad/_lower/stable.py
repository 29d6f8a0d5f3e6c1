"""Other ways to write an expression, for where its own would cancel or overflow."""

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from . import exponentials, polynomials
from .exponentials import Scaled
from .linear import factors_of, multiple
from .primitives import Log2, Log10, Sinc, Sinhc, Tanc, Tanhc

# f(u) = (u F(u))**k, as (F, k).
_THROUGH_ZERO = {
    sp.sin: (Sinc, 1),
    sp.csc: (Sinc, -1),
    sp.sinh: (Sinhc, 1),
    sp.csch: (Sinhc, -1),
    sp.tan: (Tanc, 1),
    sp.cot: (Tanc, -1),
    sp.tanh: (Tanhc, 1),
    sp.coth: (Tanhc, -1),
}
_RECIPROCALS = {sp.cosh: sp.sech, sp.sinh: sp.csch}

Powers = dict[sp.Expr, sp.Expr]


def stable_form(expr: sp.Basic) -> sp.Expr | None:
    """A better form of the outermost operation of `expr`, if there is one."""
    if expr.is_Add:
        for rewrite in (exponentials.difference, _over_one_difference, polynomials.stable_sum):
            if (better := rewrite(expr)) is not None:
                return better
    elif expr.is_Mul or expr.is_Pow:
        better = _in_own_base(expr)
        return _product(expr) if better is None else better
    elif isinstance(expr, sp.log | log1p):
        return exponentials.logarithm(expr.args[0] + int(isinstance(expr, log1p)))
    elif isinstance(expr, sp.sinc):
        return Sinc(*expr.args)
    return None


def _powers(expr: sp.Expr) -> Powers:
    powers: Powers = {}
    for factor in sp.Mul.make_args(expr):
        base, power = factor.args if factor.is_Pow and factor.exp.is_Number else (factor, sp.S.One)
        if power.is_Float and power == sp.Float(int(power)):
            power = sp.Integer(power)
        powers[base] = powers.get(base, sp.S.Zero) + power
    return powers


def _over_one_difference(expr: sp.Expr) -> sp.Expr | None:
    """V/(1 - exp(u)) + 40/(1 - exp(u)) as one fraction, whose zeros can then cancel."""
    groups: dict[sp.Expr, list[tuple[sp.Expr, sp.Expr]]] = {}
    for term in expr.args:
        for factor in sp.Mul.make_args(term):
            found = factor.is_Pow and factor.exp == -1 and exponentials.scaled(factor.base)
            if found and found.sign < 0 and found.low == 0:
                groups.setdefault(found.gap, []).append((term, term / factor / -found.factor))
                break
    for gap, fractions in groups.items():
        if len(fractions) > 1:
            terms, tops = zip(*fractions, strict=True)
            return sp.Add(*(t for t in expr.args if t not in terms), sp.Add(*tops) / expm1(gap))
    return None


def _in_own_base(expr: sp.Expr) -> sp.Expr | None:
    """log2(x), which SymPy writes as log(x)/log(2), and log10(x)."""
    factors = sp.Mul.make_args(expr)
    if not any(f.is_Pow and isinstance(f.base, sp.log) for f in factors):
        return None
    powers = _powers(expr)
    for divisor, function in ((sp.log(2), Log2), (sp.log(10), Log10)):
        for base, power in powers.items():
            varies = isinstance(base, sp.log) and not base.is_number
            if varies and powers.get(divisor) == -power and stable_form(base) is None:
                rest = (b**p for b, p in powers.items() if b not in (base, divisor))
                return sp.Mul(function(*base.args) ** power, *rest)
    return None


def _product(expr: sp.Expr) -> sp.Expr | None:
    factors = sp.Mul.make_args(expr)
    if not any(
        f.exp.is_Number and f.exp < 0 if f.is_Pow else _THROUGH_ZERO.get(f.func, (0, 0))[1] < 0
        for f in (f.base if f.is_Pow and f.exp.is_Number and f.exp > 0 else f for f in factors)
    ):
        return None
    powers = _powers(expr)
    found = {b: s for b in powers if (s := exponentials.scaled(b)) is not None}
    sums: dict[Scaled, sp.Expr] = {}
    changed = _cancel_zeros(powers, found, sums)
    if sums or any(powers.get(base, 0) < 0 for base in found):
        for base in found:
            if base in powers:
                sums[found[base]] = sums.get(found[base], 0) + powers.pop(base)
    for base, power in list(powers.items()):
        if base.func in _RECIPROCALS and power < 0:
            inverse = _RECIPROCALS[base.func](*base.args)
            powers[inverse], changed = powers.get(inverse, 0) - powers.pop(base), True
    if not (changed or sums):
        return None
    others = sp.Mul(*(base**power for base, power in powers.items()))
    return exponentials.product(others, sums) if sums else others


def _cancel_zeros(
    powers: Powers, found: dict[sp.Expr, Scaled], sums: dict[Scaled, sp.Expr]
) -> bool:
    """Where f(u) vanishes with u, and a factor of u stands across the fraction's bar from it,
    write it as u F(u). Returns whether anything changed."""
    zeros: dict[sp.Expr, tuple[sp.Expr, int]] = {}  # u, and the power of it in the factor.
    for base, power in powers.items():
        if power.is_Integer and base.func in _THROUGH_ZERO:
            zeros[base] = base.args[0], _THROUGH_ZERO[base.func][1]
        elif power.is_Integer and base in found and found[base].sign < 0:
            zeros[base] = found[base].gap, 1
    if not zeros:
        return False
    # The plain factors come first, so that their exact numbers stand for those from a logarithm.
    bases = [b for b in powers if b not in zeros and powers[b].is_Integer] + list(zeros)
    classes: list[tuple[sp.Expr, set[bool]]] = []  # Factors that are multiples of one another.
    parts: dict[sp.Expr, list[tuple[sp.Expr, sp.Expr, sp.Expr, set[bool]]]] = {}
    for base in bases:
        u, order = zeros.get(base, (base, 1))
        parts[base] = []
        for factor in factors_of(u):
            ((root, power),) = _powers(factor).items()
            ratios = ((multiple(root, first), first, sides) for first, sides in classes)
            ratio, first, sides = next((r for r in ratios if r[0]), (sp.S.One, root, set()))
            if not (power.is_Integer and power > 0) or root.is_number:
                ratio, first, sides = sp.S.One, root, set()
            else:
                classes += [] if sides else [(first, sides)]
                sides.add(bool(order * powers[base] > 0))
            parts[base].append((ratio, first, power, sides))
    chosen = [base for base in bases if any(len(part[3]) == 2 for part in parts[base])]
    if not any(base in zeros for base in chosen):
        return False
    for base, outer in [(base, powers.pop(base)) for base in chosen]:
        outer *= zeros.get(base, (base, 1))[1]
        factors = [(f, power) for ratio, first, power, _ in parts[base] for f in (ratio, first)]
        u = sp.Mul(*(f**power for f, power in factors))
        if base in zeros and base in found:
            quotient = found[base].over_gap(u)
            sums[quotient] = sums.get(quotient, 0) + outer
        elif base in zeros:
            factors.append((_THROUGH_ZERO[base.func][0](u), sp.S.One))
        for factor, power in factors:
            powers[factor] = powers.get(factor, sp.S.Zero) + power * outer
    return True
