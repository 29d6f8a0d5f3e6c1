"""The closed forms of one patch."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from .._declare import dag
from .._declare.matrices import MOST_COFACTORS, determinant, dot
from .._errors import InputError
from .calculus import Derivation
from .naming import with_names
from .patches import Patch
from .stand_ins import restorer
from .tidy import factored, in_whole_angles, tidy

Vector = Sequence[sp.Expr]

_MAX_MINORS = 20


def _log_slope(along: Derivation, product: sp.Expr) -> sp.Expr:
    """The derivative of log(product), factor by factor."""
    terms = []
    for factor in sp.Mul.make_args(product):
        if isinstance(factor, sp.exp):
            terms += along(factor.args)
        elif factor.is_Pow and along([factor.exp]) == [0]:
            terms.append(factor.exp * _log_slope(along, factor.base))
        else:
            terms.append(along([factor])[0] / factor)
    return sp.Add(*terms)


class Forms:
    """Each form is derived when it is first asked for."""

    def __init__(self, patch: Patch) -> None:
        self.patch = patch
        self.n, self.m = len(patch.position), len(patch.along)
        self._restored = restorer(patch.originals)

    def _final(self, expr: sp.Expr) -> sp.Expr:
        return self._as_declared(tidy(expr))

    def _as_declared(self, expr: sp.Expr) -> sp.Expr:
        """In the user's symbols and named parts."""
        return with_names(self._restored(expr), self.patch.where)

    @cached_property
    def _tangents(self) -> list[list[sp.Expr]]:
        return [
            [tidy(in_whole_angles(e)) for e in along(self.patch.position)]
            for along in self.patch.along
        ]

    @cached_property
    def _second(self) -> dict[tuple[int, int], list[sp.Expr]]:
        second = {}
        for i, j in itertools.combinations_with_replacement(range(self.m), 2):
            second[i, j] = second[j, i] = list(map(tidy, self.patch.along[j](self._tangents[i])))
        return second

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """n×m."""
        return sp.ImmutableMatrix(self._tangents).T.applyfunc(self._as_declared)

    @cached_property
    def hessian(self) -> sp.ImmutableDenseNDimArray:
        """n×m×m."""
        places = itertools.product(range(self.n), range(self.m), range(self.m))
        entries = [self._as_declared(self._second[i, j][k]) for k, i, j in places]
        return sp.ImmutableDenseNDimArray(entries, (self.n, self.m, self.m))

    @cached_property
    def _gram(self) -> list[list[sp.Expr]]:
        return [[factored(dot(a, b)) for b in self._tangents] for a in self._tangents]

    @cached_property
    def metric(self) -> sp.ImmutableMatrix:
        """JᵀJ."""
        return sp.ImmutableMatrix([list(map(self._final, row)) for row in self._gram])

    @cached_property
    def _volume_squared(self) -> sp.Expr:
        """det(JᵀJ), directly or as the sum of the squared minors of J, whichever is shorter."""
        if self.m > MOST_COFACTORS:
            return sp.Mul(*self._orthogonal[2])
        forms = []
        if math.comb(self.n, self.m) <= _MAX_MINORS:
            choices = itertools.combinations(zip(*self._tangents, strict=True), self.m)
            forms.append(factored(sp.Add(*(factored(determinant(rows)) ** 2 for rows in choices))))
        if self.m < self.n:
            forms.append(factored(determinant(self._gram)))
        return self._regular(min(forms, key=dag.tree_size))

    def _regular(self, volume: sp.Expr) -> sp.Expr:
        if volume == 0:
            raise InputError(
                "The tangents are linearly dependent everywhere, so there is no density. "
                "Check that every coordinate moves the point in a direction of its own."
            )
        return volume

    @cached_property
    def rho(self) -> sp.Expr:
        """p / √det(JᵀJ)."""
        return self._final(self.patch.density / self.patch.signs.root(self._volume_squared))

    @cached_property
    def _slopes(self) -> list[sp.Expr]:
        """∂ᵢ log ρ."""
        density, volume = self.patch.density, self._volume_squared
        return [
            factored(_log_slope(d, density) - _log_slope(d, volume) / 2) for d in self.patch.along
        ]

    def _per_length(self, slopes: Vector) -> list[sp.Expr]:
        root = self.patch.signs.root
        return [self._final(slope / root(self._gram[i][i])) for i, slope in enumerate(slopes)]

    @cached_property
    def g(self) -> list[sp.Expr]:
        """From the determinant of the metric."""
        return self._per_length(self._slopes)

    @cached_property
    def _orthogonal(self) -> tuple[list[Vector], dict[tuple[int, int], sp.Expr], list[sp.Expr]]:
        """U, T and d with J = UT: U has orthogonal columns of squared length d, and T is unit
        upper triangular. So Q = U/√d and R = √d·T.
        """
        u: list[Vector] = []
        t: dict[tuple[int, int], sp.Expr] = {}
        d: list[sp.Expr] = []
        for i, e in enumerate(self._tangents):
            for j in range(i):
                known = sp.Add(*(t[k, j] * t[k, i] * d[k] for k in range(j)))
                t[j, i] = factored(factored(self._gram[j][i] - known) / d[j])
            above = [t[j, i] for j in range(i)]
            u.append([factored(e[k] - dot(above, [v[k] for v in u])) for k in range(self.n)])
            length = self._gram[i][i] - dot([weight**2 for weight in above], d)
            d.append(self._regular(factored(length)))
        return u, t, d

    @cached_property
    def qr(self) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
        """By Gram-Schmidt."""
        u, t, d = self._orthogonal
        roots = list(map(self.patch.signs.root, d))
        q = sp.ImmutableMatrix(self.n, self.m, lambda k, i: self._final(u[i][k] / roots[i]))
        r = sp.ImmutableMatrix(
            self.m, self.m, lambda j, i: self._final(roots[j] * t.get((j, i), int(i == j)))
        )
        return q, r

    def _solve(self, row: Vector) -> list[sp.Expr]:
        """row·T⁻¹."""
        t = self._orthogonal[1]
        solution: list[sp.Expr] = []
        for i, entry in enumerate(row):
            solution.append(factored(entry - dot([t[j, i] for j in range(i)], solution)))
        return solution

    @cached_property
    def g_trace(self) -> list[sp.Expr]:
        """From tr(Qᵀ ∂ᵢJ R⁻¹) = Σⱼ (Uᵀ ∂ᵢJ T⁻¹)ⱼⱼ / dⱼ, in which the roots have cancelled."""
        u, _, d = self._orthogonal
        slopes = []
        for i, along in enumerate(self.patch.along):
            trace = sp.S.Zero
            for j in range(self.m):
                row = [factored(dot(u[j], self._second[i, k])) for k in range(j + 1)]
                trace += self._solve(row)[j] / d[j]
            slopes.append(factored(_log_slope(along, self.patch.density) - trace))
        return self._per_length(slopes)

    @cached_property
    def curvature(self) -> list[sp.Expr]:
        """The normal part of Σ (T⁻ᵀ A T⁻¹)ᵢᵢ / dᵢ."""
        u, _, d = self._orthogonal
        directions, total = range(self.m), []
        for k in range(self.n):
            rows = [self._solve([self._second[i, j][k] for j in directions]) for i in directions]
            terms = (self._solve([row[i] for row in rows[: i + 1]])[i] / d[i] for i in directions)
            total.append(factored(sp.Add(*terms)))
        along = [factored(dot(v, total) / length) for v, length in zip(u, d, strict=True)]
        normal = (a - dot(along, row) for a, row in zip(total, zip(*u, strict=True), strict=True))
        return [self._final(factored(a)) if self.m < self.n else sp.S.Zero for a in normal]

    @cached_property
    def grad_log_rho(self) -> list[sp.Expr]:
        """Q R⁻ᵀ ∂ log ρ."""
        u, _, d = self._orthogonal
        weights = [
            slope / length for slope, length in zip(self._solve(self._slopes), d, strict=True)
        ]
        return [self._final(dot(weights, row)) for row in zip(*u, strict=True)]
