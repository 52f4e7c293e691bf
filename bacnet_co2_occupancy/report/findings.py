"""Findings about a zone, with dates and in words, and the log that a replay keeps of them."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ..estimation import Estimator
from ..estimation.findings import Finding, FindingKind

if TYPE_CHECKING:  # The gateway loads this module, and has no use for trends.
    from ..trends.trend import Timed

_FACTS: dict[FindingKind, str] = {
    "reads_high": "the CO2 sensor reads {ppm:.0f} ppm high, which the count leaves out",
    "never_low": "CO2 stays {ppm:.0f} ppm above fresh air, which is counted as people",
    "leap": "the CO2 sensor stays up after a leap of {ppm:.0f} ppm, which is counted as people",
    "offset_outdated": "offset_ppm is {before_ppm:+.0f}, and the sensor's is at most {ppm:+.0f}",
    "offset_step": "the CO2 sensor's offset steps from {before_ppm:+.0f} to {ppm:+.0f} ppm",
    "too_low_for_floor": "the volume over the floor area makes a room only {figure:.1f} m high",
    "too_high_for_floor": "the volume over the floor area makes a room {figure:.0f} m high",
    "too_small_for_seats": "the volume leaves only {figure:.1f} m³ for each of the seats",
    "too_large_for_seats": "the volume makes {figure:,.0f} m³ for each of the seats",
    "over_seats": "the count stays above the seats, and reaches {figure:.0f}",
    "airflow_none": "the airflow or damper reads nothing, while the room is used or its CO2 clears",
    "airflow_stuck": "the airflow stays at {figure:.1f} air changes an hour, while the air varies",
    "airflow_constant": "the airflow has not moved from {figure:.1f} air changes an hour",
    "airflow_reads_low": "CO2 clears {figure:.1f} times as fast as the airflow and volume allow",
    "airflow_reads_high": "CO2 clears at only {figure:.0%} of the pace of the airflow and volume",
    "airflow_impossible": "the airflow reads {figure:,.0f} air changes an hour, and is not used",
    "supply_high": "supply CO2 stays far above the room's, and is not used",
    "supply_swapped": "supply CO2 has been above return CO2 for hours, by up to {figure:.0f} ppm",
    "handler_supply_high": "the air handler's supply CO2 stays above its zones', and is not used",
    "handler_swapped": (
        "the air handler's supply CO2 has been above its return for hours, by up to "
        "{figure:.0f} ppm"
    ),
}
_TIMES_HEIGHT = "volume_m3 must be the floor area times the ceiling height"
_NOT_FEET = "check that volume_m3 is not in ft³, which is 35 times as many"
_DEAD_POINT = "check the flow sensor's tubes, an override, and that the point is this room's"
_MISMAPPED = "check that sensor, and that supply_co2 and return_co2 are not swapped"
_SWAPPED = "supply_co2 and return_co2 are most likely swapped"
_CURES: dict[FindingKind, str] = {
    "reads_high": "recalibrate it, or pin offset_ppm if the room never empties",
    "never_low": "check the sensor, or pin offset_ppm if the room never empties",
    "leap": "compare it with a reference",
    "offset_outdated": "remove the key if the sensor was recalibrated",
    "too_low_for_floor": _TIMES_HEIGHT,
    "too_high_for_floor": _NOT_FEET,
    "too_small_for_seats": f"check seats, and {_TIMES_HEIGHT}",
    "too_large_for_seats": f"{_NOT_FEET}, or give floor_m2",
    "over_seats": "check seats, volume_m3, activity_met and the airflow's unit",
    "airflow_none": _DEAD_POINT,
    "airflow_stuck": _DEAD_POINT,
    "airflow_constant": "unless the fan never stops, map the measured flow and not a setpoint",
    "airflow_reads_low": (
        "check the airflow's unit (L/s taken for m³/h is 3.6 times too little, cfm 1.7) and "
        "volume_m3, or pin airflow_share if a door stands open"
    ),
    "airflow_reads_high": (
        "check the airflow's unit (m³/h taken for L/s is 3.6 times too much) and that volume_m3 is "
        "no floor area; give the zone its air_handler if the air is recirculated, or pin "
        "airflow_share = 1 if all is right"
    ),
    "airflow_impossible": "check its unit, and volume_m3",
    "supply_high": _MISMAPPED,
    "supply_swapped": _SWAPPED,
    "handler_supply_high": _MISMAPPED,
    "handler_swapped": f"its {_SWAPPED}",
}

_LOOK_EVERY_S = 6 * 3600.0
# An age moves on only as the estimator learns, so one finding's time is not quite fixed.
_SAME_WITHIN_S = 24 * 3600.0

_Row = TypeVar("_Row")


class Dated(NamedTuple):
    finding: Finding
    seen: datetime
    """The time of the estimator's step that gave it."""

    @property
    def found(self) -> datetime | None:
        age_s = self.finding.age_s
        return None if age_s is None else self.seen - timedelta(seconds=round(age_s))

    def text(self, *, is_past: bool = False) -> str:
        """What `is_past` needs no cure, and held until it was last seen."""
        finding, found = self.finding, self.found
        fact = _FACTS[finding.kind].format_map(vars(finding))
        cure = _CURES.get(finding.kind)
        if cure is None:
            return f"{fact} on {found or self.seen:%Y-%m-%d}"
        fact += f", from {found:%Y-%m-%d}" if found else ""
        return f"{fact} until {self.seen:%Y-%m-%d}" if is_past else f"{fact}: {cure}"


def undated(finding: Finding) -> str:
    """For what the site file alone shows."""
    return f"{_FACTS[finding.kind].format_map(vars(finding))}: {_CURES[finding.kind]}"


class FindingLog:
    """The estimator itself keeps only the latest of each kind."""

    def __init__(self, trend: "Timed", zones: int) -> None:
        self._trend = trend
        self._kept: list[list[Dated]] = [[] for _ in range(zones)]
        self._open: list[dict[str, int]] = [{} for _ in range(zones)]

    def follow(self, estimator: Estimator, rows: Iterable[_Row]) -> Iterator[_Row]:
        """Pass on the `rows`, one for each of the trend's, which the estimator is making."""
        times_s, due_s = self._trend.times_s, -math.inf
        for index, row in enumerate(rows):
            if times_s[index] >= due_s or index == len(times_s) - 1:
                self._look(estimator, self._trend.moment(index))
                due_s = times_s[index] + _LOOK_EVERY_S
            yield row

    def _look(self, estimator: Estimator, now: datetime) -> None:
        for zone, kept in enumerate(self._kept):
            was, self._open[zone] = self._open[zone], {}
            for finding in estimator.findings(zone):
                dated, at = Dated(finding, now), was.get(finding.kind)
                if at is None or _is_later(dated.found, kept[at].found):
                    at = len(kept)
                kept[at : at + 1] = [dated]
                self._open[zone][finding.kind] = at

    def kept(self, zone: int) -> list[tuple[Dated, bool]]:
        """Oldest first, each with whether it still holds."""
        still_open = self._open[zone].values()
        return [(dated, at in still_open) for at, dated in enumerate(self._kept[zone])]

    def lines(self, zone: int) -> Iterator[str]:
        return (dated.text(is_past=not is_open) for dated, is_open in self.kept(zone))


def _is_later(found: datetime | None, before: datetime | None) -> bool:
    return bool(found and before and (found - before).total_seconds() > _SAME_WITHIN_S)
