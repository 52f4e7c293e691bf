"""Joining the network for a short visit, beside a gateway or an explorer that has the port."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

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
