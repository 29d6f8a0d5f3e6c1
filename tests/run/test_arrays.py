"""The shapes and types of points, parameters and results."""

import numpy as np
import pytest
import sympy as sp
from support import error, same_bits

import symgrad as sg

LORENZ = sg.systems.lorenz63()
SWEEP = {"t": [0.1, 0.4], "dt": 0.002}


def test_shapes(surface, torus):
    assert surface(np.zeros(5) + 1, **SWEEP).g.shape == (5, 2, 2)
    assert surface(1, t=0.1, dt=0.1).g.shape == (2,)
    assert surface(np.ones((4, 3, 1)), t=[0.1], dt=0.1).x.shape == (4, 3, 1, 3)
    assert surface([], **SWEEP).rho.shape == (0, 2)
    assert surface([1, 2], t=[], dt=0.1).status.shape == (2, 0)
    assert torus(np.empty((0, 3, 2))).g.shape == (0, 3, 2)
    assert torus(np.ones((3, 2)), params={"r": [[0.1], [0.2]]}).g.shape == (2, 3, 2)
    assert sg.systems.torus().grid(4, 5).shape == (4, 5, 2)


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


def test_xarray_names_the_axes(surface):
    data = surface(np.linspace(1, 2, 5), **SWEEP).to_xarray()
    assert data.g.dims == ("point", "t", "direction")
    assert data.x.sel(component="z", t=0.4)[0] == surface(1.0, **SWEEP).x[1, 2]
    assert data.direction.values.tolist() == ["c", "t"]


def test_a_repeated_call_is_a_call_of_its_own(surface):
    """Calls with the same options share a cached schedule, and nothing else."""
    options = {"t": 0.2, "dt": 0.01}
    points, r = np.array([1.0, 2, 3, 4]), np.array([28.0, 27, 26, 25])
    whole = surface(points, params={"r": r}, **options)
    results = [
        surface(float(c), params={"r": float(v)}, **options) for c, v in zip(points, r, strict=True)
    ]
    assert all(same_bits(whole, result, k) for k, result in enumerate(results))
    with pytest.raises(sg.SymgradError, match="NONFINITE"):
        surface(float("nan"), on_error="raise", **options)
    assert surface(1.0, t=np.array([0.2]), dt=0.01).g.shape == (1, 2)


def test_cached_options_stand_only_for_the_same_options():
    kernel, state = sg.systems.henon().unstable().compile(), [0.1, 0.1]
    steps = np.array([1, 2])
    first = kernel(state, steps=steps, seed=1)
    steps[1] = 3
    assert kernel(state, steps=steps, seed=1).steps.tolist() == [1, 3]
    assert same_bits(kernel(state, steps=[1, 2], seed=1), first)
    with pytest.raises(sg.SymgradError, match="seed must be a whole number"):
        kernel(state, steps=[1, 2], seed=1.0)
    rng = np.random.default_rng(0)
    kernel(state, steps=1, seed=rng)
    before = rng.bit_generator.state
    kernel(state, steps=1, seed=rng)
    assert rng.bit_generator.state != before
