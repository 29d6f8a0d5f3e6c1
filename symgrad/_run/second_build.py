"""A second build of a kernel's C for calls on a few points: one short vector, kept in registers."""

import math
from collections.abc import Callable
from typing import Any


class SecondBuild:
    """Makes that build once such calls have `spent` more than `patience` seconds without it.

    It gives the same bits as the first, so the caller sees nothing but the time. `build` returns
    None if it cannot make one, and is not asked again.
    """

    def __init__(self, build: Callable[[], Any], patience: float) -> None:
        self.spent = 0.0
        self._build, self._patience = build, patience
        self._library: Any = None

    def library(self, foreseen: float) -> Any:
        """The build for a call that will take at least `foreseen` seconds, or None as yet."""
        if self.spent + foreseen > self._patience:
            self._patience = math.inf  # Other threads go on with the first build meanwhile.
            self._library = self._build()
        return self._library
