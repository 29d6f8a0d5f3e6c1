"""An unstable manifold that has not converged, or is not there, is warned of; no other is."""

import re
import warnings

import numpy as np
import pytest
from support import error, python

import symgrad as sg

LYAPUNOV = ("lyapunov",)
LORENZ, HENON = sg.systems.lorenz63(), sg.systems.henon()
FOLDED = sg.Map(["1.76 - y^2 - 0.1*z", "x", "y"], ["x", "y", "z"])  # Exponents 0.225 and 0.188.
RNG = np.random.default_rng


def differences(kernel, states, **options):
    a, b = (kernel(states, seed=seed, **options).grad_log_rho for seed in (0, 1))
    return np.linalg.norm(a - b, axis=-1) / np.linalg.norm(a, axis=-1)


def disagreement(kernel, states, **options):
    return np.quantile(differences(kernel, states, **options), 0.99)


@pytest.mark.parametrize(
    ("system", "method", "states", "options", "cause"),
    [
        (
            sg.systems.rossler(),
            "rk4",
            [3.5, -0.9, 0],
            {"t": [0, 1000], "dt": 0.01},
            "early reports",
        ),
        (HENON, None, RNG(0).uniform(0, 0.2, (50, 2)), {"steps": [0, 500], "warmup": 10}, "early"),
        (
            FOLDED,
            None,
            RNG(0).uniform(0, 0.5, (200, 3)),
            {"steps": 0, "warmup": 150},
            "another seed",
        ),
    ],
)
def test_the_advised_warm_up_makes_seeds_agree(system, method, states, options, cause):
    kernel = system.unstable().compile(method)
    with pytest.warns(sg.SymgradWarning, match=cause) as caught:
        kernel(states, **options)
    warmup = int(re.search(r"use warmup=(\d+)", str(caught[0].message))[1])
    assert disagreement(kernel, states, **{**options, "warmup": warmup}) < 1e-6


def test_the_m_that_would_do_is_named():
    with pytest.warns(sg.SymgradWarning, match="use m=1"):
        HENON.unstable(2).compile()([0.1, 0.1], steps=100, on_error="ignore")
    spiral = sg.Map(["Mod(3*x - y + sin(y)/9, 2*pi)", "Mod(x + 3*y, 2*pi)"], ["x", "y"])
    for outputs in (("g",), ("frame",)):
        with pytest.warns(sg.SymgradWarning, match="such as m=2"):
            spiral.unstable(1).compile(outputs=outputs)([0.1, 0.2], steps=1000)
    assert not spiral.unstable(2).compile()([0.1, 0.2], steps=1000).status


def test_an_exported_module_judges_the_gap_too(tmp_path):
    FOLDED.unstable().compile().export(tmp_path, "folded")
    code = """
        import warnings, folded
        with warnings.catch_warnings(record=True) as caught:
            folded.evaluate([0.1, 0.2, 0.3], steps=0)
        print(caught[0].message)
    """
    assert "another seed" in python(code, cwd=tmp_path)


@pytest.mark.parametrize(
    ("system", "method", "options"),
    [
        (HENON, None, {"steps": [0, 1, 10**4], "warmup": 72}),
        (sg.systems.logistic(3.9), None, {"steps": range(300), "warmup": 61}),
        (LORENZ, "rk4", {"t": [0, 1, 100], "dt": 0.01, "warmup": 50}),
        (sg.systems.rossler(), "rk4", {"t": [0, 500], "dt": 0.02, "warmup": 430}),
    ],
)
def test_no_false_alarm_at_thirty_e_folds(system, method, options):
    states = (
        RNG(0).uniform(0.01, 0.2, (256, system.n))
        + (system is LORENZ) * np.array([5, 5, 20])[: system.n]
    )
    assert disagreement(system.unstable().compile(method), states, **options) < 1e-5


@pytest.mark.parametrize("warmup", [820, 1100])
@pytest.mark.optimised
def test_a_few_slow_trajectories_among_many_are_found_and_the_rest_pass(warmup):
    """The gap gives 30 or 40 e-folds on average, and under 14 on one in 30 or in 200."""
    kernel, options = FOLDED.unstable().compile(), {"steps": [0, 100], "warmup": warmup}
    states = RNG(0).uniform(0.01, 0.2, (4096, 3))
    with warnings.catch_warnings(action="ignore"):
        apart = differences(kernel, states, **options).max(axis=1)
    assert apart.max() > 1e-4
    with pytest.warns(sg.SymgradWarning, match="another seed") as caught:
        kernel(states, **options)
    assert int(re.search(r"use warmup=(\d+)", str(caught[0].message))[1]) > warmup
    agreed = states[apart < 1e-11]
    assert len(agreed) > 1000
    assert not kernel(agreed, **options).status.any()


