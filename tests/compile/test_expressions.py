"""Any real expression compiles to the right value and derivatives."""

import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from sympy.codegen import cfunctions

import symgrad as sg
from symgrad._declare.functions import SMOOTH

x, y, k = sp.symbols("x y k")


def jets(exprs, points, params=None):
    """Value, slope and curvature of each expression; one that fails is NaN, by itself."""
    cases = [(expr, sp.Eq(k, j)) for j, expr in enumerate(exprs)]
    chart = sg.Chart([sp.Piecewise(*cases, evaluate=False)], [x], {k: 0, **(params or {})})
    kernel = chart.compile(outputs=("x", "jacobian", "hessian"))
    index = np.arange(len(exprs))[:, None]
    r = kernel(np.asarray(points, float), params={k: index}, on_error="ignore")
    return np.stack([r.x[..., 0], r.jacobian[..., 0, 0], r.hessian[..., 0, 0, 0]], axis=-1)


def jet(expr, at, params=None):
    kernel = sg.Chart([expr], [x], params).compile(outputs=("x", "jacobian", "hessian"))
    r = kernel(at, on_error="ignore")
    return [r.x[0], r.jacobian[0, 0], r.hessian[0, 0, 0]]


def exact(function, at):
    """The same from central differences in mpmath, or None where the function is not real."""
    with mp.workdps(270):
        h = mp.mpf(10) ** -30
        try:
            below, here, above = (function(mp.mpf(at) + step) for step in (-h, 0, h))
        except (ArithmeticError, TypeError, ValueError):
            return None
        values = [here, (above - below) / (2 * h), (above - 2 * here + below) / h**2]
        return None if any(mp.im(v) for v in values) else [float(mp.re(v)) for v in values]


@pytest.mark.parametrize("libmvec", ["1", "0"])
def test_every_smooth_function(libmvec, monkeypatch):
    monkeypatch.setenv("SYMGRAD_LIBMVEC", libmvec)
    functions = [f for f in SMOOTH if f is not sp.atan2] + [sp.sinc]
    points = [-25.0, -1.7, -0.6, 1e-3, 0.4, 0.999, 1.001, 3.0, 20.0]
    for function, rows in zip(functions, jets([f(x) for f in functions], points), strict=True):
        for at, got in zip(points, rows, strict=True):
            expected = exact(getattr(mp, function.__name__), at)
            if expected is None:
                assert np.isnan(got).all(), (function, at)
            else:
                np.testing.assert_allclose(got, expected, 2e-12, 1e-200, err_msg=f"{function} {at}")


def test_sine_and_cosine_to_two_units_in_the_last_place():
    rng = np.random.default_rng(0)
    multiples = rng.integers(1, 10**8, 500) * (np.pi / 2)
    points = np.concatenate([rng.normal(size=3000) * 10.0 ** rng.integers(-3, 13, 3000), multiples])
    got = sg.Chart(["sin(x)", "cos(x)"], [x]).compile(outputs=["x"])(points).x
    with mp.workdps(40):
        expected = np.array([[float(mp.sin(at)), float(mp.cos(at))] for at in points])
    assert (np.abs(got - expected) <= 2 * np.spacing(np.abs(expected))).all()


UNARY = [
    *(
        (getattr(sp, name), getattr(mp, name))
        for name in ["sin", "cos", "tan", "atan", "tanh", "asinh", "erf", "sech", "log"]
    ),
    *((lambda a: sp.exp(-a * a), lambda a: mp.exp(-a * a)), (sp.Abs, abs), (sp.sign, mp.sign)),
    *((sp.floor, mp.floor), (sp.ceiling, mp.ceil), (sp.sqrt, mp.sqrt)),
    *((f, f) for f in (lambda a: a**3, lambda a: a**-2, lambda a: 7 * a / 3 + 1, lambda a: -a)),
    (lambda a: sp.sin(3 * a) * sp.cos(a), lambda a: mp.sin(3 * a) * mp.cos(a)),
    (lambda a: sp.real_root(a, 3), lambda a: mp.sign(a) * mp.cbrt(abs(a))),
]
BINARY = [
    *(
        (f, f)
        for f in (lambda a, b: a + b, lambda a, b: a * b, lambda a, b: a / b, lambda a, b: a - b)
    ),
    *((sp.Max, max), (sp.Min, min), (sp.atan2, mp.atan2)),
    (lambda a, b: sp.Mod(a, b, evaluate=False), lambda a, b: a - b * mp.floor(a / b)),
    (lambda a, b: (a * a + 1) ** sp.sin(b), lambda a, b: (a * a + 1) ** mp.sin(b)),
    (
        lambda a, b: sp.Piecewise((a * b, (a > 0) & (b < 1) | (a < -2)), (a + 2, True)),
        lambda a, b: a * b if (a > 0 and b < 1) or a < -2 else a + 2,
    ),
]


