"""Recipient_List, and getting each notification to those on it without holding anything up."""

import asyncio
import logging
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bacpypes3.apdu import ConfirmedEventNotificationRequest, UnconfirmedEventNotificationRequest
from bacpypes3.basetypes import Destination, DeviceAddress, Recipient
from bacpypes3.constructeddata import ListOf
from bacpypes3.errors import ExecutionError
from bacpypes3.pdu import PDUData
from bacpypes3.primitivedata import TagList

from ...pointmap.alarms import MOST_RECIPIENTS, Alarms
from ...pointmap.network import Device
from ..client import Client, NoAnswer, Refused

_log = logging.getLogger(__name__)

_Destinations = ListOf(Destination)
_IP_BYTES = 6
_MOST_WAITING = 5000


@dataclass(eq=False)
class _Entry:
    destination: Any
    address: str | None
    """For one that is named by its instance: where it is said to be, if Who-Is finds none."""
    is_added: bool = False
    waiting: dict[Hashable, Mapping[str, Any]] = field(default_factory=dict)
    sender: asyncio.Task[None] | None = None
    is_down: bool = False

    def __str__(self) -> str:
        device = self.destination.recipient.device
        return f"device {device[1]}" if device else str(self.address)

    def wants(self, transition: int, stamp: list[int]) -> bool:
        asked = self.destination
        start = tuple(0 if part == 255 else part for part in asked.fromTime)
        is_open = start <= tuple(stamp[4:]) <= tuple(asked.toTime)
        return bool(is_open and asked.validDays[stamp[3] - 1] and asked.transitions[transition])


def _encoded(destination: Any) -> str:
    return bytes(destination.encode().encode().pduData).hex()


def _configured(settings: Alarms, devices: Iterable[Device]) -> Iterator[_Entry]:
    addresses: dict[int | None, str | None] = {each.id: each.address for each in devices}
    for each in settings.recipients:
        destination = Destination(
            validDays=[1] * 7,
            fromTime=(0, 0, 0, 0),
            toTime=(23, 59, 59, 99),
            recipient=Recipient(address=DeviceAddress(each.address))
            if each.address
            else Recipient(device=("device", each.device)),
            processIdentifier=each.process_id,
            issueConfirmedNotifications=(
                settings.confirmed if each.confirmed is None else each.confirmed
            ),
            transitions=[1, 1, 1],
        )
        yield _Entry(destination, each.address or addresses.get(each.device))


def _added(destination: Any, source: Any) -> _Entry:
    """An address must be the asker's own, or anyone could aim the gateway at a third party."""
    if len(destination.validDays) < 7 or len(destination.transitions) < 3:
        raise ExecutionError("property", "valueOutOfRange")
    if (named := destination.recipient.address) is None:
        if str(destination.recipient.device[0]) != "device":
            raise ExecutionError("property", "valueOutOfRange")
        return _Entry(destination, str(source), is_added=True)
    mac, network = bytes(named.macAddress), int(named.networkNumber)
    if network and (network, mac) == (source.addrNet, source.addrAddr):
        return _Entry(destination, str(source), is_added=True)
    if not (network or source.addrNet) and len(mac) == _IP_BYTES and mac[:4] == source.addrAddr[:4]:
        address = f"{'.'.join(map(str, mac[:4]))}:{int.from_bytes(mac[4:], 'big')}"
        return _Entry(destination, address, is_added=True)
    raise ExecutionError("property", "valueOutOfRange")


