"""The functions that symgrad knows. A new smooth one is a row of SMOOTH or of SPECIAL."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.codegen import cfunctions
from sympy.core.function import ArgumentIndexError

from .._errors import InputError
from .special import SPECIAL, Slope


@dataclass(frozen=True)
class Smooth:
    """How to evaluate and differentiate one function.

    A function with no `formula` is the libm function of the same name. `slopes` replace SymPy's
    derivatives, by the place of the argument, where those would cancel or overflow in doubles.
    """

    formula: Callable[[sp.Expr], sp.Expr] | None = None
    slopes: Mapping[int, Slope] = field(default_factory=dict)


def _of_inverse(sign: int, inner: int) -> Mapping[int, Slope]:
    """The slope sign / (x² √(1 + inner/x²)) of a function of 1/x."""
    return {0: lambda x: (1 / x, sign / (x * sp.sqrt(1 + inner / x**2)))}


SMOOTH: dict[type[sp.Function], Smooth] = {
    sp.exp: Smooth(),
    sp.log: Smooth(),
    cfunctions.expm1: Smooth(),
    cfunctions.log1p: Smooth(),
    sp.sin: Smooth(),
    sp.cos: Smooth(),
    sp.tan: Smooth(),
    sp.cot: Smooth(lambda x: sp.cos(x) / sp.sin(x)),
    sp.sec: Smooth(lambda x: 1 / sp.cos(x)),
    sp.csc: Smooth(lambda x: 1 / sp.sin(x)),
    sp.asin: Smooth(slopes={0: lambda x: 1 / sp.sqrt((1 - x) * (1 + x))}),
    sp.acos: Smooth(slopes={0: lambda x: -1 / sp.sqrt((1 - x) * (1 + x))}),
    sp.atan: Smooth(),
    sp.atan2: Smooth(),
    sp.acot: Smooth(lambda x: sp.Piecewise((sp.pi / 2, sp.Eq(x, 0)), (sp.atan(1 / x), True))),
    sp.asec: Smooth(lambda x: sp.acos(1 / x), _of_inverse(1, -1)),
    sp.acsc: Smooth(lambda x: sp.asin(1 / x), _of_inverse(-1, -1)),
    sp.sinh: Smooth(),
    sp.cosh: Smooth(),
    sp.tanh: Smooth(slopes={0: lambda x: sp.sech(x) ** 2}),
    sp.coth: Smooth(lambda x: 1 / sp.tanh(x), slopes={0: lambda x: -(sp.csch(x) ** 2)}),
    sp.sech: Smooth(lambda x: 1 / sp.cosh(x)),
    sp.csch: Smooth(lambda x: 1 / sp.sinh(x)),
    sp.asinh: Smooth(),
    sp.acosh: Smooth(slopes={0: lambda x: 1 / (sp.sqrt(x - 1) * sp.sqrt(x + 1))}),
    sp.atanh: Smooth(slopes={0: lambda x: 1 / ((1 - x) * (1 + x))}),
    sp.acoth: Smooth(lambda x: sp.atanh(1 / x), slopes={0: lambda x: (1 / (1 - x), 1 / (1 + x))}),
    sp.asech: Smooth(lambda x: sp.acosh(1 / x)),
    sp.acsch: Smooth(lambda x: sp.asinh(1 / x), _of_inverse(-1, 1)),
    sp.erf: Smooth(),
    sp.erfc: Smooth(),
}

KINKS = (sp.Abs, sp.Max, sp.Min)
JUMPS = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise)
CONDITIONS = (sp.core.relational.Relational, sp.And, sp.Or, sp.Not, sp.ITE)

# Functions of a whole number, their order, and of x. Their formulas in SymPy would cancel.
POLYNOMIALS = (sp.legendre, sp.chebyshevt, sp.chebyshevu, sp.hermite, sp.laguerre)
ORDERED = (*POLYNOMIALS, sp.jn, sp.yn)
MAX_ORDER = 200
# These have elementary formulas, which serve closed forms. Kernels do better with them whole.
WHOLE = (*ORDERED, sp.sinc, cfunctions.hypot)
_WHOLE_LINE = "gamma erfi airyai airybi airyaiprime airybiprime fresnels fresnelc Si Shi Ei".split()  # noqa: SIM905
# These leave the real line for some real arguments, as fractional powers do.
PARTLY_REAL = (
    *(sp.log, cfunctions.log1p, sp.asin, sp.acos, sp.asec, sp.acsc),
    *(sp.acosh, sp.atanh, sp.acoth, sp.asech),
    *(f for f in SPECIAL if f.__name__ not in _WHOLE_LINE),
)
# These are smooth on the whole real line. Any other function is searched for jumps and kinks.
ENTIRE = (
    *(sp.exp, cfunctions.expm1, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.sech),
    *(sp.asinh, sp.erf, sp.erfc, sp.sinc, *POLYNOMIALS),
)


class NoSlopeError(InputError):
    """A derivative is needed that has no closed form."""


def slope_of(function: type[sp.Function], args: Sequence[sp.Expr], index: int) -> sp.Expr:
    """SymPy's derivative by one argument."""
    try:
        slope = function(*args, evaluate=False).fdiff(index + 1)
    except ArgumentIndexError:
        slope = None
    if slope is None or slope.has(sp.Derivative, sp.meijerg, sp.hyper):
        raise NoSlopeError(
            f"The derivative of {function.__name__} in its argument {index + 1} is needed, and has "
            "no closed form. Keep that argument fixed, or ask for outputs with no derivatives."
        )
    return slope