@pytest.mark.parametrize(("method", "options"), [("rk4", {"dt": 0.01}), ("dop853", {"rtol": 1e-6})])
def test_chaos_that_has_died_out(method, options):
    unstable = sg.systems.lorenz63(r=23).unstable()
    states = RNG(0).uniform(-1, 1, (64, 3)) + np.array([1, 0, 20])
    kernel = unstable.compile(method)
    with pytest.warns(sg.SymgradWarning):
        result = kernel(states, t=500, **options)
    settled = abs(result.x[:, 2] - 22) < 0.1
    late = np.flatnonzero(settled)[np.argmax(result.lyapunov[settled, 0])]
    assert result.lyapunov[late, 0] > 0.2
    with pytest.warns(sg.SymgradWarning, match="chaos has died out on 1 of 1"):
        kernel(states[late], t=500, **options)


def test_a_seed_keeps_its_frame():
    q = np.linalg.qr(RNG(5).standard_normal((2, 3)).T)[0]
    frame = LORENZ.unstable(2).compile("rk4")([1, 1, 20], t=0, dt=1, warmup=0, seed=5).frame
    assert error(frame, q) < 1e-15


def test_an_angle_that_outgrows_its_digits():
    states, options = RNG(0).random(400), {"steps": 500, "means": ["cos(x)"]}
    for image in ("3*x + sin(x)/2", "3*x"):
        with pytest.warns(sg.SymgradWarning, match="An angle has grown to .* Mod"):
            sg.Map([image], ["x"]).unstable().statistics(states, **options)
    with pytest.warns(sg.SymgradWarning, match="An angle"):
        sg.Map(["3*x + sin(x)/2"], ["x"]).unstable().compile(outputs=LYAPUNOV)(0.3, steps=100)
    wrapped = sg.Map(["Mod(3*x + sin(x)/2, 2*pi)"], ["x"]).unstable()
    assert wrapped.statistics(states, steps=5000, means=["abs(g)"]).means == pytest.approx(
        0.038795, 3e-3
    )


@pytest.mark.parametrize("outputs", [("g",), LYAPUNOV])
@pytest.mark.parametrize(
    ("image", "start"),
    [("4*x*(1 - x)", 0.25), ("Mod(2*x, 1)", 0.3), ("Mod(3*x, 1)", 1 / 32), ("Mod(2*x, 31)", 1)],
)
def test_a_trajectory_that_has_stuck(image, start, outputs):
    with pytest.warns(sg.SymgradWarning, match="1 of 1 trajectories have stuck"):
        sg.Map([image], ["x"]).unstable().compile(outputs=outputs)(start, steps=200)


def test_the_exponents_of_an_equilibrium_or_a_stable_cycle_are_no_fault():
    exponents = LORENZ.unstable(3).compile(outputs=LYAPUNOV)([0, 0, 0], t=20).lyapunov
    assert exponents == pytest.approx([(1201**0.5 - 11) / 2, -8 / 3, -(1201**0.5 + 11) / 2], 1e-7)
    kernel = sg.systems.logistic(3.2).unstable().compile(outputs=LYAPUNOV)
    result = kernel([0.5, 0.3], steps=[0, 10_000])  # At 0.5 the first slope is zero.
    assert result.lyapunov[:, 1, 0] == pytest.approx([np.log(0.16) / 2] * 2, 1e-12)


def test_an_exponent_that_is_not_positive_is_named():
    with pytest.warns(sg.SymgradWarning, match=r"exponent 2 is -?0\.00\d+, which is not clearly"):
        LORENZ.unstable(2).compile("rk4")([1, 1, 20], t=500, dt=0.01)


@pytest.mark.optimised
def test_a_small_exponent_is_not_taken_for_the_end_of_chaos():
    states = 8 + RNG(1).normal(size=(64, 10))
    options = {"t": 2000, "warmup": 1000, "method": "rk4", "dt": 0.02}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        found = sg.systems.lorenz96(10).unstable(3).statistics(states, **options)
    assert found.lyapunov[:, 2].min() > 0
    assert not any("died out" in str(warning.message) for warning in seen)
