"""Parameters that vary, log densities, finite-time exponents and curvature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import symgrad as sg

PILL = sg.VectorField({"C": "-k*C"}, params={"CL": 2, "V": 10, "k": "CL/V"})


@pytest.mark.parametrize("unit", [1, 1e-15])
def test_a_parameter_that_varies_over_a_chart(unit):
    volumes, chart = np.array([5.0, 20.0]), sg.Chart([f"{unit}*100/V"], ["V"])
    found = PILL.evolve(chart, vary={"V": "V"}).compile()(volumes, t=24)
    exact = sg.Chart([f"{unit}*100/V*exp(-48/V)"], ["V"]).compile()(volumes)
    for name in ("x", "rho", "g"):
        assert_allclose(getattr(found, name), getattr(exact, name), 1e-7)
    assert found.to_xarray().component.values.tolist() == ["C"]


def test_a_sweep_and_a_map_vary_too():
    field = sg.VectorField({"x": "a", "y": "-a*y"}, params={"a": 1})
    found = field.sweep(sg.Chart([0, 1], ["u"]), ["x + t", "y"], vary={"a": "u^2"}).compile()(
        0.7, t=2
    )
    exact = sg.Chart(["u^2*t + t", "exp(-u^2*t)"], "u t").compile()([0.7, 2])
    assert_allclose(found.g, exact.g, 1e-7)
    found = sg.Map({"x": "r*x"}, params={"r": 1}).evolve(sg.Chart([1], "u"), vary={"r": "u"})
    assert_allclose(found.compile()(2.0, steps=3).rho, 1 / 12)


def test_a_namesake_is_unrelated_and_warns():
    with pytest.warns(sg.SymgradWarning, match="vary={'V': 'V'}"):
        curve = PILL.evolve(sg.Chart(["100/V"], ["V"]))
    assert_allclose(curve.compile()(5.0, t=5).x, 20 / np.e)
    with pytest.raises(sg.SymgradError, match="vary names 'W'"):
        PILL.evolve(sg.Chart(["u"], ["u"]), vary={"W": "u"})


def test_a_file_varies_a_parameter(tmp_path):
    text = '[parameters]\nV = 10\n[field]\nC = "-2*C/V"\n[run]\nmanifold = "evolve"\n'
    text += '[chart]\nx = ["100/V"]\ndomain = { V = [1, 9] }\nvary = { V = "V" }\n'
    (tmp_path / "pill.toml").write_text(text + 'density = { distribution = "expon" }')
    assert_allclose(sg.load(tmp_path / "pill.toml").compile()(5.0, t=5).x, 20 * np.exp(-2))


def test_a_log_density_is_formed_term_by_term():
    def at(density, z, **params):
        return sg.Chart(["z"], ["z"], params, density=density).compile()(z)

    mixture = at("exp(-(z - 1)^2/2) + z^2*exp(-(z + 1)^2/2)", [45.0, 0.0])
    assert_allclose(mixture.log_rho, [-968, -0.5])
    assert_allclose(mixture.g[:, 0], [-44, 1])
    shape = at("z^(k - 1)*exp(-z)/gamma(k)", 200.0, k=200)
    assert_allclose(shape.log_rho, stats.gamma(200).logpdf(200))


def test_ftle_does_not_depend_on_the_chart_or_the_horizon():
    plane = sg.VectorField({"y": "x^2", "x": "0"}).evolve(sg.Chart(["3*a", "a + b"], "a b"))
    found = plane.compile(outputs=["ftle"])([0.1, 0.4], t=[2, 1000]).ftle
    assert_allclose(found, np.arcsinh([1, 500]) / [2, 1000], 1e-8)
    saddle = sg.VectorField({"x": "x + y", "y": "-2*y"}).evolve(sg.Chart(["a", "b"], "a b"))
    found = saddle.compile(outputs=["ftle"])([0.0, 0.0], t=1000).ftle
    assert_allclose(found, 1 + np.log(10 / 9) / 2000, 1e-8)


@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize(("method", "options"), [(None, {}), ("rk4", {"dt": 0.001})])
def test_ftle_is_that_of_the_jacobian(m, method, options):
    first = np.random.default_rng(m).normal(size=(3, m))
    coords = [f"c{k}" for k in range(m)]
    exprs = [f"9 + {'+'.join(map('({})*{}'.format, row, coords))}" for row in first]
    manifold, point = sg.systems.lorenz63().evolve(sg.Chart(exprs, coords)), np.zeros((1, m))
    last = manifold.compile(method, ["jacobian"], False)(point, t=-0.4, **options).jacobian[0]
    stretch = np.linalg.norm(last @ np.linalg.inv(np.linalg.qr(first)[1]), 2)
    found = manifold.compile(method, ["ftle"])(point, t=-0.4, **options).ftle
    assert_allclose(found, np.log(stretch) / 0.4, 1e-8)


def test_curvature():
    line = sg.VectorField({"x": "0", "y": "x^2"}).evolve(sg.Chart(["c", 0], ["c"]))
    assert_allclose(line.compile(outputs=["curvature"])(0.5, t=1).curvature, [-0.5, 0.5], 1e-8)
    skewed = ["2*sin(a + b)*cos(b)", "2*sin(a + b)*sin(b)", "2*cos(a + b)"]
    result = sg.Chart(skewed, "a b").compile(outputs=["x", "curvature"])([1.0, 0.3])
    assert_allclose(result.curvature, -result.x / 2)
    saddle = sg.Chart(["a", "a + b", "a*b"], "a b")
    values = dict(zip(saddle.coords, [0.3, 0.8], strict=True))
    numbers = saddle.compile(outputs=["curvature"])([0.3, 0.8]).curvature
    assert_allclose([float(entry.subs(values)) for entry in saddle.curvature], numbers)
    circle = sg.Chart(["cos(u)", "sin(u)"], "u")
    assert list(circle.curvature) == [-e for e in circle.exprs]
