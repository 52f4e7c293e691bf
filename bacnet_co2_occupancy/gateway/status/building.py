"""The first page: the building in figures, what needs attention, and its zones by air handler."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...bacnet import DeviceState
from ...report.page import Tile
from ...words import duration
from ..cycle import Gateway
from ..heartbeat import Heartbeat
from . import facts
from .attention import concerns
from .facts import HandlerFacts, ZoneFacts
from .frame import page, zones_href
from .seating import Place, Total, places, total
from .words import HELD, NO_HANDLER, OVERRIDDEN, URGENCY, figure, percent, some, tone_of

# The page is fetched every few seconds. Beyond so many zones, each group shows only its share.
MOST_SHOWN = 250
FEWEST_IN_A_GROUP = 5


class Group(NamedTuple):
    handler: HandlerFacts | None
    total: Total
    shown: list[Place]
    hidden: int
    href: str
    """Of the table of its zones."""


def building_page(gateway: Gateway, heartbeat: Heartbeat) -> str:
    zones, handlers = facts.zones(gateway, heartbeat), facts.handlers(gateway, heartbeat)
    everywhere = places(gateway.site, zones)
    figures = [
        *_people(total(everywhere), zones),
        *_fullest(everywhere),
        _zones_ok(zones),
        _devices(gateway.devices()),
        *_last_cycle(facts.service(gateway, heartbeat)),
    ]
    return page(
        *("building.html", gateway, heartbeat, "Building"),
        figures=figures,
        concerns=concerns(gateway, zones, handlers),
        groups=list(_groups(everywhere, handlers)),
    )


def _people(whole: Total, zones: Sequence[ZoneFacts]) -> Iterator[Tile]:
    if whole.people is None:
        yield Tile("People", figure(None), "no zone has a count")
        return
    in_use = "in " + some(sum(bool(zone.occupied) for zone in zones), "occupied zone")
    yield Tile("People", f"{whole.people:,.0f}", _joined(in_use, whole.left_out))
    if whole.seats:
        lacking = whole.uncounted + whole.unsensed + whole.seatless
        taken = f"{whole.seated:,.0f} of {some(whole.seats, 'seat')}"
        left_out = f"leaves out {some(lacking, 'zone')}" if lacking else ""
        remark = _joined(taken, left_out, "partly held" * bool(whole.held))
        yield Tile("Seats taken", percent(whole.seated / whole.seats), remark)


def _fullest(everywhere: Sequence[Place]) -> Iterator[Tile]:
    """By its share of seats, or where no room in use has seats, by its people."""
    if in_use := [place for place in everywhere if place.occupied]:
        place = max(in_use, key=lambda each: (each.share or 0, each.people or 0))
        people = f"{place.figure} of {place.seats:,}" if place.seats else place.figure
        yield Tile("Fullest room", people, _joined(place.name, HELD * (place.health == HELD)))


def _zones_ok(zones: Sequence[ZoneFacts]) -> Tile:
    well = sum(tone_of(zone) == "good" for zone in zones)
    uncounted = sum(zone.count is None for zone in zones)
    held = sum(zone.held for zone in zones)
    degraded = len(zones) - uncounted - held - well
    troubles = {"without a count": uncounted, HELD: held, "degraded": degraded}
    troubles[OVERRIDDEN] = sum(bool(zone.overrides) for zone in zones)
    remark = ", ".join(f"{number:,} {kind}" for kind, number in troubles.items() if number)
    return Tile("Zones ok", f"{well:,} of {len(zones):,}", remark or "all counting")


def _devices(devices: Sequence[DeviceState]) -> Tile:
    answering = sum(each.answering for each in devices)
    bad = sum(len(each.bad_points) for each in devices)
    remark = some(bad, "bad point") if bad else "every point read"
    if answering < len(devices):
        remark = f"{len(devices) - answering:,} silent"
    return Tile("Devices answering", f"{answering:,} of {len(devices):,}", remark)


def _last_cycle(service: facts.Service) -> Iterator[Tile]:
    if service.last_cycle_age_s is not None:
        took = f"ago, and it took {figure(service.last_cycle_duration_s, 2)} s"
        yield Tile("Last cycle", duration(service.last_cycle_age_s), took)


def _joined(*remarks: str) -> str:
    return "; ".join(filter(None, remarks))


def _groups(everywhere: Sequence[Place], handlers: Sequence[HandlerFacts]) -> Iterator[Group]:
    served: defaultdict[str | None, list[Place]] = defaultdict(list)
    for place in everywhere:
        served[place.air_handler].append(place)

    def group(handler: HandlerFacts | None, href: str) -> Group:
        own = served[handler.name if handler else None]
        shown = _telling(own, max(MOST_SHOWN * len(own) // len(everywhere), FEWEST_IN_A_GROUP))
        return Group(handler, total(own), shown, len(own) - len(shown), href)

    for handler in handlers:
        yield group(handler, zones_href(find=handler.name))
    if served[None]:
        yield group(None, zones_href(only=NO_HANDLER if handlers else ""))


def _telling(among: list[Place], most: int) -> list[Place]:
    """Those in trouble and then the fullest, in the site's order so that they keep their places."""
    if len(among) <= most:
        return among
    ranked = sorted(among, key=lambda p: (URGENCY[p.tone], -(p.share or 0), -(p.people or 0)))
    chosen = {place.id for place in ranked[:most]}
    return [place for place in among if place.id in chosen]
