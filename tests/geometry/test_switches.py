"""Fields that jump or kink, against independent values and exact flows."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from support import CROSSINGS, GEOMETRY, error, manifold_of, same_bits

import symgrad as sg
from symgrad import Status

AXIS = sg.Chart(["c"], ["c"])
BOTH = pytest.mark.parametrize(("method", "options"), [("dop853", {}), ("rk4", {"dt": 0.002})])
RELAY = sg.VectorField(["v", "-sign(x)"], ["x", "v"])


def states(exprs, state, method, params=None):
    return sg.VectorField(exprs, state, params, "t").orbit().compile(method, ("x",))


@pytest.mark.parametrize(
    ("method", "options"), [("dop853", {"rtol": 1e-12, "atol": 1e-12}), ("rk4", {"dt": 0.001})]
)
@pytest.mark.parametrize("case", CROSSINGS, ids=lambda case: case["name"])
def test_reference_values(case, method, options, monkeypatch):
    monkeypatch.setenv("CC", "cc -Wall -Wextra -Werror")
    kernel = manifold_of(case).compile(method, tuple(case["expect"][0]))
    result = kernel(case["points"], **{k: case[k] for k in ("t", "steps") if k in case}, **options)
    for name, value in case["expect"][0].items():
        assert error(getattr(result, name)[0], value, name in ("x", "log_rho")) <= case["tol"], name


@pytest.mark.parametrize(("method", "order"), [("midpoint", 2), ("rk4", 4)])
def test_fixed_steps_keep_their_order(method, order):
    case = next(case for case in CROSSINGS if "moving" in case["name"])
    kernel, steps = (
        manifold_of(case).compile(method, ("g",)),
        4 / np.array([50, 100, 200, 400, 800]),
    )
    errors = [error(kernel(0.3, t=4, dt=dt).g, case["expect"][0]["g"]) for dt in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.25)


@BOTH
def test_backwards_and_with_a_switch_that_a_parameter_moves(method, options):
    """x' = 1 below a, and x - a + 2 above: from c < a, x = a - 2 + 2 exp(t - a + c)."""
    field = sg.VectorField(["Piecewise((1, x < a), (x - a + 2, True))"], ["x"], {"a": None})
    kernel, a = field.evolve(AXIS).compile(method), np.array([0.5, 1, 1.7])
    slope = 2 * np.exp(2 - a)
    there = kernel(0.0, t=2, params={"a": a}, **options)
    assert error(there.x[:, 0], a - 2 + slope) + error(there.g[:, 0], -1 / slope) < 1e-9
    back = kernel(there.x, t=-2, params={"a": a}, **options)
    assert (
        error(back.x[:, 0], 0 * a, 1) + error(back.rho, slope) + error(back.g[:, 0], 0 * a + 1)
        < 1e-9
    )


@BOTH
def test_the_exponents_of_a_relay(method, options):
    """Each half turn shrinks a change of amplitude as the damping alone would."""
    field = sg.VectorField(["v", "-x - v/4 + sign(v)"], ["x", "v"])
    found = field.unstable(2).compile(method, ("lyapunov",))([1, 0], t=2000, **options).lyapunov
    assert found == pytest.approx([0, -0.125], abs=2e-3)


@pytest.mark.parametrize(
    "rate",
    [
        *("2 + floor(2*x)/9 - ceiling(x)/7", "2 + Mod(x, 0.7)", "Max(x, 1, x^2/2) + Min(1/2, x)"),
        *(
            "1 + Abs(Abs(x - 1) - 1/2)",
            "1 + sqrt((x - 1)^2)",
            "4 + atan2(1 - x, -1)",
            "3 + acot(x - 1)",
        ),
        *("3 + atan(x/(x - 1))", "2 + asin(sin(3*x)) + acos(cos(2*x))/9", "2 + atan(tan(2*x))"),
        *("1 + Heaviside(x - 1)*log(x)", "Piecewise((1 + sqrt(2 - x), x < 1), (x, True))"),
        "Piecewise((2, (x > 1/2) & (x^3 < 1) | (x > 2)), (1 + x/9, True))",
    ],
)
def test_every_kind_of_switch(rate):
    """On a line, a flow takes the time ∫dx/f, and stretches by f(x)/f(c) whatever lies between."""
    field = sg.VectorField([rate], ["x"])
    result, live = field.evolve(AXIS).compile()(0.2, t=1.4, rtol=1e-12), field.compile()
    ends = live([0.2, result.x[0]])
    (before, after), slopes = ends.value[:, 0], ends.jacobian[:, 0, 0]
    assert result.rho == pytest.approx(before / after, 1e-9)
    assert result.g[0] == pytest.approx((slopes[0] - slopes[1]) / after, 1e-8, 1e-9)
    time = quad(lambda x: 1 / live(x).value[0], 0.2, result.x[0], points=[0.5, 1, 2], limit=500)
    assert time[0] == pytest.approx(1.4, 1e-7)


