"""Finds the Trend Logs of a site's points, on any of its devices, and downloads them."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple, Protocol

from ...pointmap import Site
from ...pointmap.addresses import is_routed
from ...words import duration, some
from ..client import Client, NoAnswer, ObjectId, Refused
from ..client.contact import Contact
from ..client.reads import Reader, state_names, unit_name
from ..client.samples import Sample
from ..discovery.points import object_list, probe
from ..link.guest import spare_address
from ..link.reach import Reach
from ..link.values import ANY_DEVICE
from ..node import open_node
from .dating import dated, lead_of, utc_offset
from .paging import Pager, extent_of
from .records import Record, logged_point, wall_time

# Either names the device that has the log.
_OWN = None, ANY_DEVICE.instance
_DEVICES_AT_ONCE = 4
# A trunk is left idle for this many times as long as each page took, for the building's own use.
_REST_PER_PAGE = 1.0
_NOTABLE_ERROR = timedelta(minutes=1)


class Fetched(NamedTuple):
    """The log of one point. `sample` has that point's unit and states, and no value."""

    device: str
    point: ObjectId
    sample: Sample
    records: list[tuple[datetime, Record]]


class Listener(Protocol):
    def found(self, device: str, records: int) -> None:
        """A device has been looked through, and has that many to download."""

    def read(self, records: int) -> None: ...

    def fetched(self, log: Fetched) -> None: ...

    def say(self, device: str, text: str, *, is_problem: bool = False) -> None: ...


class _Log(NamedTuple):
    object_id: ObjectId
    records: int
    holder: str


async def fetch(site: Site, zone: tzinfo | None, listener: Listener) -> None:
    """`zone` is the building's, or None for this machine's. A device that fails stops no other."""
    address = site.gateway.address
    async with open_node(
        spare_address(address) or address, reach=Reach.of(site), beside=address
    ) as node:
        fetcher = _Fetcher(site, node.client, zone, listener)
        await asyncio.gather(*map(fetcher.look_through, site.devices))
        await asyncio.gather(*map(fetcher.download, site.devices))


class _Fetcher:
    def __init__(self, site: Site, client: Client, zone: tzinfo | None, listener: Listener) -> None:
        self._client, self._zone, self._listener = client, zone, listener
        self._contacts = {
            name: Contact(client, device.id, device.address)
            for name, device in site.devices.items()
        }
        self._names = {device.id: name for name, device in site.devices.items()}
        self._points = {
            (point.device, ObjectId.of(point))
            for reader in (*site.members, site.gateway)
            for point in reader.points.values()
        }
        self._logs: dict[tuple[str, ObjectId], _Log] = {}
        self._samples: dict[tuple[str, ObjectId], Sample] = {}
        self._places = asyncio.Semaphore(_DEVICES_AT_ONCE)
        self._trunks: defaultdict[str, asyncio.Semaphore] = defaultdict(asyncio.Semaphore)

    def _turn(self, address: str) -> asyncio.Semaphore:
        """Behind a router, one device of each network at a time."""
        return self._trunks[address.partition(":")[0]] if is_routed(address) else self._places

    async def look_through(self, name: str) -> None:
        try:
            async with self._places:
                address = await self._contacts[name].establish()
            async with self._turn(address):
                reader = Reader(self._client, address)
                await self._find_logs(name, reader)
                for point in sorted(point for device, point in self._points if device == name):
                    (units,) = await reader.row(point, "units") if point.has_units else (None,)
                    unit = unit_name(units) if isinstance(units, int) else None
                    states = await state_names(self._client, address, point)
                    self._samples[name, point] = Sample(0.0, False, unit, states)
        except NoAnswer as silence:
            self._listener.say(name, str(silence), is_problem=True)

    async def _find_logs(self, name: str, reader: Reader) -> None:
        objects = await object_list(reader, self._contacts[name].identity)
        objects = await probe(reader, "trend-log") if objects is None else objects
        if several := sum(each.object_type == "trend-log-multiple" for each in objects):
            self._listener.say(name, f"{some(several, 'Trend Log Multiple')} cannot be read")
        for log in (each for each in objects if each.object_type == "trend-log"):
            with suppress(Refused):
                if logged := logged_point(await reader.tags(log, "log-device-object-property")):
                    device_id, point = logged
                    owner = name if device_id in _OWN else self._names.get(device_id or 0)
                    if owner and (key := (owner, point)) in self._points:
                        found = _Log(log, (await extent_of(reader, log)).records, name)
                        rival = self._logs.get(key, found)
                        self._logs[key] = max(rival, found, key=lambda each: each.records)

    async def download(self, name: str) -> None:
        own = {k: log for k, log in self._logs.items() if log.holder == name and k in self._samples}
        contact = self._contacts[name]
        if not (own and contact.address):
            return
        self._listener.found(name, sum(log.records for log in own.values()))
        async with self._turn(contact.address):
            pager = Pager(self._client, contact.address, contact.max_apdu)
            try:
                lead = await self._lead(name, contact.address)
                for key, log in own.items():
                    await self._download(pager, key, log, lead)
            except NoAnswer as silence:
                text = f"{silence}; what it had given is kept"
                self._listener.say(name, text, is_problem=True)

    async def _download(
        self, pager: Pager, key: tuple[str, ObjectId], log: _Log, lead: timedelta
    ) -> None:
        records: list[Record] = []
        clock_s = asyncio.get_running_loop().time
        is_on_trunk = is_routed(self._contacts[log.holder].address or "")
        try:
            asked_s = clock_s()
            async for page in pager.pages(log.object_id):
                records += page
                self._listener.read(len(page))
                await asyncio.sleep(is_on_trunk * _REST_PER_PAGE * (clock_s() - asked_s))
                asked_s = clock_s()
        except Refused as refusal:
            self._listener.say(log.holder, f"{log.object_id}: {refusal}", is_problem=True)
        finally:
            timed, undated = dated(records, lead, datetime.now(UTC), self._zone)
            if undated:
                text = f"{some(undated, 'record')} left out, as the clock was wrong or unset then"
                self._listener.say(log.holder, f"{log.object_id}: {text}")
            self._listener.fetched(Fetched(*key, self._samples[key], timed))

    async def _lead(self, name: str, address: str) -> timedelta:
        reader, identity = Reader(self._client, address), self._contacts[name].identity
        wall, now = None, datetime.now(UTC)
        with suppress(Refused):
            # The date is read twice, in case midnight comes between.
            date, time, after = [
                await reader.tags(identity, f"local-{part}") for part in ("date", "time", "date")
            ]
            if wall_time(date + time) != wall_time(after + time):
                time = await reader.tags(identity, "local-time")
            wall, now = wall_time(after + time), datetime.now(UTC)
        local = utc_offset(now, self._zone)
        if wall is None:
            self._listener.say(name, "its clock cannot be read, and is taken to be right")
            return local
        if abs(error := lead_of(wall, now) - local) >= _NOTABLE_ERROR:
            way = "ahead" if error > timedelta() else "behind"
            text = (
                f"its clock is {duration(abs(error.total_seconds()))} {way}, which is allowed for"
            )
            self._listener.say(name, text)
        return local + error
