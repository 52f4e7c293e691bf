"""What `check` would say of the outdoor air's safeguards, logged once for each mapping."""

import asyncio
import logging
from collections.abc import Set
from contextlib import suppress

from ...bacnet import Client, NoAnswer, Poller
from ...bacnet.client.reads import Reader
from ...bacnet.client.writer import Slot, Writer
from ...bacnet.safeguards import read_air_point, shortcomings, slot_of
from ...control.cautions import cautions
from ...pointmap import Member, Site

_log = logging.getLogger(__name__)


class StartWarnings:
    """Controllers are read one after another, and one that is silent when it first answers."""

    def __init__(self, client: Client, poller: Poller) -> None:
        self.task: asyncio.Task[None] | None = None
        self._client, self._poller = client, poller
        self._unread: dict[str, list[Member]] = {}
        self._read_as: dict[int, object] = {}
        self._cautions: list[str] = []

    def adopt(self, site: Site, own_slots: Set[Slot]) -> None:
        self._site, self._own_slots, self._unread = site, own_slots, {}
        for member in site.members:
            write = member.write.outdoor_air
            if write and self._read_as.get(member.id) != (write, member.outdoor_air):
                self._unread.setdefault(write.point.device, []).append(member)
        told, self._cautions = self._cautions, [*cautions(site)]
        for caution in (each for each in self._cautions if each not in told):
            _log.warning("%s", caution)

    def go_on(self) -> asyncio.Task[None] | None:
        """To be called once a cycle. Only the first attempt is worth waiting for, and is given."""
        is_first = self.task is None
        if self._unread and (self.task is None or self.task.done()):
            self.task = asyncio.create_task(self._read())
        return self.task if is_first else None

    async def _read(self) -> None:
        for name, members in list(self._unread.items()):
            if address := self._poller.address_of(name):
                with suppress(NoAnswer):
                    await self._read_device(address, members)
                    del self._unread[name]

    async def _read_device(self, address: str, members: list[Member]) -> None:
        reader, writer = Reader(self._client, address), Writer(self._client, address)
        while members:
            slot = slot_of(self._site, members[0], "outdoor_air")
            point, member = await read_air_point(reader, writer, slot), members.pop(0)
            self._read_as[member.id] = member.write.outdoor_air, member.outdoor_air
            for each in shortcomings(member, slot, point, self._own_slots):
                _log.warning("%s, write.outdoor_air (%s): %s", member.name, slot, each.advice)
