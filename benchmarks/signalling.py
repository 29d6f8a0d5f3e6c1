"""A stiff model of real size: batches of a signalling network, against libRoadRunner."""

import itertools

import numpy as np
import roadrunner
from harness import Figure, race
from peers import lead

import symgrad as sg

TIMES = np.array([0.0, 30, 60, 120, 300, 600, 1200, 1800, 3600])
DRAWS, VARIED, ERROR = 32, 12, 1e-5  # The error is a share of each species' peak.
# In nM. All other species start at zero.
TOTALS = {"L": 10, "R": 100, "Sos": 50, "Ras": 200, "Gap": 60, "Raf": 100, "Mek": 600, "Erk": 900}
TOTALS |= {"Pp1": 30, "Pp2": 80, "Mkp": 120, "Pi3k": 80, "Akt": 300}


def reactions():
    """A receptor, its MAP kinase cascade with feedback, and a branch to Akt, by mass action.

    Each reaction is its reactants, its products and its rate, in nM and seconds.
    """
    found = []

    def binding(a, b, both, on, off):
        found.extend([([a, b], [both], on), ([both], [a, b], off)])

    def catalysis(enzyme, substrate, product, turnover, michaelis):
        both = f"{enzyme}_{substrate}"
        binding(enzyme, substrate, both, 5 * turnover / michaelis, 4 * turnover)
        found.append(([both], [enzyme, product], turnover))

    binding("L", "R", "LR", 0.003, 0.06)
    binding("LR", "LR", "D", 0.01, 0.1)
    found.extend([(["D"], ["Dp"], 1.0), (["Dp"], ["D"], 0.1), (["Dp"], ["Di"], 0.002)])
    binding("Dp", "Sos", "DSos", 0.03, 0.5)
    binding("Dp", "Pi3k", "DPi3k", 0.01, 2.0)
    catalysis("DSos", "Ras", "RasT", 2.0, 300)
    catalysis("Gap", "RasT", "Ras", 1.0, 200)
    catalysis("RasT", "Raf", "Rafp", 0.5, 100)
    catalysis("Pp1", "Rafp", "Raf", 1.0, 80)
    for kinase, phosphatase, name in ("Rafp", "Pp2", "Mek"), ("Mekpp", "Mkp", "Erk"):
        for low, high in itertools.pairwise([name, name + "p", name + "pp"]):
            catalysis(kinase, low, high, 8.0, 300)
            catalysis(phosphatase, high, low, 2.0, 200)
    catalysis("Erkpp", "Sos", "Sosp", 0.02, 500)
    catalysis("DPi3k", "Akt", "Aktp", 20.0, 400)
    catalysis("Pp2", "Aktp", "Akt", 0.5, 150)
    return [*found, (["Sosp"], ["Sos"], 0.001)]


def field_of(network, species):
    rates = dict.fromkeys(species, "0")
    for k, (reactants, products, _) in enumerate(network):
        for sign, names in ("-", reactants), ("+", products):
            for name in names:
                rates[name] += f" {sign} k{k}*{'*'.join(reactants)}"
    return sg.VectorField(rates, params={f"k{k}": rate for k, (*_, rate) in enumerate(network)})


def sbml_of(network, species):
    def listed(name, items):
        return f"<listOf{name}>{''.join(items)}</listOf{name}>"

    def reaction(k, reactants, products):
        sides = (
            listed(side, (f'<speciesReference species="{name}"/>' for name in names))
            for side, names in (("Reactants", reactants), ("Products", products))
        )
        factors = "".join(f"<ci>{name}</ci>" for name in (f"k{k}", *reactants))
        return (
            f'<reaction id="r{k}" reversible="false">{"".join(sides)}<kineticLaw>'
            f'<math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/>{factors}</apply>'
            "</math></kineticLaw></reaction>"
        )

    one = '<species id="{}" compartment="cell" initialAmount="{}" hasOnlySubstanceUnits="true"/>'
    rates = (f'<parameter id="k{k}" value="{rate}"/>' for k, (*_, rate) in enumerate(network))
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        + listed("Compartments", ['<compartment id="cell" size="1"/>'])
        + listed("Species", (one.format(name, TOTALS.get(name, 0)) for name in species))
        + listed("Parameters", rates)
        + listed("Reactions", (reaction(k, *sides) for k, (*sides, _) in enumerate(network)))
        + "</model></sbml>"
    )


def with_roadrunner(network, species, draws):
    """A function from two tolerances to a run of all the draws."""
    model = roadrunner.RoadRunner(sbml_of(network, species))
    model.timeCourseSelections = species

    def run(rtol, atol):
        model.integrator.relative_tolerance, model.integrator.absolute_tolerance = rtol, atol
        paths = np.empty((DRAWS, len(TIMES), len(species)))
        for k in range(DRAWS):
            model.reset()
            for name, values in draws.items():
                model[name] = values[k]
            paths[k] = model.simulate(times=TIMES)
        return paths

    return run


def signalling():
    network, rng = reactions(), np.random.default_rng(0)
    species = list(dict.fromkeys(name for *sides, _ in network for side in sides for name in side))
    varied = rng.choice(len(network), VARIED, replace=False)
    draws = {f"k{k}": network[k][2] * rng.lognormal(0, 0.3, DRAWS) for k in varied}
    kernel = field_of(network, species).orbit().compile("rodas5p", ["x"])
    start, theirs = (
        [TOTALS.get(name, 0) for name in species],
        with_roadrunner(network, species, draws),
    )
    exact = theirs(1e-12, 1e-14)

    def loosest(run):
        for rtol in 10 ** -np.arange(3, 11, 0.25):
            if (np.abs(run(rtol) - exact) <= ERROR * exact.max(axis=1, keepdims=True)).all():
                return lambda: run(rtol)
        raise SystemExit(f"No tolerance reaches an error of {ERROR}")

    # libRoadRunner gets the best of several ratios of its absolute tolerance to its relative one.
    ways = {r: loosest(lambda rtol, r=r: theirs(rtol, r * rtol)) for r in (1, 1e-2, 1e-4, 1e-6)}
    ours = loosest(lambda rtol: kernel(start, t=TIMES, params=draws, rtol=rtol, threads=1).x)
    seconds = race({"symgrad": ours, **ways})
    times = {"symgrad": seconds.pop("symgrad"), "libRoadRunner": min(seconds.values())}
    times = {name: 1e9 * own / DRAWS for name, own in times.items()}
    return times, [
        lead("signalling: over libRoadRunner", times, ["libRoadRunner"], 8),
        Figure("signalling: species", len(species), ""),
    ]


WORKLOADS = {"signalling": signalling}
