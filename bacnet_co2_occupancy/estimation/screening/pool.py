"""Several CO2 sensors in one zone, made into one reading that outlasts the loss of any."""

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...faults import Health
from ..memory import Json
from ..per_zone import ARRAYS, Array, Mask, PerZone, as_array, setting
from ..settings import ZoneSettings
from ..signals import ALL_ROLES, CO2_ROLES, HOUR_S, OUTDOOR_PPM, ROLES, SENSOR_ROLES
from .co2 import LONGEST_POLL_S
from .live import LiveScreen

_MOTION = ROLES.index("motion")
# Alone, a sensor that sticks at its floor looks like an empty room for a week. Here it is stuck
# once the others have moved by more than any deadband, for longer than air takes to mix.
_OTHERS_MOVED_PPM, _MIXING_S = 100.0, 900.0
# Two sensors in specification may be 150 ppm apart, and one may be nearer to the people.
_APART_PPM, _APART_SHARE_OF_RISE, _APART_S = 150.0, 0.5, HOUR_S


@dataclass
class _Sensors(LiveScreen):
    """An entry for each sensor."""

    others: PerZone = 0.0
    others_ppm: PerZone = math.nan
    """The mean of the zone's others when this one last moved."""
    stuck: PerZone = 0.0
    strayed: PerZone = 0.0
    missed: PerZone = 0.0
    lift_ppm: PerZone = 0.0
    """How far its floor was above the zone's mean, when all were last sound."""
    apart_s: PerZone = 0.0


def _allowed_ppm(highest_ppm: Array) -> Array:
    return _APART_PPM + _APART_SHARE_OF_RISE * np.maximum(highest_ppm - OUTDOOR_PPM, 0)


class Pool:
    """`zones` has the indices of those with several sensors, and the other arrays follow it."""

    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self.zones = np.flatnonzero([not each.isdisjoint(SENSOR_ROLES) for each in roles])
        self._places: dict[int, dict[str, int]] = {}
        rows: list[int] = []
        columns: list[int] = []
        for zone in self.zones.tolist():
            for role in filter(roles[zone].__contains__, CO2_ROLES):
                self._places.setdefault(zone, {})[role] = len(rows)
                rows.append(zone)
                columns.append(ALL_ROLES.index(role))
        self._rows, self._columns = np.array(rows, np.intp), np.array(columns, np.intp)
        self._starts = np.searchsorted(self._rows, self.zones)
        self._zone_of = np.searchsorted(self.zones, self._rows)
        self._patience = setting(ARRAYS, [zones[row] for row in rows], "fault_after_cycles")
        self._sensors = _Sensors().spread(ARRAYS, len(rows))
        self.mean_ppm = self.highest_ppm = np.full(len(self.zones), np.nan)
        self.is_short = np.zeros(len(self.zones), np.bool_)
        """Where a sensor is lost, or they are too far apart for all to be right."""

    def step(
        self, elapsed_s: float, readings: Array, causes: NDArray[np.int64]
    ) -> tuple[Array, NDArray[np.int64]]:
        """Both, as if each zone had one sensor."""
        own, motion = self._sensors, readings[self._rows, _MOTION]
        raw_ppm = readings[self._rows, self._columns]
        verdict = own.live(ARRAYS, elapsed_s, raw_ppm, motion, self._patience)
        ppm = self._beside_the_others(as_array(verdict.ppm), verdict.jumped)
        # A sensor at its top is only a lower bound, which any other improves on.
        has_better = self._of_zone(np.fmax, np.where(verdict.saturated, np.nan, ppm)) > ppm
        ppm = np.where(verdict.saturated & has_better, np.nan, ppm)
        is_lost = np.isnan(ppm)
        own.missed = (own.missed + 1) * is_lost

        # Without this, the loss of a sensor that reads low would look like people coming in.
        floor_ppm = as_array(own.floor_ppm)
        lift_ppm = floor_ppm - self._mean(floor_ppm)[self._zone_of]
        own.lift_ppm = np.where(self._of_zone(np.logical_or, is_lost), own.lift_ppm, lift_ppm)
        self.mean_ppm = self._mean(ppm - own.lift_ppm)
        self.highest_ppm = np.fmax.reduceat(ppm, self._starts)

        is_doubted = (own.missed >= self._patience) | self._are_apart(elapsed_s, ppm)
        self.is_short = np.logical_or.reduceat(is_doubted, self._starts)
        cause = np.where((own.stuck > 0) & (raw_ppm > 0), Health.FROZEN, verdict.cause)
        readings, causes = readings.copy(), causes.copy()
        readings[self.zones, 0] = self.mean_ppm
        causes[self.zones] = np.maximum(
            np.maximum.reduceat(cause, self._starts), causes[self.zones]
        )
        return readings, causes

    def _beside_the_others(self, ppm: Array, jumped: Mask) -> Array:
        """NaN where a sensor has stood while the others moved, or has leapt away from them."""
        own, is_read = self._sensors, ~np.isnan(ppm)
        others = self._of_zone(np.add, 1.0 * is_read) - is_read
        total_ppm = self._of_zone(np.add, np.nan_to_num(ppm)) - np.nan_to_num(ppm)
        others_ppm = total_ppm / np.where(others > 0, others, np.nan)
        has_moved = is_read & (own.flat_s == 0)
        # Another's loss or return moves the others' mean, and says nothing of this one.
        own.others_ppm = np.where(has_moved | (others != own.others), others_ppm, own.others_ppm)
        own.others = others
        is_left = (np.abs(others_ppm - own.others_ppm) > _OTHERS_MOVED_PPM) & is_read
        own.stuck = 1.0 * (((own.stuck > 0) | (is_left & (own.flat_s >= _MIXING_S))) & ~has_moved)
        beyond_ppm = np.abs(ppm - others_ppm) - _allowed_ppm(np.maximum(ppm, others_ppm))
        own.strayed = 1.0 * (((own.strayed > 0) | (jumped & (beyond_ppm > 0))) & ~(beyond_ppm <= 0))
        return np.where(own.stuck + own.strayed > 0, np.nan, ppm)

    def _are_apart(self, elapsed_s: float, ppm: Array) -> NDArray[np.bool_]:
        own, highest_ppm = self._sensors, self.highest_ppm[self._zone_of]
        is_apart = highest_ppm - ppm > _allowed_ppm(highest_ppm)
        own.apart_s = (own.apart_s + min(elapsed_s, LONGEST_POLL_S)) * is_apart
        return as_array(own.apart_s) >= _APART_S

    def _of_zone(self, gather: np.ufunc, values: NDArray[np.generic]) -> Array:
        """For each sensor, over all those of its zone."""
        gathered: Array = gather.reduceat(values, self._starts)[self._zone_of]
        return gathered

    def _mean(self, ppm: Array) -> Array:
        read = np.add.reduceat(1.0 * ~np.isnan(ppm), self._starts)
        return np.add.reduceat(np.nan_to_num(ppm), self._starts) / np.where(read > 0, read, np.nan)

    def snapshot(self, zone: int) -> dict[str, Json]:
        places = self._places.get(zone, {})
        return (
            {"pool": {r: self._sensors.snapshot(at) for r, at in places.items()}} if places else {}
        )

    def restore(self, zone: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        if moved.isdisjoint(CO2_ROLES):
            for role, at in self._places.get(zone, {}).items():
                self._sensors.restore(at, saved.get("pool", {}).get(role, {}))
