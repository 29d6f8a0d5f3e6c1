"""Formulas keep their digits at their zeros and edges, in whatever form SymPy hands them over."""

import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from sympy.codegen import cfunctions

import symgrad as sg

x, y, k = sp.symbols("x y k")
FORMS = pytest.mark.parametrize("form", [str, sp.sympify], ids=["string", "sympy"])


def jets(exprs, points, params=None):
    """Value, slope and curvature, by point and expression."""
    kernel = sg.Chart(exprs, [x], params).compile(outputs=("x", "jacobian", "hessian"))
    r = kernel(np.asarray(points, float), on_error="ignore")
    return np.stack([r.x, r.jacobian[..., 0], r.hessian[..., 0, 0]], axis=-1)


def values(exprs, points, params=None):
    return sg.Chart(exprs, [x], params).compile(outputs=("x",))(points, on_error="ignore").x


def exact(text, at, params=None):
    """mpmath's, with each decimal as it is written, and a hair to the side of any 0/0."""
    expr = sp.sympify(text, rational=True).subs(
        {p: sp.Rational(str(v)) for p, v in (params or {}).items()}
    )
    function = sp.lambdify(x, expr, "mpmath")
    with mp.workdps(500):
        at, h = mp.mpf(repr(float(at))) + mp.mpf(10) ** -90, mp.mpf(10) ** -40
        low, mid, high = (function(at + j * h) for j in (-1, 0, 1))
        return [float(mid), float((high - low) / (2 * h)), float((high - 2 * mid + low) / h**2)]


def agree(texts, form, points, params=None, rtol=1e-13, floor=1e-15):
    """To `rtol`, or to `floor` times the largest of the value and its two derivatives."""
    got = jets([form(text) for text in texts], points, params)
    for at, row in zip(points, got, strict=True):
        for text, jet in zip(texts, row, strict=True):
            expected = exact(text, at, params)
            atol = floor * np.abs(expected).max() + 1e-70
            np.testing.assert_allclose(jet, expected, rtol, atol, err_msg=f"{text} at {at}")


@FORMS
def test_a_scaled_difference_is_exactly_zero(form):
    rng = random.Random(0)
    zeros = [3, -40, 0.3, 47.13, 1e-3, *(rng.uniform(-9, 9) for _ in range(10))]
    patterns = ["({0} - x)/10", "0.1*(x - {0})", "-7*(x - {0})/3", "(x - {0})/4.3", "10*({0} - x)"]
    cases = [(pattern.format(f"({zero!r})"), zero) for zero in zeros for pattern in patterns]
    cases += [("(x - pi)/10", np.pi), ("0.1*(x - pi)", np.pi), ("(x - 1/10)/3", 0.1)]
    cases += [("(x - 3*k)/10", 21), ("0.1*(x - 3*k + 1)", 20)]
    cases += [("(3*k - x)/3", 21), ("(3 - x)/10 + (7 - k)/5", 3), ("1 - exp(0.1*(x - 3))", 3)]
    texts, points = zip(*cases, strict=True)
    roots = values([form(f"sqrt(abs({text}))") for text in texts], points, {k: 7})
    assert [text for text, root in zip(texts, np.diag(roots), strict=True) if root != 0] == []


