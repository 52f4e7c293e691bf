"""The controllers of benchmarks.speed.gateway, in a process of their own.

It prints their addresses, with those of any air handlers last.
Each line on standard input then moves the rooms on by a period, and
gives the latency from there on.
"""

import asyncio
import gc
import json
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from rusty_bacnet import BACnetServer, ObjectIdentifier, ObjectType, PropertyValue

from mock_bacnet import AirHandlerSpec, Building, DeviceSpec, ZoneSpec
from mock_bacnet.points import HANDLER_POINTS, INSTANCES_PER_ZONE, POINTS
from mock_bacnet.port import HOST

ZONES_PER_DEVICE = 20
FIRST_DEVICE_ID = 1001
PERIOD_S = 60
ROLES = ("return_co2", "supply_co2", "airflow")
INPUTS = {
    (zone, role): INSTANCES_PER_ZONE * zone + POINTS[role].offset
    for zone in range(ZONES_PER_DEVICE)
    for role in ROLES
}
"""The instances of each controller's analog inputs."""
LOOPBACK = {"interface": HOST, "port": 0, "broadcast_address": "127.255.255.255"}

# A meeting has just begun in every room, so every count moves.
_START_S = 9.1 * 3600
_UNIT_CODES = {"return_co2": 96, "supply_co2": 96, "airflow": 135}

_Served = tuple[list[str], Callable[[], Awaitable[None]]]
"""The controllers' addresses, and what to call once the rooms have moved on."""


def _building(devices: int, has_handlers: bool) -> Building:
    def boxes(n: int) -> DeviceSpec:
        handler = f"ahu{n}" if has_handlers else None
        zones = [ZoneSpec(f"Room {n}.{z}", air_handler=handler) for z in range(ZONES_PER_DEVICE)]
        return DeviceSpec(FIRST_DEVICE_ID + n, f"vav{n}", tuple(zones), points=ROLES)

    def plant(n: int) -> DeviceSpec:
        unit, points = AirHandlerSpec(f"ahu{n}"), tuple(HANDLER_POINTS)
        return DeviceSpec(FIRST_DEVICE_ID + devices + n, unit.name, (), 0, points, air_handler=unit)

    specs = [*map(boxes, range(devices)), *map(plant, range(devices * has_handlers))]
    return Building(specs, _START_S)


@asynccontextmanager
async def _mock(building: Building) -> AsyncIterator[_Served]:
    async with building:
        yield [each.address for each in building.devices.values()], lambda: asyncio.sleep(0)


@asynccontextmanager
async def _rusty(building: Building) -> AsyncIterator[_Served]:
    """The same rooms on controllers that answer at once, so that a client waits only for itself."""
    servers = {
        each: BACnetServer(each.spec.device_id, **LOOPBACK) for each in building.devices.values()
    }

    async def publish() -> None:
        for device, server in servers.items():
            for (zone, role), instance in INPUTS.items():
                await server.set_present_value_local(
                    ObjectIdentifier(ObjectType.ANALOG_INPUT, instance),
                    PropertyValue.real(POINTS[role].read(device.zones[zone])),
                )

    async with AsyncExitStack() as stack:
        for server in servers.values():
            for (zone, role), instance in INPUTS.items():
                server.add_analog_input(instance, f"{role} {zone}", _UNIT_CODES[role], 0.0)
            await server.start()
            stack.push_async_callback(server.stop)
        yield [await server.local_address() for server in servers.values()], publish


async def _serve(devices: int, stack: str, has_handlers: bool) -> None:
    building = _building(devices, has_handlers)
    async with {"mock": _mock, "rusty": _rusty}[stack](building) as (addresses, publish):
        gc.freeze()  # Separate controllers would not all pause at once.
        print(json.dumps(addresses), flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            for device in building.devices.values():
                device.behaviour.latency_s = json.loads(line)
            building.advance(PERIOD_S)
            await publish()
            print("null", flush=True)


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1]), sys.argv[2], sys.argv[3] == "True"))
