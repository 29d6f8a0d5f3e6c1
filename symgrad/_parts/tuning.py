"""How one kernel's C is arranged for speed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The thresholds of `symgrad/_tuning.py`, applied to one kernel."""

    small: bool  # Loops are unrolled.
    tiny: bool  # So are an adaptive method's stages.
    groups: int  # How many vectors take turns.
    burst: int  # The steps between looks at the frame,
    poll: int  # and at the caller.
    operations: int  # Roughly, for one point and step.
    inlined: tuple[str, ...]
    inline_waves: bool
