"""Drafts the air handlers that a list of points names, and puts zones on them where it says so.

A zone on the wrong handler gets a wrong count that looks healthy, so doubt leaves it on none.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...estimation.signals import HANDLER_ROLES
from ...roles import to_role_unit, usual_units
from .grouping import OUTDOOR_NOTE, DraftZone, group_into_zones
from .handler_tags import SPACE_CO2, Tag, own_points, tags_in
from .listing import ListedDevice, ListedPoint
from .ranking import Claim, best

_MOST_RIVALS = 3


class Placed(NamedTuple):
    device: ListedDevice
    point: ListedPoint


@dataclass
class DraftHandler:
    """`warnings` need the user's action."""

    name: str
    points: dict[str, Placed] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass
class _Unit:
    """What is named as an air handler. By role, the points that could fill it."""

    name: str
    offers: dict[str, dict[Placed, Claim]] = field(default_factory=lambda: defaultdict(dict))


def group_into_building(
    devices: Sequence[ListedDevice],
) -> tuple[list[DraftZone], list[DraftHandler]]:
    units: dict[tuple[str, ...], _Unit] = {}
    for device in devices:
        for tag, point, meaning in own_points(device):
            unit = units.setdefault(tag.key, _Unit(tag.name))
            claim = Claim(point.name, meaning, object_type=point.object_type)
            unit.offers[meaning.role][Placed(device, point)] = claim
    named = list(map(_named_by, _zones_beside(devices, units, (*HANDLER_ROLES, SPACE_CO2))))
    for tag in filter(None, named):
        units.setdefault(tag.key, _Unit(tag.name))
    # A unit that no zone names may serve those that name none. Else it is a zone of its own.
    served = {tag.key for tag in named if tag}
    units = {
        key: unit
        for key, unit in units.items()
        if key in served or (None in named and SPACE_CO2 not in unit.offers)
    }
    zones = _zones_beside(devices, units, HANDLER_ROLES)
    taken = {zone.name.casefold() for zone in zones}
    handlers = {key: _drafted(unit, taken) for key, unit in units.items()}
    for zone in zones:
        if (own := _named_by(zone)) and own.key in handlers:
            _assign(zone, handlers[own.key])
    for key, handler in handlers.items():
        if key not in served and "return_co2" in handler.points:
            handler.warnings.append(
                "no zone names it: if it serves one room alone, give it a row in the sheet instead"
            )
    return zones, list(handlers.values())


def _zones_beside(
    devices: Sequence[ListedDevice], units: Mapping[tuple[str, ...], _Unit], roles: Sequence[str]
) -> list[DraftZone]:
    """Those that remain without the units' points of these roles."""
    taken = {each for unit in units.values() for r in roles for each in unit.offers.get(r, ())}
    return group_into_zones(devices, left_out=taken)


def _named_by(zone: DraftZone) -> Tag | None:
    """Its own sensor speaks first, then its controller, then its other points."""
    sensor = zone.points["return_co2"]
    others = (text for point in zone.points.values() for text in (point.name, point.description))
    for texts in ((sensor.name, sensor.description), (zone.device.name,), others):
        if tags := {tag.key: tag for text in texts for tag in tags_in(text)}:
            return tags.popitem()[1] if len(tags) == 1 else None
    return None


def _drafted(unit: _Unit, zone_names: set[str]) -> DraftHandler:
    handler = DraftHandler(unit.name + " (air handler)" * (unit.name.casefold() in zone_names))
    for role in filter(unit.offers.__contains__, HANDLER_ROLES):
        chosen, *rivals = best(unit.offers[role])
        if rivals:
            listed = " or ".join(map(_described, [chosen, *rivals[:_MOST_RIVALS]]))
            handler.warnings.append(f"{role} could be {listed}, so it is not mapped: choose one")
            continue
        handler.points[role] = chosen
        if chosen.point.unit and to_role_unit(role, chosen.point.unit) is None:
            handler.warnings.append(
                f"{role} ({chosen.point.name}) is marked {chosen.point.unit}: if only the label is "
                f"wrong, give its true unit ({', '.join(usual_units(role))})"
            )
    return handler


def _described(placed: Placed) -> str:
    device, point = placed
    return f"{point} ({point.name})" + f" of device {device.id}" * (device.id is not None)


def _assign(zone: DraftZone, handler: DraftHandler) -> None:
    zone.air_handler = handler.name
    # As the zone's own supply, an outdoor sensor would hide all that is recirculated.
    if OUTDOOR_NOTE in zone.notes:
        zone.notes.remove(OUTDOOR_NOTE)
        handler.points.setdefault("outdoor_co2", Placed(zone.device, zone.points.pop("supply_co2")))
