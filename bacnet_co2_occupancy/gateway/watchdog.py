"""Tells systemd, where it is listening, that the gateway is ready and that cycles still end."""

import asyncio
import os
import socket
from contextlib import suppress

from .heartbeat import Heartbeat

_PINGS_PER_TIMEOUT = 4


def notify(message: str) -> None:
    """Send one message of the sd_notify protocol, if there is anyone to send it to."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            # A leading @ names a socket in the abstract namespace.
            channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def keep_pinging(heartbeat: Heartbeat) -> None:
    """Until cancelled; returns at once where no watchdog is set.

    It has a timer of its own, since a period may be longer than the unit's WatchdogSec.
    """
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    while timeout_us.isdecimal() and int(timeout_us):
        if not heartbeat.has_stopped:
            notify("WATCHDOG=1")
        await asyncio.sleep(int(timeout_us) / 1e6 / _PINGS_PER_TIMEOUT)
