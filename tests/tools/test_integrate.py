"""Both forms of the integral, against known values and against each other."""

import tracemalloc

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import dblquad
from support import line

import symgrad as sg

A, HALF = 2.019891384667, 3.814937239837
CYCLE = sg.systems.van_der_pol().orbit(observe=["u"])
SADDLE = sg.Chart(
    ["a", "b + a/2", "a^2 - b^2"],
    ["a", "b"],
    domain={"a": (-1, 2), "b": (0, 1)},
    density="exp(-(a^2 + b^2)/2)",
)


def on_cycle(J, end=HALF, **options):
    return sg.integrate(CYCLE, J, start=[-A, 0], domain={"t": (0, end)}, seed=0, **options)


def wave(K):
    return lambda x: ((x**2 - A**2) * sp.sin(K * x**2)) ** 2


def bump(x, y, z):
    return sp.sin(x + 2 * y) + z**2 + 1


def swirl(x, y, z):
    return [y, 1 - x * z, sp.cos(x)]


@pytest.mark.parametrize(("K", "mean", "ratio"), [(10, 2.1390688, 426), (1e5, 2.312423, 4.0e10)])
def test_the_papers_integral(K, mean, ratio):
    parts, direct = (on_cycle(wave(K), samples=2**18, form=f) for f in ("by_parts", "direct"))
    assert abs(parts.value / HALF - mean) < 4 * parts.stderr / HALF + 1e-7
    assert parts.stderr / HALF < (1e-5 if K == 10 else 2e-2)
    assert direct.variance / parts.variance == pytest.approx(ratio, rel=0.03)


@pytest.mark.parametrize("sampler", ["sobol", "random", "grid"])
def test_polar_coordinates_where_the_papers_identity_fails(sampler):
    ring = sg.Chart(["r*cos(a)", "r*sin(a)"], ["r", "a"], domain={"r": (1, 2), "a": (0, 2 * sp.pi)})

    def J(x, y):
        return sp.sin(sp.pi * (sp.sqrt(x * x + y * y) - 1)) ** 2

    assert abs(sg.integrate(ring, J, sampler=sampler, seed=0).value) < 1e-12


def test_the_error_bar_covers_rounding_when_all_else_cancels():
    estimate = sg.integrate(sg.systems.torus(), lambda x, y, z: z * (sp.sin(x) + x * x), 1, seed=0)
    assert abs(estimate.value) < 2 * estimate.stderr < 1e-12


def test_a_surface_against_quadrature():
    def integrand(b, a):
        x, y, z = a, b + a / 2, a * a - b * b
        gradient = np.array([np.cos(x + 2 * y), 2 * np.cos(x + 2 * y), 2 * z])
        e = np.array([1, 0.5, 2 * a])
        return gradient @ e / np.linalg.norm(e) * np.exp(-(a * a + b * b) / 2)

    expected = dblquad(integrand, -1, 2, 0, 1)[0]
    for sampler in ("sobol", "grid"):
        estimate = sg.integrate(SADDLE, bump, "a", sampler=sampler, seed=0)
        assert abs(estimate.value - expected) < 4 * estimate.stderr < 2e-3
        assert abs(estimate.boundary) > 0.1


DUFFING = sg.VectorField(["p", "q - q^3 + cos(t)", "q"], ["q", "p", "s"], time="t")
_SPHERE = sg.systems.sphere()
GLOBE = sg.Chart(_SPHERE.exprs, _SPHERE.coords, _SPHERE.params, _SPHERE.domain, "sin(theta)")
SEGMENT = sg.Chart(["c", "1 + c/4", "c^2"], ["c"], domain={"c": (0.2, 1)}, density="1 + c^2")


@pytest.mark.parametrize(
    ("manifold", "direction", "options"),
    [
        (SADDLE, 1, {}),
        (SADDLE, swirl, {}),
        (GLOBE, swirl, {"params": {"R": 0.5}, "domain": {"phi": (0, 2)}}),
        (sg.systems.torus(), 0, {"domain": {"u": (0, 2)}}),
        (DUFFING.orbit(), 0, {"start": [1, 1, 0], "domain": {"t": (-1, 2)}}),
        pytest.param(
            DUFFING.sweep(SEGMENT),
            "t",
            {"domain": {"t": (1, 2)}, "t0": 0.5},
            marks=pytest.mark.optimised,
        ),
        (DUFFING.sweep(SEGMENT), swirl, {"domain": {"t": (0, 1)}, "method": "rk4", "dt": 0.05}),
        (DUFFING.evolve(SADDLE), 0, {"t": 0.2}),
        (
            sg.systems.henon().evolve(sg.Chart(["c", 0], ["c"]), ["x", "y", "x"]),
            0,
            {"steps": 2, "domain": {"c": (0.2, 0.5)}},
        ),
    ],
)
def test_the_two_forms_agree(manifold, direction, options):
    parts, direct = (
        sg.integrate(manifold, bump, direction, 2**15, form=form, seed=1, **options)
        for form in ("by_parts", "direct")
    )
    spread = np.hypot(parts.stderr, direct.stderr)
    assert abs(parts.value - direct.value) < 4 * spread + 1e-8
    assert spread < 0.02 * abs(direct.value)


