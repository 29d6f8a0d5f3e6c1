"""No formula, however odd, does worse than be refused."""

import contextlib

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
    from symgrad._api.pipeline import emit
    from symgrad._parts.motions import Still
    from symgrad._parts.request import arrays_for, request_for

    with contextlib.suppress(sg.SymgradError):
        model = sg.Chart([text, "y"], ["x", "y"])._model
        source, _ = emit(request_for(model, Still(False), arrays_for(model, ("g",))))
        assert source.text.isascii()
