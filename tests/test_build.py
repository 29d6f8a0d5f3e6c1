"""The compiler and the cache."""

import errno
import os
import platform
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import python, same_bits

import symgrad as sg
from symgrad._build import cache, toolchain

BUILD = """
import symgrad as sg
chart = sg.Chart(["exp(u) + Max(u, a, b) - u"], ["u"], {"a": -1, "b": -2})
print(chart.compile()(0.0).g[0])
"""


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMGRAD_CACHE_DIR", str(tmp_path / "mon cache é"))
    return tmp_path / "mon cache é"


def build(scale=1):
    return sg.Chart([f"{scale}*exp(u)"], ["u"]).compile()(0.0).g[0] * scale


def libraries():
    return sorted(cache.directory().glob("*.so"))


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def test_the_key_covers_flags_compiler_and_cpu(monkeypatch, tmp_path):
    changes = [
        lambda: None,
        lambda: monkeypatch.setenv("SYMGRAD_LANES", "1"),
        lambda: monkeypatch.setenv("CC", script(tmp_path / "my cc", 'exec cc "$@"')),
        lambda: script(tmp_path / "my cc", 'exec cc "$@" # upgraded'),
        lambda: monkeypatch.setattr(toolchain, "cpu_identity", lambda: "another CPU"),
    ]
    for count, change in enumerate(changes, 1):
        change()
        assert build() == build() == -1
        assert len(libraries()) == count


def test_the_key_ignores_the_hash_seed_and_parameter_values():
    for seed in "12":
        python(BUILD.replace("-2", f"-{seed}"), {"PYTHONHASHSEED": seed})
    assert len(libraries()) == 1


def test_eight_processes_and_eight_threads_build_at_once():
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(python, [BUILD] * 8)) == ["-1.0"] * 8
        assert list(pool.map(build, [1] * 8)) == [-1] * 8
    assert len(list(cache.directory().iterdir())) == 4


@pytest.mark.parametrize("moment", ["subprocess.run", "os.fdopen", "os.replace", "shutil.rmtree"])
def test_a_killed_build_blocks_nothing(moment, tmp_path):
    kill = "import os, shutil, subprocess, symgrad; symgrad.Chart\n"
    kill += f"{moment} = lambda *a, **k: os.kill(os.getpid(), 9)"
    done = subprocess.run(
        [sys.executable, "-c", kill + BUILD], env={**os.environ, "TMPDIR": str(tmp_path)}
    )
    assert done.returncode == -signal.SIGKILL
    assert python(BUILD) == "-1.0"


