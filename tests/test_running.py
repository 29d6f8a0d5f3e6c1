"""Arrays, threads, signals and processes."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from support import GEOMETRY, error, line, same_bits, volume

import symgrad as sg

LORENZ = sg.systems.lorenz63()
SWEEP = {"t": [0.1, 0.4], "dt": 0.002}


@pytest.fixture(scope="module")
def surface():
    return LORENZ.sweep(line()).compile("midpoint")


@pytest.fixture(scope="module")
def torus():
    return sg.systems.torus().compile()


def test_shapes(surface, torus):
    assert surface(np.zeros(5) + 1, **SWEEP).g.shape == (5, 2, 2)
    assert surface(1, t=0.1, dt=0.1).g.shape == (2,)
    assert surface(np.ones((4, 3, 1)), t=[0.1], dt=0.1).x.shape == (4, 3, 1, 3)
    assert surface([], **SWEEP).rho.shape == (0, 2)
    assert surface([1, 2], t=[], dt=0.1).status.shape == (2, 0)
    assert torus(np.empty((0, 3, 2))).g.shape == (0, 3, 2)
    assert torus(np.ones((3, 2)), params={"r": [[0.1], [0.2]]}).g.shape == (2, 3, 2)
    assert sg.systems.torus().grid(4, 5).shape == (4, 5, 2)


def test_intervals_are_cut_into_equal_steps():
    kernel = sg.VectorField(["x"], ["x"]).orbit().compile("midpoint", ("x",))
    first, second = (1 + h + h * h / 2 for h in (0.1, 0.25 / 3))
    expected = [first**3, first**3, first**3 * second**3]
    assert error(kernel(1.0, t=[0.1 * 3, 0.1 * 3, 0.55], dt=0.1).x[:, 0], expected) < 1e-15


def test_parameters_by_name_by_symbol_and_by_point(torus):
    points, radii = np.random.default_rng(0).random((70, 2)), np.linspace(0.1, 1, 70)
    g = torus(points, params={"R": 3, sp.Symbol("r"): radii}).g[:, 1]
    assert error(g, np.sin(points[:, 1]) / (3 + radii * np.cos(points[:, 1]))) < 1e-14


def test_a_shared_parameter_is_one_parameter():
    manifold = LORENZ.evolve(sg.Chart(["c", "c", "r"], ["c"], {"r": None}))
    expected = sg.systems.lorenz63(r=5).evolve(sg.Chart(["c", "c", 5], ["c"]))
    got = manifold.compile("rk4")(1.0, params={"r": 5}, **SWEEP)
    assert error(got.g, expected.compile("rk4")(1.0, **SWEEP).g) < 1e-13


def test_any_layout_of_an_array_gives_the_same_bits(torus):
    clean = np.arange(24.0).reshape(12, 2)
    frozen = clean.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + clean.tobytes(), offset=1).reshape(12, 2)
    for points in (
        *(clean.tolist(), clean.astype(int), clean.astype("f4"), clean.astype(">f8")),
        *(np.asfortranarray(clean), np.repeat(clean, 2, 0)[::2], clean[::-1].copy()[::-1]),
        *(frozen, unaligned, clean.astype(object), clean.astype(np.longdouble), np.ma.array(clean)),
    ):
        assert same_bits(torus(points), torus(clean))
        assert np.array_equal(points, np.arange(24).reshape(12, 2))


def test_masked_entries_are_not_data(torus):
    points = np.ma.array([[1, 2], [3, 4]], mask=[[0, 0], [0, 1]])
    for given in (points, list(points)):
        assert torus(given, on_error="ignore").status.tolist() == [0, sg.Status.NONFINITE]
    radii = np.ma.array([0.5, 0.5], mask=[1, 0])
    assert torus([1, 1], params={"r": radii}, on_error="ignore").status.tolist() == [2, 0]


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


def test_xarray_names_the_axes(surface):
    data = surface(np.linspace(1, 2, 5), **SWEEP).to_xarray()
    assert data.g.dims == ("point", "t", "direction")
    assert data.x.sel(component="z", t=0.4)[0] == surface(1.0, **SWEEP).x[1, 2]
    assert data.direction.values.tolist() == ["c", "t"]


def test_dask_evaluates_each_block_once_on_one_thread(surface, monkeypatch):
    import dask.array as da

    from symgrad._run.evaluator import Evaluator

    calls, run = [], Evaluator.evaluate
    points, r = np.linspace(1, 5, 40), np.linspace(20, 30, 40)
    expected = surface(points, params={"r": r, "sigma": 9}, **SWEEP)
    monkeypatch.setattr(Evaluator, "evaluate", lambda *a: calls.append(a[4]) or run(*a))
    lazy = surface(da.from_array(points, 10), params={"r": r, "sigma": 9}, **SWEEP)
    assert isinstance(lazy.g, da.Array)
    assert (lazy.g.shape, calls) == ((40, 2, 2), [])
    assert same_bits(lazy.compute(), expected)
    assert calls == [1] * 4


def test_dask_on_worker_processes(torus):
    import dask.array as da
    from distributed import Client, LocalCluster

    points = np.random.default_rng(0).random((30, 8, 2))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster):
        assert same_bits(torus(da.from_array(points, (10, 4, 1))).compute(), torus(points))


def test_a_lazy_result_owns_its_options_and_keeps_masks():
    import dask.array as da

    t, rate = np.array([1.0, 2.0]), np.array([[1.0], [2.0]])
    points = da.ma.masked_greater(da.from_array(np.array([0.0, 99.0])), 10)
    kernel = sg.VectorField(["a + b"], ["x"], {"a": 1, "b": 0}).orbit().compile(outputs=("x",))
    offset = da.ma.masked_equal(da.from_array(np.array([[[0]], [[7]]])), 7)
    lazy = kernel(points, t=t, params={"a": rate, "b": offset}, on_error="ignore")
    t += 10
    rate += 10
    x = lazy.compute().x[..., 0]
    np.testing.assert_allclose(x[0, :, 0], [[1, 2], [2, 4]])
    assert np.isnan(x[0, :, 1]).all()
    assert np.isnan(x[1]).all()


def test_a_worker_loads_a_kernel_once(torus, monkeypatch):
    import dask.array as da
    from dask.local import get_sync

    from symgrad._api import pipeline

    builds, build = [], pipeline.build
    monkeypatch.setattr(pipeline, "build", lambda request: builds.append(1) or build(request))
    points = np.random.default_rng(0).random((8, 2))

    def each_task_pickled(graph, keys, **_):
        tasks = graph.__dask_graph__()
        return get_sync({k: pickle.loads(pickle.dumps(task)) for k, task in tasks.items()}, keys)

    lazy = torus(da.from_array(points, (1, 2)))
    assert same_bits(lazy.compute(scheduler=each_task_pickled), torus(points))
    assert builds == [1]


def test_dask_knows_the_size_of_a_result(torus):
    from dask.sizeof import sizeof

    assert 57_000 <= sizeof(torus(np.ones((1000, 2)))) < 58_000
