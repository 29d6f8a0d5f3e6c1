"""Calls on a few points: the second build, and doing without threads."""

import math
import os
import threading

import numpy as np
import pytest
from support import GEOMETRY, line, same_bits, script, volume

import symgrad as sg
from symgrad import _tuning
from symgrad._run.second_build import SecondBuild

LORENZ = sg.systems.lorenz63()
SEGMENT = sg.Chart(["c", "1 - c/3"], ["c"])
LIBM = sg.VectorField(
    ["y*cosh(x/9)", "-tanh(x) - erf(y)/9 + exp(-x^2)*(2 + sin(y))^0.3"], ["x", "y"]
)
KINKED = sg.VectorField(["y", "-Max(x, 3*x) - y/9 + cos(t)"], ["x", "y"], time="t")
STIFF = sg.VectorField(["-1000*(x - y^2)", "x - y - y^3"], ["x", "y"])
TIMES = {"t": np.linspace(0, 3, 7)}


def second_of(kernel):
    if (second := kernel._evaluator.second) is None:
        pytest.skip("it needs AVX-512")
    return second


@pytest.mark.parametrize(
    ("manifold", "method", "options"),
    [
        (LIBM.evolve(SEGMENT), "dop853", TIMES),
        (sg.systems.standard_map(3).evolve(SEGMENT), None, {"steps": 300}),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in (
                (LORENZ.evolve(volume()), "rk4", {"t": [0, 1, 30], "dt": 0.01}),
                (LORENZ.sweep(line()), "dop853", TIMES),
                (LORENZ.section("z - 27").evolve(line()), None, {"steps": [1, 9]}),
                (KINKED.evolve(SEGMENT), "dop853", {"t": 20}),
                (STIFF.evolve(SEGMENT), "rodas5p", TIMES),
            )
        ),
    ],
    ids=["libm", "map", "fixed", "sweep", "section", "switch", "stiff"],
)
@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore:.*fewer than three digits")
def test_the_second_build_gives_the_same_bits(manifold, method, options):
    kernel, rng = manifold.compile(method, GEOMETRY), np.random.default_rng(1)
    second = second_of(kernel)
    points = rng.uniform(0.5, 2, (30, len(kernel._evaluator.layout.inputs)))
    points[5], points[9] = np.nan, 1e200
    options = {**options, "on_error": "ignore"}
    whole = kernel(points, **options)
    assert np.count_nonzero(whole.status) < whole.status.size / 4
    assert second.library(math.inf).sg_lanes() == 4
    kernel._evaluator.library = None  # So only the second build can answer.
    for rows in (*range(10), slice(10, 13), slice(13, 17), slice(4, 6)):
        assert same_bits(whole, kernel(points[rows], **options), rows)


def test_the_second_build_is_made_once_and_only_when_it_pays():
    builds = []
    second = SecondBuild(lambda: builds.append(1) or "built", 2.0)
    second.spent = 1.5
    assert second.library(0.4) is None
    assert [second.library(0.6), second.library(0), second.library(9)] == ["built"] * 3
    assert builds == [1]


def test_only_calls_on_a_few_points_count():
    kernel = LORENZ.orbit().compile("rk4", ("x",))
    second = second_of(kernel)
    kernel(np.ones((5, 3)), t=1, dt=0.01)
    assert second.spent == 0
    kernel(np.ones((4, 3)), t=1, dt=0.01)
    assert second.spent > 0


def test_a_kernel_goes_on_if_its_compiler_is_gone(tmp_path, monkeypatch):
    compiler = script(tmp_path / "cc", 'exec cc "$@"')
    monkeypatch.setenv("CC", str(compiler))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    kernel = sg.Map(["x/2"], ["x"]).orbit().compile(outputs=("x",))
    second_of(kernel).spent = math.inf
    os.remove(compiler)
    assert kernel([8.0], steps=3).x.item() == 1


def test_adaptive_work_that_was_short_starts_no_thread_again(monkeypatch):
    kernel, started = LORENZ.orbit().compile(outputs=("x",)), []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(start(self)))
    points, counts = np.ones((20, 3)), []
    for limit in (math.inf, math.inf, 0):
        monkeypatch.setattr(_tuning, "ALONE_SECONDS", limit)
        counts.append((kernel(points, t=0.1, threads=2), len(started)))
    assert [count for _, count in counts] == [2, 2, 4]
    assert same_bits(counts[0][0], counts[1][0])
