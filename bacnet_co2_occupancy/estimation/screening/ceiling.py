"""Finds a sensor at the top of its range, and tells a crowd that drove it there from a failure."""

import math
from dataclasses import dataclass

from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, absolute, is_known, not_
from ..signals import HOUR_S

# The ranges in which room sensors are sold. An analog input reaches their ends only roughly.
_FULL_SCALES_PPM, _ROUGHLY = (2000.0, 5000.0), 0.02
# A reading has stalled there when it has kept this near one value for this long.
_STALLED_SHARE, _STALLED_S = 0.005, 240.0
# Any other top is the sensor's record, held more steadily than the air of a full room ever is.
_LOWEST_TOP_PPM, _RECORD_SHARE, _FLAT_S = 1400.0, 0.99, 1200.0
# Longer lets a crowd stay, and counts a failed sensor as one for as long. One that nobody saw
# climb there gets less.
_FAILED_S, _FAILED_UNSEEN_S, _UNSEEN_GAP_S = 2 * HOUR_S, 900.0, HOUR_S


def is_full_scale(ppm: float) -> bool:
    return any(abs(ppm - scale_ppm) <= _ROUGHLY * scale_ppm for scale_ppm in _FULL_SCALES_PPM)


@dataclass
class Ceiling(Memory):
    record_ppm: PerZone = 0.0
    """The highest reading that was ever believed."""
    climbed: PerZone = 0.0
    """1 where the reading was seen to come up from below."""
    stalled_ppm: PerZone = math.nan
    stalled_s: PerZone = 0.0
    topped_s: PerZone = -1.0
    """How long it has been at the top. Negative where it is not."""

    def topped(
        self, xp: Ops, ppm: PerZone, since_s: PerZone, jumped: Mask, flat_s: PerZone
    ) -> tuple[Mask, Mask]:
        """Where the sensor is at its top, and where it has failed there.

        `since_s` is the time since the last believed reading, and `flat_s` that for which the
        readings have done no more than flicker.
        """
        high = ppm >= _LOWEST_TOP_PPM
        if not xp.any(high | is_known(self.stalled_ppm) | (self.climbed == 0)):
            return high, high
        read, watched_s = is_known(ppm), xp.least(since_s, _UNSEEN_GAP_S)
        self.record_ppm = xp.where(high & (ppm > self.record_ppm), ppm, self.record_ppm)
        moved = read & not_(absolute(ppm - self.stalled_ppm) <= _STALLED_SHARE * ppm)
        self.stalled_s = (self.stalled_s + watched_s * high) * not_(moved)
        self.stalled_ppm = xp.where(moved, ppm, self.stalled_ppm)
        self.stalled_ppm = xp.where(ppm < _LOWEST_TOP_PPM, math.nan, self.stalled_ppm)

        flat = high & (flat_s >= _FLAT_S) & (ppm >= _RECORD_SHARE * self.record_ppm)
        at_scale, was = self._at_full_scale(ppm), self.topped_s >= 0
        seen = not_(jumped) & (since_s <= _UNSEEN_GAP_S)
        climbed = xp.where(at_scale | flat, self.climbed * seen, 1.0)
        self.climbed = xp.where(read, climbed, self.climbed)
        stays = was | (self.climbed == 0) | (self.stalled_s >= _STALLED_S)
        topped_s = xp.where((at_scale & stays) | flat, (self.topped_s + watched_s) * was, -1.0)
        self.topped_s = xp.where(read, topped_s, self.topped_s)
        limit_s = xp.where(self.climbed > 0, _FAILED_S, _FAILED_UNSEEN_S)
        return self.topped_s >= 0, read & (self.topped_s >= limit_s)

    def _at_full_scale(self, ppm: PerZone) -> Mask:
        """Whether the reading is at the end of a common range that the sensor has never passed."""
        near: Mask = False
        for scale_ppm in _FULL_SCALES_PPM:
            unpassed = self.record_ppm <= (1 + _ROUGHLY) * scale_ppm
            near = near | (unpassed & (ppm >= (1 - _ROUGHLY) * scale_ppm))
        return near
