"""Where the C gets each function of libm from."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._declare.compiled import SOURCES, Source

_IN_VECTOR_H = {"sqrt", "fabs", "floor"}
_FIRST_LIBMVEC = {"sin", "cos", "exp", "log", "pow"}
_SCALAR = {"log10", "libm_pow"}  # libmvec's are not exact at the powers of ten.
_BINARY = {"pow", "libm_pow", "atan2", "hypot"}
# Our own functions, and those of the library that each falls back on.
_HEADERS = {
    "sin": ("sincos.c.j2", ("sin", "cos")),
    "cos": ("sincos.c.j2", ("sin", "cos")),
    "cbrt": ("cbrt.h", ("cbrt",)),
    "mod": ("mod.h", ()),
    "lookup": ("lookup.c.j2", ()),
    "position": ("position.c.j2", ()),
    "position_slope": ("position.c.j2", ()),
}


@dataclass(frozen=True)
class Call:
    """sg_`alias`, which is libm's `name`. libmvec has it from SG_MVEC = `level` on; never, if 0."""

    name: str
    alias: str
    arity: int
    level: int


@dataclass(frozen=True)
class Maths:
    """The library's functions, and the templates of our own."""

    calls: tuple[Call, ...]
    headers: tuple[str, ...]
    special: tuple[Source, ...]

    @property
    def linked(self) -> tuple[Source, ...]:
        """What it needs of SciPy."""
        return tuple(source for source in self.special if source.scipy)


def maths(used: Iterable[str]) -> Maths:
    """What provides the functions that are `used`."""
    used = set(used) - _IN_VECTOR_H
    special = tuple(SOURCES[name] for name in sorted(used) if name in SOURCES)
    used -= SOURCES.keys()
    own = [_HEADERS[name] for name in sorted(used) if name in _HEADERS]
    names = sorted((used - _HEADERS.keys()).union(*(needs for _, needs in own)))
    calls = (
        Call(
            name.removeprefix("libm_"),
            f"library_{name}" if name in _HEADERS else name,
            2 if name in _BINARY else 1,
            0 if name in _SCALAR else 1 if name in _FIRST_LIBMVEC else 2,
        )
        for name in names
    )
    headers = [header for header, _ in own] + ["special.c.j2"] * bool(special)
    return Maths(tuple(calls), tuple(dict.fromkeys(headers)), special)
