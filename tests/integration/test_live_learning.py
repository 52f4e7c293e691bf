"""Learning through the whole gateway, against mock controllers on loopback."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bacnet_co2_occupancy.gateway import Gateway
from mock_bacnet import Building, DeviceSpec, MixedPhysics, SensorSpec, ZoneSpec
from tests.support.mock_site import ROLES, mock_site
from tests.support.network import free_address

POLL_S, DAY = 300, 288
ZONES = [
    ZoneSpec("Half", physics=MixedPhysics(delivered_fraction=0.5)),
    ZoneSpec("Double", physics=MixedPhysics(delivered_fraction=2)),
    ZoneSpec("Reads high", return_sensor=SensorSpec(offset_ppm=100)),
    ZoneSpec("Reads low", return_sensor=SensorSpec(offset_ppm=-100)),
]


async def test_five_days_correct_a_wrong_nameplate_and_a_sensor_offset(tmp_path):
    specs = [DeviceSpec(n, f"vav{n}", (zone,), points=ROLES) for n, zone in enumerate(ZONES, 1)]
    keys = f'address = "{free_address()}"\nperiod_s = {POLL_S}\nstatus_page = "off"'
    now, rows = datetime(2026, 3, 2, tzinfo=UTC), []
    async with Building(specs) as building, Gateway(mock_site(tmp_path, building, keys)) as gateway:
        for _ in range(5 * DAY):
            building.advance(POLL_S)
            now += timedelta(seconds=POLL_S)
            estimates = await gateway.cycle(POLL_S, now)
            zones = building.zones.values()
            true_per_h = [zone.room.air_changes_per_h(zone.airflow_m3h) for zone in zones]
            people = [zone.people for zone in zones]
            rows.append([estimates.count, people, estimates.air_changes, true_per_h])
        statuses = [{p.key: p.status for p in gateway.parameters(index)} for index in range(4)]

    count, people, learnt_per_h, true_per_h = np.array(rows[-DAY:]).transpose(1, 0, 2)
    in_use = people[:, 0] > 0
    assert [each["airflow_share"] for each in statuses] == ["learnt"] * 4
    long_empty = np.convolve(in_use, np.ones(9))[:DAY] == 0
    assert count[long_empty, 2:].max() < 0.5
    settled = in_use & (people[:, 0] == np.roll(people[:, 0], 6))
    assert learnt_per_h[settled] == pytest.approx(true_per_h[settled], rel=0.2)
    assert count[settled].mean(axis=0) == pytest.approx(people[settled].mean(axis=0), rel=0.25)
