"""Steps in time meet their order or their tolerance, whatever the units, t0 and reports."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.special import erfc
from support import CASES, error, manifold_of, same_bits

import symgrad as sg
from symgrad import Status

AXIS = sg.Chart(["c"], ["c"])
METHODS = [("dop853", {}), ("rk4", {"dt": 0.01}), ("midpoint", {"dt": 0.01})]


def states(exprs, state, params=None, method=None):
    return sg.VectorField(exprs, state, params, "t").orbit().compile(method, ("x",))


@pytest.mark.parametrize("start", [0.0, 1.0])
def test_a_pulse_that_holds_a_report_is_never_stepped_over(start):
    kernel = states(["-x + exp(-(t - 50)^2)"], ["x"])
    for end in range(100, 300, 10):
        t = np.arange(end + 1.0)
        pulse = np.sqrt(np.pi) / 2 * np.exp(50.25 - t) * erfc(50.5 - t)
        np.testing.assert_allclose(
            kernel(start, t=t).x[:, 0], start * np.exp(-t) + pulse, 1e-8, 1e-250
        )


@pytest.mark.parametrize("seed", range(3))
def test_narrow_pulses_in_time_in_the_state_and_in_the_tangent_alone(seed):
    rng = np.random.default_rng(seed)
    at, width = rng.uniform(10, 90), 10.0 ** rng.uniform(-4, -1)
    given = {"t": [at, 100], "params": {"a": at, "w": width}}
    params = {"a": None, "w": None}
    bump, half = "exp(-((t - a)/w)^2)/w", np.sqrt(np.pi) / 2
    x = states([bump, "1", bump.replace("(t", "(s")], ["x", "s", "y"], params)([1, 0, 1], **given).x
    np.testing.assert_allclose(x[:, ::2], [[1 + half] * 2, [1 + 2 * half] * 2], 1e-7)
    odd = states([f"(t - a)/w*{bump}"], ["x"], params)(1.0, **given).x
    np.testing.assert_allclose(odd[:, 0], [0.5, 1], 1e-7)
    stretched = sg.VectorField([f"x*{bump}"], ["x"], params, "t").evolve(AXIS).compile()
    np.testing.assert_allclose(stretched(0.0, **given).log_rho, [-half, -2 * half], 1e-7)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_reports_between_steps_meet_the_tolerance(rtol):
    """The steps of a stiff field are as long as stability allows, where the interpolant is not."""
    t = np.sort(np.random.default_rng(0).uniform(0, 10, 500))
    x = states(["-1000*(x - y)", "1 - y"], ["x", "y"])([3, 2], t=t, rtol=rtol).x[:, 0]
    exact = 1 + (1000 * np.exp(-t) + 998 * np.exp(-1000 * t)) / 999
    assert np.abs(x / exact - 1).max() < 3 * rtol


def test_where_the_reports_fall_does_not_matter():
    field = sg.VectorField(["v", "-sin(x) - v/5 + cos(t)/2"], ["x", "v"], time="t")
    kernel, rng = field.evolve(sg.Chart(["c", "c^2"], ["c"])).compile(), np.random.default_rng(0)
    alone = kernel([0.3, 1.0], t=7.0)
    for count in (1, 5, 300):
        t = np.sort([7.0, *rng.uniform(0, 20, count)])
        among, k = kernel([0.3, 1.0], t=t), np.searchsorted(t, 7.0)
        assert max(error(among.x[:, k], alone.x), error(among.g[:, k], alone.g)) < 1e-8


def test_units_do_not_matter():
    rates = ["v*a/b", "-b*sin(x/a) - v/9", "c*(x/a)^2 - z"]
    kernel = states(rates, ["x", "v", "z"], dict.fromkeys("abc", 1))
    units = np.vstack([[1e-12] * 3, 10.0 ** np.random.default_rng(0).uniform(-14, 14, (20, 3))])
    params = dict(zip("abc", units.T, strict=True))
    exact = solve_ivp(
        lambda t, y: [y[1], -np.sin(y[0]) - y[1] / 9, y[0] ** 2 - y[2]],
        (0, 30),
        [2, 0, 0],
        "DOP853",
        rtol=1e-13,
        atol=1e-15,
    ).y[:, -1]
    assert np.abs(kernel(units * [2, 0, 0], t=30, params=params).x / units - exact).max() < 1e-9


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_g_follows_the_unit(unit):
    field = sg.VectorField(["v", "-s*sin(x/s)"], ["x", "v"], {"s": 1})
    kernel = field.evolve(sg.Chart(["s*c", 0], ["c"], {"s": 1})).compile()
    expected = kernel(2.0, t=20, rtol=1e-13).g
    assert kernel(2.0, t=20, params={"s": unit}).g * unit == pytest.approx(expected, 1e-7)


@pytest.mark.parametrize("options", [{}, {"atol": 1e-9}])
def test_a_deep_trough(options):
    kernel = states(["-S*I + (1 - S)/10000", "S*I - 0.2001*I"], ["S", "I"])
    t, start = np.linspace(0, 5000, 501), np.array([1 - 1e-6, 1e-6])

    def in_logs(t, y):
        return [-y[0] * np.exp(y[1]) + (1 - y[0]) / 10000, y[0] - 0.2001]

    exact = solve_ivp(
        in_logs,
        (0, 5000),
        [start[0], np.log(start[1])],
        "DOP853",
        t,
        rtol=1e-13,
        atol=1e-13,
        max_step=5,
    ).y[1]
    assert exact.min() < -150
    assert exact[300:].max() > -5
    assert np.abs(np.log(kernel(start, t=t, **options).x[:, 1]) - exact).max() < 1e-4


def test_a_component_that_comes_back_from_underflow_is_flagged():
    result = states(["(t - a)*x"], ["x"], {"a": None})(
        1.0, t=[30, 60, 100], params={"a": [30, 50]}, on_error="ignore"
    )
    assert result.x[0, 1, 0] == pytest.approx(1, 1e-6)
    assert result.status[1, 2] == Status.NONFINITE
    forced = states(["-x + exp(-(t - 1000)^2)"], ["x"])(1.0, t=[900, 1000]).x[:, 0]
    assert forced == pytest.approx([0, np.sqrt(np.pi) / 2 * np.exp(0.25) * erfc(0.5)], 1e-8, 1e-250)


def test_an_orbit_that_underflows_has_no_density():
    result = sg.VectorField(["-x"], ["x"]).orbit().compile()(1.0, t=[500, 1000], on_error="ignore")
    assert result.log_rho[0] == pytest.approx(500, 1e-9)
    assert result.status.tolist() == [Status.OK, Status.NONFINITE]


@pytest.mark.parametrize(
    ("exprs", "start", "end", "expected"),
    [
        (["y", "-sin(x) - y/2"], [0, 6], 300, [2 * np.pi, 0]),  # y ends as rounding noise.
        (["sin(t)^2 + cos(t)^2 - 1", "1"], [0, 0], 100, [0, 100]),
        (["sqrt(t)", "t^12"], [0, 0], 1, [2 / 3, 1 / 13]),
        (["Heaviside(t - 5) - x", "Max(t - 5, 0)^2"], [0, 0], 7, [1 - np.exp(-2), 8 / 3]),
        (["Heaviside(t - 5) - x", "0"], [1e-20, 0], 7, [1 - np.exp(-2), 0]),
        (["y", "-x - sign(y)/10"], [1, 0], 2 * np.pi, [0.6, 0]),
    ],
)
def test_components_that_have_no_size_of_their_own(exprs, start, end, expected):
    x = states(exprs, ["x", "y"])(start, t=np.linspace(0, end, 8), max_steps=10_000).x[-1]
    np.testing.assert_allclose(x, expected, 1e-8, 1e-8)


def test_a_chain_that_starts_from_rest():
    x = sp.symbols("x:30")
    kernel = states([-x[0], *(x[k - 1] - x[k] for k in range(1, 30))], x)
    poisson = [float(sp.exp(-10) * 10**k / sp.factorial(k)) for k in range(30)]
    np.testing.assert_allclose(kernel(np.eye(30)[0], t=10, max_steps=1000).x, poisson, 1e-8)


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_an_autonomous_field_has_no_clock(method, options):
    lorenz, t = sg.systems.lorenz63(), np.array([0, 0.25, 3])
    for manifold in (lorenz.orbit(), lorenz.unstable()):
        kernel = manifold.compile(method)
        base = kernel([1, 1, 20], t=t, **options)
        for t0 in (-7, 2.0**40):
            assert same_bits(kernel([1, 1, 20], t=t0 + t, t0=t0, **options), base)


def test_a_fast_start_is_resolved_from_any_t0():
    assert states(["1e50/c"], ["c"])(1e6, t=2, t0=1).x[0] == pytest.approx(2e50**0.5, 1e-9)


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_no_stage_leaves_the_interval(method, options):
    """The field is NaN outside it."""
    kernel = states(["Piecewise((1, a <= t <= b))"], ["x"], {"a": None, "b": None}, method)
    for a, b in np.sort(np.random.default_rng(0).uniform(-3, 7, (40, 2))):
        for t0, t in ((a, b), (b, a)):
            x = kernel(0.0, t0=t0, t=[(a + b) / 2, t], params={"a": a, "b": b}, **options).x
            assert x[-1, 0] == pytest.approx(t - t0)


@pytest.mark.parametrize(("method", "options"), [("dop853", {}), ("rk4", {"dt": 1e10})])
def test_any_interval_takes_a_step(method, options):
    t = [1e-200, 1e-12, 1]
    assert states(["1"], ["x"], None, method)(0.0, t=t, **options).x[:, 0] == pytest.approx(
        t, 1e-9, 0
    )


@pytest.mark.parametrize(("method", "options"), METHODS[:2])
def test_quadratic_drag_from_rest(method, options):
    rates = ["u", "w", "-u*sqrt(u^2 + w^2)/10", "-9.81 - w*sqrt(u^2 + w^2)/10"]
    drag = sg.VectorField(rates, ["x", "z", "u", "w"]).evolve(sg.Chart(["c", "c^2", 0, 0], ["c"]))
    result = drag.compile(method)(0.5, t=1, **options)
    assert [result.rho, -result.g[0]] == pytest.approx([0.5**0.5] * 2)


@pytest.mark.parametrize(("method", "options"), METHODS[:2])
def test_a_failed_derivative_takes_nothing_below_it_along(method, options):
    for power, survivor in (("1/2", "x"), ("3/2", "log_rho")):
        field = sg.VectorField([f"1 + y^({power})", "0"], ["x", "y"])
        kernel = field.evolve(sg.Chart([0, "c"], ["c"])).compile(method)
        result = kernel(0.0, t=[1, 2], on_error="ignore", **options)
        assert result.status.tolist() == [Status.NONFINITE] * 2
        assert np.isnan(result.g).all()
        np.testing.assert_allclose(result.x, [[1, 0], [2, 0]])
        assert np.isfinite(getattr(result, survivor)).all()


def test_a_steep_sigmoid_has_its_exponent():
    field = sg.VectorField(["-x - 1 + 1/(1 + exp(-1000*x))"], ["x"])
    assert field.unstable().compile(outputs=["lyapunov"])(-1.0, t=10).lyapunov == pytest.approx(-1)


def test_intervals_are_cut_into_equal_steps():
    kernel = sg.VectorField(["x"], ["x"]).orbit().compile("midpoint", ("x",))
    first, second = (1 + h + h * h / 2 for h in (0.1, 0.25 / 3))
    expected = [first**3, first**3, first**3 * second**3]
    assert error(kernel(1.0, t=[0.1 * 3, 0.1 * 3, 0.55], dt=0.1).x[:, 0], expected) < 1e-15


@pytest.mark.parametrize(("method", "order"), [("midpoint", 2), ("rk4", 4)])
@pytest.mark.parametrize("end", [1.0, -1.0])
def test_order_of_convergence(method, order, end):
    """x' = x² cos t takes c to 1/(1/c - sin t), where g = -2 sin t (1 - c sin t)."""
    field = sg.VectorField(["x^2*cos(t)"], ["x"], time="t")
    kernel = field.evolve(sg.Chart(["c"], ["c"])).compile(method)
    steps = 1 / np.array([40, 80, 160, 320])
    exact = -2 * np.sin(end) * (1 - 0.6 * np.sin(end))
    errors = [abs(kernel(0.6, t=end, dt=dt).g[0] - exact) for dt in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("end", [3.0, -2.0])
def test_dop853_between_its_steps_and_from_a_later_start(end):
    field = sg.VectorField(["x^2*cos(t)"], ["x"], time="t")
    t, c = np.linspace(0.5, end, 300), np.linspace(-0.5, 0.5, 9)[:, None]
    result = field.evolve(sg.Chart(["c"], ["c"])).compile()(c, t=t, t0=0.5)
    s = np.sin(t) - np.sin(0.5)
    assert error(result.x[..., 0], c / (1 - c * s)) < 1e-8
    assert error(result.g[..., 0], -2 * s * (1 - c * s)) < 1e-8


def test_dop853_controls_the_tangents_where_x_is_at_rest():
    field = sg.VectorField(["-3*x + x^2"], ["x"])
    result = field.evolve(sg.Chart(["c/10^12"], ["c"])).compile()(0.0, t=10.0)
    assert result.log_rho == pytest.approx(30 + np.log(1e12), rel=1e-9)
    assert result.g[0] == pytest.approx(-2 / 3 * np.expm1(30), rel=1e-8)


def test_max_dt_finds_a_pulse():
    field = sg.VectorField(["exp(-1e4*(t - 7)^2)"], ["x"], time="t")
    x = field.orbit().compile(outputs=("x",))(0.0, t=10, max_dt=0.01).x
    assert x[0] == pytest.approx(np.sqrt(np.pi) / 100, rel=1e-9)


def test_default_tolerances_give_eight_digits_on_the_papers_examples():
    for case in (case for case in CASES if case.get("method") == "dop853"):
        g = manifold_of(case).compile(outputs=("g",))(case["points"], t=case["t"]).g
        for got, expected in zip(g, case["expect"], strict=True):
            assert error(got, expected["g"]) < 1e-8
