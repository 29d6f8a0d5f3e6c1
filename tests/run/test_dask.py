"""Calls on Dask arrays."""

import pickle

import numpy as np
from support import same_bits

import symgrad as sg

SWEEP = {"t": [0.1, 0.4], "dt": 0.002}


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
