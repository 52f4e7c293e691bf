"""How a node reaches other devices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from ..pointmap import Site
from ..pointmap.network import DEFAULT_TIMEOUT_S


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

    def wait_s(self, round_trip_s: float | None) -> float:
        """How long to wait for an answer before asking again: several tries must fit a period."""
        longest_s = min(self.period_s / 10, self.timeout_s / 4)
        if round_trip_s is None:
            return longest_s
        return max(min(longest_s, 1.0), min(2 * round_trip_s, self.timeout_s))
