"""How much each room is used, by how many, and whether its size suits them."""

from typing import NamedTuple

import numpy as np

from ...estimation.signals import Array
from .period import SLOT_H, Period
from .subject import Record, ratio

TOO_SMALL, TOO_LARGE, SELDOM_USED, DOUBTFUL = "too small", "too large", "seldom used", "doubtful"
# A count is an estimate. So a room is too small only if it is this far over its seats, which is
# what groups differ by in their CO2, for this share of its use.
_OVER_SEATS, _OVER_SEATS_SHARE = 1.15, 0.1
# And it is too large only if its peak leaves this much room for error.
_PEAK_SHARE, _FEWEST_SEATS = 0.4, 6
_SELDOM_SHARE = 0.1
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
    verdict: str = ""


def use_of(record: Record, period: Period, is_doubted: bool) -> Use:
    if not record.counted_h:
        return Use(counted_share=0.0)
    used = record.used
    used_h, open_used_h = used.sum() * SLOT_H, used @ period.open_h
    open_h = record.counted @ period.open_h
    groups = record.people[used >= 0.5]
    peak = record.people[record.counted >= min(0.5, record.counted.max())].max()
    seats = (record.room.seats or 0) if used_h >= _LEAST_USED_H and len(groups) else 0
    if is_doubted:
        verdict = DOUBTFUL
    elif seats and np.mean(groups > max(_OVER_SEATS * seats, seats + 1)) >= _OVER_SEATS_SHARE:
        verdict = TOO_SMALL
    elif open_h < _LEAST_OPEN_H:
        verdict = ""
    elif used_h < _SELDOM_SHARE * open_h:
        verdict = SELDOM_USED
    else:
        verdict = TOO_LARGE if seats >= _FEWEST_SEATS and peak < _PEAK_SHARE * seats else ""
    return Use(
        counted_share=float(record.covered.mean()),
        used_h=float(used_h),
        open_used_share=ratio(open_used_h, open_h),
        closed_used_h=float(max(used_h - open_used_h, 0.0)),
        person_h=float(record.people @ record.counted * SLOT_H),
        usual_people=float(np.median(groups)) if len(groups) else np.nan,
        peak_people=float(peak),
        verdict=verdict,
    )


class Total:
    """The building's people at each slot, added up zone by zone."""

    def __init__(self, slots: int) -> None:
        self._people, self._missing, self.zones_counted = np.zeros((3, slots))
        self._weight = 0.0

    def add(self, record: Record) -> None:
        if record.counted_h:
            # A zone weighs as its mean count does, and an unused one a little.
            weight = float(record.people @ record.counted / record.counted.sum()) + 0.01
            self._people += record.people
            self._missing += weight * (record.counted == 0)
            self._weight += weight
            self.zones_counted += record.covered

    @property
    def people(self) -> Array:
        """NaN where too much of the building had no count."""
        return np.where(self._missing < _MOST_MISSING * self._weight, self._people, np.nan)
