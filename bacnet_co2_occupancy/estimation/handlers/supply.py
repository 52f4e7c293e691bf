"""A handler's supply CO2: measured, or mixed from outdoor air and its return.

Everything is on the handler's own scale. That is its supply sensor's, whose lowest reading of the
week stands for outdoor air, and which stays the scale while the sensor is lost. With no such
sensor, outdoor air is 420 ppm by definition, and each zone's offset takes up the difference.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..memory import Memory
from ..per_zone import ARRAYS, Array, Mask, PerZone, is_known
from ..signals import HOUR_S, OUTDOOR_PPM
from .fraction import OutdoorAirFraction
from .minimum import RollingMinimum
from .points import CO2_ROLES, Plant

DAILY_PPM = 60.0
"""How far the lowest CO2 of a working day may lie above that of the week."""
# Standard deviations: of the ratio of two flow sensors, and of outdoor air within a day.
_RATIO_SPREAD, _OUTDOOR_PPM = 0.1, 12.0
# More would be exhaust at the sensor, and not the air that the intake draws.
_MOST_OUTDOOR_RISE_PPM = 150.0
# Once its points are lost, the supply that they last gave yields to the inferred one in this time.
_GIVEN_LASTS_S = 2 * HOUR_S


@dataclass(slots=True)
class Mix:
    """One entry for each handler."""

    supply_ppm: PerZone
    mean_supply_ppm: PerZone
    """Since the last poll."""
    sd_ppm: PerZone
    """The standard deviation of an inferred supply. 0 for a measured one."""
    outdoor_ppm: PerZone
    return_ppm: PerZone
    outdoor_share: PerZone
    from_points: Mask
    """Where the handler's own points give the supply, and the zones need not."""


@dataclass
class _Past(Memory):
    return_ppm: PerZone = OUTDOOR_PPM
    supply_ppm: PerZone = math.nan
    unread_s: PerZone = math.inf
    """Since the handler's own points last gave the supply."""


class Supply:
    def __init__(self, handlers: int) -> None:
        self._minima = {role: RollingMinimum().spread(ARRAYS, handlers) for role in CO2_ROLES}
        self._past = _Past().spread(ARRAYS, handlers)
        self.refresh()

    def memories(self) -> dict[str, Memory]:
        """By their names in a snapshot."""
        return {f"{role}_lows": minimum for role, minimum in self._minima.items()} | {
            "mix": self._past
        }

    def adopt(self, other: Self) -> None:
        self._minima = other._minima
        self.refresh()

    def refresh(self) -> None:
        """Take over the minima, after a block or a restart."""
        supply, returned, outdoor = (self._minima[role].lowest_ppm(DAILY_PPM) for role in CO2_ROLES)
        week = self._minima["supply_co2"].lowest_ppm(math.inf)
        self.lowest_ppm: Array = np.where(np.isfinite(week), week, OUTDOOR_PPM)
        """The least that any air on the handler has held this week."""
        self.sensed: Mask = np.isfinite(week)
        """Where that is a supply sensor's reading."""
        self.outdoor_ppm: Array = np.where(np.isfinite(supply), supply, OUTDOOR_PPM)
        """The same, unless the sensor has shifted upwards since."""
        # Before a night has passed, a return's lowest is still its people's.
        highest_ppm = np.where(self._minima["return_co2"].has_seen_a_day, math.inf, 0.0)
        self._return_offset_ppm = np.minimum(returned - self.lowest_ppm, highest_ppm)
        self._outdoor_minimum_ppm = outdoor

    def step(
        self, elapsed_s: float, plant: Plant, zones_ppm: PerZone, fraction: OutdoorAirFraction
    ) -> Mix:
        """`zones_ppm` is the zones' mean, which a return sensor replaces."""
        past, last_return_ppm = self._past, self._past.return_ppm
        if np.any(plant.supply_refuted):
            self._minima["supply_co2"].forget(ARRAYS, plant.supply_refuted)
            self.refresh()
        for role, minimum in self._minima.items():
            if np.any(reads := is_known(ppm := getattr(plant, role))):
                minimum.learn(ppm, elapsed_s, reads)
        risen_ppm = ARRAYS.known(plant.outdoor_co2 - self._outdoor_minimum_ppm, 0.0)
        outdoor_ppm = self.outdoor_ppm + ARRAYS.clip(risen_ppm, 0.0, _MOST_OUTDOOR_RISE_PPM)
        return_ppm = plant.return_co2 - self._return_offset_ppm
        past.return_ppm = ARRAYS.known(return_ppm, ARRAYS.known(zones_ppm, past.return_ppm))

        measured, metered = is_known(plant.supply_co2), is_known(plant.outdoor_share)
        fresh = ARRAYS.known(plant.outdoor_share, fraction.mean)
        spread = np.where(metered, _RATIO_SPREAD * fresh, fraction.spread)
        rise_ppm = past.return_ppm - outdoor_ppm
        supply_ppm = ARRAYS.known(plant.supply_co2, outdoor_ppm + (1 - fresh) * rise_ppm)
        before_ppm = ARRAYS.known(past.supply_ppm, supply_ppm)
        # The zones alone tell a share only over hours, so an outage goes on from the last supply.
        unread_s = np.where(plant.supply_refuted, math.inf, past.unread_s + elapsed_s)
        past.unread_s = np.where(measured | metered, 0.0, unread_s)
        bridged = (past.unread_s > 0) & (past.unread_s < _GIVEN_LASTS_S)
        yielded = np.minimum(elapsed_s / np.maximum(_GIVEN_LASTS_S - past.unread_s, 1.0), 1.0)
        carried_ppm = before_ppm + (1 - fresh) * (past.return_ppm - last_return_ppm)
        supply_ppm = np.where(
            bridged, carried_ppm + yielded * (supply_ppm - carried_ppm), supply_ppm
        )
        spread = spread * np.where(bridged, past.unread_s / _GIVEN_LASTS_S, 1.0)
        past.supply_ppm = np.where(plant.running, supply_ppm, math.nan)
        return Mix(
            supply_ppm=supply_ppm,
            mean_supply_ppm=(before_ppm + supply_ppm) / 2,
            sd_ppm=np.where(measured, 0.0, np.hypot(spread * rise_ppm, fresh * _OUTDOOR_PPM)),
            outdoor_ppm=outdoor_ppm,
            return_ppm=past.return_ppm,
            outdoor_share=fresh,
            from_points=measured | metered,
        )
