"""The workloads' inputs, and symgrad's side of each, through its public call."""

import contextlib
from unittest import mock

import numpy as np
import sympy as sp

import symgrad as sg
from symgrad import _tuning

SIGMA, R, BETA = 10.0, 28.0, 8 / 3
LINE = np.linspace(-5, 5, 65_536)
ANGLES = np.linspace(0.1, 6, 65_536)
SQUARE = np.random.default_rng(0).uniform(0, 6, (2**20, 2))


def bumpy_torus(u, v, lib):
    """The chart workload, in the functions of `lib`."""
    a = 0.5 + 0.1 * lib.sin(3 * u) * lib.cos(2 * v)
    ring = 2 + a * lib.cos(v)
    return [ring * lib.cos(u), ring * lib.sin(u), a * lib.sin(v) + 0.2 * lib.exp(lib.sin(u))]


def cubic(u, v, lib):
    """A chart so cheap that its time is a kernel's fixed cost."""
    return [u, v, u * v + u * u * u]


def surface_g(e1, e2, a11, a12, a22, sqrt):
    """g of a surface in R³ from its derivatives, in few operations, for the peers."""

    def dot(a, b):
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]

    e, f, g = dot(e1, e1), dot(e1, e2), dot(e2, e2)
    w1 = [g * a - f * b for a, b in zip(e1, e2, strict=True)]
    w2 = [e * b - f * a for a, b in zip(e1, e2, strict=True)]
    det = f * f - e * g
    return [
        (dot(w1, a11) + dot(w2, a12)) / (det * sqrt(e)),
        (dot(w1, a12) + dot(w2, a22)) / (det * sqrt(g)),
    ]


def affine(n, m):
    """The origin, the directions and the points of the wide workload's chart."""
    rng = np.random.default_rng(1)
    return rng.uniform(0, 8, n), rng.normal(size=(n, m)), rng.uniform(-0.1, 0.1, (512, m))


def line():
    return sg.Chart(["c", "c", 28], ["c"])


def curve_kernel(method="midpoint"):
    return sg.systems.lorenz63().evolve(line()).compile(method, ("g",))


def chart_kernel(surface=bumpy_torus):
    u, v = sp.symbols("u v")
    return sg.Chart(surface(u, v, sp), [u, v]).compile(outputs=("g",))


def map_kernel():
    return sg.systems.standard_map().evolve(sg.Chart(["c", 0.5], ["c"])).compile(outputs=("g",))


def wide_manifold(n, m):
    origin, directions, _ = affine(n, m)
    xi = sp.symbols(f"xi:{m}")
    return sg.systems.lorenz96(n).evolve(sg.Chart(origin + directions @ xi, xi))


as_chosen = contextlib.nullcontext


def narrow():
    """While this is in force, no loops are looked for, so every kernel has a point in each lane."""
    return mock.patch.object(_tuning, "FEWEST_ROLLED", 10**9)


def weights(n):
    return np.random.default_rng(5).normal(size=(n, n)) * 2 / np.sqrt(n)


def network(n):
    x, w = sp.MatrixSymbol("x", n, 1), sp.MatrixSymbol("W", n, n)
    return sg.VectorField(-x + w * x.applyfunc(sp.tanh), x, {w: weights(n)})


def pendula():
    rates = ["u", "v", "-sin(p) + (q - p)/2", "-sin(q) + (p - q)/2"]
    return sg.VectorField(rates, ["p", "q", "u", "v"])


def heiles_states(count=4096):
    """States (x, y, u, v) on x = 0 at the energy 1/12, where the orbits are regular."""
    y, v = np.random.default_rng(2).uniform(-0.2, 0.2, (2, count))
    return np.stack([0 * y, y, np.sqrt(1 / 6 - v * v - y * y + 2 * y**3 / 3), v], axis=-1)


def heiles_kernel():
    field = sg.VectorField(["u", "v", "-x - 2*x*y", "-y - x^2 + y^2"], ["x", "y", "u", "v"])
    return field.section("x").orbit().compile(outputs=("x",))


def table_kernel(pieces):
    """x' = -x + a line through random values, in that many pieces from t = 0 to 1000."""
    t, x = sp.symbols("t x")
    knots, values = np.linspace(0, 1000, pieces + 1), np.random.default_rng(3).random(pieces + 1)
    slopes = np.diff(values) / np.diff(knots)
    lines = [(values[k] + slopes[k] * (t - knots[k]), t <= knots[k + 1]) for k in range(pieces)]
    field = sg.VectorField([sp.Piecewise(*lines, evaluate=False) - x], [x], time=t)
    return field.orbit().compile(outputs=("x",))
