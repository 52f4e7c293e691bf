"""Requests to other devices, with plain Python values and ordinary exceptions."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from bacpypes3.apdu import (
    AbortPDU,
    APCISequence,
    ConfirmedRequestPDU,
    ErrorPDU,
    ReadPropertyMultipleRequest,
    ReadPropertyRequest,
    RejectPDU,
    SimpleAckPDU,
    WhoIsRequest,
)
from bacpypes3.basetypes import PropertyIdentifier
from bacpypes3.pdu import Address, GlobalBroadcast
from bacpypes3.primitivedata import ObjectIdentifier

from ...errors import OccupancyError
from ..link.reach import Reach
from ..link.values import ObjectId, Wanted, access_results, access_specifications, plain
from .exchange import Peer, exchange

__all__ = ["Client", "NoAnswer", "ObjectId", "Refused", "Wanted"]

_BROADCAST_TRIES = 4
_TWIN_WAIT_S = 0.25
# Subscribers come and go, so the addresses met over the years have no other bound.
_MAX_PEERS = 10_000
_NEEDS_BROADCAST = "add the prefix length to the gateway's address, as in 192.0.2.10/24, or a bbmd"


class NoAnswer(OccupancyError):
    """The device is silent, or could not be found."""


class Refused(OccupancyError):
    """The device answered with an Error, a Reject, an Abort, or something undecodable."""

    def __init__(self, address: str, reason: str, *, is_error: bool) -> None:
        super().__init__(f"{address} refused the request: {reason}")
        self.reason = reason
        self.is_error = is_error
        """An Error is about what was asked for; a Reject or Abort is about the request's form."""


class _Search:
    """Takes the place of the library's WhoIsFuture, which stops at the first of two answers."""

    def __init__(self, device_id: int) -> None:
        self.device_id = device_id
        self.addresses: set[str] = set()
        self.answered = asyncio.Event()

    def match(self, i_am: Any) -> None:
        if i_am.iAmDeviceIdentifier[1] == self.device_id:
            self.addresses.add(str(i_am.pduSource))
            self.answered.set()


