"""Functions made from data, against SciPy's own values and exact solutions."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import integrate, interpolate
from support import python

import symgrad as sg

RNG = np.random.default_rng(0)
X = np.cumsum(RNG.uniform(0.2, 1, 12))
Y = np.append(first := RNG.normal(size=11), first[0])
SPLINES = {
    "cubic": interpolate.CubicSpline(X, Y),
    "akima": interpolate.Akima1DInterpolator(X, Y),
    "quintic": interpolate.make_interp_spline(X, Y, 5),
    "linear": interpolate.make_interp_spline(X, Y, 1),
    "bernstein": interpolate.BPoly.from_derivatives(X, np.c_[Y, Y]),
    "smoothing": interpolate.UnivariateSpline(X, Y, s=0.5),
    "periodic": interpolate.CubicSpline(X, Y, bc_type="periodic"),
    "periodic b": interpolate.make_interp_spline(X, Y, bc_type="periodic"),
}


def test_each_family_has_scipys_values_and_derivatives():
    x = sp.Symbol("x")
    exprs = [sg.table(spline)(x + 40 * name.startswith("per")) for name, spline in SPLINES.items()]
    points = RNG.uniform(X[0], X[-1], 30)
    result = sg.Chart(exprs, [x]).compile(outputs=["x", "jacobian", "hessian"])(points)
    for k, (name, spline) in enumerate(SPLINES.items()):
        found = result.x[:, k], result.jacobian[:, k, 0], result.hessian[:, k, 0, 0]
        exact = [spline(points + 40 * name.startswith("per"), order) for order in range(3)]
        assert_allclose(found, exact, 1e-9, 1e-9, err_msg=name)


def test_grids_of_two_and_three_axes():
    grid = X, np.linspace(-1, 1, 7), np.linspace(0, 2 * np.pi, 40)
    a, b, c = np.meshgrid(*grid, indexing="ij")
    flat = interpolate.RectBivariateSpline(*grid[:2], RNG.normal(size=(12, 7)))
    where = {
        "u": sg.table(grid, a * b**3 + np.sin(c), periodic=[False, False, True]),
        "w": sg.table(flat),
    }
    result = sg.Map(["u(a, b, c)", "w(a, b)", 0], "a b c", where=where).compile()([3, 0.3, -20])
    assert_allclose(result.jacobian[0], [0.027, 0.81, math.cos(-20)], 1e-3)
    assert_allclose(result.hessian[1, 0, 1], flat(3, 0.3, dx=1, dy=1).item())


@pytest.mark.parametrize(
    ("method", "options"), [(None, {}), ("rk4", {"dt": 0.01}), ("rodas5p", {})]
)
def test_a_measured_input_both_ways_and_past_its_end(method, options):
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 300))
    spline = interpolate.PchipInterpolator(times, np.random.default_rng(1).random(300))
    field = sg.VectorField({"x": "u(t)"}, time="t", where={"u": sg.table(spline)})
    kernel, area = field.orbit().compile(method, ["x"]), spline.integrate(times[0], times[-1])
    assert_allclose(kernel([0.0], t0=times[0], t=times[-1], **options).x, area, 1e-9)
    assert_allclose(kernel([0.0], t0=times[-1], t=times[0], **options).x, -area, 1e-9)
    with pytest.warns(sg.SymgradWarning, match="range of a table"):
        ended = kernel(0.0, t0=times[0], t=[1, times[-1] + 1], **options)
    assert ended.status.tolist() == [0, sg.Status.NONFINITE]


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_a_rough_table_of_the_state_is_crossed_exactly(degree):
    """For x' = f(x), the tangent grows as f does."""
    speed = interpolate.make_interp_spline(X, 2 + Y / 2, degree)
    field = sg.VectorField({"x": "f(x)"}, where={"f": sg.table(speed)})
    start, end = X[0] + 0.1, X[-2] - 0.1
    time = integrate.quad(lambda x: 1 / speed(x), start, end, points=X[1:-2], epsabs=1e-13)[0]
    result = field.evolve(sg.Chart(["c"], "c")).compile()(start, t=time)
    assert_allclose([result.x[0], result.rho], [end, speed(start) / speed(end)], 1e-7)
    assert_allclose(result.g, (speed(start, 1) - speed(end, 1)) / speed(end), 1e-5, 1e-9)


@pytest.mark.parametrize("method", ["dop853", "rodas5p"])
def test_a_step_does_not_pass_over_a_feature(method):
    x = np.arange(1001.0)
    where = {"u": sg.table(x, 1 - np.exp(-(((x - 600) / 5) ** 2)) / 2)}
    jumps = {"u(s) < 0.75": {"n": "n + 1"}}
    river = sg.VectorField({"s": "u(s)", "n": 0}, where=where, jumps=jumps)
    starts = np.linspace(10, 200, 30)
    delay = integrate.quad(lambda s: 1 / (1 - np.exp(-((s / 5) ** 2)) / 2) - 1, -50, 50)[0]
    found = river.orbit().compile(method, ["x"])(np.c_[starts, 0 * starts], t=700).x
    assert_allclose(found, np.c_[starts + 700 - delay, 1 + 0 * starts], 1e-5)


