"""Models that rest, start from zero, settle or leave their domain, under the default options."""

import math

import networks
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import same_bits

import symgrad as sg
from symgrad import Status

adaptive = pytest.mark.parametrize("method", ["dop853", "rodas5p"])
CASCADE = {"R": "1 - R", "B": "R - B", "D": "B^2 - D", "P": "D - P", "Q": "P - Q"}
CASCADE |= {"S": "Q^2 - S", "W": "S - W"}


def states(rates, method, **more):
    return sg.VectorField(rates, time="t", **more).orbit().compile(method, ["x"])


def curve_in_k(rates, start, method, observe=None):
    field = sg.VectorField(rates, params={"k": 1}, time="t")
    return field.evolve(sg.Chart(start, "u"), vary={"k": "u"}, observe=observe).compile(method)


def attempts(kernel, start, **options):
    """About how many steps it tries."""
    for most in (2 ** np.arange(3, 17, 0.25)).astype(int):
        if kernel(start, max_steps=most, on_error="ignore", **options).status != Status.STEP_LIMIT:
            return most
    return math.inf


@pytest.mark.parametrize("seed", [0, 1, 11, 27, 49, 100, 300, 370])
def test_random_reaction_networks(seed):
    for method, outcome in networks.verdicts(seed):
        assert outcome in ("right", "singular", "stiff"), (method, outcome)


@adaptive
@pytest.mark.parametrize("power", [4, 2.5])
def test_a_response_that_starts_at_its_baseline(method, power):
    def by_quadrature(weight):
        def term(t):
            level = 12.5 * (np.exp(-t / 5) - np.exp(-t))
            return weight(10 - t) * np.exp(-0.3 * (10 - t)) / (1 + level**-power)

        return -integrate.quad(term, 0, 10, epsabs=1e-13, epsrel=1e-12)[0]

    rates = {"A": "-A", "C": "A - C/5", "R": "k*(1 - C^h/(1 + C^h)) - k*R"}
    field = sg.VectorField(rates, params={"k": 0.3, "h": 4})
    kernel = field.evolve(sg.Chart([10, 0, 1], "u"), vary={"k": "u"}).compile(method)
    slope, bend = by_quadrature(lambda s: 1 - 0.3 * s), by_quadrature(lambda s: s * (0.3 * s - 2))
    assert_allclose(kernel(0.3, t=10, params={"h": power}).g, -slope * bend / abs(slope) ** 3, 1e-6)


@adaptive
def test_a_start_at_zero_costs_about_what_one_near_zero_does(method):
    flat = {"x": "Piecewise((exp(-1/t), t > 0), (0, True)) - x", "y": "x - y"}
    for rates in CASCADE, flat:
        kernel, zeros = states(rates, method), np.zeros(len(rates))
        assert attempts(kernel, zeros, t=60) < 2 * attempts(kernel, zeros + 1e-12, t=60)
    assert_allclose(states(CASCADE, method)(np.zeros(7), t=60).x, 1, 1e-8)


@pytest.mark.parametrize("options", [{"rtol": 1e-6, "atol": 1e-9}, {}, {"rtol": 1e-12}])
def test_fast_decays_are_followed_down_and_then_left_alone(options):
    kernel = states({"a": "-1e6*a", "b": "1e6*a - 1e4*b", "c": "1e4*b - c/100"}, "rodas5p")
    exact = np.exp(-6) / (1 - 1e-8) / (1 - 1e-6)
    assert_allclose(
        kernel([1, 0, 0], t=600, **options).x[2], exact, 30 * options.get("rtol", 1e-10)
    )


def test_a_box_model_from_one_night_to_the_next_noon():
    light = "Piecewise((0.01165*c^0.244*exp(-0.267/c), c > 0), (0, True))"
    where = {"c": "0.19 - 0.73*cos(2*pi*t/86400)", "J": light, "w": "1.8e-14*NO*O3"}
    rates = {"NO2": "w - J*NO2", "NO": "J*NO2 - w", "O": "J*NO2 - 7e4*O", "O3": "7e4*O - w"}

    def field(t, y):
        c, w = 0.19 - 0.73 * np.cos(2 * np.pi * t / 86400), 1.8e-14 * y[1] * y[3]
        split = y[0] * 0.01165 * c**0.244 * np.exp(-0.267 / c) if c > 0 else 0
        return [w - split, split - w, split - 7e4 * y[2], 7e4 * y[2] - w]

    start, noons = [2e11, 1e10, 0, 8e11], [43200, 129600]
    options = {"rtol": 1e-10, "atol": 1e-8, "max_step": 300}
    exact = integrate.solve_ivp(field, (0, noons[1]), start, "LSODA", noons, **options).y.T
    assert_allclose(states(rates, "rodas5p", where=where)(start, t=noons).x, exact, 1e-6)


