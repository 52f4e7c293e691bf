"""How many people are known to be in each room, which is the paper's V but for a factor."""

import numpy as np

from ...model.delay import DelayLine
from ..per_zone import as_array
from ..signals import Array, Screened

# A count stands in for those missed after it this long.
_COUNT_HOLD_S = 300.0
# A room is empty after this long without motion. Less mistakes people who sit still for none.
_STILL_S = 900.0
# In a longer gap between polls, anyone may have come in.
_UNWATCHED_S = 1000.0


class Attendance:
    """A counter's reading, or else zero where nothing has moved for a while, or else NaN."""

    def __init__(self, transit_s: Array) -> None:
        self.line = DelayLine(transit_s)
        self._count, self._people = np.full_like(transit_s, np.nan), np.full_like(transit_s, np.nan)
        self._count_age_s, self._still_s, self._known_s, self._person_s = np.zeros(
            (4, len(transit_s))
        )

    def step(self, elapsed_s: float, seen: Screened) -> tuple[Array, Array]:
        """The number of people now, and its mean over the last T."""
        count, before = as_array(seen.occupants), self._people
        self._count_age_s = np.where(np.isnan(count), self._count_age_s + elapsed_s, 0.0)
        self._count = np.where(np.isnan(count), self._count, count)
        still = (as_array(seen.motion) == 0) & (elapsed_s <= _UNWATCHED_S)
        self._still_s = np.where(still, self._still_s + elapsed_s, 0.0)
        empty = np.where(self._still_s >= _STILL_S, 0.0, np.nan)
        counted = (self._count_age_s <= _COUNT_HOLD_S) & ~np.isnan(self._count)
        self._people = np.where(counted, self._count, empty)

        added_s = elapsed_s * (before + self._people) / 2
        self._known_s = np.where(np.isnan(added_s), 0.0, self._known_s + elapsed_s)
        self._person_s = self._person_s + np.where(np.isnan(added_s), 0.0, added_s)
        self.line.push(elapsed_s, self._person_s)
        mean = (self._person_s - self.line.read()) / self.line.delay_s
        return self._people, np.where(self._known_s >= self.line.delay_s, mean, np.nan)
