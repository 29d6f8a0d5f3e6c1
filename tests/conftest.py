import os

import pytest
from hypothesis import settings
from support import line

import symgrad as sg

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Every run starts with an empty cache of its own, which its workers share."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["SYMGRAD_CACHE_DIR"] = str(base / "cache")
    os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(scope="session")
def surface(private_cache):
    return sg.systems.lorenz63().sweep(line()).compile("midpoint")


@pytest.fixture(scope="session")
def torus(private_cache):
    return sg.systems.torus().compile()
