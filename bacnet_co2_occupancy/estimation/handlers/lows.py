"""The lowest that a level has been on each of the last seven days, which include a weekend."""

import math
from dataclasses import dataclass

import numpy as np

from ..lanes import ARRAYS, Array, Lane, Mask, is_known
from ..memory import Memory
from ..signals import HOUR_S

_DAY_S, _DAYS = 24 * HOUR_S, 8
# Longer takes more noise out of the lowest, and needs a longer rest to find it.
_SMOOTH_S = 1800.0
# A first level has had no noise taken out, so it starts this much higher.
_FIRST_PPM = 10.0


@dataclass
class Lows(Memory):
    """`low_0` is that of the day under way."""

    smooth_ppm: Lane = math.nan
    day_s: Lane = 0.0
    low_0: Lane = math.inf
    low_1: Lane = math.inf
    low_2: Lane = math.inf
    low_3: Lane = math.inf
    low_4: Lane = math.inf
    low_5: Lane = math.inf
    low_6: Lane = math.inf
    low_7: Lane = math.inf

    def learn(self, level_ppm: Lane, span_s: float, reads: Mask) -> None:
        """Days pass only where the sensor `reads`, so that an outage forgets nothing."""
        seen = is_known(level_ppm)
        before = np.where(is_known(self.smooth_ppm), self.smooth_ppm, level_ppm + _FIRST_PPM)
        followed = -math.expm1(-span_s / _SMOOTH_S)
        self.smooth_ppm = np.where(seen, before + followed * (level_ppm - before), before)
        day_s = self.day_s + min(span_s, HOUR_S) * reads
        turn = day_s >= _DAY_S
        self.day_s = day_s - turn * _DAY_S
        if np.any(turn):
            self.age(ARRAYS, turn, "low", _DAYS, math.inf)
        self.low_0 = np.fmin(self.low_0, np.where(seen, self.smooth_ppm, math.inf))

    def lowest_ppm(self, daily_ppm: float) -> Array:
        """The week's, or infinity. A sensor has shifted if the last day or two stayed more than
        `daily_ppm` above it, and then that is taken at once.
        """
        lately = np.minimum(self.low_0, self.low_1)
        shifted = np.where(np.isfinite(lately), lately, -math.inf) - daily_ppm
        lowest: Array = np.maximum(np.min(self._lows(), axis=0), shifted)
        return lowest

    @property
    def has_seen_a_day(self) -> Mask:
        return np.isfinite(self.low_1)

    def _lows(self) -> list[Array]:
        return [getattr(self, f"low_{age}") for age in range(_DAYS)]
