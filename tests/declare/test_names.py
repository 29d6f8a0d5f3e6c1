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


def test_an_undefined_function_compiles_only_as_a_parameter():
    with pytest.raises(sg.SymgradError, match=r"undefined function.*subs"):
        sg.VectorField([f(t)], [q]).compile()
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


def test_any_names_work_and_stay_distinct(monkeypatch):
    monkeypatch.setenv("CC", "cc -Wall -Wextra -Werror")
    names = [
        "int",
        "int_",
        "y0",
        "x0",
        "I",
        "lambda",
        "σ",
        "ς",
        "k_{1}",
        r"\theta",
        "NAN",
        "w1",
        "N",
    ]
    names += [
        "*/ oops /*",
        'a"b',
        "a\nb",
        "a\\",
        "??/",
        "jet",
        "out",
        "linux",
        "d1_x",
        "{{ 1 }}",
        "1",
    ]
    symbols = [*map(sp.Symbol, names), sp.Dummy("d"), sp.Dummy("d"), sp.IndexedBase("a")[0]]
    state, params = symbols[::2], {p: j + 1.0 for j, p in enumerate(symbols[1::2])}
    total = sum(j * p for j, p in enumerate(params))
    system = sg.Map([v * v + total for v in state], state, params)
    point = np.arange(len(state))
    expected = point**2 + sum(j * (j + 1) for j in range(len(params)))
    kernel = system.unstable(1).compile(outputs=["x", "lyapunov"])
    assert kernel(point, steps=1, warmup=0).x.tolist() == expected.tolist()
    assert system.compile()(point).value.tolist() == expected.tolist()


def test_declared_names_win_in_strings():
    names = ["beta", "S", "I", "N", "gamma", "E", "lambda", "Q", "k_{1}", r"\theta", "pi"]
    chart = sg.Chart(
        [r"beta*S*I/N - gamma*E + lambda*Q + k_{1}*\theta + pi*x"], ["x"], dict.fromkeys(names, 2)
    )
    assert chart.compile()(1.0).x[0] == 10
    positive = sp.Symbol("x", positive=True)
    assert sg.Chart(["x/2", positive], ["x"]).exprs == (positive / 2, positive)
