"""Finds zones by whatever their pages say of them, and puts them in order."""

from collections.abc import Callable, Iterator, Sequence

from ...pointmap import Zone
from ..cycle import Gateway
from . import facts
from .attention import Concern
from .facts import ZoneFacts
from .frame import Link
from .words import OVERRIDDEN, URGENCY, badge, remarks, title, tone_of

_Key = Callable[[ZoneFacts, Zone], float | str | None]
SORTS: dict[str, _Key] = {
    "name": lambda now, _: now.name.casefold(),
    "people": lambda now, _: now.count,
    "seats": lambda _, zone: zone.seats,
    "co2": lambda now, _: now.readings["return_co2"],
    "health": lambda now, _: 2 * URGENCY[tone_of(now)] + (not now.overrides),
}


def matching(
    gateway: Gateway, zones: Sequence[ZoneFacts], concerns: Sequence[Concern], sought: str
) -> list[ZoneFacts]:
    wanted, keys = _folded(sought), {zone.id: zone for zone in gateway.site.zones}
    # An air handler's name finds its zones alone, though ahu1 is part of a zone's name on ahu12.
    if served := [z for z in zones if z.air_handler and wanted == _folded(z.air_handler)]:
        return served
    concerned = {
        zone.id
        for each in concerns
        if _has(wanted, title(each.cause), each.text)
        for zone in each.zones
    }

    def is_found(now: ZoneFacts) -> bool:
        zone = keys[now.id]
        points = [*zone.points.values(), *(each.point for each in zone.write.mapped.values())]
        # These are taken whole, or zone 1 would find zone 12, and "occupied" the unoccupied.
        whole = [str(now.id), f"#{now.id}", now.health, *now.faults, *map(str, points)]
        whole += [f"{point.object_type}:{point.instance}" for point in points]
        whole += [point.device for point in points]
        # Objects are slow to describe, and are named and numbered after their zone.
        if wanted.startswith(_folded(now.name)) or wanted[:-2].endswith(f":{now.id}"):
            whole += [each[key] for each in facts.objects(gateway, zone) for key in each]
        whole += ["no count" if now.count is None else "un" * (not now.occupied) + "occupied"]
        states = [badge(now), *now.faults, *[OVERRIDDEN] * bool(now.overrides)]
        return (
            wanted in _folded(now.name)
            or wanted in map(_folded, whole)
            or _has(wanted, now.air_handler or "", *map(title, states), *remarks(now))
        )

    return [zone for zone in zones if not wanted or zone.id in concerned or is_found(zone)]


def others(gateway: Gateway, sought: str) -> Iterator[Link]:
    """What else has that in its name, and has no row in the table of zones."""
    site, wanted = gateway.site, _folded(sought)
    for handler in site.air_handlers:
        if wanted in _folded(handler.name) or wanted.lstrip("#") == str(handler.id):
            yield Link(f"air handler {handler.name}", f"air-handlers/{handler.id}")
    for name, device in site.devices.items():
        if wanted in _folded(name) or wanted in (str(device.id), device.address):
            yield Link(f"device {name}", "devices")
    for zone in site.unsensed:
        if wanted in _folded(zone.name) or wanted == "no sensor":
            yield Link(f"{zone.name}, which has no sensor", "./")


def in_order(gateway: Gateway, zones: Sequence[ZoneFacts], sort: str) -> list[ZoneFacts]:
    """`sort` is a key of SORTS, with a minus before it for the largest first. Unknowns go last."""
    keys, key = {zone.id: zone for zone in gateway.site.zones}, SORTS[sort.lstrip("-")]
    values = {zone.id: key(zone, keys[zone.id]) for zone in zones}
    known = {number: value for number, value in values.items() if value is not None}
    ranked = sorted(
        (zone for zone in zones if zone.id in known),
        key=lambda zone: known[zone.id],
        reverse=sort.startswith("-"),
    )
    return ranked + [zone for zone in zones if zone.id not in known]


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _has(wanted: str, *texts: str) -> bool:
    """From the start of a word. A number alone is an id, and not part of a time or a point."""
    return not wanted.isdigit() and any(f" {wanted}" in f" {_folded(text)}" for text in texts)
