"""A gateway on the mock whose site file a test edits, with a workstation that watches it."""

import json
from contextlib import asynccontextmanager
from datetime import timedelta

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec, ZoneSpec
from tests.support.network import free_address
from tests.support.reports import MONDAY
from tests.support.rusty import open_workstation

MEETING_S = 9.5 * 3600


def boxes(*sizes, **keys):
    """A controller for each of the `sizes`, with that many conference rooms."""
    return [
        DeviceSpec(
            1000 + n, f"vav{n}", tuple(ZoneSpec(f"Room {n}.{z}") for z in range(size)), **keys
        )
        for n, size in enumerate(sizes, 1)
    ]


class Edited:
    """`zones` has their keys by id. `own` continues [gateway], and `more` ends the file."""

    def __init__(self, folder, building, roles=("return_co2", "airflow")):
        self.building, self.path, self.address = building, folder / "site.toml", free_address()
        self.own, self.more, self.zones, self.gateway = "", "", {}, None
        self.devices, self.monday = dict(building.devices), MONDAY
        for name, device in building.devices.items():
            for at, zone in enumerate(device.zones):
                keys = {"name": zone.spec.name, "volume_m3": zone.spec.volume_m3}
                keys |= {"air_handler": zone.spec.air_handler} if zone.spec.air_handler else {}
                points = {role: f"{name}/{device.object_id(role, at)}" for role in roles}
                self.zones[len(self.zones) + 1] = keys | points

    def write(self):
        lines = ["[gateway]", f'address = "{self.address}"', "device_id = 389001", self.own]
        lines += ['status_page = "off"']
        for name, device in self.devices.items():
            lines += [f"[devices.{name}]", f"id = {device.spec.device_id}"]
            lines += [f'address = "{device.address}"']
            if device.spec.station is not None:
                lines += [f'router = "{self.building.router.address}"']
        for number, keys in self.zones.items():
            lines += ["[[zones]]", f"id = {number}"]
            lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        self.path.write_text("\n".join([*lines, self.more]))
        return self.path

    async def start(self):
        self.gateway = await Gateway(load_site(self.write())).__aenter__()

    async def stop(self):
        gateway, self.gateway = self.gateway, None
        if gateway:
            await gateway.__aexit__()

    async def reload(self):
        return await self.gateway.reload(load_site(self.write()))

    async def cycles(self, count=1, period_s=60):
        for _ in range(count):
            self.building.advance(period_s)
            now = self.monday + timedelta(seconds=self.building.time_s)
            estimates = await self.gateway.cycle(period_s, now)
        return estimates


@asynccontextmanager
async def open_edited(folder, specs, start_s=MEETING_S, **options):
    """The test starts the gateway, once it has edited the site."""
    async with Building(specs, start_s) as building:
        site = Edited(folder, building, **options)
        async with open_workstation(site.address) as site.station:
            try:
                yield site
            finally:
                await site.stop()
