"""The tables of all zones, air handlers and devices. Whatever needs attention comes first."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime

from ..cycle import Gateway
from ..heartbeat import Heartbeat
from . import facts
from .attention import concerns
from .frame import Link, page, zones_href
from .search import SORTS, in_order, matching, others
from .words import NO_HANDLER, URGENCY, tone_of

ZONES_PER_PAGE = 100
_MOST_OTHERS = 10
_LARGEST_FIRST = ("people", "seats", "co2")


def zones_page(gateway: Gateway, heartbeat: Heartbeat, query: Mapping[str, str]) -> str:
    sought, only = query.get("find", "").strip(), query.get("only", "")
    sort = query["sort"] if query.get("sort", "").removeprefix("-") in SORTS else ""
    zones = facts.zones(gateway, heartbeat)
    now = concerns(gateway, zones, facts.handlers(gateway, heartbeat)) if sought or only else []
    if only == NO_HANDLER:
        zones = [zone for zone in zones if not zone.air_handler]
    elif only:
        zones = next((each.zones for each in now if each.cause == only), [])
    found = in_order(gateway, matching(gateway, zones, now, sought), sort or "health")
    pages = max(math.ceil(len(found) / ZONES_PER_PAGE), 1)
    number = next((n for n in range(1, pages + 1) if str(n) == query.get("page")), 1)
    skipped = (number - 1) * ZONES_PER_PAGE
    shown = found[skipped:][:ZONES_PER_PAGE]
    near = sorted({1, pages, *range(max(number - 2, 1), min(number + 2, pages) + 1)})
    return page(
        *("zones.html", gateway, heartbeat, "Zones"),
        sought=sought,
        only=only,
        sort=sort or "health",
        sorts={key: zones_href(find=sought, only=only, sort=_turned(key, sort)) for key in SORTS},
        others=[*others(gateway, sought)][:_MOST_OTHERS] if sought else [],
        zones=shown,
        seats={zone.id: zone.seats for zone in gateway.site.zones if zone.seats},
        scale=max([5.0, *(zone.count_high or 0 for zone in shown)]),
        span=f"{skipped + 1:,} to {skipped + len(shown):,} of {len(found):,}",
        pages=[
            Link(str(n), zones_href(find=sought, only=only, sort=sort, page=n), n == number)
            for n in near
        ],
    )


def _turned(key: str, sort: str) -> str:
    """What a click on a column's heading asks for."""
    first = f"-{key}" if key in _LARGEST_FIRST else key
    if (sort or "health") != first:
        return first
    return key if key in _LARGEST_FIRST else f"-{key}"


def handlers_page(gateway: Gateway, heartbeat: Heartbeat) -> str:
    handlers = sorted(facts.handlers(gateway, heartbeat), key=lambda each: URGENCY[tone_of(each)])
    return page("handlers.html", gateway, heartbeat, "Air handlers", handlers=handlers)


def devices_page(gateway: Gateway, heartbeat: Heartbeat) -> str:
    states = sorted(gateway.devices(), key=lambda each: (each.answering, not each.problem))
    return page(
        "devices.html", gateway, heartbeat, "Devices", devices=states, now=datetime.now(UTC)
    )
