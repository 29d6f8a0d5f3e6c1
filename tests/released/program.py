"""A user's program for symgrad 0.1, with every public name, argument, flag and file key.

It must keep running and keep giving `results.json`, which 0.1 wrote, so edit neither. It prints its
findings as JSON, and writes its files in the current folder.
"""

import csv
import json
import os
import pickle
import subprocess
import sys
import warnings

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from click.testing import CliRunner

import symgrad as sg
from symgrad import systems

found = {}
GEOMETRY = ("x", "rho", "log_rho", "g", "grad_log_rho", "frame")


def keep(name, value):
    if isinstance(value, sg.Result):
        found[name] = {field: getattr(value, field).tolist() for field in value.fields}
    else:
        found[name] = np.asarray(value).tolist()


def number(expr):
    """A closed form, at one point."""
    entries = sp.flatten([expr.tolist() if hasattr(expr, "tolist") else expr])
    return [float(e.subs({s: 0.3 + len(s.name) / 7 for s in e.free_symbols})) for e in entries]


# Declarations and closed forms.
u, v, a = sp.symbols("u v a")
bowl = sg.Chart(
    exprs=[u, v, a * u**2 + sp.sin(v)],
    coords=[u, v],
    params={a: 0.5},
    domain={u: (0, 1), "v": (0, "2*a")},
    density=1 + u,
)
line = sg.Chart(["c", "c", 28], ["c"], domain={"c": (1, 5)})
henon = sg.Map(exprs=["1 - a*x^2 + y", "b*x"], state=["x", "y"], params={"a": 1.4, "b": None})
duffing = sg.VectorField(
    exprs=["p", "q - q^3 - d*p + cos(s)"], state=["q", "p"], params={"d": 0.25}, time="s"
)
segment = sg.Chart(["c", "c/10"], ["c"], domain={"c": (0.1, 0.3)})
keep(
    "declared",
    [
        str(item)
        for item in (bowl.exprs, bowl.coords, dict(bowl.params), dict(bowl.domain), bowl.density)
    ],
)
keep(
    "system",
    [
        str(item)
        for item in (duffing.exprs, duffing.state, duffing.time, duffing.n, dict(henon.params))
    ],
)
keep("sizes", [bowl.m, bowl.n, isinstance(sg.__version__, str)])
for name in ("jacobian", "hessian", "metric", "rho", "g", "g_trace", "grad_log_rho"):
    keep(name, number(getattr(bowl, name)))
keep("qr", number(bowl.qr[0]) + number(bowl.qr[1]))
keep("own forms", number(duffing.jacobian) + number(duffing.hessian))
keep("tangents", number(list(henon.tangent_equations(m=2).values())))
keep("tangents of a manifold", number(duffing.sweep(segment).tangent_equations(m=None)["a11_p"]))
keep("formulas", [str(key) for key in bowl.formulas("rho", "g").named()[1]])
keep(
    "latex",
    ["aligned" in text for text in (bowl.latex("rho"), henon.latex(), bowl.formulas().latex())],
)
keep("grid", bowl.grid(2, 3, domain={"u": (1, 2)}, params={"a": 1}, centres=True))

made = {
    "van_der_pol": systems.van_der_pol(mu=1.5),
    "lorenz63": systems.lorenz63(sigma=9, r=27, beta=2),
    "lorenz96": systems.lorenz96(n=5, F=7),
    "rossler": systems.rossler(a=0.1, b=0.3, c=5),
    "henon": systems.henon(a=1.3, b=0.2),
    "logistic": systems.logistic(r=3.9),
    "standard_map": systems.standard_map(K=1.1),
    "solenoid": systems.solenoid(contraction=0.2, offset=0.4),
}
for name, system in made.items():
    keep(name, system.compile(outputs=("value",))(np.arange(system.n) + 0.5).value)
for chart in (systems.sphere(R=2), systems.torus(R=3, r=1)):
    keep(f"chart in {chart.coords}", chart.compile()([1, 2]))

