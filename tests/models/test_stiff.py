"""The Rosenbrock method, against a Taylor method in quadruple precision and exact solutions."""

import json
import math

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import linalg, stats
from support import CROSSINGS, ROOT, error, manifold_of, python, same_bits

import symgrad as sg

STIFF = json.loads((ROOT / "tests/data/stiff.json").read_text())
ROBERTSON = sg.VectorField(STIFF[0]["field"], STIFF[0]["state"], {"k": 0.04})
LINEAR = sg.VectorField({"x": "-x + y", "y": "-k*y"}, params={"k": 1e7})


def kernel_of(case):
    field = sg.VectorField(case["field"], case["state"], dict.fromkeys(case.get("vary", ())), "t")
    chart = sg.Chart(case["chart"], case["coords"])
    return field.evolve(chart, vary=case.get("vary")).compile("rodas5p")


@pytest.mark.parametrize("case", STIFF, ids=lambda case: case["name"])
def test_reference_values_at_the_end_and_between_steps(case):
    kernel = kernel_of(case)
    for times in ([case["t"]], [case["t"], 1.01 * case["t"]]):
        result = kernel(case["points"], t=times)
        for name, value in case["expect"][0].items():
            assert error(getattr(result, name)[0, 0], value, name != "g") <= case["tol"], name


def test_robertson_runs_to_1e11_and_dop853_says_what_would():
    x = ROBERTSON.orbit().compile("rodas5p", ["x"])([1, 0, 0], t=1e11).x
    assert_allclose(x, [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050], 1e-6)
    with pytest.warns(sg.SymgradWarning, match="stiff, use method='rodas5p'"):
        ROBERTSON.orbit().compile(outputs=["x"])([1, 0, 0], t=1e11)


def test_the_order_on_a_forced_field():
    field = sg.VectorField({"x": "-x^2*cos(t)"}, time="t")
    kernel = field.evolve(sg.Chart(["c"], "c")).compile("rodas5p")
    exact = sg.Chart(["c/(1 + c*sin(2))"], "c").compile()(0.5)
    # So loose a tolerance leaves every step at its longest.
    coarse, fine = (kernel(0.5, t=2, rtol=0.5, max_dt=step) for step in (1 / 64, 1 / 128))
    for name in ("x", "log_rho", "g"):
        ratio = error(getattr(coarse, name), getattr(exact, name))
        assert math.log2(ratio / error(getattr(fine, name), getattr(exact, name))) > 4.5, name


@pytest.mark.parametrize("case", CROSSINGS[::2], ids=lambda case: case["name"])
def test_switches_and_sections(case):
    kernel = manifold_of(case).compile("rodas5p", tuple(case["expect"][0]))
    result = kernel(case["points"], **{k: case[k] for k in ("t", "steps") if k in case})
    for name, value in case["expect"][0].items():
        assert error(getattr(result, name)[0], value, 1) < 1e-6, name


def test_a_fast_direction_is_right_or_has_a_status():
    plane = LINEAR.evolve(sg.Chart(["a", "b"], "a b"))
    assert_allclose(plane.compile("rodas5p")([1, 1], t=1e-5).log_rho, 100 + 1e-5, 1e-8)
    assert_allclose(plane.compile("rodas5p", ["log_rho"])([1, 1], t=10).log_rho, 1e8 + 10, 1e-12)
    with pytest.warns(sg.SymgradWarning, match="spans a fast direction"):
        assert plane.compile("rodas5p")([1, 1], t=10).status == sg.Status.STEP_LIMIT


def test_lanes_with_different_pivots_keep_their_bits():
    field = sg.VectorField({"x": "a*y - x", "y": "-b*x - y^3"}, params={"a": 1, "b": 1})
    kernel = field.evolve(sg.Chart(["c", 1], "c")).compile("rodas5p")
    a = 10.0 ** np.linspace(-6, 6, 11)
    whole = kernel(np.ones(11), t=1e-2, params={"a": a, "b": 1e4 / a})
    assert same_bits(whole, kernel(1.0, t=1e-2, params={"a": a[7], "b": 1e4 / a[7]}), 7)


def test_the_heat_equation_on_64_points():
    n = 64
    matrix, u = 1e4 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)), sp.symbols(f"u:{n}")
    rates = [sum(int(w) * v for w, v in zip(row, u, strict=True)) for row in matrix]
    line = sg.Chart([1 + k * sp.Symbol("c") for k in range(n)], "c")
    result = sg.VectorField(rates, u).evolve(line).compile("rodas5p")(0.0, t=0.1, rtol=1e-7)
    flow = linalg.expm(0.1 * matrix)
    assert_allclose(result.x, flow.sum(axis=1), 1e-6)
    assert_allclose(result.rho, 1 / np.linalg.norm(flow @ np.arange(n)), 1e-6)


def test_an_uncertain_start_and_an_export(tmp_path):
    cloud = LINEAR.transport({"x": stats.norm(), "y": 1})
    found = cloud.pdf("x", 0.1, t=1, method="rodas5p", samples=512)
    assert_allclose(found.value, stats.norm(0, 1 / math.e).pdf(0.1), 1e-6)
    cloud.compile("rodas5p").export(tmp_path, "fast")
    rho = python("import fast; print(fast.evaluate(0.0, t=1).rho)", cwd=tmp_path)
    assert_allclose(float(rho), math.e * stats.norm.pdf(0))
