"""ρ and g against exact answers and invariances."""

import itertools

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, GEOMETRY, error, line, manifold_of

import symgrad as sg

LORENZ = sg.systems.lorenz63()
SHAPES = st.tuples(st.sampled_from([(1, 1), (1, 3), (2, 2), (2, 3), (3, 5)]), st.integers(0, 10**6))


def random_chart(m, n, rng):
    xi = sp.symbols(f"u:{m}")
    linear = np.linalg.qr(rng.normal(size=(n, m)))[0] @ xi
    waves = rng.choice([sp.sin, sp.cos, sp.atan, sp.tanh], n)
    bends = [0.2 * f(rng.uniform(-1, 1, m) @ xi + rng.normal()) for f in waves]
    return sp.Matrix(linear + bends), xi, rng.uniform(-1, 1, (7, m))


@settings(max_examples=6)
@given(SHAPES)
def test_a_rigid_motion_changes_nothing_and_scaling_divides_g(case):
    (m, n), rng = case[0], np.random.default_rng(case[1])
    x, xi, points = random_chart(m, n, rng)
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    moved = sp.Symbol("k") * sp.Matrix(turn) * x + sp.Matrix(rng.normal(size=n))
    base = sg.Chart(x, xi).compile(outputs=GEOMETRY)(points)
    kernel = sg.Chart(moved, xi, {"k": 1}).compile(outputs=GEOMETRY)
    assert error(kernel(points).rho, base.rho) < 1e-12
    assert error(kernel(points).grad_log_rho, base.grad_log_rho @ turn.T) < 1e-12
    for k in (1, 7.5, 1e-200, 1e200):
        scaled = kernel(points, params={"k": k})
        assert error(scaled.g * k, base.g) < 1e-12
        assert error(scaled.log_rho, base.log_rho - m * np.log(k), 1) < 1e-12


@settings(max_examples=6)
@given(SHAPES)
def test_a_composed_chart_is_one_step_of_evolve_and_an_observation(case):
    (m, n), rng = case[0], np.random.default_rng(case[1])
    x, xi, points = random_chart(m, n, rng)
    phi, state, _ = random_chart(n, n, rng)
    density = sp.exp(-(xi[0] ** 2)) * (2 + sp.sin(xi[-1]))
    composed = phi.subs(dict(zip(state, x, strict=True)), simultaneous=True)
    expected = sg.Chart(composed, xi, density=density).compile(outputs=GEOMETRY)(points)
    chart, system = sg.Chart(x, xi, density=density), sg.Map(phi, state)
    for manifold, steps in ((system.evolve(chart), 1), (system.evolve(chart, observe=phi), 0)):
        result = manifold.compile(outputs=GEOMETRY)(points, steps=steps)
        for name in GEOMETRY:
            assert error(getattr(result, name), getattr(expected, name)) < 1e-11


def test_the_frame_is_the_q_of_the_jacobian_even_when_tangents_lean():
    case = next(case for case in CASES if "parallel" in case["name"])
    result = manifold_of(case).compile(outputs=("frame", "jacobian"))(case["points"][0])
    r = result.frame.T @ result.jacobian
    assert error(result.frame.T @ result.frame, np.eye(2)) < 1e-14
    assert abs(r[1, 0]) < 1e-14
    assert (np.diag(r) > 0).all()


@pytest.mark.parametrize("method", ["rk4", "dop853"])
@pytest.mark.optimised
def test_wide_systems_agree_with_finite_differences(method):
    """These take the looped routines, and keep their arrays on the heap."""
    rng, xi = np.random.default_rng(0), sp.symbols("a b c")
    x = sp.symbols("x:14")
    rates = [
        sp.sin(x[k - 1] * x[k - 2]) - x[k] * sp.Symbol("p") ** 2 + sp.exp(-(x[k - 3] ** 2))
        for k in range(14)
    ]
    field = sg.VectorField([f + sp.cos(sp.Symbol("t") * x[0]) for f in rates], x, {"p": 0.7}, "t")
    chart = sg.Chart(rng.normal(size=14) + rng.normal(size=(14, 3)) @ xi, xi)
    manifold = field.sweep(chart, observe=[a + sp.atan(b) for a, b in itertools.pairwise(x)])
    assert "system_jet_pair" in manifold.compile(method, ("x", "log_rho", "g")).source
    options = {"dt": 0.002} if method == "rk4" else {}
    assert (
        sg.check(manifold, rng.normal(size=(3, 3)) / 5, method=method, t=2.0, **options).error
        < 1e-6
    )


def test_a_density_that_underflows_keeps_its_logarithm():
    result = sg.Chart(["2*u"], ["u"], density="u^2*exp(-u^2/2)/3").compile()(50.0)
    assert result.rho == 0
    assert result.log_rho == pytest.approx(np.log(2500 / 6) - 1250, rel=1e-14)
    assert result.g[0] == pytest.approx((2 / 50 - 50) / 2, rel=1e-14)


def test_along_gives_the_orbit_on_another_solvers_trajectory():
    from scipy.integrate import solve_ivp

    field = sg.VectorField(["p", "q - q^3 - p/4 + 0.4*cos(t)"], ["q", "p"], time="t")
    own, t = field.compile(), np.linspace(0, 3, 7)
    solution = solve_ivp(
        lambda t, x: own(x, t=t).value,
        (0, 3),
        [0.2, 1.0],
        "Radau",
        t,
        jac=lambda t, x: own(x, t=t).jacobian,
        rtol=1e-10,
        atol=1e-12,
    )
    kernel = field.orbit().compile()
    assert error(kernel.along(solution.y.T, t).g, kernel([0.2, 1.0], t=t).g) < 1e-7


def test_a_systems_own_derivatives():
    result = sg.systems.henon().compile()([[2.0, 3.0]], params={"a": 1.5})
    assert result.value.tolist() == [[-2.0, 0.6]]
    assert result.jacobian.tolist() == [[[-6.0, 1.0], [0.3, 0.0]]]
    assert result.hessian.tolist() == [[[[-3, 0], [0, 0]], [[0, 0], [0, 0]]]]


def test_density_gradient_from_arrays():
    for case in (case for case in CASES[:3]):
        raw = manifold_of(case).compile(outputs=("jacobian", "hessian"))(case["points"])
        result = sg.density_gradient(raw.jacobian, raw.hessian)
        for name in ("log_rho", "g", "grad_log_rho"):
            assert error(getattr(result, name), [e[name] for e in case["expect"]]) < 1e-12


def test_a_raw_sweep_has_the_papers_jacobian():
    kernel = LORENZ.sweep(line()).compile("rk4", ("jacobian", "hessian"), stabilize=False)
    result = kernel(2.0, t=0, dt=0.1)
    assert error(result.jacobian, [[1, 0], [1, -2], [0, 4 - 224 / 3]]) < 1e-15
    assert error(result.hessian[:, 0], [[0, 0], [0, -1], [0, 4]]) < 1e-15
