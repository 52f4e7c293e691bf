"""The tables of all zones, air handlers and devices. Whatever needs attention comes first."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from ..cycle import Gateway
from ..heartbeat import Heartbeat
from . import facts
from .attention import concerns
from .facts import ZoneFacts
from .frame import Link, page, zones_href
from .words import NO_HANDLER, OVERRIDDEN, URGENCY, title, tone_of

ZONES_PER_PAGE = 100


def zones_page(gateway: Gateway, heartbeat: Heartbeat, query: Mapping[str, str]) -> str:
    sought, only = query.get("find", "").strip(), query.get("only", "")
    found = _matching(_only(gateway, heartbeat, only), sought.casefold())
    found.sort(key=lambda zone: (URGENCY[tone_of(zone)], not zone.overrides))
    pages = max(math.ceil(len(found) / ZONES_PER_PAGE), 1)
    number = next((n for n in range(1, pages + 1) if str(n) == query.get("page")), 1)
    skipped = (number - 1) * ZONES_PER_PAGE
    shown = found[skipped:][:ZONES_PER_PAGE]
    near = sorted({1, pages, *range(max(number - 2, 1), min(number + 2, pages) + 1)})
    return page(
        *("zones.html", gateway, heartbeat, "Zones"),
        sought=sought,
        only=only,
        zones=shown,
        seats={zone.id: zone.seats for zone in gateway.site.zones if zone.seats},
        scale=max([5.0, *(zone.count_high or 0 for zone in shown)]),
        span=f"{skipped + 1:,} to {skipped + len(shown):,} of {len(found):,}",
        pages=[Link(str(n), zones_href(find=sought, only=only, page=n), n == number) for n in near],
    )


def _only(gateway: Gateway, heartbeat: Heartbeat, only: str) -> list[ZoneFacts]:
    """`only` is the cause of a concern, NO_HANDLER, or nothing for all zones."""
    zones = facts.zones(gateway, heartbeat)
    if not only:
        return zones
    if only == NO_HANDLER:
        return [zone for zone in zones if not zone.air_handler]
    now = concerns(gateway, zones, facts.handlers(gateway, heartbeat))
    return next((each.zones for each in now if each.cause == only), [])


def _matching(zones: Sequence[ZoneFacts], wanted: str) -> list[ZoneFacts]:
    # An air handler's name finds its zones alone, though ahu1 is part of a zone's name on ahu12.
    return [z for z in zones if z.air_handler and wanted == z.air_handler.casefold()] or [
        z
        for z in zones
        if wanted in z.name.casefold()
        or wanted in (str(z.id), z.health, *z.faults)
        or any(wanted == title(label).casefold() for label in z.faults)
        or (wanted == OVERRIDDEN and z.overrides)
    ]


def handlers_page(gateway: Gateway, heartbeat: Heartbeat) -> str:
    handlers = sorted(facts.handlers(gateway, heartbeat), key=lambda each: URGENCY[tone_of(each)])
    return page("handlers.html", gateway, heartbeat, "Air handlers", handlers=handlers)


def devices_page(gateway: Gateway, heartbeat: Heartbeat) -> str:
    states = sorted(gateway.devices(), key=lambda each: (each.answering, not each.problem))
    return page(
        "devices.html", gateway, heartbeat, "Devices", devices=states, now=datetime.now(UTC)
    )
