"""Plots."""

import re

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


def test_a_section_is_drawn_in_its_own_plane():
    section = LORENZ.section("z - 27", -1)
    ax = sg.plot(section.orbit(), points=[[1, 1, 20], [2, 1, 20]], steps=30)
    assert (ax.name, ax.get_ylabel(), len(ax.collections[0].get_offsets())) == (
        "rectilinear",
        "$y$",
        60,
    )
    ax = sg.plot(section.evolve(line()), "g", against="c", points=[3, 3.1, 3.2], steps=[1, 2])
    assert [drawn.get_label() for drawn in ax.lines] == ["step = 1", "step = 2"]


def test_components_are_labelled_as_they_are_named():
    chart = sg.Chart(["z^2", "z^3"], ["z"], domain={"z": (1, 2)})
    ax = sg.plot(chart, components=["x1", "x0"])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x_{1}$", "$x_{0}$")
    ax = sg.plot(chart, against="x1")
    assert (ax.get_xlabel(), ax.lines[0].get_xdata()[-1]) == ("$x_{1}$", 8)


def test_a_name_of_the_users_keeps_its_meaning():
    chart = sg.Chart(["x0^2", "x0^3"], ["x0"], domain={"x0": (1, 2)})
    for name, label, end in [("x0", "$x_{0}$", 2), ("x[0]", "$x[0]$", 4), ("x1", "$x_{1}$", 8)]:
        ax = sg.plot(chart, against=name)
        assert (ax.get_xlabel(), ax.lines[0].get_xdata()[-1]) == (label, end)


@pytest.mark.parametrize(
    ("manifold", "options", "names"),
    [
        (sg.Chart(["z^2"], "z", domain={"z": (1, 2)}), {}, "z, x0"),
        (
            sg.Chart(["r", "x0^3"], "x0", domain={"x0": (1, 2)}, where={"r": "x0^2"}),
            {},
            "x0, r, x[0], x1",
        ),
        (LORENZ.evolve(line()), {"t": 0.1}, "c, x, y, z, x0, x1, x2"),
        (sg.systems.henon().unstable(), {"points": [0.1, 0.1], "steps": range(9)}, "x, y, x0, x1"),
    ],
)
def test_against_lists_the_names_that_it_takes(manifold, options, names):
    for wrong in ("x3", manifold._model.m if manifold._model.coords else 0):
        with pytest.raises(sg.SymgradError) as caught:
            sg.plot(manifold, "g", against=wrong, **options)
        assert re.search(r"one of (.*?)(, or |;)", str(caught.value))[1] == names
    for name in names.split(", "):
        assert sg.plot(manifold, "g", against=name, **options).has_data()
