"""Imports go one way, and wait until they are needed."""

import ast
import inspect
import re

from support import ROOT, python

STAGES = ["_version", "_errors", "_spelling", "_tuning", "_declare", "_derive", "_lower", "_parts"]
STAGES += ["_emit", "_build", "_run", "_audit", "_api", "systems", "_tools", "_files", "_cli"]


def test_imports_run_one_way():
    for path in (ROOT / "symgrad").glob("_*/*.py"):
        own = path.parent.name
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                other = (node.module or node.names[0].name).partition(".")[0]
                assert STAGES.index(other) < STAGES.index(own), path
                if own in ("_run", "_audit"):  # An exported module carries these.
                    assert other in ("_errors", "_spelling", "_tuning", "_run"), path


def test_optional_packages_wait_until_they_are_used():
    code = """
        import sys
        from symgrad import *
        systems.torus().compile()([1, 2])
        print({"dask", "xarray", "matplotlib", "scipy"} & set(sys.modules))
    """
    assert python(code) == "set()"


def test_every_class_that_a_public_call_returns_is_public():
    import symgrad as sg

    public = [getattr(sg, name) for name in sg.__all__]
    members = [
        m for c in public if inspect.isclass(c) for n, m in inspect.getmembers(c) if n[0] != "_"
    ]
    returned = set()
    for item in (*public, *members):
        function = getattr(item, "fget", item)
        if inspect.isfunction(function) and function.__module__.startswith("symgrad"):
            hints = dict(function.__annotations__)
            returned.update(re.findall(r"\w+", str(hints.pop("return"))))
            assert not {"Any", "typing.Any"} & set(map(str, hints.values())), function
    sources = "".join(path.read_text() for path in (ROOT / "symgrad").rglob("*.py"))
    ours = returned & set(re.findall(r"^class (\w+)", sources, re.M))
    assert {"Unstable", "Statistics", "Estimate"} <= ours <= set(sg.__all__)
