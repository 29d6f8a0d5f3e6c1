"""CasADi: one step of the whole jet as an SX function, compiled by its JIT and called in place."""

import contextlib
import os
import tempfile

import casadi as ca
import numpy as np
from workloads import BETA, SIGMA, R

TARGET = [f"-march={os.environ.get('BENCH_MARCH', 'native')}", "-mtune=native"]
JIT = {
    "jit": True,
    "compiler": "shell",
    "jit_options": {"flags": ["-O2", *TARGET, "-fno-math-errno"], "cleanup": False},
    "jit_cleanup": False,
}


def evolve(field, origin, directions, points, steps, h, fourth_order):
    """A function that gives g on the affine chart after `steps` steps."""
    n, m = directions.shape
    pairs = [(i, j) for j in range(m) for i in range(j + 1)]
    jet = ca.SX.sym("jet", n, 1 + m + len(pairs))
    f = field(jet[:, 0])
    first = [ca.jtimes(f, jet[:, 0], jet[:, 1 + i]) for i in range(m)]
    second = [
        ca.jtimes(
            first[i],
            ca.vertcat(jet[:, 0], jet[:, 1 + i]),
            ca.vertcat(jet[:, 1 + j], jet[:, 1 + m + k]),
        )
        for k, (i, j) in enumerate(pairs)
    ]
    rate = ca.Function("rate", [jet], [ca.cse(ca.horzcat(f, *first, *second))])
    k1 = rate(jet)
    k2 = rate(jet + h / 2 * k1)
    change = h * k2
    if fourth_order:
        k3 = rate(jet + h / 2 * k2)
        change = h / 6 * (k1 + 2 * (k2 + k3) + rate(jet + h * k3))
    step = ca.Function("step", [jet], [jet + change])

    e = jet[:, 1 : 1 + m]
    dual = e @ ca.inv(e.T @ e)
    a = {pair: jet[:, 1 + m + k] for k, pair in enumerate(pairs)}
    g = [
        -sum(ca.dot(dual[:, j], a[min(i, j), max(i, j)]) for j in range(m)) / ca.norm_2(e[:, i])
        for i in range(m)
    ]
    xi = ca.MX.sym("xi", m)
    start = ca.horzcat(origin + ca.DM(directions) @ xi, directions, np.zeros((n, len(pairs))))
    result = ca.Function("g", [jet], [ca.vertcat(*g)])(step.fold(steps)(start))
    batch = ca.MX.sym("batch", m, len(points))
    mapped = ca.Function("point", [xi], [result]).map(len(points))(batch)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        compiled = ca.Function("batch", [batch], [mapped], JIT)

    out = np.empty((len(points), m))
    buffer, call = compiled.buffer()
    buffer.set_arg(0, memoryview(points))
    buffer.set_res(0, memoryview(out))

    def run(_alive=(buffer, compiled)):
        call()
        return out

    return run


def lorenz63(s):
    return ca.vertcat(SIGMA * (s[1] - s[0]), s[0] * (R - s[2]) - s[1], s[0] * s[1] - BETA * s[2])


def lorenz96(x):
    n = x.numel()
    return ca.vertcat(*((x[(k + 1) % n] - x[k - 2]) * x[k - 1] - x[k] + 8 for k in range(n)))
