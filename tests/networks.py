"""Seeded reaction networks, and their verdict against SciPy on the tangent equations.

Run as a script, it judges many: `python tests/networks.py 1000`.
"""

import collections
import functools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.integrate import LSODA

import symgrad as sg

t, onset, lag, signal = sp.symbols("t onset lag signal")
# The signal is zero up to the onset, and then one of these in lag = t / onset - 1.
INPUTS = (sp.S.One, lag, sp.sqrt(lag), lag**2 / (1 + lag**2), sp.exp(-1 / lag))
# An explicit method is stable over about 6 / λ, so this is some 5,000 steps.
MOST_STIFFNESS = 3e4
MOST_STEPS = 400_000
# A rate has no effect to speak of if doubling it moves x by less than this share of its peak.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Network:
    species: tuple
    rates: tuple
    source: sp.Expr
    params: dict
    varied: sp.Symbol
    start: np.ndarray
    end: float


def decades(rng, low, high):
    return float(f"{10 ** rng.uniform(low, high):.3g}")


def reaction(rng, k, species):
    """The flux and the stoichiometry of one. Only bounded fluxes make matter."""
    a, b, c = (species[i] for i in rng.permutation(len(species))[:3])
    half = decades(rng, -1.5, 0.5)
    power = rng.choice([2, 2, 3, 4, sp.Rational(5, 2)])
    return [
        (k * a, {a: -1, b: 1}),
        (k * a, {a: -1}),
        (k * a * b, {a: -1, b: -1, c: 1}),
        (k * a**2, {a: -2, b: 1}),
        (k * a * c, {a: -1, b: 1}),
        (k * (a - half * b), {a: -1, b: 1}),
        (k * a / (half + a), {a: -1, b: 1}),
        (k * c * a / (half + a), {a: -1, b: 1}),
        (k * a**power / (half**power + a**power), {b: 1}),
        (k / (1 + (a / half) ** power), {b: 1}),
    ][rng.integers(10)]


def draw(seed):
    """Four to eight species, most of which start at zero, with rates over five decades."""
    rng = np.random.default_rng(seed)
    species = sp.symbols(f"s:{(n := rng.integers(4, 9))}")
    constants = sp.symbols(f"k:{rng.integers(n, 2 * n + 1)}")
    params = {k: decades(rng, -2.5, 2.5) for k in constants}
    rates = dict.fromkeys(species, sp.S.Zero)
    rates[species[0]] += constants[0] * signal
    for k in constants[1:]:
        flux, changes = reaction(rng, k, species)
        for x, change in changes.items():
            rates[x] += change * flux
    for x in species:  # Some have no loss, so that sums are conserved or products pile up.
        rates[x] -= decades(rng, -1.5, 0) * x * int(rng.random() < 0.6)
    start = np.where(rng.random(n) < 0.6, 0.0, 10 ** rng.uniform(-2, 1, n))
    end = decades(rng, 1, 3)
    params[onset] = end * rng.uniform(0.05, 0.5)
    source, varied = INPUTS[rng.integers(len(INPUTS))], constants[rng.integers(len(constants))]
    return Network(species, tuple(rates.values()), source, params, varied, start, end)


def curve_of(network):
    """The end states, as a curve in the varied rate."""
    source = network.source.subs(lag, (t - onset) / onset)
    where = {signal: sp.Piecewise((source, t > onset), (0, True))}
    field = sg.VectorField(network.rates, network.species, network.params, t, where=where)
    return field.evolve(sg.Chart(network.start.tolist(), "u"), vary={network.varied: "u"})


def tangent_equations(network):
    """The unknowns and the rates of x and of its first two derivatives in the varied rate."""
    n = len(network.species)
    x, e, a = sp.Matrix(network.species), *(sp.Matrix(sp.symbols(f"{c}:{n}")) for c in "ea")
    f = sp.Matrix(network.rates)
    first = f.jacobian(x) * e + f.diff(network.varied)
    second = first.jacobian(x) * e + first.jacobian(e) * a + first.diff(network.varied)
    return [*x, *e, *a], sp.Matrix([*f, *first, *second]).subs(network.params)


def function_of(args, exprs):
    """SciPy's trial points may be negative, where a fractional power would be NaN."""
    roots = {p: abs(p.base) ** p.exp for p in exprs.atoms(sp.Pow) if not p.exp.is_integer}
    return sp.lambdify(args, exprs.xreplace(roots).tolist(), "math", cse=True)


