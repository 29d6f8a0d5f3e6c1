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


def test_the_check_fails_where_g_is_not_that_of_the_true_flow():
    field = sg.VectorField(["1 + Max(x, 0)"], ["x"])
    with pytest.warns(sg.SymgradWarning, match="not smooth"):
        outcome = sg.check(field.evolve(sg.Chart(["c"], ["c"])), -0.5, t=1)
    assert not outcome
    assert outcome.differences == pytest.approx([-np.exp(-0.5)], rel=1e-3)
