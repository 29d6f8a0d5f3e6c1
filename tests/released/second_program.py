"""A user's program for what `program.py` lacks: switches, sections, arrays, responses and more.

It must keep running and keep giving `second_results.json`, so edit neither. It prints its findings
as JSON, and writes its files in the current folder.
"""

import csv
import json
import os
import pickle
import shlex
import shutil
import subprocess
import sys
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from click.testing import CliRunner
from sympy.vector import CoordSys3D

import symgrad as sg
from symgrad import systems

found = {}
FINE = {"rtol": 1e-13}


def keep(name, value):
    assert name not in found, name
    if isinstance(value, sg.Result):
        found[name] = {field: getattr(value, field).tolist() for field in value.fields}
    elif isinstance(value, dict):
        found[name] = {key: np.asarray(item).tolist() for key, item in value.items()}
    else:
        found[name] = np.asarray(value).tolist()


def attributes(item, names):
    return {name: getattr(item, name) for name in names.split()}


def number(exprs, **values):
    """Formulas, at the values of their symbols."""
    entries = sp.flatten([exprs.tolist() if hasattr(exprs, "tolist") else exprs])
    return [float(e.subs({s: values[s.name] for s in e.free_symbols})) for e in entries]


def names(items):
    return [str(item) for item in items]


def warns(call):
    """The result, and whether symgrad warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, any(issubclass(item.category, sg.SymgradWarning) for item in caught)


def refused(call):
    try:
        call()
    except sg.SymgradError:
        return True
    return False


def rates(system, state, **options):
    return system.compile(outputs=("value",))(state, **options).value


# Ways to declare.
sink = sg.VectorField(
    exprs={"y": "-w*y/r", "x": "-w*x/r + y"},
    state=None,
    params={"k": 4, "w": "sqrt(k)"},
    where={"r": "sqrt(square)", "square": "x^2 + y^2"},
)
keep("dict", {"state": names(sink.state), "where": sorted(names(sink.where))})
keep("parts put in", number(sink.exprs, x=3, y=4, w=2))
keep("parts in forms", number(sink.jacobian, x=3, y=4, w=2, r=5, square=25))
keep("following", rates(sink, [4, 3], params={"k": [4, 9]}))
keep("not following", rates(sink, [4, 3], params={"k": 9, "w": 5}))
changed = sink.subs({"w": 3 * sp.Symbol("b"), "x": "p"})
keep(
    "subs",
    {
        "state": names(changed.state),
        "new": [value is None for key, value in changed.params.items() if str(key) == "b"],
        "exprs": number(changed.exprs, p=3, y=4, b=2),
    },
)
ring = sg.Chart(["R*cos(a)", "R*sin(a)"], "a", {"k": 2}, where={"R": "k + cos(a)"})
keep("parts of a chart", number(ring.subs({"k": 3}).rho, a=0.5) + number(ring.exprs, a=0.5, k=2))
keep("names", names(sg.Chart(["u", "v", "w"], "u v w").coords))

t, u = sp.symbols("t u")
p, q, f = sp.Function("p")(t), sp.Function("q")(t), sp.Function("f")
pendulum = sg.VectorField([sp.Eq(2 * q.diff(t, 2) + sp.sin(q), sp.cos(t))])
keep("second order", rates(pendulum, [0.3, 0.7], t=1))
masses = [
    sp.Eq(3 * q.diff(t, 2) + sp.cos(q) * p.diff(t), -q),
    sp.Eq(q.diff(t, 2) + 2 * p.diff(t), p * q.diff(t)),
]
keep("mass matrix", rates(sg.VectorField(masses, [q, q.diff(t), p]), [0.3, 0.7, 1.1], t=0))
frame = CoordSys3D("N")
swirl = sg.VectorField(frame.y * frame.i - frame.x * frame.z * frame.j + frame.k, frame)
keep("vector", rates(swirl, [2, 3, 5]))

graph = sg.Chart([u, f(u)], [u])
square = sp.Lambda(u, u**2)
filled = graph.subs({f: square})
keep(
    "undefined",
    {
        "forms": number([form.subs(f, square).doit() for form in (graph.rho, *graph.g)], u=0.5),
        "filled": number([filled.rho, *filled.g], u=0.5),
        "refused": refused(graph.compile),
    },
)
segment = sg.Chart(["c", "c^2/10"], "c", domain={"c": (0.5, 1)})
parts, forms = systems.van_der_pol().sweep(segment).formulas("rho", "g").named()
keep("long forms", {"parts": len(parts) > 0, "forms": names(forms)})

for name, system in {
    "chua": systems.chua(alpha=15, beta=27, m0=-1.2, m1=-0.7),
    "duffing": systems.duffing(delta=0.2, gamma=0.3, omega=1.5),
    "kuramoto_sivashinsky": systems.kuramoto_sivashinsky(n=6, L=5),
}.items():
    state = np.arange(system.n) ** 2 + 1.5
    keep(name, rates(system, state, **({"t": 1} if system.time else {})))


# Functions.
def jets(formulas, points):
    kernel = sg.Chart(formulas, "u").compile(outputs=("x", "jacobian", "hessian"))
    result = kernel(points, on_error="ignore")
    table = np.stack([result.x, result.jacobian[..., 0], result.hessian[..., 0, 0]], axis=-1)
    return dict(zip(names(formulas), np.moveaxis(table, -2, 0), strict=True))


FUNCTIONS = """
    log2(u) log10(u) exp2(u) hypot(u,2) sinc(u) legendre(5,u) chebyshevt(5,u) chebyshevu(5,u)
    hermite(5,u) laguerre(5,u) jn(2,u) yn(2,u) gamma(u) loggamma(u) digamma(u) polygamma(2,u)
    factorial(u) binomial(u,1/3) beta(u,3/2) lowergamma(4/3,u) uppergamma(4/3,u) erfinv(u)
    erfcinv(u) erfi(u) besselj(2,u) besselj(1/3,u) bessely(2,u) besseli(2,u) besselk(2,u) airyai(u)
    airybi(u) airyaiprime(u) airybiprime(u) LambertW(u) elliptic_k(u) elliptic_e(u)
    elliptic_e(u,1/3) elliptic_f(u,1/3) elliptic_pi(1/5,u) fresnels(u) fresnelc(u) Si(u) Ci(u)
    Shi(u) Chi(u) Ei(u) expint(2,u) li(u)
