"""The gateway's objects as plain data, read off the very objects that it serves."""

import asyncio
from collections.abc import Iterable
from typing import Any

from ...pointmap import Member, Site
from ...pointmap.lists.listing import ServedPoint
from ...pointmap.models import INSTANCES_PER_ZONE
from .objects import MemberObjects


def served_points(site: Site) -> list[ServedPoint]:
    async def make() -> list[Any]:
        name = site.gateway.name
        return (
            MemberObjects(site.zones, name).objects + MemberObjects(site.air_handlers, name).objects
        )

    return describe(asyncio.run(make()), site)


def describe(objects: Iterable[Any], site: Site) -> list[ServedPoint]:
    members = {member.id: member for member in site.members}
    return [
        _describe(each, members[each.objectIdentifier[1] // INSTANCES_PER_ZONE]) for each in objects
    ]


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
