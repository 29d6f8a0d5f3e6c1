"""What a compiled kernel takes and gives, in plain values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """The interface of one kernel.

    `clock` is "none", "instant" (each point has a time, passed as the last parameter), "map",
    "fixed" or "adaptive". `outputs` holds each array's name and trailing shape.
    """

    inputs: tuple[str, ...]
    params: tuple[str, ...]
    defaults: tuple[float | None, ...]
    outputs: tuple[tuple[str, tuple[int, ...]], ...]
    coords: tuple[str, ...]
    components: tuple[str, ...]
    clock: str
    operations: int  # Roughly, for one point and step.
    groups: int  # How many vectors the C likes to take at a time.
    unstable: bool = False
    raw: bool = False
