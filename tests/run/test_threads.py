"""Lanes, threads, signals and processes."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from support import GEOMETRY, error, line, python, same_bits, volume

import symgrad as sg

LORENZ = sg.systems.lorenz63()
SWEEP = {"t": [0.1, 0.4], "dt": 0.002}


def hard_chart():
    x = ["exp(a)*sin(b) + tan(a*b)", "a^b + Mod(a, b)*erf(b)", "cos(1e9*a^3) + atan2(a, b)"]
    return sg.Chart(x, ["a", "b"])


@pytest.mark.parametrize(
    ("manifold", "method", "options"),
    [
        (hard_chart(), None, {}),
        (LORENZ.evolve(volume()), "rk4", {"t": [0, 1, 3], "dt": 0.01}),
        (LORENZ.evolve(volume()), "dop853", {"t": np.linspace(0, 2, 40)}),
        (LORENZ.sweep(line()), "dop853", {"t": np.linspace(0, 2, 40)}),
        (sg.systems.standard_map(3).evolve(sg.Chart(["c", "c^2"], ["c"])), None, {"steps": 300}),
    ],
    ids=["chart", "fixed", "adaptive", "sweep", "map"],
)
@pytest.mark.optimised
# The volume's gradient is zero, and its contraction magnifies what the steps leave of that.
@pytest.mark.filterwarnings("ignore:.*fewer than three digits")
def test_a_point_has_the_same_bits_in_any_company(manifold, method, options):
    kernel, rng = manifold.compile(method, GEOMETRY), np.random.default_rng(1)
    points = rng.uniform(0, 2, (301, len(manifold.coords) - ("t" in map(str, manifold.coords))))
    points[::7] *= 10.0 ** rng.choice([-200, -30, 1, 200], (43, 1))
    points[5] = np.nan
    options = {**options, "on_error": "ignore"}
    whole, order = kernel(points, threads=1, **options), rng.permutation(301)
    assert 0 < np.count_nonzero(whole.status) < whole.status.size / 4
    assert same_bits(whole, kernel(points[order], threads=3, progress=int, **options), order)
    for k in range(40):
        assert same_bits(whole, kernel(points[k], **options), k)


def test_many_threads_share_one_kernel(surface):
    batches = np.random.default_rng(0).uniform(1, 5, (16, 2000))
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda points: surface(points, **SWEEP), batches))
    assert all(same_bits(r, surface(b, **SWEEP)) for r, b in zip(results, batches, strict=True))


def test_progress_rises_to_one(surface, capsys):
    seen = []
    surface(1.0, t=6e4, dt=0.002, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 < seen[0] < seen[-1] == 1
    surface(1.0, **SWEEP, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("options", ["'rk4'), {'dt': 0.01}", "'dop853'), {'max_steps': 2**53}"])
def test_ctrl_c_stops_one_endless_trajectory(options):
    code = f"""
import signal, symgrad as sg
signal.signal(signal.SIGINT, signal.default_int_handler)
kernel, options = sg.systems.lorenz63().orbit().compile({options}
before = kernel([1, 1, 1], t=1, **options).g
try:
    kernel([1, 1, 1], t=1e11, progress=lambda _: print(flush=True), **options)
except KeyboardInterrupt:
    print(kernel([1, 1, 1], t=1, **options).g == before)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.05)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].strip() == "[ True]"
        finally:
            child.kill()


def test_a_signal_reaches_a_lone_trajectory_in_the_callers_thread():
    code = """
        import signal, symgrad as sg
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        kernel = sg.systems.lorenz63().orbit().compile()
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        try:
            kernel([1, 1, 1], t=1e11, max_steps=1e15)
        except KeyboardInterrupt:
            print(kernel([1, 1, 1], t=1).status)
    """
    assert python(code) == "0"


@pytest.mark.optimised
def test_a_large_system_fits_a_small_stack():
    import threading

    xi, rng = sp.symbols("a b c d"), np.random.default_rng(0)
    chart = sg.Chart(rng.normal(size=(150, 4)) @ xi, xi)
    kernel = sg.systems.lorenz96(150).evolve(chart).compile(outputs=("g",))
    old = threading.stack_size(256 * 1024)
    try:
        assert np.isfinite(kernel(rng.random((9, 4)), t=0.5).g).all()
    finally:
        threading.stack_size(old)


def test_declarations_kernels_and_results_pickle(surface, monkeypatch):
    q = sp.Function("q")(sp.Symbol("t"))
    field = sg.VectorField([q.diff(), "-Max(Abs(exp(q)), 1)"], [q, q.diff()])
    copy = pickle.loads(pickle.dumps(field))
    assert copy.exprs == field.exprs
    assert copy.compile()([1, 2]).value == pytest.approx([2, -np.e])
    result = surface([1, 2], **SWEEP)
    assert same_bits(pickle.loads(pickle.dumps(result)), result)
    monkeypatch.setenv("SYMGRAD_LANES", "1")
    elsewhere = pickle.loads(pickle.dumps(surface))
    assert elsewhere._evaluator.library.sg_lanes() == 1
    assert error(elsewhere([1, 2], **SWEEP).g, result.g) < 1e-12


@pytest.mark.parametrize("start", ["spawn", "fork"])
def test_multiprocessing(surface, start):
    points = np.linspace(1, 5, 5000)
    expected = surface(points, **SWEEP)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert same_bits(pool.apply_async(surface, (points,), SWEEP).get(120), expected)


class Library:
    """A kernel's library, whose `run` stands in for sg_run."""

    def __init__(self, library, run):
        self.sg_lanes, self.sg_run = library.sg_lanes, run


@pytest.mark.parametrize("kind", [ZeroDivisionError, SystemExit])
def test_what_a_thread_raises_stops_the_others_and_reaches_the_caller(torus, monkeypatch, kind):
    library, stopped, shown = torus._evaluator.library, [], []
    both = threading.Barrier(2, timeout=30)

    def run(call, worker, first, count):
        if both.wait():
            raise kind("in a thread")
        deadline = time.monotonic() + 30
        while not call.stop and time.monotonic() < deadline:
            time.sleep(0.001)
        stopped.append(bool(call.stop))
        return 0

    monkeypatch.setattr(torus._evaluator, "library", Library(library, run))
    before = threading.active_count()
    with pytest.raises(kind, match="in a thread"):
        torus(np.ones((100_000, 2)), threads=2, progress=shown.append, on_error="ignore")
    assert (stopped, threading.active_count()) == ([True], before)
    assert 1.0 not in shown


def test_a_thread_that_runs_out_of_memory(torus, monkeypatch):
    library = Library(torus._evaluator.library, lambda *_: 1)
    monkeypatch.setattr(torus._evaluator, "library", library)
    with pytest.raises(MemoryError, match="fewer threads"):
        torus(np.ones((100_000, 2)), threads=2, progress=lambda _: None)


@pytest.mark.parametrize("progress", [None, lambda _: None], ids=["here", "in threads"])
def test_an_error_of_scipy_inside_the_c_arrives_as_itself(monkeypatch, progress):
    from scipy import special

    kernel = sg.Map(["erfinv(x)"], ["x"]).compile(outputs=["value"])
    library = kernel._evaluator.library

    def run(*arguments):
        with special.errstate(all="raise"):  # Each thread has a state of its own.
            return library.sg_run(*arguments)

    monkeypatch.setattr(kernel._evaluator, "library", Library(library, run))
    with pytest.raises(special.SpecialFunctionError):
        kernel(np.full(20, 2.0), threads=2, progress=progress, on_error="ignore")
