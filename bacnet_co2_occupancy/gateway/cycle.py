"""The gateway: read, step, publish, write, store."""

import logging
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..bacnet import (
    DeviceState,
    Identity,
    MemberObjects,
    Poller,
    Reach,
    fingerprint,
    open_node,
)
from ..bacnet.device.served import describe
from ..control import Ventilation
from ..estimation.signals import IDENTIFIED, ROLES, Array, Estimates, HandlerEstimates, Parameter
from ..faults import FaultSets, Health, gravest, members
from ..findings import Finding
from ..pointmap import Member, Site
from ..pointmap.lists.listing import ServedPoint
from .inputs import Inputs
from .resume import downtime_s, resume, sightings, snapshots
from .store import ESTIMATES, HANDLER_ESTIMATES, History, Store
from .writeback import Override, WriteBack
from .yielding import yielding

_log = logging.getLogger(__name__)

# The shares of a period spent waiting for slow devices, so that a cycle ends before the next.
_READ_SHARE = 0.8
_WRITE_SHARE = 0.1
# Learning is slow, and a zone's state is larger than its history of a flush interval.
_FLUSHES_PER_STATE = 3


@dataclass(frozen=True)
class Cycle:
    """What one cycle read, a row for each zone in the order of ALL_ROLES, and what it published."""

    time: datetime
    readings: Array
    estimates: Estimates
    outdoor_air: Array
    """In each zone's own unit; NaN for a zone with no `outdoor_air` keys."""
    identified: Array
    """Shaped (zones, IDENTIFIED); NaN for a zone without the paper's model."""
    handler_readings: Array
    """A row for each air handler, in the order of HANDLER_ROLES."""
    handlers: HandlerEstimates
    intake: Array
    """Each air handler's outdoor air, in its own unit; NaN where it has no `outdoor_air` keys."""
    faults: FaultSets
    """In the order of the site's members."""
    read_s: Array
    """When each of the `readings` last came, in Unix time. NaN is never. A zone's CO2 counts only
    where it was believed."""
    handler_read_s: Array

    def with_fault(self, state: Health, applies: NDArray[np.bool_]) -> Self:
        """With that fault added to some of the members, and their `health` to match."""
        faults = self.faults | applies * state.bit
        zones, handlers = np.split(gravest(faults), [len(self.readings)])
        return replace(
            self,
            faults=faults,
            estimates=replace(self.estimates, health=zones),
            handlers=replace(self.handlers, health=handlers),
        )

    def columns(self) -> dict[str, NDArray[Any]]:
        """What was published of the zones, by key."""
        named = {name: getattr(self.estimates, name) for name in Estimates.__slots__}
        identified = zip(IDENTIFIED, self.identified.T, strict=True)
        return named | dict(identified, outdoor_air=self.outdoor_air)

    def handler_columns(self) -> dict[str, NDArray[Any]]:
        each = self.handlers
        return {
            "count": each.count,
            "supply_in_use": each.supply_co2,
            "outdoor_share": each.outdoor_share,
            "outdoor_air": self.intake,
            "health": each.health,
        }

    def member_columns(self) -> dict[str, NDArray[Any]]:
        """The zones' values, and after them those of the air handlers, where they have any."""
        more = self.handler_columns()
        return {key: np.append(own, more.get(key, own[:0])) for key, own in self.columns().items()}


