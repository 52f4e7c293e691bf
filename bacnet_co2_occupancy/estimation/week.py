"""The lowest level of each of the last seven days, which include a weekend."""

import math
from dataclasses import dataclass
from functools import reduce

from .memory import Memory
from .per_zone import Mask, Ops, PerZone

_DAYS = 8
MINIMA = tuple(f"low_{age}" for age in range(_DAYS))


@dataclass
class DailyMinima(Memory):
    """`low_0` is that of the day under way, and `day_s` how much of that day has passed."""

    day_s: PerZone = 0.0
    low_0: PerZone = math.inf
    low_1: PerZone = math.inf
    low_2: PerZone = math.inf
    low_3: PerZone = math.inf
    low_4: PerZone = math.inf
    low_5: PerZone = math.inf
    low_6: PerZone = math.inf
    low_7: PerZone = math.inf

    def keep(self, xp: Ops, level_ppm: PerZone, new_day: Mask) -> None:
        """NaN is no level."""
        if xp.any(new_day):
            self.age(xp, new_day, "low", _DAYS, math.inf)
        self.low_0 = xp.where(level_ppm < self.low_0, level_ppm, self.low_0)

    def minimum_ppm(self, xp: Ops, days: int = _DAYS) -> PerZone:
        """The lowest of so many days, with the one under way, or infinity."""
        lows: list[PerZone] = [getattr(self, name) for name in MINIMA[:days]]
        return reduce(xp.least, lows)

    @property
    def has_seen_a_day(self) -> Mask:
        return self.low_1 < math.inf
