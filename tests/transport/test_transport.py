"""An uncertain start, against exact densities."""

import pickle

import dask.array as da
import numpy as np
import pytest
import sympy as sp
import sympy.stats
from numpy.testing import assert_allclose
from scipy import linalg, stats
from support import python

import symgrad as sg

SPRING = sg.VectorField({"x": "v", "v": "-x - v/5"})
NORMAL = stats.multivariate_normal([1, 0], [[0.04, 0.01], [0.01, 0.09]])
LAWS = [
    stats.norm(1e12, 1e11),
    stats.lognorm(0.3, 1e-9, 2e-9),
    stats.uniform(-1, 3),
    stats.gamma(500, scale=0.01),
    stats.gamma(a=1, loc=2),
    stats.beta(0.5, 400),
    stats.expon(scale=1e-20),
    stats.truncnorm(40, np.inf),
    stats.truncnorm(-1, 2, 5, 3),
    stats.t(2.5, 1, 4),
]


def assert_gaussian(result, mean, covariance):
    assert not result.status.any()
    assert_allclose(
        result.log_rho, stats.multivariate_normal(mean, covariance).logpdf(result.x), 1e-7
    )
    assert_allclose(
        result.grad_log_rho, np.linalg.solve(covariance, (mean - result.x).T).T, 1e-6, 1e-7
    )


@pytest.mark.parametrize(("method", "options"), [(None, {}), ("rk4", {"dt": 0.005})])
def test_a_gaussian_in_a_linear_field_stays_gaussian(method, options):
    cloud, flow = SPRING.transport(NORMAL), linalg.expm(3 * np.array([[0, 1], [-1, -0.2]]))
    kernel, samples = cloud.compile(method), cloud.sample(20, seed=0)
    moved, later = kernel(samples, t=3, **options), (flow @ NORMAL.mean, flow @ NORMAL.cov @ flow.T)
    assert_allclose(moved.x, samples @ flow.T, atol=1e-8)
    assert_gaussian(moved, *later)
    assert_gaussian(kernel.at([[0.0, 0.0], [-9, 12]], t=3, **options), *later)


def test_a_gaussian_under_a_linear_map():
    cloud, step = sg.Map({"x": "x + y", "y": "x/2"}).transport(NORMAL), np.array([[1, 1], [0.5, 0]])
    flow, kernel = step @ step, cloud.compile()
    assert_gaussian(
        kernel(cloud.sample(5, 0), steps=2), flow @ NORMAL.mean, flow @ NORMAL.cov @ flow.T
    )
    with pytest.raises(sg.SymgradError, match="no inverse"):
        kernel.at([0, 0], steps=2)


def test_each_family_has_scipys_density_and_draws():
    names = [f"x{k}" for k in range(len(LAWS))]
    cloud = sg.VectorField([0] * len(LAWS), names).transport(dict(zip(names, LAWS, strict=True)))
    samples = cloud.sample(2000, seed=1)
    result = cloud.compile()(samples[:20], t=1)
    logs = [law.logpdf(column) for law, column in zip(LAWS, samples[:20].T, strict=True)]
    assert_allclose(result.log_rho, np.sum(logs, axis=0), 0, 1e-9)
    for law, column, score in zip(LAWS, samples.T, result.grad_log_rho.T, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-3
        x = np.sort(column[:20])[10]
        step = 1e-5 * (law.ppf(0.6) - law.ppf(0.4))
        slope = (law.logpdf(x + step) - law.logpdf(x - step)) / (2 * step)
        assert_allclose(score[column[:20] == x], slope, 1e-4)


def test_distributions_are_a_charts_density_too():
    laws = [stats.beta(2, 5), sympy.stats.Weibull("W", 2, 3)]
    chart = sg.Chart(["2*a", "b"], "a b", density=laws)
    exact = laws[0].pdf(0.3) * stats.weibull_min(3, scale=2).pdf(1.5) / 2
    assert_allclose(chart.compile()([0.3, 1.5]).rho, exact)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"x": stats.weibull_min(2), "v": 0}, "weibull_min is not supported.*lognorm"),
        ({"x": stats.norm, "v": 0}, "its parameters"),
        ({"x": stats.norm(0, -1), "v": 0}, "in their range"),
        ({"x": stats.norm()}, "no entry for v"),
        ({"x": 1, "v": 0}, "Nothing"),
        ({"x": stats.norm(), "v": 0, "k": 1}, "'k', which is no state"),
        ({"x": 2 * sympy.stats.Normal("N", 0, 1), "v": 0}, "not one continuous"),
        ({("x", "v"): NORMAL, "v": 0}, "twice"),
        (dict.fromkeys("xv", sympy.stats.Normal("N", 0, 1)), "stands twice"),
        (stats.norm(), "one variable is given for 2"),
    ],
)
def test_a_bad_start_is_named(start, message):
    with pytest.raises(sg.SymgradError, match=message):
        SPRING.transport(start)


def test_given_points_at_several_times_and_outside_the_support():
    kernel = sg.VectorField({"x": "x*(1 - x)"}).transport({"x": stats.beta(2, 5)}).compile()
    y, times = np.array([[0.2], [0.6], [0.95], [1.01]]), np.array([0.5, 2.0])
    below = y + (1 - y) * np.exp(times)
    found = kernel.at(y, t=times)
    assert_allclose(found.rho, stats.beta(2, 5).pdf(y / below) * np.exp(times) / below**2, 1e-7)
    assert not found.status.any()
    lazy = pickle.loads(pickle.dumps(kernel)).at(da.from_array(y, 3), t=times)
    assert (lazy.rho.compute() == found.rho).all()