def test_a_damaged_library_is_rebuilt_before_it_is_loaded():
    python(BUILD)
    (library,) = libraries()
    whole = library.read_bytes()
    for damaged in (whole[:5000], whole[:4200] + bytes(400) + whole[4600:]):
        library.write_bytes(damaged)
        assert python(BUILD) == "-1.0"
        assert library.read_bytes() != damaged


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_cache_falls_back(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(cache, "_write", refuse)
    with pytest.warns(sg.SymgradWarning, match=os.strerror(code)):
        assert build() == -1


def test_the_cache_is_private(root):
    build()
    assert root.stat().st_mode & 0o777 == cache.directory().stat().st_mode & 0o777 == 0o700
    cache.directory().chmod(0o777)
    with pytest.warns(sg.SymgradWarning, match="other users"):
        assert build() == -1


def test_the_least_recently_used_entry_goes_first(monkeypatch):
    build(1)
    (kept,) = libraries()
    (note := cache.directory() / "note.txt").write_text("not ours")
    monkeypatch.setenv("SYMGRAD_CACHE_LIMIT_MB", str(2.5 * kept.stat().st_size / 1e6))
    assert [build(scale) for scale in (2, 1, 4)] == [-1] * 3
    assert len(libraries()) == 2
    assert kept.exists()
    assert note.exists()


def test_what_a_killed_build_left_is_swept_up_later():
    build(1)
    leftovers = [cache.directory() / ("0" * 40 + end) for end in (".x.part", ".sha256")]
    for path in (*cache.directory().iterdir(), *leftovers):
        path.touch()
        os.utime(path, (0, 0))
    build(2)
    assert (
        sorted(path.suffix for path in cache.directory().iterdir()) == [".sha256"] * 2 + [".so"] * 2
    )


def test_a_failed_compile_shows_the_message_and_the_source(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("CC", script(tmp_path / "cc", "echo out of cheese >&2; exit 1"))
    with pytest.raises(sg.SymgradError, match="out of cheese") as caught:
        build()
    (source,) = tmp_path.glob("*/kernel.c")
    assert str(source) in str(caught.value)


@pytest.mark.parametrize("env", [{"CFLAGS": "-ffast-math"}, {"CC": "cc -Ofast -ffast-math"}])
def test_fast_math_in_the_environment_changes_nothing(env):
    code = """
        import symgrad as sg
        status = sg.Chart(["log(u)"], ["u"]).compile()([-1, 1], on_error="ignore").status
        print(status, float("1e-308") / 4 > 0)
    """
    assert python(code, env) == "[2 0] True"


def test_zig_serves_when_there_is_no_other_compiler(monkeypatch, tmp_path):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert shutil.which("cc") is None
    assert build() == -1
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(sg.SymgradError, match=r"No C compiler.*pip install ziglang"):
        build()


@pytest.mark.parametrize("refused", ["-march=native", "-DSG_MVEC"])
def test_a_compiler_that_refuses_a_flag_is_called_without_it(monkeypatch, tmp_path, refused):
    body = f'case "$*" in *{refused}*) exit 1;; esac; exec cc "$@"'
    monkeypatch.setenv("CC", script(tmp_path / "cc", body))
    assert build() == -1


def test_a_kernel_that_does_not_load_is_built_again_without_libmvec(monkeypatch, tmp_path):
    body = 'sed s/v_exp/v_missing/ kernel.c > edited; mv edited kernel.c; exec cc "$@"'
    monkeypatch.setenv("CC", script(tmp_path / "cc", body))
    for _ in ("built", "cached"):
        kernel = sg.Chart(["exp(u)"], ["u"]).compile()
        assert kernel(0.0).g[0] == -1
        assert not kernel._evaluator.library.sg_vector_maths()


@pytest.mark.skipif(not toolchain.find_toolchain().libmvec, reason="there is no libmvec")
@pytest.mark.parametrize(("name", "used"), [("libmvec-0a1b.so.1", 1), ("libmvec.so.1", 0)])
def test_another_copy_of_libmvec_is_not_used(tmp_path, name, used):
    (tmp_path / "wrong.c").write_text("void _ZGVdN4v_exp(void) {} void _ZGVbN2v_exp(void) {}")
    command = ["cc", "-shared", "-fPIC", f"-Wl,-soname,{name}", "wrong.c", "-o", name]
    subprocess.run(command, cwd=tmp_path, check=True)
    code = f"""
        import ctypes, symgrad as sg
        ctypes.CDLL({str(tmp_path / name)!r})
        kernel = sg.Chart(["exp(u)"], ["u"]).compile()
        print(kernel(0.0).x[0], kernel._evaluator.library.sg_vector_maths())
    """
    assert python(code) == f"1.0 {used}"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flag is one of x86-64")
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_intel_syntax_gives_the_same_numbers(monkeypatch, compiler):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    field = sg.VectorField(["sqrt(2 + sin(x)) + Mod(k, 3)"], ["x"], {"k": 7.5})
    results = []
    for flag in ("-masm=att", "-masm=intel"):
        monkeypatch.setenv("CC", f"{compiler} {flag}")
        results.append(field.orbit().compile()([0.1, 2.0], t=3))
    assert same_bits(*results)
