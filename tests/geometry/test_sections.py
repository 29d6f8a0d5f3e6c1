"""A field's return map serves wherever a map does."""

import pickle

import numpy as np
import pytest
from support import error, line, python, shell

import symgrad as sg
from symgrad import Status

BOTH = pytest.mark.parametrize(("method", "options"), [("dop853", {}), ("rk4", {"dt": 0.002})])
SPIRAL = sg.VectorField(["-y - x/10", "x - y/10"], ["x", "y"], time="t")
LORENZ = sg.systems.lorenz63().section("z - (r - 1)", -1)


def test_the_orbit_of_a_map():
    result = sg.systems.logistic(2).orbit().compile()([0.25, 0.5], steps=range(3))
    assert result.fields == ("x", "status")
    assert result.x[..., 0].tolist() == [[0.25, 0.375, 0.46875], [0.5] * 3]


@BOTH
def test_crossings_are_counted_and_timed(method, options):
    for direction, turns in ((1, [0, 2, 4]), (-1, [0, 1, 3]), (0, [0, 1, 2])):
        kernel = SPIRAL.section("y", direction).orbit().compile(method)
        result = kernel([[1, 0], [1, -1e-17], [1, 1e-17]], steps=[0, 1, 2], t0=5, **options)
        t = np.pi * np.array(turns)
        assert result.fields == ("x", "time", "status")
        assert error(result.time, [5 + t] * 3) < 1e-10
        assert error(result.x[..., 0], [np.cos(t) * np.exp(-t / 10)] * 3) < 1e-9


@BOTH
def test_a_run_can_go_on_from_its_own_result(method, options):
    kernel = LORENZ.orbit().compile(method)
    whole = kernel(np.random.default_rng(0).normal(5, 3, (20, 3)), steps=[2, 3], **options)
    assert error(kernel(whole.x[:, 0], steps=1, **options).x, whole.x[:, 1]) < 1e-7


@BOTH
@pytest.mark.parametrize("surface", ["sin(t)", "Mod(t, 2*pi)"])
def test_the_stroboscopic_map(surface, method, options):
    duffing, chart = sg.systems.duffing(), sg.Chart(["a", "b"], ["a", "b"])
    strobe = duffing.section(surface).evolve(chart).compile(method)
    result = strobe([0.3, 0.1], steps=[1, 2], t0=2 * np.pi, **options)
    flow = duffing.evolve(chart).compile()([0.3, 0.1], t=[2 * np.pi, 4 * np.pi], rtol=1e-13)
    assert error(result.time, [4 * np.pi, 6 * np.pi]) < 1e-15
    assert error(result.x, flow.x) + error(result.rho, np.exp([np.pi / 2, np.pi])) < 1e-8


@BOTH
@pytest.mark.optimised
def test_exponents_are_the_flows_times_the_mean_return(method, options):
    starts = np.random.default_rng(0).normal([1, 1, 20], 1, (8, 3))
    kernel = LORENZ.unstable(2).compile(method, ("lyapunov", "time"))
    result = kernel(starts, steps=[0, 2000], **(options or {"rtol": 1e-8}))
    rates = result.lyapunov[:, 1] * 2000 / np.diff(result.time)
    assert rates.mean(axis=0) == pytest.approx([0.9056, -14.572], abs=0.01)
    forced = (
        sg.systems.duffing().section("v + x/10").unstable(2).compile(method, ("lyapunov", "time"))
    )
    result = forced([0.3, 0.1], steps=[0, 300], **options)
    assert result.lyapunov[1].sum() * 300 == pytest.approx(-np.diff(result.time)[0] / 4, 1e-6)


def test_the_unstable_manifold_is_where_a_curve_goes():
    """Fixed steps make the two runs one orbit."""
    options = {"dt": 0.002}
    curve = LORENZ.evolve(line()).compile("rk4", ("x", "grad_log_rho"))(4.0, steps=40, **options)
    leaf = LORENZ.unstable().compile("rk4")([4, 4, 28], steps=0, warmup=40, **options)
    assert error(leaf.x, curve.x) < 1e-4
    assert error(leaf.grad_log_rho, curve.grad_log_rho) < 1e-3
    assert abs(leaf.frame[2, 0]) < 1e-12