@BOTH
def test_a_switch_in_time_is_never_missed(method, options):
    w = 2.0**-30
    pulses = {
        "(Heaviside(t - 5) - Heaviside(t - 5 - w))/w": 1,
        "Piecewise((1/w, Abs(t - 3) < w), (0, True))": 2,
        "Piecewise((1/w, (t - 7)^2 < w^2), (0, True))": 2,
        "Piecewise((1/w, exp(-((t - 2)/w)^2) > exp(-1)), (0, True))": 2,
        "Piecewise((1/w, Mod(t, 1) < w), (0, True))": 10,
        "Piecewise((2^15, sin(pi*t) > cos(pi/2^15)), (0, True))": 10,
        "Abs(sin(100*pi*t))*pi": 20,
    }
    kernel = states(list(pulses), [f"x{k}" for k in range(len(pulses))], method, {"w": w})
    for t0, t in ((0, [5 + w / 2, 10]), (10, [5 + w / 2, 0])):
        x = kernel(np.zeros(len(pulses)), t0=t0, t=t, **({"dt": 0.0005} if options else {})).x
        assert x[0, 0] == pytest.approx(0.5 if t0 == 0 else -0.5)
        np.testing.assert_allclose(np.abs(x[1]), list(pulses.values()), 4 * np.spacing(10.0) / w)


@pytest.mark.parametrize(("method", "options"), [("dop853", {}), ("rk4", {"dt": 1.0})])
def test_a_region_that_is_entered_and_left_within_a_step(method, options):
    inside = "Piecewise((1, (x - 5.3)^2 + y^2 < 1e-4), (0, True))"
    y = np.array([0, 0.006, 0.00999, 0.011])
    x = states(["1", "0", inside], ["x", "y", "z"], method)(
        np.outer(y, [0, 1, 0]), t=50, **options
    ).x
    np.testing.assert_allclose(x[:, 2], 2 * np.sqrt(np.maximum(1e-4 - y**2, 0)), 1e-8)
    stripes = states(["1", "Heaviside(sin(3*x) - 0.999)"], ["x", "z"], method)
    z = stripes([0, 0], t=200 * np.pi, **({"dt": 0.4} if options else {})).x[1]
    assert z == pytest.approx(200 * np.arccos(0.999), 1e-8)


@BOTH
def test_a_start_on_a_switch(method, options):
    x = RELAY.orbit().compile(method, ("x",))([[0, 1], [0, -1], [0, 0]], t=3, **options).x
    np.testing.assert_allclose(x, [[-0.5, 0], [0.5, 0], [0, 0]], 0, 1e-9)
    friction = sg.VectorField(["v", "-x - sign(v)/10"], ["x", "v"])
    result = friction.evolve(sg.Chart(["c", 0], ["c"])).compile(method)([1, -2], t=4, **options)
    assert error(result.x[:, 0], np.array([0.7, -1.7]) * np.cos(4) + [-0.1, 0.1]) < 1e-9
    assert error(result.rho, [1, 1]) + error(result.g, [[0], [0]], 1) < 1e-8
    lying = states(["0", "Heaviside(x)", "Max(t - 1, 0)", "sign(z)"], ["x", "y", "z", "w"], method)
    np.testing.assert_allclose(lying([0, 0, 0, 0], t=3, **options).x, [0, 1.5, 2, 2], 1e-9)


@BOTH
def test_two_switches_at_one_instant(method, options):
    """Each component goes at 1 and then at 2 or 3, so the flow is linear on either side."""
    rates = [
        "1 + Heaviside(x - 1)",
        "1 + Heaviside(y - 1) + Heaviside(y^3 - 1)",
        "Heaviside(t - 1)",
    ]
    field = sg.VectorField(rates, ["x", "y", "z"], time="t")
    kernel = field.evolve(sg.Chart(["a", "b", 0], ["a", "b"])).compile(
        method, ("x", "jacobian", "hessian"), False
    )
    result = kernel([0, 0], t=2, **options)
    assert error(result.x, [3, 4, 1]) + error(result.jacobian, [[2, 0], [0, 3], [0, 0]]) < 1e-9
    assert np.abs(result.hessian).max() < 1e-8


@BOTH
@pytest.mark.parametrize(
    ("rates", "start", "before", "after"),
    [
        (["-sign(x)", "1"], [1, 0], 0.9, 1.1),  # It slides,
        (["y", "-x - sign(y)/3"], [0.9, 0], 3, 3.2),  # sticks,
        (["y", "-x - sign(y)/3"], [0.2, 0], 0, 0.1),  # or never starts.
        (["y", "-x + Heaviside(x - 1)"], [0, 1], 1.5, 1.6),  # It grazes.
        (["y", "-sign(x) - sign(y)/2"], [1, 0], 2, 10),  # It crosses without end in a finite time,
        (["y", "-sign(x) - y/2"], [1, 0], 20, 200),  # or ever faster.
    ],
)
def test_grazing_sliding_and_chatter(rates, start, before, after, method, options):
    kernel = sg.VectorField(rates, ["x", "y"]).orbit().compile(method, ("x",))
    with pytest.warns(sg.SymgradWarning, match="SWITCH: it grazes"):
        result = kernel(start, t=[before, after], **options)
    assert result.status.tolist() == [Status.OK, Status.SWITCH]
    assert np.isfinite(result.x[0]).all()
    assert np.isnan(result.x[1]).all()


