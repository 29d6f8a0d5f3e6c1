"""System files."""

import contextlib

import pytest
import sympy as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import ROOT, edits, mutated

import symgrad as sg

SURFACE = (ROOT / "examples/lorenz_surface.toml").read_text()
FUZZ = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])


def saved(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_on_windows(tmp_path, encoding):
    content = ("# Modèle\n" + SURFACE).replace("\n", "\r\n").encode(encoding)
    manifold = sg.load(saved(tmp_path, content))
    assert manifold.params[sp.Symbol("beta")] == 8 / 3
    assert manifold.compile("midpoint")(4, t=0.4, dt=0.002).g[0] == pytest.approx(
        0.12996175705357058
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[field]", "[feild]", "'feild'. Did you mean 'field'"),
        ("method", "metod", "'run.metod'. Did you mean 'method'"),
        ("domain", "domian", "'chart.domian'"),
        ("count", "cuont", "run.t: Unknown key 'cuont'"),
        ('"8/3"', "8/3", "line 6"),
        ("x*(r - z)", "x*(R - z)", "field.y: The symbol 'R' is undeclared"),
        ('"c", "28"', '"c", "28 +"', r"chart.x\[2\]: Syntax error"),
        (', "28"', "", "chart: The chart has 2"),
        ("r = 28", "r = true", "parameters.r"),
        ('"midpoint"', '"euler"', "run.method"),
        ('manifold = "sweep"', "", 'run.manifold: .*"sweep" or "evolve"'),
        ("dt =", "m = 2\ndt =", "run.m"),
        ("[parameters]", "version = 2\n[parameters]", "upgrade"),
        ("[parameters]", "a = " + "[" * 5000, "nested"),
        ("[parameters]", "#" * 3_000_000, "limit of 2 MB"),
    ],
    ids=lambda text: text[:15],
)
def test_mistakes_name_the_file_and_the_key(tmp_path, old, new, cause):
    with pytest.raises(sg.SymgradError, match=f"file: .*{cause}"):
        sg.load(saved(tmp_path, SURFACE.replace(old, new)))


VALUES = [
    "1",
    "-1",
    "nan",
    "inf",
    "true",
    '""',
    '"x"',
    "[]",
    "[1]",
    "[[1], 2]",
    "{}",
    "{ c = 1 }",
    "1979-05-27",
    "9" * 400,
    '{ c = ["a", []] }',
]
KEYS = [
    "x",
    "t",
    "domain",
    "coords",
    "density",
    "observe",
    "time",
    "m",
    "manifold",
    "method",
    "start",
    "seed",
    "outputs",
    "chart",
    '""',
    "version",
]


@FUZZ
@given(
    st.integers(0, 25),
    st.sampled_from(KEYS),
    st.sampled_from(VALUES),
    st.booleans(),
    edits(st.binary(max_size=3)),
)
def test_fuzzed_system_files(tmp_path, row, key, value, damage, changes):
    lines = SURFACE.split("\n")
    lines[row : row + 1] = [f"{key} = {value}"]
    with contextlib.suppress(sg.SymgradError):
        assert sg.load(saved(tmp_path, mutated("\n".join(lines).encode(), changes * damage))).m >= 1


def test_a_section_in_a_file(tmp_path):
    path = tmp_path / "section.toml"
    text = '[field]\nx = "-y"\ny = "x"\n[run]\nsection = "y"\ndirection = -1\n'
    path.write_text(text)
    assert sg.load(path).compile()([1, 0], steps=1).time == pytest.approx(3.141592653589793)
    path.write_text(text + '[chart]\nx = ["c", 0]\ndomain = { c = [1, 2] }')
    assert sg.load(path).compile()(1.5, steps=1).rho == pytest.approx(1)
    for old, new, cause in [
        ('section = "y"', 'section = "w"', "run.section: The symbol 'w'"),
        ('section = "y"', "", "run.direction: It needs a section"),
        ("-1", "2", "run.direction: direction must be"),
        ("[field]", "[map]", "run.section: It does not apply"),
    ]:
        path.write_text(text.replace(old, new))
        with pytest.raises(sg.SymgradError, match=cause):
            sg.load(path)
