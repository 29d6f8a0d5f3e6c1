"""How one kernel's C is arranged for speed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The thresholds of `symgrad/_tuning.py`, applied to one kernel."""

    wide: bool  # The lanes go along one point's components, and not across points.
    small: bool  # Loops are unrolled.
    tiny: bool  # So are an adaptive method's stages.
    groups: int  # How many vectors take turns.
    burst: int  # The steps between looks at the frame,
    paced: bool  # or the most, if they follow its growth;
    poll: int  # the steps between looks at the caller,
    polls_per_signal_check: int  # and the looks between chances for Python to see Ctrl-C.
    operations: int  # Roughly, for one point and step.
    inlined: tuple[str, ...]
    inline_waves: bool
