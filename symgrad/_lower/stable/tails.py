"""Tails of distributions, which SymPy writes as a whole less the rest."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from ..translation.primitives import Erfc, Exp, Held, Pick, Polynomial
from ..translation.scales import multiple
from .rewrite import Rewrite

ERROR_FUNCTIONS = (sp.erf, sp.erfc)


def normal(expr: sp.Expr) -> Iterator[Rewrite]:
    """A sum such as 1 + erf(u), or the 2 - erfc(u) that SymPy makes of erfc(-u).

    Each error function becomes a limit and a tail, and the limits cancel before the tails count.
    """
    limits: dict[sp.Expr, list[sp.Expr]] = {}  # By the factor that they share.
    tails = []
    for term in expr.args:
        number, rest = term.as_coeff_Mul()
        function = next((f for f in sp.Mul.make_args(rest) if f.func in ERROR_FUNCTIONS), None)
        limit, tail = (sp.S.One, sp.S.Zero) if function is None else _limit_and_tail(function)
        shared = rest if function is None else rest / function
        limits.setdefault(shared, []).append(number * limit)
        tails.append(number * shared * tail)
    if any(len(own) > 1 for own in limits.values()):
        whole = sp.Add(*(shared * Held(sp.Add(*own)) for shared, own in limits.items()))
        yield Rewrite(whole + Held(sp.Add(*tails)))


def _limit_and_tail(function: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    (u,) = function.args
    far, sign = 4 * u**2 - 1, Pick(u, 1, -1)
    limit, tail = Pick(far, sign, 0), Pick(far, -sign * Erfc(Pick(u, u, -u)), sp.erf(u))
    return (limit, tail) if isinstance(function, sp.erf) else (Held(1 - limit), -tail)


def erlang(expr: sp.Expr) -> Iterator[Rewrite]:
    """1 - exp(-u) (1 + u + ... + u^(n-1)/(n-1)!), which SymPy makes of lowergamma(n, u)."""
    for term in expr.args:
        if (found := _as_survival(term)) and (whole := -found[0]) in expr.args:
            size = abs(whole.as_coeff_Mul()[0])
            others = (t for t in expr.args if t not in (term, whole))
            yield Rewrite(sp.Add(whole / size * _erlang(size, *found[1:]), *others))


def survival(expr: sp.Expr) -> Iterator[Rewrite]:
    """What SymPy makes of uppergamma(n, u). It is flat near 0, where its slope's terms cancel."""
    if found := _as_survival(expr):
        weight, n, u = found
        yield Rewrite(weight * (1 - Held(_erlang(sp.S.One, n, u))), (u + 1, n - 2 * u))


def _as_survival(term: sp.Expr) -> tuple[sp.Expr, int, sp.Expr] | None:
    """c, n and u, if `term` is c exp(-u) (1 + u + ... + u^(n-1)/(n-1)!)."""
    factors = sp.Mul.make_args(term)
    decays = [f for f in factors if isinstance(f, sp.exp)]
    sums = [f for f in factors if f.is_Add]
    if len(decays) != 1 or len(sums) != 1:
        return None
    u = -decays[0].args[0]
    weight = sp.Mul(*(f for f in factors if f not in (*decays, *sums)))
    n = len(sums[0].args) - len(sp.Add.make_args(u)) + 1
    head = sp.Add(*(u**k / sp.factorial(k) for k in range(n)))
    ratio = multiple(sums[0], head) if n > 1 else None
    return None if ratio is None else (ratio * weight, n, u)


def _erlang(size: sp.Expr, n: int, u: sp.Expr) -> sp.Expr:
    """`size` times lowergamma(n, u)/(n - 1)!. From u = -1 to n, it is a series."""
    steps = n / np.arange(n + 1.0, n + 20 + 10 * np.sqrt(n))
    series = Polynomial(u / n, 1, *map(sp.Float, np.cumprod(steps)))
    root = sp.Float(size / sp.factorial(n), 30) ** sp.Rational(1, n)  # It keeps the power in range.
    above = 1 - Exp(-u) * Polynomial(u, *(1 / sp.factorial(k) for k in range(n)))
    return Pick(Pick(u, n - u, u + 1), Held(root * u * Exp(-u / n)) ** n * series, size * above)