def test_a_condition_that_leaves_its_table_has_a_status():
    options = {"where": {"bed": sg.table([0, 3], [0, 0])}, "jumps": {"y < bed(x)": {"v": "-v"}}}
    kernel = sg.VectorField({"x": 1, "y": "v", "v": -1}, **options).orbit().compile(outputs=["x"])
    assert kernel([2, 2, 0], t=[0.9, 2.5], on_error="ignore").status.tolist() == [0, 2]


def test_a_velocity_on_a_grid():
    grid = np.linspace(-2, 2, 65), np.linspace(-3, 3, 33)
    x, y = np.meshgrid(*grid, indexing="ij")
    tables = {"U": sg.table(grid, y + x**2 * y / 5), "W": sg.table(grid, x - x**3)}
    fields = (
        sg.VectorField({"x": "U(x, y)", "y": "W(x, y)"}, where=tables),
        sg.VectorField({"x": "y + x^2*y/5", "y": "x - x^3"}),
    )
    found, exact = (f.evolve(sg.Chart(["c", "c/2"], "c")).compile()(0.4, t=5) for f in fields)
    assert_allclose(found.g, exact.g, 1e-6)
    assert "U(x, y)" in str(fields[0].jacobian)


def test_a_wide_lattice_reads_a_table():
    u, cube = sp.symbols("u:80"), sg.table(np.linspace(-3, 3, 9), np.linspace(-3, 3, 9) ** 3)
    line = sg.Chart([sp.sin(k + sp.Symbol("c")) for k in range(80)], "c")
    found, exact = (
        sg.VectorField([u[k - 1] - f(u[k]) for k in range(80)], u)
        .evolve(line)
        .compile()(0.3, t=0.5)
        for f in (cube, lambda v: v**3)
    )
    assert_allclose(found.g, exact.g, 1e-8)


def test_pickles_and_exports_carry_the_data(tmp_path):
    field = sg.VectorField({"x": "1"}, where={"u": sg.table(X, Y), "level": "2*u(x)"})
    kernel = (
        pickle.loads(pickle.dumps(field)).orbit(observe=["level + u(x)"]).compile(outputs=["x"])
    )
    exact = 3 * SPLINES["cubic"](3)
    assert_allclose(pickle.loads(pickle.dumps(kernel))([2], t=1).x, exact)
    kernel.export(tmp_path, "data")
    assert_allclose(
        float(python("import data; print(data.evaluate(2, t=1).x[0])", cwd=tmp_path)), exact
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sg.table([0, 1, 2], [0, np.nan, 1]), "nan at index 1"),
        (lambda: sg.table([0, 2, 1], [0, 1, 1]), "1 at index 2 after 2"),
        (lambda: sg.table((X, X[:5]), np.ones((5, 12))), "indexing='ij'"),
        (lambda: sg.table(X, X, periodic=True), "repeat its first"),
        (lambda: sg.table(np.sin), "takes SciPy's"),
        (lambda: sg.Chart(["u(c, c)"], "c", where={"u": sg.table(X, Y)}), "one for each axis"),
        (lambda: sg.Chart(["u"], "c", where={"u": sg.table(X, Y)}), "is a table"),
        (lambda: sg.Chart(["u(c)"], "c", where={"u": SPLINES["cubic"]}), r"table\(\)"),
        (lambda: sg.VectorField({"x": "w[t]"}, params={"w": [1, 2]}, time="t"), r"table\(\)"),
    ],
)
def test_bad_data_is_named(make, message):
    with pytest.raises(sg.SymgradError, match=message):
        make()


def test_a_file_reads_its_tables_from_beside_it(tmp_path):
    rain = "Rain gauge\r\nT;Rain\r\nh;mm/h\r\n0;0,5\r\n1;1,5\r\n3;0\r\n"
    (tmp_path / "rain.csv").write_bytes(rain.encode("utf-16"))
    rows = [f"{b},{a},{a * b}" for a in range(4) for b in range(4)]
    (tmp_path / "w.csv").write_text("\n".join(["b,a,w", *rows[::-1]]))
    np.savez(tmp_path / "z.npz", x=X, height=2 * X)
    (tmp_path / "model.toml").write_text(
        """
        [tables]
        rain = { file = "rain.csv", axes = ["t"], kind = "linear" }
        w = { file = "w.csv", axes = ["a", "b"] }
        z = { file = "z.npz", axes = "x", value = "height" }
        [field]
        x = "rain(t) + w(t, 2) + z(3)"
        """
    )
    kernel = sg.load(tmp_path / "model.toml").compile(outputs=["x"])
    assert_allclose(kernel([0], t=3).x, 2.5 + 9 + 18)
