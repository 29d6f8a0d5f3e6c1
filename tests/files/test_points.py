"""Tables and arrays of points."""

import contextlib
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import edits, mutated

import symgrad as sg
from symgrad._files.points import read_points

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


@pytest.mark.parametrize(
    "text",
    [
        "u,v\n[rad],m/s\n1,2\n3,4\n",
        "u\tv\n1/s\t°\n1\t2\n3\t4\n",
        'note,u,v\n"two\nlines",1,2\n"",3,4\nTotal,4,6\n',
        "SEP=;\nU;V\n1\xa0;\u202f2\n3;4\nTOTAL;6\n",
        "u\xa0v\n1\xa02\n3\xa04\n",
    ],
)
def test_units_totals_and_odd_breaks_are_no_points(tmp_path, text):
    (tmp_path / "p.csv").write_text(text, "utf-8")
    assert read_points(tmp_path / "p.csv", ["u", "v"]).tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("row", ["1o,2", "N/A,N/A", "m,2", "about 1,about 2"])
def test_a_bad_first_row_is_not_taken_for_units(tmp_path, row):
    (tmp_path / "p.csv").write_text(f"u,v\n{row}\n3,4\n")
    with pytest.raises(sg.SymgradError, match="line 2"):
        read_points(tmp_path / "p.csv", ["u", "v"])
