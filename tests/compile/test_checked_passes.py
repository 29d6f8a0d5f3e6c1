"""A rewrite or a pass that is wrong, or that raises, is dropped."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import symgrad as sg
from symgrad._lower import tune
from symgrad._lower.loops import rolling
from symgrad._lower.stable import exponentials, rules
from symgrad._lower.stable.rewrite import Rewrite
from symgrad._lower.switches import tables
from symgrad._lower.translation import dense

x, y = sp.symbols("x y")
N = 24
STATE = sp.symbols(f"x0:{N}")
POINT = np.random.default_rng(0).uniform(1, 2, N)
WEIGHTS = np.random.default_rng(1).integers(1, 9, (N, N))


def value(exprs, point, params=None):
    return sg.Map(exprs, STATE, params).compile(["value"])(point, on_error="ignore").value


def fail(*_):
    raise RuntimeError


@pytest.fixture
def fresh_rewrites():
    rules.checked_rewrites.cache_clear()
    yield
    rules.checked_rewrites.cache_clear()


@pytest.mark.usefixtures("fresh_rewrites")
@pytest.mark.parametrize(
    "rule",
    [
        fail,
        lambda top: [Rewrite(top * (1 + sp.Float(1e-6)))],
        # This is equal, and cancels where exp(x) is large.
        lambda top: [Rewrite(1 - (1 / top - 1) * top)],
    ],
    ids=["raises", "wrong", "worse"],
)
def test_a_stable_form(rule, monkeypatch):
    monkeypatch.setattr(exponentials, "quotient", rule)
    result = sg.Map([1 / (1 + sp.exp(x))], [x]).compile()(40.0)
    assert [result.value.item(), result.jacobian.item()] == pytest.approx(
        [np.exp(-40), -np.exp(-40)], 1e-14, 0
    )


def test_a_term_with_two_entries_of_an_array_counts_once():
    m, masses = sp.MatrixSymbol("m", N, 1), POINT[::-1]
    terms = (m[i] * m[j] * sp.cos(STATE[i] - STATE[j]) for i in range(N) for j in range(i))
    got = value([sp.Add(*terms), *STATE[1:]], POINT, {m: masses})[0]
    want = np.tril(np.outer(masses, masses) * np.cos(POINT[:, None] - POINT), -1).sum()
    assert got == pytest.approx(want, 1e-12)


def test_a_repeated_term_of_an_unevaluated_sum_counts_twice():
    rows = [sp.Add(*(row * STATE), row[0] * STATE[0], evaluate=False) for row in WEIGHTS]
    assert value(rows, POINT) == pytest.approx(WEIGHTS @ POINT + WEIGHTS[:, 0] * POINT[0], 1e-13)


def test_a_term_that_a_row_does_not_have_cannot_spoil_it():
    weights, point = WEIGHTS * (1 - np.eye(N, dtype=int)), 1.0 * (np.arange(N) != 3)
    exprs = [1 / sp.Add(*(row / STATE)) for row in weights]
    assert "multiply_gathered(24" in sg.Map(exprs, STATE).compile(["value"]).source
    assert value(exprs, point)[3] == pytest.approx(1 / weights[3].sum(), 1e-13)


def test_a_dense_product(monkeypatch):
    monkeypatch.setattr(dense, "_of_numbers", fail)
    assert value(list(WEIGHTS @ STATE), POINT) == pytest.approx(WEIGHTS @ POINT, 1e-13)


def shifted_runs(pieces, runs=rolling._runs):
    found, rest = runs(pieces)
    return {(*strides[:-1], 0): alike for strides, alike in found.items()}, rest


def negated(graph, roots):
    return [-root for root in roots]


@pytest.mark.parametrize(
    "fault",
    [(rolling, "_runs", shifted_runs), (rolling, "_runs", fail), (tune, "regular", negated)],
    ids=["wrong strides", "raises", "wrong signs"],
)
@pytest.mark.parametrize("coupled", [False, True])
def test_loops(fault, coupled, monkeypatch):
    monkeypatch.setattr(*fault)
    exprs = [s * STATE[k - 1] for k, s in enumerate(STATE)] + coupled * WEIGHTS @ STATE
    want = POINT * np.roll(POINT, 1) + coupled * WEIGHTS @ POINT
    assert value(list(exprs), POINT) == pytest.approx(want, 1e-13)


def check_ramp(piece):
    """y(2), where x' = 1 and y' is piece(k) for k - 1 <= x < k."""
    rate = sp.Piecewise(*((piece(k), x < k) for k in range(1, 10)), (0, True))
    kernel = sg.VectorField([1, rate], [x, y]).orbit().compile(outputs=["x"])
    parts = [sp.lambdify(x, sp.expand_func(piece(k)), "mpmath") for k in (1, 2)]
    want = mp.quad(parts[0], [0.5, 1]) + mp.quad(parts[1], [1, 2])
    assert kernel([0.5, 0], t=1.5).x[1] == pytest.approx(float(want), 1e-8)


@pytest.mark.parametrize("function", [sp.jn, sp.besselj])
def test_a_table_of_orders(function):
    check_ramp(lambda k: function(k, x))


@pytest.mark.parametrize("merged", [fail, lambda pieces, row: pieces[0]])
def test_a_table(merged, monkeypatch):
    monkeypatch.setattr(tables, "merged", merged)
    check_ramp(lambda k: sp.sin(k * x))
