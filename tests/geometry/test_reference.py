"""Values that were computed independently at 100 digits, under each way of building."""

import shutil
import sys

import numpy as np
import pytest
import sympy as sp
from support import CASES, CROSSINGS, EXPRESSIONS, check_case

import symgrad as sg

STRICT = "-Wall -Wextra -Werror"
BUILDS = {
    "gcc": {"CC": f"gcc {STRICT}"},
    "clang": {"CC": f"clang {STRICT}"},
    "zig": {"CC": f"'{sys.executable}' -m ziglang cc {STRICT}"},
    "one lane": {"CC": f"cc {STRICT}", "SYMGRAD_LANES": "1"},
    "two lanes": {"CC": f"cc {STRICT}", "SYMGRAD_LANES": "2"},
    "no libmvec": {"CC": f"cc {STRICT}", "SYMGRAD_LIBMVEC": "0"},
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_values(case):
    check_case(case)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.slow
def test_values_under_each_build_with_warnings_as_errors(build, monkeypatch):
    if build in ("gcc", "clang") and not shutil.which(build):
        pytest.skip(f"{build} is not installed")
    for name, value in BUILDS[build].items():
        monkeypatch.setenv(name, value)
    for case in (*CASES, *({**case, "method": "dop853"} for case in CROSSINGS[3:5])):
        check_case(case)


@pytest.mark.parametrize("parse", [str, sp.sympify], ids=["string", "sympy"])
@pytest.mark.parametrize("case", EXPRESSIONS, ids=lambda case: f"{case['expr']} at {case['at']}")
def test_expressions(case, parse):
    chart = sg.Chart(["x", parse(case["expr"])], ["x"], case.get("params"))
    result = chart.compile(outputs=("x", "jacobian", "hessian"))(case["at"], on_error="ignore")
    if result.status != sg.Status.OK:
        assert case.get("or_flagged")
    else:
        got = [result.x[1], result.jacobian[1, 0], result.hessian[1, 0, 0]]
        np.testing.assert_allclose(got, case["expect"], rtol=1e-12, atol=0)
