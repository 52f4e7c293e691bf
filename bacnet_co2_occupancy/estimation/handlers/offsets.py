"""Relative calibration of the zones' sensors to their handler's scale, and its outliers."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..blocks import Closed
from ..memory import Memory
from ..per_zone import ARRAYS, Array, Mask, PerZone, is_known, is_missing, not_
from ..signals import HOUR_S, OUTDOOR_PPM
from ..watch import STILL_S, WATCH_S, Watch
from .layout import Layout
from .minimum import RollingMinimum
from .steady_state import Sample, SteadyState
from .supply import DAILY_PPM

# Before a night has had time to pass, a steady level is taken for people, unless it is no more
# than sensors commonly differ by.
_COMMON_PPM = 60.0
# How fast an offset rises. It falls at once.
_RISE_S = 1 * HOUR_S
_HIGHEST_PPM = 300.0
# How far a working day's lowest steady state may lie above the week's, as someone is always in.
_DAILY_PPM = 30.0
# Outdoor air itself is usually this far above its lowest.
_ABOVE_AIRED_PPM = 30.0
# What the fewest people of the week can have added to a steady state.
_FEWEST_PPM = 15.0
# A steady state is raised by so many standard deviations before it counts as low.
_SPREADS = 0.3
# A zone that leaks while the fan runs settles below its supply, by up to this share of the way to
# outdoor air. So offsets come from the hours when the two are near.
_LEAKED, _NEAR_OUTDOOR_PPM = 0.15, 80.0
# Sensors within their tolerance differ by less.
_DISAGREES_PPM = 200.0
# After a leap a sensor is trusted again once it settles this near its supply, or has a new offset.
_AGREES_PPM, _SUSPECT_S = 50.0, 24 * HOUR_S


@dataclass
class _Calibration(Memory):
    saved_as: ClassVar = {"outlying": "astray"}

    offset_ppm: PerZone = 0.0
    watched_s: PerZone = 0.0
    deserted: PerZone = 0.0
    """1 once a still morning has stood in for a night."""
    started: PerZone = 0.0
    outlying: PerZone = 0.0
    suspect_s: PerZone = 0.0
    aired_ppm: PerZone = math.inf
    """The lowest that the zone has been, which outdoor air cannot be above."""


class Offsets:
    """People only add CO2, so an offset is at most the lowest that a zone reads above outdoor air,
    and at most the lowest that it settles above its supply. The first suits a zone that airs by
    its leaks at night, the second one that is empty at times while the fan runs. The less counts.
    """

    def __init__(self, layout: Layout, pinned_ppm: PerZone) -> None:
        self._layout, self._pinned_ppm = layout, pinned_ppm
        self._readings = RollingMinimum().spread(ARRAYS, layout.zones)
        self._steady_states = RollingMinimum().spread(ARRAYS, layout.zones)
        self._watch = Watch().spread(ARRAYS, layout.zones)
        self._calibration = _Calibration().spread(ARRAYS, layout.zones)
        self.far_ppm: PerZone = np.full(layout.zones, math.nan)
        """An offset that is too high for relative calibration. Otherwise NaN."""

    def memories(self) -> dict[str, Memory]:
        """By their names in a snapshot."""
        return {
            "readings": self._readings,
            "rests": self._steady_states,
            "tie": self._calibration,
            "watch": self._watch,
        }

    @property
    def ppm(self) -> PerZone:
        return ARRAYS.known(self._pinned_ppm, self._calibration.offset_ppm)

    def outdoor_ppm(self, by_handler_ppm: Array) -> PerZone:
        """For each zone. A duct that never flushes makes the handler's too high."""
        return np.minimum(by_handler_ppm, self._calibration.aired_ppm + _ABOVE_AIRED_PPM)

    @property
    def learnt(self) -> Mask:
        return self._calibration.watched_s >= 2 * WATCH_S

    @property
    def disagrees(self) -> Mask:
        return self._calibration.outlying + self._calibration.suspect_s > 0

    def start(self, level_ppm: PerZone) -> None:
        """Take a first offset from each zone's first reading, less the air that enters it."""
        own = self._calibration
        first = (own.started == 0) & is_known(level_ppm)
        own.offset_ppm = np.where(first & (level_ppm < _COMMON_PPM), level_ppm, own.offset_ppm)
        own.started = own.started + first

    @property
    def all_started(self) -> bool:
        return bool(np.all(self._calibration.started))

    def leapt(self, jumped: Mask) -> None:
        self._calibration.suspect_s = np.where(jumped, _SUSPECT_S, self._calibration.suspect_s)

    def forget_supply(self, zones: Mask) -> None:
        """Their supply sensor has proved wrong, or is another, so its scale no longer holds."""
        self._steady_states.forget(ARRAYS, zones)
        own, aired_ppm = (
            self._calibration,
            self._weekly_ppm(self._readings, DAILY_PPM) - OUTDOOR_PPM,
        )
        aired_ppm = np.where(self.learnt, aired_ppm, np.minimum(aired_ppm, 0.0))
        own.offset_ppm = np.where(zones & (aired_ppm < _HIGHEST_PPM), aired_ppm, own.offset_ppm)
        own.watched_s = own.watched_s * not_(zones)

    def learn(
        self, closed: Closed[Sample], steady_state: SteadyState, outdoor_ppm: Array, sensed: Mask
    ) -> None:
        """`outdoor_ppm` is the lowest of a supply sensor where `sensed`, otherwise exact."""
        co2_ppm, span_s = closed.new.co2_ppm, closed.span_s
        own, reads = self._calibration, is_known(co2_ppm)
        seen_s = reads * span_s
        self._watch.learn(ARRAYS, co2_ppm, False, span_s, closed.passed_s)
        above_ppm = steady_state.level_ppm - steady_state.supply_ppm
        margin_ppm = _SPREADS * steady_state.spread_ppm
        margin_ppm += _LEAKED * np.maximum(
            steady_state.supply_ppm - outdoor_ppm - _NEAR_OUTDOOR_PPM, 0.0
        )
        self._readings.learn(co2_ppm, span_s, reads)
        self._steady_states.learn(above_ppm + margin_ppm, span_s, reads)
        lowest_ppm = self._lowest_ppm(outdoor_ppm, sensed)
        own.watched_s = np.minimum(own.watched_s + seen_s, 2 * WATCH_S)
        nightless = self._watch.nightless > 0
        own.deserted = np.where(self._watch.morning_s >= STILL_S, 1.0, own.deserted)
        watched = np.where(nightless, own.deserted > 0, own.watched_s >= WATCH_S)
        highest_ppm = np.where(watched, _HIGHEST_PPM, _COMMON_PPM)
        target_ppm = np.where(lowest_ppm < highest_ppm, lowest_ppm, own.offset_ppm)
        risen_ppm = own.offset_ppm - math.expm1(-span_s / _RISE_S) * (target_ppm - own.offset_ppm)
        own.offset_ppm = np.minimum(risen_ppm, lowest_ppm)

        own.aired_ppm = self._weekly_ppm(self._readings, DAILY_PPM) - self.ppm

        found_ppm = np.where(watched, lowest_ppm, own.offset_ppm)
        far = (found_ppm >= _HIGHEST_PPM) & np.isfinite(found_ppm)
        self.far_ppm = np.where(far, found_ppm, math.nan)
        found_ppm = found_ppm - ARRAYS.known(self._pinned_ppm, 0.0)
        apart_ppm = found_ppm - self._layout.each(self._layout.median(found_ppm))
        outlying = (np.abs(apart_ppm) > _DISAGREES_PPM) | (found_ppm >= _HIGHEST_PPM)
        # While the fan stands no steady state shows, and nothing that could clear a sensor.
        uncleared = (own.outlying > 0) & is_missing(above_ppm)
        own.outlying = 1.0 * ((outlying & np.isfinite(found_ppm)) | uncleared)
        agrees = np.abs(above_ppm - self.ppm) < _AGREES_PPM
        own.suspect_s = np.maximum(own.suspect_s - seen_s, 0.0) * ~agrees

    def _weekly_ppm(self, minimum: RollingMinimum, daily_ppm: float) -> Array:
        """Without nights, working days stay above the week's lowest and no sensor has shifted."""
        return minimum.lowest_ppm(np.where(self._watch.nightless > 0, math.inf, daily_ppm))

    def _lowest_ppm(self, outdoor_ppm: Array, sensed: Mask) -> Array:
        read_ppm, steady_ppm = (
            self._weekly_ppm(self._readings, DAILY_PPM),
            self._weekly_ppm(self._steady_states, _DAILY_PPM),
        )
        # Tight rooms can keep the duct stale all weekend, while the others air by their leaks. So
        # a supply sensor's lowest need not be outdoor air, and it yields to the steady states.
        doubted = sensed & np.isfinite(steady_ppm)
        settled_ppm = np.where(doubted, steady_ppm, math.nan)
        implied_ppm = self._layout.each(self._layout.median(read_ppm - settled_ppm))
        aired_ppm = np.fmax(read_ppm - np.fmin(outdoor_ppm, implied_ppm), settled_ppm - _FEWEST_PPM)
        lowest_ppm: Array = np.minimum(aired_ppm, steady_ppm)
        return lowest_ppm
