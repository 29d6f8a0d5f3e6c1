"""Walk SymPy expressions as graphs.

`free_symbols`, `subs` and `str` visit a shared subexpression once per use, which takes
exponential time on nested models. Everything here visits it once.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Generic, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef

from .arrays import ARRAYS
from .functions import POLYNOMIALS

T = TypeVar("T")

# For symbols that it does not know to be real, SymPy evaluates these slowly or into re and im.
_HELD = (sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Mod, sp.Max, sp.Min, sp.re, sp.im, sp.conjugate)
_LEAVES = (sp.Symbol, sp.Indexed, sp.matrices.expressions.matexpr.MatrixElement, *ARRAYS)
_HIGH_ORDER = 5  # From here on, a polynomial is not expanded.
_BRIEF = 200  # A message has no room for an expression of more nodes than this.


def is_variable(expr: sp.Basic) -> bool:
    """Whether `expr` is a leaf that is no number: x, x[0], W, q(t), q'(t) or f(x**2)."""
    if expr.is_Symbol:
        return True
    if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Number:
        return False
    return is_function(expr) or isinstance(expr, _LEAVES) or type(expr).__name__ == "BaseScalar"


def is_function(expr: sp.Basic) -> bool:
    """Whether `expr` is an undefined function at some arguments, or a derivative of one."""
    if isinstance(expr, sp.Derivative | sp.Subs):
        return is_function(expr.expr)
    return isinstance(expr, AppliedUndef)


def arguments(variable: sp.Basic, everywhere: bool = False) -> list[sp.Expr]:
    """The variables inside an undefined function, as u is in f(u).

    With `everywhere`, those in any part of any variable count too, as u does in a[u] and q in q'.
    """
    if everywhere or isinstance(variable, AppliedUndef):
        return variables_within(variable.args, everywhere)
    if not is_function(variable):
        return []
    inner = arguments(variable.expr)
    if isinstance(variable, sp.Subs):
        return [v for v in inner if v not in variable.variables] + variables_within(variable.point)
    return inner


def variables_within(roots: Iterable[sp.Basic], everywhere: bool = False) -> list[sp.Expr]:
    """The variables in `roots`, and their `arguments`."""
    return [x for v in variables(roots) for x in (v, *arguments(v, everywhere))]


def children(expr: sp.Basic) -> Sequence[sp.Basic]:
    """The arguments of `expr`; a variable has none."""
    return () if is_variable(expr) else expr.args


def walk(
    roots: Iterable[sp.Basic], below: Callable[[sp.Basic], Sequence[sp.Basic]] = children
) -> Iterator[sp.Basic]:
    """Each subexpression once, arguments first, without recursion."""
    seen: dict[int, sp.Basic] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        expr, ready = stack.pop()
        if ready:
            yield expr
        elif id(expr) not in seen:
            seen[id(expr)] = expr
            stack.append((expr, True))
            stack += [(arg, False) for arg in below(expr)[::-1]]


class Fold(Generic[T]):
    """Computes `visit(expr, results for its arguments)` from the leaves up, and remembers."""

    def __init__(
        self,
        visit: Callable[[sp.Basic, list[T]], T],
        below: Callable[[sp.Basic], Sequence[sp.Basic]] = children,
    ) -> None:
        self._visit, self._below = visit, below
        self._done: dict[int, tuple[T, sp.Basic]] = {}  # Holding the expression keeps its id.

    def __call__(self, roots: Sequence[sp.Basic]) -> list[T]:
        """The result for each of `roots`."""
        done, below = self._done, self._below
        for expr in walk(roots, lambda e: () if id(e) in done else below(e)):
            if id(expr) not in done:
                done[id(expr)] = self._visit(expr, [done[id(a)][0] for a in below(expr)]), expr
        return [done[id(root)][0] for root in roots]


def fold(
    roots: Sequence[sp.Basic],
    visit: Callable[[sp.Basic, list[T]], T],
    below: Callable[[sp.Basic], Sequence[sp.Basic]] = children,
) -> list[T]:
    """A `Fold` that is used once."""
    return Fold(visit, below)(roots)


def variables(roots: Iterable[sp.Basic]) -> list[sp.Expr]:
    """The variables in `roots`, in order of first appearance."""
    return list(dict.fromkeys(expr for expr in walk(roots) if is_variable(expr)))


def tree_size(*roots: sp.Basic) -> int:
    """The number of nodes that printing `roots` would visit."""
    return sum(fold(roots, lambda _, sizes: 1 + sum(sizes)))


def exceeds(expr: sp.Basic, limit: int) -> bool:
    """Whether the tree has more than `limit` nodes, found in no more steps than that."""
    stack = [expr]
    while stack and limit >= 0:
        stack += children(stack.pop())
        limit -= 1
    return limit < 0


def apply(function: Callable[..., sp.Basic], args: Sequence[sp.Basic]) -> sp.Basic:
    """`function(*args)`, keeping SymPy from reasoning about complex values and from expanding."""
    high = function in POLYNOMIALS and args[0].is_Integer and args[0] >= _HIGH_ORDER
    if (high or function in _HELD) and any(map(is_variable, walk(args))):
        return function(*args, evaluate=False)
    return function(*args)


def rebuild(expr: sp.Basic, args: Sequence[sp.Basic]) -> sp.Basic:
    """`expr` with new arguments, or itself if they are the old ones."""
    if all(new is old for new, old in zip(args, children(expr), strict=True)):
        return expr
    return apply(expr.func, args)


def substitute(roots: Sequence[sp.Basic], values: Mapping[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """Replace variables, all at once."""
    return fold(roots, lambda e, args: values.get(e, e) if is_variable(e) else rebuild(e, args))


def brief(expr: sp.Basic, ordered: bool = False) -> str:
    """`expr` as text, abridged when it is large. Sorting its terms, with `ordered`, is slow."""
    if exceeds(expr, _BRIEF):
        return f"{expr.func.__name__}(...)"
    try:
        text = sp.sstr(expr, order=None if ordered else "none", full_prec=False)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return f"{expr.func.__name__}(...)"
    return str(text if len(text) <= 2 * _BRIEF else text[: 2 * _BRIEF] + "...")
