"""Special functions and their two derivatives agree with mpmath."""

import warnings

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import special

import symgrad as sg

x, nu = sp.symbols("x nu")
BOTH, POSITIVE, UNIT = (
    [-2.3, -0.4, 0.7, 6.1],
    [1e-3, 0.7, 6.1, 31],
    [-0.9, -1e-7, 0.019, 0.021, 0.95],
)
POINTS = {
    "gamma(x)": BOTH,
    "factorial(x)": BOTH,
    "digamma(x)": BOTH,
    "polygamma(3, x)": BOTH,
    "binomial(x, 1/3)": [0.7, 6.1],
    "loggamma(x)": POSITIVE,
    "beta(x, 2.5)": POSITIVE,
    "lowergamma(2.3, x)": POSITIVE[:3],
    "uppergamma(2.3, x)": POSITIVE,
    "erfinv(x)": UNIT,
    "erfcinv(x)": [0.01, 0.7, 1.5],
    "erfi(x)": BOTH,
    "besselj(0, x)": [*BOTH, 0],
    "besselj(2.5, x)": POSITIVE,
    "bessely(1, x)": POSITIVE,
    "besseli(2, x)": BOTH,
    "besselk(0.3, x)": POSITIVE,
    "airyai(x)": BOTH,
    "airybiprime(x)": BOTH,
    "LambertW(x)": [-0.36, -0.1, -1e-12, 0, 1e-5, 2, 1e4],
    "LambertW(x, -1)": [-0.36, -0.1, -1e-5],
    "elliptic_k(x)": [*UNIT, 0, -30],
    "elliptic_e(x)": [*UNIT, 0],
    "elliptic_f(2, x)": UNIT,
    "elliptic_e(x, 0.6)": BOTH,
    "elliptic_e(2, x)": UNIT,
    "elliptic_pi(x, 0.4)": [-2, 0.2, 0.8],
    "elliptic_pi(0.3, x, 0.6)": BOTH,
    "fresnels(x) + 2*fresnelc(x)": BOTH,
    "Si(x)": [*BOTH, 0],
    "Shi(x)": [*BOTH, 0],
    "Ci(x) + 2*Chi(x)": POSITIVE[:3],
    "Ei(x)": BOTH,
    "expint(2, x)": POSITIVE,
    "li(x)": [0.3, 7],
}
NOT_REAL = ["loggamma(x)", "Ci(x) + 2*Chi(x)", "besselj(2.5, x)", "bessely(1, x)", "LambertW(x)"]


@pytest.mark.parametrize("group", ["both", "positive", "others"])
def test_values_and_derivatives(group):
    """Each function has a state variable of its own, so that one kernel serves many."""
    kinds = {
        name: "both" if p[0] == -2.3 else "positive" if p[0] == 1e-3 else "others"
        for name, p in POINTS.items()
    }
    names = [name for name in POINTS if kinds[name] == group]
    shifts = sp.symbols(f"s:{len(names)}")
    exprs = [sg.Map(name, x).exprs[0] for name in names]
    chart = sg.Chart(
        [e.subs(x, x + s) for e, s in zip(exprs, shifts, strict=True)], [x], dict.fromkeys(shifts)
    )
    params = {s: np.resize(POINTS[name], 7) for s, name in zip(shifts, names, strict=True)}
    result = chart.compile(outputs=("x", "jacobian", "hessian"))(np.zeros(7), params=params)
    for k, (name, expr) in enumerate(zip(names, exprs, strict=True)):
        exact = sp.lambdify(
            x,
            expr,
            [
                {
                    "erfcinv": lambda z: mp.erfinv(1 - z),
                    "polygamma": mp.psi,
                    "airybiprime": lambda z: mp.airybi(z, 1),
                },
                "mpmath",
            ],
        )
        for row, at in enumerate(POINTS[name]):
            with mp.workdps(30):
                expected = [float(mp.re(v)) for v in mp.diffs(exact, mp.mpf(at), 2)]
            got = result.x[row, k], result.jacobian[row, k, 0], result.hessian[row, k, 0, 0]
            assert got == pytest.approx(expected, rel=2e-11, abs=1e-25), (name, at)


