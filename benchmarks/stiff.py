"""A stiff field: g of Robertson's kinetics in one rate constant, against CasADi."""

import os
import tempfile
import time
from unittest import mock

import casadi
import numpy as np
from harness import Figure, race
from peers import lead, loosest

import symgrad as sg

END = 400.0
POINTS = np.linspace(0, 0.6, 256)
HIRES = [
    "-1.71*a + 0.43*b + 8.32*c + 0.0007",
    "1.71*a - 8.75*b",
    "-10.03*c + 0.43*d + 0.035*e",
    "8.32*b + 1.71*c - 1.12*d",
    "-1.745*e + 0.43*f + 0.43*p",
    "-280*f*q + 0.69*d + 1.71*e - 0.43*f + 0.69*p",
    "280*f*q - 1.81*p",
    "-280*f*q + 1.81*p",
]


def casadi_g(tolerance, points):
    x, u = casadi.SX.sym("x", 3), casadi.SX.sym("u")
    a, b, c = casadi.vertsplit(x)
    slow, fast = casadi.exp(u) / 25 * a - 1e4 * b * c, 3e7 * b**2
    problem = {"x": x, "p": u, "ode": casadi.vertcat(-slow, slow - fast, fast)}
    options = {"reltol": tolerance, "abstol": 1e-6 * tolerance, "max_num_steps": 10**6}
    flow = casadi.integrator("flow", "rosenbrock", problem, 0, END, options)
    rate = casadi.MX.sym("u")
    tangent = casadi.jacobian(flow(x0=[1, 0, 0], p=rate)["xf"], rate)
    second = casadi.jacobian(tangent, rate)
    g = casadi.Function("g", [rate], [-casadi.dot(tangent, second) / casadi.norm_2(tangent) ** 3])
    return lambda: np.array([float(g(point)) for point in points])


def robertson():
    rates = {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    field = sg.VectorField(rates, params={"k": 0.04})
    curve = field.evolve(sg.Chart([1, 0, 0], "u"), vary={"k": "exp(u)/25"})
    kernel, few = curve.compile("rodas5p", ["g"]), slice(None, None, 64)
    exact = kernel(POINTS, t=END, rtol=1e-13).g

    def ours(tol):
        return lambda: kernel(POINTS, t=END, rtol=tol, atol=tol, threads=1).g

    theirs = loosest(lambda tol: casadi_g(tol, POINTS[few]), exact[few], 1e-7)
    seconds = race({"symgrad": loosest(ours, exact, 1e-7), "CasADi": theirs})
    counts = {"symgrad": len(POINTS), "CasADi": len(POINTS[few])}
    times = {name: 1e9 * seconds[name] / count for name, count in counts.items()}
    return times, [
        lead("stiff: over CasADi's rosenbrock", times, ["CasADi"], 100),
        Figure("stiff: building HIRES, n = 8", build_time(), " s", most=5),
    ]


def build_time():
    chart = sg.Chart(["u", 0, 0, 0, 0, 0, 0, 0.0057], "u")
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, SYMGRAD_CACHE_DIR=empty),
    ):
        start = time.perf_counter()
        sg.VectorField(HIRES, "a b c d e f p q").evolve(chart).compile("rodas5p")
        return time.perf_counter() - start


WORKLOADS = {"stiff": robertson}
