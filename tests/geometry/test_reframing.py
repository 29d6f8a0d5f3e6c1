"""Long runs keep their digits, or say that they have not."""

import mpmath as mp
import numpy as np
import pytest
from support import error, volume

import symgrad as sg

LORENZ = sg.systems.lorenz63()


def exact_lorenz(m, steps):
    """g of the midpoint map, from differences of the definition at 700 digits."""
    with mp.workdps(700):
        h, dt = mp.mpf(10) ** -150, mp.mpf(0.01)
        basis = mp.matrix([[1, 0.3, 0], [0.2, 1, 0], [0.1, -0.2, 1]])[:, :m]

        def f(x, y, z):
            return 10 * (y - x), x * (28 - z) - y, x * y - mp.mpf(8 / 3) * z

        def flow(xi):
            x = list(mp.matrix([1, 2, 20]) + basis * xi)
            for _ in range(steps):
                half = [a + dt / 2 * k for a, k in zip(x, f(*x), strict=True)]
                x = [a + dt * k for a, k in zip(x, f(*half), strict=True)]
            return np.array(x)

        def tangents(xi):
            here = flow(xi)
            return mp.matrix(
                [list((flow(xi + h * h * mp.eye(m)[:, i]) - here) / h**2) for i in range(m)]
            )

        e, *moved = (
            tangents(xi) for xi in (mp.zeros(m, 1), *(h * mp.eye(m)[:, i] for i in range(m)))
        )
        slopes = [mp.log(mp.det(e * e.T) / mp.det(a * a.T)) / (2 * h) for a in moved]
        return [float(slope / mp.norm(e[i, :])) for i, slope in enumerate(slopes)]


def plane():
    return sg.Chart(["1 + a + 0.3*b", "2 + 0.2*a + b", "20 + 0.1*a - 0.2*b"], ["a", "b"])


@pytest.mark.parametrize(("chart", "steps"), [(plane, 1500), (volume, 1000)])
def test_reframing_keeps_its_digits_on_a_long_run(chart, steps):
    m = chart().m
    kernel = LORENZ.evolve(chart()).compile("midpoint")
    assert error(kernel(np.zeros(m), t=steps / 100, dt=0.01).g, exact_lorenz(m, steps)) < 1e-8


@pytest.mark.parametrize("chart", [plane, volume])
def test_the_raw_recursion_is_right_or_flagged(chart):
    manifold, options = LORENZ.evolve(chart()), {"t": np.linspace(0, 30, 301), "dt": 0.01}
    points = np.random.default_rng(0).normal(size=(20, manifold.m))
    raw = manifold.compile("rk4", stabilize=False)(points, on_error="ignore", **options)
    good, stable = raw.status == 0, manifold.compile("rk4")(points, **options)
    assert good[:, :3].all()
    assert not good[:, -1].any()
    assert np.isnan(raw.g[~good]).all()
    assert np.isfinite(raw.x).all()
    gap = np.abs(raw.g - stable.g).max(-1) / np.maximum(np.abs(stable.g).max(-1), 1e-3)
    assert gap[good].max() < 1e-5