# Kernels.
kernel = bowl.compile(method=None, outputs=(*GEOMETRY, "jacobian", "hessian"), stabilize=True)
raw = kernel(
    points=[[0.2, 0.4], [0.7, 0.1]],
    params={a: [0.5, 2]},
    threads=2,
    progress=False,
    on_error="raise",
)
keep("chart", raw)
keep(
    "from arrays",
    sg.density_gradient(
        jacobian=raw.jacobian,
        hessian=raw.hessian,
        outputs=("rho", "g"),
        threads=1,
        progress=None,
        on_error="warn",
    ),
)
keep("pickled", pickle.loads(pickle.dumps(kernel))([0.2, 0.4]).g)
keep("source", [isinstance(kernel, sg.Kernel), "#include" in kernel.source])
keep(
    "lazy",
    kernel(da.from_array(np.array([[0.2, 0.4], [0.7, 0.1]]), (1, 2))).compute(scheduler="sync").g,
)
keep("own derivatives", duffing.compile()([0.3, 0.2], t=1.5))

fine = {"rtol": 1e-12, "atol": 1e-13, "max_dt": 0.5, "max_steps": 10**5}
orbit = duffing.orbit(observe=None).compile()
keep("orbit", orbit([0.3, 0.2], t=[0.5, -1], t0=1, progress=lambda fraction: None, **fine))
keep(
    "along",
    orbit.along(
        states=[[0.3, 0.2], [1, 1]],
        t=[0, 1],
        params={"d": 0.1},
        threads=1,
        progress="auto",
        on_error="warn",
    ),
)
swept = duffing.sweep(chart=segment, observe=["q", "p", "q*p"]).compile("rk4", GEOMETRY)(
    [0.2], t=[0.5, 1], dt=0.01
)
keep("sweep", swept)
keep("xarray", list(swept.to_xarray().frame.dims))
plain = duffing.evolve(chart=segment, observe=None).compile("midpoint", ("g", "jacobian"), False)
keep("raw", plain(0.2, t=1, dt=0.01))
keep("map", henon.evolve(segment).compile()(0.2, steps=range(3), params={"b": 0.3}))

keep("statuses", [f"{status.name} = {status.value}" for status in sg.Status][:4])
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    keep("failed", systems.sphere().compile()([[0, 0], [np.nan, 0], [1, 0]]).status)
keep("warned", [issubclass(warning.category, sg.SymgradWarning) for warning in caught])
keep("limit", orbit([0.3, 0.2], t=100, max_steps=2, on_error="ignore").status)
try:
    sg.Chart(["w"], ["u"])
except sg.SymgradError as error:
    keep("refused", isinstance(error, ValueError))

# Unstable manifolds. This one contracts onto a circle that it triples, in exact arithmetic, so
# that rounding cannot send the orbit elsewhere.
cover = sg.Map(["Mod(3*x, 1000003)", "y/4 + sin(2*pi*x/1000003)*k"], ["x", "y"], {"k": 2e5})
unstable = cover.unstable(m=1)
keep("unstable", unstable.compile(method=None)([12345, 0], steps=[0, 5], warmup=60, seed=3))
keep("spectrum", cover.unstable(2).compile(outputs=("lyapunov",))([12345, 0], steps=10**4))
gathered = unstable.statistics(
    states=[[12345, 0], [777, 0], [5, 0]],
    means=["y^2/1e10", "1e6*abs(g)", "g0^2*1e12"],
    every=2,
    method=None,
    params={"k": 3e5},
    threads=1,
    progress=False,
    on_error="raise",
    steps=20_000,
    warmup=60,
    seed=1,
)
for name in ("samples", "means", "stderr", "lyapunov", "status"):
    keep(f"statistics.{name}", getattr(gathered, name))
keep(
    "histogram",
    [gathered.counts.sum(), gathered.counts.argmax(), len(gathered.edges), gathered.edges[1000]],
)
by_function = unstable.statistics([5, 0], steps=100, means=lambda x, g: [x[0], 1e6 * abs(g[0])])
keep("means by function", by_function.means)
samples = np.random.default_rng(0).standard_t(1.5, 10**5)
for tail in (sg.tail_exponent(data=samples), sg.tail_exponent(samples, threshold=8)):
    keep(f"tail from {tail.threshold}", [tail.value, tail.stderr, tail.samples])

