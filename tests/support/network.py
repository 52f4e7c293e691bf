"""Loopback addresses, waiting, and raw datagrams."""

import asyncio
import inspect
import os
import socket
from contextlib import contextmanager, suppress
from itertools import cycle

PATIENCE_S = 30


def _own_ports():
    """Below those that Linux hands out, and no other worker's, so that a free one stays free."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = [*range(20_000 + worker, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))]
    first = os.getpid() * 97 % len(ports)  # Two runs at once start apart.
    return cycle(ports[first:] + ports[:first])


_PORTS = _own_ports()


def free_port(kind=socket.SOCK_DGRAM):
    for port in _PORTS:
        with socket.socket(socket.AF_INET, kind) as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def free_address(kind=socket.SOCK_DGRAM):
    return f"127.0.0.1:{free_port(kind)}"


def endpoint(address):
    host, port = address.split(":")
    return host.split("/")[0], int(port)


async def until(condition):
    """Wait for a function, plain or async, to return something true, and return that."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            result = condition()
            if inspect.isawaitable(result):
                result = await result
            if result:
                return result
            await asyncio.sleep(0.01)


def frame(apdu):
    """An APDU as a BACnet/IP unicast datagram (Annex J), with no routing."""
    return b"\x81\x0a" + (len(apdu) + 6).to_bytes(2, "big") + b"\x01\x00" + apdu


class Wire:
    """A UDP socket, for the bytes that no well-behaved library would send or show."""

    def __init__(self, sock):
        self._socket = sock
        self.address = "{}:{}".format(*sock.getsockname())

    def send(self, datagram, address):
        self._socket.sendto(datagram, endpoint(address))

    async def receive(self):
        """The next datagram and its sender's address."""
        async with asyncio.timeout(PATIENCE_S):
            datagram, source = await asyncio.get_running_loop().sock_recvfrom(self._socket, 2048)
        return datagram, "{}:{}".format(*source)

    async def ask(self, apdu, address):
        self.send(frame(apdu), address)
        return (await self.receive())[0][6:]


@contextmanager
def open_wire(host="127.0.0.1", port=0):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, bool(port))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sock.setblocking(False)
        sock.bind((host, port))
        yield Wire(sock)