@adaptive
def test_a_model_that_rests_until_its_forcing_starts(method):
    late = curve_in_k({"E": "k*I - E + Max(t - 7, 0)", "I": "E - I"}, [0, 0], method)
    at_once = curve_in_k({"E": "k*I - E + t", "I": "E - I"}, [0, 0], "rk4")
    assert_allclose(late(1.0, t=10).g, at_once(1.0, t=3, dt=1e-3).g, 1e-8)


@adaptive
def test_a_root_that_sets_in_late_and_drives_a_chain(method):
    kernel = states({"x": "sqrt(Max(t - 1e4, 0))", "y": "1e3*x", "z": "y^2.5"}, method)
    y = 1e3 * 4 / 15
    assert_allclose(kernel([0, 0, 0], t=1e4 + 1).x, [2 / 3, y, y**2.5 / 7.25], 1e-8)


@adaptive
def test_a_jump_that_is_no_switch_sets_a_component_going(method):
    kernel = states({"x": "1 + tanh(1e30*(t - 5.1))"}, method)
    assert_allclose(kernel([0, 1e-3], t=7).x[:, 0], [3.8, 3.801], 1e-9)


def test_the_density_of_logistic_growth_does_not_crawl():
    rate, sizes = stats.lognorm(0.3), np.array([90.0, 99.0])
    field = sg.VectorField({"N": "r*N*(1 - N/K)"}, params={"r": 1, "K": 100})
    options = {"samples": 512, "max_steps": 5000, "on_error": "raise", "seed": 0}
    found = field.transport({"N": 1, "r": rate}).pdf("N", sizes, t=10, **options)
    exact = rate.pdf(np.log(99 * sizes / (100 - sizes)) / 10) * 10 / (sizes * (100 - sizes))
    assert_allclose(found.value, exact, 1e-5)


TIMES = np.arange(2.0, 70, 2)
COOLING = {"T": "k*(20.1 - 3*T)/3"}


def assert_right_then_singular(kernel, point, exact):
    found = kernel(point, t=TIMES, max_steps=100_000, on_error="ignore")
    sound = found.status == Status.OK
    assert sound[TIMES <= 24].all()
    assert (found.status[TIMES >= 60] == Status.SINGULAR).all()
    assert_allclose(found.log_rho[sound], exact[sound], 0, 3e-3)
    assert np.isnan(found.g[~sound]).all()
    assert np.isfinite(found.x).all()


@adaptive
@pytest.mark.parametrize(
    ("rates", "start", "observe", "size"),
    [
        (COOLING, [90], None, 83.3 * TIMES),
        ({**COOLING, "c": "k"}, [90, 0], ["T"], 83.3 * TIMES),
        ({**COOLING, "d": "50*(1e8*(T - 6.7) - d)"}, [90, 0], None, 85e8 * (TIMES - 1 / 49)),
        ({"a": "-k*a", "b": "0.3*k*a", "c": "0.7*k*a"}, [1, 0, 0.2], None, 1.58**0.5 * TIMES),
    ],
    ids=["cooling", "observed", "amplified", "converted"],
)
def test_a_tangent_that_sinks_into_its_rounding(method, rates, start, observe, size):
    assert_right_then_singular(curve_in_k(rates, start, method, observe), 1.0, TIMES - np.log(size))


@adaptive
def test_an_orbit_that_settles(method):
    orbit = sg.VectorField({"T": "(20.1 - 3*T)/3", "s": 1}).orbit(observe=["T"])
    assert_right_then_singular(orbit.compile(method), [90, 0], TIMES - np.log(83.3))


@adaptive
def test_a_contraction_along_which_a_sum_is_conserved(method):
    field = sg.VectorField({"a": "0.3*b - 0.7*a", "b": "(0.7*a - 0.3*b)/3"})
    kernel = field.evolve(sg.Chart(["3*u", "1 - u"], "u")).compile(method)
    assert_right_then_singular(kernel, 0.1, 0.8 * TIMES - np.log(10) / 2)


@adaptive
def test_tangents_that_are_tiny_but_true_keep_their_digits(method):
    cooled = sg.VectorField({"T": "20.1 - T"}).evolve(sg.Chart(["u"], "u")).compile(method)
    assert_allclose(cooled(90.0, t=500).log_rho, 500, 1e-9)
    decayed = curve_in_k({"a": "-k*a", "b": "1 - b"}, [1, 0], method)
    assert_allclose(decayed(1.0, t=200).log_rho, 200 - np.log(200), 1e-9)
    assert_allclose(curve_in_k({"a": "1 + k/10^18"}, [1], method)(1.0, t=2).rho, 5e17, 1e-9)


