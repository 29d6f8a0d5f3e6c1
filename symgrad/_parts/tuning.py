"""How one kernel's C is arranged for speed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The thresholds of `symgrad/_tuning.py`, applied to one kernel."""

    wide: bool  # The lanes go along one point's components, and not across points.
    small: bool  # Loops are unrolled.
    tiny: bool  # So are an adaptive method's stages.
    groups: int  # How many vectors take turns.
    grouped_lanes: int  # Where nothing moves, wider vectors than this take no turns.
    longest_run: int  # The most fixed steps between two tests of the frame.
    runs_adapt: bool  # Whether their number follows the frame's distortion.
    steps_per_poll: int  # A poll reports progress, and asks whether to stop.
    polls_per_signal_check: int  # Such a check lets Python see Ctrl-C.
    operations: int  # Roughly, for one point and step.
    inlined: tuple[str, ...]
    inline_waves: bool
