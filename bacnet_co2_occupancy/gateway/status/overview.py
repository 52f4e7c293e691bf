"""The pages of all zones, air handlers and devices. Whatever needs attention comes first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from html import escape
from urllib.parse import urlencode

from ...bacnet import DeviceState
from ..cycle import Gateway
from ..pulse import Pulse
from . import facts
from .facts import HandlerFacts, ZoneFacts
from .frame import (
    OVERRIDDEN,
    badge,
    figure,
    health_cell,
    interval,
    links,
    name_cell,
    page,
    percent,
    tone_of,
)
from .markup import html_table, tiles

ZONES_PER_PAGE = 100
_URGENCY = {"bad": 0, "warn": 1, "good": 2}


def zones_page(gateway: Gateway, pulse: Pulse, query: Mapping[str, str]) -> str:
    service, zones = facts.service(gateway, pulse), facts.zones(gateway, pulse)
    sought = query.get("find", "").strip()
    wanted = sought.casefold()
    # An air handler's name finds its zones alone, though ahu1 is part of a zone's name on ahu12.
    found = [z for z in zones if z.air_handler and wanted == z.air_handler.casefold()] or [
        z
        for z in zones
        if wanted in z.name.casefold()
        or wanted in (str(z.id), z.health)
        or (wanted == OVERRIDDEN and z.overrides)
    ]
    found.sort(key=lambda zone: (_URGENCY[tone_of(zone)], not zone.overrides))
    pages = max(math.ceil(len(found) / ZONES_PER_PAGE), 1)
    number = next((n for n in range(1, pages + 1) if str(n) == query.get("page")), 1)
    shown = found[(number - 1) * ZONES_PER_PAGE :][:ZONES_PER_PAGE]
    scale = max([5.0, *(zone.count_high or 0 for zone in shown)])
    table = html_table(
        ("Zone", "People", "90 % interval", "CO2, ppm", "Health"),
        (_zone_cells(zone, scale) for zone in shown),
    )
    if not found:
        table = f'<p class="faint">No zone has “{escape(sought)}” as its name, id or health.</p>'
    body = (
        f'<div id="figures" data-live>{tiles(_figures(gateway, service, zones))}</div>'
        '<section><div class="heading"><h1>Zones</h1><form role="search">'
        f'<input type="search" name="find" value="{escape(sought)}" aria-label="Find zones" '
        'placeholder="Name, id or health"><button>Find</button></form></div>'
        f'<div id="zones" data-live>{table}{_pager(sought, number, pages, len(found))}</div>'
        "</section>"
    )
    return page(gateway, service, "Zones", body)


def _figures(
    gateway: Gateway, service: facts.Service, zones: Sequence[ZoneFacts]
) -> Iterator[tuple[str, str, str]]:
    counts = [zone.count for zone in zones if zone.count is not None]
    uncounted = len(zones) - len(counts)
    in_use = "in " + _some(sum(bool(zone.occupied) for zone in zones), "occupied zone")
    yield "People", f"{sum(counts):,.0f}" if counts else "–", in_use if counts else "no count"
    well = sum(tone_of(zone) == "good" for zone in zones)
    troubles = {"without a count": uncounted, "degraded": len(counts) - well}
    troubles[OVERRIDDEN] = sum(bool(zone.overrides) for zone in zones)
    remark = ", ".join(f"{number:,} {kind}" for kind, number in troubles.items() if number)
    yield "Zones ok", f"{well:,} of {len(zones):,}", remark or "all counting"
    devices = gateway.devices()
    answering = sum(each.answering for each in devices)
    bad = sum(len(each.bad_points) for each in devices)
    remark = _some(bad, "bad point") if bad else "every point read"
    if answering < len(devices):
        remark = f"{len(devices) - answering:,} silent"
    yield "Devices answering", f"{answering:,} of {len(devices):,}", remark
    if service.last_cycle_age_s is not None:
        took = f"took {figure(service.last_cycle_duration_s, 2)} s"
        yield "Last cycle", _ago(service.last_cycle_age_s), took


def _zone_cells(zone: ZoneFacts, scale: float) -> tuple[str, ...]:
    gauge = ""
    if zone.count is not None:
        values = (zone.count_low, zone.count, zone.count_high)
        low, count, high = (f"{(value or 0) / scale:.1%}" for value in values)
        gauge = f'<span class="gauge" style="--low:{low};--at:{count};--high:{high}"></span>'
    return (
        name_cell(zone, "zones"),
        f"<b>{figure(zone.count, 1)}</b>",
        f'{gauge}<span class="faint">{interval(zone)}</span>',
        figure(zone.readings["return_co2"]),
        health_cell(zone),
    )


def _pager(sought: str, number: int, pages: int, found: int) -> str:
    if pages == 1:
        return ""
    near = sorted({1, pages, *range(max(number - 2, 1), min(number + 2, pages) + 1)})
    choices = ((str(n), "?" + urlencode({"find": sought, "page": n}), n == number) for n in near)
    first, last = (number - 1) * ZONES_PER_PAGE + 1, min(number * ZONES_PER_PAGE, found)
    return (
        f'<div class="heading"><span class="faint">{first:,} to {last:,} of {found:,}, '
        f"problems first</span>{links(choices)}</div>"
    )


def handlers_page(gateway: Gateway, pulse: Pulse) -> str:
    handlers = sorted(facts.handlers(gateway, pulse), key=lambda each: _URGENCY[tone_of(each)])
    table = html_table(
        ("Air handler", "People", "Zones", "Supply CO2, ppm", "Outdoor air", "Health"),
        map(_handler_cells, handlers),
    )
    body = f'<section><h1>Air handlers</h1><div id="handlers" data-live>{table}</div></section>'
    return page(gateway, facts.service(gateway, pulse), "Air handlers", body)


def _handler_cells(handler: HandlerFacts) -> tuple[str, ...]:
    return (
        name_cell(handler, "air-handlers"),
        f"<b>{figure(handler.count, 1)}</b>",
        f'<a href="./?{escape(urlencode({"find": handler.name}))}">{handler.zones}</a>',
        figure(handler.supply_in_use),
        percent(handler.outdoor_share),
        health_cell(handler),
    )


def devices_page(gateway: Gateway, pulse: Pulse) -> str:
    states = sorted(gateway.devices(), key=lambda each: (each.answering, not each.problem))
    table = html_table(
        ("Device", "State", "Last answer", "Answers in", "Points a request"),
        map(_device_cells, states),
    )
    body = f'<section><h1>Devices</h1><div id="devices" data-live>{table}</div></section>'
    return page(gateway, facts.service(gateway, pulse), "Devices", body)


def _device_cells(state: DeviceState) -> tuple[str, ...]:
    if state.answering:
        verdict = badge("bad points", "warn") if state.bad_points else badge("answering", "good")
    else:
        verdict = badge("silent", "bad") if state.problem else badge("being asked", "warn")
    place = f"{state.device_id} at {state.address or 'no known address'}"
    answer, trip_s = state.last_answer, state.round_trip_s
    return (
        f"{escape(state.name)}<small>{escape(place)}</small>",
        verdict + (f"<small>{escape(state.problem)}</small>" if state.problem else ""),
        _ago((datetime.now(UTC) - answer).total_seconds()) if answer else "never",
        f"{trip_s * 1000:.0f} ms" if state.answering and trip_s is not None else "–",
        str(state.batch or "read singly") if state.answering else "–",
    )


def _some(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _ago(age_s: float) -> str:
    for unit, unit_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if age_s >= 2 * unit_s:
            return f"{age_s // unit_s:.0f} {unit} ago"
    return f"{max(age_s, 0):.0f} s ago"