def test_a_sweep_is_the_chart_of_its_exact_flow():
    field = sg.VectorField(["x", "t"], ["x", "y"], time="t")
    domain = {"c": (1, 2), "t": (2, 3)}
    sweep = field.sweep(sg.Chart(["c", 0], ["c"]))
    chart = sg.Chart(["c*exp(t - 1)", "(t^2 - 1)/2"], ["c", "t"])
    got, expected = (
        sg.integrate(m, lambda x, y: x * y, 1, 2**10, domain, seed=0, **options).value
        for m, options in ((sweep, {"t0": 1}), (chart, {}))
    )
    assert got == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("sampler", ["sobol", "random"])
@pytest.mark.slow
def test_error_bars_cover_as_often_as_they_claim(sampler):
    square = sg.Chart(["exp(a)", "b"], ["a", "b"], domain={"a": (0, 1), "b": (0, 1)})
    exact = 2 * (np.e - 1) * (1 - np.cos(1))
    runs = [
        sg.integrate(square, lambda x, y: x * x * sp.sin(y), 0, 2**10, sampler=sampler, seed=seed)
        for seed in range(200)
    ]
    scores = np.array([abs(run.value - exact) / run.stderr for run in runs])
    assert 0.58 < np.mean(scores < 1) < 0.78  # Three sigmas about 0.68 and 0.95.
    assert np.mean(scores < 2) > 0.9


def test_a_boundary_at_a_fold_is_a_limit_or_is_refused():
    """On x = u², ∂J/∂x = 2x + 3 has the mean 11/3."""
    fold = sg.Chart(["u^2"], ["u"], domain={"u": (0, 1)})
    assert sg.integrate(fold, lambda x: x * x + 3 * x, seed=0).value == pytest.approx(11 / 3, 1e-6)
    with pytest.raises(sg.SymgradError, match="no finite value at u = "):
        sg.integrate(fold, lambda x: x + 1)
    with pytest.raises(sg.SymgradError, match=r"no finite value at t = 3\.81"):
        on_cycle(lambda x: (x + A) ** 2)
    with pytest.warns(sg.SymgradWarning, match="folds"):
        sg.integrate(fold, lambda x: x + 1, domain={"u": (-1, 2)}, seed=0)


def test_what_cannot_be_integrated_is_reported():
    lorenz = sg.systems.lorenz63()
    kinked = sg.Chart(["u", "Abs(u)"], ["u"], domain={"u": (-1, 1)})
    for call, cause in [
        (lambda: sg.integrate(SADDLE, lambda x, y, z: sp.log(x)), "samples failed, the first at a"),
        (lambda: sg.integrate(SADDLE, lambda x, y, z: sp.log(x), form="direct"), "samples failed"),
        (lambda: sg.integrate(kinked, lambda x, y: x), r"Abs\(u\) switches"),
        (lambda: sg.integrate(SADDLE, lambda x, y, z: np.sin(x)), "sp.sin"),
        (lambda: sg.integrate(SADDLE, lambda x: x), "SymPy arguments"),
        (lambda: sg.integrate(SADDLE, bump, 2), "from 0 to 1"),
        (lambda: sg.integrate(SADDLE, bump, lambda *x: [1, 0]), "3 components"),
        (lambda: sg.integrate(lorenz.sweep(line()), bump), "'t' has no domain"),
        (lambda: sg.integrate(lorenz.evolve(line()), bump, t=[1, 2]), "one value"),
        (lambda: sg.integrate(CYCLE, wave(1), domain={"t": (0, 1)}), "start="),
    ]:
        with pytest.raises(sg.SymgradError, match=cause):
            call()


