"""A transport delay for sampled signals, with its own length in each zone."""

import numpy as np

from bacnet_co2_occupancy.model.parameters import Array, Mask


class DelayLine:
    """Remembers each zone's signal as straight lines between its samples.

    Memory is `slots` samples a zone. Samples closer together than delay / (slots − 2) are thinned
    to that spacing, so the line always spans its delay. It is flat before its oldest sample and
    after its newest, and NaN before it has any.
    """

    def __init__(self, delay_s: Array, slots: int = 128) -> None:
        if slots < 3:
            raise ValueError("a delay line needs at least 3 slots")
        self.delay_s = np.array(delay_s, dtype=np.float64)
        self._zones = np.arange(len(self.delay_s))
        self._slots = slots
        self._now_s = 0.0
        # A ring for each zone. Unused slots are infinitely old.
        self._times_s = np.full((len(self._zones), slots), -np.inf)
        self._values = np.full((len(self._zones), slots), np.nan)
        self._newest = np.zeros_like(self._zones)

    def push(self, elapsed_s: float, values: Array) -> None:
        """Advance time and record a sample in each zone whose value is not NaN."""
        self._now_s += elapsed_s
        zones = np.flatnonzero(~np.isnan(values))
        newest = self._newest[zones]
        spacing_s = self.delay_s[zones] / (self._slots - 2)
        # The newest sample is overwritten until it stands far enough from the one before it.
        keep = self._times_s[zones, newest] >= self._times_s[zones, newest - 1] + spacing_s
        newest = (newest + keep) % self._slots
        self._newest[zones] = newest
        self._times_s[zones, newest] = self._now_s
        self._values[zones, newest] = values[zones]

    def reset(self, zones: Mask | int, delayed: float | Array, current: float | Array) -> None:
        """Replace these zones' past by one straight line. Give values for those zones alone."""
        self._times_s[zones] = -np.inf
        self._times_s[zones, 0] = self._now_s - self.delay_s[zones]
        self._times_s[zones, 1] = self._now_s
        self._values[zones, 0] = delayed
        self._values[zones, 1] = current
        self._newest[zones] = 1

    def read(self, fraction: float | Array = 1.0) -> Array:
        """The signal `fraction` of the delay ago. A column of fractions gives one row for each."""
        return self._read(slice(None), fraction)

    def read_zone(self, index: int, fraction: float = 1.0) -> float:
        """`read` for one zone, at a cost that does not grow with the number of zones."""
        return float(self._read(slice(index, index + 1), fraction)[0])

    def _read(self, chosen: slice, fraction: float | Array) -> Array:
        zones, newest = self._zones[chosen], self._newest[chosen]
        when_s = self._now_s - fraction * self.delay_s[chosen]
        later = (self._times_s[chosen] > when_s[..., None]).sum(axis=-1)
        before = (newest - np.minimum(later, self._slots - 1)) % self._slots
        after = (newest - np.maximum(later - 1, 0)) % self._slots
        before = np.where(np.isinf(self._times_s[zones, before]), after, before)
        start_s, end_s = self._times_s[zones, before], self._times_s[zones, after]
        between = end_s > start_s
        span_s = np.subtract(end_s, start_s, out=np.ones_like(when_s), where=between)
        weight = np.where(between, (when_s - start_s) / span_s, 0.0)
        start, end = self._values[zones, before], self._values[zones, after]
        value: Array = start + weight * (end - start)
        return value
