"""Put formulas into a declaration, and declare the result anew."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from .._errors import InputError, InputTypeError
from . import dag, declaring
from .arrays import ARRAYS, array_of
from .definitions import put_in
from .model import ChartModel, ManifoldModel, SystemModel
from .scope import Named, Params, Scope, name_of
from .vocabulary import normalise


def substituted(model: ManifoldModel | SystemModel, changes: Any) -> Any:
    """`model` with each of `changes` made, all at once."""
    if not isinstance(changes, Mapping):
        raise InputTypeError(f"subs takes a dict such as {{f: Lambda(u, u**2)}}; got {changes!r}.")
    if isinstance(model, SystemModel):
        return _Changes(changes, model.params, [model], ()).system(model)
    parts = [part for part in (model.chart, model.system) if part is not None]
    own = _Changes(changes, model.params, parts, model.observe or ())
    chart = model.chart and own.chart(model.chart)
    if model.system is None:
        assert chart is not None
        return declaring.chart_manifold(chart)
    observe = model.observe and [own.apply(expr) for expr in model.observe]
    system = own.system(model.system, observe or ())
    if model.kind == "unstable":
        return declaring.unstable_manifold(system, model.m)
    return declaring.moved_manifold(model.kind, system, chart, observe)


def _formulas(part: ChartModel | SystemModel) -> list[sp.Expr]:
    if isinstance(part, ChartModel):
        return [*part.exprs, part.density, *(bound for _, pair in part.domain for bound in pair)]
    return list(part.formulas)


def _moving(part: ChartModel | SystemModel) -> list[sp.Expr]:
    own = part.coords if isinstance(part, ChartModel) else part.state
    return [*own, *([] if part.time is None else [part.time])]


class _Changes:
    def __init__(
        self,
        changes: Mapping[Any, Any],
        params: Params,
        parts: Sequence[ChartModel | SystemModel],
        more: Sequence[sp.Expr],
    ) -> None:
        self.moving = list(dict.fromkeys(v for part in parts for v in _moving(part)))
        self.defaults = dict(params)
        self.declared = [*self.moving, *self.defaults]
        exprs = [*more, *(expr for part in parts for expr in _formulas(part))]
        applied = {
            f for v in dag.variables(exprs) for f in v.atoms(AppliedUndef) if f not in self.moving
        }
        self.values: dict[sp.Expr, sp.Expr] = {}
        self.functions: dict[Any, sp.Lambda] = {}
        for old, new in changes.items():
            name = old if isinstance(old, str) else None
            uses = [f for f in applied if old in (f, f.func) or name == f.func.__name__]
            found = [v for v in self.declared if name == name_of(v) or (name is None and v == old)]
            if uses or (isinstance(old, UndefinedFunction | AppliedUndef) and not found):
                self.add_function(old, new, applied)
            elif found and not isinstance(found[0], ARRAYS):
                self.add_value(found[0], new)
            else:
                known = ", ".join(sorted({*map(name_of, self.declared), *map(name_of, applied)}))
                raise InputError(f"There is no {old} to substitute. Choose from {known}.")

    def parsed(self, new: Any) -> sp.Expr:
        if isinstance(new, sp.Expr):
            return new
        scope = Scope([])
        scope.declare({name_of(v): v for v in self.declared}.values(), "parameter")
        return scope.expression(new)

    def add_value(self, old: sp.Expr, new: Any) -> None:
        if old in self.moving and isinstance(new, str) and new.isidentifier():
            new = sp.Symbol(new)
        self.values[old] = new = self.parsed(new)
        if old in self.moving and not dag.is_variable(new):
            raise InputError(
                f"{name_of(old)!r} is a coordinate or a state, so subs can only rename it."
            )

    def add_function(self, old: Any, new: Any, applied: set[sp.Expr]) -> None:
        name = (
            old
            if isinstance(old, str)
            else str(getattr(old, "func", old) if isinstance(old, AppliedUndef) else old)
        )
        if not (uses := [f for f in applied if f.func.__name__ == name]):
            raise InputError(f"There is no undefined function {name} to substitute.")
        count = len(uses[0].args)
        if isinstance(old, AppliedUndef) and not isinstance(new, sp.Lambda):
            own = [sp.Dummy(real=True) for _ in old.args]
            new = sp.Lambda(
                tuple(own), self.parsed(new).subs(dict(zip(old.args, own, strict=True)))
            )
        elif isinstance(new, sp.FunctionClass):
            own = [sp.Dummy(real=True) for _ in range(count)]
            new = sp.Lambda(tuple(own), new(*own))
        if not isinstance(new, sp.Lambda) or any(len(f.args) != len(new.variables) for f in uses):
            raise InputTypeError(
                f"{name} takes a Lambda of {count} variables, as in Lambda(u, u**2); got {new!r}."
            )
        self.functions[uses[0].func] = new

    def apply(self, expr: sp.Expr) -> sp.Expr:
        filled = {}
        for variable in dag.variables([expr]):
            new = variable
            for function, formula in self.functions.items():
                new = new.replace(function, formula) if new.has(function) else new
            if new is not variable:
                filled[variable] = normalise(new)
        return put_in(dag.substitute([expr], filled)[0], self.values)

    def params(
        self, params: Params, exprs: Sequence[sp.Expr], moving: Sequence[sp.Expr]
    ) -> dict[Any, Any]:
        """Those that are left, and with no default any symbol that is new."""
        left = {
            p: self.apply(value) if isinstance(value, sp.Expr) else value
            for p, value in params
            if p not in self.values and p.func not in self.functions
        }
        formulas = [*exprs, *(value for value in left.values() if isinstance(value, sp.Expr))]
        for v in dag.variables(formulas):
            if v.is_Symbol and v not in moving and v not in left and array_of(v) is None:
                left[v] = self.defaults.get(v)
        return left

    def named(self, where: Named) -> Named:
        return tuple((name, self.apply(formula)) for name, formula in where)

    def chart(self, chart: ChartModel) -> ChartModel:
        exprs, coords = list(map(self.apply, chart.exprs)), list(map(self.apply, chart.coords))
        domain = {self.apply(c): tuple(map(self.apply, bounds)) for c, bounds in chart.domain}
        density = self.apply(chart.density)
        params = self.params(chart.params, [*exprs, density, *sum(domain.values(), ())], coords)
        new = declaring.declare_chart(exprs, coords, params, domain, density)
        return dataclasses.replace(new, where=self.named(chart.where))

    def system(self, system: SystemModel, more: Sequence[sp.Expr] = ()) -> SystemModel:
        formulas, moving = (
            list(map(self.apply, _formulas(system))),
            list(map(self.apply, _moving(system))),
        )
        n, params = len(system.state), self.params(system.params, [*formulas, *more], moving)
        time = None if system.time is None else moving[-1]
        new = declaring.declare_system(formulas[:n], moving[:n], params, system.is_flow, time)
        if system.section is not None:
            new = declaring.declare_section(new, formulas[-1], system.section.direction)
        jumps = tuple(jump.changed(self.apply) for jump in system.jumps)
        return dataclasses.replace(
            new, where=self.named(system.where), varied=system.varied, jumps=jumps
        )
