"""Raises a zone's outdoor air by its measured CO2 alone, so that no wrong count can starve it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..estimation.people import person_ppm_m3_s
from ..estimation.per_zone import carried
from ..estimation.screening import HIGHEST_PPM, LOWEST_PPM
from ..estimation.signals import HOUR_S, OUTDOOR_PPM, Array
from ..pointmap import Zone
from .request import AirRates, design_people, eased

USUAL_LIMIT_PPM = 1000.0
"""What a room's air is judged by, where it has no `co2_limit_ppm`."""
_DESIGN_AT_LIMITS = 1.1


def aired_ppm(zone: Zone) -> float:
    """What the zone's sensor reads in outdoor air, by the site file alone."""
    return (OUTDOOR_PPM if zone.ue_ppm is None else zone.ue_ppm) + (zone.offset_ppm or 0)


def limit_ppm(zone: Zone) -> float:
    """By default, the steady CO2 of the people whom design air supplies.

    At the same rates any smaller group leaves less, since it has the floor's air too.
    """
    air = zone.outdoor_air
    if air is None:
        return np.nan
    if air.co2_limit_ppm:
        return air.co2_limit_ppm
    design_m3_s = air.design * air.m3h_per_unit / HOUR_S
    people = max(design_people(air, zone.seats), 1)
    return aired_ppm(zone) + person_ppm_m3_s(zone) * people / design_m3_s


def lax_backstops(zones: Sequence[Zone]) -> list[str]:
    """Each zone whose rates alone put its backstop above the usual limit, with that level."""
    unset = (zone for zone in zones if zone.outdoor_air and not zone.outdoor_air.co2_limit_ppm)
    return [f"{z.name}, {ppm:,.0f} ppm" for z in unset if (ppm := limit_ppm(z)) > USUAL_LIMIT_PPM]


class Backstop:
    def __init__(self, zones: Sequence[Zone], rates: AirRates) -> None:
        self._design = rates.design
        self.limit_ppm = np.array([*map(limit_ppm, zones)])
        self._aired_ppm = np.array([*map(aired_ppm, zones)])
        self._recent_ppm = np.full((3, len(zones)), np.nan)
        self._over_limit, self._over_aired = np.zeros((2, len(zones)))

    def carry_on(self, before: Self, origins: NDArray[np.intp]) -> None:
        self._recent_ppm = carried(before._recent_ppm.T, origins, np.nan).T
        self._over_limit = carried(before._over_limit, origins, 0)
        self._over_aired = carried(before._over_aired, origins, 0)

    def step(
        self, elapsed_s: float, co2_ppm: Array, asked: Array, doubted: NDArray[np.bool_]
    ) -> tuple[Array, Array]:
        """What to add to the air `asked` for: in all, and for being over the limit alone.

        Where the count is `doubted`, the rise starts from outdoor air's CO2 and ends at the limit,
        as in proportional CO2 control.
        """
        level_ppm, limit = self._level_ppm(co2_ppm), self.limit_ppm
        over_limit = _ramp(level_ppm, limit, _DESIGN_AT_LIMITS * limit)
        over_aired = _ramp(level_ppm, self._aired_ppm, limit) * doubted
        self._over_limit = eased(self._over_limit, over_limit, elapsed_s)
        self._over_aired = eased(self._over_aired, over_aired, elapsed_s)
        spare = np.maximum(self._design - asked, 0)
        return spare * np.maximum(self._over_limit, self._over_aired), spare * self._over_limit

    def _level_ppm(self, co2_ppm: Array) -> Array:
        """The median of the last three possible readings, so that one spike opens no damper."""
        possible = (co2_ppm >= LOWEST_PPM) & (co2_ppm <= HIGHEST_PPM)
        recent = np.where(possible, (*self._recent_ppm[1:], co2_ppm), self._recent_ppm)
        self._recent_ppm = np.where(np.isnan(recent), recent[-1], recent)
        level_ppm: Array = np.sort(self._recent_ppm, axis=0)[1]
        return level_ppm


def _ramp(ppm: Array, from_ppm: Array, to_ppm: Array) -> Array:
    """From 0 to 1, and 0 where anything is unknown."""
    return np.nan_to_num(np.clip((ppm - from_ppm) / np.maximum(to_ppm - from_ppm, 1), 0, 1))
