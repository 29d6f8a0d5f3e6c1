"""The equations of log ρ and of its score, where a density fills the space."""

import sympy as sp

from .._declare.matrices import determinant, dot, written_out
from .._declare.model import SystemModel, fresh_symbol
from .._declare.scope import name_of
from .calculus import Derivation
from .patches import plain
from .tidy import factored, tidy


def density_equations(system: SystemModel) -> dict[sp.Expr, sp.Expr]:
    """The rate, or the next value, of the state, of log ρ and of each component of the score."""
    taken = {name_of(v) for v in (*system.moving, *dict(system.params))}
    log = fresh_symbol("log_rho", taken)
    score = [fresh_symbol(f"score_{name_of(x)}", taken) for x in system.state]
    along, exprs = [Derivation({x: sp.S.One}) for x in system.state], plain(system.exprs)
    columns = [partial(exprs) for partial in along]
    rules = dict(zip(system.state, written_out(system.exprs), strict=True))
    if system.is_flow:
        rules[log] = tidy(-sp.Add(*(column[k] for k, column in enumerate(columns))))
        for s, column, partial in zip(score, columns, along, strict=True):
            rules[s] = tidy(partial([rules[log]])[0] - dot(column, score))
        return rules
    volume = factored(determinant(columns))
    rules[log] = log - sp.log(sp.Abs(volume, evaluate=False))
    right = [s - partial([volume])[0] / volume for s, partial in zip(score, along, strict=True)]
    for k, s in enumerate(score):  # By Cramer's rule, for the transpose of the Jacobian.
        rows = [[*row[:k], b, *row[k + 1 :]] for row, b in zip(columns, right, strict=True)]
        rules[s] = tidy(determinant(rows) / volume)
    return rules