"""
keep("functions", jets(FUNCTIONS.split(), 0.7))
keep("at a removable zero", jets(["u/(exp(u) - 1)", "u/sinh(u)", "u*coth(u)", "sin(u)/u"], 0))
keep("no overflow", jets(["1/(1 + exp(-u))", "log(1 + exp(u))", "log(cosh(u))"], [-800, 800]))
keep("expanded", jets([sp.legendre(30, u)], 0.9).popitem()[1])

# Switches.
CURVE = sg.Chart(["c", "c^2/10", -0.2], "c")
keep("kinks", systems.chua().evolve(CURVE).compile()(0.7, t=[1, 2], **FINE))
relay = sg.VectorField({"x": "v", "v": "-sign(x) - v/10 + Heaviside(t - 1)/4"}, time="t")
keep("jumps", relay.evolve(segment).compile("rk4")(0.7, t=[2, 3], dt=0.002))
x = sp.Symbol("x")
pieces = sp.Piecewise(*((1 + x / k, x < k) for k in range(1, 13)), (2, True))
keep("pieces", sg.VectorField([pieces], [x]).orbit().compile(outputs=("x",))(0.5, t=4, **FINE).x)
sliding = sg.VectorField({"x": "1/2 - sign(x)"}).orbit().compile(outputs=("x",))
stuck = sliding([1.0], t=[1, 3], on_error="ignore")
keep("sliding", stuck)
keep("switch", sg.Status.SWITCH.value)
keep("reports", stuck.t)

# Sections, and the orbits of maps.
back = systems.lorenz63().section(surface="z - 27", direction=-1)
keep(
    "section",
    {
        "surface": number(back.surface, z=30),
        "direction": back.direction,
        "state": names(back.state),
    },
)
returns = pickle.loads(pickle.dumps(back)).evolve(sg.Chart(["c", "c", 28], "c"), observe=None)
landed = returns.compile()(4.0, steps=[2, 3], max_steps=10**5, **FINE)
keep("returns", landed)
keep("crossings", landed.steps)
keep("axes of time", list(landed.to_xarray().time.dims))
strobe = systems.duffing().section("sin(omega*t)").orbit(observe=["x^2"]).compile("rk4")
keep("strobe", strobe([1, 0], steps=[1, 2], t0=0.5, dt=0.01))
keep("no crossing", strobe([1, 0], steps=1, dt=0.01, max_steps=10, on_error="ignore").status)
spiral = sg.VectorField({"x": "-y + x*(1 - x^2 - y^2)/10", "y": "x + y*(1 - x^2 - y^2)/10"})
cycle = spiral.section("y", 0).unstable(m=1).compile(method="rk4", outputs=("lyapunov",))
keep("exponent of a crossing", cycle([1, 0.1], steps=4, warmup=50, dt=0.01).lyapunov)
rotor = sg.VectorField({"a": "2 + cos(a)"}, where={"phase": "Mod(a, 2*pi)"})
keep("wraps", rotor.section("phase").orbit().compile()(1.0, steps=[1, 2], **FINE).time)
henon = sg.Map(exprs={"x": "1 - bend + y", "y": "0.3*x"}, state=None, where={"bend": "1.4*x^2"})
iterates = henon.orbit(observe=["x", "bend"])
keep("iterates", iterates.compile(method=None, outputs=("x",))([0.1, 0.2], steps=range(4)))

# Arrays and wide systems.
n = 24
X, W = sp.MatrixSymbol("X", n, 1), sp.MatrixSymbol("W", n, n)
sites = np.arange(1, n + 1)
modes = np.sqrt(2 / (n + 1)) * np.sin(np.pi * np.outer(sites, sites) / (n + 1))
weights = modes * np.maximum(1 - sites / 2, -3) @ modes
network = sg.VectorField(-X + W * X.applyfunc(sp.tanh), X, {W: weights})
spectrum = network.unstable(6).compile("rk4", ["lyapunov"])
gains = np.array([1, 1.5])[:, None, None]
keep("spectra", spectrum(np.cos(sites), t=5, warmup=80, dt=0.05, params={W: gains * weights}))
wave = sg.Chart([f"c*cos({k}/5) + c^2/{k + 1}" for k in range(64)], "c")
flame = systems.kuramoto_sivashinsky().evolve(wave).compile("rk4", ("log_rho", "g"))
keep("lattice", flame(0.5, t=0.5, dt=0.001))
Y, M, B = sp.MatrixSymbol("Y", 2, 1), sp.MatrixSymbol("M", 2, 2), sp.MatrixSymbol("B", 2, 1)
algebra = sg.Map(M.I * Y + M.T**2 * sp.hadamard_product(B, Y), Y, {M: [[2, 1], [0, 3]], B: None})
keep("matrices", rates(algebra, [1, 2], params={"B": [5, 7]}))
A = sp.IndexedBase("A")
entries = sg.Map([A[1] * u, "V[0, 1]*v"], [u, "v"], {A: [2, 3], "V": [[5, 7], [11, 13]]})
keep("entries", rates(entries, [1, 2]))

# Statistics and responses. This map triples a circle in exact arithmetic, so that rounding cannot
# send an orbit elsewhere. The mean of y² is 8 k²/15 + 16 b²/9.
IMAGES = {"x": "Mod(3*x, 1000003)", "y": "y/4 + k*wave + b"}
cover = sg.Map(IMAGES, params={"k": 2, "b": 0.5}, where={"wave": "sin(2*pi*x/1000003)"}).unstable()
states = np.c_[np.arange(1, 65) ** 3 + 12345, np.zeros(64)]
MEANS = {"means": ["y^2", "wave*y"], "steps": 500, "warmup": 60}
gathered = cover.statistics(states[:4], **MEANS)
keep("statistics", attributes(gathered, "each means"))
keep("lazy statistics", cover.statistics(da.from_array(states[:4], (2, 2)), **MEANS).each)

RUN = {"steps": 2000, "warmup": 60, "seed": 1}
slopes = cover.response(
    states=states,
    J=["y^2", "y + wave^2"],
    wrt=["k", "b"],
    every=1,
    lag=8,
    estimator="split",
    ds=None,
    method=None,
    params={"k": 3},
    threads=2,
    progress=False,
    on_error="raise",
    **RUN,
)
keep("response", attributes(slopes, "value mean reliable lag lags"))
keep("its error", slopes.stderr[0])
# Where y is as large as x, the manifold leans, and the term that holds g counts.
steep = cover.response(states, ["y^2", "y + wave^2"], ["k", "b"], lag=8, params={"k": 1e5}, **RUN)
keep("steep", [part[0, 0] for part in (steep.value, steep.stderr)])
keep(
    "its parts", {k: v[0, 0] for k, v in attributes(steep.parts, "pathwise time unstable").items()}
)
keep("steep by lag", steep.by_lag[0, 0])
lazy = cover.response(da.from_array(states, (32, 2)), lambda x: x[1] ** 2, "k", **RUN)
keep("lazy response", {"value": round(lazy.value, 1), "shape": np.ndim(lazy.value)})
secant = cover.response(states, "y^2", ["k", "b"], estimator="differences", ds=[0.1, 0.2], **RUN)
keep("differences", attributes(secant, "value stderr reliable"))

# These orbits do depend on rounding, so only what holds for all of them is kept.
near = np.random.default_rng(0).normal([1, 1, 25], 2, (64, 3))
lorenz = systems.lorenz63().unstable(1)
height, _ = warns(lambda: lorenz.response(near, "z", "r", t=300, method="rk4", dt=0.02))
keep("response of a flow", [abs(height.value - 1) < 0.2, abs(height.mean - 23.55) < 0.2])
doubling = sg.Map({"x": "Mod(2*x, 1)"}).unstable().compile()
keep("stuck", warns(lambda: doubling(0.3, steps=100))[1])
flattened = sg.Map({"x": "x + 1", "y": "y*(5 - x)"}).unstable(2).compile(outputs=("lyapunov",))
lost = flattened([0, 0], steps=8, warmup=2, on_error="ignore")
keep("a direction vanishes", {"exponent": lost.lyapunov[1], "status": lost.status})

# Tools.
checked = sg.check(returns, [4.0], steps=2, **FINE)
keep("check", attributes(checked, "g passed conclusive"))
keep("check of an unstable manifold", sg.check(henon.unstable(1), [0.1, 0.1], warmup=50).passed)
bell = sg.Chart(["u"], "u", domain={"u": (-sp.oo, sp.oo)}, density="exp(-u^2)")
whole = sg.integrate(bell, lambda x: sp.sin(x), samples=4096, sampler="grid")
keep("infinite domain", round(whole.value, 3))
rng = np.random.default_rng(0)
draws = [sg.integrate(bell, sp.sin, samples=64, sampler="random", seed=rng) for _ in range(2)]
keep("generator", draws[0].value != draws[1].value)
vee = sg.Chart(["u", "Abs(u)"], "u", domain={"u": (1, 2)})
outside = sg.integrate(vee, lambda x, y: x * y, samples=256, sampler="grid")
keep("kink outside", outside.value)
inside = {"domain": {"u": (-1, 2)}, "samples": 256}
keep("kink inside", refused(lambda: sg.integrate(vee, lambda x, y: x * y, **inside)))

many = cover.statistics(states, **MEANS)
pictures = [
    sg.plot(slopes),
    sg.plot(many),
    sg.plot(cover, "g", points=states[:2], steps=range(50), warmup=60),
    sg.plot(iterates, points=[[0.1, 0.2]], steps=5),
    sg.plot(segment, "g", against="x1", linewidth=3),
    sg.plot(segment, "rho", cmap="PuOr"),
]
keep("plots", [ax.has_data() for ax in pictures])
keep("styles", [pictures[4].lines[0].get_linewidth() == 3])
keep("colour map", "PuOr" in [item.get_cmap().name for item in pictures[5].collections])
plt.close("all")

classes = {
    sg.Section: back,
    sg.Manifold: returns,
    sg.Unstable: cover,
    sg.Iterates: iterates,
    sg.Statistics: gathered,
    sg.Response: slopes,
    sg.Estimate: whole,
    sg.Tail: sg.tail_exponent(many),
    sg.Check: checked,
    sg.Formulas: segment.formulas("rho"),
    sg.Expressions: segment.g,
}
keep("classes", {kind.__name__: isinstance(item, kind) for kind, item in classes.items()})

# Files and commands.
shutil.copy(Path(__file__).with_name("section.toml"), ".")
FILES = {
    "cover.toml": """
        [parameters]
        k = 2
        b = 0.5
        [where]
        wave = "sin(2*pi*x/1000003)"
        [map]
        x = "Mod(3*x, 1000003)"
        y = "y/4 + k*wave + b"
    """,
    "swing.toml": """
        [field]
        x = "y"
        y = "-sin(x)"
    """,
    "sheet.toml": """
        [parameters]
        a = 1
        [field]
        x = "a*x/4"
        y = "1 + x/2"
        [chart]
        x = ["c", "c^2/10"]
        domain = { c = [1, 2] }
        [run]
        manifold = "sweep"
        method = "rk4"
        dt = 0.05
        t = 1
    """,
    "points.csv": 'note,c\n,(m)\n"two\nlines",1.25\nplain,\u00a01.5\nTotal,2.75\n',
}
for name, text in FILES.items():
    Path(name).write_text(text, encoding="utf-8")
np.save("states.npy", states)
keep("loaded", [isinstance(sg.load("cover.toml"), sg.Unstable), sg.load("section.toml").m == 1])


def command(words, code=0):
    (script,) = entry_points(group="console_scripts", name="symgrad")
    done = CliRunner().invoke(script.load(), shlex.split(words), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.stdout


def saved(words, keys):
    command(f"{words} -o saved.npz")
    with np.load("saved.npz") as arrays:
        return {key: arrays[key] for key in keys.split()}


def table(words, quantities, code=0):
    """The value and the standard error of each, from CSV."""
    command(f"{words} --output table.csv", code)
    with open("table.csv", encoding="utf-8") as file:
        rows = {row["quantity"]: row for row in csv.DictReader(file)}
    return {q: [float(rows[q]["value"]), float(rows[q]["stderr"] or "nan")] for q in quantities}


keep("npz", saved("eval section.toml --grid 2", "x rho g time status points steps inputs version"))
for words in (
    "section.toml --points saved.npz --steps 1 --set k=3",
    "section.toml --points points.csv --steps 1:2:2 --crossing 1 --dt 0.01 --max-steps 5000",
    "sheet.toml --grid 2 --t 0.5,1 --t0 0.25",
    "sheet.toml --grid 2 --manifold evolve --no-stabilize --outputs x,jacobian --t 0:1:2",
    "swing.toml --start 1,0.5 --time s --t 2 --observe 'x,atan2(y, x)' --stabilize --method dop853"
    " --rtol 1e-13 --atol 1e-14 --max-dt 0.5",
    "cover.toml --start 12345,0 --steps 3 --m 2 --outputs lyapunov --warmup 70 --seed 4",
    "cover.toml --start 12345,0 --steps 2 --manifold orbit",
    "section.toml --grid 2 --section 'x - 1/2' --steps 1",
):
    header, *rows = csv.reader(command(f"eval {words}").splitlines())
    keep(f"eval {words}", {"header": header, "rows": np.array(rows, float)})
Path("bowl.toml").write_text(
    '[chart]\nx = ["u", "v", "u^2 + v^3"]\ndomain = { u = [1, 2], v = [1, 3] }\n'
)
keep("two counts", saved("eval bowl.toml --grid 2,3", "points g"))

VERDICT = ["tolerance", "passed", "conclusive"]
keep("check passes", table("check sheet.toml --grid 2 --tolerance 1e-4 --set a=2", VERDICT))
keep("check fails", table("check sheet.toml --tolerance 1e-30", ["passed"], code=1))
checks = saved("check sheet.toml --points points.csv --threads 1", "g differences")
keep("saved check", {"g": checks["g"], "agree": np.allclose(*checks.values(), rtol=1e-4)})

INTEGRAL = ["integral", "boundary", "samples"]
words = "integrate sheet.toml --samples 1024 --sampler grid"
keep("integrate", table(f"{words} --J 'x*y' --direction t --form by_parts", INTEGRAL))
words += " -J 'x0*x1' --direction c --domain t=0,2 --domain c=1,3 --form direct --set a=2"
keep("integrate directly", table(words, INTEGRAL))
words = "integrate bowl.toml --J x2 --samples 256 --sampler random --seed 0 --threads 1"
keep("saved integral", saved(words, "quantity value stderr version"))

words = (
    "statistics cover.toml --points states.npy --steps 500 --warmup 60 --mean y^2 --means wave*y"
)
keep("means", table(f"{words} --every 2", ["samples", "mean of y^2", "mean of wave*y"]))
arrays = saved(words, "quantity value means each lyapunov status counts edges points")
summary = dict(zip(arrays["quantity"], arrays["value"], strict=True))
keep(
    "saved statistics",
    {
        "exponent": summary["exponent 1"],
        "tail": summary["tail exponent"] > 1,
        "means": arrays["means"],
        "counts": [arrays["counts"].sum(), len(arrays["edges"]) - len(arrays["counts"])],
        **{key: arrays[key][:2] for key in ("each", "lyapunov", "status", "points")},
    },
)

words = "response cover.toml --points states.npy --steps 2000 --warmup 60 --J y^2"
SLOPES = ["d<y^2>/dk", "d<y^2>/db", "mean of y^2", "reliable"]
split = f"{words} -J 'y + wave^2' --wrt k --wrt b --every 1 --lag 8 --estimator split --set k=3"
keep("slopes", table(split, SLOPES))
arrays = saved(split, "lags by_lag points")
keep("saved slopes", {"lags": arrays["lags"], "by_lag": arrays["by_lag"][0]})
keep("secants", table(f"{words} --wrt k --wrt b --estimator differences --ds 0.1", SLOPES))

command("plot sheet.toml --grid 3 --t 0.5 --cmap PuOr --style alpha=0.5 -o sheet.png")
keep("drawn", os.path.getsize("sheet.png") > 0)

# Exports, from Python and from C.
turn = sg.load("section.toml").subs({"w": "sqrt(k)"})
turn.compile("rk4", ("x", "g", "time")).export("out", "turn")
sys.path.insert(0, "out")
module = __import__("turn")
result = module.evaluate([1.5], steps=1, dt=0.005, params={"C": [[0.1, -1], [2, 0]], "k": 3})
keep("module", {**attributes(result, "x g time status"), "switch": module.Status.SWITCH})
command("export section.toml --name turn --method rk4 --no-module -o out")
keep("module removed", os.path.exists("out/turn"))
sliding.export("out", "slide", module=False)
Path("out/main.c").write_text(r"""
#include <stdio.h>
#include "slide.h"
#include "turn.h"
int main(void) {
    const double c[turn_INPUTS] = {1.5}, one = 1, three = 3, matrix[] = {0.1, -1, 2, 0};
    double x[turn_N], rho, g[turn_M], when, place;
    uint8_t status;
    turn_options a = turn_defaults();
    turn_results landed = {x, &rho, g, &when, &status};
    a.times = &one; a.reports = 1; a.t0 = 0; a.dt = 0.005; a.max_steps = 1e4;
    for (int call = 0; call < 3; call++) {
        if (call == 1) { a.params[0] = 3; a.arrays[2] = matrix; }
        if (call == 2) a.params[1] = 2;
        if (turn_evaluate(1, c, &a, &landed) || status != turn_OK) return 1;
        printf("%.17g %.17g %.17g %.17g ", x[0], rho, g[0], *landed.time);
    }
    slide_options b = slide_defaults();
    slide_results slid = {&place, &status};
    b.times = &three; b.reports = 1;
    if (slide_evaluate(1, &one, &b, &slid)) return 1;
    printf("%d %d", status, slide_SWITCH);
    return 0;
}
""")
sources = ["main.c", "turn.c", "slide.c"]
subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", *sources, "-lm"], cwd="out", check=True)
keep("C", [float(word) for word in subprocess.check_output(["out/a.out"]).split()])

print(json.dumps(found))
