"""Parameters that are arrays, and products with matrices."""

import pickle

import dask.array as da
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from support import error, python, same_bits

import symgrad as sg

N = 26
RNG = np.random.default_rng(0)
A, B, START = RNG.normal(size=(N, N)) / 3, RNG.normal(size=N), RNG.normal(size=N)
X, W, BIAS = sp.MatrixSymbol("X", N, 1), sp.MatrixSymbol("W", N, N), sp.MatrixSymbol("b", N, 1)


def network():
    return sg.VectorField(-X + W * X.applyfunc(sp.tanh) + BIAS, X, {W: A, BIAS: B})


def indexed():
    x, w, b, j = sp.IndexedBase("x"), sp.IndexedBase("W"), sp.IndexedBase("b"), sp.Symbol("j")
    rates = [sp.Sum(w[j, i] * sp.tanh(x[j]), (j, 0, N - 1)) - x[i] + b[i] for i in range(N)]
    return sg.VectorField(rates, [x[i] for i in range(N)], {w: A.T, "b": B})


def in_numbers():
    x = sp.symbols(f"x:{N}")
    return sg.VectorField(A @ [sp.tanh(v) for v in x] - x + B, x)


@pytest.fixture(scope="module")
def kernel():
    return network().compile(["value", "jacobian"])


@pytest.mark.parametrize("declare", [network, indexed, in_numbers])
def test_each_spelling_is_one_product(declare):
    kernel = declare().compile(["value", "jacobian"])
    assert len(kernel.source) < 60_000 + 30 * N * N
    assert f"({N}, {N}, " in kernel.source
    result = kernel(START)
    assert error(result.value, A @ np.tanh(START) - START + B) < 1e-14
    assert error(result.jacobian, A / np.cosh(START) ** 2 - np.eye(N)) < 1e-14


def test_g_through_a_product_matches_differences():
    directions = RNG.normal(size=(N, 2))
    chart = sg.Chart(START + directions @ sp.symbols("u v"), ["u", "v"])
    assert sg.check(network().evolve(chart), [[0.1, 0.2]], t=1.5, tolerance=1e-7)


def test_a_product_inside_a_switch():
    field = sg.VectorField(
        -X + (W * X + BIAS).applyfunc(lambda u: sp.Max(u, 0)), X, {W: A, BIAS: B}
    )
    exact = solve_ivp(
        lambda _, x: np.maximum(A @ x + B, 0) - x, (0, 1), START, "DOP853", rtol=1e-13, atol=1e-13
    )
    assert error(field.orbit().compile(outputs=["x"])(START, t=1).x, exact.y[:, -1]) < 1e-9


def test_leading_axes_broadcast_against_the_batch(kernel):
    weights, biases = RNG.normal(size=(3, 1, N, N)), RNG.normal(size=(2, N))
    params = {W: weights, "b": biases}
    result = kernel(START, params=params)
    assert error(result.value, weights @ np.tanh(START) - START + biases) < 1e-14
    assert same_bits(result, kernel(START, params={"W": weights[2, 0], BIAS: biases[1]}), (2, 1))
    assert same_bits(result, kernel(da.from_array(START), params=params).compute())


def test_a_small_array_keeps_a_point_in_each_lane():
    x, m = sp.Matrix(sp.symbols("p q")), sp.MatrixSymbol("M", 2, 2)
    turn = sg.Map((2 * m.T + m) * m * x, x, {m: None})
    assert turn.jacobian == ((2 * m.T + m) * m).as_explicit().expand()
    stack = RNG.normal(size=(7, 2, 2))
    got = turn.compile(["value"])([1.0, 2], params={m: stack}).value
    assert error(got, (2 * stack.swapaxes(1, 2) + stack) @ stack @ [1, 2]) < 1e-14


def test_pickles_and_exports_keep_them(kernel, tmp_path):
    field = pickle.loads(pickle.dumps(network()))
    assert (field.params[W] == A).all()
    assert field.exprs[1] == (-X + W * X.applyfunc(sp.tanh) + BIAS)[1].doit()
    assert same_bits(pickle.loads(pickle.dumps(kernel))(START), kernel(START))
    kernel.export(tmp_path, "net")
    code = f"""
        import net, numpy as np
        for params in (None, {{"W": np.eye({N})}}):
            print(net.evaluate(np.ones({N}), params=params).value[3])
    """
    expected = [np.tanh(1) * total - 1 + B[3] for total in (A[3].sum(), 1)]
    assert error(np.array(python(code, cwd=tmp_path).split(), float), expected) < 1e-14


def test_a_file_holds_them(tmp_path):
    (tmp_path / "map.toml").write_text("""
        parameters = { M = [[2, 1], [1, "1/2"]], c = [0.5, 3] }
        chart = { x = ["M[0, 1]*u + c[0]", "M[1,1]*u^2"], domain = { u = [0, "c[-1]"] } }
    """)
    chart = sg.load(tmp_path / "map.toml")
    assert chart.compile()(chart.grid(2)).x.tolist() == [[0.5, 0], [3.5, 4.5]]
    assert sg.integrate(chart, lambda x, y: x, params={"c": [0, 2]}).value == pytest.approx(
        np.arcsinh(2), rel=1e-3
    )


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda k: k(START, params={W: A[1:]}), r"'W' has shape \(26, 26\), but .* \(25, 26\)"),
        (lambda k: k(START, params={W: 2.0}), r"'W' has shape \(26, 26\), but .* \(\)"),
        (lambda k: k([START] * 2, params={W: [A] * 3}), "does not broadcast"),
        (lambda _: sg.Map(W * X, X, {W: A[1:]}), r"its default has shape \(25, 26\)"),
        (lambda _: sg.Map(W * X, X, {W: A * np.nan}), "must be finite"),
        (lambda _: sg.Map(W * X, X), "'W' is undeclared"),
        (lambda _: sg.Map(W, X, {W: A}), "must be a vector"),
        (lambda _: sg.Map(W.inv() * X, X, {W: A}), "parameter of its own"),
        (lambda _: sg.Map(W * X, X, {W: A, X: START}), "Declare it once"),
        (lambda _: sg.Map(["c[2]*x"], ["x"], {"c": [1, 2]}), r"not an entry of 'c'"),
        (lambda _: sg.Map(["c[x]"], ["x"], {"c": [1, 2]}), "must be a whole number"),
        (lambda _: sg.Map(["c*x"], ["x"], {"c": [1, 2]}), "is an array"),
        (lambda _: sg.Map(["x"], ["x"], {"c": [[1, 2], [3]]}), "different lengths"),
        (lambda _: sg.Map(["x"], ["x"], {sp.IndexedBase("c"): None}), "needs a shape"),
        (lambda _: sg.Map(["x"], ["x"], {sp.Symbol("c"): [1, 2]}), "symbol is a scalar"),
    ],
)
def test_a_mistake_is_named(kernel, mistake, message):
    with pytest.raises(sg.SymgradError, match=message):
        mistake(kernel)