@BOTH
def test_to_settle_on_a_kink_does_no_harm(method, options):
    x = states(["1 - x - Abs(x - 1)/2", "-y*Abs(y)"], ["x", "y"], method)(
        [0, 1], t=200, **options
    ).x
    np.testing.assert_allclose(x, [1, 1 / 201], 1e-9)


def test_a_branch_that_has_no_value_beyond_its_switch():
    """A Hertzian contact gives back the speed that it took."""
    field = sg.VectorField(["v", "-Max(x, 0)^(3/2)"], ["x", "v"]).evolve(sg.Chart([-1, "c"], ["c"]))
    assert field.compile(outputs=("x", "rho"))(1.0, t=9).x[1] == pytest.approx(-1, 1e-8)
    with pytest.warns(sg.SymgradWarning, match="power 1.5 .* use dop853"):
        field.compile("rk4")
    tank = states(["-sqrt(Max(x, 0))"], ["x"], None)(1.0, t=[1, 3]).x[:, 0]
    assert tank == pytest.approx([0.25, 0], abs=1e-9)


@BOTH
def test_a_long_table_is_looked_up(method, options):
    t, rng = sp.Symbol("t"), np.random.default_rng(0)
    knots, values = np.cumsum(rng.uniform(0.5, 1.5, 301)) / 100, rng.normal(size=301)
    pieces = [
        (
            values[k]
            + (values[k + 1] - values[k])
            * ((t - knots[k]) / (knots[k + 1] - knots[k])) ** (1 + k % 2),
            t <= knots[k + 1],
        )
        for k in range(300)
    ]
    kernel = states([sp.Piecewise(*pieces, evaluate=False)], ["x"], method)
    share = np.where(np.arange(300) % 2, 1 / 3, 1 / 2)
    exact = np.cumsum(np.diff(knots) * (values[:-1] + share * np.diff(values)))
    assert error(kernel(0.0, t0=knots[0], t=knots[1:], **options).x[:, 0], exact) < 1e-10
    assert kernel.source.count("sg_select(") < 400
    assert kernel(0.0, t0=knots[0], t=9, on_error="ignore", **options).status == Status.NONFINITE


def test_a_smooth_field_has_no_switches():
    rates = [
        "x/(exp(x) - 1) + sinc(y) + 1/(1 + exp(x))",
        "Abs(k)*sqrt(1 + x^2) + atan(x/(1 + y^2))",
    ]
    assert "switch_values" not in states(rates, ["x", "y"], None, {"k": 1}).source


@BOTH
def test_a_point_has_the_same_bits_in_any_company(method, options):
    rates = ["v", "-Max(x, x/2) - sign(v)/5 + sign(sin(t))/2 + Mod(x, 1)/9"]
    field, rng = sg.VectorField(rates, ["x", "v"], time="t"), np.random.default_rng(0)
    points, order = rng.uniform(-3, 3, (61, 2)), rng.permutation(61)
    points[5] = np.nan
    for system, when in (
        (field, {"t": np.arange(9)}),
        (field.section("x - v/3", 0), {"steps": [1, 4]}),
    ):
        kernel = system.evolve(sg.Chart(["a", "a^2/9"], ["a"])).compile(method, GEOMETRY)
        given = {**when, **options, "on_error": "ignore"}
        whole = kernel(points[:, 0], threads=1, **given)
        assert 0 < np.count_nonzero(whole.status) < whole.status.size / 2
        assert same_bits(whole, kernel(points[order, 0], threads=2, **given), order)
        assert all(same_bits(whole, kernel(points[k, 0], **given), k) for k in range(20))


def test_a_wide_system_with_a_switch_at_every_site():
    x, xi, rng = sp.symbols("x:12"), sp.symbols("a b c"), np.random.default_rng(0)
    rates = [sp.sin(x[k - 1]) - sp.Abs(x[k - 2]) / 2 + sp.sign(x[k - 3]) / 3 for k in range(12)]
    chart = sg.Chart(rng.normal(size=12) + rng.normal(size=(12, 3)) @ xi, xi)
    assert sg.check(sg.VectorField(rates, x).evolve(chart), [[0.1, 0.2, 0.3]], t=2).error < 1e-6


def test_by_parts_across_a_kink_in_the_field():
    image = sg.systems.chua().evolve(sg.Chart(["c", 0, 0], ["c"], domain={"c": (0.5, 0.7)}))
    parts, direct = (
        sg.integrate(image, lambda x, y, z: x * z, samples=2**12, form=form, seed=0, t=0.5)
        for form in ("by_parts", "direct")
    )
    assert abs(parts.value - direct.value) < 4 * np.hypot(parts.stderr, direct.stderr) + 1e-9
