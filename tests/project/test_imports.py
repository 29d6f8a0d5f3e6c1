"""Imports go one way, and wait until they are needed."""

import ast
import inspect
import re

import pytest
from support import ROOT, python

# The parts of a package, in order. Each imports only from those before it.
ORDER = {
    "symgrad": """
        _version _errors _spelling _tuning _declare _derive _lower _parts _emit _build _run _audit
        _kernel _statistics _response _transport _api systems
        _check _integrate _plot _files _cli
    """,
    "symgrad._lower": """
        graph translation calculus stable switches loops tune routines lowering integrand
    """,
}
EXPORTED = ("_run", "_audit")  # An exported module carries these, and none of the other stages.


def imports():
    """Each module, with the full name of each thing that it imports from symgrad."""
    for path in (ROOT / "symgrad").rglob("*.py"):
        module = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = [*module[: -node.level], node.module]
                names = [".".join(filter(None, [*base, alias.name])) for alias in node.names]
            else:
                continue
            yield from ((".".join(module), name) for name in names if name.startswith("symgrad."))


def part_of(package, name):
    """The module or subpackage of `package` that holds `name`, if one does."""
    inside = name.removeprefix(package + ".")
    return inside.partition(".")[0] if inside != name else None


@pytest.mark.parametrize("package", ORDER)
def test_imports_run_one_way(package):
    order, seen = ORDER[package].split(), set()
    for module, name in imports():
        own, other = part_of(package, module), part_of(package, name)
        if own not in (None, "__init__", "__main__") and other not in (None, own):
            assert order.index(other) < order.index(own), f"{module} imports {name}"
            seen |= {own, other}
    assert seen == set(order)


def test_what_an_export_carries_stands_alone():
    for module, name in imports():
        if part_of("symgrad", module) in EXPORTED:
            allowed = ("_errors", "_spelling", "_tuning", *EXPORTED)
            assert part_of("symgrad", name) in allowed, f"{module} imports {name}"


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
