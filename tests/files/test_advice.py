"""Messages on the command line name its own flags, and its options override the file's."""

import re
import shlex

import numpy as np
import pytest
from click.testing import CliRunner

import symgrad as sg
from symgrad._cli.main import main

FIELD = """
[parameters]
c = 5.7
W = [1, 2]
[field]
x = "-y - z"
y = "x + 0.2*y"
z = "0.2 + z*(x - c)"
"""
CHART = '[chart]\nx = ["u", 1, 0]\ndomain = { u = [1, 2] }\n'
FLOW = FIELD + "[run]\nstart = [1, 1, 0]\nt = 20\n"
SECTION = FIELD + '[run]\nstart = [1, 1, 0]\nsection = "y"\nsteps = 2\n'
SWEEP = FIELD + CHART + '[run]\nmanifold = "sweep"\nt = 1\n'
HENON = """
[parameters]
a = 1.4
[map]
x = "1 - a*x^2 + y"
y = "0.3*x"
[run]
start = [0.1, 0.1]
steps = 3000
"""
PYTHON = re.compile(r"\b[a-z_0-9]+=(?!LOW|t:)|\w\(\)|\bnp\.|\blambda\b| \.[a-z]+|SymPy|on_error")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, line):
    with open("s.toml", "w", encoding="utf-8") as file:
        file.write(text)
    command, *options = shlex.split(line)
    return CliRunner().invoke(main, [command, "s.toml", *options], catch_exceptions=False)


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        (FLOW, "statistics --mean z", "Pass --every, the time between samples, or --dt"),
        (FLOW, "statistics --every 100", "run.t must be one number, at least --every 100"),
        (FLOW, "statistics --every -1", "--every must be positive"),
        (FLOW, "statistics --every 1 --m 2 --warmup 1", "use --"),
        (FLOW, "eval --dt 0.1", "--dt does not apply to dop853"),
        (FLOW + "dt = 0.1", "eval", "run.dt does not apply"),
        (FLOW, "eval --steps 3", "It takes --t, --t0, --rtol, --atol, --max-dt, --max-steps"),
        (FLOW, "eval --method rk4", "Pass --dt, or use --method dop853"),
        (FLOW, "eval --section y", "--steps 10 or --steps 0:10:11"),
        (FIELD, "eval --start 1,1,0", "--t 1.0 or --t 0:1:11"),
        (FLOW, "eval --t 2,1,3", "set --t0"),
        (FLOW, "eval --max-steps 2", "more than --max-steps steps"),
        (FLOW, "eval --method rk4 --dt 5 --t 500", "smaller --dt"),
        (FLOW, "eval --m 2", "--m: It does not apply"),
        (FLOW, "eval --crossing 1", "--crossing: It needs a section, as in --section"),
        (FLOW + "direction = 1", "show", "run.direction: It needs a section, as in run.section"),
        (FLOW, "eval --grid 3", "leave out --grid"),
        (FLOW, "eval --start 1,2", "--start: Expected"),
        (FLOW, "eval --set W=1", "[parameters]"),
        (FLOW, "eval --set c=t", "only numbers and constants"),
        (FLOW, "eval --observe W@x", "by its entries"),
        (FLOW, "export --name 1x", "--name"),
        (FLOW, "plot --against q", "--against must be one of t, x, y, z, x0, x1, x2"),
        (FLOW, "plot --components q", "--components must be among"),
        (FLOW, "plot --components x,y,z,x", "--components takes"),
        (FLOW, "plot --direction q", "--direction must be"),
        (FIELD, "integrate --J x", "--domain t=LOW,HIGH"),
        (FIELD, "integrate --J x --t 1", "--start is the initial state"),
        (SWEEP, "eval --outputs hessian", "--no-stabilize"),
        (SWEEP, "eval --grid 2,2", "--grid takes"),
        (SWEEP, "plot --points one.csv --against u", "in --against"),
        (SECTION, "check", "--manifold unstable"),
        (SECTION, "plot --value g", "--manifold unstable"),
        (SECTION, "response --J z --wrt c", "--estimator differences, with a step --ds"),
        (HENON, "eval --method rk4", "--method is for vector fields"),
        (HENON + 'method = "rk4"', "show", "run.method is for vector fields"),
        (HENON, "eval --warmup 0 --steps 1", "use --warmup "),
        (HENON, "eval --start 9,9", "hold NaN."),
        (HENON, "check --start 9,9", "--points"),
        (HENON, "statistics --m 2", "use --m 1"),
        (HENON, "statistics --mean t", "[parameters]"),
        (HENON.replace("y", "g"), "statistics --mean g", "In --mean,"),
        (HENON, "response --J x --wrt b", "--wrt must be"),
        (HENON, "response --J x --wrt a --ds 1", "--ds does not apply to --estimator split"),
        (HENON, "response --J x --wrt a --estimator differences", "as in --ds 0.1"),
        (HENON, "response --J x --wrt a --lag -1", "--lag is a length"),
        ('[chart]\nx = ["u"]\ncoords = ["u"]', "eval", "in chart.domain"),
        (
            '[chart]\nx = ["u", "Abs(u)"]\ndomain = { u = [-1, 2] }',
            "integrate --J x0",
            "--form direct",
        ),
    ],
    ids=lambda text: "" if "\n" in text else text[:40],
)
def test_advice_names_flags_that_the_command_has(text, line, advice):
    np.savetxt("one.csv", [1.5])
    said = run(text, line).stderr
    assert advice in said
    assert not PYTHON.search(said)
    own = main.commands[line.split()[0]].params
    flags = {flag for option in own for flag in (*option.opts, *option.secondary_opts)}
    assert set(re.findall(r"--[\w-]+", said)) <= flags


