"""The command line."""

import csv
import io
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT, line, python

import symgrad as sg
from symgrad._cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for example in (ROOT / "examples").glob("*.toml"):
        shutil.copy(example, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(command, code=0):
    result = CliRunner().invoke(main, command, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.stderr if code else result.stdout


def test_help_does_not_import_sympy():
    code = """
        import sys
        from symgrad._cli.main import main
        for command in ([], ["eval"]):
            main([*command, "--help"], standalone_mode=False)
        print({"sympy", "numpy"} & set(sys.modules))
    """
    assert python(code).endswith("set()")


@pytest.mark.parametrize(
    "name", sorted({path.name for path in (ROOT / "examples").glob("*.toml")} - {"drug.toml"})
)
def test_every_example(name, folder):
    assert " = " in run(f"show {name}")
    assert ", 0 failed" in run(f"eval {name} -o out.npz")
    run(f"plot {name} --value g -o out.png")
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")


def test_errors_are_columns_or_arrays_of_their_own(folder):
    command = "eval lorenz_surface.toml --grid 2 --t 0.4 --method rk4 --errors --dt"
    assert "with errors up to" in run(f"{command} 0.01 -o coarse.npz")
    fine = list(csv.DictReader(io.StringIO(run(f"{command} 0.0005"))))
    coarse = np.load(folder / "coarse.npz")
    true = abs(coarse["log_rho"].ravel() - [float(row["log_rho"]) for row in fine])
    np.testing.assert_allclose(coarse["error_log_rho"].ravel(), true, 0.2)
    assert max(float(row["error_x_0"]) for row in fine) < 1e-8
    assert "--errors estimates" in run("eval torus.toml --errors", 1)


def test_csv_and_npz_hold_the_kernels_own_bits(folder):
    (folder / "c.txt").write_text("c\n-5\n0.1\n")
    command = "eval lorenz_curve.toml --points c.txt --set r=1/3"
    kernel = sg.systems.lorenz63(r=1 / 3).evolve(line()).compile("midpoint")
    expected = kernel([-5, 0.1], t=[0, 0.2, 0.4], dt=0.002)
    header, *rows = csv.reader(io.StringIO(run(command)))
    assert header == ["c", "t", "x_0", "x_1", "x_2", "rho", "log_rho", "g_c", "status"]
    assert [float(row[7]) for row in rows] == expected.g.ravel().tolist()
    assert rows[4][:2] == ["0.1", "0.2"]
    run(command + " -o out.npz")
    with np.load("out.npz", allow_pickle=False) as saved:
        assert (saved["g"] == expected.g).all()
        assert (saved["version"], saved["t"].tolist()) == (1, [0, 0.2, 0.4])


def test_names_stay_text_in_csv(folder):
    (folder / "odd.toml").write_text(
        '[chart]\nx = ["rho", 1]\ndomain = { rho = [0, 1], "=a,b" = [0, 1] }'
    )
    result = CliRunner().invoke(main, "eval odd.toml --grid 1", catch_exceptions=False)
    assert next(csv.reader(result.stdout.splitlines()))[:2] == ["rho_", "'=a,b"]
    assert result.stderr.startswith("Warning: 1 of 1 results failed")


def test_show():
    assert "g_v = r*sin(v)/((R + r*cos(v))*Abs(r))" in run("show torus.toml")
    assert r"C_{v v} &= r^{2}" in run("show torus.toml metric --latex")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("eval missing.toml", "missing.toml: Cannot read"),
        ("eval torus.toml --set q=1", "no parameter 'q'"),
        ("eval torus.toml --set r", "name=value"),
        ("eval torus.toml --points henon.toml", "henon.toml: line"),
        ("eval torus.toml --points out.csv", "overwrite the points"),
        ("eval henon.toml --grid 3", "initial states"),
        ("eval broken.toml", "broken.toml: [run]: A fixed-step method needs dt"),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_output_alone(folder, command, cause):
    (folder / "out.csv").write_text("precious")
    (folder / "broken.toml").write_text(
        (folder / "lorenz_curve.toml").read_text().replace("dt =", "#")
    )
    before = sorted(folder.iterdir())
    assert cause in run(command + " -o out.csv", 1)
    assert (folder / "out.csv").read_text() == "precious"
    assert sorted(folder.iterdir()) == before


def test_export_cache_and_doctor(folder, monkeypatch):
    monkeypatch.setenv("SYMGRAD_CACHE_DIR", str(folder / "cache"))
    run("export torus.toml -o out --no-module")
    assert sorted(path.name for path in (folder / "out").iterdir()) == ["torus.c", "torus.h"]
    assert ": 1 kernels" in run("cache")
    assert ": 0 kernels" in run("cache --clear")
    assert "trial build:  ok" in run("doctor")
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "pip install ziglang" in run("doctor", 1)


def test_a_version_1_file_keeps_its_meaning():
    table = run(["eval", str(ROOT / "tests/data/system_v1.toml"), "--grid", "2"])
    last = np.loadtxt(io.StringIO(table), delimiter=",", skiprows=1)[-1]
    assert last == pytest.approx([2, 3, 4 * np.e, 4, 1 / np.e, 0], rel=1e-10)
