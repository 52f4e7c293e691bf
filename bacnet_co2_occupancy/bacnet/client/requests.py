"""Requests to other devices, with plain Python values and ordinary exceptions."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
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
from bacpypes3.pdu import Address, GlobalBroadcast, PDUData
from bacpypes3.primitivedata import ObjectIdentifier, TagList

from ...errors import OccupancyError
from ...pointmap.addresses import is_routed
from ..link.announcements import on_i_am
from ..link.broadcasts import has_subnet
from ..link.reach import APDU_RETRIES, Reach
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


class Client:
    """Sends one confirmed request at a time to each address: some controllers abort a second."""

    def __init__(self, app: Any, address: str, reach: Reach) -> None:
        """`address` is the node's own as configured, even if it had to take a spare port."""
        self.reach = reach
        self._app = app
        self._can_broadcast = has_subnet(address) or reach.bbmd is not None
        self._network_port = _parse(reach.bbmd or address).addrPort
        self._peers: dict[Any, Peer] = {}

    async def request(self, address: str, apdu: Any, *, brief: bool = False) -> Any:
        """Send a confirmed request and return its acknowledgement. Raises NoAnswer or Refused.

        `brief` gives up after two tries, for a request that is not expected to be answered.
        """
        reply = await self._confirm(address, apdu.service_choice, apdu.encode().pduData, brief)
        if isinstance(reply, SimpleAckPDU):
            return reply
        try:
            return APCISequence.decode(reply)
        except Exception:  # The library raises many kinds over a malformed reply.
            raise Refused(address, "malformed reply", is_error=True) from None

    async def request_tags(self, address: str, apdu: Any) -> list[Any]:
        """As `request`, with the acknowledgement undecoded."""
        reply = await self._confirm(address, apdu.service_choice, apdu.encode().pduData)
        try:
            return list(TagList.decode(PDUData(reply.pduData)))
        except Exception:
            raise Refused(address, "malformed reply", is_error=True) from None

    async def notify(self, address: str, apdu: Any) -> None:
        """A confirmed one is repeated as the device object advertises. Raises as `request` does."""
        if isinstance(apdu, ConfirmedRequestPDU):
            waits_s = [self.reach.apdu_timeout_s] * (1 + APDU_RETRIES)
            await self._confirm(
                address, apdu.service_choice, apdu.encode().pduData, waits_s=waits_s
            )
        else:
            apdu.pduDestination = destination = _parse(address)
            if destination.addrType == Address.remoteStationAddr:
                await self._find_route(address, destination.addrNet)
            await self._app.request(apdu)

    def on_i_am(self, hear: Callable[[int, str], None]) -> AbstractContextManager[None]:
        """While this lasts, `hear` is given the instance and the address of every I-Am."""
        return on_i_am(self._app, hear)

    async def find(self, device_id: int) -> str:
        """The address of a device, by Who-Is. Two devices with that instance count as none."""
        if not self._can_broadcast:
            raise NoAnswer(
                f"cannot look for device {device_id}: give its address, or {_NEEDS_BROADCAST}"
            )
        heard, answered = set(), asyncio.Event()

        def hear(number: int, address: str) -> None:
            if number == device_id:
                heard.add(address)
                answered.set()

        # Not the library's own Who-Is, which stops at the first of two answers.
        with self.on_i_am(hear):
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
                        await answered.wait()
                    await asyncio.sleep(_TWIN_WAIT_S)
                    break
        if not (addresses := await self.listening(device_id, heard)):
            raise NoAnswer(f"device {device_id} did not answer Who-Is")
        if len(addresses) > 1:
            raise NoAnswer(
                f"device {device_id} answers at {' and '.join(addresses)}: "
                "give each controller its own instance, or this one its address"
            )
        return addresses[0]

    async def listening(self, device_id: int, heard: Collection[str]) -> list[str]:
        """Where devices with that instance take requests, given where their I-Ams came from.

        Some stacks send an I-Am from a spare port, and listen only on the network's own.
        """

        async def answering(addresses: Iterable[str]) -> list[str]:
            return [each for each in addresses if await self._is_at(each, device_id)]

        found = {each for each in heard if is_routed(each)}
        by_host = defaultdict(list)
        for address in sorted(set(heard) - found):
            by_host[address.partition(":")[0]].append(address)
        for host, addresses in by_host.items():
            usual = [str(_parse(f"{host}:{self._network_port}"))] if self._network_port else []
            if addresses == usual:
                found.update(usual)
            else:
                # Where none answers, one is kept so that its silence is reported.
                found.update(await answering(addresses) or await answering(usual) or addresses[:1])
        return sorted(found)

    async def _is_at(self, address: str, device_id: int) -> bool:
        try:
            await self.read(address, ObjectId("device", device_id), "object-identifier", brief=True)
        except NoAnswer:
            return False
        except Refused as refusal:
            return "unknown-object" not in refusal.reason
        return True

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

    async def _confirm(
        self,
        address: str,
        service: int,
        body: bytes,
        brief: bool = False,
        waits_s: Sequence[float] = (),
    ) -> Any:
        peer = self._peer(_parse(address))
        async with peer.turn:
            if peer.address.addrType == Address.remoteStationAddr:
                await self._find_route(address, peer.address.addrNet)
            waits_s = waits_s or self.reach.waits_s(peer.round_trip_s)[: 2 if brief else None]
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
