"""Ready-made fields, maps and charts. Each argument is the default of a run-time parameter."""

import sympy as _sp

from ._api.dynamics import Map as _Map
from ._api.dynamics import VectorField as _VectorField
from ._api.manifolds import Chart as _Chart
from ._run.arrays import whole_number as _whole_number

__all__ = [
    "chua",
    "duffing",
    "henon",
    "kuramoto_sivashinsky",
    "logistic",
    "lorenz63",
    "lorenz96",
    "rossler",
    "solenoid",
    "sphere",
    "standard_map",
    "torus",
    "van_der_pol",
]


def van_der_pol(mu: float = 2.0) -> _VectorField:
    """u″ = μ(1 − u²)u′ − u, in the state (u, v = u′)."""
    return _VectorField(["v", "mu*(1 - u^2)*v - u"], ["u", "v"], {"mu": mu})


def lorenz63(sigma: float = 10.0, r: float = 28.0, beta: float = 8 / 3) -> _VectorField:
    """Lorenz's model of convection, in (x, y, z)."""
    exprs = ["sigma*(y - x)", "x*(r - z) - y", "x*y - beta*z"]
    return _VectorField(exprs, ["x", "y", "z"], {"sigma": sigma, "r": r, "beta": beta})


def lorenz96(n: int = 40, F: float = 8.0) -> _VectorField:
    """Lorenz's ring of n sites x0, x1, ... with forcing F."""
    n = _whole_number(n, "n", 1)
    x, forcing = _sp.symbols(f"x:{n}"), _sp.Symbol("F")
    minus = [-site for site in x]
    exprs = [
        _sp.Add((x[(k + 1) % n] + minus[(k - 2) % n]) * x[k - 1], minus[k], forcing)
        for k in range(n)
    ]
    return _VectorField(exprs, x, {forcing: F})


def kuramoto_sivashinsky(n: int = 64, L: float = 22.0) -> _VectorField:
    """uₜ = −u uₓ − uₓₓ − uₓₓₓₓ on a ring of length L, at n points u0, u1, ...

    The differences are central and of second order, and the nonlinear term conserves energy. It is
    stiff: rk4 needs dt below (L/n)⁴/6.
    """
    n = _whole_number(n, "n", 5)
    u, length = _sp.symbols(f"u:{n}"), _sp.Symbol("L", positive=True)
    h = length / n
    near, far, own = 4 / h**4 - 1 / h**2, 1 / h**4, 2 / h**2 - 6 / h**4
    exprs = []
    for k in range(n):
        a, b, c, d, e = (u[(k + j) % n] for j in range(-2, 3))
        exprs.append(near * (b + d) - far * (a + e) + own * c - (b + c + d) * (d - b) / (6 * h))
    return _VectorField(exprs, u, {length: L})


def rossler(a: float = 0.2, b: float = 0.2, c: float = 5.7) -> _VectorField:
    """Rössler's attractor, in (x, y, z)."""
    exprs = ["-y - z", "x + a*y", "b + z*(x - c)"]
    return _VectorField(exprs, ["x", "y", "z"], {"a": a, "b": b, "c": c})


def chua(
    alpha: float = 15.6, beta: float = 28.0, m0: float = -8 / 7, m1: float = -5 / 7
) -> _VectorField:
    """Chua's circuit, in (x, y, z). Its diode has the slope m0 for |x| < 1, and m1 beyond."""
    diode = "m1*x + (m0 - m1)*(Abs(x + 1) - Abs(x - 1))/2"
    exprs = [f"alpha*(y - x - ({diode}))", "x - y + z", "-beta*y"]
    return _VectorField(exprs, ["x", "y", "z"], {"alpha": alpha, "beta": beta, "m0": m0, "m1": m1})


def duffing(delta: float = 0.25, gamma: float = 0.4, omega: float = 1.0) -> _VectorField:
    """x″ = x − x³ − δx′ + γ cos ωt, in the state (x, v = x′) and the time t."""
    exprs = ["v", "x - x^3 - delta*v + gamma*cos(omega*t)"]
    return _VectorField(exprs, ["x", "v"], {"delta": delta, "gamma": gamma, "omega": omega}, "t")


def henon(a: float = 1.4, b: float = 0.3) -> _Map:
    """Hénon's map of (x, y)."""
    return _Map(["1 - a*x^2 + y", "b*x"], ["x", "y"], {"a": a, "b": b})


def logistic(r: float = 4.0) -> _Map:
    """x ↦ r x (1 − x)."""
    return _Map(["r*x*(1 - x)"], ["x"], {"r": r})


def standard_map(K: float = 0.9) -> _Map:
    """Chirikov's map of (q, p), on the plane: the angle q is not wrapped."""
    return _Map(["q + (p + K*sin(q))", "p + K*sin(q)"], ["q", "p"], {"K": K})


def solenoid(contraction: float = 0.25, offset: float = 0.5) -> _Map:
    """The Smale-Williams solenoid: an angle theta that doubles, and a disc (x, y) that shrinks."""
    exprs = [
        # Mod(2*theta, 2*pi) would shift out a double's digits and reach 0 within 55 steps.
        "atan2(sin(2*theta), cos(2*theta))",
        "contraction*x + offset*cos(theta)",
        "contraction*y + offset*sin(theta)",
    ]
    return _Map(exprs, ["theta", "x", "y"], {"contraction": contraction, "offset": offset})


def sphere(R: float = 1.0) -> _Chart:
    """A sphere of radius R, in the polar angle theta and the azimuth phi."""
    exprs = ["R*sin(theta)*cos(phi)", "R*sin(theta)*sin(phi)", "R*cos(theta)"]
    domain = {"theta": (0, _sp.pi), "phi": (0, 2 * _sp.pi)}
    return _Chart(exprs, ["theta", "phi"], {_sp.Symbol("R", positive=True): R}, domain)


def torus(R: float = 2.0, r: float = 0.5) -> _Chart:
    """A torus with radii R > r, in the angles u about its axis and v about its tube."""
    exprs = ["(R + r*cos(v))*cos(u)", "(R + r*cos(v))*sin(u)", "r*sin(v)"]
    params = dict(zip(_sp.symbols("R r", positive=True), (R, r), strict=True))
    return _Chart(exprs, ["u", "v"], params, dict.fromkeys("uv", (0, 2 * _sp.pi)))
