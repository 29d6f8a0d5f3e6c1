"""The manual runs, its links hold, and imports go one way."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STAGES = ["_version", "_errors", "_declare", "_derive", "_lower", "_emit", "_build", "_run", "_api"]
STAGES += ["systems", "_tools", "_files", "_cli"]


@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=lambda p: p.name)
def test_code_blocks(page, tmp_path):
    """A comment after print() is what it prints. TOML and C blocks are files for the commands."""
    blocks = {"python": "", "sh": "", "toml": "", "c": ""}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M):
        blocks[language] += code
    (tmp_path / "system.toml").write_text(blocks["toml"])
    (tmp_path / "main.c").write_text(blocks["c"])
    expected = re.findall(r"^print\(.*\)  # (.*)", blocks["python"], re.M)
    strict = {"PYTHONWARNINGS": "error::UserWarning"}
    assert python(blocks["python"], strict, cwd=tmp_path).splitlines() == expected
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(
        ["sh", "-ec", blocks["sh"]], cwd=tmp_path, env={**os.environ, "PATH": path}, check=True
    )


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
def test_the_papers_scripts(script, finding, tmp_path):
    printed = subprocess.check_output(
        [sys.executable, ROOT / f"examples/{script}.py", tmp_path], text=True
    )
    assert finding in printed
    assert list(tmp_path.glob("*.png"))


def test_imports_run_one_way():
    for path in (ROOT / "symgrad").glob("_*/*.py"):
        own = path.parent.name
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                other = node.module.partition(".")[0]
                assert STAGES.index(other) < STAGES.index("_declare" if own == "_run" else own), (
                    path
                )


def test_optional_packages_wait_until_they_are_used():
    code = """
        import sys
        from symgrad import *
        systems.torus().compile()([1, 2])
        print({"dask", "xarray", "matplotlib", "scipy"} & set(sys.modules))
    """
    assert python(code) == "set()"
