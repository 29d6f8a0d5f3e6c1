"""Models as people write them."""

import pickle

import numpy as np
import pytest
import sympy as sp
from sympy.vector import CoordSys3D

import symgrad as sg

t, u, x, y, a = sp.symbols("t u x y a")
p, q = (sp.Function(name)(t) for name in "pq")
f = sp.Function("f")


def rates(field, state, **options):
    return field.compile(["value"])(state, **options).value


def test_dictionaries_names_and_vectors_declare_the_same_system():
    frame, matrix = CoordSys3D("N"), sp.MatrixSymbol("M", 3, 3)
    turn = np.array([[0, 1, 0], [0, 0, 1], [-2, 0, 0.0]])
    column = sp.Matrix([x, y, u])
    for field in (
        sg.VectorField({x: y, y: u, u: -a * x}, params={a: np.array(2.0)}),
        sg.VectorField({"u": "-2*x", "x": "y", "y": "u"}, "x, y, u"),
        sg.VectorField(["y", "z", "-2*x"], "x y z"),
        pickle.loads(
            pickle.dumps(
                sg.VectorField(frame.y * frame.i + frame.z * frame.j - 2 * frame.x * frame.k)
            )
        ),
        sg.VectorField(
            matrix.inv() * column * (1 + sp.Trace(matrix)), column, {matrix: np.linalg.inv(turn)}
        ),
    ):
        assert rates(field, [1, 2, 3]) == pytest.approx([2, 3, -2])


def test_equations_of_any_order_with_a_mass_matrix():
    equations = [
        sp.Eq(sp.sin(q) * q.diff(t, 2) + p.diff(t), t),
        sp.Eq((2 * q.diff(t)).diff(t, evaluate=False) + a * p.diff(t), -p),
    ]
    field = sg.VectorField(equations, params={a: 3})
    assert field.state == (q, q.diff(t), p)
    # The first pivot vanishes at q = 0, and the matrix does not.
    assert rates(field, [0, 5, 7], t=1) == pytest.approx([5, -5, 1])
    assert sg.VectorField(equations, ["p", q, "q'"], {a: 3}).state == (p, q, q.diff(t))


def test_named_parts_and_parameters_that_follow_others():
    where = {"pull": "w/r", "r": "sqrt(x^2 + y^2)"}
    field = sg.VectorField(
        {"x": "-pull*x", "y": "-pull*y"}, params={"w": "sqrt(k)", "k": 4}, where=where
    )
    value = field.compile(["value"])
    assert value([3, 4], params={"k": [4, 25]}).value == pytest.approx(
        np.outer([2, 5], [-0.6, -0.8])
    )
    assert value([3, 4], params={"w": 10}).value == pytest.approx([-6, -8])
    assert str(field.jacobian[0, 1]) == "w*x*y/r**3"
    assert repr(field.orbit(observe="r").formulas("g")).startswith("g_t = ")
    circle = sg.Chart(["w*cos(u)", "w*sin(u)"], "u", {"k": 9, "w": "sqrt(k)"}, {"u": (0, "w")})
    assert circle.grid(2, params={"k": 16})[-1] == 4


def test_a_file_has_them_too(tmp_path):
    (tmp_path / "system.toml").write_text("""
        parameters = { w = "sqrt(k)", k = 4 }
        where = { pull = "w*x", start = "c^2" }
        field = { x = "-pull" }
        chart = { x = ["start"], domain = { c = [1, 2] } }
        run = { manifold = "evolve", observe = ["pull"] }
    """)
    result = sg.load(tmp_path / "system.toml").compile()(3.0, t=1, params={"k": 9})
    assert result.x == pytest.approx(27 * np.exp(-3))


def test_subs_puts_formulas_into_any_declaration():
    well = sg.VectorField([y, -f(x).diff(x) - a * y], [x, y], {a: 1})
    manifold = well.evolve(sg.Chart([u, f(u**2)], u))
    with pytest.raises(sg.SymgradError, match=r"undefined function.*subs\(\{f: Lambda"):
        manifold.compile()
    filled = manifold.subs({f: sp.Lambda(t, sp.Symbol("k") * t**2 / 2), "a": 0})
    assert dict(filled.params) == {sp.Symbol("k"): None}
    assert filled.compile()(1.0, t=np.pi / 4, params={"k": 4}).x == pytest.approx([1, -2])
    assert well.subs({f(x): sp.cos(x), y: u}).exprs == (u, sp.sin(x) - a * u)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (
            lambda: sg.Map("r", "x", where={"r": "s + x", "s": "2*r"}),
            "circle: (r -> s -> r|s -> r -> s)",
        ),
        (lambda: sg.Map("a", "x", {"a": "b", "b": "a"}), "circle: (a -> b -> a|b -> a -> b)"),
        (lambda: sg.Map("a", "x", {"a": "2*x"}), "Make it a named part"),
        (lambda: sg.Map(["x"]), "Give the state"),
        (lambda: sg.Map({x: y, y: x}, [x, u]), "must list x, y"),
        (lambda: sg.VectorField(sp.Eq(q.diff(t) ** 2, q)), "not linear in"),
        (lambda: sg.VectorField(sp.Eq(q.diff(t), p.diff(t))), "1 equations for .* 2 functions"),
        (lambda: sg.VectorField([sp.Eq(p.diff(t) + q.diff(t), k) for k in (p, q)]), "singular"),
        (
            lambda: sg.Chart([x, y], [x, y], domain={x: (0, 1), y: (0, x)}),
            "holds the coordinate 'x'",
        ),
        (lambda: sg.Chart([f(u)], u).subs({f: u**2}), "takes a Lambda"),
        (lambda: sg.Chart([f(u)], u).subs({"b": 2}), "no b to substitute"),
        (lambda: sg.Chart([f(u)], u).subs({u: 2}), "only rename"),
    ],
)
def test_a_mistake_is_named(declare, message):
    with pytest.raises(sg.SymgradError, match=message):
        declare()


def test_a_default_that_is_a_constant_on_its_own_stays_one():
    with pytest.warns(sg.SymgradWarning, match="E is the constant"):
        system = sg.Map("a*E*b*x", "x", {"E": 5, "a": "2*E", "gamma": 1, "b": "gamma(3)"})
    assert list(system.params.values()) == [5, 2 * np.e, 1, 2]
