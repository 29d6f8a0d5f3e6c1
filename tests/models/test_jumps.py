"""Jumps in the state, against charts of their exact solutions."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import stats

import symgrad as sg

METHODS = [(None, {}), ("rk4", {"dt": 0.013}), ("rodas5p", {})]
DOSED = sg.VectorField(
    {"A": "-k*A"}, params={"k": 0.2}, time="t", jumps={"Mod(t, 8)": {"A": "A + 100"}}
)
BALL = sg.VectorField({"y": "v", "v": "-1"}, jumps={"y < 0": {"v": "-4*v/5"}})


def assert_is_chart(result, exprs, point, **where):
    exact = sg.Chart(exprs, ["c"], where=where).compile()(point)
    for name in ("x", "rho", "g"):
        assert_allclose(getattr(result, name), getattr(exact, name), 1e-6, 1e-12, err_msg=name)


def orbit(field, method=None):
    return field.orbit().compile(method, ["x"])


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_a_dose_every_eight_hours(method, options):
    kernel = DOSED.evolve(sg.Chart([100], ["c"]), vary={"k": "c"}).compile(method)
    assert_is_chart(
        kernel(0.2, t=20, **options), ["100*(exp(-20*c) + exp(-12*c) + exp(-4*c))"], 0.2
    )
    assert_is_chart(kernel(0.2, t=8, **options), ["100*exp(-8*c) + 100"], 0.2)


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_reports_at_a_jump_come_after_it_and_a_start_fires_nothing(method, options):
    field = sg.VectorField({"n": 0}, time="t", jumps={"Mod(t, 0.1)": {"n": "n + 1"}})
    kernel, times = orbit(field, method), np.arange(31) * 0.1
    assert kernel([0], t=times, **options).x.ravel().tolist() == list(range(31))
    assert kernel([0], t0=0.3, t=[0.3, 0.39, 0.7], **options).x.ravel().tolist() == [0, 0, 4]


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_a_bouncing_ball_and_its_end(method, options):
    kernel = BALL.evolve(sg.Chart(["c", 0], ["c"])).compile(method)
    parts = {"w": "sqrt(2*c)", "s": "3 - w"}
    assert_is_chart(kernel(1.0, t=3, **options), ["4*w*s/5 - s^2/2", "4*w/5 - s"], 1.0, **parts)
    ended = kernel(np.linspace(0.5, 1.5, 40), t=[3, 20], on_error="ignore", **options)
    assert (ended.status == [sg.Status.OK, sg.Status.SWITCH]).all()


def test_a_ball_that_does_not_bounce_does_not_fall_through():
    field = sg.VectorField({"y": "v", "v": "-1"}, jumps={"y < 0": {"v": 0}})
    found = orbit(field)(np.c_[np.linspace(1, 2, 20), np.zeros(20)], t=5, on_error="ignore")
    assert (found.status == sg.Status.SWITCH).all()


def test_a_reset_that_reads_the_time():
    jumps = {sp.Symbol("V") > 1: {"V": 0, "w": "w + t^2"}}
    field = sg.VectorField({"V": "3/2 - V", "w": 0}, time="t", jumps=jumps)
    kernel = pickle.loads(pickle.dumps(field.evolve(sg.Chart(["c", 0], "c")).compile()))
    exprs = ["3*(1 - exp(s + log(3) - 2.5))/2", "s^2 + (s + log(3))^2"]
    assert_is_chart(kernel(0.25, t=2.5), exprs, 0.25, s="log(3 - 2*c)")


def test_two_at_one_instant_apply_in_order_and_one_may_set_off_another():
    double, add = ("Mod(t, 0.3)", {"x": "2*x"}), ("t > 0.2*3", {"x": "x + 1"})
    for jumps, exact in (([double, add], 5), ([add, double], 6)):
        assert orbit(sg.VectorField({"x": 0}, time="t", jumps=dict(jumps)))([1], t=0.7).x == exact
    jumps = {"Mod(t, 1)": {"x": "x + 1"}, "x > 2.5": {"x": 0, "n": "n + x"}}
    found = orbit(sg.VectorField({"x": 0, "n": 0}, time="t", jumps=jumps))([0, 0], t=7.5)
    assert found.x.tolist() == [1, 6]


def test_an_angle_that_is_reset_as_it_wraps():
    field = sg.VectorField(
        {"a": 1, "n": 0}, jumps={"Mod(a, 2*pi)": {"a": "a - 2*pi", "n": "n + 1"}}
    )
    assert_allclose(orbit(field)([1, 0], t=100).x, [101 - 32 * math.pi, 16])


def test_exponents_a_section_and_an_uncertain_start():
    kicked = sg.VectorField({"x": "-x"}, time="t", jumps={"Mod(t, 1)": {"x": "1 + x/2"}})
    exponent = kicked.unstable(1).compile(outputs=["lyapunov"])([1.0], t=50).lyapunov
    assert_allclose(exponent, -1 - math.log(2))
    assert_allclose(
        orbit(kicked.section("Mod(t, 1)"))([0.0], steps=[1, 2]).x.ravel(), [1, 1 + 0.5 / math.e]
    )
    found = kicked.transport(stats.norm()).pdf("x", 1.1, t=1, samples=512)
    assert_allclose(found.value, stats.norm(1, 0.5 / math.e).pdf(1.1))


def test_a_section_on_a_jumps_own_threshold():
    cell = sg.VectorField({"V": "2 - V", "w": "-w"}, jumps={"V > 1": {"V": 0, "w": "w + 1"}})
    spikes = cell.section("V - 1").evolve(sg.Chart([0, "c"], "c")).compile()(0.0, steps=[1, 2, 3])
    assert_allclose(spikes.time, math.log(2) * np.arange(1, 4))
    assert_allclose(spikes.x[:, 1], [0, 0.5, 0.75], atol=1e-9)
    assert_allclose(spikes.rho, [2, 4, 8])
    impacts = orbit(BALL.section("y", -1))(np.c_[np.linspace(1, 2, 9), np.zeros(9)], steps=3)
    assert_allclose(impacts.x[:, 1], -0.64 * np.sqrt(2 * np.linspace(1, 2, 9)))


def test_what_cannot_be_done_is_refused():
    curve = DOSED.sweep(sg.Chart(["c"], "c", domain={"c": (0, 1)}), observe=["A", "t"])
    refusals = {
        "only forwards": lambda: orbit(DOSED)([1], t=-1),
        "jump does not allow": lambda: DOSED.transport(stats.norm()).compile().at(0, t=1),
        "jumps": lambda: sg.VectorField({"x": "DiracDelta(t - 1)"}, time="t"),
        "jump in the state": lambda: sg.VectorField({"x": sp.DiracDelta(sp.Symbol("x"))}),
        "only the state": lambda: sg.VectorField({"x": 1}, jumps={"x > 1": {"y": 0}}),
        "a condition such as": lambda: sg.VectorField({"x": 1}, jumps={"x - 1": {"x": 0}}),
        "tear": lambda: sg.integrate(curve, lambda a, b: a, "c", domain={"t": (0, 9)}),
    }
    for message, call in refusals.items():
        with pytest.raises(sg.SymgradError, match=message):
            call()
    with pytest.raises(sg.SymgradError, match="split estimator does not take"):
        DOSED.unstable(1).response([1.0], "A", "k", t=100)


def test_subs_and_a_file_keep_the_jumps(tmp_path):
    (tmp_path / "dose.toml").write_text(
        '[field]\nA = "-A/5"\n[jumps]\n"Mod(t, 8)" = { A = "A + 100" }'
    )
    for manifold in (sg.load(tmp_path / "dose.toml"), DOSED.subs({"A": "B"}).orbit()):
        assert_allclose(manifold.compile(outputs=["x"])([0], t=9).x, 100 * math.exp(-0.2))
