"""Loops and the wide layout give what straight code with a point in each lane does."""

import numpy as np
import pytest
import sympy as sp
from support import CASES, check_case, error, same_bits

import symgrad as sg
from symgrad import _tuning

RNG = np.random.default_rng(0)


def affine(n, m):
    xi = sp.symbols(f"xi:{m}")
    rng = np.random.default_rng(1)
    return sg.Chart(rng.uniform(0, 2, n) + rng.normal(size=(n, m)) @ xi, xi)


def lattice():
    """Two fields side by side on a grid, with disorder, shared fluxes, a mean and a branch."""
    rows, columns, rng = 5, 11, np.random.default_rng(2)
    state = sp.symbols(f"s:{2 * rows * columns}")
    u, v = (np.reshape(state[k::2], (rows, columns)) for k in (0, 1))
    flux = np.vectorize(sp.sin)(np.roll(u, 1, 1) - u)
    mean = sp.Add(*v.flat) / v.size
    du = flux - np.roll(flux, -1, 1) + np.roll(u, 1, 0) / 3 - v * rng.normal(size=u.shape)
    dv = np.vectorize(lambda x: sp.Max(x, x / 2))(u) / 2 - v * mean / 9
    return sg.Map(np.stack([du / 2, dv], -1).ravel(), state)


MODELS = {
    "ring": lambda: (sg.systems.lorenz96(27).evolve(affine(27, 14)), "rk4", {"t": 1, "dt": 0.02}),
    "stiff": lambda: (sg.systems.kuramoto_sivashinsky(29).sweep(affine(29, 2)), None, {"t": 0.2}),
    "lattice": lambda: (lattice().evolve(affine(110, 2)), None, {"steps": [1, 6]}),
}


def force_wide(monkeypatch):
    for name in ("WIDE_JET", "WIDE_BLOCK", "WIDE_SHARE"):
        monkeypatch.setattr(_tuning, name, 0)


@pytest.mark.parametrize("name", MODELS)
def test_the_layouts_agree(name, monkeypatch):
    manifold, method, options = MODELS[name]()
    outputs = ("x", "log_rho", "g")
    points = RNG.uniform(-0.1, 0.1, (5, manifold.m - (name == "stiff")))
    force_wide(monkeypatch)
    wide = manifold.compile(method, outputs)
    monkeypatch.setattr(_tuning, "FEWEST_ROLLED", 10**9)
    straight = manifold.compile(method, outputs)
    assert "PK_ALONG(k, " in wide.source
    assert "PK_ALONG" not in straight.source
    got, expected = wide(points, **options), straight(points, **options)
    for output in outputs:
        assert error(getattr(got, output), getattr(expected, output)) < 1e-10
    assert same_bits(got, wide(points[3], **options), 3)


def test_the_reference_values_hold_in_the_wide_layout(monkeypatch):
    monkeypatch.setattr("symgrad._emit.blueprint._is_wide", lambda *_: True)
    monkeypatch.setattr(_tuning, "FEWEST_ROLLED", 1)
    kinds = {(c["kind"], c.get("method"), len(c.get("coords", ())) > 1): c for c in CASES}
    for case in kinds.values():
        check_case(case)


@pytest.mark.parametrize("build", [{}, {"SYMGRAD_LANES": "8", "CC": "cc -Wno-psabi"}], ids=str)
def test_a_whole_spectrum_sums_to_the_divergence(build, monkeypatch):
    for name, value in build.items():
        monkeypatch.setenv(name, value)
    kernel = sg.systems.lorenz96(37).unstable(37).compile("rk4", ["lyapunov"])
    assert "PK_ALONG" in kernel.source
    exponents = kernel(RNG.normal(size=37), t=20, dt=0.002, warmup=1).lyapunov
    assert exponents.sum() == pytest.approx(-37, abs=1e-5)


def test_a_sudden_strain_after_a_calm_costs_no_digits():
    """Looks at the frame have grown rare by the time that its columns are pulled apart."""
    n, rates = 30, np.linspace(-2, 2, 30)
    x, clock = sp.symbols(f"x:{n}"), sp.Symbol("k")
    gain = sp.Piecewise((1, clock >= 100), (0, True))
    images = [x[k] * sp.exp(rates[k] * gain) + gain * x[k - 1] * min(k, 1) for k in range(n)]
    kernel = sg.Map([*images, clock + 1], [*x, clock]).unstable(n + 1).compile(outputs=["lyapunov"])
    assert "PK_ALONG" in kernel.source
    exponents = kernel(np.zeros(n + 1), steps=125, warmup=0).lyapunov
    assert 125 * exponents.sum() == pytest.approx(25 * rates.sum(), abs=1e-9)


def test_a_failed_point_spares_the_next():
    kernel = sg.systems.lorenz96(37).unstable(37).compile("rk4", ["lyapunov"])
    states = RNG.normal(size=(3, 37)) * [[1], [1e30], [1]]
    options = {"t": 1, "dt": 0.01, "warmup": 0, "threads": 1, "on_error": "ignore"}
    result = kernel(states, **options)
    assert list(result.status) == [0, sg.Status.NONFINITE, 0]
    assert same_bits(result, kernel(states[2], **options), 2)


def test_the_code_of_a_lattice_does_not_grow_with_it():
    small, large = (
        sg.systems.kuramoto_sivashinsky(n).unstable(3).compile("rk4", ["lyapunov"]).source
        for n in (70, 300)
    )
    assert len(large) < 1.1 * len(small)


def test_kuramoto_sivashinsky_converges_on_its_equation():
    errors = []
    for n in (32, 64):
        phase, k = 2 * np.pi * np.arange(n) / n, 2 * np.pi / 22
        u, slope = np.sin(phase), k * np.cos(phase)
        rate = sg.systems.kuramoto_sivashinsky(n).compile(["value"])(u).value
        errors.append(error(rate, -u * slope + (k**2 - k**4) * u))
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)
