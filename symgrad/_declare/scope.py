"""Tie names to symbols, and turn what the user passed into checked expressions."""

import contextlib
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from .._errors import InputError, InputTypeError, SymgradError, warn
from . import dag, definitions
from .arrays import ARRAYS, ArrayValue, array_of, array_value, is_array_like, offset_of
from .builtins import CONSTANTS
from .matrices import Product, components
from .parser import parse, words_in
from .tabulated import Table, definition, is_definition
from .vocabulary import normaliser

Params = tuple[tuple[sp.Expr, float | ArrayValue | sp.Expr | None], ...]
Named = tuple[tuple[sp.Expr, sp.Expr], ...]


def name_of(variable: sp.Expr) -> str:
    """The name by which strings, `params=` and files refer to a variable: q for q(t)."""
    if isinstance(variable, sp.Symbol):
        return str(variable.name)
    if isinstance(variable, sp.Subs):
        return name_of(variable.expr)
    if isinstance(variable, sp.Derivative):
        return name_of(variable.expr) + "'" * int(variable.derivative_count)
    return str(variable.func.__name__ if isinstance(variable, sp.Function) else variable)


def look_up(key: Any, variables: Sequence[sp.Expr]) -> tuple[Any, list[sp.Expr]]:
    """The name of `key`, and the `variables` that are that symbol, or else that have its name."""
    name = name_of(key) if isinstance(key, sp.Basic) else key
    return name, [v for v in variables if v == key] or [v for v in variables if name_of(v) == name]


def as_list(items: Any, what: str) -> list[Any]:
    """A list from a sequence, a vector, or a single item."""
    if (
        isinstance(items, sp.MatrixBase | sp.MatrixExpr)
        and 1 not in items.shape
        and all(items.shape)
    ):
        raise InputError(f"{what} must be a vector, not a {items.rows}×{items.cols} matrix.")
    if isinstance(items, sp.MatrixExpr) and not isinstance(items, sp.MatrixBase):
        return components(items)
    if isinstance(items, set | frozenset | Mapping):
        raise InputTypeError(f"{what} must be a list, whose order is fixed; got a set or a dict.")
    if isinstance(items, str | bytes | numbers.Number) or not hasattr(items, "__iter__"):
        return list(items) if isinstance(items, sp.MatrixBase) else [items]
    items = list(items)
    if not items:
        raise InputError(f"{what} is empty; give at least one entry.")
    return list(items)


def check_distinct(variables: Iterable[sp.Expr]) -> None:
    """Refuse different symbols that share a name. Dummies exist to do so, and may."""
    seen: dict[str, sp.Expr] = {}
    for variable in variables:
        if isinstance(variable, sp.Dummy):
            continue
        first = seen.setdefault(name_of(variable), variable)
        if first != variable:
            raise InputError(
                f"Two different symbols have the name {name_of(variable)!r}: {sp.srepr(first)} and "
                f"{sp.srepr(variable)}. Create it once and use it everywhere, or rename one."
            )


def check_independent(variables: Iterable[sp.Expr], moving: Sequence[sp.Expr]) -> None:
    """Refuse a variable that is a function of `moving`: its derivatives would be taken as zero."""
    for variable in variables:
        inside = set(dag.arguments(variable, everywhere=True))
        if isinstance(variable, sp.Derivative) and variable in moving:
            inside.discard(variable.expr)  # A state may hold q and q' side by side.
        if inside and (found := [v for v in moving if v in inside]):
            raise InputError(
                f"{variable} is a function of {', '.join(map(name_of, found))}, so it cannot be "
                "a parameter or vary on its own. Substitute its formula."
            )


