"""Points that fail get a status, and leave the rest of the batch alone."""

import numpy as np
import pytest
from support import error, same_bits, volume

import symgrad as sg
from symgrad import Status

AXIS = sg.Chart(["c"], ["c"])


def test_a_pole_a_nan_and_a_regular_point():
    kernel = sg.systems.sphere().compile()
    with pytest.warns(sg.SymgradWarning, match="2 of 3 .* index 1 with SINGULAR") as caught:
        result = kernel([[1, 1], [0, 1], [np.nan, 1]])
    assert [warning.filename for warning in caught] == [__file__]
    assert result.status.tolist() == [Status.OK, Status.SINGULAR, Status.NONFINITE]
    assert result.g[0] == pytest.approx([-1 / np.tan(1), 0])
    assert result.x[1].tolist() == [0, 0, 1]
    assert np.isnan([*result.g[1], result.rho[1], *result.x[2]]).all()
    with pytest.raises(sg.SymgradError, match="SINGULAR"):
        kernel([0, 1], on_error="raise")


def test_a_fold_fails_at_its_own_report_alone():
    kernel = sg.systems.van_der_pol().orbit(observe=["u"]).compile()
    assert kernel([-2, 0], t=[0, 1], on_error="ignore").status.tolist() == [Status.SINGULAR, 0]


def test_x_goes_on_after_the_tangent_has_vanished():
    result = sg.systems.logistic(3).evolve(AXIS).compile()(0.5, steps=[0, 1, 2], on_error="ignore")
    assert result.status.tolist() == [0, Status.SINGULAR, Status.SINGULAR]
    assert result.x[:, 0].tolist() == [0.5, 0.75, 0.5625]


@pytest.mark.parametrize(("method", "options"), [("dop853", {}), ("rk4", {"dt": 1e-3})])
def test_blow_up_keeps_the_reports_before_it(method, options):
    kernel = sg.VectorField(["x^2"], ["x"]).evolve(AXIS).compile(method)
    result = kernel([1, -1], t=[0.5, 2, 100], on_error="ignore", **options)
    assert result.status.tolist() == [[0, Status.NONFINITE, Status.NONFINITE], [0, 0, 0]]
    assert result.x[0, 0, 0] == pytest.approx(2)
    assert np.isnan(result.x[0, 1:]).all()
    assert same_bits(result, kernel(-1, t=[0.5, 2, 100], **options), 1)


def test_a_dead_trajectory_takes_no_more_steps():
    kernel = sg.VectorField(["x^2"], ["x"]).evolve(AXIS).compile("rk4")
    assert kernel(1, t=1e10, dt=1e-3, on_error="ignore").status == Status.NONFINITE


def test_a_stiff_field_reaches_the_step_limit():
    field = sg.VectorField(["-k*(x - cos(t))"], ["x"], {"k": None}, "t")
    kernel = field.orbit().compile(outputs=("x",))
    result = kernel(0.0, t=[1e-12, 10], params={"k": [1, 1e10]}, on_error="ignore")
    assert result.status.tolist() == [[0, 0], [0, Status.STEP_LIMIT]]
    assert kernel(0.0, t=10, params={"k": 1}, max_steps=3, on_error="ignore").status == 3


def test_a_value_that_is_nan_fails_although_its_derivatives_are_finite():
    kernel = sg.Chart(["log(u)"], ["u"]).compile(outputs=("g",))
    assert kernel(-1.0, on_error="ignore").status == Status.NONFINITE


def test_densities_that_are_negative_or_zero():
    result = sg.Chart(["u"], ["u"], density="u").compile()([-1, 0, 2], on_error="ignore")
    assert result.status.tolist() == [Status.NONFINITE, Status.NONFINITE, 0]
    np.testing.assert_allclose(result.rho, [np.nan, 0, 2])


def test_a_density_keeps_the_sign_of_its_factors():
    kernel = sg.Chart(["u"], ["u"], density="-2*u^3/(u - 5)^2").compile(outputs=["rho"])
    np.testing.assert_allclose(kernel([-1, 1], on_error="ignore").rho, [1 / 18, np.nan])


def test_gamma_that_outgrows_a_double_is_reported_and_log_rho_is_kept():
    kernel = sg.systems.lorenz63().evolve(volume()).compile("rk4")
    result = kernel([0, 0, 0], t=[40, 47, 60], dt=0.005, on_error="ignore")
    assert result.status.tolist() == [0, Status.NONFINITE, Status.NONFINITE]
    assert error(result.log_rho, np.array([40, 47, 60]) * 41 / 3) < 1e-3


def test_a_sweep_that_collapses_on_a_limit_cycle_is_right_or_flagged():
    """r' = r(1 - r²) and a unit rate of turn, from a spiral: ρ = 1/(r ∂r/∂c - r dr/dt)."""
    field = sg.VectorField(["x*(1 - x^2 - y^2) - y", "y*(1 - x^2 - y^2) + x"], ["x", "y"])
    t = np.linspace(0, 20, 41)
    kernel = field.sweep(sg.Chart(["c*cos(c)", "c*sin(c)"], ["c"])).compile()
    result = kernel(0.5, t=t, on_error="ignore")
    exact = 2 * np.log(1 + 3 * np.exp(-2 * t)) + 2 * t - np.log(5)
    good = result.status == 0
    assert good[:12].all()
    assert not good[-1]
    assert np.abs(result.log_rho - exact)[good].max() < 1e-3


def test_the_raw_recursion_reports_overflow_and_underflow():
    kernel = sg.Map(["k*x + x^2"], ["x"], {"k": None}).evolve(AXIS).compile(stabilize=False)
    with pytest.warns(sg.SymgradWarning, match="stabilize=True"):
        result = kernel(0.0, steps=[5, 600], params={"k": [4, 0.5]})
    assert result.status.tolist() == [[0, Status.NONFINITE]] * 2


def test_a_call_that_is_written_wrongly_says_how_to_write_it(torus, surface):
    with pytest.raises(TypeError, match=r"np.stack\(\[u, v\], axis=-1\)"):
        torus([0.1], [0.2])
    with pytest.raises(TypeError, match=r"params=\{'r': ...\}"):
        torus([0.1, 0.2], r=0.3)
    with pytest.warns(sg.SymgradWarning, match="smaller dt"):
        assert surface(1.0, t=[50, 100], dt=1).t.tolist() == [50, 100]