class Client:
    """Sends one confirmed request at a time to each address: some controllers abort a second."""

    def __init__(self, app: Any, *, can_broadcast: bool, reach: Reach | None = None) -> None:
        self.reach = reach or Reach()
        self._app = app
        self._can_broadcast = can_broadcast
        self._peers: dict[Any, Peer] = {}

    async def request(self, address: str, apdu: Any, *, brief: bool = False) -> Any:
        """Send a request and return its acknowledgement. Raises NoAnswer or Refused.

        `brief` gives up after two tries, for a request that is not expected to be answered.
        """
        apdu.pduDestination = _parse(address)
        if not isinstance(apdu, ConfirmedRequestPDU):
            return await self._app.request(apdu)
        reply = await self._confirm(address, apdu.service_choice, apdu.encode().pduData, brief)
        if isinstance(reply, SimpleAckPDU):
            return reply
        try:
            return APCISequence.decode(reply)
        except Exception:  # The library raises many kinds over a malformed reply.
            raise Refused(address, "malformed reply", is_error=True) from None

    async def find(self, device_id: int) -> str:
        """The address of a device, by Who-Is. Two devices with that instance count as none."""
        if not self._can_broadcast:
            raise NoAnswer(
                f"cannot look for device {device_id}: give its address, or {_NEEDS_BROADCAST}"
            )
        search = _Search(device_id)
        searches = vars(self._app).setdefault("_who_is_futures", [])
        searches.append(search)
        try:
            for _ in range(_BROADCAST_TRIES):
                await self._app.request(
                    WhoIsRequest(
                        deviceInstanceRangeLowLimit=device_id,
                        deviceInstanceRangeHighLimit=device_id,
                        destination=GlobalBroadcast(),
                    )
                )
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(self.reach.waits_s(None)[0], _TWIN_WAIT_S)):
                        await search.answered.wait()
                    await asyncio.sleep(_TWIN_WAIT_S)
                    break
        finally:
            searches.remove(search)
        if not search.addresses:
            raise NoAnswer(f"device {device_id} did not answer Who-Is")
        if len(search.addresses) > 1:
            raise NoAnswer(
                f"device {device_id} answers at {' and '.join(sorted(search.addresses))}: "
                "give each controller its own instance, or this one its address"
            )
        return search.addresses.pop()

    async def read(
        self, address: str, object_id: ObjectId, name: str = "present-value", *, brief: bool = False
    ) -> Any:
        """One property. Enumerations come as integers, bit strings as tuples, arrays as lists."""
        value = await self._read_value(address, object_id, name, None, brief)
        return None if value is None else plain(value.tagList)

    async def read_tags(
        self,
        address: str,
        object_id: ObjectId,
        name: str,
        index: int | None = None,
        *,
        brief: bool = False,
    ) -> list[Any]:
        """A property, or one element of it, undecoded."""
        value = await self._read_value(address, object_id, name, index, brief)
        return [] if value is None else list(value.tagList)[1:-1]  # Inside its brackets.

    async def _read_value(
        self, address: str, object_id: ObjectId, name: str, index: int | None, brief: bool
    ) -> Any:
        """None where the answer holds no value."""
        request = ReadPropertyRequest(
            objectIdentifier=ObjectIdentifier(tuple(object_id)),
            propertyIdentifier=PropertyIdentifier(name),
        )
        if index is not None:
            request.propertyArrayIndex = index
        return getattr(await self.request(address, request, brief=brief), "propertyValue", None)

    async def read_multiple(
        self, address: str, objects: Sequence[ObjectId], names: Sequence[str]
    ) -> list[list[Any]]:
        """The named properties of each object in one request, with None for any not given."""
        return await self.read_each(address, tuple((each, tuple(names)) for each in objects))

    async def read_each(self, address: str, wanted: tuple[Wanted, ...]) -> list[list[Any]]:
        """As `read_multiple`, where the objects differ in the properties wanted."""
        body, keys = access_specifications(wanted)
        reply = await self._confirm(address, ReadPropertyMultipleRequest.service_choice, body)
        try:
            values = access_results(reply.pduData)
        except Exception:
            raise Refused(address, "malformed reply", is_error=True) from None
        # Matched by name, not position, so that a short reply cannot shift values between points.
        return [[values.get((code, name)) for name in names] for code, names in keys]

    def round_trip_s(self, address: str) -> float | None:
        peer = self._peers.get(_parse(address))
        return peer.round_trip_s if peer else None

    @staticmethod
    def same_address(one: str, other: str) -> bool:
        return bool(_parse(one) == _parse(other))

    async def _confirm(self, address: str, service: int, body: bytes, brief: bool = False) -> Any:
        peer = self._peer(_parse(address))
        async with peer.turn:
            if peer.address.addrType == Address.remoteStationAddr:
                await self._find_route(address, peer.address.addrNet)
            waits_s = self.reach.waits_s(peer.round_trip_s)[: 2 if brief else None]
            reply = await exchange(self._app.asap, peer, service, body, waits_s)
        if reply is None:
            raise NoAnswer(f"no answer from {address} in {sum(waits_s):.3g} s")
        if isinstance(reply, AbortPDU | RejectPDU):
            raise Refused(address, str(reply), is_error=False)
        if isinstance(reply, ErrorPDU):
            reason = "malformed reply"
            with suppress(Exception):
                reason = str(APCISequence.decode(reply))
            raise Refused(address, reason, is_error=True)
        return reply

    def _peer(self, address: Any) -> Peer:
        if address not in self._peers:
            if len(self._peers) >= _MAX_PEERS:
                self._peers = {key: each for key, each in self._peers.items() if each.turn.locked()}
            self._peers[address] = Peer(address)
        return self._peers[address]

    async def _find_route(self, address: str, network: int) -> None:
        nsap = self._app.nsap
        own_network = nsap.local_adapter.adapterNet
        if network == own_network:
            return
        if router := self.reach.routers.get(address):
            await nsap.update_router_references(own_network, _parse(router), [network])
        for tries in range(_BROADCAST_TRIES + 1):
            if await nsap.router_info_cache.get_path_info(own_network, network):
                return
            if self._can_broadcast and tries < _BROADCAST_TRIES:
                # Shielded: the library's timer raises if its future was cancelled.
                await asyncio.shield(self._app.nse.who_is_router_to_network(network=network))
        advice = "" if self._can_broadcast else f", or {_NEEDS_BROADCAST}"
        raise NoAnswer(f"no router to {address} was found: give the device its router{advice}")


_parse = lru_cache(_MAX_PEERS)(Address)
