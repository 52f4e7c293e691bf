"""The days that a report is about, on the site's own clock."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...estimation.signals import DAY_S, HOUR_S, Array
from ...pointmap.hours import open_minutes
from ...summary import SLOT_S

SLOT_H = SLOT_S / HOUR_S
USUAL_HOURS = "Mon-Fri 08:00-18:00"
LEAD_IN_DAYS = 28
"""A drift shows only against earlier weeks, so a summary should start this long before a report."""

_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def date_of(day: float) -> date:
    return _EPOCH + timedelta(days=int(day))


@dataclass(frozen=True)
class Period:
    """`starts_s` and `offsets_s` are those of all a summary's slots, with any lead-in."""

    starts_s: Array
    offsets_s: Array
    clock_name: str
    first: date | None = None
    last: date | None = None
    opening_hours: str | None = None

    @cached_property
    def days(self) -> NDArray[np.int64]:
        """The local day of every slot, from 1970."""
        return np.maximum.accumulate((self.starts_s + self.offsets_s) // DAY_S).astype(np.int64)

    @cached_property
    def slots(self) -> slice:
        """Those that are reported on. What follows has an entry for each of them."""
        start = np.searchsorted(self.days, day_number(self.first or date.min))
        stop = np.searchsorted(self.days, day_number(self.last or date.max), side="right")
        return slice(int(start), int(stop))

    @cached_property
    def wall_s(self) -> Array:
        return (self.starts_s + self.offsets_s)[self.slots]

    @cached_property
    def open_h(self) -> Array:
        """How long the building was open."""
        is_open = open_minutes(self.opening_hours or USUAL_HOURS)
        # 1970 began on a Thursday.
        minutes = (self.wall_s // 60).astype(int)[:, None] + 3 * 1440 + np.arange(SLOT_S // 60)
        open_h: Array = is_open[minutes % len(is_open)].sum(axis=1) / 60
        return open_h

    def date_at(self, at: int) -> date:
        return date_of(self.days[self.slots][at])

    def moment(self, time_s: float) -> datetime:
        at = max(int(np.searchsorted(self.starts_s, time_s, side="right")) - 1, 0)
        return datetime.fromtimestamp(time_s, timezone(timedelta(seconds=self.offsets_s[at])))