class Scope:
    """The variables of one declaration.

    `context` is everything that the user passed; a name stands for the symbol of that name in it.
    """

    def __init__(self, context: Iterable[Any]) -> None:
        self._known = dag.variables(item for item in context if isinstance(item, sp.Basic))
        check_distinct(v for v in self._known if not dag.is_function(v))
        self._known_names = _unambiguous(self._known)
        self._roles: dict[sp.Expr, str] = {}
        self._names: dict[str, sp.Expr] = {}
        self._parts: dict[sp.Expr, sp.Expr] = {}
        self._tables: dict[str, sp.Expr] = {}
        self._shapes: dict[sp.Expr, tuple[int, ...]] = {}
        self._normalise, self._check = normaliser(), dag.Fold(self._check_part)

    def declare(self, items: Iterable[Any], role: str) -> tuple[sp.Expr, ...]:
        """Add variables, given as symbols or names."""
        declared = []
        for item in items:
            if isinstance(item, str) and item:
                item = self._known_names.get(item, sp.Symbol(item))
            if not (isinstance(item, sp.Basic) and _can_be_declared(item)):
                raise InputTypeError(f"A {role} must be a SymPy symbol or a name; got {item!r}.")
            if isinstance(item, ARRAYS) and role != "parameter":
                raise InputTypeError(f"{item} is an array. Pass it alone, or list its entries.")
            if item in self._roles:
                raise InputError(
                    f"{name_of(item)!r} is repeated: it is declared as a {self._roles[item]} and "
                    f"again as a {role}. Declare each symbol once."
                )
            self._roles[item] = role
            declared.append(item)
        check_distinct(self._roles)
        self._names = _unambiguous(list(self._roles))
        return tuple(declared)

    def parameters(self, given: Mapping[Any, Any]) -> Params:
        """Add parameters, with their defaults as the user gave them or as they were checked."""
        arrays = _unambiguous(
            [a for a in dict.fromkeys(map(array_of, self._known)) if a is not None]
        )
        keys = [
            arrays.get(key, self._known_names.get(key, sp.IndexedBase(key)))
            if key and isinstance(key, str) and is_array_like(value)
            else key
            for key, value in given.items()
        ]
        symbols = self.declare(keys, "parameter")
        values = dict(zip(symbols, given.values(), strict=True))
        formulas = [p for p, v in values.items() if _is_formula(p, v)]
        values |= {p: _default(p, v) for p, v in values.items() if p not in formulas}
        self._shapes.update({p: v.shape for p, v in values.items() if isinstance(v, ArrayValue)})
        values |= {p: self._derived(p, values[p]) for p in formulas}
        definitions.in_order({p: v for p, v in values.items() if isinstance(v, sp.Expr)})
        params = tuple(values.items())
        for variable, role in self._roles.items():
            if array_of(variable) in self._shapes:
                raise InputError(
                    f"{variable} is declared as a {role}, and again in the parameter "
                    f"{str(array_of(variable))!r}. Declare it once."
                )
        return params

    def _derived(self, symbol: sp.Expr, value: Any) -> float | sp.Expr:
        """A default that may be a formula in other parameters."""
        what = f"The parameter {name_of(symbol)!r}"
        with contextlib.suppress(InputError):
            number = real_number(value, what)
            words = words_in(value) if isinstance(value, str) else set()
            for name in words & CONSTANTS.keys() & self._names.keys() - {name_of(symbol)}:
                warn(
                    f"{what} is {value!r}, in which {name} is the constant, and not yours. For it "
                    f"to follow yours, give that another name."
                )
            return number
        try:
            formula = self.expression(value)
        except InputError as error:
            raise type(error)(
                f"{what} must be a real number, or a formula in others. {error}"
            ) from None
        for v in dag.variables([formula]):
            if self._roles.get(v) != "parameter" and array_of(v) not in self._shapes:
                raise InputError(
                    f"{what} must be a real number, or a formula in others, but holds {v}. "
                    "Make it a named part, in where=."
                )
        return formula if dag.variables([formula]) else real_number(formula, what)

    def define(self, where: Mapping[Any, Any]) -> Named:
        """Add named parts, which later expressions have put in. Returns each in full."""
        given = dict(zip(self.declare(where, "named part"), where.values(), strict=True))
        tables = {
            name: value if is_definition(value) else definition(name_of(name), value)
            for name, value in given.items()
            if isinstance(value, Table) or is_definition(value)
        }
        self._tables = {name_of(name): table for name, table in tables.items()}
        rules = {
            name: self.expression(value) for name, value in given.items() if name not in tables
        }
        self._parts = definitions.expanded(rules)
        return *tables.items(), *self._parts.items()

    def expression(self, item: Any) -> sp.Expr:
        """A supported expression in the declared variables."""
        try:
            expr = self._normalise(
                _expression(item, self._names | self._tables if self._tables else self._names)
            )
        except RecursionError:
            raise InputError("An expression is nested too deeply for SymPy; flatten it.") from None
        except SymgradError:
            raise
        except (ArithmeticError, NotImplementedError, TypeError, ValueError) as error:
            raise InputError(f"SymPy cannot rewrite an expression: {str(error).strip()}") from error
        self._check([sp.Tuple(expr)] if isinstance(expr, ARRAYS) else [expr])
        return self._normalise(definitions.put_in(expr, self._parts)) if self._parts else expr

    def _check_part(self, part: sp.Basic, _: object) -> None:
        if not dag.is_variable(part):
            for array in part.args if self._shapes and not isinstance(part, Product) else ():
                if isinstance(array, ARRAYS):
                    raise InputError(f"{array} is an array. Take an entry of it, as in {array}[0].")
        elif part in self._roles:
            return
        elif (array := array_of(part)) in self._shapes:
            offset_of(part, self._shapes[array])
        elif dag.is_function(part):
            self._check(dag.arguments(part))
        else:
            hint = "; a field's time goes in time=" if name_of(part) == "t" else ""
            raise InputError(
                f"The symbol {name_of(part)!r} is undeclared. Declare it as a coordinate or "
                f"state, or add it to params{hint}."
            )


