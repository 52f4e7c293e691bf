"""How a node reaches other devices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from ...pointmap import Site
from ...pointmap.network import DEFAULT_TIMEOUT_S

_EVEN_TRIES = 3
APDU_RETRIES = 3


@dataclass(frozen=True)
class Reach:
    """The network keys of a site file. `routers` is keyed by the routed device's address."""

    bbmd: str | None = None
    routers: Mapping[str, str] = field(default_factory=dict)
    timeout_s: float = DEFAULT_TIMEOUT_S
    period_s: float = 60

    @classmethod
    def of(cls, site: Site) -> Self:
        own, devices = site.gateway, site.devices.values()
        routers = {each.address: each.router for each in devices if each.address and each.router}
        return cls(own.bbmd, routers, own.timeout_s, own.period_s)

    @property
    def apdu_timeout_s(self) -> float:
        """The device's APDU_Timeout: its notifications share `timeout_s` evenly among tries."""
        return self.timeout_s / (1 + APDU_RETRIES)

    def waits_s(self, round_trip_s: float | None) -> list[float]:
        """How long to wait after each try of a request, given how quick the device has been.

        Several tries fit a period. Loss is likelier than slowness at first; then waits double.
        """
        wait_s = min(self.period_s / 10, self.apdu_timeout_s)
        if round_trip_s is not None:
            wait_s = max(min(wait_s, 1.0), min(2 * round_trip_s, self.timeout_s))
        longest_s = max(wait_s, self.period_s / 2)
        waits_s, left_s = [wait_s], max(self.timeout_s - wait_s, wait_s)
        while left_s >= 1.5 * wait_s:
            waits_s.append(wait_s)
            left_s -= wait_s
            if len(waits_s) >= _EVEN_TRIES:
                wait_s = min(2 * wait_s, longest_s)
        return [*waits_s, left_s]