def test_statistics_add_up_the_crossings():
    starts, unstable = [[1, 1, 20], [2, 1, 20]], LORENZ.unstable()
    found = unstable.statistics(starts, steps=100, means=["x^2", "abs(g)"], method="rk4", dt=0.01)
    each = unstable.compile("rk4")(starts, steps=range(1, 101), dt=0.01)
    assert found.samples == 200
    assert found.means == pytest.approx([(each.x[..., 0] ** 2).mean(), abs(each.g).mean()])


@BOTH
@pytest.mark.optimised
def test_a_section_on_a_switch_and_one_with_a_kink(method, options):
    friction = sg.VectorField(["v", "-x - sign(v)/10"], ["x", "v"])
    result = (
        friction.section("v", 0)
        .evolve(sg.Chart(["c", 0], ["c"]))
        .compile(method)(1.0, steps=[1, 2], **options)
    )
    assert error(result.x[:, 0], [-0.8, 0.6]) + error(result.rho, [1, 1]) < 1e-9
    square = SPIRAL.section("Max(Abs(x), Abs(y)) - 1", -1).evolve(sg.Chart(["c", 0.2], ["c"]))
    assert sg.check(square, [1.2], steps=2, method=method, **options).error < 1e-6


@pytest.mark.parametrize(
    ("method", "options"), [("dop853", {}), ("rk4", {"dt": 0.1}), ("midpoint", {"dt": 0.1})]
)
def test_a_trajectory_that_never_returns(method, options):
    field = sg.VectorField(["a*x + b"], ["x"], {"a": None, "b": None})
    kernel = field.section("x - 1").orbit().compile(method)
    params = {"a": [0, 1, -1, 0], "b": [1, 0, 2, 0]}
    with pytest.warns(sg.SymgradWarning, match="never return"):
        result = kernel(0.5, steps=[1, 2], params=params, max_steps=10**5, **options)
    assert result.status.tolist() == [[0, Status.STEP_LIMIT]] * 3 + [[Status.STEP_LIMIT] * 2]


@BOTH
def test_a_section_that_is_grazed(method, options):
    circle = sg.VectorField(["-y", "x"], ["x", "y"]).section("y - 1").orbit().compile(method)
    result = circle([[1, 0], [1.001, 0]], steps=1, on_error="ignore", **options)
    assert result.status.tolist() == [Status.SWITCH, Status.OK]


def test_it_pickles_and_exports(tmp_path):
    kernel = pickle.loads(
        pickle.dumps(pickle.loads(pickle.dumps(LORENZ)).evolve(line()).compile("rk4"))
    )
    expected = kernel(4.0, steps=3, dt=0.002)
    assert expected.to_xarray().step == 3
    kernel.export(tmp_path, "back")
    code = "import back; print(back.evaluate(4.0, steps=3, dt=0.002).g[0])"
    assert float(python(code, cwd=tmp_path)) == pytest.approx(expected.g[0], 1e-9)
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "back.h"
        int main(void) {
            double c = 4, steps = 3, x[3], rho, log_rho, g, time;
            uint8_t status = back_SWITCH;
            back_results results = {x, &rho, &log_rho, &g, &time, &status};
            back_options options = back_defaults();
            options.times = &steps; options.reports = 1; options.dt = 0.002; options.t0 = 10;
            return back_evaluate(1, &c, &options, &results) || status || printf("%.17g", time) < 0;
        }
    """)
    shell(
        tmp_path,
        "cc",
        "-std=c99",
        "-pedantic",
        "-Wall",
        "-Wextra",
        "-Werror",
        "main.c",
        "back.c",
        "-lm",
    )
    assert float(shell(tmp_path, "./a.out")) == pytest.approx(10 + expected.time, 1e-12)


def test_mistakes():
    lorenz, kernel = sg.systems.lorenz63(), LORENZ.orbit().compile()
    for call, cause in [
        (lambda: lorenz.section("r - 1"), "neither the state nor the time"),
        (lambda: lorenz.section("sin(t)"), "time="),
        (lambda: lorenz.section("z", 2), "direction must be 1"),
        (lambda: LORENZ.unstable(3), "has 2 dimensions"),
        (lambda: LORENZ.evolve(sg.Chart(list("abc"), list("abc"))), "has 2 dimensions"),
        (lambda: LORENZ.orbit().compile(outputs=["g"]), "no density"),
        (lambda: lorenz.orbit().compile(outputs=["time"]), "no output 'time'"),
        (lambda: kernel([1, 1, 1], t=1), "t= does not apply to a section.* steps"),
        (lambda: kernel.along([1, 1, 1]), "for orbits"),
    ]:
        with pytest.raises(sg.SymgradError, match=cause):
            call()
