"""The gateway: read, step, publish."""

import logging
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from ..bacnet import Identity, Poller, Reach, ZoneObjects, open_node
from ..estimation.estimator import Estimator
from ..estimation.signals import Array, Estimates, Health
from ..pointmap import Site
from .inputs import Inputs

_log = logging.getLogger(__name__)

# The share of a period spent waiting for slow devices, so that a cycle ends before the next.
_READ_SHARE = 0.8


@dataclass(frozen=True)
class Cycle:
    """What one cycle read, shaped (zones, ROLES), and what it published."""

    time: datetime
    readings: Array
    estimates: Estimates


class Gateway:
    """Serves the virtual device while open. It keeps no time: the caller runs each cycle."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.latest: Cycle | None = None
        self._inputs = Inputs(site)
        self._estimator = Estimator(site.zones, [zone.points.keys() for zone in site.zones])
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        own = self.site.gateway
        self._objects = ZoneObjects(self.site.zones, own.name)
        identity = Identity(own.device_id, own.name, own.vendor_id)
        self._node = await self._stack.enter_async_context(
            open_node(own.address, identity, self._objects.objects, Reach.of(self.site))
        )
        self._poller = Poller(self._node.client, self._inputs.devices)
        self._stack.push_async_callback(self._poller.aclose)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def cycle(self, elapsed_s: float, now: datetime) -> Estimates:
        """Read, step by `elapsed_s` and publish. `now` only labels the result."""
        samples = await self._poller.read(_READ_SHARE * self.site.gateway.period_s)
        readings, causes = self._inputs.arrange(samples)
        estimates = self._estimator.step(elapsed_s, readings, causes)
        self._objects.update(estimates)
        self._node.notify_subscribers()
        self._log_changes(estimates)
        self.latest = Cycle(now, readings, estimates)
        return estimates

    def _log_changes(self, estimates: Estimates) -> None:
        before = self.latest.estimates.health if self.latest else Health.STARTING
        for index in np.flatnonzero(estimates.health != before).tolist():
            zone, health = self.site.zones[index], Health(estimates.health[index])
            level = logging.INFO if health == Health.OK else logging.WARNING
            _log.log(level, "zone %d (%s): %s", zone.id, zone.name, health.label)