def test_the_users_own_text_is_left_alone():
    assert "every= dt=1 {method}" in run(FLOW, "eval --section 'every= dt=1 {method}'").stderr


def test_a_loaded_file_is_told_of_its_keys_and_python_of_its_arguments():
    assert run(HENON + 'method = "rk4"', "eval").exit_code == 1
    with pytest.raises(sg.SymgradError, match=r"run\.method is for"):
        sg.load("s.toml")
    with pytest.raises(sg.SymgradError, match="method= is for"):
        sg.systems.henon().unstable().compile("rk4")


@pytest.mark.parametrize(
    ("text", "options", "same"),
    [
        (FLOW, "--section y --steps 2", SECTION),
        (FLOW + 'section = "y"', "--steps 2", SECTION),
        (FLOW + "steps = 2", "--t 20", FLOW),
        (
            FLOW + 'stabilize = false\noutputs = ["x", "g"]',
            "--section y --steps 2",
            SECTION + 'outputs = ["x"]',
        ),
        (SWEEP, "--section y --steps 1", FIELD + CHART + '[run]\nsection = "y"\nsteps = 1'),
        (
            FIELD + CHART + '[run]\nsection = "y"\ndirection = -1\nsteps = 1',
            "--manifold sweep --t 1",
            SWEEP,
        ),
        (
            FLOW + 'manifold = "Unstable"\nm = 1\nwarmup = 5\nseed = 1\noutputs = ["lyapunov"]',
            "--manifold orbit",
            FLOW,
        ),
        (HENON + 'manifold = "orbit"\nobserve = ["x"]', "--manifold unstable", HENON),
        (
            SWEEP + 'stabilize = false\noutputs = ["x", "hessian"]',
            "--stabilize",
            SWEEP + 'outputs = ["x"]',
        ),
        (FLOW + 'method = "rk4"\ndt = 0.1', "--method dop853", FLOW),
        (
            FLOW + "rtol = 1e-3\nmax_steps = 2",
            "--method rk4 --dt 0.1",
            FLOW + 'method = "rk4"\ndt = 0.1',
        ),
        (
            SECTION + "max_steps = 2",
            "--method rk4 --dt 0.1",
            SECTION + 'method = "rk4"\ndt = 0.1\nmax_steps = 2',
        ),
    ],
    ids=lambda text: "" if "\n" in text else text,
)
def test_options_override_the_keys_that_they_leave_no_use_for(text, options, same):
    done, expected = run(text, f"eval {options}"), run(same, "eval")
    assert (done.exit_code, done.stdout) == (0, expected.stdout)


def test_a_key_that_never_had_a_use_is_still_a_mistake():
    assert "run.m: It does not apply" in run(FLOW + "m = 2", "eval --section y --steps 2").stderr
    assert "--t does not apply" in run(FLOW, "eval --section y --steps 2 --t 1").stderr


def test_a_long_run_takes_m_whichever_manifold_the_file_names():
    assert "exponent 2" in run(FLOW + 'observe = ["x"]', "statistics --every 1 --m 2").stdout
