"""The outdoor air that a zone's count calls for."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..estimation.signals import Array
from ..pointmap.outputs import OutdoorAir

_FALL_S = 300.0


class AirRates(NamedTuple):
    """Flows, one for each zone and in that zone's own unit. NaN where a zone has none."""

    per_person: Array
    for_area: Array
    least: Array
    most: Array
    design: Array

    @classmethod
    def of(cls, zones: Sequence[OutdoorAir | None]) -> Self:
        rates = np.full((len(zones), len(cls._fields)), np.nan)
        for row, air in zip(rates, zones, strict=True):
            if air:
                for_area = air.per_area * (air.area or 0)
                row[:] = air.per_person, for_area, air.min, air.max or air.design, air.design
        return cls(*rates.T)


def eased(before: Array, people: Array, elapsed_s: float) -> Array:
    """Follows a rise at once and a fall slowly, so that noise in the count moves no damper."""
    return np.fmax(people, people + (before - people) * math.exp(-elapsed_s / _FALL_S))


def outdoor_air(people: Array, rates: AirRates) -> Array:
    """Rp × people + Ra × area within the limits, or the design flow where `people` is NaN."""
    needed = np.clip(rates.per_person * people + rates.for_area, rates.least, rates.most)
    return np.where(np.isnan(people), rates.design, needed)
