"""Tells systemd, where it is listening, that the gateway is ready and that cycles still end."""

import asyncio
import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress

_LATE_PERIODS = 3
_GRACE_S = 30
_PINGS_PER_TIMEOUT = 4


def notify(message: str) -> None:
    """Send one message of the sd_notify protocol, if there is anyone to send it to."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            # A leading @ names a socket in the abstract namespace.
            channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


class Watchdog:
    """Pings on a timer of its own, since a period may be longer than the unit's WatchdogSec."""

    def __init__(self, period_s: float, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._patience_s = _LATE_PERIODS * period_s + _GRACE_S
        self._clock_s = clock_s
        self._last_cycle_s = clock_s()

    def cycle_ended(self) -> None:
        self._last_cycle_s = self._clock_s()

    def ping(self) -> None:
        if self._clock_s() - self._last_cycle_s < self._patience_s:
            notify("WATCHDOG=1")

    async def run(self) -> None:
        """Until cancelled; returns at once where no watchdog is set."""
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        while timeout_us.isdecimal() and int(timeout_us):
            self.ping()
            await asyncio.sleep(int(timeout_us) / 1e6 / _PINGS_PER_TIMEOUT)
