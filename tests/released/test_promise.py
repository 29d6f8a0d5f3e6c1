"""A program that was written for a release keeps running, and keeps its results."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def compare(got, expected, place):
    if isinstance(expected, dict):
        assert list(got) == list(expected), place
        for key in expected:
            compare(got[key], expected[key], f"{place}/{key}")
    elif np.asarray(expected).dtype.kind == "f":
        assert np.shape(got) == np.shape(expected), place
        np.testing.assert_allclose(got, expected, 1e-8, 1e-14, err_msg=place)
    else:
        assert got == expected, place


def test_the_program_of_version_0_1(tmp_path):
    command = [sys.executable, "-W", "error::UserWarning", HERE / "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    compare(json.loads(done.stdout), json.loads((HERE / "results.json").read_text()), "")