def _is_formula(symbol: sp.Expr, value: Any) -> bool:
    return isinstance(value, str | sp.Expr) and not (
        isinstance(symbol, ARRAYS) or is_array_like(value)
    )


def _default(symbol: sp.Expr, value: Any) -> float | ArrayValue | None:
    what = f"The parameter {name_of(symbol)!r}"
    if isinstance(value, ArrayValue):
        return value
    if isinstance(symbol, ARRAYS):
        return array_value(symbol, None if value is None else real_numbers(value, what))
    if is_array_like(value):
        raise InputTypeError(
            f"{what} must be a real number, as its symbol is a scalar. For an array, make it a "
            "MatrixSymbol or an IndexedBase. For a value at each point, pass them at the call."
        )
    return None if value is None else real_number(value, what)


def real_numbers(items: Any, what: str) -> Any:
    """An array of doubles from one of numbers or constant formulas."""
    if isinstance(items, np.ndarray) and items.dtype.kind in "fiub":
        return np.ma.filled(items.astype(float), np.nan).view(np.ndarray)
    table = np.array(items.tolist() if hasattr(items, "tolist") else items, dtype=object)
    if any(map(is_array_like, table.flat)):
        raise InputError(f"{what} has rows of different lengths; make them all alike.")
    return np.reshape([real_number(item, what) for item in table.flat], table.shape)


def _can_be_declared(item: sp.Basic) -> bool:
    if isinstance(item, sp.Derivative):
        return dag.is_function(item) and _can_be_declared(item.expr)
    if dag.is_function(item):
        return not isinstance(item, sp.Subs) and all(arg.is_Symbol for arg in item.args)
    return dag.is_variable(item)


def _unambiguous(variables: Sequence[sp.Expr]) -> dict[str, sp.Expr]:
    groups: dict[str, list[sp.Expr]] = {}
    for variable in variables:
        for name in dict.fromkeys([name_of(variable), str(variable)]):
            groups.setdefault(name, []).append(variable)
    return {name: group[0] for name, group in groups.items() if len(group) == 1}


def _expression(item: Any, names: Mapping[str, sp.Expr]) -> sp.Expr:
    if isinstance(item, str):
        return parse(item, names)
    if isinstance(item, np.ndarray) and not item.ndim:
        item = item[()]
    if isinstance(item, sp.MatrixExpr) and item.shape == (1, 1):
        (item,) = components(item)
    if isinstance(item, sp.Expr) and not item.is_Matrix:
        return item
    if isinstance(item, numbers.Complex) and not isinstance(item, bool):
        if isinstance(item, numbers.Rational):
            return sp.Rational(int(item.numerator), int(item.denominator))
        value = complex(item)
        return sp.Float(value.real) + (sp.I * value.imag if value.imag else 0)
    if type(item).__module__.startswith("scipy.interpolate") or isinstance(item, Table):
        raise InputTypeError(
            "Make a function of data with table(), name it in where=, and call it."
        )
    shown = dag.brief(item) if isinstance(item, sp.Basic) else repr(item)[:200]
    raise InputTypeError(f"Expected a SymPy expression, a number or a string; got {shown}.")


def call_symbolic(function: Callable[..., Any], args: Sequence[Any], what: str) -> Any:
    """Call a user's function on SymPy symbols, explaining the usual ways in which that fails."""
    try:
        return function(*args)
    except (TypeError, AttributeError, IndexError) as error:
        raise InputTypeError(
            f"{what} is called with the SymPy arguments {tuple(args)}, and failed: {error}. "
            "It must take those and use SymPy's functions (sp.sin, not np.sin or math.sin)."
        ) from error


def real_number(item: Any, what: str) -> float:
    """A finite double from a number, or from a constant formula such as "8/3"."""
    if type(item) is float and math.isfinite(item):
        return item
    try:
        expr = Scope([]).expression(item)
    except InputError as error:
        raise type(error)(f"{what} must be a real number. {error}") from None
    value = float(expr.evalf(30))
    if not math.isfinite(value):
        raise InputError(f"{what} must be finite; got {dag.brief(expr)}.")
    return value
