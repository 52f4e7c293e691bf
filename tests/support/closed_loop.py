"""A gateway that writes to mock boxes, and the mishaps that can befall its process and its disk."""

import asyncio
import re
import shutil
import sqlite3
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import timedelta

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, Quirk
from tests.support.network import free_address, until
from tests.support.reports import MONDAY

MEETING_S, NIGHT_S = 9.5 * 3600, 3 * 3600
AIR = "outdoor_air_command"
DESIGN_LS = 52
"""For 16 people at 2.5 L/s, and 40 m² at 0.3."""
DEADBAND_LS = 0.02 * DESIGN_LS
FLOOR_LS = 12


def write_site(folder, building, write="priority = 12", gateway="", zone=""):
    """Each zone writes its outdoor air, with a `fault_value` where its point is plain."""
    text = f'[gateway]\naddress = "{free_address()}"\ndevice_id = 389001\nstatus_page = "off"\n'
    text += f'bbmd = "{building.bbmd.address}"\n{gateway}\n' if building.bbmd else f"{gateway}\n"
    for name, box in building.devices.items():
        text += f'[devices.{name}]\nid = {box.spec.device_id}\naddress = "{box.address}"\n'
    for number, (box, at) in enumerate(rooms(building), 1):
        name = box.spec.name
        safe = f", fault_value = {DESIGN_LS}" * is_plain(box)
        text += f"""
            [[zones]]\nid = {number}\nname = "Room {number}"\nvolume_m3 = 120\n{zone}
            return_co2 = "{name}/{box.object_id("return_co2", at)}"
            airflow = "{name}/{box.object_id("airflow", at)}"
            outdoor_air = {{ per_person = 2.5, per_area = 0.3, area = 40, design = {DESIGN_LS} }}
            write.outdoor_air = {{ point = "{name}/{box.object_id(AIR, at)}", {write}{safe} }}
        """
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def rooms(building):
    """Each zone's box and its index there, in the site file's order."""
    return [(box, at) for box in building.devices.values() for at in range(len(box.zones))]


def is_plain(box):
    return Quirk.NO_PRIORITY_ARRAYS in box.behaviour.quirks


def air_ls(box, zone=0):
    """What the box acts on."""
    return float(box.object(AIR, zone).presentValue)


def commands(box, zone=0):
    """The priorities in use, with their values."""
    array = box.object(AIR, zone).priorityArray
    return {at: float(each.real) for at, each in enumerate(array, 1) if each.real is not None}


class Loop:
    """`write` has the keys of every zone's write, and is read at each start."""

    def __init__(self, folder, building, write, gateway_keys):
        self.building, self.write = building, write
        self.box = next(iter(building.devices.values()))
        self.store = folder / "state/gateway.sqlite"
        self.gateway, self.clock_error_s = None, 0
        self._folder, self._gateway_keys = folder, gateway_keys

    async def start(self):
        site = write_site(self._folder, self.building, self.write, self._gateway_keys)
        self.gateway = await Gateway(load_site(site)).__aenter__()
        self._lasting_tasks = asyncio.all_tasks()

    async def cycles(self, count=1):
        """Returns the first zone's health. What a cycle starts has ended before the next."""
        for _ in range(count):
            self.building.advance(60)
            now = MONDAY + timedelta(seconds=self.building.time_s + self.clock_error_s)
            estimates = await self.gateway.cycle(60, now)
            await until(lambda: asyncio.all_tasks() <= self._lasting_tasks)
        return estimates.health[0]

    def request_ls(self, zone=0):
        return float(self.gateway.latest.outdoor_air[zone])

    async def stop(self):
        gateway, self.gateway = self.gateway, None
        if gateway:
            await gateway.__aexit__()

    async def kill(self):
        """Nothing that the stop does reaches a controller or the disk."""
        state, kept = self.store.parent, self._folder / "killed"
        shutil.copytree(state, kept)
        behaviours = {box: box.behaviour for box in self.building.devices.values()}
        for box, own in behaviours.items():
            deaf = replace(own, quirks=own.quirks | {Quirk.IGNORES_WRITES}, refusals={})
            box.behaviour = box._controller.behaviour = deaf
        await self.stop()
        for box, own in behaviours.items():
            box.behaviour = box._controller.behaviour = own
        shutil.rmtree(state)
        kept.rename(state)


@asynccontextmanager
async def open_loop(folder, specs, start_s=MEETING_S, *, write="priority = 12", gateway_keys=""):
    """With a BBMD, which lets an I-Am be heard on loopback."""
    async with Building(specs, start_s, bbmd=True) as building:
        loop = Loop(folder, building, write, gateway_keys)
        await loop.start()
        try:
            yield loop
        finally:
            await loop.stop()


def refuse_writes_to_disk(patch):
    """SQLite's own read-only mode stands in for the file system's, as root ignores permissions."""
    connect = sqlite3.connect

    def read_only(name, *arguments, **options):
        if str(name).startswith("file:"):
            name = re.sub(r"\?.*", "", name) + "?mode=ro"
        return connect(name, *arguments, **options)

    patch.setattr(sqlite3, "connect", read_only)
