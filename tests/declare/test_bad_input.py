"""Bad input gets an error that names its cause."""

import numpy as np
import pytest
import sympy as sp
from support import line, volume

import symgrad as sg

AXIS = sg.Chart(["c"], ["c"])


def test_bad_input_names_its_cause():
    lorenz = sg.systems.lorenz63()
    fixed, adaptive = (lorenz.sweep(line()).compile(method) for method in ("midpoint", None))
    chart = sg.Chart(["k*u", "v"], ["u", "v"], {"k": None}).compile()
    steps = sg.systems.logistic().evolve(AXIS).compile()
    for call, cause in [
        (lambda: sg.Chart(["u + w"], ["u"]), "'w' is undeclared"),
        (lambda: sg.Chart([lorenz.state[1]], ["x"]), "'y' is undeclared"),
        (lambda: sg.Chart(["u"], ["u", "v"]), "m = 2 .* n = 1"),
        (lambda: sg.Chart(["u", "u"], ["u", "u"]), "'u' is repeated"),
        (lambda: sg.Chart(["u"], ["u"], {"u": 1}), "'u' is repeated"),
        (lambda: sg.Chart([], []), "empty"),
        (lambda: sg.Chart(["u"], {"u"}), "order"),
        (lambda: sg.Chart(["u"], ["u"], domain={"w": (0, 1)}), "'w'"),
        (lambda: sg.Chart(["u"], ["u"], domain={"u": (1, 0)}), "low < high"),
        (lambda: sg.Chart(["u"], ["u"], density=-1), "positive"),
        (lambda: sg.Chart(["k*u"], ["u"], {"k": 1j}), "real number"),
        (lambda: sg.Map(["x", "x"], ["x"]), "2 expressions for 1"),
        (lambda: sg.VectorField(["t"], ["x"]), "time="),
        (lambda: lorenz.evolve(AXIS), "1 expressions .* 3 state"),
        (lambda: lorenz.evolve(["c", "c", 28]), "takes a Chart"),
        (lambda: lorenz.sweep(volume()), "m = 4 > n = 3"),
        (lambda: lorenz.sweep(line(), observe=["x"]), "at least 2"),
        (lambda: lorenz.evolve(sg.Chart(["c", "r", 0], ["c"], {"r": 1})), "'r' is shared"),
        (lambda: lorenz.unstable(4), "1 to n = 3"),
        (lambda: lorenz.orbit().compile("euler"), "midpoint, rk4, dop853"),
        (lambda: AXIS.compile("rk4"), "fields only"),
        (lambda: AXIS.compile(outputs=["G"]), "no output 'G'"),
        (lambda: lorenz.evolve(line()).compile(outputs=["jacobian"]), "stabilize=False"),
        (lambda: chart(np.zeros((4, 3))), r"\(\.\.\., 2\) .* \(4, 3\)"),
        (lambda: chart([1, 2]), "'k' is missing"),
        (lambda: chart([1, 2], params={"K": 1}), "Unknown parameter 'K'.* are k"),
        (lambda: chart(np.ones((4, 2)), params={"k": [1, 2, 3]}), "broadcast"),
        (lambda: chart([1j, 2], params={"k": 1}), "complex"),
        (lambda: chart([[1, 2], [3]], params={"k": 1}), "regular array"),
        (lambda: chart(["1", "2"], params={"k": 1}), "real numbers"),
        (lambda: chart([1, 2], params={"k": 1}, t=1), "t= does not apply"),
        (lambda: chart([1, 2], params={"k": 1}, threads=0), "threads"),
        (lambda: chart([1, 2], params={"k": 1}, on_error="skip"), "on_error"),
        (lambda: chart([1, 2], params={"k": 1}).frame, "outputs="),
        (lambda: chart.along([1, 2]), "for orbits"),
        (lambda: fixed(1, t=1), "needs dt"),
        (lambda: fixed(1, t=1, dt=-0.1), "positive"),
        (lambda: fixed(1, dt=0.1), "where to report"),
        (lambda: fixed(1, t=[0, 2, 1], dt=0.1), "monotone"),
        (lambda: fixed(1, t=[0, np.nan], dt=0.1), "finite"),
        (lambda: fixed(1, t=1, dt=1e-300), "steps"),
        (lambda: fixed(np.zeros(10**6), t=range(10**6), dt=1), "57,000.0 GB"),
        (lambda: adaptive(1, t=1, dt=0.1), "method='rk4'"),
        (lambda: adaptive(1, t=1, rtol=0), "rtol"),
        (lambda: steps(0.1, steps=1.5), "whole numbers"),
        (lambda: steps(0.1, steps=range(10**15)), "GB"),
        (lambda: setattr(AXIS, "exprs", ()), "immutable"),
        (lambda: sg.density_gradient(np.ones((3, 2)), np.ones((2, 2, 3))), "shape"),
        (lambda: sg.systems.lorenz96(400).compile(), "limit is 1,000,000"),
    ]:
        with pytest.raises(sg.SymgradError, match=cause) as caught:
            call()
        assert isinstance(caught.value, ValueError | TypeError | AttributeError)


x, y, k = sp.symbols("x y k")


@pytest.mark.parametrize(
    ("expr", "cause"),
    [
        (x + sp.Symbol("x", real=True), "Two different symbols have the name 'x'"),
        (sp.I * x, "I is not a real number"),
        (x + sp.Integer(-8) ** sp.Rational(1, 3), "not a real number"),
        (sp.Function("f")(x), r"f\(x\) is an undefined function"),
        (sp.Function("f")(2 * x), r"f\(2\*x\) is an undefined function"),
        (1 + sp.hankel1(0, x), r"hankel1\(0, x\) is not supported"),
        (sp.zeta(x), r"zeta\(x\) is not supported"),
        (sp.Integral(sp.sin(y), (y, 0, x)), "Integral.* is not supported"),
        (sp.DiracDelta(x), "DiracDelta"),
        (x > 0, "Expected a SymPy expression"),
        ("10^400*x", "range of a double"),
        ("x + * 2", r"found '\*' \(column 5\)"),
        ("2 x", r"needs \*.*column 3"),
        ("(x", "the end of the formula"),
        ("x = 1", "==.*column 3"),
        ("x == 0", "Piecewise"),
        ("sinn(x)", "did you mean 'sin'"),
        ("sin(x, x)", "Cannot evaluate 'sin'"),
        ("x/0", "division by zero"),
        ("sqrt(-1)*x", "not a real number"),
        ("__import__('os').getpid()", "__import__"),
        ("x.real", "column 2"),
        ("9**9**9**9", "power beyond"),
        ("(9*x)^(9^9)", "power beyond"),
        ("exp(9^9*log(9))", "beyond"),
        ("floor(exp(exp(exp(9))))", "beyond"),
        ("(9^999)^9999", "digits"),
        ("sinh(1e700)", "range of a double"),
        ("factorial(10^9)", "up to 200"),
        ("1e999999999", "digits"),
        ("(" * 5000 + "x" + ")" * 5000, "100 deep"),
        ("-" * 5000 + "x", "100 deep"),
        ("x+" * 200_000, "limit"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_refusals(expr, cause):
    with pytest.raises(sg.SymgradError, match=cause) as caught:
        sg.Chart([expr], [x]).compile()
    assert isinstance(caught.value, ValueError)
