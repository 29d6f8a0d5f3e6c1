"""The cache of kernels."""

import errno
import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import build, python, script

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


def libraries():
    return sorted(cache.directory().glob("*.so"))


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


def started(before=lambda: None):
    """A build in a new process. It is a fork, which need not import SymPy again."""

    def run():
        before()
        assert build() == -1

    (process := multiprocessing.get_context("fork").Process(target=run)).start()
    return process


def exit_code(process):
    process.join(300)
    return process.exitcode


def test_eight_processes_and_eight_threads_build_at_once():
    assert list(map(exit_code, [started() for _ in range(8)])) == [0] * 8
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(build, [2] * 8)) == [-1] * 8
    assert len(list(cache.directory().iterdir())) == 4


@pytest.mark.parametrize("moment", ["subprocess.run", "os.fdopen", "os.replace", "shutil.rmtree"])
def test_a_killed_build_blocks_nothing(moment, tmp_path, monkeypatch):
    def doom():
        monkeypatch.setattr(moment, lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL))

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert exit_code(started(doom)) == -signal.SIGKILL
    assert build() == -1


def test_a_damaged_library_is_rebuilt_before_it_is_loaded():
    assert exit_code(started()) == 0
    (library,) = libraries()
    whole = library.read_bytes()
    for damaged in (whole[:5000], whole[:4200] + bytes(400) + whole[4600:]):
        library.write_bytes(damaged)
        assert exit_code(started()) == 0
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
