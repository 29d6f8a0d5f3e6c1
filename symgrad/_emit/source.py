"""Fill in the templates."""

from __future__ import annotations

import functools
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import jinja2

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = (
    _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
)

_STACK_VECTORS = 96


class Source:
    """A kernel's C. Its `digest` is known without rendering, which a cached kernel never needs."""

    def __init__(self, context: dict[str, Any]) -> None:
        self.context = context
        self.digest = hashlib.sha256(_template_digest() + repr(context).encode()).hexdigest()

    @functools.cached_property
    def text(self) -> str:
        """The C."""
        return render("kernel.c.j2", **self.context)


def render(template: str, **context: Any) -> str:
    """The text of one template."""
    return _environment().get_template(template).render(local=_Locals(), **context)


class _Locals:
    """Declares arrays of vectors: short ones on the stack, long ones in one heap block."""

    def __init__(self) -> None:
        self.total = 0

    def __call__(self, name: str, size: int) -> str:
        size = max(size, 1)
        if size <= _STACK_VECTORS:
            return f"vec {name}[{size}];"
        self.total += size
        return f"vec *const {name} = heap + {self.total - size};"


@functools.cache
def _template_digest() -> bytes:
    files = [Path(__file__), *sorted(path for path in TEMPLATES.iterdir() if path.is_file())]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).digest()


@functools.cache
def _environment() -> jinja2.Environment:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
