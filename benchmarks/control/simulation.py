"""The rooms of the closed-loop benchmark, and a run of them under each kind of control."""

import json
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import Site, load_site
from mock_bacnet import (
    Building,
    DeviceSpec,
    Meeting,
    MixedPhysics,
    SensorSpec,
    Vav,
    Zone,
    ZoneSpec,
    as_requested,
    proportional_co2,
    schedule,
)
from mock_bacnet.zone import Ventilation
from tests.support.network import free_address

POLL_S = 60
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
CEILING_M = 3.0
M3H_PER_LS = 3.6
POINTS = ("return_co2", "airflow", "outdoor_air_command")
# One row a poll. The last three are the gateway's, and NaN under the other controls.
_COLUMNS = ("people", "co2_ppm", "flow_ls", "count", "air_changes_per_h", "health")
TRACE = np.dtype([(name, float) for name in _COLUMNS])


@dataclass(frozen=True)
class Room:
    """A zone and its ventilation rates. Design airflow is the requirement with every seat taken."""

    zone: ZoneSpec
    seats: int
    per_person_ls: float
    per_m2_ls: float
    keys: tuple[tuple[str, object], ...] = ()
    """More keys for the site file, or other values than the true ones."""

    @property
    def name(self) -> str:
        return f"{self.zone.name}, {self.per_person_ls:g} + {self.per_m2_ls:g}"

    @property
    def area_m2(self) -> float:
        return self.zone.volume_m3 / CEILING_M

    @property
    def design_ls(self) -> float:
        return self.required_ls(self.seats)

    @property
    def min_share(self) -> float:
        return self.required_ls(0) / self.design_ls

    def required_ls(self, people):
        return self.per_person_ls * people + self.per_m2_ls * self.area_m2

    def delivering(self, fraction: float) -> "Room":
        """The same room, whose true airflow is this many times what its box reports."""
        physics = replace(self.zone.physics, delivered_fraction=fraction)
        zone = replace(self.zone, name=f"{self.zone.name} x{fraction:g}", physics=physics)
        return replace(self, zone=zone)

    def told(self, label: str, **keys: object) -> "Room":
        """The same room under another name, with these keys. `air_` stands for `outdoor_air.`."""
        told = [(re.sub("^air_", "outdoor_air.", key), value) for key, value in keys.items()]
        zone = replace(self.zone, name=f"{self.zone.name}{label}")
        return replace(self, zone=zone, keys=(*self.keys, *told))

    def spec(self, ventilation: Ventilation) -> ZoneSpec:
        return replace(
            self.zone,
            name=self.name,
            design_airflow_m3h=self.design_ls * M3H_PER_LS,
            ventilation=ventilation,
            vav=Vav(self.min_share),
        )


_CONFERENCE = ZoneSpec("Conference", 120, meetings=schedule.CONFERENCE)
_OFFICE = ZoneSpec(
    "Open office",
    540,
    meetings=schedule.OPEN_OFFICE,
    physics=MixedPhysics(person_m3_s=4.6e-6),
    return_sensor=SensorSpec(lag_s=180, offset_ppm=15, drift_ppm_per_day=0.3),
)
_CLASSROOM = ZoneSpec(
    "Classroom",
    240,
    meetings=schedule.CLASSROOM,
    physics=MixedPhysics(person_m3_s=5e-6),
    return_sensor=SensorSpec(noise_ppm=6, offset_ppm=-8),
)
# The same people all day: any movement of its damper is the controller's own doing.
_TEAM = ZoneSpec("Team room", 180, meetings=(Meeting(8, 18, 6),))

LOW_RATES = (
    Room(_CONFERENCE, 16, 2.5, 0.3),
    Room(_OFFICE, 24, 2.5, 0.3),
    Room(_CLASSROOM, 30, 5, 0.6),
    Room(_TEAM, 12, 2.5, 0.3),
)
HIGH_RATES = tuple(replace(room, per_person_ls=7, per_m2_ls=0.7) for room in LOW_RATES)
ROOMS = LOW_RATES + HIGH_RATES


