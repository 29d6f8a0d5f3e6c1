"""System files and tables of points, as people save them."""

import contextlib
import io

import numpy as np
import pytest
import sympy as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import ROOT

import symgrad as sg
from symgrad._declare.builtins import FUNCTIONS
from symgrad._files.points import read_points

SURFACE = (ROOT / "examples/lorenz_surface.toml").read_text()
CLEAN = "u,v\n0.001,1.5\n-2.25,30\n"
FUZZ = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])


def saved(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "0.001,1.5\n-2.25,30",
        "V, U\n1.5, 1e-3\n30, -2.25\n",
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "   ", "\t\t", " | ")),
        *(CLEAN.replace(",", mark).replace(".", ",") for mark in (";", "\t", " ")),
        *(CLEAN[4:].replace(",", mark).replace(".", ",") for mark in (";", "\t", " ")),
        'u,v\n"0,001","1,5"\n"-2,25","30"\n',
        "sep=;\nu;v\n0.001;1.5\n−2.25;30\n",
        "Points of run 3,\n\n" + CLEAN,
        "A grid of u and v\n" + CLEAN[4:],
        "Résumé des points\n".encode("cp1252") + CLEAN.encode(),
        "  1.0D-3  1.5D+00\n -2.25d0  3.0D1\n",
        "# v u\n1.5 0.001\n# a note\n30 -2.25\n",
        "# v against u\n0.001 1.5\n-2.25 30\n",
        ",id,v,u,note\n0,a,1.5,0.001,\n1,b,30,-2.25,fine\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    assert read_points(saved(tmp_path, content), "uv").tolist() == [[0.001, 1.5], [-2.25, 30]]


@pytest.mark.parametrize(
    ("content", "names", "cause"),
    [
        ("a,b\n1,2\n", "uv", "line 1.* header that names u, v"),
        ("u,w\n1,2\n", "uv", "line 1"),
        ("u,v,u\n1,2,3\n", "uv", "exactly once"),
        ("u,v\n1,2\n3\n", "uv", "line 3 has 1 values"),
        ("u,v\n1,2\n3,x\n", "uv", "line 3: v is 'x'"),
        ("u,v\n,2\n", "uv", "line 2: u is ''"),
        ("1,x\n3,4\n", "uv", "line 1"),
        ("x,1\n3,4\n", "uv", "line 1"),
        ("#N/A,1\n3,4\n", "uv", "line 1"),
        ("u,v\n1,5,2,5\n", "uv", "semicolons"),
        ("u\tv\n1,234\t2\n", "uv", "line 2.*thousands"),
        ("u;v\n1.234;2,5\n", "uv", "thousands"),
        ("1,5\n2,5\n", "c", "header"),
        ("c\n1,250\n", "c", "thousands"),
        ("u,v\n", "uv", "no points"),
        (b"PK\x03\x04\x00\x00\x08", "uv", "not a text file"),
    ],
)
def test_tables_that_are_wrong_or_ambiguous(tmp_path, content, names, cause):
    with pytest.raises(sg.SymgradError, match=f"file: .*{cause}"):
        read_points(saved(tmp_path, content), names)


def test_one_column_and_names_that_differ_by_case(tmp_path):
    assert read_points(saved(tmp_path, "C\n1,5\n2\n"), "c").tolist() == [[1.5], [2]]
    assert read_points(saved(tmp_path, "r R\n1 2\n"), "Rr").tolist() == [[2, 1]]


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def test_npy(tmp_path):
    named = np.array([(1, 2)], dtype=[("V", ">f4"), ("u", "i2")])
    assert read_points(saved(tmp_path, npy(named)), "uv").tolist() == [[2, 1]]
    assert read_points(saved(tmp_path, npy(np.ones((3, 4, 2)))), "uv").shape == (3, 4, 2)
    for bad in (npy(np.ones((3, 3))), npy(np.ones((3, 2)))[:-8], npy(np.array([[1, None]]))):
        with pytest.raises(sg.SymgradError, match="file: "):
            read_points(saved(tmp_path, bad), "uv")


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


ATOMS = st.sampled_from(
    ["x", "y", "0", "1", "-1", "2", "9", "0.5", "1e300", "1e-300", "pi", "oo", "1/3"]
)
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/^%<", "//", "=="]), inner),
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), inner),
        st.builds("{}({}, {})".format, st.sampled_from(sorted(FUNCTIONS)), inner, inner),
        st.builds("Piecewise(({}, {} > {}), ({}, True))".format, inner, inner, inner, inner),
    ),
    max_leaves=8,
)


@FUZZ
@given(FORMULAS | st.text("xy019.e+-*/^(), <=&~") | st.text())
def test_fuzzed_formulas(text):
    from symgrad._api.pipeline import emit
    from symgrad._lower.request import Request

    with contextlib.suppress(sg.SymgradError):
        source, _ = emit(Request(sg.Chart([text, "y"], ["x", "y"])._model, ("g",)))
        assert source.text.isascii()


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


def mutated(data, edits):
    for place, length, insertion in edits:
        place %= len(data) + 1
        data = data[:place] + insertion + data[place + length :]
    return data


def edits(insertions):
    return st.lists(st.tuples(st.integers(0, 999), st.integers(0, 5), insertions), max_size=3)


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


@FUZZ
@given(
    st.sampled_from(
        [CLEAN.encode(), CLEAN.encode("utf-16"), b"1 2\n3 4", npy(np.ones((2, 2))), b""]
    ),
    edits(st.binary(max_size=4) | st.text('uv01,.;"\t\n #e-', max_size=8).map(str.encode)),
    st.sampled_from(["u", "uv"]),
)
def test_fuzzed_points(tmp_path, data, changes, names):
    with contextlib.suppress(sg.SymgradError):
        assert read_points(saved(tmp_path, mutated(data, changes)), names).shape[-1] == len(names)