@dataclass(frozen=True)
class Reference:
    """x, e and A at the end, by rows, at a `fine` and at a `coarse` tolerance."""

    fine: np.ndarray
    coarse: np.ndarray
    peaks: np.ndarray
    stiffness: float  # The fastest rate times the length of the run.


@functools.cache
def by_scipy(seed):
    network = draw(seed)
    n, (unknowns, rates) = len(network.species), tangent_equations(network)
    field = function_of([unknowns, signal], rates.T)
    slopes = function_of([network.species], rates[:n, 0].jacobian(network.species))
    source, switch = sp.lambdify(lag, network.source, "math"), network.params[onset]
    units = np.repeat(network.params[network.varied] ** -np.arange(3.0), n)

    def rate(time, y):  # The time counts from the onset.
        return field(y.tolist(), source(time / switch) if time > 0 else 0.0)[0]

    def solve(rtol, atol):
        path = [np.r_[network.start, np.zeros(2 * n)]]
        for low, high in (-switch, 0), (0, network.end - switch):
            solver = LSODA(rate, low, path[-1], high, 1e-9, rtol=rtol, atol=atol * units)
            while solver.status == "running" and len(path) < MOST_STEPS:
                solver.step()
                path.append(solver.y.copy())
            if solver.status != "finished":  # The rounding of the tangents has stalled it.
                return solve(rtol, 10 * atol)
        return np.transpose(path)

    fine, coarse = solve(1e-12, 1e-14), solve(1e-11, 1e-13)
    fastest = max(np.abs(np.linalg.eigvals(slopes(x))).max() for x in fine[:n, ::20].T)
    ends = (path[:, -1].reshape(3, n) for path in (fine, coarse))
    return Reference(*ends, np.abs(fine[:n]).max(axis=1), fastest * network.end)


def density(jet):
    """log ρ, and g with the size of the terms that make it up."""
    _, e, a = jet
    length = np.linalg.norm(e)
    return -np.log(length), -e @ a / length**3, np.linalg.norm(a) / length**2


def verdict(seed, method):
    """What is wrong, or else one of these.

    It is "right"; or "singular", for a rate with no effect; or too "stiff" for the method; or
    "unresolved", where SciPy has no digits to judge it by.
    """
    network, known = draw(seed), by_scipy(seed)
    if method == "dop853" and known.stiffness > MOST_STIFFNESS:
        return "stiff"
    if (np.abs(known.fine[0] - known.coarse[0]) > 1e-3 * known.peaks + 1e-14).any():
        return "unresolved"  # SciPy's absolute tolerance has lost a trough.
    rate, (x, e, _) = network.params[network.varied], known.fine
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = curve_of(network).compile(method)(rate, t=network.end, on_error="ignore")
    if not (np.abs(found.x - x) <= 1e-6 * np.abs(x) + 1e-9 * known.peaks + 1e-14).all():
        return f"x is wrong, with {sg.Status(int(found.status)).name}"
    no_effect = rate * np.linalg.norm(e) <= NEGLIGIBLE * known.peaks.max() + 1e-14
    if found.status:
        singular = no_effect and found.status == sg.Status.SINGULAR
        return "singular" if singular else sg.Status(int(found.status)).name
    with np.errstate(all="ignore"):
        (log_rho, g, terms), (other_log_rho, other_g, _) = map(density, (known.fine, known.coarse))
    terms += 1 / (
        rate * np.linalg.norm(e)
    )  # That of a species in proportion to a power of the rate.
    doubt = max(abs(other_log_rho - log_rho), abs(other_g - g) / terms)
    error = max(abs(found.log_rho - log_rho), abs(found.g[0] - g) / terms)
    if no_effect and not (doubt < 1e-4 and error < 1e-3):
        return "unresolved"
    if said:
        return "warned"
    return "right" if error < (1e-3 if no_effect else 1e-6 + doubt) else f"wrong by {error:.0e}"


def verdicts(seed):
    return [(method, verdict(seed, method)) for method in ("rodas5p", "dop853")]


if __name__ == "__main__":
    seeds = collections.defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for seed, pairs in enumerate(pool.map(verdicts, range(int(sys.argv[1])))):
            for pair in pairs:
                seeds[pair].append(seed)
    for (method, outcome), own in sorted(seeds.items()):
        print(f"{method}: {len(own)} {outcome}, such as the seeds {own[:12]}")
