"""Learns at which hours of its day a room is used, which makes arrivals likelier or less so.

The day is measured by the time that has passed and not by a clock, so a trend's time zone and a
gateway whose clock was never set cannot shift it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...memory import Json
from ...per_zone import Array, Mask, Ops, PerZone
from ...signals import HOUR_S

_HOURS = 24
# Each hour is remembered for so many days, and the room's mean use weighs as so many.
_MEMORY_DAYS, _PRIOR_DAYS = 20.0, 3.0
# The mean use until it is learnt.
_USED_SHARE = 0.3
# Under 1, so that no timetable outvotes the CO2.
_ODDS_POWER = 0.8
# Until a room has been used for so long, its `Hour` is drawn towards zero.
_HABIT_H = 3.0
_ANGLES = 2 * np.pi / _HOURS * (np.arange(_HOURS)[:, None] + 0.5)


class Hour(NamedTuple):
    """Both are 0 until the room has habits, and where it is used around the clock."""

    busy: PerZone
    """Above 0 in the middle of the hours of use, and down to −2 half a day from there."""
    late: PerZone
    """Up to 1 after that middle, and down to −1 before it."""


class Schedule:
    """`_used_h` and `_seen_h` are shaped (24, Z). `time_h` is the present one, for all zones."""

    def __init__(self, xp: Ops, zones: int) -> None:
        self._xp, self.time_h = xp, 0.0
        self._used_h, self._seen_h = np.zeros((2, _HOURS, zones))

    def advance(self, elapsed_s: float) -> None:
        self.time_h = (self.time_h + elapsed_s / HOUR_S) % _HOURS

    def learn(self, chance: PerZone, seen_h: PerZone) -> None:
        """`chance` is the probability that the room is now occupied."""
        hour, kept = int(self.time_h) % _HOURS, 1 - seen_h / _MEMORY_DAYS
        self._used_h[hour] = kept * self._used_h[hour] + seen_h * chance
        self._seen_h[hour] = kept * self._seen_h[hour] + seen_h

    def forget(self, zones: Mask) -> None:
        self._used_h, self._seen_h = np.where(zones, 0.0, [self._used_h, self._seen_h])

    def odds(self, ahead_s: float) -> PerZone:
        """The odds of use at that hour over those of the whole day, to a power."""
        hour = int(self.time_h + ahead_s / HOUR_S) % _HOURS
        mean = (self._used_h.sum(axis=0) + _USED_SHARE) / (self._seen_h.sum(axis=0) + 1)
        used = (self._used_h[hour] + _PRIOR_DAYS * mean) / (self._seen_h[hour] + _PRIOR_DAYS)
        return self._xp.per_zone((used / (1 - used) * (1 - mean) / mean) ** _ODDS_POWER)

    def hour(self, time_h: float | Array) -> Hour:
        """Where that time falls among the hours of use, from their mean on a 24-hour dial."""
        weight_h = self._used_h.sum(axis=0) + _HABIT_H
        mean = (self._used_h * np.exp(-1j * _ANGLES)).sum(axis=0) / weight_h
        turned = mean * np.exp(2j * np.pi / _HOURS * time_h)
        busy, late = turned.real - np.abs(mean) ** 2, turned.imag
        if isinstance(time_h, float):
            return Hour(self._xp.per_zone(busy), self._xp.per_zone(late))
        return Hour(busy, late)

    def snapshot(self, index: int) -> dict[str, Json]:
        used_h, seen_h = (each[:, index].round(3).tolist() for each in (self._used_h, self._seen_h))
        return {"time_h": self.time_h, "used_h": used_h, "seen_h": seen_h}

    def restore(self, index: int, saved: Mapping[str, Json]) -> None:
        """Zones share one time, so a zone that was saved at another has its hours turned."""
        both = np.array([saved["used_h"], saved["seen_h"]], dtype=np.float64).reshape(2, _HOURS)
        if not (np.isfinite(both).all() and both.min() >= 0 and (both[0] <= both[1]).all()):
            raise ValueError("the hours of use do not add up")
        if not self._seen_h.any():
            self.time_h = float(saved["time_h"]) % _HOURS
        turn = round(self.time_h - saved["time_h"])
        self._used_h[:, index], self._seen_h[:, index] = np.roll(both, turn, axis=1)
