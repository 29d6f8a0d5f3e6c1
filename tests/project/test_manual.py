"""The manual and the examples run, and the links hold."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from support import ROOT

import symgrad as sg

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG_RUNS = ("README", "uncertainty", "response", "unstable", "wide")


@pytest.fixture
def printed_by(tmp_path, monkeypatch, capsys):
    """Run a script in an empty folder, and return what it printed."""

    def run(script, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", [str(script), *arguments])
        runpy.run_path(str(script), run_name="__main__")
        return capsys.readouterr().out

    yield run
    plt.close("all")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.optimised] * (page.stem in LONG_RUNS))
        for page in PAGES
        if re.search("```(python|sh)", page.read_text())
    ],
)
def test_code_blocks(page, tmp_path, printed_by):
    """A comment after print() is what it prints. TOML and C blocks are files for the commands."""
    blocks = {"python": "", "sh": "", "toml": "", "c": ""}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M):
        blocks[language] += code
    (tmp_path / "system.toml").write_text(blocks["toml"])
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "page.py").write_text(blocks["python"])
    (tmp_path / "main.c").write_text(blocks["c"])
    expected = re.findall(r"^print\(.*\)  # (.*)", blocks["python"], re.M)
    assert printed_by(tmp_path / "page.py").splitlines() == expected
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(
        ["sh", "-ec", blocks["sh"]], cwd=tmp_path, env={**os.environ, "PATH": path}, check=True
    )


def documented():
    """Each public function, class and method whose docstring has an example."""
    public = [getattr(sg, name) for name in sg.__all__]
    classes = {base for item in public if isinstance(item, type) for base in item.__mro__}
    methods = (
        item for own in classes if "symgrad" in own.__module__ for item in vars(own).values()
    )
    found = (
        item for item in (*public, *methods) if callable(item) and ">>>" in (item.__doc__ or "")
    )
    return sorted(found, key=lambda item: item.__qualname__)


@pytest.mark.parametrize("item", documented(), ids=lambda item: item.__qualname__)
def test_the_examples_in_docstrings(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"sg": sg, "np": np, "stats": stats}
    test = doctest.DocTestParser().get_doctest(item.__doc__, names, item.__qualname__, None, 0)
    assert not doctest.DocTestRunner().run(test).failed
    plt.close("all")


def test_links():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./]+)(?:#([\w-]+))?\)", page.read_text()):
            assert (page.parent / name).exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.M)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("script", "finding"),
    [
        ("van_der_pol", "measured: 2 + 6"),
        ("integration", "measured: 2.1390688"),
        ("lorenz", "measured: 5.0"),
    ],
)
@pytest.mark.slow
def test_the_papers_scripts(script, finding, tmp_path, printed_by):
    assert finding in printed_by(ROOT / f"examples/{script}.py", ".")
    assert list(tmp_path.glob("*.png"))


@pytest.mark.slow
def test_the_tutorial_passes_strict_type_checks_and_a_mistake_does_not(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    code = "".join(re.findall(r"^```python\n(.*?)^```", page, re.S | re.M))
    mistakes = [
        "kernel(c, dt='0.1')",
        "sg.check(surface, tt=1)",
        "result.g.shap",
        "torus.grid(2.5)",
    ]
    (tmp_path / "script.py").write_text(code + "\n".join(mistakes))
    # SymPy and SciPy ship no types, and Dask few.
    command = ["-m", "mypy", "--strict", "--ignore-missing-imports", "--follow-imports=silent"]
    command += ["--untyped-calls-exclude=dask"]
    done = subprocess.run(
        [sys.executable, *command, "script.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(Path(sg.__file__).parent.parent)},
        capture_output=True,
        text=True,
    )
    lines = {int(n) - code.count("\n") for n in re.findall(r"script.py:(\d+): error", done.stdout)}
    assert lines == {1, 2, 3, 4}, done.stdout
