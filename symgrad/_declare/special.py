"""The special functions. Each is one row of SPECIAL.

Where SymPy's value is complex, ours is NaN, whatever real number the library would give.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import sympy as sp

from .compiled import compiled

Formula = Callable[..., sp.Expr]
# A derivative, or its factors in the order in which a tangent should meet them to stay in range.
Slope = Callable[..., sp.Expr | tuple[sp.Expr, ...]]

libm = functools.partial(compiled, scipy=False)

_SMALL_M, _TERMS = sp.Rational(1, 50), 12
# Γ(a) overflows just above this a, and exp(x) just above this x.
_LARGEST_GAMMA, _LARGEST_EXPONENT = 171, 650


@dataclass(frozen=True)
class Special:
    """A function's `formula`, which is given any whole constants among its arguments as numbers.

    `slopes` replace SymPy's derivatives where those would cancel or divide zero by zero. A key is
    the place of an argument: 0 for the first, -1 for the last.
    """

    formula: Formula
    slopes: Mapping[int, Slope] = field(default_factory=dict)


def _where(condition: sp.Basic, value: sp.Expr, otherwise: sp.Expr = sp.nan) -> sp.Expr:
    return sp.Piecewise((value, condition), (otherwise, True))


def over_argument(function: type[sp.Function], x: sp.Expr) -> sp.Expr:
    """sin(x)/x or sinh(x)/x. Near zero their derivatives would cancel, so a series serves."""
    square = -(x**2) if function is sp.sin else x**2
    series = sp.Add(*(square**k / math.factorial(2 * k + 1) for k in range(11)))
    return _where(x**2 < 1, series, function(x) / x)


def _bessel(kind: str) -> Formula:
    def formula(order: sp.Expr, x: sp.Expr) -> sp.Expr:
        if order.is_Integer and kind in "jy":
            return libm(f"{kind}n", order, x)
        return compiled(f"{kind}v", order, x)

    return formula


def _polygamma(n: sp.Expr, x: sp.Expr) -> sp.Expr:
    return _where(sp.Eq(n, 0), compiled("psi", x), libm("polygamma", n, x))


def _lambert(x: sp.Expr, branch: sp.Expr = sp.S.Zero) -> sp.Expr:
    """SciPy compiles Wright's ω, and W(x) is ω(log x). A step of Newton's undoes the logarithm."""
    if branch not in (0, -1):
        return sp.nan
    angle = sp.Float(math.nextafter(math.pi, 0 if branch == 0 else 4))
    w = _where(x >= -sp.exp(-1), compiled("wrightomega", sp.log(-x), angle, complex=True))
    if branch == -1:
        return _where(x < 0, w)
    w = sp.Piecewise(
        (x - x**2, x**2 < 1e-18), (compiled("wrightomega", sp.log(x)), x > 0), (w, True)
    )
    return _where(x > -0.25, w - (w - x * sp.exp(-w)) / (1 + w), w)


def _slope_in_m(kind: type[sp.Function], power: sp.Rational) -> Formula:
    """For ∫(1 − m sin²)^power. SymPy's formula divides by m, so a series serves near 0."""

    def slope(*args: sp.Expr) -> sp.Expr:
        z, m = (sp.pi / 2, *args)[-2:]
        moment, series = z, sp.S.Zero
        for k in range(1, _TERMS):
            moment = ((2 * k - 1) * moment - sp.sin(z) ** (2 * k - 1) * sp.cos(z)) / (2 * k)
            series += k * sp.binomial(power, k) * (-1) ** k * m ** (k - 1) * moment
        own = [sp.Dummy() for _ in args]
        exact = kind(*own).fdiff(len(args)).subs(dict(zip(own, args, strict=True)))
        return _where(m**2 < _SMALL_M**2, series, exact)

    return slope


def _third_kind(n: sp.Expr, *args: sp.Expr) -> sp.Expr:
    """By Carlson's forms, which hold for an amplitude up to π/2."""
    m = args[-1]

    def part(s: sp.Expr, cc: sp.Expr) -> sp.Expr:
        first = compiled("elliprf", cc, 1 - m * s**2, 1)
        third = compiled("elliprj", cc, 1 - m * s**2, 1, 1 - n * s**2)
        return _where(n * s**2 < 1, s * first + n * s**3 * third / 3)

    whole = part(sp.S.One, sp.S.Zero)
    if len(args) == 1:
        return whole
    turns = sp.floor(args[0] / sp.pi + sp.S.Half)
    rest = part(sp.sin(args[0] - sp.pi * turns), sp.cos(args[0]) ** 2)
    return rest + _where(sp.Eq(turns, 0), sp.S.Zero, 2 * turns * whole)


def _third_kind_slope(place: int) -> Formula:
    """SymPy's formulas divide by m − n and by n, and would be wrong near their zeros."""

    def slope(*args: sp.Expr) -> sp.Expr:
        own = [sp.Dummy() for _ in args]
        exact = sp.elliptic_pi(*own).fdiff(place % len(args) + 1)
        n, m = args[0], args[-1]
        clear = sp.And((m - n) ** 2 > 1e-6, n**2 > 1e-6 if place == 0 else True)
        return _where(clear, exact.subs(dict(zip(own, args, strict=True))))

    return slope


def _picked(name: str, index: int, results: int = 2) -> Formula:
    return functools.partial(compiled, name, results=results, index=index)


def _elliptic_e(*args: sp.Expr) -> sp.Expr:
    return compiled("ellipe" if len(args) == 1 else "ellipeinc", *args)


def _expint(n: sp.Expr, x: sp.Expr) -> sp.Expr:
    """SciPy would drop the fraction of an order."""
    fraction = x ** (n - 1) * compiled("gammaincc", 1 - n, x) * libm("tgamma", 1 - n)
    return sp.Piecewise(
        (fraction, n < 1), (compiled("expn", n, x), sp.Eq(n, sp.floor(n))), (sp.nan, True)
    )


