"""The commands that print a table, and the options that stand in for [run]."""

import csv

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT

from symgrad._cli.main import main

EXAMPLES = ROOT / "examples"


def run(command, file, *options, code=0):
    done = CliRunner().invoke(main, [command, str(file), *map(str, options)])
    assert done.exit_code == code, done.output
    return done.output


def table(path):
    return {
        row["quantity"]: float(row["value"])
        for row in csv.DictReader(path.read_text().splitlines())
    }


def test_a_grid_of_two_counts_is_saved_and_serves_as_points(tmp_path):
    first, second = tmp_path / "a.npz", tmp_path / "b.npz"
    run("eval", EXAMPLES / "torus.toml", "--grid", "4,3", "-o", first)
    run("eval", EXAMPLES / "torus.toml", "--points", first, "-o", second)
    assert np.load(first)["g"].shape == (4, 3, 2)
    assert (np.load(first)["g"] == np.load(second)["g"]).all()
    assert "u, v" in run("eval", EXAMPLES / "lorenz_curve.toml", "--points", first, code=1)


def test_options_override_the_file(tmp_path):
    options = "--grid", 2, "--t", "0:0.2:3", "--method", "DOP853", "--rtol", 1e-8
    run("eval", EXAMPLES / "lorenz_surface.toml", *options, "-o", tmp_path / "a.npz")
    assert np.load(tmp_path / "a.npz")["t"].tolist() == [0, 0.1, 0.2]


def test_check_and_integrate(tmp_path):
    assert "passed      yes" in run("check", EXAMPLES / "torus.toml")
    assert "passed      no" in run("check", EXAMPLES / "torus.toml", "--tolerance", 1e-30, code=1)
    (tmp_path / "line.toml").write_text('[Chart]\nX = ["2*u"]\ndomain = { u = [0, 1] }')
    run(
        "integrate",
        tmp_path / "line.toml",
        "--J",
        "x0^2",
        "--domain",
        "u=0,3",
        "-o",
        tmp_path / "a.csv",
    )
    assert table(tmp_path / "a.csv")["integral"] == pytest.approx(18, rel=1e-4)


@pytest.mark.optimised
def test_statistics_and_response(tmp_path):
    (file := tmp_path / "cat.toml").write_text("""
        parameters = { s = 0.2 }
        map = { x = "Mod(2*x + y + s*sin(x), 2*pi)", y = "Mod(x + y + cos(y)/5, 2*pi)" }
        run = { manifold = "Unstable", start = [0.1, 0.2], steps = 1e6 }
    """)
    J, saved = "cos(x - y) + cos(2*x - 3*y)", tmp_path / "a.csv"
    assert "exponent 1" in run("statistics", file, "--mean", J, "-o", saved)
    assert table(saved)[f"mean of {J}"] == pytest.approx(-0.234678, abs=0.005)
    run("response", file, "--J", J, "--wrt", "s", "-o", saved)
    assert table(saved)[f"d<{J}>/ds"] == pytest.approx(-0.833006, abs=0.008)
    assert "Choose from s" in run("response", file, "--J", J, "--wrt", "k", "-o", saved, code=1)
    assert table(saved)["reliable"] == 1
