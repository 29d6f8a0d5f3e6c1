"""Compilers, their flags, and libmvec."""

import platform
import shutil
import subprocess
import sys

import pytest
from support import build, python, same_bits, script

import symgrad as sg
from symgrad._build import toolchain


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("SYMGRAD_CACHE_DIR", str(tmp_path / "mon cache é"))
    return tmp_path / "mon cache é"


def test_a_failed_compile_shows_the_message_and_the_source(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("CC", script(tmp_path / "cc", "echo out of cheese >&2; exit 1"))
    with pytest.raises(sg.SymgradError, match="out of cheese") as caught:
        build()
    (source,) = tmp_path.glob("*/kernel.c")
    assert str(source) in str(caught.value)


def test_a_timeout_during_a_build_reaches_the_caller_and_caches_nothing(
    monkeypatch, tmp_path, root
):
    monkeypatch.setenv("CC", script(tmp_path / "cc", "kill -ALRM $PPID; exec sleep 30"))
    code = """
        import signal, symgrad as sg
        def expire(*_):
            raise TimeoutError("too late")
        signal.signal(signal.SIGALRM, expire)
        try:
            sg.Chart(["u^2"], ["u"]).compile()
        except TimeoutError as error:
            print(error)
    """
    assert python(code) == "too late"
    assert not list(root.rglob("*.so"))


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
