"""The mean count by weekday and hour."""

from typing import NamedTuple

import numpy as np

from ..estimation.signals import Array

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# 1970-01-01 was a Thursday.
_EPOCH_HOUR_OF_WEEK = 3 * 24


class Cell(NamedTuple):
    mean: float
    share: float
    """Of the strongest colour."""
    text: str


class HeatMap(NamedTuple):
    fullest: float
    """The mean that has the strongest colour."""
    days: dict[str, list[Cell | None]]
    """None for an hour without an estimate."""
    unit: str


def weekly_means(wall_s: Array, counts: Array, weights_s: Array) -> Array:
    """Days from Monday × hours, NaN where nothing is known. `wall_s` is local time since 1970."""
    known = ~np.isnan(counts)
    hours = (wall_s[known] // 3600 + _EPOCH_HOUR_OF_WEEK).astype(int) % 168
    watched_s = np.bincount(hours, weights_s[known], 168)
    person_s = np.bincount(hours, (counts * weights_s)[known], 168)
    return (person_s / np.where(watched_s > 0, watched_s, np.nan)).reshape(7, 24)


def heat_map(means: Array, unit: str = "people") -> HeatMap:
    """For the macro of the same name."""
    # A room that is always empty must stay pale, not have its noise stretched to full colour.
    fullest = float(np.nanmax(means, initial=1.0))

    def cell(mean: float) -> Cell | None:
        if np.isnan(mean):
            return None
        text = "" if mean < 0.25 else f"{mean:.1f}" if fullest < 10 else f"{mean:.0f}"
        return Cell(mean, mean / fullest, "" if text == "0" else text)

    rows = zip(_DAYS, means.tolist(), strict=True)
    return HeatMap(fullest, {day: [cell(mean) for mean in row] for day, row in rows}, unit)
