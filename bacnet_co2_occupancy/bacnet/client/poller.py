"""Reads the mapped points from all devices side by side, and knows how each device is doing."""

import asyncio
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from .contact import Contact
from .pacing import Pacer
from .requests import Client, NoAnswer, ObjectId
from .samples import Sample
from .sweep import BackOff, Sweeper

__all__ = ["DeviceState", "PolledDevice", "Poller", "Sample"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PolledDevice:
    """A controller and what to read from it. With no objects it is only kept track of."""

    name: str
    device_id: int
    fixed_address: str | None
    objects: Sequence[ObjectId] = ()
    with_states: Sequence[ObjectId] = ()
    """Those of them whose samples need the names of their states."""


@dataclass(frozen=True)
class DeviceState:
    """How a device fared in its last poll."""

    name: str
    device_id: int
    address: str | None
    """Where it last was, or else where it is said to be."""
    answering: bool
    last_answer: datetime | None
    round_trip_s: float | None
    batch: int
    """Points per request, or 0 where each property is read singly."""
    bad_points: tuple[ObjectId, ...]
    problem: str | None


class _Tracked:
    def __init__(self, client: Client, device: PolledDevice) -> None:
        self.device = device
        self.contact = Contact(client, device.device_id, device.fixed_address)
        self.sweeper = Sweeper(client, self.contact, device.objects, device.with_states)
        self.back_off = BackOff(client.reach.period_s)
        self.task: asyncio.Task[None] | None = None
        self.address: str | None = None  # Only while the device is known to be there.
        self.last_answer: datetime | None = None
        self.problem: str | None = None
        self.took_s = 0.0
        self._client = client
        self._told: object = None

    @property
    def is_busy(self) -> bool:
        return self.task is not None and not self.task.done()

    def want(self, device: PolledDevice) -> None:
        if replace(self.device, name=device.name) != device:
            self.sweeper.want(device.objects, device.with_states)
        self.device = device

    def state(self) -> DeviceState:
        address = self.contact.address
        return DeviceState(
            self.device.name,
            self.device.device_id,
            address,
            self.address is not None,
            self.last_answer,
            self._client.round_trip_s(address) if address else None,
            self.sweeper.batch,
            tuple(sorted(self.sweeper.bad)),
            self.problem,
        )

    async def poll(self, pacer: Pacer, *, is_due: bool) -> None:
        """While it is not due, a silent device is only asked whether it is back."""
        async with pacer.turn():
            if not (is_due or await self.contact.answers()):
                return
            started_s = time.monotonic()
            await self._poll()
            self.took_s = time.monotonic() - started_s

    async def _poll(self) -> None:
        try:
            is_new = self.address is None
            self.address = self.address or await self.contact.establish()
            await self.sweeper.sweep(self.address, just_verified=is_new)
        except Exception as error:  # Whatever one controller sends, the other zones go on.
            self.address = None
            self.back_off.fail()
            is_expected = isinstance(error, NoAnswer)
            self._report(type(error), str(error) if is_expected else f"unusable answer: {error!r}")
            return
        self.back_off.failures = 0
        self.last_answer = datetime.now(UTC)
        bad = ", ".join(map(str, sorted(self.sweeper.bad)))
        self._report(bad or None, f"no value for {bad}" if bad else None)

    def _report(self, kind: object, problem: str | None) -> None:
        """The wording of an outage varies from try to try, so it is its kind that must change."""
        self.problem = problem
        if kind != self._told:
            self._told = kind
            level = logging.WARNING if problem else logging.INFO
            _log.log(level, "device %s: %s", self.device.name, problem or "all points read again")


class Poller:
    """A device that is slow or silent holds back no other device's readings."""

    def __init__(self, client: Client, devices: Sequence[PolledDevice]) -> None:
        self._client = client
        self._tracked = {device.name: _Tracked(client, device) for device in devices}

    def adopt(self, devices: Sequence[PolledDevice]) -> None:
        """Poll these from now on. One that is where it was stays proven, whatever its name."""
        before = {(x.device.device_id, x.device.fixed_address): x for x in self._tracked.values()}
        self._tracked = {}
        for device in devices:
            known = before.pop((device.device_id, device.fixed_address), None)
            self._tracked[device.name] = each = known or _Tracked(self._client, device)
            each.want(device)
        for each in before.values():
            if each.task:
                each.task.cancel()

    def watch(self, device: PolledDevice) -> None:
        """Keep track of one more device from the next `read` on, unless its name is known."""
        if device.name not in self._tracked:
            self._tracked[device.name] = _Tracked(self._client, device)

    def address_of(self, name: str) -> str | None:
        """Where the device has proved to be. None, while it is silent, means: do not write."""
        return self._tracked[name].address if name in self._tracked else None

    def batch_of(self, name: str) -> int:
        """How many points the device gives in one reply, or 0."""
        return self._tracked[name].sweeper.batch

    def hurry(self, name: str) -> None:
        """Try a silent device at the next `read`, however long it was to be left."""
        self._tracked[name].back_off.hurry()

    def states(self) -> list[DeviceState]:
        return [each.state() for each in self._tracked.values()]

    async def read(self, wait_s: float) -> dict[str, dict[ObjectId, Sample]]:
        """Samples by device name and object; what could not be read is left out.

        It waits at most `wait_s`, and not at all for a device whose last poll failed or is still
        going. Samples that come later are given by the next call, unless it has newer ones.
        """
        awaited, pacer = [], Pacer(wait_s)
        # The slowest need the earliest start, and those that failed may well be silent again.
        for each in sorted(self._tracked.values(), key=lambda x: (x.back_off.failures, -x.took_s)):
            if not each.is_busy:
                each.task = asyncio.create_task(each.poll(pacer, is_due=each.back_off.is_due()))
                if not each.back_off.failures:
                    awaited.append(each.task)
        await (asyncio.wait(awaited, timeout=wait_s) if awaited else asyncio.sleep(0))
        samples = {}
        for name, each in self._tracked.items():
            samples[name], each.sweeper.fresh = each.sweeper.fresh, {}
        return samples

    async def aclose(self) -> None:
        """Stop polling. `address_of` keeps its last answers, for a last write."""
        tasks = [each.task for each in self._tracked.values() if each.task]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
