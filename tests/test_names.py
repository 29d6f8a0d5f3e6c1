"""A name means what the user meant by it, or the call says otherwise."""

import numpy as np
import pytest
import sympy as sp

import symgrad as sg

u, v, t = sp.symbols("u v t")
f, q = sp.Function("f"), sp.Function("q")(t)


@pytest.mark.parametrize(
    "declare",
    [
        lambda: sg.Chart([u, v, f(u, v)], [u, v], {f(u, v): 2}),
        lambda: sg.Chart([u, f(u)], [u], {"f": 2}),
        lambda: sg.Chart([u, f(u).diff(u)], [u], {f(u).diff(u): 2}),
        lambda: sg.Chart([u, f(u)], [u, f(u)]),
        lambda: sg.Chart([u, sp.IndexedBase("a")[u]], [u], {sp.IndexedBase("a")[u]: 2}),
        lambda: sg.VectorField([v, -f(u)], [u, v], {f(u): 1}),
        lambda: sg.VectorField([q.diff()], [q], {q.diff(): 1}),
        lambda: sg.Map([f(v) * u], [u], {f(v): 1}).evolve(sg.Chart([v], [v])),
    ],
)
def test_a_function_of_what_moves_is_no_parameter(declare):
    with pytest.raises(sg.SymgradError, match=r"is a function of .* Substitute its formula"):
        declare()


def test_only_a_function_that_could_be_declared_is_suggested():
    with pytest.raises(sg.SymgradError, match=r"Substitute its formula\.$"):
        sg.Chart([u, f(u)], [u])
    with pytest.raises(sg.SymgradError, match="or declare it"):
        sg.VectorField([f(t)], [q])
    assert sg.VectorField([f(t)], [q], {f(t): 2}).compile()(0.0).value == 2


@pytest.mark.parametrize(("name", "ours"), [("g", "g0"), ("g0", "g0_")])
def test_a_name_that_hides_the_gradient_is_pointed_out(name, ours):
    unstable = sg.Map([f"{name}*x*(1 - x)"], ["x"], {name: 3.9}).unstable()
    starts, options = np.linspace(0.2, 0.4, 4), {"steps": 1000}
    with pytest.warns(sg.SymgradWarning, match=f"your parameter.* Write {ours} for the gradient"):
        hidden = unstable.statistics(starts, means=[name, f"abs({ours})"], **options)
    both = unstable.statistics(starts, means=lambda x, g: [sp.Symbol(name), abs(g[0])], **options)
    assert hidden.means.tolist() == both.means.tolist()
    assert both.means[0] == pytest.approx(3.9)
