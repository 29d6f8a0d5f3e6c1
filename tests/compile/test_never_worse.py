"""Wherever the chain rule in plain doubles gets 11 digits of f, f' or f'', a kernel gets 8.

The formulas are random, of textbook shapes, and in units from 1e-20 to 1e12. SYMGRAD_TEST_BATCHES
sets how many batches of them are tried.
"""

import functools
import os
import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from sympy import cos, cosh, cot, coth, erf, erfc, exp, log, sin, sinh, sqrt, tan, tanh
from sympy.codegen.cfunctions import expm1, log1p

import symgrad as sg

x, case = sp.symbols("x case")
PARAMS = sp.symbols("p:4")
FORMULAS, POINTS = 12, 24

# Each takes two arguments of ordinary size, and a weight of any size.
SHAPES = [
    *(lambda u, v, w, f=f: u / f(u) for f in (sin, sinh, tan, tanh, expm1, log1p, sp.atan, erf)),
    *(lambda u, v, w, f=f: u * f(u) for f in (cot, coth, sp.csc, sp.csch)),
    *(lambda u, v, w, f=f: f(u) / v for f in (sin, tanh, sp.asinh)),
    lambda u, v, w: u / (exp(u) - 1),
    lambda u, v, w: v / (1 - exp(-u)),
    lambda u, v, w: u**3 / (exp(u) - 1),
    lambda u, v, w: u**2 * exp(u) / (exp(u) - 1) ** 2,
    lambda u, v, w: u * (w - exp(-u)) / (1 - exp(-u)),
    lambda u, v, w: (1 - exp(-u)) / (1 - exp(-v)),
    lambda u, v, w: (exp(-u) - exp(-v)) / u,
    lambda u, v, w: (1 - exp(-(u**2))) / u,
    lambda u, v, w: (1 - cos(u)) / u**2,
    lambda u, v, w: (sin(u) - u * cos(u)) / u**3,
    lambda u, v, w: (sqrt(1 + u) - 1) / u,
    lambda u, v, w: (u - 1) / log(u),
    lambda u, v, w: sin(5 * u) / sin(u),
    lambda u, v, w: 2 * sp.besselj(1, u) / u,
    lambda u, v, w: coth(u) - 1 / u,
    lambda u, v, w: 1 / u - 1 / (exp(u) - 1) + w,
    lambda u, v, w: 1 / (1 + w * exp(u)),
    lambda u, v, w: 1 / (w + exp(-u)) ** 2,
    lambda u, v, w: 1 / (exp(u) - w),
    lambda u, v, w: exp(v) / (1 + w * exp(u)),
    lambda u, v, w: exp(u) / (w + exp(u)) ** 2,
    lambda u, v, w: v / sqrt(w + exp(u)),
    lambda u, v, w: (w + exp(u)) / (1 + exp(v)),
    lambda u, v, w: (exp(u) - w * exp(-u)) / (exp(u) + w * exp(-u)),
    lambda u, v, w: exp(u) / (1 + exp(u) + w * exp(v)),
    lambda u, v, w: 1 / (v**2 + exp(u)),
    lambda u, v, w: exp(u) - w,
    lambda u, v, w: w * (1 - exp(-u)) ** 2,
    lambda u, v, w: log(1 + w * exp(u)),
    lambda u, v, w: log1p(w * exp(-u)),
    lambda u, v, w: log(w + exp(u) + exp(v)),
    lambda u, v, w: log(exp(u) - w),
    lambda u, v, w: log(cosh(u)) + w * log(u, 10),
    lambda u, v, w: sinh(v) / cosh(u) ** 2,
    lambda u, v, w: w + erfc(-u),
    lambda u, v, w: erf(u) - erf(v),
    lambda u, v, w: v * (1 + erf(u)),
    lambda u, v, w: sp.atan(w * exp(u)),
    lambda u, v, w: u**4 / (w + u**4),
    lambda u, v, w: (w + u**2) ** sp.Rational(-3, 2),
    lambda u, v, w: sp.legendre(17, u),
    lambda u, v, w: sp.chebyshevt(14, u) + w,
    lambda u, v, w: sp.expand((u - 1) ** 7),
    lambda u, v, w: sp.lowergamma(4, u),
]