def jet(expr, at, params=None):
    result = sg.Map([expr], [x], params).compile()(float(at))
    return [result.value.item(), result.jacobian.item(), result.hessian.item()]


def exact_jet(function, at):
    with mp.workdps(60):
        return [float(value) for value in mp.diffs(function, mp.mpf(at), 2)]


@pytest.mark.parametrize(
    ("text", "function", "at"),
    [
        ("log(gamma(x))", mp.loggamma, 110),
        ("log(besseli(0, x))", lambda z: mp.log(mp.besseli(0, z)), 400),
        ("1/gamma(x)", mp.rgamma, 150),
        ("gamma(x)^(-1/2)", lambda z: mp.rgamma(z) ** 0.5, 170),
        ("gamma(x)^nu", lambda z: mp.rgamma(z), 150),
        ("log1p(gamma(x))", mp.loggamma, 150),
        ("asinh(gamma(x))", lambda z: mp.asinh(mp.gamma(z)), 150),
        ("acosh(gamma(x))", lambda z: mp.acosh(mp.gamma(z)), 150),
        ("acot(gamma(x))", mp.rgamma, 150),
        ("acsc(gamma(x))", mp.rgamma, 150),
        ("acoth(gamma(x))", mp.rgamma, 150),
        ("atan2(gamma(x), gamma(x + 1))", mp.acot, 150),
        ("atan2(1/gamma(x + 1), 1/gamma(x))", mp.acot, 150),
    ],
)
def test_a_result_in_range_does_not_pass_out_of_range(text, function, at):
    assert jet(text, at, {nu: -1}) == pytest.approx(exact_jet(function, at), rel=1e-7, abs=0)


@pytest.mark.parametrize(("n", "at"), [(30, 1.0), (5, 1e-5), (2, 1e-9), (5, 2.4), (5, 40.0)])
def test_a_survival_function_keeps_its_slope_where_it_is_flat(n, at):
    slope = -(at ** (n - 1)) * np.exp(-at)
    exact = [float(mp.gammainc(n, at)), slope, slope * ((n - 1) / at - 1)]
    np.testing.assert_allclose(jet(f"uppergamma({n}, x)", at), exact, rtol=1e-11)


def test_a_binomial_probability_does_not_underflow_on_the_way():
    got = jet("binomial(n, k)*x^k*(1 - x)^(n - k)", 0.35, {"n": 1000, "k": 600})
    exact = exact_jet(lambda x: mp.binomial(1000, 600) * x**600 * (1 - x) ** 400, 0.35)
    np.testing.assert_allclose(got, exact, rtol=1e-10)


def test_a_small_term_in_a_string_is_not_absorbed():
    assert jet("1e9*(a - x) - 1e-9*x", 1.0, {"a": 1})[0] == -1e-9


def test_a_sigmoid_far_from_the_origin_is_half_at_its_middle():
    assert jet("1/(1 + exp(-0.1*(x - 1e12)))", 1e12)[0] == pytest.approx(0.5, abs=1e-5)


def test_binomials_of_large_and_of_whole_numbers():
    tops = [0, 3, 7.5, 200, 1000.25, 1e6, 1e15, -0.5, -1, -4, -7.25]
    bottoms = [0, 1, 2, 5, 0.3, 12.5, 150, 199.5, 2500, -1, -2.5]
    cases = [(n, k) for n in tops for k in bottoms if n >= 0 or n % 1 or not (k % 1 or k < 0)]
    with mp.workdps(60):
        want = np.array([float(mp.binomial(n, k)) for n, k in cases])
    kernel = sg.Map([sp.binomial(nu, x), 0], [nu, x]).compile(["value"])
    got = kernel(np.array(cases)[np.isfinite(want)]).value[:, 0]
    np.testing.assert_allclose(got, want[np.isfinite(want)], 2e-12)
    assert kernel([[50, 25], [200, 2]]).value[:, 0].tolist() == [126410606437752, 19900]
    assert jet(sp.binomial(x, 150), 300) == pytest.approx(
        exact_jet(lambda z: mp.binomial(z, 150), 300), rel=1e-12
    )


