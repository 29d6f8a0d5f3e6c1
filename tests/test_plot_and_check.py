"""Plots, and the comparison with finite differences."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from support import line

import symgrad as sg

LORENZ = sg.systems.lorenz63()


@pytest.fixture(autouse=True)
def drawn():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_signed_colours_are_centred_and_survive_the_poles():
    ax = sg.plot(sg.systems.sphere(), "g")
    low, high = ax.collections[0].get_clim()
    assert 1 < high == -low < 20
    assert ax.figure.axes[1].get_ylabel() == r"$g_{\theta}$"


def test_a_chart_keeps_its_proportions():
    ax = sg.plot(sg.systems.torus())
    scales = np.ptp(np.reshape(ax.get_w_lims(), (3, 2)), axis=1) / ax.get_box_aspect()
    assert scales == pytest.approx(scales[0])


def test_it_draws_on_given_axes_with_the_users_symbols():
    _, ax = plt.subplots()
    assert sg.plot(LORENZ.sweep(line()), t=0.4, components=("x", "z"), ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$", "$z$")


def test_g_against_a_coordinate():
    ax = sg.plot(LORENZ.evolve(line()), "g", against="c", t=[0.2, 0.4])
    assert [text.get_text() for text in ax.get_legend().texts] == ["$t$ = 0.2", "$t$ = 0.4"]
    assert ax.lines[1].get_xydata()[0] == pytest.approx([-5, -0.16565184984946324], rel=1e-7)


def test_orbits_attractors_and_odd_names():
    loop = sg.plot(sg.systems.van_der_pol().orbit(), points=[[-2, 0], [1, 0]], t=8)
    assert len(loop.collections[0].get_segments()) == 2 * 1999
    dots = sg.plot(sg.systems.henon().unstable(), "g", points=[0.1, 0.1], steps=range(300))
    assert len(dots.collections[0].get_offsets()) == 300
    odd = sp.Symbol(r"\nosuch$")
    assert (
        sg.plot(sg.Chart([sp.exp(odd)], [odd], domain={odd: (0, 1)})).get_xlabel() == r"\nosuch\$"
    )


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
