"""What several test files share."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import symgrad as sg

ROOT = Path(__file__).parent.parent
CASES = json.loads((ROOT / "tests/data/values.json").read_text())
EXPRESSIONS = json.loads((ROOT / "tests/data/expressions.json").read_text())
CROSSINGS = json.loads((ROOT / "tests/data/crossings.json").read_text())
GEOMETRY = ("x", "rho", "log_rho", "g", "grad_log_rho", "frame")


def line():
    return sg.Chart(["c", "c", 28], ["c"], domain={"c": (-5, 5)})


def volume():
    return sg.Chart(["1 + a + 0.3*b", "2 + 0.2*a + b", "20 + 0.1*a - 0.2*b + c"], ["a", "b", "c"])


def manifold_of(case):
    params = case.get("params")
    if case["kind"] == "chart":
        return sg.Chart(case["chart"], case["coords"], params, density=case.get("density"))
    if "map" in case:
        system = sg.Map(case["map"], case["state"], params)
    else:
        system = sg.VectorField(case["field"], case["state"], params, time="t")
    if "surface" in case:
        system = system.section(case["surface"], case["direction"])
    charts = [sg.Chart(case["chart"], case["coords"])] if "chart" in case else []
    return getattr(system, case["kind"])(*charts, observe=case.get("observe"))


def check_case(case):
    kernel = manifold_of(case).compile(case.get("method"), tuple(case["expect"][0]))
    options = {name: case[name] for name in ("t", "dt", "steps") if name in case}
    if case.get("method") == "dop853":
        options |= {"rtol": 1e-12, "atol": 1e-12}
    result = kernel(case["points"], **options)
    assert not result.status.any()
    for k, expected in enumerate(case["expect"]):
        for name, value in expected.items():
            floor = 1 if name in ("x", "log_rho") else 0
            assert error(getattr(result, name)[k], value, floor) <= case["tol"], (
                case["name"],
                name,
            )


def error(got, expected, floor=0.0):
    """The largest difference, over the largest expected entry."""
    expected = np.asarray(expected, float)
    assert np.shape(got) == expected.shape
    return np.abs(got - expected).max() / max(np.abs(expected).max(), floor)


def same_bits(a, b, where=...):
    return all(getattr(a, f)[where].tobytes() == getattr(b, f).tobytes() for f in a.fields)


def python(code, env=None, **options):
    """Run code in a new interpreter and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=300,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def build(scale=1):
    return sg.Chart([f"{scale}*exp(u)"], ["u"]).compile()(0.0).g[0] * scale


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def shell(folder, *command, **options):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[:3000]
    return done.stdout


def edits(insertions):
    """A strategy for what `mutated` takes."""
    return st.lists(st.tuples(st.integers(0, 999), st.integers(0, 5), insertions), max_size=3)


def mutated(data, changes):
    for place, length, insertion in changes:
        place %= len(data) + 1
        data = data[:place] + insertion + data[place + length :]
    return data
