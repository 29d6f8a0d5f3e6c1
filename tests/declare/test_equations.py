"""Equations with a mass matrix, or with a rate inside a condition."""

import pickle

import numpy as np
import pytest
import sympy as sp

import symgrad as sg

t = sp.Symbol("t")
q, v, theta, phi = (sp.Function(name)(t) for name in ("q", "v", "theta", "phi"))


def functions(count, first=0):
    return [sp.Function(f"q{k}")(t) for k in range(first, first + count)]


def field_of(mass, forces, state):
    return sg.VectorField([sp.Eq(mass * sp.Matrix(state).diff(t), sp.Matrix(forces))], state)


@pytest.mark.parametrize(
    "friction",
    [
        sp.Piecewise((0.1, q.diff(t) > 0), (-0.1, True)),
        sp.sign(q.diff(t)) / 10,
        sp.Heaviside(q.diff(t)) / 5 - 0.1,
        q.diff(t) * abs(q.diff(t)) / 10,
    ],
)
def test_a_rate_that_another_equation_gives_may_stand_anywhere(friction):
    field = sg.VectorField([sp.Eq(v.diff(t), -q - friction), sp.Eq(q.diff(t), v)], [q, v])
    assert field.compile()([[0, 1], [0, -1]]).value == pytest.approx(
        np.array([[1, -0.1], [-1, 0.1]])
    )


@pytest.mark.parametrize("loss", [sp.Piecewise((1, q.diff(t) > 0), (-1, True)), sp.sign(q.diff(t))])
def test_any_other_in_a_condition_is_refused(loss):
    with pytest.raises(sg.SymgradError, match="stands in a condition"):
        sg.VectorField([sp.Eq(q.diff(t) + loss / 2, 2 - q)])


def test_a_mass_may_depend_on_a_condition_in_the_state():
    mass = sp.Piecewise((2 * q.diff(t), q > 0), (4 * q.diff(t), True))
    assert sg.VectorField([sp.Eq(mass, 1)]).compile()([1.0, -1.0]).value.ravel().tolist() == [
        0.5,
        0.25,
    ]


@pytest.mark.parametrize("size", [2, 5, 8, 12])
def test_pivots_are_chosen_at_run_time_in_any_units(size):
    state, rng = functions(size), np.random.default_rng(size)
    mass = sp.Matrix(np.diag(np.full(size, 3.0)) + rng.uniform(-0.5, 0.5, (size, size)))
    cos, sin = sp.cos(state[0]), sp.sin(state[0])
    mass[:2, :2] = sp.Matrix([[cos, -sin], [sin, cos]]) * (3 + sp.sin(state[1]))
    forces = sp.Matrix([k + 1 + x**2 for k, x in enumerate(state)])
    units = sp.Matrix(np.diag(10 ** rng.uniform(-20, 12, size)))
    field = pickle.loads(pickle.dumps(field_of(units * mass, units * forces, state)))
    both = sp.lambdify(state, [mass, forces])

    def rates(x):
        return np.linalg.solve(*both(*x))[:, 0]

    kernel, h = field.compile(), 1e-4
    for x in (np.full(size, np.pi / 2), np.zeros(size)):
        result, step = kernel(x), rng.normal(size=size)
        below, here, above = (rates(x + j * h * step) for j in (-1, 0, 1))
        np.testing.assert_allclose(result.value, here, 1e-12)
        np.testing.assert_allclose(result.jacobian @ step, (above - below) / (2 * h), 1e-5, 1e-7)
        bend = (above - 2 * here + below) / h**2
        np.testing.assert_allclose(result.hessian @ step @ step, bend, 1e-4, 1e-5)


