"""g where neighbours drift apart in phase, the estimate of its error, and the warning."""

import json
import math
import pickle
import re
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support import ROOT, error, manifold_of, same_bits

import symgrad as sg

pytestmark = pytest.mark.optimised

SHEARED = json.loads((ROOT / "tests/data/sheared.json").read_text())
KEPLER = ["p", "q", "-x/(x^2 + y^2)^(3/2)", "-y/(x^2 + y^2)^(3/2)"]
HOPF = {"x": "-y + 10*x*(1 - x^2 - y^2)", "y": "x + 10*y*(1 - x^2 - y^2)"}
NAMES = ("x", "log_rho", "g")


def name_of(case):
    return case["name"]


def forced_kepler():
    """The time is in the field and has no effect, so the case's values hold but nothing slides."""
    rates = [*KEPLER[:3], KEPLER[3] + " + a*cos(t)"]
    field = sg.VectorField(rates, "x y p q", {"a": 0}, time="t")
    return field.evolve(sg.Chart(["2 + u", 0.01, 0.001, "w"], ["u"], {"w": 0.07})).compile()


@pytest.mark.parametrize("case", SHEARED, ids=name_of)
def test_reference_values_with_the_default_tolerances(case):
    result = manifold_of(case).compile()(case["points"], t=case["t"])
    for name, value in case["expect"][0].items():
        assert error(getattr(result, name)[0], value, name != "g") <= case["tol"], name


def test_reports_on_the_way_and_neighbours_change_nothing():
    case = SHEARED[3]
    kernel = manifold_of(case).compile()
    points = np.random.default_rng(0).uniform(0, 0.02, (11, 2)) * (np.arange(11) > 0)[:, None]
    times = np.linspace(0, case["t"], 14)
    batch = kernel(points, t=times)
    assert error(batch.g[0, -1], case["expect"][0]["g"]) <= case["tol"]
    assert all(same_bits(batch, kernel(points[k], t=times), k) for k in (0, 5, 10))


def test_a_straight_line_from_beside_a_fixed_point_stays_exact():
    field = sg.VectorField({"x": "x - 1", "y": "y - 1"})
    chart = sg.Chart(["1 + u", "1 + u"], ["u"], density="exp(u)")
    result = field.evolve(chart).compile()([1e-12, 1e-6, 0.1], t=3)
    assert_allclose(result.g[:, 0], math.exp(-3) / math.sqrt(2), rtol=1e-8)


@pytest.mark.parametrize(("method", "options"), [(None, {}), ("rk4", {"dt": 0.001})])
def test_a_section_follows_a_strong_contraction(method, options):
    # r' = 10 r (1 - r^2) has the slope -20 at r = 1, and a turn takes 2 pi.
    back = sg.VectorField(HOPF).section("y")
    exponent = back.unstable(1).compile(method, ["lyapunov"])([1, 0.1], steps=5, **options).lyapunov
    assert_allclose(exponent, -40 * math.pi, rtol=1e-6)
    landed = back.evolve(sg.Chart(["c", 0], ["c"])).compile(method, ["log_rho"])
    assert_allclose(landed(1.0, steps=1, **options).log_rho, 40 * math.pi, rtol=1e-6)


def test_a_section_follows_a_contraction_beside_a_slow_direction():
    back = sg.VectorField({**HOPF, "z": "-z/10"}).section("y")
    exponents = back.unstable(2).compile(outputs=["lyapunov"])([1, 0, 0.3], steps=5).lyapunov
    assert_allclose(exponents, [-math.pi / 5, -40 * math.pi], rtol=1e-6)
    landed = back.evolve(sg.Chart(["p", 0, "q"], "p q")).compile(outputs=["log_rho"])
    assert_allclose(landed([1, 0.3], steps=1).log_rho, 40.2 * math.pi, rtol=1e-6)


@pytest.mark.parametrize("rtol", [1e-8, 1e-10])
def test_the_warning_does_not_depend_on_units(rtol):
    rates = [*KEPLER[:2], *(f"1.327e20*({rate})" for rate in KEPLER[2:])]
    kernel = sg.VectorField(rates, "x y p q").evolve(sg.Chart([5.2e12, 0, 0, "c"], "c")).compile()
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        g = kernel(1597.474, t=1.2533e10, rtol=rtol).g
    assert bool(seen) == (error(g, [-1.23480e-14]) > 1e-3)  # That is from Kepler's equation.


