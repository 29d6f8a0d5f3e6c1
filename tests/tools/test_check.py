"""The comparison with finite differences."""

import numpy as np
import pytest
from support import line

import symgrad as sg

LORENZ = sg.systems.lorenz63()


def test_the_check_passes_on_right_answers():
    assert sg.check(sg.systems.torus()).error < 1e-9
    assert sg.check(sg.Chart(["2*u"], ["u"]), [0, 1])
    assert sg.check(LORENZ.sweep(line()), t=[0, 0.2, 0.4], method="midpoint", dt=0.002).error < 1e-6
    assert sg.check(sg.systems.van_der_pol().orbit(), [-2, 0], t=-0.2).error < 1e-6
    assert sg.check(sg.systems.henon().evolve(sg.Chart(["c", 0], ["c"])), 0.3, steps=12)
    assert sg.check(sg.Chart(["u^2"], ["u"]), 0.5).differences == pytest.approx([-2])


def test_the_check_passes_across_a_kink_and_fails_on_a_wrong_g():
    kinked = sg.VectorField(["1 + Max(x, 0)"], ["x"]).evolve(sg.Chart(["c"], ["c"]))
    for options in ({}, {"method": "rk4", "dt": 0.01}):
        outcome = sg.check(kinked, -0.5, t=1, **options)
        assert outcome
        assert outcome.g == pytest.approx([-np.exp(-0.5)], rel=1e-8)
    # At the kink itself, g is that of one side and the differences span both.
    assert not sg.check(sg.Chart(["c + Piecewise((c^2, c >= 0), (0, True))"], ["c"]), 0.0)


def test_differences_that_fail_say_so():
    curve = sg.systems.henon().evolve(sg.Chart(["c", 0], "c", domain={"c": (-0.5, 0.5)}))
    with pytest.warns(sg.SymgradWarning, match="differences have failed"):
        assert not sg.check(curve, steps=40).conclusive


def test_unstable_manifolds():
    assert sg.check(sg.systems.henon().unstable(1), [[0.1, 0.1], [0, 0.2]])
    assert sg.check(sg.systems.lorenz63().unstable(2), [1, 1, 25], t=0.3, method="rk4", dt=0.01)
