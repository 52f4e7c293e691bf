"""What the demos share: mock devices and a gateway over real UDP, in lock step."""

import asyncio
import math
import socket
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import TypeAlias

from mock_bacnet import Building, Device, DeviceSpec
from mock_bacnet.port import HOST
from mock_bacnet.schedule import HOUR_S

from ..bacnet import Client, ObjectId, open_client
from ..gateway import Gateway
from ..gateway.heartbeat import Heartbeat
from ..gateway.status import StatusPage
from ..pointmap import load_site

START_S = 7 * HOUR_S
# On this machine's clock, which is the one that the status page shows.
MONDAY = datetime(2024, 1, 1).astimezone()
OPEN_POLL_S = 0.5
DEVICE_ID = 389001
HANDLER_ID = 900

OwnKeys: TypeAlias = Callable[[Device, int], list[str]]
"""The site file's lines for one of a device's zones, or for its air handler."""


@dataclass
class Rig:
    building: Building
    gateway: Gateway
    client: Client
    heartbeat: Heartbeat

    @property
    def address(self) -> str:
        return self.gateway.site.gateway.address

    async def polls(self, end_s: float, duration_s: float) -> AsyncIterator[float]:
        """Run until the building's time is `end_s`, giving that time after each cycle."""
        started_s = time.monotonic()
        while self.building.time_s < end_s:
            await self.poll()
            yield self.building.time_s
            share_done = (self.building.time_s - START_S) / (end_s - START_S)
            await asyncio.sleep(started_s + share_done * duration_s - time.monotonic())

    async def read(self, instances: Sequence[int]) -> list[float]:
        """The gateway's analog values, as any BACnet client sees them. NaN for one in fault."""
        objects = [ObjectId("analog-value", instance) for instance in instances]
        wanted = "present-value", "reliability"
        replies = await self.client.read_multiple(self.address, objects, wanted)
        # Reliability 0 is no-fault-detected. In fault, the value is only the last good one.
        return [value if reliability == 0 else math.nan for value, reliability in replies]

    async def poll(self) -> None:
        period_s = self.gateway.site.gateway.period_s
        self.building.advance(period_s)
        with self.heartbeat.beat():
            await self.gateway.cycle(period_s, MONDAY + timedelta(seconds=self.building.time_s))


@asynccontextmanager
async def open_rig(
    site_path: Path,
    specs: Sequence[DeviceSpec],
    own_keys: OwnKeys,
    period_s: int,
    keep_open: bool,
) -> AsyncIterator[Rig]:
    """Zones are numbered from 1. With `keep_open` it ends only when cancelled."""
    async with Building(specs, START_S) as building, open_client(f"{HOST}:0") as client:
        site_path.write_text(_site_text(building, own_keys, period_s), encoding="utf-8")
        async with Gateway(load_site(site_path)) as gateway, AsyncExitStack() as stack:
            rig = Rig(building, gateway, client, Heartbeat(period_s))
            if keep_open:
                page = await stack.enter_async_context(
                    StatusPage(f"{HOST}:0", gateway, rig.heartbeat)
                )
                print(f"Status page: {page.url}\n", flush=True)
            yield rig
            if keep_open:
                print(f"\nThe week goes on at {page.url} until you press Ctrl-C.", flush=True)
            while keep_open:
                await asyncio.sleep(OPEN_POLL_S)
                await rig.poll()


def _site_text(building: Building, own_keys: OwnKeys, period_s: int) -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        address = f"{HOST}:{probe.getsockname()[1]}"
    lines = ["[gateway]", f'address = "{address}"', f"device_id = {DEVICE_ID}"]
    lines += [f"period_s = {period_s}"]
    zone_ids = count(1)
    for name, device in building.devices.items():
        lines += [f"[devices.{name}]", f"id = {device.spec.device_id}"]
        lines += [f'address = "{device.address}"']
        if unit := device.spec.air_handler:
            lines += [f'[air_handlers."{unit.name}"]', f"id = {HANDLER_ID}", *own_keys(device, 0)]
        for index, room in enumerate(device.spec.zones):
            lines += ["[[zones]]", f"id = {next(zone_ids)}", f'name = "{room.name}"']
            lines += own_keys(device, index)
    return "\n".join(lines)


def point(device: Device, key: str, index: int = 0) -> str:
    """As a site file has it."""
    return f'"{device.spec.name}/{device.object_id(key, index)}"'
