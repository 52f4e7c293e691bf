"""Tells a new measurement from a held value, and measures the sensor's own noise."""

import math
from dataclasses import dataclass

from ..memory import Memory
from ..per_zone import Mask, Ops, PerZone, is_known, is_missing, not_
from ..signals import HOUR_S, Screened
from .records import Air, Poll

RESTART_AFTER_S = 2 * HOUR_S
"""Longer would bridge more gaps, with a count that no reading has backed for as long."""
# A repeated value is most often the same measurement, held between a controller's refreshes.
# Longer suits slower controllers, and leaves a truly steady room unconfirmed for as long.
_HELD_S = 360.0
# Noise shows only this near the inlet air. Higher, passing pockets of air would pass for it.
_CALM_PPM = 100.0
# The share of the noise estimate kept at each reading: more is steadier, and slower to adapt.
_NOISE_KEPT = 0.99
# No one reading counts as more than three standard deviations.
_OUTLIER_VARIANCES = 9


@dataclass
class _Past(Memory):
    last_ppm: PerZone = math.nan
    last_change_ppm: PerZone = 0.0
    since_s: PerZone = math.inf
    variance: PerZone = 9.0


class Sensor:
    def __init__(self, xp: Ops, zones: int) -> None:
        self._xp = xp
        self.memory = _Past().spread(xp, zones)

    def poll(self, elapsed_s: float, seen: Screened, air: Air) -> Poll:
        past = self.memory
        co2_ppm, since_s = seen.return_co2 - air.passed_ppm, past.since_s + elapsed_s
        broken = seen.jumped | seen.supply_refuted | (since_s > RESTART_AFTER_S)
        restart = is_known(co2_ppm) & broken
        leap_ppm = seen.return_co2 - past.last_ppm
        # A value that was held may only be catching up with the room, and a top is no offset.
        telling = (leap_ppm < 0) | ((past.last_change_ppm != 0) & not_(seen.saturated))
        leapt = restart & seen.jumped & telling
        return Poll(
            co2_ppm=co2_ppm,
            since_s=since_s,
            restart=restart,
            first=restart & is_missing(past.last_ppm),
            leap_ppm=self._xp.where(leapt, leap_ppm, 0.0),
            sensor_variance=past.variance,
        )

    def measure(self, seen: Screened, poll: Poll, inlet_ppm: PerZone) -> Mask:
        """Where the poll has a new measurement."""
        xp, past, read_ppm, since_s = self._xp, self.memory, seen.return_co2, poll.since_s
        fresh = is_known(read_ppm) & (
            poll.restart | (read_ppm != past.last_ppm) | (since_s > _HELD_S)
        )
        change_ppm = xp.where(fresh & not_(poll.restart), read_ppm - past.last_ppm, 0.0)
        calm = fresh & (since_s < _HELD_S) & (read_ppm < inlet_ppm + _CALM_PPM)
        # White noise gives second differences six times its variance.
        bend_ppm = change_ppm - past.last_change_ppm
        shown = xp.least(bend_ppm**2 / 6, _OUTLIER_VARIANCES * past.variance + 1)
        past.variance = past.variance + calm * (1 - _NOISE_KEPT) * (shown - past.variance)
        past.last_change_ppm = xp.where(fresh, change_ppm, past.last_change_ppm)
        past.last_ppm = xp.where(fresh, read_ppm, past.last_ppm)
        past.since_s = xp.where(fresh, 0.0, since_s)
        return fresh