def co2_control(room: Room, person_m3_s: float | None = None) -> Ventilation:
    """From the minimum at outdoor CO2 to design airflow at the steady CO2 of a full room.

    It is given the true outdoor level and, by default, the true CO2 of the room's people. In a
    tight room this line meets or exceeds the requirement at every steady head count.
    """
    rise_ppm = 1e9 * (person_m3_s or room.zone.physics.person_m3_s) * room.seats / room.design_ls
    outdoor_ppm = room.zone.supply_ppm
    return proportional_co2(outdoor_ppm, outdoor_ppm + rise_ppm, room.min_share)


def true_count(room: Room) -> Ventilation:
    """What a perfect people counter would do: the most that any control can rightly save."""
    return lambda zone: room.required_ls(zone.people) / room.design_ls


def _row(zone: Zone, *seen: float) -> tuple:
    flow_ls = zone.airflow_m3h / M3H_PER_LS
    return zone.people, zone.room.return_ppm, flow_ls, *(seen or [np.nan] * 3)


def run_alone(room: Room, ventilation: Ventilation, polls: int, start_s: float = 0) -> np.ndarray:
    """A controller that needs no gateway."""
    zone, rows = Zone(room.spec(ventilation), start_s), []
    for _ in range(polls):
        zone.advance(POLL_S)
        rows.append(_row(zone))
    return np.array(rows, TRACE)


@dataclass(frozen=True)
class Loop:
    """VAV boxes and the gateway that commands them, on loopback and on the mock's clock."""

    building: Building
    gateway: Gateway

    async def run(self, polls: int) -> np.ndarray:
        """Traces, with shape (rooms, polls)."""
        trace = np.zeros((len(self.building.zones), polls), TRACE)
        for poll in range(polls):
            self.building.advance(POLL_S)
            now = MONDAY + timedelta(seconds=self.building.time_s)
            seen = await self.gateway.cycle(POLL_S, now)
            zones = self.building.zones.values()
            trace[:, poll] = list(map(_row, zones, seen.count, seen.air_changes, seen.health))
        return trace


@asynccontextmanager
async def open_boxes(rooms: Sequence[Room], start_s: float = 0) -> AsyncIterator[Building]:
    zones = tuple(room.spec(as_requested) for room in rooms)
    async with Building([DeviceSpec(1001, "vav", zones, points=POINTS)], start_s) as building:
        yield building


def write_site(folder: Path, rooms: Sequence[Room], building: Building) -> Site:
    """The gateway is told each room's volume and rates, and keeps every default of its estimate."""
    device = building.devices["vav"]
    text = f"""
[gateway]
address = "{free_address()}"
device_id = 389001
period_s = {POLL_S}
flush_s = 3600

[defaults]
publish = ["health"]

[devices.vav]
id = 1001
address = "{device.address}"
"""
    for index, room in enumerate(rooms):
        co2, airflow, command = (f"vav/{device.object_id(key, index)}" for key in POINTS)
        keys = {
            "id": index + 1,
            "name": room.name,
            "volume_m3": room.zone.volume_m3,
            "return_co2": co2,
            "airflow": airflow,
            "outdoor_air.per_person": room.per_person_ls,
            "outdoor_air.per_area": room.per_m2_ls,
            "outdoor_air.area": room.area_m2,
            "outdoor_air.design": room.design_ls,
            "write.outdoor_air.point": command,
            "write.outdoor_air.priority": 12,
        } | dict(room.keys)
        text += "[[zones]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())
    path = folder / "site.toml"
    path.write_text(text)
    return load_site(path)


@asynccontextmanager
async def open_loop(folder: Path, rooms: Sequence[Room], start_s: float = 0) -> AsyncIterator[Loop]:
    async with (
        open_boxes(rooms, start_s) as building,
        Gateway(write_site(folder, rooms, building)) as gateway,
    ):
        yield Loop(building, gateway)
