"""Find the factor that SymPy has spread over a sum.

(3 - x)/10 arrives as 3/10 - x/10, whose two roundings no longer cancel at x = 3.
"""

import functools
import math
from collections.abc import Sequence

import sympy as sp

# A number, and what it multiplies.
Term = tuple[sp.Expr, sp.Expr]

ROUNDING = 2.0**-50  # What a few products of doubles may have lost.


def short_decimal(value: sp.Expr, roundings: float = 1.0) -> sp.Expr | None:
    """The number of at most ten digits that `value` stands for, if there is one.

    It may be out by `roundings` times ROUNDING of its own size.
    """
    if not 1e-290 < abs(value) < 1e290:
        return None if value else sp.S.Zero
    short = sp.Rational(f"{float(value):.9e}")
    allowed = 0 if value.is_Rational else roundings * ROUNDING * abs(value)
    return short if abs(short - sp.Rational(value)) <= allowed else None


def unrelated(varying: Sequence[sp.Expr], fixed: Sequence[sp.Expr]) -> bool:
    """Whether these are floats that plainly have no `common_scale`, as measured data have none."""
    if not all(number.is_Float for number in (*varying, *fixed)):
        return False
    sizes = [abs(float(number)) for number in varying]
    if not (fixed and sizes and min(sizes) > 1e-100):
        return False
    ratios = (float(fixed[0]) / size for size in sizes)
    return all(abs(float(f"{ratio:.9e}") - ratio) > 4 * ROUNDING * abs(ratio) for ratio in ratios)


def is_double(number: sp.Expr) -> bool:
    """Whether `number` is a fraction that a double holds exactly."""
    return bool(number.is_Rational and abs(number.p) < 2**53 and number.q.bit_count() == 1)


def scales_exactly(number: sp.Expr) -> bool:
    """Whether a product with `number` is never rounded."""
    return abs(math.frexp(float(number))[0]) == 0.5


def common_scale(
    varying: Sequence[Term], fixed: Sequence[Term], whole: bool
) -> tuple[sp.Expr, list[Term], list[Term]] | None:
    """A scale, and the terms without it, if that leaves the short numbers that people write.

    With `whole`, whole numbers must give whole numbers, as they do under `floor`.
    """
    numbers, constants = ([number for number, _ in terms] for terms in (varying, fixed))
    if all(number.is_Rational for number in numbers):
        scale = _divisor(numbers)
        if all(number.is_Rational for number in constants):
            exact = all(is_double(number / scale) for number in constants)
            short = all(short_decimal(number / scale) is not None for number in constants)
            if not (exact or (short and not whole) or scale.p == 1):
                scale = _divisor(numbers + constants)
    else:
        scale = min(map(abs, numbers))
    if scales_exactly(scale) or not 1e-100 < scale < 1e100:
        return None
    parts: list[list[Term]] = []
    for terms in (varying, fixed):
        parts.append([])
        for number, rest in terms:
            ratio = number / scale
            ratio = ratio if ratio.is_Rational else short_decimal(ratio)
            if ratio is None or (terms is varying and not (is_double(ratio) and abs(ratio) < 1e6)):
                return None
            parts[-1].append((ratio, rest))
    return scale, parts[0], parts[1]


def _divisor(numbers: Sequence[sp.Expr]) -> sp.Expr:
    """The greatest fraction that goes into each a whole number of times."""
    top = functools.reduce(math.gcd, (abs(number.p) for number in numbers))
    return sp.Rational(top, functools.reduce(math.lcm, (number.q for number in numbers)))


def factors_of(expr: sp.Expr) -> list[sp.Expr]:
    """The factors of `expr`, with those that all terms of a sum share taken out."""
    found = []
    for factor in sp.Mul.make_args(expr):
        terms = [sp.Mul.make_args(term) for term in sp.Add.make_args(factor)]
        shared = [f for f in terms[0] if not f.is_Number and all(f in term for term in terms)]
        if factor.is_Add and shared:
            factor = sp.Add(*(sp.Mul(*(f for f in term if f not in shared)) for term in terms))
            found += shared
        found.append(factor)
    return found


def multiple(a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
    """The number c for which a = c b, but for the rounding of floats."""
    left, right = a.as_coefficients_dict(), b.as_coefficients_dict()
    if left.keys() != right.keys():
        return None
    first, *others = (left[rest] / right[rest] for rest in left)
    allowed = 0 if first.is_Rational else len(left) * ROUNDING * abs(first)
    return first if all(abs(ratio - first) <= allowed for ratio in others) else None