# Tools.
for form, sampler in (("by_parts", "sobol"), ("direct", "random"), ("by_parts", "grid")):
    estimate = sg.integrate(
        manifold=bowl,
        J=lambda x, y, z: sp.sin(x * y) + z,
        direction="v" if form == "direct" else lambda x, y, z: [1, x, y],
        samples=1024,
        domain={"u": (0, 2)},
        form=form,
        sampler=sampler,
        seed=0 if sampler == "random" else 1,
        progress=False,
        params={"a": 1},
    )
    # SciPy does not promise its scrambling, so Sobol points are held to their error alone.
    exact = [estimate.value, estimate.stderr, estimate.variance, estimate.boundary]
    keep(
        f"{form} {sampler}",
        [estimate.samples, *([round(estimate.value)] if sampler == "sobol" else exact)],
    )
along = sg.integrate(
    duffing.orbit(),
    lambda q, p: q * p,
    0,
    64,
    {"s": (0, 1)},
    "direct",
    "grid",
    start=[1, 1],
    method="rk4",
    dt=0.01,
)
keep("integral on an orbit", along.value)
checked = sg.check(
    manifold=duffing.evolve(segment), points=[0.2], tolerance=1e-6, method="rk4", t=1, dt=0.01
)
keep(
    "check",
    [
        *checked.g[0],
        checked.passed,
        bool(checked),
        checked.error < 1e-6,
        *checked.differences[0].round(4),
    ],
)
ax = sg.plot(
    manifold=duffing.sweep(segment),
    value="g",
    direction="c",
    against=None,
    points=[0.1, 0.2],
    components=("q", "p"),
    method="rk4",
    ax=plt.subplots()[1],
    t=1,
    dt=0.1,
)
keep("plot", [len(ax.collections), len(sg.plot(line, "log_rho", against="c").lines)])

# Exports, from Python and from C.
lorenz = systems.lorenz63()
lorenz.sweep(line).compile(outputs=("rho", "g")).export(
    directory="out", name="surface", module=True
)
lorenz.evolve(line).compile("rk4", ("x",)).export("out", "curve", module=False)
unstable.compile(outputs=("g", "lyapunov")).export("out", "cover", module=False)
duffing.compile(("value",)).export("out", "field", module=False)
sys.path.insert(0, "out")
module = __import__("surface")
result = module.evaluate(
    [4.0], t=0.4, params={"r": 28}, threads=1, progress=None, on_error="warn", **fine
)
keep(
    "module",
    [
        *result.g[0],
        module.Status.OK,
        issubclass(module.SymgradError, Exception),
        issubclass(module.SymgradWarning, Warning),
    ],
)
with open("out/main.c", "w") as file:
    file.write(r"""
#include <stdio.h>
#include "cover.h"
#include "curve.h"
#include "field.h"
#include "surface.h"
int main(void) {
    const double c[surface_INPUTS] = {4}, t = 0.5, steps = 5, state[] = {12345, 0};
    double rho, g[surface_M], x[curve_N], slope, exponent, growth, value[2];
    uint8_t status;
    surface_options a = surface_defaults();
    surface_results one = {&rho, g, &status};
    a.times = &t; a.reports = 1; a.t0 = 0.1; a.params[1] = 27;
    a.rtol = 1e-12; a.atol = 1e-12; a.max_dt = 1; a.max_steps = 1e4;
    curve_options b = curve_defaults();
    curve_results two = {x, &status};
    b.times = &t; b.reports = 1; b.t0 = 0; b.dt = 0.01;
    cover_options d = cover_defaults();
    cover_results three = {&slope, &exponent, &growth, &status};
    d.times = &steps; d.reports = 1; d.warmup = 60;
    field_options e = field_defaults();
    field_results four = {value, &status};
    e.t = 2;
    if (surface_evaluate(1, c, &a, &one) || curve_evaluate(1, c, &b, &two)) return 1;
    if (cover_evaluate(1, state, &d, &three) || field_evaluate(1, g, &e, &four)) return 1;
    printf("%.17g %.17g %.17g %.17g ", rho, g[1], x[2], slope);
    printf("%.17g %.17g %.17g ", exponent, growth, value[1]);
    printf("%d %d %d %d %d", status, curve_OK, curve_SINGULAR, curve_NONFINITE, curve_STEP_LIMIT);
    return 0;
}
""")
sources = [f"{name}.c" for name in ("main", "surface", "curve", "cover", "field")]
subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", *sources, "-lm"], cwd="out", check=True)
keep("C", [float(word) for word in subprocess.check_output(["out/a.out"]).split()])

