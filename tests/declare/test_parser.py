"""No formula, however odd, does worse than be refused."""

import contextlib
import re

import numpy as np
import pytest
import sympy as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import symgrad as sg
from symgrad._declare.builtins import FUNCTIONS

FUZZ = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])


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
    from symgrad._kernel.pipeline import emit
    from symgrad._parts.motions import Still
    from symgrad._parts.request import arrays_for, request_for

    with contextlib.suppress(sg.SymgradError):
        model = sg.Chart([text, "y"], ["x", "y"])._model
        source, _ = emit(request_for(model, Still(False), arrays_for(model, ("g",))))
        assert source.text.isascii()


@pytest.mark.parametrize("text", ["W@x", "x @ W", "W*x", "W.dot(x)", "W.T*x", "matmul(W, x)"])
def test_a_matrix_product_is_told_how_to_be_written(text):
    with pytest.raises(sg.SymgradError, match=r"matrix product .*W\[0, 0\]\*x.*MatrixSymbol"):
        sg.VectorField(text, "x", {"W": np.eye(2)})


def test_that_advice_can_be_followed():
    W, weights = sp.MatrixSymbol("W", 2, 2), np.array([[1.0, 2], [3, 4]])
    X = sp.Matrix(sp.symbols("x y"))
    written = sg.Map(["W[0, 0]*x + W[0, 1]*y", "W[1, 0]*x + W[1, 1]*y"], "x y", {"W": weights})
    for system in (written, sg.Map(W * X, X, {W: weights})):
        assert system.compile(["value"])([1, 1]).value.tolist() == [3, 7]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("2\u00d7x", "write *"),
        ("1 \u2212 x", "write -"),
        ("np.sin(x)", "bare name"),
        ("2*[x + 1]", "group with ( )"),
        ("x!", "factorial(n)"),
        ("x;", "remove it"),
    ],
)
def test_a_character_with_a_meaning_is_not_just_to_be_removed(text, advice):
    with pytest.raises(sg.SymgradError, match=re.escape(advice)):
        sg.Map([text], ["x"])
