"""Linear response gives the slopes of independent references, with honest errors."""

import json

import numpy as np
import pytest
import sympy as sp
from support import ROOT

import symgrad as sg

CASES = json.loads((ROOT / "tests/data/response.json").read_text())
RK4 = {"method": "rk4", "dt": 0.01}
LORENZ = sg.systems.lorenz63().unstable(1)
RNG = np.random.default_rng(0)
NEAR_LORENZ = RNG.normal([1, 1, 25], 2, (64, 3))


def manifold_of(case):
    arguments = case["exprs"], case["state"], {"s": case["s"]}
    system = sg.Map(*arguments) if case["kind"] == "map" else sg.VectorField(*arguments, "t")
    return system.unstable(case["m"])


def agrees(response, slope, uncertainty=0.0):
    return np.all(np.abs(response.value - slope) < 4 * np.hypot(response.stderr, uncertainty))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.optimised
def test_reference_slopes(case):
    states, options = (
        np.random.default_rng(1).uniform(0.1, 1, (64, len(case["state"]))),
        {"steps": 50_000},
    )
    if "Lorenz" in case["name"]:
        states, options = NEAR_LORENZ, {"t": 4000, **RK4}
    elif case["kind"] == "field":
        options = {"t": 3000, "every": 6, **RK4}
    response = manifold_of(case).response(states, case["J"], "s", **options)
    assert response.reliable
    assert agrees(response, case["slope"], case.get("uncertainty", 0))
    assert response.stderr < 0.01 * abs(case["slope"]) + 0.002
    assert response.mean == pytest.approx(case.get("mean", response.mean), abs=0.003)
    assert sum(response.parts) == pytest.approx(response.value)


@pytest.mark.parametrize(("count", "steps"), [(1, 20_000), (16, 2000)])
@pytest.mark.slow
def test_two_standard_errors_hold_95_in_100(count, steps):
    case, rng = CASES[1], np.random.default_rng(2)
    manifold = manifold_of(case)
    runs = (
        manifold.response(rng.random((count, 2)), case["J"], "s", steps=steps) for _ in range(100)
    )
    scores = np.array([(run.value - case["slope"]) / run.stderr for run in runs])
    assert (np.abs(scores) < 2).mean() >= 0.89
    assert 0.75 < scores.std() < 1.25


@pytest.mark.optimised
def test_several_slopes_share_an_adaptive_run_and_match_differences():
    J, wrt = ["z", "x^2/beta"], ["r", sp.Symbol("beta")]
    split = LORENZ.response(NEAR_LORENZ, J, wrt, t=300, rtol=1e-7, lag=20)
    other = LORENZ.response(
        NEAR_LORENZ, J, wrt, t=2000, estimator="differences", ds=[0.5, 0.1], **RK4
    )
    assert split.value.shape == other.value.shape == (2, 2)
    assert split.by_lag.shape == (2, 2, len(split.lags))
    assert split.lags[-1] == pytest.approx(20, rel=0.02)
    assert agrees(split, other.value, other.stderr)
    assert agrees(split, [1.0028, -1.656], 0.005)  # <x^2> = beta <z>, so both rows are the same.
    assert len(sg.plot(split).get_legend().get_texts()) == 4


def test_a_field_needs_no_particular_unit_of_time_or_origin_of_j():
    slow = sg.VectorField(
        [rate / 500 for rate in sg.systems.lorenz63().exprs],
        list("xyz"),
        sg.systems.lorenz63().params,
    )
    response = slow.unstable(1).response(
        NEAR_LORENZ, lambda x: x[2] + 1e6, ["r"], t=2.5e5, method="rk4", dt=5
    )
    assert response.reliable
    assert agrees(response, [1.0028], 0.0005)
    assert response.stderr < 0.005


