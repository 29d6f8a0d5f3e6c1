import contextlib
import gc
import os
import shlex
import shutil

import pytest
from hypothesis import settings
from support import line, script

import symgrad as sg

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


PATH = os.environ["PATH"]


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="optimise all C, and add the slow tests")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("all"):
        pytest.skip("it runs under `make test-all`")


def pytest_collection_finish():
    gc.freeze()  # The collector need not look through the libraries again and again.


@pytest.fixture(scope="session", autouse=True)
def workshop(tmp_path_factory, pytestconfig):
    """Every run starts with an empty cache of its own, which its workers share.

    Optimising would double the run's time, so without --all the first `cc` on the path does not.
    """
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["SYMGRAD_CACHE_DIR"] = str(shared / "cache")
    os.environ["MPLBACKEND"] = "agg"
    if not pytestconfig.getoption("all") and (compiler := shutil.which("cc")):
        (shared / "bin").mkdir(exist_ok=True)
        # The workers need the same file, as a compiler's date is part of a kernel's key.
        with contextlib.suppress(FileExistsError):
            own = script(
                base / "cc", f'exec {shlex.quote(compiler)} "$@" -pipe -O0 -Dalways_inline=unused'
            )
            os.link(own, shared / "bin/cc")
        os.environ["PATH"] = os.pathsep.join([str(shared / "bin"), PATH])


@pytest.fixture(autouse=True)
def real_compiler(request, monkeypatch):
    """Also for `surface`, which other processes build again and must match to the bit."""
    if request.node.get_closest_marker("optimised") or "surface" in request.fixturenames:
        monkeypatch.setenv("PATH", PATH)


@pytest.fixture(scope="session")
def surface(workshop):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", PATH)
        return sg.systems.lorenz63().sweep(line()).compile("midpoint")


@pytest.fixture(scope="session")
def torus(workshop):
    return sg.systems.torus().compile()