def random_tree(rng, depth):
    """An expression, and the same as a function that never meets SymPy."""
    if depth == 0:
        a, b = rng.uniform(-2, 2), rng.uniform(-1, 1)
        return sp.Rational(a) * x + sp.Rational(b), lambda at: a * at + b
    build, compute = rng.choice(UNARY if (unary := rng.random() < 0.55) else BINARY)
    parts = [random_tree(rng, rng.randrange(depth)) for _ in range(2 - unary)]

    def function(at):
        value = compute(*(f(at) for _, f in parts))
        if mp.im(value) or not mp.isfinite(value):
            raise ValueError
        return mp.mpf(mp.re(value))

    return build(*(expr for expr, _ in parts)), function


@pytest.mark.parametrize("seed", range(4))
def test_random_trees_against_mpmath(seed):
    rng, compared = random.Random(seed), 0
    trees, points = [random_tree(rng, 4) for _ in range(30)], [rng.uniform(-2, 2) for _ in range(6)]
    for (expr, function), rows in zip(trees, jets([e for e, _ in trees], points), strict=True):
        for at, got in zip(points, rows, strict=True):
            if (expected := exact(function, at)) is not None:
                scale = max(1, *np.abs(expected))
                np.testing.assert_allclose(got, expected, 0, 1e-9 * scale, err_msg=f"{expr} {at}")
                compared += 1
    assert compared > 100