@pytest.mark.parametrize(
    ("manifold", "J", "wrt", "options", "cause"),
    [
        (sg.systems.henon().unstable(1), "x", "a", {"steps": 5000}, "too heavy for a mean"),
        (sg.systems.lorenz96(8).unstable(2), "x0", "F", {"t": 300, **RK4}, "too heavy"),
        (sg.systems.lorenz96(8).unstable(1), "x0", "F", {"t": 300, **RK4}, "m = 1 is too small"),
        (sg.Map("Mod(s*x, 1)", "x", {"s": 2.3}).unstable(1), "x", "s", {"steps": 5000}, "an edge"),
        (manifold_of(CASES[1]), "x", "s", {"steps": 5000}, "wraps x around"),
        (manifold_of(CASES[1]), CASES[1]["J"], "s", {"steps": 5000, "lag": 0}, "still moves"),
        (manifold_of(CASES[1]), CASES[1]["J"], "s", {"steps": 5000, "warmup": 1}, "warm-up"),
        (sg.systems.henon().unstable(1), "x", "a", {"steps": 999, "params": {"a": 0.3}}, "chaos"),
        (
            sg.Map(["Mod(3*x + sin(x)/3, 2*pi)", "y + s"], ["x", "y"], {"s": 0.1}).unstable(1),
            "cos(x)",
            "s",
            {"steps": 5000},
            "second neutral direction",
        ),
    ],
)
def test_each_failure_is_named(manifold, J, wrt, options, cause):
    states = np.random.default_rng(3).uniform(0, 0.2, (16, manifold._model.n))
    with pytest.warns(sg.SymgradWarning, match=f'({cause}).*estimator="differences"'):
        assert not manifold.response(states, J, wrt, **options).reliable


def test_differences_take_a_section_and_a_jump_where_the_split_refuses():
    field = sg.VectorField(["v", "(s^2 - x^2 - v^2)*v - x"], ["x", "v"], {"s": 1.5})
    circle = field.section("v", -1).unstable(1)  # It meets the cycle of radius s at x = s.
    with pytest.raises(sg.SymgradError, match=r"a section.*differences"):
        circle.response([1, 0], "x", "s", steps=1000)
    with pytest.raises(sg.SymgradError, match="may jump"):
        LORENZ.response([1, 1, 25], "Heaviside(z - 27)", "r", t=100)
    response = circle.response([1, 0], "x^2", "s", steps=1000, estimator="differences", ds=0.1)
    assert response.value == pytest.approx(3, abs=1e-7)


def test_a_failed_trajectory_is_left_out_and_told():
    case, states = CASES[1], RNG.random((9, 2))
    states[4] = np.nan
    for options in ({}, {"estimator": "differences", "ds": 0.05}):
        with pytest.warns(sg.SymgradWarning, match="1 of 9 results failed, the first at index 4"):
            response = manifold_of(case).response(states, case["J"], "s", steps=20_000, **options)
        assert agrees(response, case["slope"])
        assert not response.reliable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wrt": "x"}, "wrt must be a parameter.*Choose from s"),
        ({"estimator": "shadow"}, "'split' or 'differences'"),
        ({"estimator": "differences"}, "need their step"),
        ({"ds": 0.1}, "ds= does not apply"),
        ({"params": {"s": [0.1, 0.2]}}, "one value of 's'"),
        ({"steps": [10, 20]}, "must be one number"),
        ({"steps": 10, "lag": 50}, "too short"),
    ],
)
def test_a_mistake_is_named(options, message):
    options = {"J": CASES[1]["J"], "wrt": "s", "steps": 1000, **options}
    with pytest.raises(sg.SymgradError, match=message):
        manifold_of(CASES[1]).response([0.1, 0.2], **options)


def test_a_periodic_window_is_told_that_there_is_no_chaos():
    states = np.random.default_rng(0).normal([1, 1, 25], 2, (8, 3))
    options = {"t": 300, "method": "rk4", "dt": 0.002, "params": {"r": 100}}
    with pytest.warns(sg.SymgradWarning, match="there is no chaos"):
        sg.systems.lorenz63().unstable(1).response(states, "z", "r", **options)


def test_a_periodic_window_is_named_although_the_sums_overflow():
    states = np.random.default_rng(0).normal([1, 1, 25], 2, (8, 3))
    options = {"t": 1000, "method": "rk4", "dt": 0.002, "params": {"r": 100}}
    with pytest.warns(sg.SymgradWarning, match="no chaos"):
        found = sg.systems.lorenz63().unstable(1).response(states, "z", "r", **options)
    assert not found.reliable