def test_a_return_that_misses_has_a_status():
    cloud = sg.VectorField({"x": "v", "v": "-sin(x)"}).transport(NORMAL)
    with pytest.warns(sg.SymgradWarning, match="NO_RETURN"):
        assert np.isnan(cloud.compile("midpoint").at([1, 0], t=20, dt=0.5).rho)


def test_across_a_switch():
    field = sg.VectorField({"x": "Piecewise((1, x < 0), (2, True))"})
    law = stats.norm(-3, 0.5)
    found = field.transport(law).compile().at([-0.5, 1.0], t=3)
    assert_allclose(found.rho, [law.pdf(-3.5), law.pdf(-2.5) / 2], 1e-8)


def test_an_uncertain_parameter_and_one_that_follows_it():
    laws = {"A": stats.norm(1e12, 1e11), "k": stats.lognorm(0.3, scale=0.1)}
    field = sg.VectorField({"A": "-rate*A"}, params={"k": 1, "rate": "2*k"})
    result = field.transport(laws).compile()([1e12, 0.1], t=24)
    assert_allclose(result.x, [1e12 * np.exp(-4.8), 0.1], 1e-8)
    assert_allclose(result.log_rho, laws["A"].logpdf(1e12) + laws["k"].logpdf(0.1) + 4.8, 1e-9)


def networks(n):
    x, w = sp.MatrixSymbol("x", n, 1), sp.MatrixSymbol("W", n, n)
    weights = np.random.default_rng(5).normal(size=(n, n)) * 2 / np.sqrt(n)
    return sg.VectorField(-x + w * x.applyfunc(sp.tanh), x, {w: weights})


def literal_network(n):
    x, weights = sp.symbols(f"x:{n}"), np.random.default_rng(5).normal(size=(n, n)) / np.sqrt(n)
    return sg.VectorField(sp.Matrix(weights) * sp.Matrix([sp.tanh(v) for v in x]), x)


def pendulum_on_a_cart(_):
    t = sp.Symbol("t")
    p, q = sp.Function("p")(t), sp.Function("q")(t)
    push = 2 * p.diff(t, 2) + sp.cos(q) * q.diff(t, 2) - sp.sin(q) * q.diff(t) ** 2
    return sg.VectorField(
        [sp.Eq(push, 0), sp.Eq(sp.cos(q) * p.diff(t, 2) + q.diff(t, 2), -sp.sin(q))]
    )


@pytest.mark.parametrize(
    ("make", "n"),
    [(sg.systems.lorenz96, 100), (networks, 100), (literal_network, 30), (pendulum_on_a_cart, 4)],
)
def test_the_score_is_the_slope_of_the_density_at_given_points(make, n):
    law = stats.multivariate_normal(np.full(n, 0.5), np.eye(n))
    kernel, start = make(n).transport(law).compile(), law.rvs(random_state=0)
    assert f"SIZE = {2 * n + 2}," in kernel.source
    result, nudge = kernel(start, t=0.5, rtol=1e-12), 1e-4 * np.cos(np.arange(n))
    low, high = kernel.at([result.x - nudge, result.x + nudge], t=0.5, rtol=1e-12).log_rho
    assert_allclose(result.grad_log_rho @ nudge, (high - low) / 2, 1e-5)


def test_a_chart_that_fills_the_space_agrees_with_its_jet():
    chart = sg.Chart(["1 + a*b", "2 + sin(b) - c", "20 + c^3 + a"], "a b c", density="exp(-a^2)")
    volume = sg.systems.lorenz63().evolve(chart)
    points = [[0.3, 0.4, 0.5], [0, 0, 0]]
    short, whole = (
        volume.compile(outputs=["x", "log_rho", "grad_log_rho", *more])(
            points, t=0.2, on_error="ignore"
        )
        for more in ([], ["g"])
    )
    assert short.status.tolist() == whole.status.tolist() == [0, sg.Status.SINGULAR]
    for name in ("x", "log_rho", "grad_log_rho"):
        assert_allclose(getattr(short, name), getattr(whole, name), 1e-7)


def test_a_divergence_that_cancels_does_not_stall_a_score_of_zero():
    rates = {"x": "exp(sin(x) + cos(y))*sin(y)/3", "y": "exp(sin(x))*exp(cos(y))*cos(x)/3"}
    laws = dict.fromkeys("xy", stats.uniform(0, 2))
    result = sg.VectorField(rates).transport(laws).compile()([0.3, 1.1], t=5, max_steps=2000)
    assert_allclose(result.rho, 0.25)
    assert_allclose(result.grad_log_rho, 0, atol=1e-12)


def test_the_closed_forms():
    rules = sg.VectorField({"x": "x*(1 - x)"}).transport("exp(-x^2)").formulas()
    x, _, score = rules
    assert sp.expand(rules["log_rho"]) == 2 * x - 1
    assert sp.expand(rules["score_x"]) == sp.expand(2 + (2 * x - 1) * score)
    rules = sg.Map({"x": "x^2"}).transport("exp(-x^2)").formulas()
    assert sp.simplify(rules["score_x"] - (score - 1 / x) / (2 * x)) == 0


def test_an_export_follows_samples(tmp_path):
    kernel = SPRING.transport(NORMAL).compile()
    kernel.export(tmp_path, "spring")
    code = "import spring; print(spring.evaluate([1, 0.2], t=3).grad_log_rho[1])"
    assert_allclose(float(python(code, cwd=tmp_path)), kernel([1, 0.2], t=3).grad_log_rho[1])
