"""Joining the network for a short visit, beside a gateway or an explorer that has the port."""

import errno
import socket

from bacpypes3.pdu import IPv4Address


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
