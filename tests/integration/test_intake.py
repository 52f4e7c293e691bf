"""The gateway commanding an air handler's intake and its boxes over BACnet/IP."""

import json

import pytest
from rusty_bacnet import ObjectIdentifier, ObjectType

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.status import StatusPage
from benchmarks.control.floor import HANDLER, open_floor, run_floor
from benchmarks.control.scores import movement
from mock_bacnet import Failure
from tests.support.rusty import open_workstation
from tests.support.status import get

INTAKE = ObjectIdentifier(ObjectType.ANALOG_VALUE, 90005)


async def test_twenty_zones_get_their_air_and_the_intake_does_not_hunt(tmp_path):
    async with open_floor(tmp_path, 20, "least_air", 5.5 * 3600) as loop:
        # The first hours flush the floor, and need not be polled.
        loop.building.advance(2.25 * 3600)
        people, share = await run_floor(loop, 90)
        unit = loop.building.air_handlers[HANDLER]
    floor_m2 = sum(zone.spec.volume_m3 for zone in unit.zones) / 3
    used_m3h = 3.6 * (2.5 * people[-1] + 0.3 * floor_m2)
    assert used_m3h < unit.request_m3h < 1.5 * used_m3h
    assert movement(people, share)[1] < 0.1


async def test_the_intake_is_served_shown_and_fails_safe(tmp_path):
    async with open_floor(tmp_path, 3, "count_high", 6 * 3600) as loop:
        gateway, (boxes, plant) = loop.gateway, loop.building.devices.values()
        unit = loop.building.air_handlers[HANDLER]
        design_ls = unit.spec.design_intake_m3h / 3.6
        plant.override(123, "outdoor_air_command")
        heartbeat = Heartbeat(60, lambda: 0)
        with heartbeat.beat():
            await loop.run(12)
        async with (
            open_workstation(gateway.site.gateway.address) as station,
            StatusPage("127.0.0.1:0", gateway, heartbeat) as page,
        ):
            shown = json.loads((await get(page.url, "/air-handlers/900.json")).text)
            assert await station.read(INTAKE) == pytest.approx(shown["outdoor_air"], 1e-4)
            assert shown["outdoor_air"] < design_ls / 2
            assert [(each["key"], each["priority"]) for each in shown["overrides"]] == [
                ("outdoor_air", 8)
            ]
            assert "required at the intake" in (await get(page.url, "/air-handlers/900")).text

            plant.override(None, "outdoor_air_command")
            for zone in range(3):
                boxes.fail(Failure.FAULT_FLAG, zone=zone)
            await loop.run(7)
            assert await station.read(INTAKE) == pytest.approx(design_ls)
            assert await station.read(INTAKE, "RELIABILITY") != 0
            assert unit.request_m3h == pytest.approx(3.6 * design_ls)
            assert gateway.latest.handlers.health == [Health.NO_DATA]
