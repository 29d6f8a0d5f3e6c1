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


def replay(program, results, folder):
    command = [sys.executable, "-W", "error::UserWarning", HERE / program]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    compare(json.loads(done.stdout), json.loads((HERE / results).read_text()), "")


def test_the_program_of_version_0_1(tmp_path):
    replay("program.py", "results.json", tmp_path)


def test_the_program_with_switches_sections_arrays_and_responses(tmp_path):
    replay("second_program.py", "second_results.json", tmp_path)


def test_the_program_with_uncertain_starts_stiff_fields_jumps_and_tables(tmp_path):
    replay("third_program.py", "third_results.json", tmp_path)