class Recipients:
    """Each has a queue of its own. One that is down is tried again at each `send`."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._entries: dict[str, _Entry] = {}
        self._on_change = on_change
        self._is_open = False

    def adopt(self, settings: Alarms, devices: Iterable[Device]) -> None:
        self._is_open = settings.accept_recipients
        entries = {key: x for key, x in self._entries.items() if x.is_added and self._is_open}
        for new in _configured(settings, devices):
            key = _encoded(new.destination)
            entry = entries[key] = self._entries.get(key, new)
            entry.address, entry.is_added = new.address, False
        self._replace(entries)

    def listing(self) -> Any:
        return _Destinations([each.destination for each in self._entries.values()])

    def edit(self, how: Literal["add", "remove", "write"], request: Any, elements: Any) -> None:
        """All or nothing. Those of the site file stay, whatever is asked."""
        if not (self._is_open and str(request.propertyIdentifier) == "recipient-list"):
            raise ExecutionError("property", "writeAccessDenied")
        if request.propertyArrayIndex is not None:
            raise ExecutionError("property", "propertyIsNotAnArray")
        try:
            given = {_encoded(each): each for each in elements.cast_out(_Destinations)}
        except Exception:  # The library raises many kinds over a malformed value.
            raise ExecutionError("property", "invalidDataType") from None
        entries = {k: x for k, x in self._entries.items() if not (how == "write" and x.is_added)}
        for key, destination in given.items():
            if how != "remove":
                entries[key] = self._entries.get(key) or _added(destination, request.pduSource)
            elif key not in entries:
                raise ExecutionError("services", "listElementNotFound")
            elif not entries.pop(key).is_added:
                raise ExecutionError("property", "writeAccessDenied")
        if how != "remove" and len(entries) > MOST_RECIPIENTS:
            code = "noSpaceToAddListElement" if how == "add" else "noSpaceToWriteProperty"
            raise ExecutionError("resources", code)
        if entries != self._entries:
            listed = ", ".join(map(str, entries.values())) or "no one"
            _log.info("%s has changed the alarms' recipients to %s", request.pduSource, listed)
            self._replace(entries)
            self._on_change()

    def post(
        self, key: Hashable, transition: int, stamp: list[int], fields: Mapping[str, Any]
    ) -> None:
        """It takes the place of one with that key which has not been delivered yet."""
        for entry in self._entries.values():
            if entry.wants(transition, stamp):
                entry.waiting.pop(key, None)
                entry.waiting[key] = fields
                if len(entry.waiting) > _MOST_WAITING:
                    del entry.waiting[next(iter(entry.waiting))]

    def send(self, client: Client) -> None:
        for entry in self._entries.values():
            if entry.waiting and (entry.sender is None or entry.sender.done()):
                entry.sender = asyncio.create_task(_deliver(client, entry))

    async def aclose(self) -> None:
        senders = [entry.sender for entry in self._entries.values() if entry.sender]
        for sender in senders:
            sender.cancel()
        await asyncio.gather(*senders, return_exceptions=True)

    def snapshot(self) -> dict[str, str | None]:
        return {key: entry.address for key, entry in self._entries.items() if entry.is_added}

    def restore(self, saved: Mapping[str, str | None]) -> None:
        for key, address in saved.items():
            destination = Destination.decode(TagList.decode(PDUData(bytes.fromhex(key))))
            self._entries[key] = _Entry(destination, address, is_added=True)

    def _replace(self, entries: dict[str, _Entry]) -> None:
        for key, entry in self._entries.items():
            if key not in entries and entry.sender:
                entry.sender.cancel()
        self._entries = entries


async def _address(client: Client, entry: _Entry) -> str:
    device = entry.destination.recipient.device
    if entry.address and not (device and entry.is_added):
        return entry.address
    try:
        return await client.find(device[1])
    except NoAnswer:
        if entry.address is None:
            raise
        return entry.address


async def _deliver(client: Client, entry: _Entry) -> None:
    asked = entry.destination
    kind = UnconfirmedEventNotificationRequest
    if asked.issueConfirmedNotifications:
        kind = ConfirmedEventNotificationRequest
    try:
        address = await _address(client, entry)
        while entry.waiting:
            key, fields = next(iter(entry.waiting.items()))
            try:
                await client.notify(
                    address, kind(processIdentifier=asked.processIdentifier, **fields)
                )
            except Refused as refusal:  # It was heard, and would say the same again.
                _log.warning("alarm recipient %s: %s", entry, refusal)
            if entry.waiting.get(key) is fields:
                del entry.waiting[key]
            if entry.is_down:
                _log.info("alarm recipient %s is reached again", entry)
            entry.is_down = False
            await asyncio.sleep(0)
    except NoAnswer as silence:
        if not entry.is_down:
            _log.warning("alarm recipient %s: %s; its alarms wait for it", entry, silence)
        entry.is_down = True