def test_a_later_report_does_not_silence_the_warning():
    kernel = sg.VectorField(KEPLER, "x y p q").evolve(sg.Chart([1, 0, 0, "c"], "c")).compile()
    with pytest.warns(sg.SymgradWarning, match="fewer than three digits"):
        result = kernel(0.0316, t=[-11.2, -12.2], rtol=1e-6, errors=True)
    assert result.error.g.shape == result.g.shape


def test_the_floquet_exponent_of_van_der_pol_is_the_integral_of_its_divergence():
    def rates(_, y):
        return [y[1], 3 * (1 - y[0] ** 2) * y[1] - y[0], 3 * (1 - y[0] ** 2)]

    options = {"rtol": 1e-11, "atol": 1e-12, "events": lambda _, y: y[0]}
    (found,) = solve_ivp(rates, (0, 60), [1, 1, 0], "DOP853", **options).y_events
    back = sg.VectorField({"x": "v", "v": "3*(1 - x^2)*v - x"}).section("x")
    exponent = back.unstable(1).compile(outputs=["lyapunov"])([1, 1], steps=20).lyapunov
    assert_allclose(exponent, found[-1, 2] - found[-3, 2], rtol=1e-6)


def test_the_estimated_error_is_near_the_true_one():
    ratios = []
    for case in SHEARED:
        kernel = manifold_of(case).compile()
        for rtol in 10.0 ** -np.arange(6, 11):
            with warnings.catch_warnings(action="ignore", category=sg.SymgradWarning):
                result = kernel(case["points"][0], t=case["t"], rtol=rtol, errors=True)
            for name, value in case["expect"][0].items():
                true = np.abs(getattr(result, name) - value).max()
                ratios.append(getattr(result.error, name).max() / true)
    assert np.mean(np.abs(np.log(ratios)) < math.log(3)) >= 0.9


@pytest.mark.parametrize("t", [1.0, [0.0, 0.01, 0.02, 1.0]])
@pytest.mark.parametrize("method", ["midpoint", "rk4"])
def test_the_error_of_fixed_steps_even_where_reports_are_closer_than_dt(method, t):
    kernel = sg.VectorField({"x": "-x^2"}).evolve(sg.Chart(["c"], ["c"])).compile(method)
    starts = np.array([[[1.0], [2.0]]])
    result = kernel(starts, t=t, dt=0.05, errors=True)
    growth = 1 + np.multiply.outer(starts[..., 0], t)
    assert result.error.fields == result.fields
    assert_allclose(result.error.log_rho, np.abs(result.log_rho - 2 * np.log(growth)), 0.4, 1e-15)


def test_errors_pickle_and_are_lazy_and_labelled():
    kernel, points = manifold_of(SHEARED[0]).compile(), np.linspace(0, 0.1, 6)
    result = kernel(points, t=[1, 2], errors=True)
    lazy = kernel(da.from_array(points, 4), t=[1, 2], errors=True)
    assert (lazy.error.g.compute() == result.error.g).all()
    assert same_bits(lazy.compute().error, pickle.loads(pickle.dumps(result)).error)
    assert (result.to_xarray().error_g.values == result.error.g).all()


def test_errors_must_be_asked_for_and_need_a_field(torus):
    with pytest.raises(sg.SymgradError, match="errors=True"):
        _ = manifold_of(SHEARED[0]).compile()(0.1, t=1).error
    with pytest.raises(sg.SymgradError, match="does not apply"):
        torus([1, 2], errors=True)


def test_one_bad_point_in_a_large_batch_is_named_with_an_rtol_that_does():
    kernel, speeds = forced_kepler(), np.full(3000, 0.7)
    speeds[1234] = 0.07
    with pytest.warns(sg.SymgradWarning, match=r"1 of 3000 points \(index 1234\)") as caught:
        kernel(np.zeros(3000), t=64, params={"w": speeds})
    rtol = float(re.search(r"rtol=(\S+);", str(caught[0].message))[1])
    assert error(kernel(0.0, t=64, rtol=rtol).g, SHEARED[1]["expect"][0]["g"]) < 1e-3


def test_a_contraction_is_no_alarm():
    field = sg.VectorField({"x": "v", "v": "-v/3 + x - x^3"})
    result = field.evolve(sg.Chart(["2 + u", "u"], ["u"])).compile()(np.linspace(0, 0.1, 9), t=90)
    assert not result.status.any()