@pytest.mark.parametrize(("n", "k"), [(200, 2), (300, 150.5), (3, 5), (3, -2), (7.5, 3), (-2.5, 4)])
def test_the_derivatives_of_binomials(n, k):
    in_k = exact_jet(lambda z: mp.binomial(n, z), k)
    in_n = exact_jet(lambda z: mp.binomial(z, k), n)
    assert jet(sp.binomial(nu, x), k, {nu: n}) == pytest.approx(in_k, rel=1e-9, abs=1e-17)
    assert jet(sp.binomial(x, nu), n, {nu: k}) == pytest.approx(in_n, rel=1e-9, abs=1e-17)


def test_incomplete_gamma_functions_of_large_and_of_whole_orders():
    lower = [(160, 0.3), (160, 100), (200, 3), (500, 1.5), (3, 1e-90), (20, 25)]
    for a, at in lower:
        want = exact_jet(lambda z, a=a: mp.gammainc(a, 0, z), at) if at > 1e-9 else [at**3 / 3]
        assert jet(sp.lowergamma(nu, x), at, {nu: a})[: len(want)] == pytest.approx(want, 1e-11, 0)
    for a, at in [(160, 1500), (175, 400), (160, 100), (2.5, 690)]:
        want = exact_jet(lambda z, a=a: mp.gammainc(a, z), at)[:2]
        assert jet(sp.uppergamma(nu, x), at, {nu: a})[:2] == pytest.approx(want, 1e-11, 0)
    for a, at in [(2, 1e-7), (20, 0.3), (20, 19), (20, 21), (160, 0.3), (160, 100)]:
        want = exact_jet(lambda z, a=a: mp.gammainc(a, 0, z), at)[:2]
        for spelling in (sp.lowergamma(a, x), f"lowergamma({a}, x)"):  # SymPy expands these.
            assert jet(spelling, at)[:2] == pytest.approx(want, 1e-11, 0)


def test_scipy_is_not_called_in_a_branch_that_is_not_taken():
    exprs = [sp.expint(nu, x), sp.Piecewise((sp.besselk(0, x - 2), x > 2), (0, True))]
    exprs.append(sp.Heaviside(x - 2) * sp.erfinv(3 - x))
    kernel = sg.Chart(exprs, [x], {nu: 0.5}).compile(outputs=("x", "jacobian"))
    with warnings.catch_warnings(action="error"), special.errstate(all="raise"):
        assert kernel(1.0).x == pytest.approx([float(mp.expint(0.5, 1)), 0, 0])
    assert kernel(2.5).x[1:] == pytest.approx([special.k0(0.5), special.erfinv(0.5)])


def test_what_is_complex_in_sympy_is_nan():
    for name in NOT_REAL:
        assert np.isnan(sg.Map(name, x).compile(["value"])(-0.5, on_error="ignore").value), name


def test_a_derivative_in_the_order_is_refused_only_if_it_is_needed():
    system = sg.Map([sp.besselj(nu, x), nu], [x, nu])
    assert system.compile(["value"])([2, 0.3]).value[0] == pytest.approx(float(mp.besselj(0.3, 2)))
    for derive in (system.compile, lambda: system.jacobian):
        with pytest.raises(sg.SymgradError, match=r"besselj in its argument 1.*no closed form"):
            derive()


def test_an_export_takes_what_libm_has_and_says_what_needs_scipy(tmp_path):
    with pytest.raises(sg.SymgradError, match="would need SciPy for fresnel"):
        sg.Chart(["fresnelc(s)", "fresnels(s)"], "s").compile().export(tmp_path, "k")
    assert not list(tmp_path.iterdir())
    sg.Map("besselj(1, x)", x).compile().export(tmp_path, "k", module=False)
    assert "jn(" in (tmp_path / "k.c").read_text()