def test_a_double_pendulum_keeps_its_formulas_and_its_gradient():
    c, s = sp.cos(q - v), sp.sin(q - v)
    field = sg.VectorField(
        [
            sp.Eq(2 * q.diff(t, 2) + c * v.diff(t, 2), -s * v.diff(t) ** 2 - 2 * sp.sin(q)),
            sp.Eq(c * q.diff(t, 2) + v.diff(t, 2), s * q.diff(t) ** 2 - sp.sin(v)),
        ]
    )
    chart = sg.Chart(["c", 0, 0.5, 0], ["c"])
    written = sg.VectorField(field.exprs, field.state)
    got, want = (each.evolve(chart).compile()(0.7, t=3) for each in (field, written))
    assert got.g == pytest.approx(want.g, 1e-7)
    assert sp.simplify(field.jacobian[1, 1] - written.jacobian[1, 1]) == 0


def test_a_singular_mass_matrix_gives_a_status():
    rounded = field_of(sp.Matrix([[0.1, 0.3], [0.7, 2.1]]), [-q, -v], [q, v])
    assert rounded.compile()([0.3, 0.7], on_error="ignore").status == sg.Status.NONFINITE
    state = functions(9)
    mass = sp.Matrix(np.random.default_rng(0).uniform(1, 2, (9, 9)))
    mass[8, :] = 0.1 * mass[0, :] + 0.7 * mass[3, :] + state[0] * sp.ones(1, 9)
    points = np.outer([0, 1e-9, 1], np.ones(9))
    result = field_of(mass, range(1, 10), state).compile(["value"])(points, on_error="ignore")
    assert result.status.tolist() == [sg.Status.NONFINITE, 0, 0]


def test_a_long_chain_of_masses():
    state = functions(120)
    mass = sp.Matrix(
        4 * np.eye(120, dtype=int) + np.eye(120, k=1, dtype=int) + np.eye(120, k=-1, dtype=int)
    )
    point = np.linspace(0, 1, 120)
    got = field_of(mass, state, state).compile(["value"])(point).value
    np.testing.assert_allclose(got, np.linalg.solve(np.array(mass, float), point), 1e-12, 1e-17)


def coupled(own):
    total = sum(each.diff(t) for each in own)
    return [sp.Eq(20 * each.diff(t) + total, -each) for each in own]


def pendula(a, b, masses=(2, 1, 1)):
    both = masses[1] * sp.cos(a - b)
    return [
        sp.Eq(masses[0] * a.diff(t, 2) + both * b.diff(t, 2), -sp.sin(a)),
        sp.Eq(both * a.diff(t, 2) + masses[2] * b.diff(t, 2), -sp.sin(b)),
    ]


MASSES = sp.symbols("m:3")


@pytest.mark.parametrize(
    ("equations", "second"),
    [
        (coupled(functions(11, 1)), "q10"),
        (coupled(functions(3)[::-1]), "q1"),
        (pendula(theta, phi), "phi'"),
        (pendula(theta, phi, MASSES), "phi'"),
        ([sp.Eq(v.diff(t), 3 * q.diff(t)), sp.Eq(q.diff(t), 1 - q + 2 * v.diff(t))], "v"),
        ([sp.Eq(v.diff(t), 3 * q.diff(t)), sp.Eq(q.diff(t), -q)], "v"),
    ],
)
def test_a_state_that_is_not_in_the_order_of_the_equations_is_announced(equations, second):
    with pytest.warns(sg.SymgradWarning, match=f"The state is [a-z0-9]+, {second},"):
        field = sg.VectorField(equations, params=dict.fromkeys(MASSES, 1))
    assert sg.VectorField(equations, field.state, dict.fromkeys(MASSES, 1)).state == field.state


@pytest.mark.parametrize(
    ("equations", "first"),
    [
        (coupled(functions(9, 1)), "q1(t)"),
        (pendula(phi, theta), "phi(t)"),
        (pendula(phi, theta, MASSES), "phi(t)"),
        ([sp.Eq(v.diff(t), -q), sp.Eq(q.diff(t), v)], "v(t)"),
        ([sp.Eq(q.diff(t), 3 * v.diff(t)), sp.Eq(v.diff(t), 1 + 2 * q.diff(t))], "q(t)"),
    ],
)
def test_one_that_is_needs_no_warning(equations, first):
    assert str(sg.VectorField(equations, params=dict.fromkeys(MASSES, 1)).state[0]) == first