def _gamma_kernel(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    """x^a exp(−x), also where only the two together are in range."""
    together = sp.exp(a * sp.log(x) - x, evaluate=False)
    return _where(sp.And(x > 1, a > 1), together, x**a * sp.exp(-x))


def _is_extreme(a: sp.Expr, x: sp.Expr) -> sp.Basic:
    """Whether Γ(a) overflows, or the smaller of its two shares at x is near underflow."""
    return sp.Or(a > _LARGEST_GAMMA, a * (sp.log(a / x) - 1) + x > _LARGEST_EXPONENT)


def _lower_gamma(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    """SciPy gives the share of Γ(a). Where either is out of range, Kummer's function serves."""
    kummer = _gamma_kernel(a, x) / a * compiled("hyp1f1", 1, a + 1, x)
    share = compiled("gammainc", a, x) * libm("tgamma", a)
    return _where(sp.And(x > 0, x < a, _is_extreme(a, x)), kummer, share)


def _upper_gamma(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    """Likewise, with Tricomi's function."""
    tricomi = _gamma_kernel(a, x) * compiled("hyperu", 1, a + 1, x)
    share = compiled("gammaincc", a, x) * libm("tgamma", a)
    return _where(sp.And(a > 0, x > a, _is_extreme(a, x)), tricomi, share)


def _binomial_slope(place: int) -> Formula:
    """Where a gamma function below the bar is near a pole, the reflection formula replaces it."""

    def slope(n: sp.Expr, k: sp.Expr) -> sp.Expr:
        own, whole = sp.symbols("n k", cls=sp.Dummy), sp.binomial(n, k, evaluate=False)

        def reflected(j: sp.Expr) -> sp.Expr:
            formula = -sp.beta(own[0] + 1, -j) * sp.sin(sp.pi * j) / sp.pi
            return formula.diff(own[place]).subs(dict(zip(own, (n, k), strict=True)))

        above = sp.polygamma(0, k + 1 if place else n + 1)
        pieces = [
            (reflected(own[0] - own[1]), k - n > sp.S.Half),
            (reflected(own[1]), k < -sp.S.Half),
            ((-1) ** place * whole * (above - sp.polygamma(0, n - k + 1)), True),
        ]
        if place == 0:  # For a whole k it is a polynomial, with no pole at a negative n.
            is_polynomial = sp.And(n < 0, k >= 0, sp.Eq(k, sp.floor(k)))
            pieces.insert(0, (whole * (sp.digamma(-n) - sp.digamma(k - n)), is_polynomial))
        return sp.Piecewise(*pieces)

    return slope


SPECIAL: dict[type[sp.Function], Special] = {
    sp.gamma: Special(functools.partial(libm, "tgamma")),
    sp.loggamma: Special(lambda x: _where(x >= 0, libm("lgamma", x))),
    sp.polygamma: Special(_polygamma),
    sp.beta: Special(functools.partial(compiled, "beta")),
    sp.binomial: Special(
        functools.partial(libm, "binomial"), {0: _binomial_slope(0), 1: _binomial_slope(1)}
    ),
    sp.lowergamma: Special(_lower_gamma, {1: lambda a, x: _gamma_kernel(a - 1, x)}),
    sp.uppergamma: Special(_upper_gamma, {1: lambda a, x: -_gamma_kernel(a - 1, x)}),
    sp.erfinv: Special(functools.partial(compiled, "erfinv")),
    sp.erfcinv: Special(functools.partial(compiled, "erfcinv")),
    sp.erfi: Special(functools.partial(compiled, "erfi")),
    sp.besselj: Special(_bessel("j")),
    sp.bessely: Special(_bessel("y")),
    sp.besseli: Special(_bessel("i")),
    sp.besselk: Special(_bessel("k")),
    sp.airyai: Special(_picked("airy", 0, 4)),
    sp.airyaiprime: Special(_picked("airy", 1, 4)),
    sp.airybi: Special(_picked("airy", 2, 4)),
    sp.airybiprime: Special(_picked("airy", 3, 4)),
    sp.LambertW: Special(
        _lambert, {0: lambda *args: sp.exp(-sp.LambertW(*args)) / (1 + sp.LambertW(*args))}
    ),
    sp.elliptic_k: Special(
        functools.partial(compiled, "ellipk"), {-1: _slope_in_m(sp.elliptic_k, -sp.S.Half)}
    ),
    sp.elliptic_f: Special(
        functools.partial(compiled, "ellipkinc"), {-1: _slope_in_m(sp.elliptic_f, -sp.S.Half)}
    ),
    sp.elliptic_e: Special(_elliptic_e, {-1: _slope_in_m(sp.elliptic_e, sp.S.Half)}),
    sp.elliptic_pi: Special(_third_kind, {0: _third_kind_slope(0), -1: _third_kind_slope(-1)}),
    sp.fresnels: Special(_picked("fresnel", 0)),
    sp.fresnelc: Special(_picked("fresnel", 1)),
    sp.Si: Special(_picked("sici", 0), {0: sp.sinc}),
    sp.Ci: Special(lambda x: _where(x >= 0, _picked("sici", 1)(x))),
    sp.Shi: Special(_picked("shichi", 0), {0: functools.partial(over_argument, sp.sinh)}),
    sp.Chi: Special(lambda x: _where(x >= 0, _picked("shichi", 1)(x))),
    sp.Ei: Special(functools.partial(compiled, "expi")),
    sp.expint: Special(_expint),
    sp.li: Special(lambda x: compiled("expi", sp.log(x))),
}
