"""States and numbers as the pages put them. Templates have this module as `words`."""

from collections.abc import Iterator
from datetime import datetime

from ...faults import Health
from ...pointmap.outputs import Intake, OutdoorAir, named_priority
from ...report.page import Tile
from ...words import duration as duration
from ...words import some as some
from .facts import STALE, Facts, HandlerFacts, ZoneFacts

_AIR_UNITS = {
    "liters-per-second": "L/s",
    "cubic-meters-per-hour": "m³/h",
    "cubic-feet-per-minute": "cfm",
    "cubic-meters-per-second": "m³/s",
}

STATES = {state.label: state for state in Health}
SILENT, BAD_POINTS, OVERRIDDEN, NO_HANDLER = "silent", "bad_points", "overridden", "no_handler"
HELD = "held"
# What the page says of the gateway, its devices and its writes, and not of a zone's health.
_OTHER_TITLES = {
    STALE: "Not counting",
    HELD: "Held",
    SILENT: "No answer",
    BAD_POINTS: "Points unread",
    OVERRIDDEN: "Overridden",
    NO_HANDLER: "On no air handler",
}
URGENCY = {"bad": 0, "warn": 1, "good": 2, "": 3}
"""Of each tone: the lowest is listed first."""


def title(label: str) -> str:
    """Of a state, or of another cause for concern."""
    return STATES[label].entry.title if label in STATES else _OTHER_TITLES.get(label, label)


def meaning(label: str, member: Facts) -> str:
    if label == STALE:
        return "The gateway has stopped counting"
    if label == HELD:
        return "CO2 was not read at the last poll, so the count is carried on from earlier ones"
    entry = STATES[label].entry
    return entry.at_handler if isinstance(member, HandlerFacts) else entry.meaning


def badge(member: Facts) -> str:
    """Its health, which stays ok for the few polls that a count is held."""
    return HELD if member.held else member.health


def since(moment: datetime | None) -> str:
    return f"last read {clock(moment)}" if moment else "not read since the start"


def clock(moment: datetime) -> str:
    """As the gateway's own shows it, and in one piece."""
    local = moment.astimezone()
    return f"{local.day} {local:%b %H:%M}".replace(" ", "\N{NO-BREAK SPACE}")


def remarks(member: Facts, *, with_remedies: bool = False) -> Iterator[str]:
    """A line for each of its faults, and for each write that an override hides."""
    if member.held:
        yield f"The count is held, as CO2 was {since(member.last_reading)}"
    for label in member.faults:
        advises = with_remedies and label != STALE and isinstance(member, ZoneFacts)
        yield meaning(label, member) + (f". {STATES[label].entry.remedy}." if advises else "")
    for each in member.overrides:
        yield f"{named_priority(each['priority'])} overrides {each['key']} in {each['point']}"


def tone_of(member: Facts) -> str:
    return tone(badge(member))


def tone(label: str) -> str:
    if label == Health.OK.label:
        return "good"
    is_grave = label == STALE or (label in STATES and STATES[label].is_fault)
    return "bad" if is_grave and label != Health.STARTING.label else "warn"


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


def supply_remark(handler: HandlerFacts) -> str:
    """Where its supply CO2 comes from, and since when that is no sensor."""
    if handler.supply_source is None:
        return "not known"
    if "supply_co2" in handler.unread:
        return f"{handler.supply_source}; {since(handler.unread['supply_co2'])}"
    if handler.supply_source == "assumed":
        return f"assumed; its zones were {since(handler.last_reading)}"
    return handler.supply_source


def share_source(handler: HandlerFacts) -> str:
    if None not in map(handler.readings.get, ("supply_airflow", "outdoor_airflow")):
        return "measured"
    return "estimated" if handler.supply_source in ("measured", "inferred") else "assumed"


def interval(zone: ZoneFacts) -> str:
    return "" if zone.count is None else f"{figure(zone.count_low)} to {figure(zone.count_high)}"


def people(count: float) -> str:
    return some(round(count), "person", "people")
