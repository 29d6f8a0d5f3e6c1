"""Closed forms are about as short as the textbook's."""

import pytest
import sympy as sp
from support import ROOT
from sympy import cos, cosh, log, pi, sin, sinh, sqrt, tan, tanh

import symgrad as sg
from symgrad._cli.commands import show

u, v = sp.symbols("u v")
a, b = sp.symbols("a b", positive=True)
AT = {a: 1.3, b: 0.2, u: 0.3, v: 0.7}
QUARTER = {u: (0, pi / 2), v: (0, pi / 2)}
HALF = sp.S.Half

# The chart, then rho, and g along the last coordinate.
CHARTS = {
    "Dini": (
        [a * cos(u) * sin(v), a * sin(u) * sin(v), a * (cos(v) + log(tan(v / 2))) + b * u],
        1 / (a * sqrt(a**2 + b**2) * cos(v)),
        tan(v) ** 2 / a,
    ),
    "tractrix": ([sin(u), cos(u) + log(tan(u / 2))], tan(u), 1 / cos(u) ** 2),
    "Mercator": ([log(tan(pi / 4 + u / 2))], cos(u), -sin(u)),
    "hyperbolic": ([log(tanh(u / 2))], sinh(u), cosh(u)),
    "lemniscate": (
        [cos(u) / (1 + sin(u) ** 2), sin(u) * cos(u) / (1 + sin(u) ** 2)],
        sqrt(1 + sin(u) ** 2),
        sin(u) * cos(u) / sqrt(1 + sin(u) ** 2),
    ),
    "Bour": (
        [
            u * cos(v) - u**2 * cos(2 * v) / 2,
            -u * sin(v) - u**2 * sin(2 * v) / 2,
            4 * u ** (3 * HALF) * cos(3 * v / 2) / 3,
        ],
        1 / (u * (1 + u) ** 2),
        sp.S.Zero,
    ),
    "nephroid": (
        [3 * cos(u) - cos(3 * u), 3 * sin(u) - sin(3 * u)],
        1 / (6 * sin(u)),
        -cos(u) / (6 * sin(u) ** 2),
    ),
    "cycloid": (
        [u - sin(u), 1 - cos(u)],
        1 / (2 * sin(u / 2)),
        -cos(u / 2) / (4 * sin(u / 2) ** 2),
    ),
    "Moebius": (
        [(1 + v * cos(u / 2)) * cos(u), (1 + v * cos(u / 2)) * sin(u), v * sin(u / 2)],
        2 / sqrt(4 * (1 + v * cos(u / 2)) ** 2 + v**2),
        -(4 * cos(u / 2) * (1 + v * cos(u / 2)) + v) / (4 * (1 + v * cos(u / 2)) ** 2 + v**2),
    ),
    "epicycloid": (
        [6 * cos(u / 3) - cos(2 * u), 6 * sin(u / 3) - sin(2 * u)],
        1 / (4 * sin(5 * u / 6)),
        -5 * cos(5 * u / 6) / (24 * sin(5 * u / 6) ** 2),
    ),
}


@pytest.mark.parametrize("name", CHARTS)
def test_half_and_multiple_angles(name):
    exprs, rho, g = CHARTS[name]
    coords = [c for c in (u, v) if sp.Matrix(exprs).has(c)]
    chart = sg.Chart(exprs, coords, {a: 1, b: 1}, {c: QUARTER[c] for c in coords})
    for form, textbook in ((chart.rho, rho), (chart.g[-1], g), (chart.g_trace[-1], g)):
        assert abs(sp.N((form - textbook).subs(AT))) < 1e-12, form
        assert sp.count_ops(form) <= 2 * sp.count_ops(textbook) + 2, form


def test_undefined_functions_give_what_their_formulas_do():
    f, r = sp.Function("f"), sp.Function("r", positive=True)
    formulas = {f: sp.Lambda((u, v), u**2 * sin(v)), r: sp.Lambda(u, cosh(u))}
    revolution = sg.Chart([r(u) * cos(v), r(u) * sin(v), u], [u, v])
    assert revolution.rho == 1 / (r(u) * sqrt(r(u).diff(u) ** 2 + 1))
    for chart, function in (
        (revolution, r),
        (sg.Chart([u, v, f(u, v)], [u, v]), f),
        (sg.Chart([u, v, r(u * v)], [u, v]), r),
    ):
        result = chart.subs({function: formulas[function]}).compile()([AT[u], AT[v]])
        for form in (chart.g, chart.g_trace):
            filled = sp.Matrix(form).replace(function, formulas[function]).doit().subs(AT)
            assert [float(entry) for entry in filled] == pytest.approx(result.g, abs=1e-13)


@pytest.mark.parametrize("observe", [None, ["x*y", "z", "sin(y)"]])
def test_a_sweep_keeps_its_structure(observe):
    line = sg.Chart(["c", "c", 28], "c", density="1 + c^2")
    formulas = sg.systems.lorenz63().sweep(line, observe).formulas("rho", "g")
    definitions, short = formulas.named()
    whole = sp.Matrix(list(formulas.values()))
    at = {s: sp.Float(0.3 + 0.17 * k) for k, s in enumerate(sp.ordered(whole.free_symbols))}
    expected = whole.xreplace(at)
    for name, formula in definitions:
        at[name] = formula.xreplace(at)
    assert [float(e.xreplace(at)) for e in short.values()] == pytest.approx(
        [float(e) for e in expected]
    )


def test_show_fits_a_screen_and_qr_typesets():
    lines = show(ROOT / "examples/lorenz_surface.toml", (), False).splitlines()
    assert max(map(len, lines)) <= 100
    assert len(lines) <= 45
    assert sg.systems.torus().qr._repr_latex_().startswith("$$Q = ")