class Gateway:
    """Serves the virtual device while open. It keeps no time: the caller runs each cycle."""

    def __init__(self, site: Site, *, dry_run: bool = False) -> None:
        self.site = site
        self.latest: Cycle | None = None
        self.store = Store(
            site.gateway, [zone.id for zone in site.zones], [each.id for each in site.air_handlers]
        )
        self.dry_run = dry_run
        self._inputs = Inputs(site)
        self._ventilation = Ventilation(site)
        self._identifies = np.array([zone.identify for zone in site.zones])
        self._stepped_at: datetime | None = None
        self._unsaved_s = np.inf

    async def __aenter__(self) -> Self:
        site, own = self.site, self.site.gateway
        # Closed in reverse: polls make way for the releases, and the store records those last.
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(self.store)
            self._estimator = resume(site, self.store.states)
            stack.push_async_callback(self._keep_state)
            self._objects = MemberObjects(site.zones, own.name)
            self._handler_objects = MemberObjects(site.air_handlers, own.name)
            objects = self._objects.objects + self._handler_objects.objects
            revision = self.store.revision_for(fingerprint(own.device_id, own.name, objects))
            identity = Identity(own.device_id, own.name, own.vendor_id, revision)
            self._node = await stack.enter_async_context(
                open_node(own.address, identity, objects, Reach.of(site))
            )
            self._poller = Poller(self._node.client, self._inputs.devices)
            self._writes = WriteBack(
                site, self._node.client, self._poller, self.store, dry_run=self.dry_run
            )
            stack.push_async_callback(self._writes.aclose)
            stack.push_async_callback(self._poller.aclose)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def cycle(self, elapsed_s: float, now: datetime) -> Estimates:
        """Read, step by `elapsed_s`, publish, write and store.

        `now` labels the result, and in the first cycle tells how long the gateway was down.
        """
        own = self.site.gateway
        samples = await self._poller.read(_READ_SHARE * own.period_s)
        readings, causes = self._inputs.arrange(samples)
        handler_readings = self._inputs.arrange_handlers(samples)
        step_s = elapsed_s
        if self._stepped_at is None:
            step_s = downtime_s(self.store.states, now.timestamp())
            self.store.states = {}
        estimates = self._estimator.step(step_s, readings, causes, handler_readings)
        self._stepped_at = now
        handlers, faults = self._estimator.handler_estimates(), self._estimator.faults()
        unsensed_m3h = self._inputs.unsensed_airflows_m3h(samples)
        air = self._ventilation.step(
            *(elapsed_s, readings, estimates, faults[: len(readings)]),
            *(handler_readings, handlers, unsensed_m3h),
        )
        is_read, last = ~np.isnan(readings), self.latest
        is_read[:, ROLES.index("return_co2")] = ~self._estimator.unread()
        time_s = now.timestamp()
        counted = Cycle(
            time=now,
            readings=readings,
            estimates=estimates,
            outdoor_air=air.zones,
            identified=self._estimator.identified(),
            handler_readings=handler_readings,
            handlers=handlers,
            intake=air.handlers,
            faults=faults,
            read_s=np.where(is_read, time_s, last.read_s if last else np.nan),
            handler_read_s=np.where(
                np.isnan(handler_readings), last.handler_read_s if last else np.nan, time_s
            ),
        ).with_fault(Health.CO2_BACKSTOP, air.backstopped)

        # Published before the writes, which readers need not wait for, and again if one fails.
        cycle = self._publish(counted.with_fault(Health.WRITE_FAILED, self._writes.failed()))
        await self._writes.update(cycle.member_columns(), elapsed_s, _WRITE_SHARE * own.period_s)
        written = counted.with_fault(Health.WRITE_FAILED, self._writes.failed())
        if (written.faults != cycle.faults).any():
            cycle = self._publish(written)
        before = self.latest.faults if self.latest else Health.STARTING.bit
        self.latest = cycle
        await _log_changes(self.site.members, before, cycle.faults)

        self._unsaved_s += elapsed_s
        if self._unsaved_s >= _FLUSHES_PER_STATE * own.flush_s - own.period_s / 2:
            await self._keep_state()
        rows = _history_rows(cycle, self._identifies), _handler_rows(cycle)
        self.store.add(time_s, elapsed_s, *rows, self._inputs.outdoor_temp_c(samples))
        return cycle.estimates

    def parameters(self, index: int) -> list[Parameter]:
        """Those of the zone or air handler at `index` among the site's members."""
        if (handler := index - len(self.site.zones)) >= 0:
            return self._estimator.handler_parameters(handler)
        return self._estimator.parameters(index)

    def findings(self, index: int) -> list[Finding]:
        """An air handler's are given under its zones."""
        return self._estimator.findings(index) if index < len(self.site.zones) else []

    def served(self, member: Member) -> list[ServedPoint]:
        return describe(self._objects.of(member) or self._handler_objects.of(member), member)

    def devices(self) -> list[DeviceState]:
        return self._poller.states()

    def write_problems(self) -> list[tuple[int, str]]:
        """Each failing write: the index among the site's members, and what is wrong."""
        return self._writes.problems()

    def overrides(self) -> list[Override]:
        return self._writes.overrides()

    async def recent(self, zone_id: int, span_s: float) -> History:
        """A zone's or air handler's last `span_s` of history, up to the latest cycle."""
        return await self.store.recent(zone_id, span_s)

    def _publish(self, cycle: Cycle) -> Cycle:
        self._objects.update(cycle.columns())
        self._handler_objects.update(cycle.handler_columns())
        self._node.notify_subscribers()
        return cycle

    async def _keep_state(self) -> None:
        if self._stepped_at:
            now = self.site, self._estimator, self._stepped_at.timestamp()
            self.store.keep(await snapshots(*now), await sightings(*now))
            self._unsaved_s = 0.0


async def _log_changes(listed: Sequence[Member], before: FaultSets | int, now: FaultSets) -> None:
    async for index in yielding(np.flatnonzero(now != before).tolist()):
        member, faults = listed[index], members(int(now[index]))
        said = ", ".join(state.label for state in faults)
        level = logging.WARNING if faults else logging.INFO
        _log.log(level, "%s %d (%s): %s", member.kind, member.id, member.name, said or "ok")


def _handler_rows(cycle: Cycle) -> Array:
    estimates = map(cycle.handler_columns().__getitem__, HANDLER_ESTIMATES)
    return np.column_stack((cycle.handler_readings, *estimates))


def _history_rows(cycle: Cycle, identifies: NDArray[np.bool_]) -> Array:
    columns = cycle.columns()
    columns["occupied"] = np.where(np.isnan(columns["count"]), np.nan, columns["occupied"])
    usual, further = np.hsplit(cycle.readings, [len(ROLES)])
    row = [usual, *(columns[name] for name in ESTIMATES), cycle.faults[: len(usual)]]
    if identifies.any() or further.size:
        row += [np.where(identifies[:, None], cycle.identified, np.nan), further]
    return np.column_stack(row)
