"""Which zone is on which handler. Every sum over a handler costs one pass over its zones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..per_zone import Array, Mask, PerZone


class Layout:
    def __init__(self, handler_of: Sequence[int], handlers: int) -> None:
        self.handler_of = np.array(handler_of, dtype=np.intp)
        self.zones, self.handlers = len(handler_of), handlers

    def each(self, by_handler: PerZone) -> Array:
        """For each zone, its handler's value."""
        return np.asarray(by_handler)[self.handler_of]

    def marked(self, by_handler: Mask) -> NDArray[np.bool_]:
        return np.asarray(by_handler)[self.handler_of]

    def total(self, by_zone: PerZone | Mask) -> Array:
        return np.bincount(self.handler_of, by_zone, self.handlers).astype(np.float64)

    def mean(self, by_zone: PerZone, weights: PerZone | Mask) -> Array:
        """Over the zones that have a value. NaN where none has."""
        weighed = by_zone * weights
        known = np.isfinite(weighed)
        total = self.total(np.where(known, weighed, 0.0))
        weight = self.total(np.where(known, weights, 0.0))
        return total / np.where(weight > 0, weight, np.nan)

    def median(self, by_zone: PerZone) -> Array:
        """As `mean`."""
        values = np.where(np.isfinite(by_zone), by_zone, np.nan)
        ordered = np.append(values[np.lexsort((values, self.handler_of))], np.nan)
        sizes = np.bincount(self.handler_of, minlength=self.handlers)
        first, known = np.cumsum(sizes) - sizes, self.total(np.isfinite(values)).astype(np.intp)
        middle = (ordered[first + (known - 1) // 2] + ordered[first + known // 2]) / 2
        return np.where(known > 0, middle, np.nan)
