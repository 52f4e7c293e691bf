"""How much each room is used, by how many, and whether its size suits them."""

from typing import NamedTuple

import numpy as np

from ...estimation.signals import HOUR_S, Array
from .period import SLOT_H, Period
from .subject import Record, ratio

TOO_SMALL, TOO_LARGE, SELDOM_USED = "too small", "too large", "seldom used"
DOUBTFUL, COPY = "doubtful", "copy"
# Size is judged by the count's interval. A room is too small if even its lower end is over the
# seats for this share of its use, and too large if its upper end never fills this share of them.
_OVER_SEATS_SHARE, _PEAK_SHARE, _FEWEST_SEATS = 0.1, 0.5, 6
# An earlier release stored no interval. Groups differ by this much in their CO2 alone.
_LEAST_ERROR = 1.15
_SELDOM_SHARE = 0.1
# A room that is in use at all hours is about as busy by night as by day.
_NIGHT_FROM_H, _NIGHT_TO_H, _NIGHT_TIMES = 22, 6, 1.25
# Less than a working week says too little for a verdict.
_LEAST_OPEN_H, _LEAST_USED_H = 30.0, 5.0
# The building's total is not given while zones that hold this share of its people have no count.
_MOST_MISSING = 0.1


class Use(NamedTuple):
    """NaN is not known."""

    counted_share: float
    used_h: float = np.nan
    open_used_share: float = np.nan
    """Of the opening hours that had a count."""
    closed_used_h: float = np.nan
    person_h: float = np.nan
    usual_people: float = np.nan
    """The median while in use."""
    peak_people: float = np.nan
    """Over half an hour."""
    peak_high_people: float = np.nan
    """The same for the upper end of the interval."""
    verdict: str = ""
    peaks_at_night: bool = False


def use_of(record: Record, period: Period) -> Use:
    if not record.counted_h:
        return Use(counted_share=0.0)
    used, fields = record.used, record.fields
    used_h, open_used_h = used.sum() * SLOT_H, used @ period.open_h
    groups = fields["people"][used >= 0.5]
    whole = record.counted >= min(0.5, record.counted.max())
    peak, peak_high = (np.fmax.reduce(fields[key][whole]) for key in ("people", "people_high"))
    return Use(
        counted_share=ratio(record.covered[record.due].sum(), record.due.sum()),
        used_h=float(used_h),
        open_used_share=ratio(open_used_h, record.counted @ period.open_h),
        closed_used_h=float(max(used_h - open_used_h, 0.0)),
        person_h=float(record.people @ record.counted * SLOT_H) if record.has_people else np.nan,
        usual_people=float(np.median(groups)) if len(groups) else np.nan,
        peak_people=float(peak),
        peak_high_people=float(peak_high),
        verdict=_verdict(record, period, max(peak_high, peak)),
        peaks_at_night=used_h >= _LEAST_USED_H and _peaks_at_night(record, period),
    )


def _verdict(record: Record, period: Period, peak_high: float) -> str:
    used_h, lows = record.used.sum() * SLOT_H, record.fields["people_low"]
    least = np.where(np.isnan(lows), record.people / _LEAST_ERROR, lows)[record.used >= 0.5]
    seats = (record.room.seats or 0) if len(least) * SLOT_H >= _LEAST_USED_H else 0
    if seats and np.mean(least > seats) >= _OVER_SEATS_SHARE:
        return TOO_SMALL
    if (open_h := record.counted @ period.open_h) < _LEAST_OPEN_H:
        return ""
    if used_h < _SELDOM_SHARE * open_h:
        return SELDOM_USED
    is_bounded = (record.counted * ~np.isnan(lows)) @ period.open_h >= _LEAST_OPEN_H
    is_roomy = seats >= _FEWEST_SEATS and peak_high < _PEAK_SHARE * seats
    return TOO_LARGE if is_bounded and is_roomy else ""


def _peaks_at_night(record: Record, period: Period) -> bool:
    """Whether it is busier by night than by day, though the building is then mostly closed."""
    hours = period.wall_s // HOUR_S % 24
    is_night = (hours >= _NIGHT_FROM_H) | (hours < _NIGHT_TO_H)
    busy = record.used * (record.people if record.has_people else 1)
    night, day = (ratio(busy @ part, record.counted @ part) for part in (is_night, ~is_night))
    return night > _NIGHT_TIMES * day and bool(period.open_h[is_night].mean() < SLOT_H / 2)


class Total:
    """The building's people and its rooms in use at each slot, added up zone by zone."""

    def __init__(self, slots: int) -> None:
        self._people, self._missing, self._used, self.zones_counted = np.zeros((4, slots))
        self._weight = 0.0

    def add(self, record: Record) -> None:
        self._used += np.nan_to_num(record.fields["occupied"])
        self.zones_counted += record.covered
        if record.has_people:
            # A zone weighs as its mean count does, and an unused one a little.
            weight = float(record.people @ record.counted / record.counted.sum()) + 0.01
            self._people += record.people
            self._missing += weight * (record.counted == 0)
            self._weight += weight

    @property
    def people(self) -> Array:
        """NaN where too much of the building had no count."""
        return np.where(self._missing < _MOST_MISSING * self._weight, self._people, np.nan)

    @property
    def rooms_in_use(self) -> Array:
        return np.where(self.zones_counted > 0, self._used, np.nan)
