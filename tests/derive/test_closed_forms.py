"""Formulas are right, and read as a person would write them."""

import numpy as np
import pytest
import sympy as sp
from support import CASES, error, line, manifold_of

import symgrad as sg
from symgrad._declare import dag

u, v, theta, phi = sp.symbols("u v theta phi")


def evaluate(exprs, values):
    """At 40 digits, by way of SymPy's own common subexpressions."""
    values = {symbol: sp.Float(value, 40) for symbol, value in values.items()}
    parts, exprs = sp.cse(list(exprs), order="none")
    for symbol, part in parts:
        values[symbol] = part.xreplace(values)
    return np.array([float(expr.xreplace(values)) for expr in exprs])


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["kind"] == "chart"], ids=lambda c: c["name"]
)
def test_charts_match_the_reference(case):
    chart = manifold_of(case)
    for point, expected in zip(case["points"], case["expect"], strict=True):
        values = {**chart.params, **dict(zip(chart.coords, point, strict=True))}
        assert error(evaluate(chart.g, values), expected["g"]) < 1e-12
        assert error(np.log(evaluate([chart.rho], values)[0]), expected["log_rho"], 1) < 1e-12
        if chart.m <= 3:
            assert error(evaluate(chart.g_trace, values), expected["g"]) < 1e-12
            assert error(evaluate(chart.grad_log_rho, values), expected["grad_log_rho"]) < 1e-12
            kernel = chart.compile(outputs=("jacobian", "hessian", "frame"))(point)
            j, (q, r) = kernel.jacobian, chart.qr
            for form, numbers in [
                (chart.jacobian, j),
                (sp.flatten(chart.hessian), kernel.hessian),
                (chart.metric, j.T @ j),
                (q, kernel.frame),
                (r, kernel.frame.T @ j),
            ]:
                assert error(evaluate(form, values), numbers.ravel()) < case["tol"]


def test_the_torus_and_the_sphere():
    torus = sg.systems.torus()
    big, small = torus.params
    assert torus.g == torus.g_trace == (0, sp.sin(v) / (big + small * sp.cos(v)))
    assert torus.rho == 1 / (small * sp.Abs(big + small * sp.cos(v)))
    x = ["sin(theta)*cos(phi)", "sin(theta)*sin(phi)", "cos(theta)"]
    anywhere, upright = (sg.Chart(x, [theta, phi], domain=d) for d in (None, {theta: (0, sp.pi)}))
    assert anywhere.g == upright.g == upright.g_trace == (-sp.cot(theta), 0)
    assert (anywhere.rho, upright.rho) == (1 / sp.Abs(sp.sin(theta)), 1 / sp.sin(theta))


@pytest.mark.parametrize(
    ("x", "domain", "rho", "g"),
    [
        (["u*cos(v)", "u*sin(v)"], {u: (0, 1)}, "1/u", "(-1/u, 0)"),
        (["u*cos(v)", "u*sin(v)"], {u: (-2, -1)}, "-1/u", "(-1/u, 0)"),
        (["u*cos(v)", "u*sin(v)", "v"], {}, "1/sqrt(u**2 + 1)", "(-u/(u**2 + 1), 0)"),
        (
            ["cosh(u)*cos(v)", "cosh(u)*sin(v)", "u"],
            {},
            "cosh(u)**-2",
            "(-2*sinh(u)/cosh(u)**2, 0)",
        ),
        (["exp(u)*cos(v)", "exp(u)*sin(v)"], {}, "exp(-2*u)", "(-2*exp(-u), 0)"),
        (
            ["cos(u) + cos(u + v)", "sin(u) + sin(u + v)"],
            {v: (0, sp.pi)},
            "1/sin(v)",
            "(0, -cot(v))",
        ),
        (
            ["(2 + 0.5*cos(v))*cos(u)", "(2 + 0.5*cos(v))*sin(u)", "0.5*sin(v)"],
            {},
            "4/(cos(v) + 4)",
            "(0, 2*sin(v)/(cos(v) + 4))",
        ),
        (["u", "v", "sqrt(1 - u^2 - v^2)"], {}, "sqrt(-u**2 - v**2 + 1)", None),
        (
            ["2*u/(1 + u^2 + v^2)", "2*v/(1 + u^2 + v^2)", "1 - 2/(1 + u^2 + v^2)"],
            {},
            "(u**2 + v**2 + 1)**2/4",
            "(2*u, 2*v)",
        ),
        (["Abs(u)^3", "v"], {u: (1, 2)}, "1/(3*u**2)", "(-2/(3*u**3), 0)"),
    ],
)
def test_classic_surfaces(x, domain, rho, g):
    chart = sg.Chart(x, [u, v], domain=domain)
    assert chart.rho == sp.sympify(rho)
    assert g is None or chart.g == tuple(sp.sympify(g))


