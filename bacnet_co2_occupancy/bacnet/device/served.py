"""The gateway's objects as plain data, read off the very objects that it serves."""

import asyncio
from collections.abc import Iterable
from typing import Any

from ...pointmap import Member, Site
from ...pointmap.lists.listing import ServedPoint
from .objects import MemberObjects


def served_points(site: Site) -> list[ServedPoint]:
    async def make() -> list[ServedPoint]:
        found = []
        for members in (site.zones, site.air_handlers):
            objects = MemberObjects(members, site.gateway.name)
            found += [point for each in members for point in describe(objects.of(each), each)]
        return found

    return asyncio.run(make())


def describe(objects: Iterable[Any], member: Member) -> list[ServedPoint]:
    return [_describe(each, member) for each in objects]


def _describe(served: Any, member: Member) -> ServedPoint:
    kind, instance = served.objectIdentifier
    name, units = str(served.objectName), getattr(served, "units", None)
    states = getattr(served, "stateText", None) or ()
    if hasattr(served, "activeText"):
        states = (served.inactiveText, served.activeText)
    return ServedPoint(
        object_type=str(kind),
        instance=int(instance),
        name=name,
        description=str(served.description),
        unit="" if units is None else str(units),
        zone_id=member.id,
        key=name.removeprefix(member.name).split()[0],  # A name is its owner's, then the key.
        type_code=int(kind),
        unit_code=None if units is None else int(units),
        states=tuple(map(str, states)),
    )
