"""Write-back for a whole site: devices side by side, none of them able to hold up the cycle."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bacnet import Client, PolledDevice, Poller
from ...faults import Health
from ...pointmap import Site
from ..store import Claim, Store
from .device import DeviceWrites
from .target import Target, mapped_targets
from .warnings import StartWarnings

_log = logging.getLogger(__name__)

CYCLES_PER_LOOK = 5
# A shutdown gives up once no device has answered for this long, and at the latest after the other.
SILENCE_S = 5.0
_LONGEST_RELEASE_S = 30.0


class Override(NamedTuple):
    """A write of `key` that the higher `priority` hides."""

    member_index: int
    key: str
    priority: int


class WriteBack:
    """With `dry_run` it logs what it would write, writes nothing, and leaves the store's claims."""

    def __init__(self, client: Client, poller: Poller, store: Store, *, dry_run: bool) -> None:
        self._client, self._poller, self._store = client, poller, store
        self._dry_run = dry_run
        self._cycles = self._members = 0
        self._mapped: list[Target] = []
        self._devices: dict[int, DeviceWrites] = {}
        self._tasks: dict[DeviceWrites, asyncio.Task[None]] = {}
        self._warnings = StartWarnings(client, poller)
        self._listening = ExitStack()
        self._listening.enter_context(client.on_i_am(self._hear_i_am))

    def watched(self, site: Site) -> list[PolledDevice]:
        """Those that the poller must keep track of, as they will be written to or released."""
        names = {write.point.device for x in site.members for write in x.write.mapped.values()}
        claimed = {slot.device_id for slot in self._store.claims}
        return [
            PolledDevice(name, device.id, device.address)
            for name, device in site.devices.items()
            if name in names or device.id in claimed
        ]

    def adopt(self, site: Site) -> None:
        """Write as the site says from now on. Once cycles have begun, `pause` must come first."""
        self._members = len(site.members)
        known = [*(x for device in self._devices.values() for x in device.targets), *self._mapped]
        before = {target.slot: target for target in known}
        self._mapped = [x.carry_on(before.get(x.slot, x)) for x in mapped_targets(site)]
        left_over = sorted(self._store.claims.keys() - {target.slot for target in self._mapped})
        self._warnings.adopt(site, {*left_over, *(target.slot for target in self._mapped)})
        if self._dry_run:
            for slot in left_over:
                _log.info("dry run: would release %s, which is no longer in the site file", slot)
            for target in self._mapped:
                target.is_commandable, target.factor, target.claim = True, 1.0, Claim("")
            return
        by_device: dict[int, list[Target]] = {}
        for target in (*map(Target, left_over), *self._mapped):
            by_device.setdefault(target.slot.device_id, []).append(target)
        self._devices = {
            number: self._devices.get(number)
            or DeviceWrites(number, self._client, self._poller, self._store)
            for number in by_device
        }
        names = {each.id: name for name, each in site.devices.items()}
        for number, device in self._devices.items():
            device.adopt(names.get(number), by_device[number])

    def release_left_over(self) -> None:
        """Start on the slots that have left the site file, rather than at the next cycle."""
        for device in self._devices.values():
            if any(not target.key for target in device.targets) and self._is_free(device):
                self._tasks[device] = asyncio.create_task(device.settle())

    def failed(self) -> NDArray[np.bool_]:
        """For each of the site's members, whether one of its writes is failing."""
        failed = np.zeros(self._members, bool)
        failed[[index for index, _ in self.problems()]] = True
        return failed

    def problems(self) -> list[tuple[int, str]]:
        """Each failing write: the index among the site's members, what is wrong, and what stays."""
        return [
            (
                target.member_index,
                f"cannot write {target.key} to {target.slot}: {problem}; the controller "
                f"{'last held' if device.problem else 'still holds'} {target.held_in_words}",
            )
            for device in self._devices.values()
            for target in device.targets
            if target.member_index is not None and (problem := device.problem or target.problem)
        ]

    def overrides(self) -> list[Override]:
        """Of a controller that is silent, nothing is known."""
        return [
            Override(target.member_index, target.key, target.hidden_by)
            for device in self._devices.values()
            for target in device.targets
            if target.member_index is not None and target.hidden_by and not device.problem
        ]

    async def update(
        self, values: Mapping[str, NDArray[Any]], elapsed_s: float, wait_s: float
    ) -> None:
        """Start the looks and writes that are due, and wait up to `wait_s` for prompt devices.

        `values` are in the order of the site's members, and stop short where no handler has one.
        """
        self._cycles += 1
        for target in self._mapped:
            if target.key == "heartbeat":
                target.beat()
            else:
                index = target.member_index
                in_fault = Health(int(values["health"][index])).is_fault
                target.want(float(values[target.key][index]), elapsed_s, in_fault=in_fault)
        if self._dry_run:
            self._rehearse()
        awaited = []
        for device in self._devices.values():
            # Devices take turns, which spreads the load on a trunk.
            if (self._cycles + device.device_id) % CYCLES_PER_LOOK == 0:
                device.look_again()
            if self._is_free(device):
                self._tasks[device] = asyncio.create_task(device.settle())
                if device.is_prompt:
                    awaited.append(self._tasks[device])
        if warning := self._warnings.go_on():
            awaited.append(warning)
        if awaited:
            await asyncio.wait(awaited, timeout=wait_s)

    async def aclose(self) -> None:
        """Let go of every slot. One that cannot be stays in the store, for the next start."""
        await self.pause()
        self._listening.close()
        for device in self._devices.values():
            if device.targets:
                self._tasks[device] = asyncio.create_task(device.let_go())
        answers = None
        for _ in range(round(_LONGEST_RELEASE_S / SILENCE_S)):
            before, answers = answers, sum(device.answers for device in self._devices.values())
            if answers == before or not self._tasks:
                break
            await asyncio.wait(self._tasks.values(), timeout=SILENCE_S)
        await self.pause()
        for target in (target for device in self._devices.values() for target in device.targets):
            _log.warning(
                "%s could not be released, and last held %s: the next start tries again",
                *(target.slot, target.held_in_words),
            )

    def _hear_i_am(self, device_id: int, _address: str) -> None:
        if device := self._devices.get(device_id):
            device.note_i_am()

    def _is_free(self, device: DeviceWrites) -> bool:
        if not device.targets or (device in self._tasks and not self._tasks[device].done()):
            return False
        # The poller paces the search for the devices that the site file still names.
        if device.name is None and device.problem:
            if not device.back_off.is_due():
                return False
            device.back_off.fail()
        return True

    async def pause(self) -> None:
        """Stop what is under way. The next `update` takes it up again."""
        tasks = [*self._tasks.values(), *filter(None, [self._warnings.task])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._tasks.clear()

    def _rehearse(self) -> None:
        for target in self._mapped:
            if target.is_due and not (target.key == "heartbeat" and (target.held or 0) >= 0):
                value = target.wanted
                act = "release" if value is None else f"write {target.key} {value:.4g} to"
                _log.info("dry run: would %s %s", act, target.slot)
                target.note_sent(value)
