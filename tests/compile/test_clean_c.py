"""The C is clean, for other CPUs and under the sanitizers."""

import platform
import sys

import numpy as np
import pytest
import sympy as sp
from support import GEOMETRY, ROOT, line, shell, volume

import symgrad as sg

LORENZ = sg.systems.lorenz63()
STRICT = ["-Wall", "-Wextra", "-Werror"]


def rolled():
    xi = sp.symbols("a b c")
    chart = sg.Chart(np.random.default_rng(0).normal(size=(30, 3)) @ xi, xi)
    return sg.systems.lorenz96(30).sweep(chart).compile("rk4", GEOMETRY)


def dense():
    """No number of lanes divides its sizes."""
    x, w = sp.MatrixSymbol("x", 27, 1), sp.MatrixSymbol("W", 25, 27)
    weights = np.random.default_rng(0).normal(size=(25, 27)) / 9
    field = sg.VectorField(w.T * (w * x).applyfunc(sp.sin) - x, x, {w: weights})
    return field.unstable(2).compile()


def laboratory():
    """Stiff, with a jump in the time and one in the state, and with tables of both."""
    where = {
        "u": sg.table([0, 1, 3], [0, 1, 0]),
        "w": sg.table([0, 1, 2], [1, 2, 1], periodic=True),
    }
    jumps = {"Mod(t, 0.7)": {"x": "x + y/9"}, "y > 1": {"y": 0}}
    field = sg.VectorField({"x": "u(t) - x", "y": "w(x)"}, time="t", where=where, jumps=jumps)
    return field.evolve(sg.Chart(["c", "c"], "c")).compile("rodas5p")


KERNELS = {
    "chart": lambda: sg.Chart(
        ["Mod(u, 0.3) + floor(u)", "Max(tan(u), sin(u)^k)"], ["u"], {"k": 2}, density="u"
    ).compile(outputs=(*GEOMETRY, "jacobian", "hessian")),
    "system": lambda: sg.VectorField(["x*t"], ["x"], time="t").compile(),
    "adaptive": lambda: LORENZ.sweep(line(), ["x", "y*z"]).compile(outputs=GEOMETRY),
    "volume": lambda: LORENZ.evolve(volume()).compile("rk4", ["g"]),
    "raw": lambda: LORENZ.evolve(volume()).compile("midpoint", ["rho", "hessian"], False),
    "orbit": lambda: LORENZ.orbit().compile(outputs=["x"]),
    "unstable": lambda: sg.systems.solenoid().unstable().compile(),
    "spectrum": lambda: LORENZ.unstable(2).compile(outputs=["lyapunov"]),
    "rolled": rolled,
    "wide": lambda: sg.systems.lorenz96(27).unstable(14).compile("midpoint", ["lyapunov"]),
    "dense": dense,
    "switches": lambda: (
        sg.VectorField(["v", "-Max(x, x/2) + sign(sin(3*t)) + floor(x)/9"], ["x", "v"], time="t")
        .evolve(sg.Chart(["a", "b"], ["a", "b"]))
        .compile("rk4")
    ),
    "laboratory": laboratory,
    "score": lambda: LORENZ.transport("exp(-x^2 - y^2 - z^2)").compile(),
    "shape": lambda: LORENZ.evolve(line()).compile(outputs=["ftle", "curvature"]),
    "section": lambda: (
        sg.VectorField(["v + 1", "-x - Abs(v)/9"], ["x", "v"]).section("x", 0).unstable().compile()
    ),
}


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.slow
def test_sanitizers_find_nothing_at_any_batch_size(tmp_path, name, monkeypatch):
    monkeypatch.setenv("CC", "cc " + " ".join(STRICT))
    kernel = KERNELS[name]()
    kernel.export(tmp_path, "k", module=False)
    layout = kernel._evaluator.layout
    moves = layout.clock in ("map", "fixed", "adaptive")
    rows = 3 if moves else 1
    sizes = [np.prod(s, dtype=int) * (1 if n == "growth" else rows) for n, s in layout.outputs]
    arrays = ", ".join(f"malloc(8 * n * {size})" for size in sizes)
    setup = "o.times = times; o.reports = 3;" * moves + "o.dt = 0.05;" * (layout.clock == "fixed")
    (tmp_path / "main.c").write_text(f"""
        #include <math.h>
        #include <stdlib.h>
        #include "k.h"
        int main(void) {{
            const double times[] = {{0, 1, 2}};
            k_options o = k_defaults();
            {setup} {"o.warmup = 2;" * layout.unstable}
            for (size_t n = 1; n <= {2 if kernel._evaluator.lanes == 1 else 66}; n++) {{
                double *points = malloc(8 * n * k_INPUTS);
                for (size_t i = 0; i < n * k_INPUTS; i++) points[i] = i == 7 ? NAN : 0.1 * (i % 9);
                k_results r = {{{arrays}, malloc(n * {rows})}};
                if (k_evaluate(n, points, &o, &r) || r.status[n * {rows} - 1] > 4) return 1;
                {" ".join(f"free(r.{output});" for output, _ in layout.outputs)}
                free(r.status);
                free(points);
            }}
            return 0;
        }}
    """)
    flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-march=native", "-O0"]
    shell(tmp_path, "cc", *flags, "main.c", "k.c", "-lm")
    assert shell(tmp_path, "./a.out") == ""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86-64")
@pytest.mark.parametrize("target", ["x86-64", "sandybridge", "skylake-avx512"])
@pytest.mark.slow
def test_the_c_compiles_cleanly_for_other_cpus(tmp_path, target):
    (tmp_path / "k.c").write_text(KERNELS["chart"]().source)
    (tmp_path / "wide.c").write_text(KERNELS["wide"]().source)
    for source in ("k.c", "wide.c", ROOT / "generated/lorenz_surface.c"):
        shell(tmp_path, "cc", "-O2", f"-march={target}", "-DSG_MVEC=2", *STRICT, "-c", source)


@pytest.mark.parametrize("target", ["aarch64-linux-gnu", "aarch64-macos", "x86_64-windows-gnu"])
@pytest.mark.slow
def test_the_c_compiles_cleanly_for_other_platforms(tmp_path, target):
    (tmp_path / "k.c").write_text(KERNELS["chart"]().source)
    shell(
        tmp_path,
        sys.executable,
        "-m",
        "ziglang",
        "cc",
        "-target",
        target,
        "-O2",
        *STRICT,
        "-c",
        "k.c",
    )


def test_generated_is_up_to_date():
    shell(ROOT, sys.executable, "generated/refresh.py", "--check")