@pytest.mark.parametrize(
    ("expr", "at", "expected"),
    [
        ("sqrt(x*Heaviside(x))", -1, [0, 0, 0]),
        ("Heaviside(x)*log(x)", -1, [0, 0, 0]),
        ("(x*Max(x - 1, 0))^(1/3)", 0.5, [0, 0, 0]),
        ("acos(Min(x, 1))", 2, [0, 0, 0]),
        ("sqrt(floor(x)*x)", 0.5, [0, 0, 0]),
        ("Piecewise((1, x > 0 and log(x) > 1), (x, True))", -1, [-1, 1, 0]),
        ("Piecewise((1, log(x) > 1), (x, True))", -1, [np.nan] * 3),
        ("Piecewise((x, x > 0))", -1, [np.nan] * 3),
        ("Max(sqrt(x), 1)", -1, [np.nan] * 3),
        ("sign(sqrt(x))", -1, [np.nan] * 3),
        ("im(asin(x))", 2, [np.nan] * 3),
        ("Piecewise((5, x == 0), (1/x, True))", 0, [5, 0, 0]),
        ("Piecewise((x, 0 < x <= 1), (0, ~(x != 7)), (2, True))", 1, [1, 1, 0]),
        ("log1p(1e-30) + expm1(1e-30)*x", 1, [2e-30, 1e-30, 0]),
        ("Abs(x)^2 + Abs(x)^2.0", 0, [0, 0, 4]),
        ("x^(5/2)", 0, [0, 0, 0]),
        ("floor(x/49)", 49, [1, 0, 0]),
        ("Mod(x, -3)", 1, [-2, 1, 0]),
        ("Mod(x, 3)", 1e22, [1, 1, 0]),
        ("7 % x", 2, [1, -3, 0]),
        ("Abs(x) + Max(x, 0) + Heaviside(x)", 0, [0.5, 0.5, 0]),
        ("-x^2 + 2^-1 + 2^3^2/1024", 3, [-8, -6, -2]),
        ("tanh(x) + sech(x)", 1000, [1, 0, 0]),
        ("sinc(x)", 0, [1, 0, -1 / 3]),
        ("acot(x)", 0, [np.pi / 2, -1, 0]),
        ("exp(-50.0*(x - 20))", 20, [1, -50, 2500]),
        ("exp(800)*exp(-x)", 800, [1, -1, 1]),
        ("2^64*x + 1/10^30", 0, [1e-30, 2.0**64, 0]),
        ("0.1234567890123456789*x", 1, [0.1234567890123456789] * 2 + [0]),
        (sp.frac(x) + sp.SingularityFunction(x, 1, 2), 2.5, [2.75, 4, 2]),
        (sp.Sum(x**k, (k, 0, 3)) + sp.binomial(x, 2), 2, [16, 18.5, 15]),
        (
            sp.Piecewise((sp.Rem(x, 3), sp.Contains(x, sp.Interval(-5, 0))), (0, True)),
            -4,
            [-1, 1, 0],
        ),
        ("csch(x^999)*0 + x^101", -1, [-1, 101, -10100]),
        (sp.Derivative(sp.Abs(x) * x, x), -2, [4, -2, 0]),
        (
            cfunctions.hypot(x, 4) + cfunctions.log2(x + 1),
            3,
            [7, 0.6 + 0.25 / np.log(2), 0.128 - 1 / 16 / np.log(2)],
        ),
        (sp.Abs(sp.exp(x)) * sp.gamma(sp.Rational(1, 3)), 0, [2.678938534707748] * 3),
        (sp.Piecewise((x, sp.Xor(x > 0, x > 1)), (0, True)), 0.5, [0.5, 1, 0]),
    ],
    ids=str,
)
def test_corners(expr, at, expected):
    np.testing.assert_allclose(jet(expr, at), expected, rtol=1e-13)


def test_symbolic_powers_at_zero():
    assert jets([x**y], [0], {y: 1})[0, 0].tolist() == [0, 1, 0]
    assert jets([x**y], [0], {y: 0})[0, 0].tolist() == [1, 0, 0]


def test_sharing_is_kept():
    nested = x
    for _ in range(25):
        nested = 4 * nested * (1 - nested)
    chart = sg.Chart([nested], [x])
    kernel = chart.compile()
    steps = sg.systems.logistic().evolve(sg.Chart([x], [x])).compile()(0.3, steps=25)
    assert kernel(0.3).g == pytest.approx(steps.g, rel=1e-5)
    assert max(map(len, (repr(chart), chart._repr_latex_(), kernel.source))) < 50_000


def test_the_graph_has_a_limit(monkeypatch):
    monkeypatch.setattr("symgrad._lower.graph.nodes.MAX_NODES", 20)
    with pytest.raises(sg.SymgradError, match="more than 20 operations"):
        sg.systems.torus().compile()


def test_a_triple_pendulum_from_mechanics():
    from sympy.physics import mechanics as me

    q = me.dynamicsymbols("q:3")
    across = np.cumsum([sp.sin(a) for a in q])
    down = np.cumsum([sp.cos(a) for a in q])
    kinetic = sum(c.diff() ** 2 for c in (*across, *down)) / 2
    method = me.LagrangesMethod(kinetic + sum(down), q)
    method.form_lagranges_equations()
    state = [*q, *(a.diff() for a in q)]
    field = sg.VectorField(method.rhs(), state)
    assert len(field.tangent_equations(1)) == 18
    manifold = field.evolve(sg.Chart(["c", 1, 0.5, 0, 0, 0], ["c"]))
    assert sg.check(manifold, [0.3, 1.0], method="rk4", t=2.0, dt=0.01).error < 1e-7
    ends = manifold.compile("rk4", ("x", "log_rho", "g"))(0.3, t=[0, 2], dt=0.001).x
    energy = [(kinetic - sum(down)).xreplace(dict(zip(state, end, strict=True))) for end in ends]
    assert abs(energy[1] - energy[0]) < 1e-9
