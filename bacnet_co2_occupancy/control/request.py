"""The outdoor air that a zone's count calls for."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..estimation.signals import Array, Estimates
from ..faults import FaultSets
from ..pointmap.outputs import OutdoorAir

_FALL_S = 300.0
# How much of the way from the count to `count_high` each rule goes. A third is about the count's
# 70 % quantile. Below that the hours short of air climb steeply, and above it they fall slowly.
_MARGIN_SHARE = {"count_high": 1.0, "least_air": 1 / 3}


class AirRates(NamedTuple):
    """One entry for each zone, with flows in that zone's own unit. NaN where a zone has none.

    `per_person` and `for_area` are what must be supplied for the rates to reach people's noses.
    """

    per_person: Array
    for_area: Array
    least: Array
    most: Array
    design: Array
    effectiveness: Array
    margin_share: Array
    m3h_per_unit: Array

    @classmethod
    def of(cls, zones: Sequence[OutdoorAir | None]) -> Self:
        rates = np.full((len(zones), len(cls._fields)), np.nan)
        for row, air in zip(rates, zones, strict=True):
            if air:
                row[:] = (
                    air.per_person / air.effectiveness,
                    air.per_area * (air.area or 0) / air.effectiveness,
                    air.min,
                    air.max or air.design,
                    air.design,
                    air.effectiveness,
                    _MARGIN_SHARE[air.rule],
                    air.m3h_per_unit,
                )
        return cls(*rates.T)


def design_people(air: OutdoorAir | None, seats: int | None) -> float:
    """Those whom a zone's design air supplies."""
    if air is None or not air.per_person:
        return seats or 0
    for_people = air.design * air.effectiveness - air.per_area * (air.area or 0)
    return max(for_people / air.per_person, 0)


def people_to_supply(estimates: Estimates, faults: FaultSets, rates: AirRates) -> Array:
    """Where a zone is degraded, its count may be a lower bound, so it keeps all its margin."""
    spared = (1 - rates.margin_share) * (faults == 0)
    people: Array = estimates.count_high - spared * (estimates.count_high - estimates.count)
    return people


def eased(before: Array, now: Array, elapsed_s: float) -> Array:
    """Follows a rise at once and a fall slowly, so that noise moves no damper."""
    return np.fmax(now, now + (before - now) * math.exp(-elapsed_s / _FALL_S))


def outdoor_air(people: Array, rates: AirRates) -> Array:
    """(Rp × people + Ra × area) / Ez within the limits, or design flow where `people` is NaN."""
    needed = np.clip(rates.per_person * people + rates.for_area, rates.least, rates.most)
    return np.where(np.isnan(people), rates.design, needed)
