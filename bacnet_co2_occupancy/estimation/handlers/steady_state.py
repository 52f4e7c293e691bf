"""The steady-state CO2 of each zone: where it would settle if its people and air stayed the same.

It is the supply's CO2, plus the sensor's offset, plus what the people add. So no zone settles
below its supply, and zones that are empty settle at the same level.
"""

from typing import NamedTuple, Self

import numpy as np

from ..blocks import Closed
from ..per_zone import Array, PerZone
from ..signals import HOUR_S

# Slower air takes so long to settle a room that its steady state cannot be told from its leaks.
_LEAST_PER_H = 0.3
_NOISE_PPM = 5.0
# How far the air change rate may be from the one in use, where it is metered and where not.
_METERED_SPREAD, _UNMETERED_SPREAD = 0.12, 0.5


class Sample(NamedTuple):
    """Means over a block, for each zone. Those of its handler are repeated for each."""

    time_s: PerZone
    co2_ppm: PerZone
    a_per_h: PerZone
    """NaN unless the fan ran throughout."""
    metered: PerZone
    """1 where that rate rests on a measured airflow."""
    supply_ppm: PerZone
    return_ppm: PerZone
    from_points: PerZone
    per_reading: PerZone
    """One over the number of readings."""

    def finished(self, readings: PerZone) -> Self:
        return self._replace(per_reading=1 / readings)


class SteadyState(NamedTuple):
    """NaN where the last two blocks do not tell."""

    level_ppm: Array
    spread_ppm: Array
    a_per_h: Array
    supply_ppm: Array
    return_ppm: Array
    from_points: Array


def steady_state(closed: Closed[Sample]) -> SteadyState:
    new, old = np.array(closed.new), np.array(closed.before)
    mean, change = Sample._make((new + old) / 2), Sample._make(new - old)
    steady = (mean.a_per_h > _LEAST_PER_H) & (np.abs(change.a_per_h) < mean.a_per_h / 2)
    renewals = np.where(steady, mean.a_per_h * change.time_s / HOUR_S, np.nan)
    ahead_ppm = change.co2_ppm / renewals
    spread = _UNMETERED_SPREAD + mean.metered * (_METERED_SPREAD - _UNMETERED_SPREAD)
    noise_variance = _NOISE_PPM**2 * mean.per_reading * (0.5 + 2 / renewals**2)
    return SteadyState(
        level_ppm=np.asarray(mean.co2_ppm + ahead_ppm),
        spread_ppm=np.sqrt(noise_variance + (spread * ahead_ppm) ** 2),
        a_per_h=np.where(steady, mean.a_per_h, np.nan),
        supply_ppm=np.asarray(mean.supply_ppm),
        return_ppm=np.asarray(mean.return_ppm),
        from_points=np.asarray(mean.from_points),
    )
