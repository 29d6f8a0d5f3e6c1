"""A user's program for uncertain starts, stiff fields, jumps, tables, `vary`, `ftle` and `errors`.

It must keep running and keep giving `third_results.json`, so edit neither. It prints its findings
as JSON, and writes its files in the current folder. An estimate is kept to the digits that it has.
"""

import csv
import io
import json
import pickle
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import dask.array as da
import numpy as np
import sympy as sp
import sympy.stats
from click.testing import CliRunner
from scipy import interpolate, stats

import symgrad as sg

found = {}
FINE = {"rtol": 1e-13}


def keep(name, value):
    assert name not in found, name
    if isinstance(value, sg.Result):
        found[name] = {field: getattr(value, field).tolist() for field in value.fields}
    else:
        found[name] = np.asarray(value).tolist()


def command(*words):
    (entry,) = entry_points(group="console_scripts", name="symgrad")
    done = CliRunner().invoke(entry.load(), words)
    assert done.exit_code == 0, done.output
    return done.stdout


# An uncertain start, and its joint density.
spring = sg.VectorField({"x": "v", "v": "-k*x - v/5 - x^3/10"}, params={"k": 1})
cloud = spring.transport(stats.multivariate_normal([1, 0], [[0.04, 0.01], [0.01, 0.09]]))
assert isinstance(cloud, sg.Transport)
kernel = cloud.compile()
assert isinstance(kernel, sg.TransportKernel)
keep("names", [str(name) for name in (*cloud.coords, *cloud.state)])
keep("draws", cloud.sample(3, seed=1))
keep("followed", kernel([[1.1, 0.2], [0.7, -0.3]], t=[1, 3], **FINE))
keep("at", kernel.at([[-0.7, -0.1], [-0.5, 0.1]], t=3, params={"k": 1.1}, **FINE))
keep("lazily at", kernel.at(da.from_array(np.array([[-0.7, -0.1]])), t=3, **FINE).rho.compute())
keep("pickled", pickle.loads(pickle.dumps(cloud)).compile(outputs=["log_rho"])([1, 0], t=2, **FINE))
keep("first density", float(cloud.density.subs(dict(zip(cloud.coords, (1.1, 0.2), strict=True)))))
keep("equations", [str(name) for name in cloud.formulas()])
assert cloud.latex()
laws = [stats.gamma(3), stats.beta(2, 5), stats.t(4), stats.truncnorm(-1, 2), stats.expon()]
laws += [stats.uniform(0, 2), sympy.stats.Weibull("W", 2, 3)]
names = [f"u{k}" for k in range(len(laws))]
still = sg.Map([f"2*{name}" for name in names], names)
keep("families", still.transport(dict(zip(names, laws, strict=True))).compile()([0.4] * 7, steps=1))
keep("as a chart's", sg.Chart(["u^2"], "u", density=stats.lognorm(0.5)).compile()(1.2))
formula = sg.VectorField({"x": "-x^3"}).transport("exp(-x^4)").compile()
keep("a formula", formula(0.8, t=1, **FINE))

# The density of one output.
squared = sg.Map({"z": "z^2"}).transport(stats.norm()).pdf("z", [[0.5, 1], [4, -1]], steps=1)
assert isinstance(squared, sg.Density)
assert squared.stderr.shape == squared.values.shape
keep("a fold", squared.value.round(5))
pill = sg.VectorField({"C": "-CL/V*C"}, params={"CL": 2, "V": 10})
patients = {"CL": stats.lognorm(0.3, scale=2), "V": stats.lognorm(0.25, scale=10)}
shown = []
options = {"t": 24, "seed": 0, "threads": 1, "on_error": "raise", "progress": shown.append}
level = pill.transport({"C": "100/V", **patients}).pdf("C", [0.1, 0.5], **options)
keep("a drug level", [*level.value.round(1), *(level.stderr < 0.01), shown[-1]])
fixed = {"t": 1, "method": "rk4", "dt": 0.01, "samples": 1024, "params": {"CL": 3}}
keep("with fixed steps", pill.transport({"C": stats.norm()}).pdf("C", 0.3, **fixed).value.round(5))
assert sg.plot(level).figure
assert sg.plot(cloud, t=1, domain={"x": (0, 1), "v": (-1.5, 0)}).figure

