"""Switches with poles, wraps, special functions and ties, and random fields against SciPy."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import symgrad as sg

PI = math.pi
METHODS = [(None, {}), ("rk4", {"dt": 0.01})]
ARCH = math.asin(1 / 3)  # Each arch of min(3, csc) has the area 6 ARCH - 2 log tan(ARCH/2).
x, y, t = sp.symbols("x y t")


def root(function, near):
    return float(mpmath.findroot(function, (near, near + 1e-4)))


def end_of(rates, start, end, method=None, **options):
    kernel = sg.VectorField(rates, time="t").orbit().compile(method, ["x"])
    return kernel(start, t=end, **options).x


@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize(
    ("rate", "end", "area"),
    [
        ("Heaviside(tan(t) - 1)", 2, PI / 4),
        ("Max(-1, Min(1, tan(t)))", 3, -math.log(math.cos(PI - 3))),
        (
            "Max(0, Min(3, 1/sin(t + 1)))",
            10,
            9 * ARCH - 3 * math.log(math.tan(ARCH / 2)) - math.log(math.tan(0.5)),
        ),
        ("Heaviside(1/(t - 1)^2 - 100)", 2, 0.2),
        ("Heaviside(besselj(0, t))", 4, float(mpmath.besseljzero(0, 1))),
        ("Heaviside(airyai(-t))", 3, -float(mpmath.airyaizero(1))),
        ("Heaviside(gamma(t + 2) - 6)", 5, 3),
        ("Heaviside(gamma(t - 7/2) - 30)", 1, -3 - root(lambda u: mpmath.gamma(u) - 30, -3.005)),
    ],
)
def test_a_switch_in_time_with_a_pole_or_a_special_function(rate, end, area, method, options):
    assert_allclose(end_of({"z": rate}, [0.0], end, method, **options), area, rtol=1e-6)


@pytest.mark.parametrize(
    ("rate", "area"), [("Piecewise((1, 1/x > 1), (0, True))", 1), ("Min(Abs(1/x), 1)", None)]
)
def test_a_switch_in_the_state_with_a_pole(rate, area):
    starts = np.linspace(-3, -1.5, 12)
    exact = area or 2 + np.log(-starts) + np.log(starts + 6)
    found = end_of({"x": "1", "z": rate}, np.c_[starts, 0 * starts], 6)
    assert_allclose(found[:, 1], exact, rtol=1e-8)


def test_a_switch_in_the_state_with_a_logarithm_or_a_digamma():
    found = end_of({"x": "1", "z": "Heaviside(-6 - log(Abs(x - 3)))"}, [0.1, 0], 9)
    assert_allclose(found[1], 2 * math.exp(-6), rtol=1e-7)
    found = end_of({"x": "1", "z": "Heaviside(digamma(x) - 40)"}, [-0.5, 0], 3)
    assert_allclose(found[1], -root(lambda u: mpmath.digamma(u) - 40, -0.025), rtol=1e-7)


@pytest.mark.parametrize(
    ("surface", "times"),
    [
        (sp.Mod(2 * sp.pi * 50 * t, 2 * sp.pi), [0.02, 0.04, 0.06]),
        ("Mod(x, 2*pi)/(2*pi)", 2 * PI * np.arange(1, 4) - 0.5),
        ("frac(x)", [0.5, 1.5, 2.5]),
        ("3*(x/2 - floor(x/2))", [1.5, 3.5, 5.5]),
    ],
)
def test_any_multiple_of_a_wrap_is_a_surface(surface, times):
    kernel = sg.VectorField({"x": "1"}, time="t").section(surface).orbit().compile()
    assert_allclose(kernel([0.5], steps=[1, 2, 3]).time.ravel(), times)


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_a_chain_of_kinks_that_start_on_their_knots(method, options):
    u = sp.symbols("u0:12")
    field = sg.VectorField([-u[0]] + [sp.Max(u[i - 1], 0) - u[i] for i in range(1, 12)], u)
    found = field.orbit().compile(method, ["x"])(np.eye(12)[0], t=1, **options).x
    assert_allclose(found, [math.exp(-1) / math.factorial(k) for k in range(12)], 0, 1e-9)


def test_a_slope_limiter_at_rest():
    u = sp.symbols("u0:8")
    gaps = [(u[i] - u[i - 1], u[(i + 1) % 8] - u[i]) for i in range(8)]
    flux = [u[i] + (sp.Max(0, sp.Min(*g)) + sp.Min(0, sp.Max(*g))) / 2 for i, g in enumerate(gaps)]
    rates, start = [flux[i - 1] - flux[i] for i in range(8)], np.eye(8)[0]
    plain = sp.lambdify([u], rates)
    exact = solve_ivp(lambda _, y: plain(y), (0, 1), start, "DOP853", rtol=1e-12, atol=1e-14).y
    found = sg.VectorField(rates, u).orbit().compile(outputs=["x"])(start, t=1).x
    assert_allclose(found, exact[:, -1], atol=1e-7)


def test_regular_crossings_after_a_long_wait_are_no_chatter():
    rates = {"x": "1", "z": "Heaviside(x)*Heaviside(sin(pi*Max(x, -1/2)))"}
    assert_allclose(end_of(rates, [-1e7, 0], 1e7 + 100, max_dt=1e5)[1], 50, rtol=1e-6)


def test_a_sweep_across_a_switch_without_second_derivatives():
    swept = sg.systems.chua().sweep(sg.Chart(["c", "c^2/10", -0.2], ["c"]))
    alone, whole = swept.compile(outputs=["log_rho"]), swept.compile()
    assert_allclose(alone(0.7, t=4).log_rho, whole(0.7, t=4).log_rho, 1e-7)


def by_scipy(branches, zeros, test, start, end):
    """The end of a trajectory, stopping wherever one of `zeros` vanishes to choose its branch."""
    fields = [sp.lambdify([t, (x, y)], branch) for branch in branches]
    events = [sp.lambdify([t, (x, y)], zero) for zero in zeros]
    holds, now, state = sp.lambdify([t, (x, y)], test), 0.0, np.array(start)
    for event in events:
        event.terminal = True
    while now < end:
        # A short Euler step leaves the switch, and its error is far below the tolerance.
        ahead = state + 1e-9 * np.array(fields[0](now, state))
        field = fields[int(holds(now + 1e-9, ahead))]
        now, state = now + 1e-9, state + 1e-9 * np.array(field(now, state))
        options = {"rtol": 3e-14, "atol": 1e-15, "events": events, "max_step": 0.1}
        found = solve_ivp(field, (now, end), state, "DOP853", **options)
        now, state = found.t[-1], found.y[:, -1]
    return state


def assert_matches_differences(rates, reference, start, direction, end, step):
    chart = sg.Chart([a + b * sp.Symbol("c") for a, b in zip(start, direction, strict=True)], "c")
    result = sg.VectorField(rates, [x, y], time=t).evolve(chart).compile()(0.0, t=end)
    ends = np.array([reference(start + k * step * direction) for k in range(-2, 3)])
    tangent = np.array([1, -8, 0, 8, -1]) @ ends / (12 * step)
    second = np.array([-1, 16, -30, 16, -1]) @ ends / (12 * step**2)
    length = np.linalg.norm(tangent)
    assert_allclose(result.x, ends[2], 1e-7, 1e-7)
    assert_allclose(result.log_rho, -np.log(length), 0, 1e-6)
    assert_allclose(result.g, -tangent @ second / length**3, 1e-4, 1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_random_piecewise_fields(seed):
    rng = np.random.default_rng(seed)
    a, b, c, d, e = (sp.Rational(v, 100) for v in rng.integers(10, 50, 5))
    u = x + a * sp.sin(y) / 2  # It always rises, so nothing slides.
    test, zeros = [
        (sp.sin(2 * u) > b, [sp.sin(2 * u) - b]),
        (sp.tan(u) > b, [sp.sin(u) - b * sp.cos(u), sp.cos(u)]),
        (1 / (u - 2) > 1 + b, [u - 2, 1 - (1 + b) * (u - 2)]),
        (sp.cot(t + c) < b, [sp.cos(t + c) - b * sp.sin(t + c), sp.sin(t + c)]),
    ][seed % 4]
    branches = [[1 + c * sp.cos(y), d * sp.sin(x) - y / 4], [2 - e * sp.sin(y), sp.cos(x * y / 3)]]
    rates = [sp.Piecewise((on, test), (off, True)) for off, on in zip(*branches, strict=True)]
    start, direction = rng.uniform(-0.2, 0, 2), rng.normal(size=2)

    def reference(point):
        return by_scipy(branches, zeros, test, point, 4)

    assert_matches_differences(rates, reference, start, direction, 4, 2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_random_sheared_fields(seed):
    """Circles whose period depends on their radius, and whose speed swings up to 40,000-fold."""
    rng = np.random.default_rng(seed)
    swing, shear = 1 - 10 ** rng.uniform(-2, -1), rng.uniform(0.2, 1)
    radius = sp.sqrt(x**2 + y**2)
    spin = radius**shear * (1 + swing * x / radius) ** 2 / (1 - swing**2) ** 1.5
    rates, end = [-spin * y, spin * x], 2 * PI * rng.integers(2, 6) + rng.uniform(-1, 1)

    def reference(point):
        r = np.hypot(*point)

        def turning(_, angle):
            return r**shear * (1 + swing * np.cos(angle)) ** 2 / (1 - swing**2) ** 1.5

        first = [np.arctan2(point[1], point[0]) % (2 * PI)]
        angle = solve_ivp(turning, (0, end), first, "DOP853", rtol=3e-14, atol=1e-15).y[0, -1]
        return r * np.cos(angle), r * np.sin(angle)

    start, direction = np.array([-1.0, 0.0]), np.array([1, rng.normal() / 50])
    assert_matches_differences(rates, reference, start, direction, end, 2e-3)
