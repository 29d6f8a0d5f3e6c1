"""The Rosenbrock method, against a Taylor method in quadruple precision and exact solutions."""

import json
import math

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import linalg, stats
from scipy.integrate import solve_ivp
from support import CROSSINGS, ROOT, error, manifold_of, python, same_bits

import symgrad as sg
from symgrad._lower.graph.sparsity import factor_pattern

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


def test_lanes_with_different_steps_keep_their_bits():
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


@pytest.mark.parametrize(("n", "share"), [(12, 1), (40, 0.08), (30, 1), (60, 1)])
def test_sparse_and_dense_matrices_in_straight_code_and_in_loops(n, share):
    rng = np.random.default_rng(n)
    matrix = 10 ** rng.uniform(-1, 4, (n, n)) * (rng.random((n, n)) < share)
    matrix -= np.diag(matrix.sum(axis=0) + 1)
    u, start = sp.symbols(f"u:{n}"), rng.random(n)
    rates = [sp.Add(*(w * v for w, v in zip(row, u, strict=True) if w)) for row in matrix]
    found = sg.VectorField(rates, u).orbit().compile("rodas5p", ["x"])(start, t=0.5).x
    assert_allclose(found, linalg.expm(matrix / 2) @ start, 1e-8, 1e-100)


def test_a_hub_is_eliminated_last_so_that_nothing_fills_in():
    arrow = [(0, k) for k in range(50)] + [(k, 0) for k in range(50)]
    assert len(factor_pattern(50, arrow, 1000).columns) == 3 * 50 - 2
    assert factor_pattern(50, arrow, 100) is None


def test_factors_that_are_too_large_are_refused():
    x, w = sp.MatrixSymbol("x", 401, 1), sp.MatrixSymbol("W", 401, 401)
    with pytest.raises(sg.SymgradError, match="160,000 entries"):
        sg.VectorField(w * x, x, {w: np.eye(401)}).orbit().compile("rodas5p", ["x"])


def test_a_species_that_nothing_makes_stays_exactly_zero():
    """Once it is there, it takes over."""
    rates = {"a": "1 - a - 1e6*a*z", "b": "1e5*a - b - 1e7*b*z", "z": "1e6*a*z + 1e7*b*z"}
    x = sg.VectorField(rates).orbit().compile("rodas5p", ["x"])([0, 1, 0], t=50).x
    assert_allclose(x, [1, 1e5, 0], 1e-9, 0)


def test_a_pivot_that_passes_through_zero():
    """x excites itself, and y holds it back. The pivot of x vanishes at one length of step."""
    field = sg.VectorField(
        {"x": "k*(x - 2*y + cos(t))", "y": "k*(3*x - 4*y)"}, params={"k": 1}, time="t"
    )
    k = 10 ** np.linspace(1, 7, 200)
    found = field.orbit().compile("rodas5p", ["x"])([0, 0], t=9, params={"k": k}, rtol=1e-7).x
    s = 1j / k
    assert_allclose(found[:, 0], (np.exp(9j) * (s + 4) / (s**2 + 3 * s + 2)).real, 1e-6)


@pytest.mark.slow
def test_reaction_and_diffusion_on_1000_points():
    n, u = 1000, sp.symbols("u:1000")
    rates = [1e4 * (u[k - 1] - 2 * u[k] + u[(k + 1) % n]) + u[k] * (1 - u[k]) for k in range(n)]
    start = 1.0 * (np.arange(n) < 100)
    found = sg.VectorField(rates, u).orbit().compile("rodas5p", ["x"])(start, t=2).x

    def field(_, y):
        return 1e4 * (np.roll(y, 1) - 2 * y + np.roll(y, -1)) + y * (1 - y)

    ring = sum(np.roll(np.eye(n), k, 0) for k in (-1, 0, 1))
    exact = solve_ivp(field, (0, 2), start, "Radau", rtol=1e-10, atol=1e-12, jac_sparsity=ring)
    assert_allclose(found, exact.y[:, -1], 1e-7)


def test_close_reports_and_a_plot_do_not_hide_that_a_field_is_stiff():
    with pytest.warns(sg.SymgradWarning, match="rodas5p"):
        ROBERTSON.orbit().compile(outputs=["x"])([1, 0, 0], t=np.linspace(0, 1e7, 100_001))
    with pytest.raises(sg.SymgradError, match="rodas5p"):
        sg.plot(LINEAR.evolve(sg.Chart(["c", 1], "c")), points=[1, 2], t=100)


def test_an_uncertain_start_and_an_export(tmp_path):
    cloud = LINEAR.transport({"x": stats.norm(), "y": 1})
    found = cloud.pdf("x", 0.1, t=1, method="rodas5p", samples=512)
    assert_allclose(found.value, stats.norm(0, 1 / math.e).pdf(0.1), 1e-6)
    cloud.compile("rodas5p").export(tmp_path, "fast")
    rho = python("import fast; print(fast.evaluate(0.0, t=1).rho)", cwd=tmp_path)
    assert_allclose(float(rho), math.e * stats.norm.pdf(0))
