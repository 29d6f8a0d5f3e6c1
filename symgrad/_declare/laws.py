"""Probability distributions, as a density formula and a way to draw from it."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._errors import InputError, InputTypeError, optional

_ROOT_TAU = sp.sqrt(2 * sp.pi)


def _inverse_of_exp(log: float) -> sp.Expr:
    """A constant that may lie beyond the range of a double."""
    return sp.exp(-sp.Float(log, 30))


def _log_gamma(a: sp.Expr) -> sp.Expr:
    return sp.loggamma(sp.Float(a, 30))


def _truncated(z: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr:
    nearest = min(max(0, a), b)
    log = optional("scipy.stats", "A distribution").truncnorm.logpdf(*map(float, (nearest, a, b)))
    return _inverse_of_exp(-log - nearest**2 / 2) * sp.exp(-(z**2) / 2)


# SciPy's name for each family, and its density in z = (x - loc)/scale and its shape parameters.
FAMILIES: dict[str, Callable[..., sp.Expr]] = {
    "norm": lambda z: sp.exp(-(z**2) / 2) / _ROOT_TAU,
    "lognorm": lambda z, s: sp.exp(-((sp.log(z) / s) ** 2) / 2) / (s * _ROOT_TAU) * z**-1,
    "uniform": lambda z: sp.S.One,
    "gamma": lambda z, a: _inverse_of_exp(_log_gamma(a)) * _power(z, a - 1) * sp.exp(-z),
    "beta": lambda z, a, b: (
        _inverse_of_exp(_log_gamma(a) + _log_gamma(b) - _log_gamma(a + b))
        * _power(z, a - 1)
        * _power(1 - z, b - 1)
    ),
    "expon": lambda z: sp.exp(-z),
    "truncnorm": _truncated,
    "t": lambda z, df: (
        _inverse_of_exp(_log_gamma(df / 2) - _log_gamma((df + 1) / 2))
        / sp.sqrt(df * sp.pi)
        * _power(1 + z**2 / df, -(df + 1) / 2)
    ),
}
# These have no density at the low end of their support.
_OPEN_BELOW = {"lognorm"}
# The same families as SymPy has them: from its parameters to SciPy's name and arguments.
_FROM_SYMPY: dict[str, Callable[..., tuple[Any, ...]]] = {
    "NormalDistribution": lambda mean, std: ("norm", mean, std),
    "LogNormalDistribution": lambda mean, std: ("lognorm", std, 0, math.exp(mean)),
    "UniformDistribution": lambda left, right: ("uniform", left, right - left),
    "GammaDistribution": lambda k, theta: ("gamma", k, 0, theta),
    "BetaDistribution": lambda a, b: ("beta", a, b),
    "ExponentialDistribution": lambda rate: ("expon", 0, 1 / rate),
    "StudentTDistribution": lambda df: ("t", df),
}
_LISTED = f"scipy.stats.multivariate_normal, {', '.join(FAMILIES)}"


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return base ** sp.Float(exponent, 17) if exponent else sp.S.One


@dataclass(frozen=True, eq=False)
class Law:
    """The joint distribution of some `names`, with its `density`.

    Each name is the matching entry of `centre` + `mixing` @ y. The y are independent, and each has
    the frozen SciPy distribution `base`, which is None if there is no way to draw from it.
    """

    names: tuple[sp.Expr, ...]
    density: sp.Expr
    base: Any = None
    centre: Any = 0.0
    mixing: Any = ((1.0,),)


def is_distribution(value: Any) -> bool:
    """Whether `value` comes from scipy.stats, or holds a random variable of sympy.stats."""
    parts = sp.preorder_traversal(value) if _may_be_random(value) else [value]
    return any(type(part).__module__.startswith(("scipy.stats", "sympy.stats")) for part in parts)


def _may_be_random(value: Any) -> bool:
    return isinstance(value, sp.Basic) and "sympy.stats" in sys.modules


def law_of(value: Any, names: Sequence[sp.Expr]) -> Law:
    """The law of `names`, from a `value` that `is_distribution`."""
    if isinstance(value, sp.Basic):
        law = _of_sympy(value, names)
    elif type(value).__name__ == "multivariate_normal_frozen":
        law = _of_normal(value.mean, value.cov, names)
    elif getattr(getattr(value, "dist", None), "name", None) in FAMILIES:
        law = _of_scipy(value, names[0])
    elif getattr(value, "name", None) in (*FAMILIES, "multivariate_normal"):
        raise InputTypeError(f"Give {value.name} its parameters, as in stats.norm(0, 1).")
    else:
        name = getattr(getattr(value, "dist", value), "name", type(value).__name__)
        raise InputTypeError(
            f"The distribution {name} is not supported. Use one of {_LISTED}, a variable of "
            "sympy.stats, or a formula for the density."
        )
    if len(law.names) != len(names):
        raise InputError(
            f"A distribution of one variable is given for {len(names)}: "
            f"{', '.join(map(str, names))}. Give one for each, or a multivariate_normal."
        )
    return law


def _of_scipy(frozen: Any, x: sp.Expr) -> Law:
    family = frozen.dist
    shapes = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    numbers = [*(given[name] for name in shapes), given.get("loc", 0), given.get("scale", 1)]
    if any(map(np.ndim, numbers)) or np.isnan(frozen.support()).any():
        raise InputError(
            f"The parameters of {family.name} for {x} must be single numbers in their range; "
            f"got {given}."
        )
    *exact, loc, scale = (
        sp.Rational(repr(float(v))) if np.isfinite(v) else sp.S(v) for v in numbers
    )
    density = FAMILIES[family.name]((x - loc) / scale, *exact) / scale
    low, high = map(float, frozen.support())
    inside = _between(x, sp.S(low), sp.S(high)) & (x > low if family.name in _OPEN_BELOW else True)
    return Law((x,), _within(density, inside), frozen)


def _between(x: sp.Expr, low: sp.Expr, high: sp.Expr) -> Any:
    return sp.And(low.is_infinite or x >= low, high.is_infinite or x <= high)


def _within(density: sp.Expr, inside: Any) -> sp.Expr:
    return density if inside is sp.true else sp.Piecewise((density, inside), (0, True))


def _of_normal(mean: Any, covariance: Any, names: Sequence[sp.Expr]) -> Law:
    mean, covariance = np.ravel(mean).astype(float), np.array(covariance, float)
    if len(mean) != len(names):
        raise InputError(
            f"A multivariate normal of {len(mean)} variables is given for {len(names)}: "
            f"{', '.join(map(str, names))}."
        )
    try:
        mixing = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InputError(
            "The covariance is singular, so there is no density. Make the independent variables "
            "uncertain, and give the others as formulas in them."
        ) from None
    linalg = optional("scipy.linalg", "A distribution")
    whitening = linalg.solve_triangular(mixing, np.eye(len(mean)), lower=True)
    offsets = [x - sp.Float(centre) for x, centre in zip(names, mean, strict=True)]
    rows = (sp.Add(*(w * offsets[k] for k, w in enumerate(row) if w)) for row in whitening)
    log = np.log(np.diag(mixing)).sum() + len(mean) * math.log(2 * math.pi) / 2
    density = _inverse_of_exp(log) * sp.exp(sp.Add(*(-(z**2) / 2 for z in rows)))
    return Law(
        tuple(names), density, optional("scipy.stats", "A distribution").norm(), mean, mixing
    )


def _of_sympy(variable: sp.Expr, names: Sequence[sp.Expr]) -> Law:
    found: Any = getattr(getattr(variable, "pspace", None), "distribution", None)
    kind = type(found).__name__
    if kind == "MultivariateNormalDistribution" and not found.free_symbols:
        return _of_normal(np.array(found.mu), np.array(found.sigma), names)
    if not isinstance(getattr(found, "set", None), sp.Interval):
        raise InputTypeError(
            f"{variable} is not one continuous random variable. Make that the uncertain name, and "
            "give the rest as a formula in it."
        )
    if kind in _FROM_SYMPY and not found.free_symbols:
        family, *arguments = _FROM_SYMPY[kind](*map(float, found.args))
        stats = optional("scipy.stats", "A distribution")
        return _of_scipy(getattr(stats, family)(*arguments), names[0])
    x = sp.Dummy(real=True)
    density = _within(found.pdf(x), _between(x, found.set.start, found.set.end))
    return Law((names[0],), density.xreplace({x: names[0]}))