def random_formula(rng):
    """A formula in x, the values of its parameters, and points near its zeros and far from them."""
    values = {}

    def constant(size):
        number = float(f"{size * rng.uniform(1, 10):.{rng.choice([1, 2, 16])}g}")
        if len(values) < len(PARAMS) and rng.random() < 0.3:
            values[PARAMS[len(values)]] = number
            return PARAMS[len(values) - 1]
        return sp.Rational(repr(number)) if rng.random() < 0.3 else sp.Float(number)

    def shape(u, v):
        return rng.choice(SHAPES)(u, v, constant(rng.choice([0.3, 10 ** rng.uniform(-20, 12)])))

    unit = rng.choice([1, 10 ** rng.uniform(-20, 12)])
    scale, centre = constant(unit), rng.choice([0, 0, constant(3 * unit), -constant(unit)])
    u = rng.choice([1, -1]) * (x - centre) / scale
    v = rng.choice([2 * u, -u / 3, u + constant(0.1), u + constant(1e-12), x / constant(unit)])
    formula = rng.choice(
        [
            lambda: shape(u, v),
            lambda: shape(u, v) * constant(10 ** rng.uniform(-20, 12)),
            lambda: shape(u, v) * shape(v, u),
            lambda: shape(u, v) / shape(u, v),
            lambda: shape(u, v) + shape(v, u),
            lambda: log(shape(u, v)),
        ]
    )()
    sizes = [np.pi / 2, np.pi, 1, 40, 250, 600]
    sizes += [10 ** rng.uniform(-9, 2.8) for _ in range(6)]
    sizes += [10 ** rng.uniform(-1, 1.5) for _ in range(POINTS - len(sizes))]
    scale, centre = (float(sp.S(number).subs(values)) for number in (scale, centre))
    return formula, values, [centre + rng.choice([1, -1]) * size * scale for size in sizes]


@functools.cache
def slopes(function, *orders):
    formula = function(*orders, x)
    return sp.lambdify(x, [formula.diff(x, n) for n in range(3)], ["scipy", "numpy"])


def plain(expr, at, values):
    """f, f' and f'' by the chain rule in doubles."""
    if not expr.has(x):
        return np.float64(expr.subs(values)) + 0 * at, 0 * at, 0 * at
    if expr == x:
        return at, 1 + 0 * at, 0 * at
    args = [plain(arg, at, values) for arg in expr.args]
    if expr.is_Add:
        return np.sum(args, axis=0)
    if expr.is_Mul:
        return functools.reduce(
            lambda a, b: (
                a[0] * b[0],
                a[1] * b[0] + a[0] * b[1],
                a[2] * b[0] + 2 * a[1] * b[1] + a[0] * b[2],
            ),
            args,
        )
    if expr.is_Pow:
        (u, du, ddu), p = args[0], float(expr.exp)
        f, df, ddf = u**p, p * u ** (p - 1), p * (p - 1) * u ** (p - 2)
    else:
        u, du, ddu = args[-1]
        f, df, ddf = slopes(expr.func, *expr.args[:-1])(u)
    return f, df * du, ddf * du * du + df * ddu


def exact(expr, points, values):
    function = sp.lambdify([x, *values], expr, "mpmath")
    jets = np.full((3, len(points)), np.nan)
    with mp.workprec(1400):
        for k, at in enumerate(map(mp.mpf, points)):
            h = abs(at) * mp.mpf(2) ** -120
            try:
                low, mid, high = (
                    function(at + j * h, *map(mp.mpf, values.values())) for j in (-1, 0, 1)
                )
                jets[:, k] = [mid, (high - low) / (2 * h), (high - 2 * mid + low) / h**2]
            except (TypeError, ZeroDivisionError):  # It is complex or infinite.
                continue
    return jets


def usable(rng):
    """A random formula that can be declared: a constant may be out of range, or complex."""
    while True:
        formula, values, points = random_formula(rng)
        numbers = (abs(n.evalf()) for n in sp.preorder_traversal(formula) if n.is_number and n)
        if formula.has(x) and not formula.has(sp.I) and all(1e-250 < n < 1e250 for n in numbers):
            return formula, values, points


@pytest.mark.filterwarnings("ignore:The expanded polynomial")
@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMGRAD_TEST_BATCHES", "4"))))
def test_a_kernel_is_never_worse_than_plain_doubles(seed):
    rng = random.Random(seed)
    formulas, values, points = zip(*(usable(rng) for _ in range(FORMULAS)), strict=True)
    pieces = [(formula, sp.Eq(case, k)) for k, formula in enumerate(formulas)]
    chart = sg.Chart([sp.Piecewise(*pieces, evaluate=False)], [x], dict.fromkeys([case, *PARAMS]))
    params = {p: np.array([[own.get(p, 1.0)] for own in values]) for p in PARAMS}
    params[case] = np.arange(FORMULAS)[:, None]
    fields = ("x", "jacobian", "hessian")
    kernel = chart.compile(outputs=fields)
    result = kernel(np.array(points)[..., None], params=params, on_error="ignore")
    jets = np.array([getattr(result, field).reshape(FORMULAS, POINTS) for field in fields])

    judged, worse = 0, []
    for k, (formula, own, at) in enumerate(zip(formulas, values, np.array(points), strict=True)):
        want = exact(formula, at, own)
        with np.errstate(all="ignore"):
            # The next double too, so that no digit counts that is right by luck.
            errors = [abs(plain(formula, a, own) / want - 1) for a in (at, np.nextafter(at, 0))]
            due = (np.max(errors, axis=0) < 1e-11) & (abs(np.log10(abs(want))) < 250)
            missed = due & ~(abs(jets[:, k] / want - 1) < 1e-8)
        judged += due.sum()
        worse += [
            f"derivative {n} of {formula} at {at[j]!r}, {own}: {jets[n, k, j]} for {want[n, j]}"
            for n, j in np.argwhere(missed)[:1]
        ]
    assert not worse, "\n".join(worse)
    assert judged > FORMULAS * POINTS / 2
