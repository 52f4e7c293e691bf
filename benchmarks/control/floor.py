"""Many zones on one recirculating air handler, whose intake and boxes the gateway commands."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from random import Random

import numpy as np

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from benchmarks.control.simulation import CEILING_M, M3H_PER_LS, POINTS, POLL_S, Loop
from mock_bacnet import (
    AirHandlerSpec,
    Building,
    DeviceSpec,
    Meeting,
    SensorSpec,
    Vav,
    Zone,
    ZoneSpec,
)
from tests.support.network import free_address

HANDLER = "AHU-1"
_HANDLER_POINTS = ("fan", "supply_airflow", "outdoor_airflow", "outdoor_air_command")
_M3_PER_SEAT, _DESIGN_PER_H = 12, 8
# Half as much again as a full room's outdoor air, at 2.5 L/s a person and 0.3 L/s a m².
_INTAKE_M3H_PER_M3 = 1.5 * M3H_PER_LS * (2.5 / _M3_PER_SEAT + 0.3 / CEILING_M)


def _box(zone: Zone) -> float:
    """Cooling needs no more than the box's least, and a request opens it past that."""
    return 2 * zone.request_m3h / zone.spec.design_airflow_m3h


def _zones(count: int) -> tuple[ZoneSpec, ...]:
    """People stay put from 08:00 to 12:00 and from 13:00 to 17:00."""
    random, zones = Random(0), []
    for number in range(1, count + 1):
        seats = random.randint(6, 30)
        spells = [Meeting(hour, hour + 4, random.randint(0, seats)) for hour in (8, 13)]
        zones.append(
            ZoneSpec(
                *(f"Room {number}", _M3_PER_SEAT * seats, _DESIGN_PER_H * _M3_PER_SEAT * seats),
                meetings=tuple(spells),
                ventilation=_box,
                return_sensor=SensorSpec(offset_ppm=random.gauss(0, 30)),
                vav=Vav(0.25, start_h=0, stop_h=24),
                air_handler=HANDLER,
            )
        )
    return tuple(zones)


@asynccontextmanager
async def open_floor(
    folder: Path, count: int, rule: str, start_s: float = 0
) -> AsyncIterator[Loop]:
    zones = _zones(count)
    design_m3h = _INTAKE_M3H_PER_M3 * sum(zone.volume_m3 for zone in zones)
    # With no economiser, the intake is the gateway's alone.
    unit = AirHandlerSpec(
        HANDLER, min_outdoor_share=0.01, high_limit_c=-99, design_intake_m3h=design_m3h
    )
    specs = [
        DeviceSpec(1001, "vav", zones, points=POINTS),
        DeviceSpec(1002, "plant", (), points=_HANDLER_POINTS, air_handler=unit),
    ]
    async with Building(specs, start_s) as building:
        boxes, plant = building.devices.values()
        lines = [
            f'[gateway]\naddress = "{free_address()}"\ndevice_id = 389001\nflush_s = 3600',
            f'period_s = {POLL_S}\n[defaults]\npublish = ["health"]\nair_handler = "{HANDLER}"',
            f'use = "office"\noutdoor_air.rule = "{rule}"',
            f'[devices.vav]\nid = 1001\naddress = "{boxes.address}"',
            f'[devices.plant]\nid = 1002\naddress = "{plant.address}"',
            f'[air_handlers.{HANDLER}]\nid = 900\npublish = ["outdoor_air", "health"]',
            f"outdoor_air.design = {design_m3h / M3H_PER_LS}",
        ]
        keys = (*_HANDLER_POINTS[:-1], "write.outdoor_air")
        for key, point in zip(keys, _HANDLER_POINTS, strict=True):
            lines.append(f'{key} = "plant/{plant.object_id(point)}"')
        for index, zone in enumerate(zones):
            co2, airflow, command = (f"vav/{boxes.object_id(key, index)}" for key in POINTS)
            lines += [
                f'[[zones]]\nid = {index + 1}\nname = "{zone.name}"\nvolume_m3 = {zone.volume_m3}',
                f"seats = {zone.volume_m3 // _M3_PER_SEAT}",
                f"floor_m2 = {zone.volume_m3 / CEILING_M}",
                f'return_co2 = "{co2}"\nairflow = "{airflow}"\nwrite.outdoor_air = "{command}"',
            ]
        path = folder / "site.toml"
        path.write_text("\n".join(lines))
        async with Gateway(load_site(path)) as gateway:
            yield Loop(building, gateway)


async def run_floor(loop: Loop, polls: int) -> tuple[np.ndarray, np.ndarray]:
    """The people on the floor, and the intake's setpoint as a share of design."""
    unit, rows = loop.building.air_handlers[HANDLER], []
    for _ in range(polls):
        people = (await loop.run(1))["people"].sum()
        rows.append((people, unit.request_m3h / unit.spec.design_intake_m3h))
    people, share = np.array(rows).T
    return people, share
