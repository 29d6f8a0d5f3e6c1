"""Fill in the templates."""

from __future__ import annotations

import functools
import hashlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _tuning
from .._parts.part import Part
from .blueprint import Blueprint
from .loops import packed

if TYPE_CHECKING:
    import jinja2

_COLUMNS = 100
_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = (
    _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
)


class Source:
    """A kernel's C. Its `digest` is known without rendering, which a cached kernel never needs."""

    def __init__(self, kernel: Blueprint) -> None:
        self.kernel = kernel
        self.digest = hashlib.sha256(_template_digest() + repr(kernel).encode()).hexdigest()

    @functools.cached_property
    def text(self) -> str:
        """The C."""
        return render("kernel.c.j2", self.kernel)


def render(template: str, kernel: Blueprint, **more: object) -> str:
    """The text of a template for the whole kernel."""
    environment, local = _environment(), _Locals()

    def text_of(part: Part) -> str:
        """A part's template is given itself and what all share, and no other part."""
        return environment.get_template(part.template).render(
            part=part,
            jets=kernel.jets,
            carry=kernel.carry,
            slots=kernel.slots,
            routines=kernel.routines,
            loops=kernel.loops,
            factors=kernel.factors,
            places={array.name: k for k, array in enumerate(kernel.arrays)},
            tuning=kernel.tuning,
            local=local,
        )

    return environment.get_template(template).render(
        kernel=kernel, text_of=text_of, local=local, **more
    )


class _Locals:
    """Declares arrays of vectors: short ones on the stack, long ones in one heap block."""

    def __init__(self) -> None:
        self.total = 0
        self.record = ""  # The type of a struct that follows the arrays.

    def after_arrays(self, record: str) -> str:
        """The C for the address of the one struct in the heap."""
        self.record = record
        return "after_arrays(heap)"

    def __call__(self, name: str, size: int) -> str:
        size = max(size, 1)
        if size <= _tuning.STACK_VECTORS:
            return f"vec {name}[{size}];"
        size += -size % 8  # Each starts on a line of the cache.
        self.total += size
        return f"vec *const {name} = heap + {self.total - size};"


def _wrapped(statement: str, indent: int = 4) -> str:
    """A long statement at this `indent`, broken before an operator or after a comma."""
    lines, margin = [" " * indent], " " * (indent + 3)
    for piece in re.split(r"(?= [-+] )|(?<=,)(?= )", statement):
        if len(lines[-1]) + len(piece) > _COLUMNS and lines[-1].strip():
            lines.append(margin)
        lines[-1] += piece
    return "\n".join(lines).lstrip()


@functools.cache
def _template_digest() -> bytes:
    """All that shapes the C besides a blueprint: the parts have C of their own, and facts."""
    files = [Path(__file__), Path(__file__).with_name("loops.py"), Path(_tuning.__file__)]
    files += (_PACKAGE / "_parts").glob("*.py")
    files = sorted([*files, *TEMPLATES.rglob("*.j2"), *TEMPLATES.rglob("*.h")])
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).digest()


@functools.cache
def _environment() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters |= {"packed": packed, "wrapped": _wrapped}
    return environment
