"""The SRB density gradient and the exponents, against known answers."""

import numpy as np
import pytest
import sympy as sp
from support import error, same_bits

import symgrad as sg

LORENZ, HENON = sg.systems.lorenz63(), sg.systems.henon()


def test_the_logistic_map():
    result = sg.systems.logistic().unstable().compile()([0.1, 0.37], steps=range(500), warmup=80)
    x = result.x
    assert result.fields == ("x", "frame", "g", "grad_log_rho", "lyapunov", "status")
    np.testing.assert_allclose(result.grad_log_rho, (2 * x - 1) / (2 * x * (1 - x)), 1e-6, 1e-6)
    assert result.lyapunov[:, -1] == pytest.approx(np.log(2), abs=0.02)


@pytest.mark.parametrize("matrix", [[[2, 1], [1, 1]], [[15, 1, 0], [1, 3, 1], [0, 1, 0]]])
def test_a_sheared_toral_map_has_the_gradient_of_its_sheared_eigenspace(matrix):
    rates, vectors = np.linalg.eigh(matrix)
    n, m = len(matrix), len(matrix) - 1
    assert m == 1 or np.log(rates[-1]) > 2 * np.log(rates[-2]) > 0
    y, xi, base = sp.symbols(f"y:{n}"), sp.symbols(f"s:{m}"), sp.symbols(f"b:{n}")

    def shear(x, sign):
        return [x[0] + sign * sp.sin(2 * sp.pi * x[1]) / 8, *x[1:]]

    image = [sp.Mod(c, 1) for c in sp.Matrix(matrix) * sp.Matrix(shear(y, -1))]
    kernel = sg.Map(shear(image, 1), y).unstable(m).compile()
    result = kernel(np.random.default_rng(0).random((50, n)), steps=100, warmup=100)
    leaf = sg.Chart(shear(np.array(base) + vectors[:, 1:] @ xi, 1), xi, dict.fromkeys(base))
    params = dict(zip(base, result.x.T, strict=True))  # The leaf's shape depends on y1 alone.
    expected = leaf.compile(outputs=("grad_log_rho",))(np.zeros(m), params=params).grad_log_rho
    assert error(result.grad_log_rho, expected) < 1e-9
    assert error(result.g, np.einsum("pk,pki->pi", expected, result.frame)) < 1e-9
    assert error(result.lyapunov[0], np.log(rates[:0:-1])) < 0.01


@pytest.mark.parametrize(("method", "options"), [("rk4", {"dt": 0.01}), ("dop853", {})])
def test_seeds_converge_on_one_orbit(method, options):
    """dop853's steps depend on the frame, so there the orbit is a closed, stable one."""
    ring = ["x*(1 - x^2 - y^2) - y", "y*(1 - x^2 - y^2) + x", "z + z^2*(2 + x) + w*z", "z^2*y - w"]
    system = LORENZ if method == "rk4" else sg.VectorField(ring, ["x", "y", "z", "w"])
    kernel, start = (
        system.unstable().compile(method),
        [1, 1, 20] if method == "rk4" else [1, 0, 0, 0],
    )
    first, second = (kernel(start, t=[0, 1, 2], warmup=50, seed=s, **options) for s in (1, 2))
    assert error(first.x, second.x) < 1e-8
    assert error(first.grad_log_rho, second.grad_log_rho) < 1e-8
    assert not same_bits(first, second)


def test_reports_count_from_the_end_of_the_warm_up():
    kernel = sg.systems.henon().unstable().compile()
    late, early = (
        kernel([0.1, 0.1], steps=[0, 7], warmup=60),
        kernel([0.1, 0.1], steps=[60, 67], warmup=0),
    )
    assert late.g.tolist() == early.g.tolist()
    assert late.lyapunov[0] == early.lyapunov[0]
    assert 7 * late.lyapunov[1] == pytest.approx(67 * early.lyapunov[1] - 60 * early.lyapunov[0])


@pytest.mark.optimised
def test_exponents():
    henon = sg.systems.henon().unstable(2).compile(outputs=("lyapunov",))
    assert henon([0.1, 0.1], steps=10**7).lyapunov == pytest.approx(
        [0.4192, np.log(0.3) - 0.4192], abs=5e-4
    )
    starts = np.random.default_rng(0).normal([1, 1, 20], 1, (8, 3))
    for method, options in (("rk4", {"dt": 0.005}), ("dop853", {"rtol": 1e-7})):
        kernel = LORENZ.unstable(3).compile(method, ("lyapunov",))
        spectrum = kernel(starts, t=1e4, **options).lyapunov.mean(0)
        assert spectrum[:2] == pytest.approx([0.9056, 0], abs=3e-3)
        assert spectrum.sum() == pytest.approx(-41 / 3, abs=1e-4)
        assert "d1d1" not in kernel.source


LYAPUNOV = ("lyapunov",)


def test_g_survives_a_zero_slope_in_the_warm_up():
    kernel = sg.systems.logistic(3.9).unstable().compile()
    first, second = kernel(0.5, steps=5, warmup=101), kernel(3.9 / 4, steps=5)
    assert first.grad_log_rho == pytest.approx(second.grad_log_rho, 1e-9)


def test_exponents_survive_a_neighbour_of_minus_infinity():
    for second in ("x", "x + 4*x*(1 - x)/3", "0"):
        kernel = sg.Map(["4*x*(1 - x)", second], ["x", "y"]).unstable(2).compile(outputs=LYAPUNOV)
        with pytest.warns(sg.SymgradWarning, match="SINGULAR.* -inf"):
            exponents = kernel([0.1, 0.1], steps=10_000).lyapunov
        assert exponents == pytest.approx([np.log(2), -np.inf], 1e-2)
    thin = HENON.unstable(2).compile(outputs=LYAPUNOV)(
        [0.1, 0], steps=1000, params={"a": 1.9, "b": 1e-20}
    )
    assert thin.lyapunov.sum() == pytest.approx(np.log(1e-20))


@pytest.mark.parametrize(
    ("method", "options"), [("rk4", {"dt": 0.005}), ("dop853", {"rtol": 1e-8})]
)
def test_exponents_do_not_depend_on_units(method, options):
    rates = ["10*(y*a/b - x)", "b*x/a*(28 - z/c) - y", "c*x*y/(a*b) - 8*z/3"]
    field = sg.VectorField(rates, ["x", "y", "z"], dict.fromkeys("abc", 1))
    units = np.array([[1, 1, 1e13], [1e-13, 1, 1], [1, 1e13, 1], [1e-8, 1, 1e8]])
    params = dict(zip("abc", units.T, strict=True))
    found = field.unstable(3).compile(method, LYAPUNOV)(
        units * [1, 1, 20], t=1000, params=params, **options
    )
    np.testing.assert_allclose(found.lyapunov, [[0.906, 0, -14.572]] * 4, 0, 0.03)
    np.testing.assert_allclose(found.lyapunov.sum(-1), -41 / 3, 1e-5)
