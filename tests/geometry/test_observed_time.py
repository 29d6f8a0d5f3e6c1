"""Observations that hold the time, against charts of the exact solutions."""

import numpy as np
import pytest
import sympy as sp
from support import error

import symgrad as sg

OUTPUTS = ("x", "rho", "g", "grad_log_rho")
METHODS = [("dop853", {"rtol": 1e-12}), ("rk4", {"dt": 0.001})]
SEEN = ["x*cos(t)", "y + t^2", "t*x*y"]
START = sg.Chart(["c", "1 + c^2"], ["c"], density="1 + c")

# The rates of x and y, and their values on START after the time t - 1/2.
FLOWS = {
    "autonomous": (["-x", "y/2"], ["c*exp(1/2 - t)", "(1 + c^2)*exp(t/2 - 1/4)"]),
    "forced": (["-x", "t*y"], ["c*exp(1/2 - t)", "(1 + c^2)*exp(t^2/2 - 1/8)"]),
    "switched": (["-x", "Heaviside(t - 1)"], ["c*exp(1/2 - t)", "c^2 + t"]),
}


def assert_same(result, expected):
    assert not result.status.any()
    for name in OUTPUTS:
        assert error(getattr(result, name), getattr(expected, name)) < 1e-8, name


def exact(seen, coords, density="1 + c", **where):
    return sg.Chart(seen, coords, density=density, where=where).compile(outputs=OUTPUTS)


@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("flow", FLOWS)
def test_evolve_sweep_and_orbit(flow, method, options):
    rates, (x, y) = FLOWS[flow]
    field = sg.VectorField(rates, "x y", time="t")
    options = {"t0": 0.5, "t": [1.25, 2.0], **options}
    for manifold, point, chart, at in [
        (field.sweep(START, SEEN), 0.7, exact(SEEN, "c t", x=x, y=y), [[0.7, 1.25], [0.7, 2]]),
        (field.orbit(SEEN), [0.7, 1.49], exact(SEEN, "t", 1, x=x, y=y, c=0.7), [1.25, 2]),
    ]:
        assert_same(manifold.compile(method, OUTPUTS)(point, **options), chart(at))
    result = field.evolve(START, SEEN).compile(method, OUTPUTS)(0.7, **options | {"t": 2})
    assert_same(result, exact(SEEN, "c", x=x, y=y, t=2)(0.7))


@pytest.mark.parametrize(("method", "options"), METHODS)
@pytest.mark.parametrize("forced", [False, True])
@pytest.mark.parametrize("coords", ["c", "c d"])
def test_on_a_section_each_point_has_a_time_of_its_own(coords, forced, method, options):
    """x grows as exp(t), and so passes k*pi at a known time, while y is stretched or squeezed."""
    field = sg.VectorField(["x", "t*y" if forced else "-8*y"], "x y", time="t")
    height, point = ("1 + c^2", 0.7) if coords == "c" else ("d + c^2", [0.7, 0.3])
    chart = sg.Chart(["c", height], coords, density="1 + c")
    seen = [*SEEN, "t"]
    kernel = field.section("sin(x)", 0).evolve(chart, seen).compile(method, OUTPUTS)
    y = f"({height})*exp({'t^2/2 - 1/8' if forced else '4 - 8*t'})"
    for k in (1, 3):
        expected = exact(seen, coords, x=f"{k}*pi", y=y, t=f"1/2 + log({k}*pi/c)")(point)
        result = kernel(point, steps=k, t0=0.5, **options)
        assert not result.status.any()
        for name in ("x", "rho", "g"):
            assert error(getattr(result, name), getattr(expected, name)) < 1e-6, name


def test_the_orbit_of_a_section_and_a_stroboscope():
    field = sg.VectorField(["-x"], "x", time="t")
    strobe = field.section("sin(pi*t)", 0)
    x = strobe.orbit(["t", "t*x"]).compile()(1.0, steps=[0, 2], t0=0.5).x
    assert error(x, [[0.5, 0.5], [2, 2 * np.exp(-1.5)]]) < 1e-9
    result = strobe.evolve(sg.Chart(["c"], "c"), ["(t*x)^2"]).compile(None, OUTPUTS)(0.7, steps=2)
    assert_same(result, exact(["(2*c*exp(-2))^2"], "c", 1)(0.7))


