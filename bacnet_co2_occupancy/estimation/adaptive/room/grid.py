"""Arrays over the model's grid.

Their axes are named in docstrings: P for the levels of people, V for those of ventilation, and Z
for the zones. Z comes last, so that a per-zone value applies to such an array as it is.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...per_zone import Mask, PerZone

Grid: TypeAlias = NDArray[np.float32]
"""Single precision halves both the time and the memory."""

PEOPLE_LEVELS, RATE_LEVELS = 28, 16
_IS_OCCUPIED = np.minimum(np.arange(PEOPLE_LEVELS), 1)
LEAST_PROBABILITY = 1e-12
"""No cell falls below this, since means are divided by it."""


def single(values: PerZone | Mask) -> Grid:
    """A per-zone value that leaves a Grid in single precision."""
    return np.asarray(values, dtype=np.float32)


def by_people(pair: Grid) -> Grid:
    """From a first axis for the empty room and the occupied one, to P."""
    return pair.take(_IS_OCCUPIED, axis=0)


def normalised(weights: NDArray[np.floating], axis: int = 0) -> Grid:
    return single(weights / weights.sum(axis=axis, keepdims=True))
