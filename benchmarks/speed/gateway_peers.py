"""The other BACnet clients of `gateway`: two to compare with, and one that reads along."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from bacpypes3.app import Application
from bacpypes3.basetypes import PropertyReference
from bacpypes3.local.device import DeviceObject
from bacpypes3.local.networkport import NetworkPortObject
from bacpypes3.pdu import Address
from bacpypes3.primitivedata import ObjectIdentifier as LibraryIdentifier
from rusty_bacnet import BACnetClient, ObjectIdentifier, ObjectType, PropertyIdentifier

from bacnet_co2_occupancy.bacnet.discovery.bac0 import open_bac0
from tests.support.network import free_address

from .gateway_controllers import INPUTS, LOOPBACK

# The fewest equal requests whose replies need no segments.
_POINTS_PER_REQUEST = 30
# Enough to keep both ends busy, and too few for a request to time out in a queue.
_DEVICES_AT_ONCE = 16
_PROPERTIES = ("presentValue", "statusFlags", "units")
_INSTANCES = list(INPUTS.values())
_BATCHES = [
    _INSTANCES[at : at + _POINTS_PER_REQUEST]
    for at in range(0, len(_INSTANCES), _POINTS_PER_REQUEST)
]
_READ_GAP_S = 0.01
# Long enough that a request which the gateway drops shows as a delay, and is not sent again.
_READER_TIMEOUT_MS = 10_000

ReadBatch = Callable[[str, list[int]], Awaitable[list[Any]]]
"""From a controller's address and instances to the value of each property of each."""


class Spent(NamedTuple):
    wall_s: float
    cpu_s: float


@asynccontextmanager
async def bare_bacpypes3() -> AsyncIterator[ReadBatch]:
    port = NetworkPortObject(free_address(), objectIdentifier="network-port,1", objectName="port")
    device = DeviceObject(objectIdentifier="device,389002", objectName="peer")
    app = Application.from_object_list([device, port])
    references = [PropertyReference(propertyIdentifier=name) for name in _PROPERTIES]

    async def read(address: str, instances: list[int]) -> list[Any]:
        wanted = []
        for instance in instances:
            wanted += [LibraryIdentifier(("analog-input", instance)), references]
        return [row[-1] for row in await app.read_property_multiple(Address(address), wanted)]

    try:
        yield read
    finally:
        app.close()


@asynccontextmanager
async def bac0() -> AsyncIterator[ReadBatch]:
    async with open_bac0(free_address(), None, 12) as network:

        async def read(address: str, instances: list[int]) -> list[Any]:
            wanted = (f"analogInput:{each} {' '.join(_PROPERTIES)}" for each in instances)
            return await network.readMultiple(f"{address} {' '.join(wanted)}")

        yield read


async def sweep(read: ReadBatch, addresses: Sequence[str]) -> Spent:
    """Every point once: devices side by side, and one request at a time to each."""
    room = asyncio.Semaphore(_DEVICES_AT_ONCE)

    async def read_device(address: str) -> None:
        async with room:
            for batch in _BATCHES:
                values = await read(address, batch)
                if sum(isinstance(value, float) for value in values) != len(batch):
                    raise RuntimeError(f"a peer read only {values} from {address}")

    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    await asyncio.gather(*map(read_device, addresses))
    return Spent(time.perf_counter() - started_s, time.process_time() - started_cpu_s)


def _count(zone_id: int) -> ObjectIdentifier:
    return ObjectIdentifier(ObjectType.ANALOG_VALUE, 100 * zone_id + 1)


@asynccontextmanager
async def reading(address: str, zones: int, delays_s: list[float]) -> AsyncIterator[None]:
    """While open, reads one zone's count after another, and notes how long each answer takes."""
    is_open = True

    async def keep_reading(client: BACnetClient) -> None:
        while is_open:
            target, started_s = _count(1 + len(delays_s) % zones), time.perf_counter()
            await client.read_property(address, target, PropertyIdentifier.PRESENT_VALUE)
            delays_s.append(time.perf_counter() - started_s)
            await asyncio.sleep(_READ_GAP_S)

    async with BACnetClient(**LOOPBACK, apdu_timeout_ms=_READER_TIMEOUT_MS) as client:
        reader = asyncio.create_task(keep_reading(client))
        try:
            yield
        finally:
            is_open = False
            await reader


@asynccontextmanager
async def subscribed(address: str, zone_ids: Sequence[int], told: list[Any]) -> AsyncIterator[None]:
    """While open, holds a confirmed subscription to the count of each of these zones."""

    async def listen(notifications: Any) -> None:
        async for each in notifications:
            told.append(each.monitored_object_identifier)

    async with BACnetClient(**LOOPBACK) as client:
        listener = asyncio.create_task(listen(await client.cov_notifications()))
        try:
            for zone_id in zone_ids:
                await client.subscribe_cov(address, 1, _count(zone_id), True, 3600)
            yield
        finally:
            listener.cancel()
