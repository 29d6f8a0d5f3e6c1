"""Calls on Dask arrays."""

import pickle

import numpy as np
import pytest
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

    from symgrad._kernel import pipeline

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


def lazily(values):
    import dask.array as da

    return da.from_array(np.array(values))


LOGISTIC = sg.Map(["a*x*(1 - x)"], ["x"], {"a": 3.9})
DECAY = sg.VectorField(["t - a*x"], ["x"], {"a": 1}, time="t")


@pytest.mark.parametrize("point", [0.3, [0.3], [[0.3]]])
@pytest.mark.parametrize("a", [2.0, [2.0]])
@pytest.mark.parametrize("t", [1.0, [1.0, 2.0]])
def test_one_point_has_the_shapes_that_numpy_gives(point, a, t):
    kernel = DECAY.orbit().compile()
    for call in (kernel, kernel.along):
        expected = call(point, t=t, params={"a": a})
        lazy = call(lazily(point), t=lazily(t), params={"a": lazily(a)})
        assert repr(lazy) == repr(lazy.compute()) == repr(expected)
        assert same_bits(lazy.compute(), expected)


@pytest.mark.parametrize(("system", "state"), [(LOGISTIC, 0.3), (sg.systems.henon(), [0.1, 0.1])])
def test_long_runs_from_one_state(system, state):
    unstable = system.unstable()
    found, expected = (
        unstable.statistics(s, steps=300, means=["x"]) for s in (lazily(state), state)
    )
    for name in ("means", "each", "lyapunov", "status", "counts"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)
    options = {"steps": 5000, "estimator": "differences", "ds": 1e-3}
    found, expected = (unstable.response(s, "x", "a", **options) for s in (lazily(state), state))
    assert found.value == expected.value
    found, expected = (sg.check(unstable, s) for s in (lazily(state), state))
    np.testing.assert_array_equal(found.g, expected.g, strict=True)


def test_parameters_and_times_must_be_real_and_of_known_shape():
    points, kernel = lazily([1.0, 2.0]), DECAY.compile()
    for bad in (points[points > 0], 1j * points):
        with pytest.raises(sg.SymgradError, match=r"value of 'a' must be real.*known shape"):
            kernel(points, params={"a": bad})
        with pytest.raises(sg.SymgradError, match=r"value of 't' must be real.*known shape"):
            kernel(points, t=bad)
