"""A BACnet/IP port (Annex J of the standard) that can lose datagrams."""

import asyncio
import random
import socket
from collections.abc import Callable
from ipaddress import IPv4Address, IPv4Interface
from typing import Any, TypeAlias

HOST = "127.0.0.1"
_LIMITED = "255.255.255.255"
RESULT, FORWARDED, REGISTER, DISTRIBUTE, UNICAST, BROADCAST = 0, 4, 5, 9, 10, 11

Endpoint: TypeAlias = tuple[str, int]


class PortError(Exception):
    """A device cannot have its port. The message names the device, the address and the cause."""


def pack(endpoint: Endpoint) -> bytes:
    return socket.inet_aton(endpoint[0]) + endpoint[1].to_bytes(2, "big")


def unpack(mac: bytes) -> Endpoint:
    return socket.inet_ntoa(mac[:4]), int.from_bytes(mac[4:6], "big")


class Port(asyncio.DatagramProtocol):
    """Calls `hear(npdu, source, is_broadcast)` for what arrives.

    A `host` with a prefix length, as `192.0.2.5/24`, also takes part in the subnet's broadcasts,
    be they to its own broadcast address or to 255.255.255.255.
    `loss` is the share of datagrams dropped, in each direction.
    """

    def __init__(
        self, owner: str, host: str, number: int, hear: Callable[[bytes, Endpoint, bool], None]
    ) -> None:
        self.number = number
        self.hear = hear
        self.loss = 0.0
        self.forward: Callable[[bytes, Endpoint], None] | None = None
        """How a BBMD on the subnet gets this port's broadcasts."""
        self.network_port: int | None = None
        """Where its broadcasts go, if not to its own port's number."""
        self._owner = owner
        self._interface = IPv4Interface(host)
        self._random = random.Random(owner)
        self._transports: list[asyncio.DatagramTransport] = []

    @property
    def endpoint(self) -> Endpoint:
        return str(self._interface.ip), self.number

    @property
    def address(self) -> str:
        return "{}:{}".format(*self.endpoint)

    @property
    def is_open(self) -> bool:
        return bool(self._transports)

    @property
    def _everyone(self) -> Endpoint | None:
        network = self._interface.network
        port = self.network_port or self.number
        return (str(network.broadcast_address), port) if network.prefixlen < 31 else None

    def seed(self, seed: int) -> None:
        self._random.seed(f"{seed}/{self._owner}")

    async def open(self) -> None:
        self.number = await self._listen(self.endpoint, shared=False)
        if self._everyone and not self.network_port:
            await self._listen(self._everyone, shared=True)
            await self._listen((_LIMITED, self.number), shared=True)

    async def close(self) -> None:
        while self._transports:
            self._transports.pop().close()
        await asyncio.sleep(0)  # asyncio frees the port on the loop's next turn.

    def send(self, payload: bytes, to: Endpoint, function: int = UNICAST) -> None:
        if self._transports and self._random.random() >= self.loss:
            header = bytes([0x81, function]) + (len(payload) + 4).to_bytes(2, "big")
            self._transports[0].sendto(header + payload, to)

    def broadcast(self, npdu: bytes, *, limited: bool = False) -> None:
        if self._everyone:
            self.send(npdu, (_LIMITED, self._everyone[1]) if limited else self._everyone, BROADCAST)
        if self.forward:
            self.forward(npdu, self.endpoint)

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        is_bacnet = len(data) >= 6 and data[0] == 0x81
        if is_bacnet and addr != self.endpoint and self._random.random() >= self.loss:
            self._receive(data[1], data[4:], addr)

    def _receive(self, function: int, payload: bytes, source: Endpoint) -> None:
        is_stranger = self._everyone and IPv4Address(source[0]) not in self._interface.network
        if function == UNICAST or (function == BROADCAST and not is_stranger):
            self.hear(payload, source, function == BROADCAST)
        elif function == FORWARDED and len(payload) > 6:
            self.hear(payload[6:], unpack(payload), True)

    async def _listen(self, endpoint: Endpoint, *, shared: bool) -> int:
        try:
            transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: self, endpoint, reuse_port=shared, allow_broadcast=True
            )
        except OSError as error:
            raise PortError(
                f"{self._owner} cannot listen on {endpoint[0]}:{endpoint[1]}: {error.strerror}"
            ) from error
        self._transports.append(transport)
        return int(transport.get_extra_info("sockname")[1])
