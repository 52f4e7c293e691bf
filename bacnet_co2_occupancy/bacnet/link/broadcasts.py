"""Hearing a subnet's broadcasts, in place of the library.

It misses those to 255.255.255.255, cannot hear them from a spare port, and shares its socket only
with programs that use SO_REUSEPORT. So it is given an address with no subnet.

Linux gives a socket bound to a subnet's broadcast address only what is sent to that address. One
bound to 255.255.255.255 gets only what is sent there, but from every interface.
"""

import array
import asyncio
import errno
import logging
import socket
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from typing import Any

from bacpypes3.ipv4 import IPv4DatagramProtocol
from bacpypes3.pdu import IPv4Address, LocalBroadcast

from ...errors import InputError

_log = logging.getLogger(__name__)

_EVERYONE = "255.255.255.255"
_LARGEST_DATAGRAM = 2048
# From Linux's ip(7) and netdevice(7). Python names neither number.
_IP_PKTINFO, _SIOCGIFCONF = 8, 0x8912
_PKTINFO = struct.Struct("i8x")
_IFREQ = struct.Struct(f"16s4x4s{2 * struct.calcsize('L')}x")
_MOST_ADDRESSES = 1024
_BIND_ADVICE: dict[int | None, str] = {
    errno.EADDRINUSE: "the port is taken by a program that does not share it; stop that program",
    errno.EADDRNOTAVAIL: "the prefix length is not that of the network; `ip address` shows it",
}


def has_subnet(address: str) -> bool:
    """Whether a node at this address can take part in broadcasts without a BBMD."""
    local = IPv4Address(address)
    return bool(local.addrBroadcastTuple != local.addrTuple and local.addrPort != 0)


@contextmanager
def hear_broadcasts(app: Any, address: str) -> Iterator[None]:
    """Make an application take part in all the broadcasts of `address`, even from a spare port.

    Every socket gets its own copy of a broadcast, so whoever holds the usual port loses nothing.
    Raises InputError if the subnet's cannot be heard at the usual port.
    """
    if not has_subnet(address):
        yield
        return
    usual = IPv4Address(address)
    directed, port = usual.addrBroadcastTuple
    (link,) = app.link_layers.values()
    protocol = IPv4DatagramProtocol()
    protocol.server, protocol.destination = link.server, LocalBroadcast()
    is_guest = link.server.local_address != usual.addrTuple
    link.server.broadcast_address = directed, port

    def hear(sock: socket.socket, interfaces: set[str] | None) -> None:
        with suppress(OSError):
            datagram, ancillary, _, source = sock.recvmsg(_LARGEST_DATAGRAM, socket.CMSG_SPACE(12))
            if interfaces is None or (
                ip_address(source[0]) in usual.network
                # By name, since an adapter that is plugged in again has a new index.
                and socket.if_indextoname(*_PKTINFO.unpack(ancillary[0][2])) in interfaces
            ):
                protocol.datagram_received(datagram, source)

    with ExitStack() as stack:
        for host in (directed, _EVERYONE):
            try:
                # A BBMD on another subnet may send to the directed address, so that has no filter.
                interfaces = _interfaces_with(usual) if host == _EVERYONE else None
                stack.enter_context(_reading((host, port), hear, interfaces))
            except OSError as error:
                if host == directed and not (is_guest and error.errno == errno.EADDRINUSE):
                    advice = _BIND_ADVICE.get(error.errno, error.strerror)
                    raise InputError(
                        f"cannot listen on {address} for broadcasts to {host}: {advice}"
                    ) from None
                _log.warning("broadcasts to %s:%d are not heard: %s", host, port, error.strerror)
        yield


@contextmanager
def _reading(endpoint: tuple[str, int], hear: Callable[..., None], *more: Any) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        # Other stacks share a port by one option or by the other.
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        sock.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        sock.setblocking(False)
        sock.bind(endpoint)
        loop.add_reader(sock, hear, sock, *more)
        try:
            yield
        finally:
            loop.remove_reader(sock)


def _interfaces_with(address: Any) -> set[str]:
    """The names of those that have the address.

    Libraries ask over netlink, which the service's sandbox forbids.
    """
    import fcntl  # Here, since commands that only read files load this module on Windows too.

    table = array.array("B", bytes(_MOST_ADDRESSES * _IFREQ.size))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        request = struct.pack("iP", len(table), table.buffer_info()[0])
        length, _ = struct.unpack("iP", fcntl.ioctl(sock, _SIOCGIFCONF, request))
    hosts = [
        # An alias, as eth0:1, is a label on an address and no interface.
        (ip_address(host), label.partition(b"\0")[0].decode(errors="replace").partition(":")[0])
        for label, host in _IFREQ.iter_unpack(table[:length])
    ]
    own = {name for host, name in hosts if host == address.ip}
    # Loopback takes every address of its subnet, and lists one.
    return own or {name for host, name in hosts if host in address.network}
