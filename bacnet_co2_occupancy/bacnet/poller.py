"""Reads the mapped points: devices side by side, each in batches."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from bacpypes3.basetypes import EngineeringUnits

from .client import Client, NoAnswer, ObjectId, Refused

_log = logging.getLogger(__name__)

_PROPERTIES = ("present-value", "status-flags", "units")
# A point's reply takes at most 32 bytes, so 14 fit unsegmented in the 480 of an MS/TP device.
_FIRST_BATCH = 14
_FAULT, _OUT_OF_SERVICE = 1, 3


class Sample(NamedTuple):
    """One reading as the controller gave it."""

    value: float
    flagged: bool
    """The controller marks it as faulty or out of service."""
    unit: str | None
    """As the standard spells it, or None where the object has no Units."""


@dataclass
class PolledDevice:
    """A controller, what to read from it, and what polling has learnt about it."""

    name: str
    device_id: int
    fixed_address: str | None
    objects: Sequence[ObjectId]
    found_address: str | None = None
    batch: int = _FIRST_BATCH
    """Points per ReadPropertyMultiple, or 0 where properties must be read singly."""
    problem: str | None = None


class Poller:
    """A device that is slow or silent holds back no other device's readings."""

    def __init__(self, client: Client, devices: Sequence[PolledDevice]) -> None:
        self.devices = devices
        self._client = client
        self._polls: dict[str, asyncio.Task[dict[ObjectId, Sample]]] = {}

    async def read(self, wait_s: float) -> dict[str, dict[ObjectId, Sample]]:
        """Samples by device name and object; what could not be read is left out.

        A device that takes longer than `wait_s` carries on, and a later call gets its samples.
        """
        for device in self.devices:
            if device.name not in self._polls:
                self._polls[device.name] = asyncio.create_task(self._poll(device))
        if self._polls:
            await asyncio.wait(self._polls.values(), timeout=wait_s)
        finished = [name for name, poll in self._polls.items() if poll.done()]
        return {name: self._polls.pop(name).result() for name in finished}

    async def aclose(self) -> None:
        for poll in self._polls.values():
            poll.cancel()
        await asyncio.gather(*self._polls.values(), return_exceptions=True)

    async def _poll(self, device: PolledDevice) -> dict[ObjectId, Sample]:
        samples: dict[ObjectId, Sample] = {}
        problem = None
        try:
            if not (device.fixed_address or device.found_address):
                device.found_address = await self._client.find(device.device_id)
            address = device.fixed_address or device.found_address or ""
            start = 0
            while batch := device.objects[start : start + max(device.batch, 1)]:
                rows = await self._read_batch(device, address, batch)
                for object_id, row in zip(batch, rows, strict=True):
                    if sample := _sample(*row):
                        samples[object_id] = sample
                start += len(batch)
            if missing := [str(each) for each in device.objects if each not in samples]:
                problem = f"no value for {', '.join(missing)}"
        except NoAnswer as error:
            device.found_address = None  # It may have moved.
            problem = str(error)
        except Exception as error:  # Whatever one controller sends, the other zones go on.
            problem = f"unusable answer: {error!r}"
        if problem != device.problem:
            level = logging.WARNING if problem else logging.INFO
            _log.log(level, "device %s: %s", device.name, problem or "all points read again")
            device.problem = problem
        return samples

    async def _read_batch(
        self, device: PolledDevice, address: str, objects: Sequence[ObjectId]
    ) -> list[list[Any]]:
        """Halve a refused batch until the bad point is alone, or the reply fits the device."""
        half = len(objects) // 2
        if device.batch:
            try:
                return await self._client.read_multiple(address, objects, _PROPERTIES)
            except Refused as refusal:
                if refusal.reason == "unrecognized-service":
                    device.batch = 0
                elif half and not refusal.is_error:
                    device.batch = min(device.batch, len(objects) - half)
        if not half:
            return [[await self._read_singly(address, objects[0], name) for name in _PROPERTIES]]
        first = await self._read_batch(device, address, objects[:half])
        return first + await self._read_batch(device, address, objects[half:])

    async def _read_singly(self, address: str, object_id: ObjectId, name: str) -> Any:
        try:
            return await self._client.read(address, object_id, name)
        except Refused:
            return None


def _sample(value: Any, flags: Any, units: Any) -> Sample | None:
    if not isinstance(value, int | float):
        return None
    bits = (*flags, 0, 0, 0, 0) if isinstance(flags, tuple) else (0, 0, 0, 0)
    unit = _unit_name(units) if isinstance(units, int) else None
    return Sample(float(value), bool(bits[_FAULT] or bits[_OUT_OF_SERVICE]), unit)


@cache
def _unit_name(number: int) -> str:
    return str(EngineeringUnits(number))
