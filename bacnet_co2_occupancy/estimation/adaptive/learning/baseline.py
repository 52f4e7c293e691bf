"""Learns a sensor's offset: the level above its supply at which the empty room settles.

People only add CO2, so the offset is the rolling minimum of that level, and falls with it at once.
It rises only while the room seems empty. People do not keep still, so that is when the level holds
near its minimum. The higher the level, the more people it could be, and the longer it must hold.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from ...blocks import Closed
from ...per_zone import Mask, Ops, PerZone, is_known, not_
from ...signals import DAY_S, HOUR_S
from ...watch import STILL_S, WATCH_S, Watch
from ...week import MINIMA, DailyMinima
from .block import Block

ABOVE_LOWEST_PPM = 10.0
"""The minimum lies below the usual level, since outdoor air itself varies. More keeps an empty
room at zero, and takes as much from every count."""
FAR_PPM = 250.0
"""An offset above this is a fault of the sensor."""
# It stays one until it has fallen under this.
_NEAR_AGAIN_PPM = 200.0
# No offset is learnt below this.
_LOWEST_PPM = -300.0
# Sound sensors are often this far out. A higher level that never changes could be people, so it is
# believed only in a room that has been so much fuller.
_COMMON_PPM, _SWING_PPM = 140.0, 100.0
# A tight room with its fan off empties so slowly that it seems steady. It has settled only when
# it is this near its mean over that time.
_SETTLED_PPM, _MEAN_S = 8.0, 2 * HOUR_S
# After a step upwards, the week's minimum is out of date. A level that holds this long shows it.
_LONG_STILL_S = 5 * HOUR_S
# How far above its minimum an empty room may settle. Without nights an offset is seen only at
# weekends, and has moved further by then: the more so, the larger it is. And the longer a morning
# stays still, the less the other days say against it.
_ABOVE_LOW_PPM, _WANDER_SHARE, _MORNING_PPM_S = 30.0, 0.3, 100 / HOUR_S


@dataclass
class Baseline(DailyMinima):
    """A day without readings is not counted among the minima."""

    saved_as: ClassVar = {"steady_ppm": "rest_ppm"}

    offset_ppm: PerZone = 0.0
    steady_ppm: PerZone = math.nan
    """The level at which the room last seemed empty. The offset takes it if that is believed."""
    far_s: PerZone = math.nan
    """For how long that has been far above the supply."""
    trend_ppm: PerZone = math.nan
    """The level's recent mean."""
    swung: PerZone = 0.0
    """1 once the room has been clearly fuller than its minimum."""

    @property
    def is_learnt(self) -> Mask:
        return (self.steady_ppm <= _COMMON_PPM) | (is_known(self.steady_ppm) & (self.swung > 0))

    def lately_ppm(self, xp: Ops) -> PerZone:
        """The minimum of the last 12 to 36 hours."""
        return xp.where(self.day_s > WATCH_S, self.low_0, self.minimum_ppm(xp, days=2))

    def highest_ppm(self, xp: Ops, watch: Watch) -> PerZone:
        """The highest level at which a still room is taken to be empty."""
        week_ppm = self.minimum_ppm(xp)
        wander_ppm = xp.where(watch.nightless > 0, _WANDER_SHARE * xp.most(week_ppm, 0.0), 0.0)
        return week_ppm + _ABOVE_LOW_PPM + _MORNING_PPM_S * watch.morning_s + wander_ppm

    def lower_to(self, xp: Ops, ceiling_ppm: PerZone) -> None:
        """NaN is no ceiling."""
        ceiling_ppm = xp.most(xp.known(ceiling_ppm, math.inf), _LOWEST_PPM)
        self.steady_ppm = xp.where(ceiling_ppm < self.steady_ppm, ceiling_ppm, self.steady_ppm)
        self.offset_ppm = xp.least(self.offset_ppm, ceiling_ppm)

    def shift_minima(self, rise_ppm: PerZone) -> None:
        for name in MINIMA:
            setattr(self, name, getattr(self, name) + rise_ppm)

    def learn(
        self, xp: Ops, closed: Closed[Block], watch: Watch, shut: Mask, relative_ppm: PerZone
    ) -> None:
        """`shut` is where the air is known to be off, so that a level may hold for being stale.
        `relative_ppm` is a far offset that the zone's air handler has found, or NaN.
        """
        block = closed.new
        level_ppm = (block.level_ppm + xp.known(closed.before.level_ppm, block.level_ppm)) / 2
        day_s = (self.day_s + closed.passed_s) * (self.low_0 < math.inf)
        self.day_s = day_s % DAY_S
        self.keep(xp, level_ppm, day_s >= DAY_S)
        trend_ppm = xp.known(self.trend_ppm, level_ppm)
        followed = -math.expm1(-closed.span_s / _MEAN_S)
        self.trend_ppm = xp.known(trend_ppm + followed * (level_ppm - trend_ppm), trend_ppm)
        week_ppm = self.minimum_ppm(xp)
        self.swung = xp.where(level_ppm > week_ppm + _SWING_PPM, 1.0, self.swung)

        # Without nights, the minimum may be that of a day with people.
        found_ppm = xp.where(watch.nightless > 0, level_ppm, self.lately_ppm(xp)) + ABOVE_LOWEST_PPM
        empty = self._seems_empty(xp, level_ppm, watch, shut, vacant=block.vacant == 1)
        self.steady_ppm = xp.where(empty, found_ppm, self.steady_ppm)
        # A room that has come down to the offset in use bears it out, even if it never settles.
        borne_out = self.has_seen_a_day & (week_ppm < self.offset_ppm + _ABOVE_LOW_PPM)
        self.steady_ppm = xp.known(self.steady_ppm, xp.where(borne_out, self.offset_ppm, math.nan))
        told = is_known(relative_ppm) & (block.attended == 0) & self.has_seen_a_day
        self.steady_ppm = xp.where(told, relative_ppm, self.steady_ppm)
        self.offset_ppm = xp.where(self.is_learnt, self.steady_ppm, self.offset_ppm)
        self.lower_to(xp, level_ppm + ABOVE_LOWEST_PPM)

        was_far = is_known(self.far_s)
        far = self.steady_ppm > xp.where(was_far, _NEAR_AGAIN_PPM, FAR_PPM)
        self.far_s = xp.where(far, xp.known(self.far_s + closed.passed_s, 0.0), math.nan)
        # A far offset that ends may have been stale air, and the week's minimum right all along.
        self.lower_to(xp, xp.where(was_far & not_(far), week_ppm + ABOVE_LOWEST_PPM, math.nan))

    def _seems_empty(
        self, xp: Ops, level_ppm: PerZone, watch: Watch, shut: Mask, vacant: Mask
    ) -> Mask:
        """`vacant` is where a motion sensor says so."""
        still_s, highest_ppm = watch.still_s, self.highest_ppm(xp, watch)
        near_lately = level_ppm - self.lately_ppm(xp) < highest_ppm - self.minimum_ppm(xp)
        most_ppm = xp.where(self.swung > 0, FAR_PPM, _COMMON_PPM) - ABOVE_LOWEST_PPM
        common = (level_ppm < most_ppm) & (watch.nightless == 0)
        settled = (still_s > 0) & (self.trend_ppm - level_ppm < _SETTLED_PPM)
        briefly = common & near_lately & settled
        for_hours = (level_ppm < highest_ppm) & (still_s >= STILL_S)
        for_long = near_lately & (still_s >= _LONG_STILL_S) & not_(shut)
        watched = self.has_seen_a_day | ((self.day_s >= WATCH_S) & (level_ppm < FAR_PPM))
        return (briefly & vacant) | ((briefly | for_hours | for_long) & watched)
