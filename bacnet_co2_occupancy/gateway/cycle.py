"""The gateway: read, step, publish, write, store."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import datetime
from typing import Self

import numpy as np

from ..bacnet import DeviceState, Identity, Poller, Reach, open_node
from ..control import Ventilation
from ..estimation import Estimator
from ..estimation.signals import ROLES, Estimates, Parameter
from ..faults import FaultSets, Health, members
from ..findings import Finding
from ..pointmap import Member, Site
from ..pointmap.lists.listing import ServedPoint
from . import changes
from .alarms import Alarms
from .inputs import Inputs, Samples
from .publishing import Published
from .results import Cycle, handler_rows, history_rows
from .resume import downtime_s, levelled, resume, sightings, snapshots
from .store import History, Store, Tenants, ZoneState, tenants
from .writeback import Override, WriteBack
from .yielding import yielding

_log = logging.getLogger(__name__)

# The shares of a period spent waiting for slow devices, so that a cycle ends before the next.
_READ_SHARE = 0.8
_WRITE_SHARE = 0.1
# Learning is slow, and a zone's state is larger than its history of a flush interval.
_FLUSHES_PER_STATE = 3


_CO2 = ROLES.index("return_co2")


class Gateway:
    """Serves the virtual device while open. It keeps no time: the caller runs each cycle."""

    def __init__(self, site: Site, *, dry_run: bool = False) -> None:
        self.site = site
        self.latest: Cycle | None = None
        self.store = Store(site.gateway, *site.ids)
        self.dry_run = dry_run
        self._inputs = Inputs(site)
        self._ventilation = Ventilation(site)
        self._head_counts: dict[int, float] = {}
        self._turn = asyncio.Lock()
        self._stepped_at: datetime | None = None
        self._unsaved_s = np.inf
        self._are_tenants_known = False

    async def __aenter__(self) -> Self:
        site, own, store = self.site, self.site.gateway, self.store
        # Closed in reverse: polls make way for the releases, and the store records those last.
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(store)
            store.states = await levelled(site, store.states)
            self._estimator = resume(site, store.states)
            stack.push_async_callback(self._keep_state)
            self._tenants = Tenants(store.note(tenants.NOTE, lambda: self._tenants.saved()))
            self._alarms = Alarms(store)
            self._alarms.adopt(site)
            self._published = Published(site, self._alarms.events, self._head_counts.__setitem__)
            revision = store.revision_for(self._published.fingerprint)
            identity = Identity(own.device_id, own.name, own.vendor_id, revision)
            objects, events = self._published.objects, self._alarms.events
            self._node = await stack.enter_async_context(
                open_node(own.address, identity, objects, Reach.of(site), events=events)
            )
            self._poller = Poller(self._node.client, ())
            self._writes = WriteBack(self._node.client, self._poller, store, dry_run=self.dry_run)
            self._reach_devices()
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
        async with self._turn:
            own, time_s = self.site.gateway, now.timestamp()
            samples = await self._poller.read(_READ_SHARE * own.period_s)
            counted = self._count(samples, elapsed_s, now)

            # Published before the writes, which readers need not wait for, and again after them.
            early = counted.with_fault(Health.WRITE_FAILED, self._writes.failed())
            self._publish(early)
            wait_s = _WRITE_SHARE * own.period_s
            await self._writes.update(early.member_columns(), elapsed_s, wait_s)
            cycle = counted.with_fault(Health.WRITE_FAILED, self._writes.failed())
            if self.site.alarms:
                silent = {each.name for each in self.devices() if not each.answering}
                self._alarms.step(cycle.faults, silent, elapsed_s, now)
            if self.site.alarms or (cycle.faults != early.faults).any():
                self._publish(cycle)
            before = self.latest.faults if self.latest else Health.STARTING.bit
            self.latest = cycle
            await _log_changes(self.site.members, before, cycle.faults)

            self._unsaved_s += elapsed_s
            if self._unsaved_s >= _FLUSHES_PER_STATE * own.flush_s - own.period_s / 2:
                await self._keep_state()
            if not self._are_tenants_known:
                self._admit_tenants(time_s)
            rows = history_rows(cycle, self._inputs.identifies), handler_rows(cycle)
            self.store.add(time_s, elapsed_s, *rows, self._inputs.outdoor_temp_c(samples))
            return cycle.estimates

    def _publish(self, cycle: Cycle) -> None:
        self._published.update(cycle)
        self._node.notify_subscribers()

    def _count(self, samples: Samples, elapsed_s: float, now: datetime) -> Cycle:
        estimator, time_s, last = self._estimator, now.timestamp(), self.latest
        readings, causes = self._inputs.arrange(samples, self._head_counts)
        self._head_counts.clear()
        handler_readings = self._inputs.arrange_handlers(samples)
        step_s = elapsed_s
        if self._stepped_at is None:
            step_s = downtime_s(self.store.states, time_s)
            self.store.states = {}
        estimates = estimator.step(step_s, readings, causes, handler_readings)
        self._stepped_at = now
        handlers, faults = estimator.handler_estimates(), estimator.faults()
        co2_ppm, highest, pool = readings[:, _CO2].copy(), readings.copy(), estimator.pool
        co2_ppm[pool.zones], highest[pool.zones, _CO2] = pool.mean_ppm, pool.highest_ppm
        air = self._ventilation.step(
            *(elapsed_s, highest, estimates, faults[: len(readings)]),
            *(handler_readings, handlers, self._inputs.unsensed_airflows_m3h(samples)),
        )
        is_read = ~np.isnan(readings)
        is_read[:, _CO2] = ~estimator.unread()
        return Cycle(
            time=now,
            readings=readings,
            estimates=estimates,
            outdoor_air=air.zones,
            identified=estimator.identified(),
            handler_readings=handler_readings,
            handlers=handlers,
            intake=air.handlers,
            faults=faults,
            read_s=np.where(is_read, time_s, last.read_s if last else np.nan),
            handler_read_s=np.where(
                np.isnan(handler_readings), last.handler_read_s if last else np.nan, time_s
            ),
            co2_ppm=co2_ppm,
        ).with_fault(Health.CO2_BACKSTOP, air.backstopped)

    async def reload(self, site: Site) -> str:
        """Go on with another site, and say what has changed.

        Raises OccupancyError, and goes on as before, if that needs a restart.
        """
        changes.refuse_what_needs_a_restart(self.site, site)
        inputs, ventilation = await asyncio.to_thread(lambda: (Inputs(site), Ventilation(site)))
        published = Published(site, self._alarms.events, self._head_counts.__setitem__)
        async with self._turn:
            old, origins = self.site, changes.origins(self.site, site)
            kept = changes.kept(old, site, origins)
            latest = self.latest and self.latest.moved(origins, len(inputs.zone_roles))
            estimator = await self._estimator_for(site, latest)
            await self._writes.pause()

            # From here nothing waits, so no reader sees half of each site.
            ventilation.carry_on(self._ventilation, *origins)
            published.carry_on(self._published, kept)
            self.site, self.latest, self._are_tenants_known = site, latest, False
            self._inputs, self._estimator, self._ventilation = inputs, estimator, ventilation
            self._published, self._node.client.reach = published, Reach.of(site)
            for number in self._head_counts.keys() - kept.keys():
                del self._head_counts[number]
            self.store.adopt(site.gateway, *site.ids)
            self._alarms.adopt(site, {each.id for each in site.members} - kept.keys())
            self._node.serve(published.objects, self.store.revision_for(published.fingerprint))
            self._reach_devices()
            self._writes.release_left_over()
            self._node.notify_subscribers()
        self.store.flush_soon()  # Or the states of removed zones would pile up until the next.
        return changes.in_words(old, site, kept)

    def _reach_devices(self) -> None:
        read = {device.name for device in self._inputs.devices}
        written = [each for each in self._writes.watched(self.site) if each.name not in read]
        self._poller.adopt([*self._inputs.devices, *written])
        self._writes.adopt(self.site)

    async def _estimator_for(self, site: Site, latest: Cycle | None) -> Estimator:
        # A new one loses the means of up to twenty minutes, from which it learns.
        if (site.members, site.devices) == (self.site.members, self.site.devices):
            return self._estimator
        live, ids = await self._keep_state(), [member.id for member in site.members]
        saved = await self.store.states_for(ids) | {key: live[key] for key in ids if key in live}
        now_s = self._stepped_at.timestamp() if self._stepped_at else None
        states = await levelled(site, saved, now_s)
        estimator = await asyncio.to_thread(resume, site, states)
        if latest is None:
            self.store.states = states
        else:
            for index in np.flatnonzero(latest.estimates.health != Health.STARTING).tolist():
                estimator.carry_on(index)
        return estimator

    def _admit_tenants(self, time_s: float) -> None:
        for member in self._tenants.admit(self.site, time_s):
            _log.warning(
                "%s %d (%s) has another name and other points than before, so its history starts "
                "anew",
                *(member.kind, member.id, member.name),
            )
        self._are_tenants_known = True

    def parameters(self, index: int) -> list[Parameter]:
        """Those of the zone or air handler at `index` among the site's members."""
        if (handler := index - len(self.site.zones)) >= 0:
            return self._estimator.handler_parameters(handler)
        return self._estimator.parameters(index)

    def findings(self, index: int) -> list[Finding]:
        """An air handler's are given under its zones."""
        return self._estimator.findings(index) if index < len(self.site.zones) else []

    def served(self, member: Member) -> list[ServedPoint]:
        return self._published.of(member)

    def devices(self) -> list[DeviceState]:
        return self._poller.states()

    def write_problems(self) -> list[tuple[int, str]]:
        """Each failing write: the index among the site's members, and what is wrong."""
        return self._writes.problems()

    def overrides(self) -> list[Override]:
        return self._writes.overrides()

    async def recent(self, zone_id: int, span_s: float) -> History:
        """A zone's or air handler's last `span_s` of history, up to the latest cycle."""
        site, history = self.site, await self.store.recent(zone_id, span_s)
        member = next(each for each in site.members if each.id == zone_id)
        of_others = self._tenants.of_others(site, member, history.times_s)
        return replace(history, table=history.table[~of_others])

    async def _keep_state(self) -> dict[int, ZoneState]:
        if self._stepped_at is None:
            return {}
        now = self.site, self._estimator, self._stepped_at.timestamp()
        self.store.keep(states := await snapshots(*now), await sightings(*now))
        self._unsaved_s = 0.0
        return states


async def _log_changes(listed: Sequence[Member], before: FaultSets | int, now: FaultSets) -> None:
    async for index in yielding(np.flatnonzero(now != before).tolist()):
        member, faults = listed[index], members(int(now[index]))
        said = ", ".join(state.label for state in faults)
        level = logging.WARNING if faults else logging.INFO
        _log.log(level, "%s %d (%s): %s", member.kind, member.id, member.name, said or "ok")
