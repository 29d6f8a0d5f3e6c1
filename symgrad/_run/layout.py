"""What a compiled kernel takes and gives, in plain values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Buffer:
    """An array that the C fills, with the `shape` and `axes` of one row.

    A `summary` has a row for each point, not for each report, and is left out of a Result.
    """

    name: str
    shape: tuple[int, ...]
    axes: tuple[str, ...]
    summary: bool
    private: bool  # Whether an export's header leaves it out.


@dataclass(frozen=True)
class Layout:
    """The interface of one kernel.

    `clock` is "none", "instant" (each point has a time, passed as the last parameter), "map",
    "fixed" or "adaptive".
    """

    inputs: tuple[str, ...]
    params: tuple[str, ...]
    defaults: tuple[float | bytes | None, ...]  # An array's is in little-endian doubles.
    buffers: tuple[Buffer, ...]
    counters: int  # The length of each thread's histogram.
    coords: tuple[str, ...]
    components: tuple[str, ...]
    clock: str
    operations: int  # Roughly, for one point and step.
    groups: int  # How many vectors the C likes to take at a time.
    unstable: bool = False  # Whether it takes a warm-up and a frame.
    raw: bool = False
    counts: bool = False  # Whether it reports at `steps`, as a map or a section does.
    bounded: bool = True  # Whether its work is known beforehand.
    method: str = ""
    has_jumps: bool = False
    has_tables: bool = False
    # The place and shape of each array parameter.
    shapes: tuple[tuple[int, tuple[int, ...]], ...] = ()

    @property
    def outputs(self) -> tuple[tuple[str, tuple[int, ...]], ...]:
        """The name and the shape of each array in an export's C interface."""
        return tuple((b.name, b.shape) for b in self.buffers if not b.private)

    @property
    def reported(self) -> tuple[Buffer, ...]:
        """The arrays of a Result, but for its status."""
        return tuple(b for b in self.buffers if not b.summary)
