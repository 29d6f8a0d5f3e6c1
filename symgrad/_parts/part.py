"""What every part of a kernel can bring to it."""

from dataclasses import dataclass
from typing import ClassVar

from .._lower.lowering import Lowering


@dataclass(frozen=True)
class Slot:
    """Room in the carry. It is `framed` if a change of coordinates alters it."""

    name: str
    size: int
    meaning: str
    framed: bool = False


@dataclass(frozen=True)
class Constant:
    """A number in the C, which any part may read."""

    name: str
    value: int
    meaning: str


@dataclass(frozen=True, eq=False)
class Part:
    """One choice for one part. Its template sees it as `part`, and sees no other.

    Its repr goes into the kernel's digest. Fields that hold SymPy objects stay out of that, as its
    routines stand for them.
    """

    template: ClassVar[str]
    calls: ClassVar[tuple[str, ...]] = ()  # The functions of libm in its template.

    def inner(self) -> tuple["Part", ...]:
        """The smaller parts that it is built on, whose C comes first."""
        return ()

    def prepare(self, lowering: Lowering) -> None:
        """Say what must be known before any part adds its routines."""

    def lower(self, lowering: Lowering) -> None:
        """Add its routines."""

    def slots(self, lowering: Lowering) -> list[Slot]:
        """What it keeps for each trajectory."""
        return []

    def constants(self) -> list[Constant]:
        """What the other parts may need to know of it."""
        return []