def test_open_signs_are_kept_and_nothing_complex_appears():
    x = [
        sp.Abs(sp.exp(u) - 2) * sp.Abs(sp.exp(v)),
        sp.Max(u, v) ** 3 + sp.real_root(v, 3),
        sp.Mod(u * v, 1),
    ]
    chart = sg.Chart(x, [u, v], density=sp.Piecewise((2 + u**2, u < v), (1, True)))
    for expr in (*chart.g, *chart.g_trace, chart.rho, *sp.flatten(chart.hessian)):
        assert not expr.has(sp.re, sp.im, sp.conjugate, sp.Dummy, sp.DiracDelta, sp.Derivative)
    for point in ([-1.3, -0.4], [1.2, -0.7], [0.3, 0.9]):
        values, expected = dict(zip((u, v), point, strict=True)), chart.compile()(point).g
        assert error([float(g.subs(values)) for g in chart.g], expected) < 1e-12
        assert error([float(g.subs(values)) for g in chart.g_trace], expected) < 1e-12


def test_the_van_der_pol_line():
    (g,) = sg.systems.van_der_pol().orbit(observe=[u]).g
    speed = sp.Symbol("v", positive=True)
    paper = -(2 * (1 - u**2) * speed - u) / speed**2
    assert sp.expand(g.subs({v: speed, sp.Symbol("mu"): 2}) - paper) == 0


def test_tangent_equations_have_the_right_second_order_term():
    rules = sg.systems.lorenz63().tangent_equations(1)
    expected = "a11_x*y + a11_y*x - a11_z*b + 2*e1_x*e1_y"
    assert rules["a11_z"] == sp.sympify(expected).subs("b", sp.Symbol("beta"))
    assert "de1_x/dt = " in repr(rules)
    assert sg.systems.henon().jacobian == sp.Matrix(sp.sympify("[[-2*a*x, 1], [b, 0]]"))


@pytest.mark.parametrize("kind", ["sweep", "evolve"])
def test_moving_manifolds_in_tangent_symbols(kind):
    field = sg.VectorField(["y*cos(t)", "z - x^2", "x*y"], ["x", "y", "z"], time="t")
    chart = sg.Chart(["x", "x^2", 1], ["x"], density="exp(x)")
    manifold = getattr(field, kind)(chart, observe=["x + z^2", "y", "z"])
    options = {"t": 0.5, "dt": 0.01}
    jet = field.evolve(chart).compile("rk4", ("x", "jacobian", "hessian"), False)(0.3, **options)
    numbers = np.concatenate([jet.x, jet.jacobian.ravel(), jet.hessian.ravel()])
    values = dict(zip(manifold.tangent_equations(), numbers, strict=True))
    values |= {field.time: 0.5, sp.Symbol("x_0"): 0.3}
    expected = manifold.compile("rk4")(0.3, **options)
    assert error(evaluate(manifold.g, values), expected.g) < 1e-12
    assert error(evaluate([manifold.rho], values)[0], expected.rho) < 1e-12


def test_large_results_are_shown_with_named_parts():
    chart = manifold_of(CASES[1])
    definitions, short = chart.formulas("g").named()
    assert 0 < len(definitions) < 40
    values = dict(zip(chart.coords, CASES[1]["points"][0], strict=True))
    for symbol, expr in definitions:
        values[symbol] = expr.subs(values)
    assert (
        error([float(g.subs(values)) for g in short.values()], CASES[1]["expect"][0]["g"]) < 1e-12
    )


def test_an_enormous_tree_can_be_derived_and_shown():
    """The logistic map takes sin²(a) to sin²(2a), so its 20th iterate has a closed form."""
    nested = x = sp.Symbol("x", real=True)
    for _ in range(20):
        nested = 4 * nested * (1 - nested)
    chart = sg.Chart([nested], [x])
    g = chart.g
    assert len(repr(chart.formulas("rho", "g"))) < 2**20 / 4
    assert dag.variables([*g, sg.Chart([nested], [x]).rho]) == [x]
    at = sp.Float("0.3", 50)
    exact = sp.sin(2**20 * sp.asin(sp.sqrt(x))) ** 2
    slope, bend = (exact.diff(x, order).subs(x, at) for order in (1, 2))
    assert abs(dag.substitute(g, {x: at})[0] * slope * abs(slope) / bend + 1) < 1e-30


def test_text_and_latex():
    assert r"g_{\theta} &= - \frac{\cot{\left(\theta \right)}}{R}" in sg.systems.sphere().latex()
    assert repr(line()) == "Chart([c, c, 28], [c], domain={c: (-5, 5)})"
    sweep = sg.systems.lorenz63().sweep(line())
    assert repr(sweep).startswith("VectorField([sigma*(-x + y), ")
    assert r"\dot{z} &= - \beta z + x y" in sweep._repr_latex_()
    assert sg.systems.torus().g._repr_latex_().startswith("$$")
    with pytest.raises(sg.SymgradError, match="dependent"):
        _ = sg.Chart(["u + v", "2*u + 2*v"], [u, v]).g