# Files and commands.
FILES = {
    "sweep": """
        version = 1
        [parameters]
        k = "1/2"
        [field]
        x = "k*x"
        y = "s"
        [chart]
        x = ["c", 0]
        coords = ["c"]
        domain = { c = [1, "2*k + 1"] }
        density = "c"
        [run]
        manifold = "sweep"
        time = "s"
        observe = ["2*x", "y"]
        method = "dop853"
        outputs = ["x", "rho", "g"]
        stabilize = true
        t0 = 1
        t = { from = 2, to = 3, count = 2 }
        rtol = 1e-12
        atol = 1e-12
        max_dt = 1
        max_steps = 1000
    """,
    "orbit": """
        [field]
        x = "y"
        y = "cos(t) - x"
        [run]
        method = "rk4"
        dt = 0.1
        t = [1, 2]
        start = [[1, 0], [0, 1]]
    """,
    "unstable": """
        [map]
        x = "Mod(3*x, 1000003)"
        [run]
        manifold = "unstable"
        m = 1
        steps = 3
        warmup = 50
        seed = 2
        start = [5]
    """,
}
for name, text in FILES.items():
    with open(f"{name}.toml", "w") as file:
        file.write(text)
with open("points.csv", "w") as file:
    file.write("label,c\nfirst,1.5\n")
keep("load", number(sg.load(path="sweep.toml").rho))


def command(words):
    from importlib.metadata import entry_points

    (script,) = entry_points(group="console_scripts", name="symgrad")
    done = CliRunner().invoke(script.load(), words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


for words in ("sweep.toml --grid 2 --set k=1 --threads 1", "orbit.toml", "unstable.toml"):
    header, *rows = csv.reader(command(f"eval {words}").splitlines())
    found[f"eval {words}"] = {"header": header, "rows": np.array(rows, float).tolist()}
command("eval sweep.toml --points points.csv -o saved.npz")
command("eval sweep.toml --points points.csv --output saved.csv")
with np.load("saved.npz") as saved:
    found["npz"] = {name: saved[name].tolist() for name in saved}
keep("csv", np.loadtxt("saved.csv", delimiter=",", skiprows=1))
command(
    "plot sweep.toml --grid 3 --set k=1 --threads 1 "
    "--value g --direction s --components 0,1 -o a.png"
)
command("plot sweep.toml --points points.csv --against s --output b.svg")
command("export orbit.toml --name one --no-module -o out")
command("export orbit.toml --module --output out")
keep("written", [os.path.exists(path) for path in ("a.png", "b.svg", "out/one.h", "out/orbit")])
keep(
    "show",
    ["rho = " in command("show sweep.toml"), "aligned" in command("show sweep.toml g --latex")],
)
keep("help", ["Usage" in command(flag) for flag in ("-h", "--help", "eval --help")])
keep("version", sg.__version__ in command("--version"))
os.environ.update(
    SYMGRAD_CACHE_DIR="own",
    SYMGRAD_CACHE_LIMIT_MB="7",
    SYMGRAD_LANES="1",
    SYMGRAD_LIBMVEC="0",
    CC="cc",
)
keep(
    "machine",
    [
        "of 7 MB" in command("cache"),
        "0 kernels" in command("cache --clear"),
        "1 lanes" in command("doctor"),
    ],
)

print(json.dumps(found))
