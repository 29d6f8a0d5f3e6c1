"""Means along trajectories."""

import numpy as np
import pytest

import symgrad as sg

LORENZ, HENON = sg.systems.lorenz63(), sg.systems.henon()


@pytest.mark.parametrize(("method", "options"), [("rk4", {"dt": 0.01}), ("dop853", {})])
def test_statistics_add_up_what_a_kernel_reports(method, options):
    starts = np.random.default_rng(0).normal([1, 1, 20], 1, (5, 3))
    unstable, options = LORENZ.unstable(), {"warmup": 30, **options}
    means = ["z", "g^2*r"]
    gathered = unstable.statistics(starts, t=50, every=0.25, means=means, method=method, **options)
    kernel = unstable.compile(method, ("x", "g", "lyapunov"))
    result = kernel(starts, t=np.arange(1, 201) / 4, **options)
    assert gathered.samples == gathered.counts.sum() == 1000
    assert (gathered.counts == np.histogram(np.abs(result.g), gathered.edges)[0]).all()
    assert gathered.means == pytest.approx([result.x[..., 2].mean(), 28 * (result.g**2).mean()])
    assert gathered.stderr[0] == pytest.approx(result.x[..., 2].mean(1).std(ddof=1) / 5**0.5)
    assert gathered.lyapunov == pytest.approx(result.lyapunov[:, -1])


def test_statistics_report_a_trajectory_that_escapes():
    with pytest.warns(sg.SymgradWarning, match="1 of 3 .* NONFINITE"):
        gathered = (
            sg.systems.logistic()
            .unstable()
            .statistics([0.1, 1.5, 0.3], steps=10**5, means=lambda x, g: x[0] ** 2)
        )
    assert gathered.samples == 2 * 10**5
    assert gathered.means == pytest.approx([3 / 8], abs=5e-3)


RNG = np.random.default_rng


def test_statistics_keep_each_trajectory_and_warn_of_pooling_unlike_ones():
    unstable, options = HENON.unstable(), {"steps": 10**4, "means": ["x", "x^2"]}
    with pytest.warns(sg.SymgradWarning, match=r"different parameters.*\.each"):
        pooled = unstable.statistics([0.1, 0.1], params={"a": [[1.2, 1.35, 1.4]]}, **options)
    assert pooled.each.shape == (1, 3, 2)
    assert pooled.each[0, 2].tolist() == unstable.statistics([0.1, 0.1], **options).means.tolist()
    unstable.statistics([[0.1, 0.1], [0.2, 0.1]], params={"a": [1.4, 1.4]}, **options)

    twins = sg.Map(["2.5*x - x^3"], ["x"]).unstable()  # One attractor on each side of zero.
    with pytest.warns(sg.SymgradWarning, match="plainly disagree in mean 1"):
        twins.statistics([0.3, -0.4], steps=10**4, means=["x^2", "x"])
    with pytest.warns(sg.SymgradWarning, match="2 of 10 trajectories have stuck|plainly"):
        sg.systems.logistic().unstable().statistics(np.linspace(0.05, 0.95, 10), steps=10**4)


@pytest.mark.parametrize(("count", "steps"), [(2, 300), (5, 10**5), (20_000, 200), (20_000, 3)])
def test_like_trajectories_are_pooled_in_silence(count, steps):
    states = RNG(count).uniform(0, 0.2, (count, 2))
    means = ["x", "abs(g)", "g^2", "Heaviside(x - 1.27)", "a"]
    assert HENON.unstable().statistics(states, steps=steps, means=means).samples == count * steps
