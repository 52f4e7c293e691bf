"""The lowest level of each of the last seven days, which include a weekend."""

import math
from dataclasses import dataclass
from functools import reduce

from .lanes import Lane, Mask, Ops
from .memory import Memory

_DAYS = 8
LOWS = tuple(f"low_{age}" for age in range(_DAYS))


@dataclass
class WeekLows(Memory):
    """`low_0` is that of the day under way, and `day_s` how much of that day has passed."""

    day_s: Lane = 0.0
    low_0: Lane = math.inf
    low_1: Lane = math.inf
    low_2: Lane = math.inf
    low_3: Lane = math.inf
    low_4: Lane = math.inf
    low_5: Lane = math.inf
    low_6: Lane = math.inf
    low_7: Lane = math.inf

    def keep(self, xp: Ops, level_ppm: Lane, new_day: Mask) -> None:
        """NaN is no level."""
        if xp.any(new_day):
            self.age(xp, new_day, "low", _DAYS, math.inf)
        self.low_0 = xp.where(level_ppm < self.low_0, level_ppm, self.low_0)

    def low_ppm(self, xp: Ops, days: int = _DAYS) -> Lane:
        """The lowest of so many days, with the one under way, or infinity."""
        lows: list[Lane] = [getattr(self, name) for name in LOWS[:days]]
        return reduce(xp.least, lows)

    @property
    def has_seen_a_day(self) -> Mask:
        return self.low_1 < math.inf
