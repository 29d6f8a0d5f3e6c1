"""The uncertain names as a linear mix of independent variables, which are easy to draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._declare.scope import name_of
from .._declare.uncertain import TransportModel
from .._errors import InputError
from .._run.arrays import Array

# A uniform draw may be exactly 0, where a quantile is infinite.
_LEAST_SHARE = 2.0**-54


@dataclass(frozen=True)
class Sources:
    """The coordinates are `centre` + `mixing` @ y, and each y has one of `bases` as its law."""

    bases: list[Any]
    centre: Array
    mixing: Array

    def quantiles(self, shares: Array) -> Array:
        """The y below which lie these `shares` of the probability, one column for each."""
        shares = np.clip(shares, _LEAST_SHARE, 1 - 2 * _LEAST_SHARE)
        return np.stack([base.ppf(shares[..., k]) for k, base in enumerate(self.bases)], axis=-1)

    def coordinates(self, y: Array) -> Array:
        """The uncertain names."""
        return self.centre + y @ self.mixing.T


def sources_of(model: TransportModel, purpose: str) -> Sources:
    """Those of `model`, which needs them for `purpose`."""
    coords = model.chart.coords
    bases, centre, mixing = [None] * len(coords), np.zeros(len(coords)), np.eye(len(coords))
    for law in model.laws:
        if law.base is None:
            raise InputError(
                f"{purpose} must draw {', '.join(map(name_of, law.names))}, whose density is only "
                "a formula. Give a distribution of scipy.stats, or use compile().at()."
            )
        places = [coords.index(name) for name in law.names]
        centre[places], mixing[np.ix_(places, places)] = law.centre, law.mixing
        for place in places:
            bases[place] = law.base
    return Sources(bases, centre, mixing)