# A stiff field, a parameter that varies, and the error.
rates = {"a": "-k*a + 1e4*b*c", "b": "k*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
robertson = sg.VectorField(rates, params={"k": 0.04})
curve = robertson.evolve(sg.Chart([1, 0, 0], "u"), vary={"k": "exp(u)/25"})
keep("stiff", curve.compile("rodas5p")([0, 0.3], t=[4, 400], rtol=1e-12))
sheet = spring.sweep(sg.Chart([1, 0], "u"), vary={"k": "u^2"})
keep("swept", sheet.compile()(1.2, t=2, **FINE))
rough = sheet.compile("rk4")(1.2, t=2, dt=0.1, errors=True)
keep("errors", np.log10(rough.error.g).round())
gyre = sg.VectorField({"x": "-sin(x)*cos(y) + sin(t)/5", "y": "cos(x)*sin(y)"}, time="t")
keep(
    "ftle", gyre.evolve(sg.Chart(["p", "q"], "p q")).compile(outputs=["ftle"])([1, 2], t=5, **FINE)
)

# Jumps and tables.
dosed = sg.VectorField({"A": "-A^2/50"}, time="t", jumps={"Mod(t, 8)": {"A": "A + 10"}})
keep("doses", dosed.evolve(sg.Chart(["c"], "c")).compile()(3.0, t=[7, 8, 20], **FINE))
ball = sg.VectorField({"y": "v", "v": "-1"}, jumps={"y < 0": {"v": "-0.8*v"}})
keep("bounces", ball.evolve(sg.Chart(["c", 0], "c")).compile()(1.0, t=5, **FINE))
hours = np.arange(25.0)
rain = sg.table(hours, np.sin(hours / 8) ** 2)
assert isinstance(rain, sg.Table)
tank = sg.VectorField({"V": "rain(t) - V^2/10"}, time="t", where={"rain": rain})
filled = tank.evolve(sg.Chart(["c"], "c")).compile()
keep("a tank", filled(1.0, t=12, **FINE))
keep("past its table", filled(1.0, t=[12, 30], on_error="ignore").status)
u = sp.Symbol("u")
tables = [
    sg.table(interpolate.PchipInterpolator(hours, np.sqrt(hours)))(u),
    sg.table(hours, np.cos(hours * np.pi / 12).round(9), periodic=True)(u + 48),
    sg.table((hours, hours[:6]), np.outer(np.log1p(hours), hours[:6] ** 2))(u, u / 2),
]
keep("tables", sg.Chart(tables, [u]).compile()(3.3))
filled.export("out", "tank")
code = "import tank; print(tank.evaluate(1.0, t=12, rtol=1e-13).g[0])"
keep("exported", float(subprocess.check_output([sys.executable, "-c", code], cwd="out")))

# The same in system files.
Path("rain.csv").write_text("t,rain\n0,0.5\n1,1.5\n3,0\n")
Path("tank.toml").write_text(
    """
    [parameters]
    k = 1
    [tables]
    rain = { file = "rain.csv", axes = ["t"], kind = "linear" }
    [field]
    V = "rain(t) - k*V"
    [jumps]
    "t > 2" = { V = "V/2" }
    [start]
    V = 1
    k = { distribution = "lognorm", s = 0.3 }
    [run]
    t = [1, 3]
    method = "rodas5p"
    """
)
keep("a file", sg.load("tank.toml").compile("rodas5p", ["x"])(0.9, t=3, **FINE))
words = "pdf", "tank.toml", "--of", "V", "--values", "0.3,0.4", "--samples", "2048"
rows = list(csv.DictReader(io.StringIO(command(*words))))
keep("columns", list(rows[0]))
keep("a command", [round(float(row["value"]), 4) for row in rows])
command(*words, "-o", "V.npz")
keep("saved", sorted(np.load("V.npz")))

print(json.dumps(found))