@pytest.mark.optimised
def test_samples_are_summed_chunk_by_chunk():
    sg.integrate(SADDLE, bump, samples=4)
    tracemalloc.start()
    estimate = sg.integrate(SADDLE, bump, samples=2**23, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimate.samples == 2**23
    assert peak < 8 * 2**23 / 2


def curve(*exprs, domain=(-1, 2), density=None):
    return sg.Chart(exprs, ["c"], domain={"c": domain}, density=density)


SQUARE = {"a": (-1, 1), "b": (-1, 1)}


@pytest.mark.parametrize(
    ("manifold", "options", "cause"),
    [
        (curve("atan2(sin(c), cos(c))", 0, domain=(0, 5)), {}, "jump near c = 3.14159"),
        (curve("acot(c)", "c"), {}, "jump near c = .*acot"),
        (curve("c", "atan(1/(c - 1/2))"), {}, "jump near c = 0.5"),
        (curve("c", "tanh(1/c)"), {}, "jump"),
        (curve("c", "sqrt(c^2) + c/2"), {}, "kink near c = .*sqrt"),
        (curve("c", "(c^4)^(1/4)/1000 + c"), {}, "kink"),
        (curve("c", "asin(sin(c)) + c"), {}, "near c = 1.5708"),
        (curve("c", "hypot(c - 1, 0*c) + sqrt(c + 1)"), {}, "kink near c = 1"),
        (curve("c", "c", density="2 + acot(c)"), {}, "jump in its density"),
        (curve("c", "c"), {"direction": lambda x, y: [x / sp.sqrt(x * x + y * y), 1]}, "jump in"),
        (sg.Chart(["a", "b + atan2(b, a)/9"], ["a", "b"], domain=SQUARE), {"direction": 1}, "jump"),
        (sg.Map(["Mod(3*x, 1)", "y"], ["x", "y"]).evolve(curve("c", 0)), {"steps": 3}, "jump"),
    ],
)
def test_by_parts_finds_jumps_and_kinks(manifold, options, cause):
    with pytest.raises(sg.SymgradError, match=f"drop a boundary term.* {cause}"):
        sg.integrate(manifold, lambda x, y: x + sp.sin(y), seed=0, **options)


@pytest.mark.parametrize(
    "manifold",
    [
        curve("c", "Abs(c)^3", domain=(1, 2)),
        curve("c", "Abs(c)^3"),
        curve("c", "sqrt(c^2 + 1/10^4)"),
        curve("c", "c^(3/2)", domain=(0, 1)),
        curve("c", "sinc(c) + floor(c/5 + 1/2)"),
        curve("c", "c^2", density="1 + Abs(c)"),
        curve("c", "atan2(sin(3*c), cos(3*c))"),  # J has the angle's period.
        sg.Chart(["a", "b + a^2*Abs(b)/4"], ["a", "b"], domain=SQUARE),  # The kink lies along a.
    ],
)
def test_by_parts_goes_by_what_happens_inside_the_domain(manifold):
    parts, direct = (
        sg.integrate(manifold, lambda x, y: x + sp.sin(y), form=form, seed=0)
        for form in ("by_parts", "direct")
    )
    assert abs(parts.value - direct.value) < 4 * np.hypot(parts.stderr, direct.stderr) < 5e-3


def test_a_fold_is_found_whatever_the_samples():
    with pytest.warns(sg.SymgradWarning, match="folds inside"):
        sg.integrate(curve("sqrt(1 + c^2)"), lambda x: x, samples=64, seed=0)


@pytest.mark.parametrize(
    "make", [lambda: np.random.PCG64(0).jumped(), lambda: np.random.Philox(key=1)]
)
def test_sobol_points_follow_a_generators_state(make):
    def value(seed):
        return sg.integrate(SADDLE, bump, samples=256, seed=seed).value

    rng, other, sequence = (
        np.random.Generator(make()),
        np.random.Generator(make()),
        np.random.SeedSequence(1),
    )
    assert value(rng) == value(make()) != value(rng)
    other.random()
    assert value(other) != value(make())
    assert value(sequence) == value(sequence)


@pytest.mark.parametrize(
    ("density", "domain", "J", "exact"),
    [
        ("exp(-u^2/2)/sqrt(2*pi)", ("-oo", "oo"), lambda x: sp.sin(2 * x), 2 * np.exp(-2)),
        (
            "exp(-(u - 300)^2/2e-4)",
            ("-oo", "oo"),
            lambda x: (x - 297) ** 2,
            0.06 * np.sqrt(2 * np.pi),
        ),
        ("exp(-u)", (1, "oo"), lambda x: x**3, 15 / np.e),
        ("1/(1 + u^2)", ("-oo", "oo"), sp.atan, np.pi / 2),
    ],
)
def test_an_infinite_range(density, domain, J, exact):
    chart = sg.Chart(["u"], "u", domain={"u": domain}, density=density)
    for form in ("by_parts", "direct"):
        estimate = sg.integrate(chart, J, form=form, seed=0)
        assert abs(estimate.value - exact) < 4 * estimate.stderr + 1e-9 < 0.01 * exact


@pytest.mark.parametrize("density", [None, "1/(1 + u^2)", "exp(u)"])
def test_an_infinite_integral_is_refused(density):
    chart = sg.Chart(["u"], "u", domain={"u": (0, "oo")}, density=density)
    with pytest.raises(sg.SymgradError, match="'u' is infinite"):
        sg.integrate(chart, lambda x: x**2, form="direct")