@FORMS
def test_a_scaled_difference_keeps_its_digits_nearby_and_its_whole_numbers(form):
    near = 3 + np.array([2.0**-40, -(2.0**-20)])
    got = values([form("(3 - x)/10"), form("0.1*(3 - x)"), form("(3 - x)/10 + k")], near, {k: 0})
    np.testing.assert_allclose(got, np.outer(3 - near, [0.1] * 3), 3e-16)
    whole = np.arange(2000)
    got = values([form("floor((x - 3)/10)"), form("floor((3*x - 1)/7)")], whole)
    assert got.T.tolist() == [((whole - 3) // 10).tolist(), ((3 * whole - 1) // 7).tolist()]


RATES = [
    "0.1*(x + 40)/(1 - exp(-(x + 40)/10))",
    "0.1*(x + 40.0)/(1.0 - exp(-0.1*(x + 40.0)))",
    "(-4 - 0.1*x)/(exp(-4 - 0.1*x) - 1)",
    "(x + 40)/(10*(exp((x + 40)/10) - 1))",
    "0.32*(x + 40)/(1 - exp(-(x + 40)/7.3))",
    "a*(x - h)/(1 - exp(-(x - h)/k))",
    "(a*x - a*h)/(exp(x/k - h/k) - 1)",
    "(x + 40)*exp(0.04*(x + 40))/(exp(0.04*(x + 40)) - 1)",
    "(exp(0.04*(x + 40)) - 1)/((x + 40)*exp(0.04*(x + 35)))",
    "(x + 40)*(a - 2*exp(-(x + 40)/k))/(1 - exp(-(x + 40)/k))",
    "(x + 40)^2*exp((x + 40)/k)/(exp((x + 40)/k) - 1)^2",
    "(x + 40)/(exp(x/10) - exp(-4))",
    "(x + 40)/(exp((x + 40)/20) - exp(-(x + 40)/20))",
    "(x + 40)/(10^((x + 40)/58) - 1)",
    "(1 - exp(-(x + 40)/5))/(1 - exp(-(x + 40)/10))",
    "x/(10 - 10*exp(-4)*exp(-x/10)) + 4/(1 - exp(-4)*exp(-x/10))",
    "(x + 40)/sinh((x + 40)/10)",
    "(x + 40)*coth((x + 40)/10)",
    "sin((x + 40)/300)/(x + 40)",
]


@FORMS
def test_rates_at_and_near_their_removable_singularity(form):
    offsets = [0, 2.0**-45, -(2.0**-20), 2.0**-7, 1, -4.75, 5.25, -9.75, 10.25, 70, -500]
    agree(RATES, form, [-40 + d for d in offsets], {"a": 0.3, "h": -40, "k": 9})


def test_rates_far_from_it_and_with_a_parameter_at_it():
    agree(["x/(exp(x) - 1)", "x/(1 - exp(-x))", "x^3/(exp(x) - 1)"], str, [-800, 0, 1e-9, 800])
    got = jets([x / cfunctions.expm1(x), (1 - sp.exp(-k * x)) / k], [0.0, 2.0], {k: 0})
    np.testing.assert_allclose([got[0, 0], got[1, 1]], [[1, -1 / 2, 1 / 6], [2, 1, 0]], 1e-15)


REMOVABLE = [
    *("2*besselj(1, x)/x", "coth(x) - 1/x", "1/x - 1/(exp(x) - 1)", "1/sin(x)^2 - 1/x^2"),
    *("(1 - cos(x))/x^2", "(x - sin(x))/x^3", "(sin(x) - x*cos(x))/x^3", "(exp(x) - 1 - x)/x^2"),
    *("log(1 + x/9)/x", "atan(k*x)/x", "erf(x)/x", "(sqrt(1 + x/9) - 1)/x", "sin(k*x)/sin(x)"),
    *("(1 - exp(-x^2/k))/x", "(exp(-k) - exp(-k - x))/x", "(k^x - 1)/x", "x/log(1 + x/k^2)"),
    *("(k + 1)*coth((k + 1)*x)/k - coth(x/k)/k^2", "(coth(x) - 1/x)/x", "x*cot(x)", "x/tan(x)"),
]


@FORMS
def test_one_rule_serves_any_removable_singularity(form):
    points = [0, 1e-100, -1e-8, 1e-3, -0.2, 0.3, 0.99, 1.01, np.pi / 2]
    agree(REMOVABLE, form, points, {k: 3}, 1e-11, 1e-13)


def test_a_singularity_in_a_radius_or_in_two_variables():
    r = sp.sqrt(x**2 + y**2)
    exprs = [sp.sin(r) / r, (1 - sp.exp(-(r**2))) / r**2, sp.sin(x) * sp.sinh(y) / (x * y)]
    result = sg.Chart(exprs, [x, y]).compile(outputs=("x", "hessian"))([0.0, 0.0])
    assert result.x.tolist() == [1, 1, 1]
    bends = np.diagonal(result.hessian, axis1=1, axis2=2)
    np.testing.assert_allclose(bends, [[-1 / 3, -1 / 3], [-1, -1], [-1 / 3, 1 / 3]], 1e-15)


@pytest.mark.parametrize(
    ("text", "points", "params"),
    [
        ("x/sinh(x)", [250, 300], {}),
        ("1/(1 + k*exp(x))", [1, 5, 41, 100], {k: 1e-18}),
        ("1/(1 + k*exp(x))^2", [1, 460, 500], {k: 1e-200}),
        ("log(1 + k*exp(-x))", [-30, 30, 50], {k: 2}),
        ("(x - 1.6e-19)/(exp((x - 3.2e-19)/k) - 1)", [1.6e-19, 3.3e-19, 4e-19], {k: 4e-21}),
        ("sin(x)/(x + 1e-30)", [1e-29], {}),
        ("exp(x) - 1e-300", [30], {}),
        ("1/(exp(x) - 1e-300)", [30], {}),
    ],
)
def test_small_weights_and_small_constants(text, points, params):
    got = jets([text], points, params)[:, 0]
    expr = sp.sympify(text, rational=True).subs({p: sp.Rational(str(v)) for p, v in params.items()})
    for order in range(3):
        want = [expr.diff(x, order).subs(x, sp.Rational(str(at))).evalf(300) for at in points]
        np.testing.assert_allclose(got[:, order], np.array(want, float), 1e-11, 1e-310)


@FORMS
def test_the_tails_of_the_normal_distribution(form):
    texts = ["erfc(-x/sqrt(2))/2", "(1 + erf(x/sqrt(2)))/2", "k - k*erf(x)", "1 - erfc(x)"]
    texts += ["erfc(-x) - erfc(1 - x)", "erf(x + 1) - erf(x)"]
    points = [-9, -6, -0.3, 1e-9, 0.5, 9]
    want = [[exact(text, at, {k: 3})[0] for text in texts] for at in points]
    np.testing.assert_allclose(values(list(map(form, texts)), points, {k: 3}), want, 1e-13)


def test_unevaluated_expressions():
    square = sp.Add(sp.Mul(x, x, evaluate=False), *sp.legendre(20, x).args, evaluate=False)
    texts = [
        "(exp(-x*k/2) - 1)/x",
        "x/(exp(x) + exp(x) - 2)",
        "1/(1 + exp(x)*exp(x))",
        "x*x/x + x - x",
    ]
    exprs = [square, *(sp.parse_expr(text, evaluate=False) for text in texts)]
    want = [exact(text, 0.3, {k: 1.5}) for text in (str(square.doit()), *texts)]
    np.testing.assert_allclose(jets(exprs, [0.3], {k: 1.5})[0], want, 1e-12, 1e-14)


def test_a_hodgkin_huxley_gate():
    rate = "0.1*(V + 40)/(1 - exp(-(V + 40)/10))"
    gate = sg.VectorField([f"{rate}*(1 - m) - 4*exp(-(V + 65)/18)*m"], ["m"], {"V": -40})
    total = 1 + 4 * np.exp(-25 / 18)
    expected = 1 / total + (0.05 - 1 / total) * np.exp(-10 * total)
    assert gate.orbit().compile(outputs=("x",))(0.05, t=10).x[0] == pytest.approx(expected, 1e-9)


SIGMOIDS = [
    *("1/(1 + exp(-x))", "exp(x)/(1 + exp(x))", "exp(x)/(1 + exp(x))^2", "k/(k + 3*exp(-x))"),
    *("1/(1 + exp(-100.0*(x - 8)))", "exp(100.0*(x - 8))/(1 + exp(100.0*(x - 8)))"),
    *("(exp(x) - exp(-x))/(exp(x) + exp(-x))", "(2 + exp(x))/(1 + exp(x))", "1/(1 + 10^(k - x))"),
    *("exp(x)/(exp(x) + exp(2*x) + exp(k))", "1/((1 + exp(x))*(1 + exp(k - x)))"),
    *("log(1 + exp(x))", "log(1 + exp(50.0*(x - 20)))/50", "log(exp(x) + exp(-k*x))"),
    *("log(k + exp(x))", "log(1/(1 + exp(-x)))", "log(cosh(x))", "1/cosh(x)^2"),
    *("1/sqrt(1 + exp(x))", "x/(1 + exp(-x))", "log(1 + exp(x) + exp(-x))"),
]


@FORMS
def test_sigmoids_never_overflow(form):
    agree(
        SIGMOIDS, form, [-2000, -720, -40, -1, 0, 0.5, 8, 20, 40, 720, 2000], {k: 2}, 1e-12, 1e-12
    )


def test_the_tails_of_the_logistic_function_keep_their_digits():
    texts = ["1/(1 + exp(-x))", "exp(x)/(1 + exp(x))", "log(1 + exp(x))"]
    agree(texts, str, [-100, -40, 40, 100], floor=0)
    assert jets(["log1p(exp(x))"], [800])[0, 0].tolist() == [800, 1, 0]


@pytest.mark.parametrize("libmvec", ["1", "0"])
def test_logarithms_and_roots_of_exact_powers(libmvec, monkeypatch):
    monkeypatch.setenv("SYMGRAD_LIBMVEC", libmvec)
    n = np.arange(1.0, 23)
    tens = np.array([float(10**j) for j in range(1, 23)])
    for exprs, points, expected in [
        (["log2(x)", sp.log(x, 2), cfunctions.log2(x), "floor(log2(x^3)/3)"], 2**n, n),
        (["log10(x)", sp.log(x, 10), "log10(x)*floor(x/10^floor(log10(x)))"], tens, n),
        (["exp2(x)", 2**x], n, 2**n),
        (
            ["cbrt(x)", sp.real_root(x, 3), cfunctions.Cbrt(x), "-real_root(-x, 3)"],
            (15 * n) ** 3,
            15 * n,
        ),
    ]:
        assert (values(exprs, points) == expected[:, None]).all(), exprs
    assert values(["Heaviside(x)*log2(x)"], [-1, 8])[:, 0].tolist() == [0, 3]
    sides = np.array([1.0, 2.0**-600, 2.0**600])
    assert (values(["hypot(3*x, 4*x)"], sides)[:, 0] == 5 * sides).all()
    agree(["log(x, 2)^2", "log(x, 10)", "2^x", "x^(1/3)", "x^(-5/3)"], str, [1e-3, 0.7, 30])


@pytest.mark.parametrize("name", ["legendre", "chebyshevt", "chebyshevu", "hermite", "laguerre"])
def test_orthogonal_polynomials(name):
    reach = {"hermite": 8, "laguerre": 100}.get(name, 1)
    points = reach * np.array([-1.1, -1, 0, 0.3, 0.9, 1])
    function = getattr(sp, name)
    got = jets([f"{name}(120, x)", f"{name}(7, x)", function(41, x), function(12, x)], points)
    for column, n in enumerate((120, 7, 41, 12)):
        poly = sp.Poly(function(n, x), x)
        for at, jet in zip(points, got[:, column], strict=True):
            expected = [float(p(sp.Rational(at))) for p in (poly, poly.diff(), poly.diff().diff())]
            scales = np.array([1, n, n * n]) / reach ** np.arange(3)
            floor = 1e-14 * np.max(np.abs(expected) / scales)
            np.testing.assert_allclose(jet / scales, expected / scales, 1e-11, floor)


def test_spherical_bessel_functions():
    cases = [(f, n) for f in (sp.jn, sp.yn) for n in (-3, 0, 1, 5, 40)]
    points = [1e-3, 0.01, 0.9, 1.1, 3.1415926, 5.9, 6.1, 30, 40.9, 41.1, 500]
    got = jets([f(n, x) for f, n in cases], points)
    for column, (f, n) in enumerate(cases):
        name = "besselj" if f is sp.jn else "bessely"
        bessel = getattr(mp, name)
        for at, jet in zip(points, got[:, column], strict=True):
            with mp.workdps(30):
                value, above = (mp.sqrt(mp.pi / 2 / at) * bessel(j + 0.5, at) for j in (n, n + 1))
                slope = n * value / at - above
                bend = -2 * slope / at - (1 - n * (n + 1) / mp.mpf(at) ** 2) * value
            expected = np.array([value, slope, bend], float)
            np.testing.assert_allclose(jet, expected, 1e-13, 1e-14 * np.abs(expected).max())
    np.testing.assert_allclose(
        jets(["jn(0, x)", "jn(2, x)"], [0])[0], [[1, 0, -1 / 3], [0, 0, 2 / 15]]
    )


@pytest.mark.parametrize(
    "expr",
    [
        *(sp.legendre(50, sp.cos(x)), sp.legendre(30, x / k) + k, sp.assoc_legendre(30, 2, x)),
        *(sp.expand((x - 1) ** 9), sp.expand((x - k) ** 12), sp.expand(k * sp.legendre(40, x))),
        sp.expand(sp.legendre(20, x) * sp.legendre(20, k)),
        sp.jacobi(30, 1, sp.S.Half, x),
    ],
    ids=range(8),
)
def test_polynomials_that_arrive_expanded(expr):
    points = [0.3, 0.9, 0.96875]
    expected = [
        float(expr.subs({x: sp.Rational(at), k: sp.Rational(63, 64)}).evalf(30)) for at in points
    ]
    np.testing.assert_allclose(values([expr], points, {k: 63 / 64})[:, 0], expected, 1e-11)


@pytest.mark.parametrize(
    "expr",
    [
        sp.legendre(50, x).evalf(),
        sp.legendre(300, x),
        sp.expand(sp.legendre(24, x) * sp.legendre(24, k)) + x,
        sp.expand(sp.legendre(17, sp.sqrt(x**2 + 1) - 1)),
        sp.legendre(30, sp.exp(-x)),
    ],
    ids=["rounded", "too high", "mixed", "with a root", "in exponentials"],
)
def test_polynomials_that_cannot_be_mended_are_warned_of(expr):
    with pytest.warns(sg.SymgradWarning, match="polynomial .* can lose about"):
        values([expr], 0.9, {k: 1})


def test_a_polynomial_with_tiny_roots_and_near_zero():
    agree([str(sp.legendre(16, x * 10**16))], sp.sympify, [3e-17, 5e-17], rtol=1e-12, floor=0)
    agree([str(sp.legendre(21, x))], sp.sympify, [1e-9, 0.9], rtol=1e-12, floor=0)


def test_nothing_complex_comes_back_as_another_real_number():
    root, log = sp.sqrt(x), sp.log(x)
    exprs = [sp.Abs(root) ** 2, sp.conjugate(root) * root, sp.exp(sp.re(log, evaluate=False))]
    exprs += [sp.re(root, evaluate=False) ** 2, sp.Abs(root + 1) ** 2, sp.sinc(10 * root)]
    exprs += [
        cfunctions.hypot(root, 3),
        sp.Abs(sp.asin(x)) ** 2,
        sp.Abs(root) * root,
        sp.Abs(log) ** 2,
    ]
    for expr in exprs:
        for at, (got,) in zip((-4, 0.25), values([expr], [-4, 0.25]), strict=True):
            expected = complex(
                expr.replace(cfunctions.hypot, lambda a, b: sp.sqrt(a * a + b * b)).subs(x, at)
            )
            assert got == pytest.approx(expected) or (at < 0 and np.isnan(got)), expr
    assert values(exprs[:1], -4.0)[0] == 4
    with pytest.raises(sg.SymgradError, match="not to be real"):
        sg.Chart([abs(z := sp.Symbol("z", imaginary=True)) ** 2], [z])


def test_a_zero_tangent_times_an_infinite_slope():
    texts = ["sqrt(y)", "y^(3/2)", "cbrt(y)", "acos(1 - y)", "y^k", "hypot(y, y)", "atan2(y, y)"]
    chart = sg.Chart(["c", 0], ["c"])
    image = sg.Map(["x", "y"], ["x", "y"], {k: 0.3}).evolve(chart, [f"x^2 + {t}" for t in texts])
    result = image.compile(outputs=("jacobian", "hessian"), stabilize=False)(1.0, steps=0)
    assert (result.jacobian == 2).all()
    assert (result.hessian == 2).all()
    assert jets(["sqrt(k*x)", "(x^2)^(3/2)"], [0.0], {k: 0})[0].tolist() == [[0, 0, 0]] * 2


def test_a_tangent_that_is_zero_for_a_moment_hides_nothing():
    assert jets(["sqrt(1 + x^2)"], [0.0])[0, 0].tolist() == [1, 0, 1]
    assert np.isnan(jets(["sqrt(x^4)"], [0.0])[0, 0, 2])  # It is 2.
    assert np.isnan(jets(["real_root(x^3, 3)"], [0.0])[0, 0, 1])  # It is 1.


def test_closed_forms_open_what_kernels_take_whole():
    chart = sg.Chart(["legendre(6, x) + hypot(x, 2) + jn(1, x) + sinc(x)"], [x])
    expected = chart.compile()([0.7, 2.5]).g[:, 0]
    assert [float(chart.g[0].subs(x, at)) for at in (0.7, 2.5)] == pytest.approx(expected)
