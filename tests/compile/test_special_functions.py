"""Special functions and their two derivatives agree with mpmath."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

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
