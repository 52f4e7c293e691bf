"""Joining the network for a short visit, beside a gateway or an explorer that has the port."""

import asyncio
import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from bacpypes3.ipv4 import IPv4DatagramProtocol
from bacpypes3.pdu import IPv4Address, LocalBroadcast


def spare_address(address: str) -> str | None:
    """The same address with a free port if its own is taken, and otherwise None."""
    host, port = IPv4Address(address).addrTuple
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((host, port))
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                probe.bind((host, 0))
                return f"{address.split(':')[0]}:{probe.getsockname()[1]}"
    return None


async def share_broadcasts(app: Any, address: str) -> None:
    """Make an application on a spare port send and hear the broadcasts of `address`.

    Every socket gets its own copy of a broadcast, so the port's holder loses nothing.
    """
    usual = IPv4Address(address)
    if usual.addrBroadcastTuple == usual.addrTuple:
        return
    (link,) = app.link_layers.values()
    server = link.server
    await asyncio.gather(*server._transport_tasks)
    server.broadcast_address = usual.addrBroadcastTuple
    protocol = IPv4DatagramProtocol()
    protocol.server, protocol.destination = server, LocalBroadcast()
    # If the holder does not share, devices that answer the asker directly are still heard.
    with suppress(OSError):
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: protocol, local_addr=usual.addrBroadcastTuple, reuse_port=True
        )
        if server.broadcast_transport:
            server.broadcast_transport.close()
        server.broadcast_transport = transport


class Announcements:
    """Every device instance and address heard in an I-Am. The library keeps one per instance."""

    def __init__(self) -> None:
        self.heard: set[tuple[int, str]] = set()

    def match(self, i_am: Any) -> None:
        self.heard.add((int(i_am.iAmDeviceIdentifier[1]), str(i_am.pduSource)))


@contextmanager
def listen(app: Any) -> Iterator[set[tuple[int, str]]]:
    announcements = Announcements()
    listeners = vars(app).setdefault("_who_is_futures", [])
    listeners.append(announcements)
    try:
        yield announcements.heard
    finally:
        listeners.remove(announcements)
