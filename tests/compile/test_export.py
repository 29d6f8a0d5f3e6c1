"""Exported C and modules work without symgrad."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import error, line, python, shell

import symgrad as sg

LORENZ = sg.systems.lorenz63()
STRICT = ["-Wall", "-Wextra", "-Werror"]


@pytest.mark.parametrize("language", ["c", "c++"])
def test_two_exports_link_into_one_program(tmp_path, language):
    if language == "c++" and not shutil.which("c++"):
        pytest.skip("no C++ compiler is installed")
    surface, torus = (
        LORENZ.sweep(line()).compile(outputs=["g"]),
        sg.systems.torus().compile(outputs=["rho"]),
    )
    surface.export(tmp_path, "surface", module=False)
    torus.export(tmp_path, "torus", module=False)
    (tmp_path / "main.c").write_text(r"""
        #include <stdio.h>
        #include "surface.h"
        #include "torus.h"
        int main(void) {
            double point[] = {4, 1}, times[] = {0.4, 0.2}, g[2], rho;
            uint8_t status;
            surface_options options = surface_defaults();
            torus_options radii = torus_defaults();
            surface_results out = {g, &status};
            torus_results density = {&rho, &status};
            options.times = times;
            options.reports = 2;
            if (surface_evaluate(1, point, &options, &out) != 2) return 1;
            options.reports = 1;
            radii.params[1] = 0.25;
            if (surface_evaluate(1, point, &options, &out) || status != surface_OK) return 1;
            if (torus_evaluate(1, point, &radii, &density)) return 1;
            return printf("%.17g %.17g %.17g", g[0], g[1], rho) < 0;
        }
    """)
    shell(tmp_path, "cc", "-std=c99", "-pedantic", "-O2", *STRICT, "-c", "surface.c", "torus.c")
    symbols = shell(tmp_path, "nm", "-P", "--defined-only", "torus.o").splitlines()
    shared = [row.split()[0] for row in symbols if row.split()[1] not in "tr"]
    assert shared == ["torus_defaults", "torus_evaluate"]
    driver = "cc" if language == "c" else "c++"
    shell(tmp_path, driver, *STRICT, "main.c", "surface.o", "torus.o", "-lm")
    got = np.array(shell(tmp_path, "./a.out").split(), float)
    assert error(got, [0.1299941933356453, -0.01569226051023343, 4 / (2 + np.cos(1) / 4)]) < 1e-9


@pytest.mark.parametrize("compiler", ["cc", f"{sys.executable} -m ziglang cc"], ids=["cc", "zig"])
def test_the_module_needs_only_numpy_and_cffi(tmp_path, monkeypatch, compiler):
    import _cffi_backend

    monkeypatch.setenv("CC", compiler)
    monkeypatch.setenv("CFLAGS", "-ffast-math")
    kernel = LORENZ.sweep(line()).compile("midpoint")
    out = kernel.export(tmp_path / "où ça", "surface")
    (site := tmp_path / "site").mkdir()
    for needed in (*Path(np.__file__).parent.parent.glob("numpy*"), Path(_cffi_backend.__file__)):
        (site / needed.name).symlink_to(needed)
    code = """
import importlib.util, surface
assert not any(map(importlib.util.find_spec, ["symgrad", "sympy"])) and float("1e-308") / 4 > 0
result = surface.evaluate([4.0, 4.0], t=[0.2, 0.4], dt=0.002, params={"r": [28, 20]})
print(*result.g.ravel())
"""
    got = shell(out, sys.executable, "-S", "-c", code, env={**os.environ, "PYTHONPATH": str(site)})
    expected = kernel([4, 4], t=[0.2, 0.4], dt=0.002, params={"r": [28, 20]})
    assert error(np.array(got.split(), float), expected.g.ravel()) < 1e-12


def test_export_overwrites_only_its_own_files(tmp_path):
    kernel = line().compile()
    for _ in range(2):
        kernel.export(tmp_path, "mine", module=False)
    (tmp_path / "theirs.h").write_text("precious")
    for name in ("theirs", "two words", "../up", "class", "numpy"):
        with pytest.raises(sg.SymgradError, match="name"):
            kernel.export(tmp_path, name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.c", "mine.h", "theirs.h"]


def test_an_export_leaves_nothing_stale_and_a_module_refuses_other_c(tmp_path):
    ellipse, module = sg.Chart(["cos(u)", "2*sin(u)"], ["u"]), tmp_path / "oval"
    ellipse.compile(outputs=("rho",)).export(tmp_path, "oval")
    shutil.copytree(module, tmp_path / "old")
    (module / "_kernel.cpython-399.so").touch()
    (module / "notes.txt").touch()
    ellipse.compile(outputs=("g",)).export(tmp_path, "oval", module=False)
    assert [path.name for path in module.iterdir()] == ["notes.txt"]

    done = subprocess.run([sys.executable, "old/_build.py"], cwd=tmp_path, capture_output=True)
    assert b"are not the ones that this module was exported with" in done.stderr
    ellipse.compile(outputs=("g",)).export(tmp_path / "new", "oval")
    for extension in (tmp_path / "old").glob("_kernel.*"):
        shutil.copy(extension, tmp_path / "new/oval")
    command = [sys.executable, "-c", "import oval"]
    assert (
        b"from other C" in subprocess.run(command, cwd=tmp_path / "new", capture_output=True).stderr
    )


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86-64")
@pytest.mark.parametrize(
    "compiler", ["cc -march=native", f"{sys.executable} -m ziglang cc"], ids=["cc", "zig"]
)
def test_a_module_is_built_for_any_cpu_whatever_pythons_flags(tmp_path, monkeypatch, compiler):
    (tmp_path / "sitecustomize.py").write_text(
        "import sysconfig\n"
        "sysconfig.get_config_vars()['CFLAGS'] += ' -march=x86-64-v2 -mtune=generic'\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("CC", compiler)
    line().compile().export(tmp_path, "anywhere")
    (extension,) = (tmp_path / "anywhere").glob("_kernel.*")
    code = shell(tmp_path, "objdump", "-d", extension)
    assert "%xmm" in code
    assert not re.search(r"%ymm|%zmm|\tv(mov|mul|add|fmadd)", code)


def test_a_module_takes_a_default_that_is_a_formula(tmp_path):
    sg.Map("w*x", "x", {"w": "sqrt(k)", "k": 4}).compile(["value"]).export(tmp_path, "follows")
    code = "import follows; print(follows.evaluate(3.0, params={'k': 9}).value)"
    assert python(code, cwd=tmp_path) == "[9.]"
