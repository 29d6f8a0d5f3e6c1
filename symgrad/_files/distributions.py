"""The distributions of a system file, such as { distribution = "lognorm", s = 0.3, scale = 2 }."""

from collections.abc import Mapping
from typing import Any

from .._declare.laws import FAMILIES
from .._declare.scope import real_number, real_numbers
from .._errors import InputError, optional
from .document import check_keys
from .text import blamed

_NORMAL = "multivariate_normal"


def distribution_of(value: Any) -> Any:
    """SciPy's distribution for an inline table. Any other value is left as it is."""
    if not isinstance(value, dict):
        return value
    given = {key.lower(): item for key, item in value.items()}
    name = str(given.pop("distribution", "")).lower()
    if name not in (*FAMILIES, _NORMAL):
        raise InputError(f"Give distribution = one of {', '.join([*FAMILIES, _NORMAL])}.")
    family = getattr(optional("scipy.stats", "A distribution"), name)
    needed = ["mean", "cov"] if name == _NORMAL else (family.shapes or "").replace(",", " ").split()
    check_keys(given, needed if name == _NORMAL else [*needed, "loc", "scale"])
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"{name} needs {' and '.join(missing)}, as in scipy.stats.")
    read = real_numbers if name == _NORMAL else real_number
    numbers = {key: read(item, key) for key, item in given.items()}
    try:
        return family(**numbers)
    except ValueError as error:
        raise InputError(f"SciPy refuses these parameters: {error}") from None


def start_of(table: Mapping[str, Any]) -> dict[Any, Any]:
    """The argument of `transport`. A key may list several names, as in "x, v"."""
    start = {}
    for key, value in table.items():
        with blamed(f"start.{key}"):
            names = tuple(key.replace(",", " ").split())
            start[names if len(names) > 1 else key] = distribution_of(value)
    return start
