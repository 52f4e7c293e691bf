"""A site's objects, of its zones and its air handlers together."""

from collections.abc import Callable, Collection
from typing import Self

from ..bacnet import MemberObjects, fingerprint
from ..bacnet.device.events import Events
from ..bacnet.device.served import describe
from ..pointmap import Member, Site
from ..pointmap.lists.listing import ServedPoint
from .results import Cycle


class Published:
    def __init__(
        self, site: Site, events: Events, take_head_count: Callable[[int, float], None]
    ) -> None:
        own, reporting = site.gateway, events if site.alarms else None
        self._zones = MemberObjects(site.zones, own.name, reporting, take_head_count)
        self._handlers = MemberObjects(site.air_handlers, own.name, reporting)
        self.objects = self._zones.objects + self._handlers.objects
        if site.alarms:
            self.objects.append(events.notification_class(own.name, site.alarms))
        self.fingerprint = fingerprint(own.device_id, own.name, self.objects)

    def carry_on(self, before: Self, ids: Collection[int]) -> None:
        self._zones.carry_on(before._zones, ids)
        self._handlers.carry_on(before._handlers, ids)

    def update(self, cycle: Cycle) -> None:
        self._zones.update(cycle.columns())
        self._handlers.update(cycle.handler_columns())

    def of(self, member: Member) -> list[ServedPoint]:
        return describe(self._zones.of(member) or self._handlers.of(member), member)