@adaptive
@pytest.mark.parametrize(
    ("rates", "start", "observe"),
    [
        ({"a": "k*b - a", "b": "-b"}, [1, 0], None),
        ({"a": "k*(0.3*b - 0.7*a)", "b": "k*(0.7*a - 0.3*b)"}, [0.03, 0.07], None),
        ({"a": "0.3*b - k*a", "b": "(k*a - 0.3*b)/3"}, [1, 0], ["a + 3*b"]),
    ],
    ids=["idle", "at equilibrium", "conserved"],
)
def test_a_parameter_with_no_effect(method, rates, start, observe):
    found = curve_in_k(rates, start, method, observe)(
        1.0, t=TIMES, max_steps=500, on_error="ignore"
    )
    assert (found.status == Status.SINGULAR).all()


@adaptive
def test_a_tangent_can_rise_again_and_its_neighbours_do_not_matter(method):
    kernel = curve_in_k({"T": "k*(20.1 + Heaviside(t - 60) - T)"}, [90], method)
    rates, options = np.geomspace(0.1, 3, 11), {"t": [50, 62], "on_error": "ignore"}
    found = kernel(rates, **options)
    assert found.status[[0, -1]].tolist() == [[0, 0], [Status.SINGULAR, 0]]
    assert_allclose(found.log_rho[-1, 1], 6 - np.log(2), 1e-8)
    assert all(same_bits(found, kernel(rates[k], **options), k) for k in (0, 6, 10))


@adaptive
@pytest.mark.parametrize(
    ("rates", "start"),
    [
        ({"x": "U(x, y)", "y": 1}, [19.95, 11]),
        ({"x": 1e-3, "y": "sqrt(1e6 - x)"}, [1e6 - 1e-3, 1]),
        ({"x": -1, "y": "x^2.5"}, [1, 1]),
        ({"x": 1, "y": "sqrt(x)"}, [-1e-3, 1]),
        ({"x": 0.1, "y": "asin(x)"}, [0.9, 1]),
    ],
)
def test_a_point_that_leaves_its_domain_ends_at_once(method, rates, start):
    grid = np.linspace(10, 20, 11)
    field = sg.VectorField(rates, where={"U": sg.table((grid, grid), np.full((11, 11), 0.1))})
    kernel = field.evolve(sg.Chart([f"{start[0]} + u", start[1]], "u")).compile(method)
    assert kernel(0.0, t=2, max_steps=2000, on_error="ignore").status == Status.NONFINITE


@adaptive
def test_a_point_that_only_nears_the_edge_goes_on(method):
    x = states({"x": "1 - x", "y": "sqrt(1 - x)"}, method)([0, 0], t=100).x
    assert_allclose(x, [1, 2], 1e-5)


@adaptive
def test_two_rates_whose_tangents_turn_parallel(method):
    """The final size of an epidemic depends on their ratio alone."""
    rates = {"S": "-b*S*J/6e7", "X": "b*S*J/6e7 - X/5", "J": "X/5 - c*J", "R": "c*J"}
    field = sg.VectorField(rates, params={"b": 0.5, "c": 0.2})
    surface = field.evolve(sg.Chart([6e7, 0, 1, 0], "u v"), vary={"b": "u", "c": "v"})
    found = surface.compile(method)([0.5, 0.2], t=[150, 700], on_error="ignore")
    assert found.status.tolist() == [Status.OK, Status.SINGULAR]


@adaptive
def test_a_circuit_that_has_rung_down_does_not_stall(method):
    rates = {"q": "i", "i": "(5*Heaviside(t - 1e-3) - R*i - q/C)/1e-6"}
    field = sg.VectorField(rates, params={"R": 10, "C": 1e-9}, time="t")
    surface = field.evolve(sg.Chart([0, 0], "u v"), vary={"R": "u", "C": "v"})
    found = surface.compile(method)([10, 1e-9], t=2e-3, max_steps=200_000, on_error="ignore")
    assert found.status == Status.SINGULAR
    assert_allclose(found.x, [5e-9, 0], 1e-9, 1e-20)


@adaptive
def test_a_fraction_that_has_settled_while_the_state_decays(method):
    field = sg.VectorField({"A": "B - 3.1*A", "B": "3*A - 1.1*B"})
    found = field.orbit(observe=["A/(A + B)"]).compile(method)([1, 0], t=[3, 20], on_error="ignore")
    assert found.status.tolist() == [Status.OK, Status.SINGULAR]
    assert_allclose(found.log_rho[0], 12 - np.log(3), 1e-6)


def test_g_along_a_slow_manifold_is_right_or_warned_of():
    """The value is from 60 digits. It magnifies the error of x by the square of the stiffness."""
    rates = {"a": "1e4*b*c - a/25", "b": "a/25 - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    kernel = sg.VectorField(rates).orbit().compile("rodas5p")
    assert_allclose(kernel([1, 0, 0], t=400, rtol=1e-13).g, 5.571947, 1e-3)
    with pytest.warns(sg.SymgradWarning, match="fewer than three digits"):
        kernel([1, 0, 0], t=[4000, 8000])