def test_a_named_part_holds_the_doses():
    field = sg.VectorField({"a": "-k*A", "k": 0}, time="t", where={"A": "a + 100*floor(t/8)"})
    result = field.evolve(sg.Chart([0, "q"], "q"), ["A"]).compile(None, OUTPUTS)(0.2, t=12)
    assert_same(result, exact(["100*exp(-4*q)"], "q", 1)(0.2))


@pytest.mark.parametrize("t", ["t", sp.Symbol("t", real=True)])
def test_space_and_time_of_a_field_that_declares_no_time(t):
    surface = sg.VectorField(["-x^2"], "x").sweep(sg.Chart(["c"], "c"), [t, "x"])
    result = surface.compile(None, OUTPUTS)(0.7, t=2, rtol=1e-12)
    assert_same(result, exact(["t", "c/(1 + c*t)"], "c t", 1)([0.7, 2]))
    with pytest.raises(sg.SymgradError, match="'t' is undeclared"):
        sg.Map(["x/2"], "x").orbit([t])


def test_states_from_another_solver():
    kernel = sg.VectorField(["-x"], "x").orbit(["t", "t*x"]).compile(None, OUTPUTS)
    t = np.array([0.5, 2])
    assert_same(kernel.along(np.exp(-t), t), exact(["t", "t*exp(-t)"], "t", 1)(t))


def test_a_wide_sweep_against_finite_differences():
    n = 40
    rates = {f"x{k}": f"x{k - 1 if k else n - 1}*(1 - x{k})" for k in range(n)}
    chart = sg.Chart([f"a + b*{k}/{n}" for k in range(n)], "a b")
    seen = [f"x{k}*cos(t) + {k}*t" for k in range(n)]
    assert sg.check(sg.VectorField(rates).sweep(chart, seen), [0.2, 0.3], t=0.5)


@pytest.mark.parametrize("form", ["direct", "by_parts"])
def test_an_integral_over_a_swept_time(form):
    rates, (x, y) = FLOWS["autonomous"]
    options = {"domain": {"c": (0.5, 1), "t": (1, 2)}, "samples": 256, "seed": 0, "form": form}
    swept = sg.VectorField(rates, "x y").sweep(START, SEEN)
    chart = sg.Chart(SEEN, "c t", density="1 + c", where={"x": x, "y": y})
    found = sg.integrate(swept, lambda u, v, w: u * v + w, "t", t0=0.5, **options)
    expected = sg.integrate(chart, lambda u, v, w: u * v + w, "t", **options)
    assert found.value == pytest.approx(expected.value, rel=1e-8)


def values_of(manifold, known):
    """ρ and g from the closed forms, whole and in their named parts."""
    known = {sp.Symbol(name): value for name, value in known.items()}
    whole = [float(form.subs(known)) for form in (manifold.rho, *manifold.g)]
    parts, short = manifold.formulas().named()
    for symbol, form in parts:
        known[symbol] = form.subs(known)
    assert [float(form.subs(known)) for form in short.values()] == pytest.approx(whole)
    return whole


@pytest.mark.parametrize("kind", ["evolve", "sweep", "section"])
def test_closed_forms(kind):
    field = sg.VectorField(["1 + x*y/4", "t - x"], "x y", time="t")
    system, options = (
        (field, {"t": 1.5}) if kind != "section" else (field.section("x + y - 4"), {"steps": 1})
    )
    make = system.sweep if kind == "sweep" else system.evolve
    raw = system.evolve(START, ["x", "y", "t"]).compile(None, ["x", "jacobian", "hessian"], False)
    jet, known = raw(0.7, **options), {"c": 0.7}
    for prefix, block in (("", jet.x), ("e1_", jet.jacobian), ("a11_", jet.hessian)):
        known |= {prefix + name: value for name, value in zip("xyt", block.flat, strict=True)}
    manifold = make(START, SEEN)
    result = manifold.compile()(0.7, **options)
    assert values_of(manifold, known) == pytest.approx(np.append(result.rho, result.g), rel=1e-8)
    assert ("e1_t" in repr(manifold.tangent_equations())) == (kind == "section")
