"""Numba, with the tangent equations written out by hand.

Each is a loop over points, which is what people write. The curve also comes "blocked", as an
expert would have it: with points in the inner loop, so that LLVM vectorises across them.
"""

import numba
import numpy as np
import sympy as sp
from workloads import BETA, SIGMA, R, bumpy_torus, surface_g

jit = numba.njit(fastmath=True, error_model="numpy")
inline = numba.njit(fastmath=True, error_model="numpy", inline="always")
BLOCK = 128


@inline
def rate(s):
    x, y, z, u, v, w, a, b, c = s
    return (
        SIGMA * (y - x),
        x * (R - z) - y,
        x * y - BETA * z,
        SIGMA * (v - u),
        u * (R - z) - x * w - v,
        u * y + x * v - BETA * w,
        SIGMA * (b - a),
        a * (R - z) - x * c - b - 2 * u * w,
        a * y + x * b - BETA * c + 2 * u * v,
    )


@inline
def moved(s, h, k):
    first = (s[0] + h * k[0], s[1] + h * k[1], s[2] + h * k[2])
    second = (s[3] + h * k[3], s[4] + h * k[4], s[5] + h * k[5])
    return first + second + (s[6] + h * k[6], s[7] + h * k[7], s[8] + h * k[8])


@inline
def midpoint(s, h):
    return moved(s, h, rate(moved(s, h / 2, rate(s))))


@inline
def slope(s):
    return -(s[3] * s[6] + s[4] * s[7] + s[5] * s[8]) / (s[3] ** 2 + s[4] ** 2 + s[5] ** 2) ** 1.5


@jit
def curve(points, steps, h):
    g = np.empty_like(points)
    for i, c in enumerate(points):
        s = (c, c, 28.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0)
        for _ in range(steps):
            s = midpoint(s, h)
        g[i] = slope(s)
    return g


@inline
def column(block, i):
    n = BLOCK
    first = (block[i], block[n + i], block[2 * n + i], block[3 * n + i], block[4 * n + i])
    return first + (block[5 * n + i], block[6 * n + i], block[7 * n + i], block[8 * n + i])  # noqa: RUF005


@inline
def store(block, i, s):
    n = BLOCK
    block[i], block[n + i], block[2 * n + i] = s[0], s[1], s[2]
    block[3 * n + i], block[4 * n + i], block[5 * n + i] = s[3], s[4], s[5]
    block[6 * n + i], block[7 * n + i], block[8 * n + i] = s[6], s[7], s[8]


@jit
def curve_blocked(points, steps, h):
    g, block = np.empty_like(points), np.empty(9 * BLOCK)
    for first in range(0, len(points), BLOCK):
        for i in range(BLOCK):
            c = points[first + i]
            store(block, i, (c, c, 28.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0))
        for _ in range(steps):
            for i in range(BLOCK):
                store(block, i, midpoint(column(block, i), h))
        for i in range(BLOCK):
            g[first + i] = slope(column(block, i))
    return g


@inline
def unstable_step(s, h):
    """A step, then the usual renormalisation: e to unit length, and a to match."""
    s = midpoint(s, h)
    inverse = 1 / (s[3] ** 2 + s[4] ** 2 + s[5] ** 2)
    k = np.sqrt(inverse)
    return (
        s[0],
        s[1],
        s[2],
        k * s[3],
        k * s[4],
        k * s[5],
        inverse * s[6],
        inverse * s[7],
        inverse * s[8],
    )


@jit
def unstable(states, frame, steps, h):
    g = np.empty(len(states))
    for i in range(len(states)):
        s = (states[i, 0], states[i, 1], states[i, 2], frame[0], frame[1], frame[2], 0.0, 0.0, 0.0)
        for _ in range(steps):
            s = unstable_step(s, h)
        g[i] = slope(s)
    return g


def make_chart():
    u, v = sp.symbols("u v")
    x = sp.Matrix(bumpy_torus(u, v, sp))
    jet = [x.diff(*by) for by in ((u,), (v,), (u, u), (u, v), (v, v))]
    point = inline(sp.lambdify((u, v), tuple(surface_g(*jet, sp.sqrt)), "math", cse=True))

    @jit
    def chart(points):
        g = np.empty_like(points)
        for i in range(len(points)):
            g[i, 0], g[i, 1] = point(points[i, 0], points[i, 1])
        return g

    return chart
