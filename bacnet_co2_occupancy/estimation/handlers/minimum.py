"""The rolling minimum of a level that is read at every poll, with its noise taken out."""

import math
from dataclasses import dataclass

import numpy as np

from ..per_zone import ARRAYS, Array, Mask, PerZone, is_known
from ..signals import DAY_S, HOUR_S
from ..week import DailyMinima

# Longer takes more noise out of the lowest, and needs a longer calm to find it.
_SMOOTH_S = 1800.0
# A first level has had no noise taken out, so it starts this much higher.
_FIRST_PPM = 10.0


@dataclass
class RollingMinimum(DailyMinima):
    smooth_ppm: PerZone = math.nan

    def learn(self, level_ppm: PerZone, span_s: float, reads: Mask) -> None:
        """Days pass only where the sensor `reads`, so that an outage forgets nothing."""
        seen = is_known(level_ppm)
        before = np.where(is_known(self.smooth_ppm), self.smooth_ppm, level_ppm + _FIRST_PPM)
        followed = -math.expm1(-span_s / _SMOOTH_S)
        self.smooth_ppm = np.where(seen, before + followed * (level_ppm - before), before)
        day_s = self.day_s + min(span_s, HOUR_S) * reads
        turn = day_s >= DAY_S
        self.day_s = day_s - turn * DAY_S
        self.keep(ARRAYS, np.where(seen, self.smooth_ppm, math.nan), turn)

    def lowest_ppm(self, daily_ppm: PerZone) -> Array:
        """The week's, or infinity. A sensor has shifted if the last day or two stayed more than
        `daily_ppm` above it, and then that is taken at once.
        """
        lately = self.minimum_ppm(ARRAYS, days=2)
        shifted = np.where(np.isfinite(lately), lately, -math.inf) - daily_ppm
        lowest: Array = np.maximum(self.minimum_ppm(ARRAYS), shifted)
        return lowest
