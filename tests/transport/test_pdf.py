"""The density of one output, against exact ones."""

import csv
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import ROOT

import symgrad as sg
from symgrad._cli.main import main

DRUG = ROOT / "examples/drug.toml"
LEVELS = np.linspace(0.02, 1.5, 30)
STILL = sg.Map({"a": "a", "b": "b"})


@pytest.fixture(scope="module")
def exact_levels():
    clearance, volume = stats.lognorm(0.3, scale=2), stats.lognorm(0.25, scale=10)

    def along(v, c):
        return volume.pdf(v) * clearance.pdf(v / 24 * np.log(100 / v / c)) * v / (24 * c)

    return integrate.quad_vec(lambda v: along(v, LEVELS), 1, 60)[0]


def test_the_branches_of_a_fold_add_up():
    values = np.array([[-1, 0.01], [9, 1]])
    found = sg.Map({"z": "z^2"}).transport(stats.norm()).pdf("z", values, steps=1)
    assert_allclose(found.value, stats.chi2(1).pdf(values), 1e-6)


def test_a_fold_in_a_tiny_unit():
    unit, values = 1e-170, np.array([1e-10, 0.01, 1])
    cloud = sg.Map({"z": "z"}, params={"k": unit}).transport(stats.norm())
    found = cloud.pdf("k*(z - 3/10)^2", unit * values, steps=1)
    assert_allclose(found.value * unit, stats.ncx2(1, 0.09).pdf(values), 1e-6)


def test_the_standard_error_is_honest(exact_levels):
    cloud = sg.load(DRUG)
    found = [cloud.pdf("C", LEVELS, t=24, seed=seed, samples=2**13) for seed in range(8)]
    scores = np.array([(each.value - exact_levels) / each.stderr for each in found])
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.6


def test_a_sum_of_correlated_normals():
    cloud = STILL.transport(stats.multivariate_normal([1, 2], [[1, 0.9], [0.9, 4]]))
    values = np.linspace(-4, 10, 9)
    found = cloud.pdf("a + b", values, steps=0, seed=0)
    assert_allclose(found.value, stats.norm(3, np.sqrt(6.8)).pdf(values), 0, 2e-4)


def test_a_fold_in_two_variables():
    values = np.linspace(0.3, 6, 12)
    found = STILL.transport(dict.fromkeys("ab", stats.norm())).pdf(
        "a^2 + b^2", values, steps=0, seed=0
    )
    assert np.mean(abs(found.value - stats.chi2(2).pdf(values)) < 3 * found.stderr) > 0.8
    assert_allclose(found.value, stats.chi2(2).pdf(values), 0.05)


@pytest.mark.parametrize(
    ("of", "message"),
    [
        ("sin(3000*a) + b/1e6", "too coarse"),
        ("Max(a, 0)", "does not move along lines with [45]\\d"),
        ("sqrt(a + 1)", r"Runs with 1[5-9](\.\d)?% of the probability have failed"),
    ],
)
def test_lost_probability_is_a_warning(of, message):
    with pytest.warns(sg.SymgradWarning) as caught:
        STILL.transport(dict.fromkeys("ab", stats.norm())).pdf(of, 0.5, steps=0, samples=2**13)
    assert any(re.search(message, str(warning.message)) for warning in caught)


def test_a_narrow_window_is_found():
    cloud = STILL.transport({"a": stats.norm(100, 10), "b": stats.norm(0, 0.1)})
    found = cloud.pdf("Piecewise((a/10, Abs(a - 103) < 0.3), (a, True)) + b", 10.3, steps=0, seed=0)
    exact = integrate.quad(
        lambda a: stats.norm.pdf(a, 100, 10) * stats.norm.pdf(a / 10, 10.3, 0.1), 102.7, 103.3
    )[0]
    assert abs(found.value - exact) < 4 * found.stderr < exact


def test_the_density_beside_a_wrap():
    found = sg.Map({"x": "Mod(3*x, 1)"}).transport(stats.uniform()).pdf("x", [1e-4, 0.5], steps=4)
    assert_allclose(found.value, 1, 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_an_angle_that_the_lines_of_one_variable_miss(seed):
    cloud = STILL.transport(dict.fromkeys("ab", stats.norm()))
    found = cloud.pdf("atan2(b, a)", [0, np.pi / 2, 1], steps=0, seed=seed)
    assert (abs(found.value - 1 / (2 * np.pi)) < 4 * found.stderr).all()


def test_progress_reaches_the_end():
    shown = []
    sg.load(DRUG).pdf("C", 0.1, t=24, samples=1024, progress=shown.append)
    assert shown == sorted(shown)
    assert shown[-1] == 1


def test_the_command(exact_levels, tmp_path):
    command = ["pdf", str(DRUG), "--of", "C", "--values", "0.02:1.5:30", "--seed", "0"]
    rows = list(csv.DictReader(io.StringIO(CliRunner().invoke(main, command).stdout)))
    assert_allclose(
        [float(row["value"]) for row in rows], exact_levels, 0, 1e-3 * exact_levels.max()
    )
    CliRunner().invoke(main, [*command, "-o", tmp_path / "C.npz"])
    assert np.load(tmp_path / "C.npz")["value"][3] == float(rows[3]["value"])


def test_the_pictures():
    law = stats.multivariate_normal([1, 0], 0.01)
    cloud = sg.VectorField({"x": "v", "v": "-x"}).transport(law)
    (mesh,) = sg.plot(cloud, t=np.pi).collections
    assert_allclose(mesh.get_array().max(), law.pdf(law.mean), 1e-2)
    ax = sg.plot(cloud.pdf("x", np.linspace(-1.5, -0.5, 41), t=np.pi, samples=1024))
    assert_allclose(ax.lines[0].get_ydata().max(), stats.norm(0, 0.1).pdf(0), 1e-6)
    assert len(ax.collections) == 1
    folded = sg.Chart(["u^2"], "u", domain={"u": (-1, 2)})
    assert "branches" in sg.plot(folded, against="x0").get_title()
    plt.close("all")


def test_the_error_bar_allows_for_a_fold_that_no_line_came_near():
    # A histogram of four million Sobol points gives 4.892 ± 0.012. Seed 2 misses the fold.
    sir = sg.VectorField({"S": "-b*S*I", "I": "b*S*I - k*I"}, params={"b": 0.5, "k": 0.2})
    rates = {"b": stats.lognorm(0.2, scale=0.5), "k": stats.gamma(25, scale=0.008)}
    found = sir.transport({"S": 0.999, "I": 0.001, **rates}).pdf("I", 0.1, t=30, seed=2)
    assert abs(found.value - 4.892) < 2 * found.stderr < 0.15


def test_a_section_refuses_an_uncertain_start_by_name():
    with pytest.raises(sg.SymgradError, match="evolve"):
        sg.systems.lorenz63().section("z - 27").transport(stats.norm())
