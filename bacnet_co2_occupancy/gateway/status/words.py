"""States and numbers as the pages put them. Templates have this module as `words`."""

from typing import NamedTuple

from ...estimation.signals import Health
from ...pointmap.outputs import Intake, OutdoorAir
from ...report.page import Tile
from ...report.words import some as some
from .facts import STALE, HandlerFacts, ZoneFacts, overrides_in_words

MEANINGS = {
    Health.STARTING.label: "Waiting for the first valid CO2 reading",
    Health.NO_DATA.label: "The CO2 point cannot be read",
    Health.SENSOR_FAULT.label: "The controller marks the CO2 sensor as faulty or out of service",
    Health.OUT_OF_RANGE.label: "CO2 is impossible, or jumps faster than air can",
    Health.FROZEN.label: "CO2 does not move, or stays at the top of its range: the sensor is stuck",
    Health.WRONG_UNIT.label: "The CO2 point's unit is not one of CO2",
    Health.SUPPLY_LOST.label: "Supply CO2 is missing or wrong, so the count is less sure",
    Health.AIRFLOW_LOST.label: "Airflow, a fan or a contact is missing, so the count is less sure",
    Health.MOTION_LOST.label: "Motion is missing or stuck, so the count rests on CO2 alone",
    Health.WRITE_FAILED.label: "A value is not reaching its controller",
    Health.HANDLER_POINT_LOST.label: (
        "A point of its air handler is missing or wrong, so the count is less sure"
    ),
    Health.SENSOR_DISAGREES.label: "Its CO2 sensor disagrees with the others on its air handler",
    Health.SENSOR_SATURATED.label: (
        "CO2 is at the top of its sensor's range, so the count is only a lower bound"
    ),
    Health.SENSOR_OFFSET.label: "The CO2 sensor is hundreds of ppm out, so the count is less sure",
    Health.CO2_BACKSTOP.label: (
        "CO2 is higher than the count explains, so outdoor air follows the CO2 itself"
    ),
    Health.VOLUME_IMPLAUSIBLE.label: "Its volume does not fit its floor area or seats",
    Health.AIRFLOW_CONTRADICTED.label: "CO2 contradicts the airflow, so the count may be far out",
    Health.SUPPLY_SWAPPED.label: "Supply and return CO2 look swapped, so the count is too low",
    Health.OVER_SEATS.label: "The count has stayed above the seats",
    STALE: "The gateway has stopped counting",
}
_HANDLER_MEANINGS = {
    Health.STARTING.label: "Waiting for the first count of one of its zones",
    Health.NO_DATA.label: "None of its zones has a count",
    Health.HANDLER_POINT_LOST.label: "A point is missing or wrong, so the counts are less sure",
    Health.ZONES_MISSING.label: "Some of its zones have no count, so the total is too low",
    Health.SENSOR_DISAGREES.label: "A CO2 sensor disagrees with the others, and is left out",
    Health.SENSOR_SATURATED.label: "A CO2 sensor is at its top, so the total is only a lower bound",
    Health.SENSOR_OFFSET.label: "A zone's CO2 sensor is hundreds of ppm out",
    Health.CO2_BACKSTOP.label: "A zone's outdoor air follows its CO2, which raises the intake",
    Health.VOLUME_IMPLAUSIBLE.label: "A zone's volume does not fit its floor area or seats",
    Health.AIRFLOW_CONTRADICTED.label: "A zone's CO2 contradicts its airflow",
    Health.SUPPLY_SWAPPED.label: "Its supply and return CO2, or those of a zone, look swapped",
}

_AIR_UNITS = {
    "liters-per-second": "L/s",
    "cubic-meters-per-hour": "m³/h",
    "cubic-feet-per-minute": "cfm",
    "cubic-meters-per-second": "m³/s",
}

OVERRIDDEN = "overridden"
URGENCY = {"bad": 0, "warn": 1, "good": 2, "": 3}
"""Of each tone: the lowest is listed first."""


class Standing(NamedTuple):
    health: str
    tone: str
    meaning: str | None
    overrides: list[str]


def meaning_of(member: ZoneFacts | HandlerFacts) -> str | None:
    """What its health means, unless that is ok."""
    own = _HANDLER_MEANINGS if isinstance(member, HandlerFacts) else {}
    return own.get(member.health) or MEANINGS.get(member.health)


def standing(member: ZoneFacts | HandlerFacts) -> Standing:
    return Standing(member.health, tone_of(member), meaning_of(member), overrides_in_words(member))


def tone_of(member: ZoneFacts | HandlerFacts) -> str:
    if member.health == Health.OK.label:
        return "good"
    return "bad" if member.in_fault and member.health != Health.STARTING.label else "warn"


def figure(value: float | None, digits: int = 0) -> str:
    if value is None:
        return "–"
    return f"{value:z.{digits}f}" if abs(value) < 1e7 else f"{value:.2g}"


def air_figure(air: OutdoorAir | Intake, flow: float | None, remark: str) -> Tile:
    digits = 3 if air.design < 10 else 0
    label = f"Outdoor air, {_AIR_UNITS[air.unit]}"
    return Tile(label, figure(flow, digits), f"{remark}; design {figure(air.design, digits)}")


def percent(share: float | None) -> str:
    return figure(None) if share is None else f"{100 * share:z.0f} %"


def interval(zone: ZoneFacts) -> str:
    return "" if zone.count is None else f"{figure(zone.count_low)} to {figure(zone.count_high)}"


def people(count: float) -> str:
    return some(round(count), "person", "people")


def ago(age_s: float) -> str:
    for unit, unit_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if age_s >= 2 * unit_s:
            return f"{age_s // unit_s:.0f} {unit} ago"
    return f"{max(age_s, 0):.0f} s ago"
