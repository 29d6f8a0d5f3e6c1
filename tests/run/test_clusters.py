"""Long runs on Dask's workers, and within a job's limits."""

import os
import signal
import threading
import time

import dask
import dask.array as da
import numpy as np
import pytest

import symgrad as sg
from symgrad._run import limits

CAT = sg.Map(["Mod(2*x + y + s*sin(x), 2*pi)", "Mod(x + y, 2*pi)"], "x y", {"s": 0.2}).unstable(1)
STATES = np.random.default_rng(0).random((6, 7, 2))


def test_a_dask_array_gives_the_bits_of_a_local_run():
    lazy, options = da.from_array(STATES, chunks=(2, 3, 1)), {"steps": 9000}
    for more in ({}, {"estimator": "differences", "ds": 0.1}):
        local, spread = (
            CAT.response(s, "cos(x - y)", "s", **options, **more) for s in (STATES, lazy)
        )
        assert (spread.value, spread.stderr) == (local.value, local.stderr)
    with pytest.warns(sg.SymgradWarning, match="different parameters"):
        local, spread = (
            CAT.statistics(s, means="cos(x)", params={"s": np.linspace(0.1, 0.2, 7)}, **options)
            for s in (STATES, lazy)
        )
    assert spread.each.tobytes() == local.each.tobytes()
    assert sg.tail_exponent(spread) == sg.tail_exponent(local)


@pytest.mark.parametrize("scheduler", ["threads", "synchronous"])
def test_progress_counts_the_blocks_that_are_done(scheduler):
    seen, lazy = [], da.from_array(STATES[0], chunks=((2, 0, 2, 3), 2))
    with dask.config.set(scheduler=scheduler):
        CAT.statistics(lazy, means="cos(x)", steps=100, progress=seen.append)
    assert sorted(np.diff([0, *seen]) * 7) == pytest.approx([2, 2, 3])


@pytest.mark.optimised
def test_a_worker_that_is_killed_loses_nothing():
    from distributed import Client, LocalCluster

    states, options = STATES.reshape(-1, 2), {"means": "cos(x)", "steps": 10**6}
    local = CAT.statistics(states, **options)
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with LocalCluster(2, 1, processes=True, **quiet) as cluster, Client(cluster) as client:
        workers, killed, seen = client.run(os.getpid), [], []

        def kill():
            for _ in range(6000):
                holders = [
                    w
                    for w, keys in client.has_what().items()
                    if any("_block" in str(k) for k in keys)
                ]
                if holders:
                    os.kill(workers[holders[0]], signal.SIGKILL)
                    return killed.append(holders[0])
                time.sleep(0.005)

        (killer := threading.Thread(target=kill)).start()
        spread = CAT.statistics(da.from_array(states, chunks=2), progress=seen.append, **options)
        killer.join()
    assert killed
    assert seen == pytest.approx(np.arange(1, 22) / 21)
    assert spread.each.tobytes() == local.each.tobytes()
    assert (spread.counts == local.counts).all()


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (
            "0::/job/step",
            {
                "job/cpu.max": "250000 100000",
                "job/step/cpu.max": "max 100000",
                "job/step/memory.max": "1000000",
            },
        ),
        (
            "4:cpu,cpuacct:/job\n3:memory:/job/step",
            {
                "cpu/job/cpu.cfs_quota_us": "250",
                "cpu/job/cpu.cfs_period_us": "100",
                "memory/job/memory.limit_in_bytes": "1000000",
            },
        ),
    ],
)
def test_limits_come_from_the_processs_own_cgroup_and_slurm(own, files, tmp_path, monkeypatch):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(limits, "GROUPS", tmp_path)
    monkeypatch.setattr(limits, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    assert (limits.core_count(), limits.memory()) == (3, 1e6)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert limits.core_count() == 2
