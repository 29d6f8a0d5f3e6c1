"""Nothing is drawn that is not there."""

import numpy as np
import pytest
from matplotlib import pyplot as plt

import symgrad as sg


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def chords(ax):
    return np.array(ax.collections[0].get_segments())


def test_a_stretched_curve_is_refined_until_its_chords_lie_on_it():
    wave = sg.Chart(
        ["u", "sin(399*2*pi*u + 0.3)"], "u", domain={"u": (0, 1)}
    )  # Its grid aliases it.
    middles = chords(sg.plot(wave)).mean(axis=1)
    assert np.ptp(middles[:, 1]) > 1.98
    assert np.abs(middles[:, 1] - np.sin(399 * 2 * np.pi * middles[:, 0] + 0.3)).max() < 0.03


def test_a_wrapped_angle_and_an_unresolved_curve_are_broken():
    drawn = chords(sg.plot(sg.Chart(["Mod(3*u, 1)", "u"], "u", domain={"u": (0.1, 1)})))
    steps = drawn[:, 1] - drawn[:, 0]
    assert steps[:, 0] == pytest.approx(3 * steps[:, 1])
    assert steps[:, 1].sum() == pytest.approx(0.9, abs=1e-4)
    curve = sg.systems.henon().evolve(sg.Chart(["c", 0], "c", domain={"c": (-0.5, 0.5)}))
    ax = sg.plot(curve, steps=60)
    assert sum(len(np.reshape(c.get_segments(), (-1, 4))) for c in ax.collections[:1]) < 100
    assert len(ax.collections[1].get_offsets()) > 1000


def test_an_unstable_manifold_has_the_same_colours_from_any_seed():
    manifold, options = sg.systems.henon().unstable(1), {"points": [0.1, 0.1], "steps": range(200)}
    shades = [
        sg.plot(manifold, "g", seed=seed, **options).collections[0].get_array() for seed in range(5)
    ]
    assert np.allclose(shades, shades[0])
    ax = sg.plot(manifold, "g", against="y", **options)
    assert ax.get_xlabel() == "$y$"


def test_styles_labels_and_a_component_as_abscissa():
    parabola = sg.Chart(["2*u", "u^2"], "u", domain={"u": (0, 1)})
    ax = sg.plot(parabola, cmap="magma", linewidth=1, vmax=3)
    assert (ax.collections[0].cmap.name, ax.collections[0].get_clim()[1]) == ("magma", 3)
    assert ax.get_ylabel() == "$x_{1}$"
    across, up = sg.plot(parabola, against="x0", color="red").lines[0].get_data()
    assert up == pytest.approx(1 / np.hypot(2, across))
    with pytest.raises(sg.SymgradError, match="colour"):
        sg.plot(parabola, colour="red")


def test_statistics_are_drawn_with_their_tail():
    found = (
        sg.systems.henon().unstable(1).statistics(np.linspace([0, 0], [0.1, 0.1], 8), steps=10**5)
    )
    points, fit = sg.plot(found).lines
    (x0, x1), (y0, y1) = np.log(fit.get_data())
    assert (y0 - y1) / (x1 - x0) == pytest.approx(sg.tail_exponent(found).value)
    assert np.interp(x0, *np.log(points.get_data())) == pytest.approx(y0, abs=0.4)
    (entry,) = sg.plot(found, label="Hénon").get_legend().get_texts()
    assert entry.get_text().startswith("Hénon: exponent ")
