"""An air handler through the gateway: its points, its objects, its state and its history."""

import csv
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rusty_bacnet import ObjectIdentifier, ObjectType

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.estimation import HANDLER_ROLES, Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, Failure, floor
from tests.support.floor import HANDLER_ID, floor_site, poll
from tests.support.rusty import open_workstation

TOTAL = ObjectIdentifier(ObjectType.ANALOG_VALUE, 90001)
HEALTH = ObjectIdentifier(ObjectType.MULTI_STATE_VALUE, 90001)
COUNTS = [ObjectIdentifier(ObjectType.ANALOG_VALUE, instance) for instance in (101, 201, 301)]
SOUND = 0


@pytest.fixture
async def building():
    async with Building(floor(3), 9.5 * 3600) as building:
        yield building


@pytest.fixture
def site(tmp_path, building):
    return floor_site(tmp_path, building)


def history(site, *options):
    output = site.with_name("history.csv")
    assert main(["history", str(site), *options, "--output", str(output)]) == 0
    return list(csv.DictReader(output.read_text("utf-8").splitlines()))


async def test_its_objects_give_the_total_and_say_when_zones_are_missing(site, building):
    loaded, boxes = load_site(site), building.devices["floor2"]
    async with Gateway(loaded) as gateway, open_workstation(loaded.gateway.address) as station:
        assert await station.read(TOTAL, "RELIABILITY") != SOUND
        assert await station.read(TOTAL, "OBJECT_NAME") == "AHU-1 count"
        await poll(building, gateway, 3)
        counts = [await station.read(each) for each in COUNTS]
        assert await station.read(TOTAL) == pytest.approx(sum(counts))
        assert sum(counts) == pytest.approx(building.air_handlers["AHU-1"].people, rel=0.3)
        assert (await station.read(HEALTH), await station.read(TOTAL, "RELIABILITY")) == (1, SOUND)

        boxes.fail(Failure.FAULT_FLAG, zone=1)
        await poll(building, gateway, 6)
        assert (await station.read(HEALTH), await station.read(TOTAL, "RELIABILITY")) == (13, SOUND)
        others = [await station.read(each) for each in COUNTS[::2]]
        assert await station.read(TOTAL) == pytest.approx(sum(others))

        for zone in (0, 2):
            boxes.fail(Failure.FAULT_FLAG, zone=zone)
        await poll(building, gateway, 6)
        assert await station.read(HEALTH) == Health.NO_DATA
        assert await station.read(TOTAL, "RELIABILITY") != SOUND


async def test_its_readings_are_stored_in_the_roles_units(site, building):
    unit = building.air_handlers["AHU-1"]
    async with Gateway(load_site(site)) as gateway:
        cycle = await poll(building, gateway, 2)
        assert (await gateway.recent(HANDLER_ID, 3600))["fan"].tolist() == [1, 1]
    _, row = history(site, "--zone", str(HANDLER_ID))
    expected = [
        *(1, unit.supply_sensor.ppm, unit.return_sensor.ppm),
        *(unit.supply_airflow_m3h, unit.outdoor_share * unit.supply_airflow_m3h),
        unit.outdoor_sensor.ppm,
    ]
    assert [float(row[role]) for role in HANDLER_ROLES] == pytest.approx(expected, abs=0.2)
    assert float(row["count"]) == pytest.approx(cycle.estimates.count.sum(), abs=1e-3)
    assert row["health"] == "ok"


async def test_a_fan_may_be_given_by_its_speed(site, building):
    speed = 'fan = { point = "plant/analog-input:3", unit = "rpm" }'
    site.write_text(site.read_text().replace('fan = "plant/binary-input:1"', speed))
    async with Gateway(load_site(site)) as gateway:
        assert (await poll(building, gateway)).handler_readings[0, 0] == 1
        building.advance(12 * 3600)
        assert (await poll(building, gateway)).handler_readings[0, 0] == 0


async def test_a_restart_counts_as_an_unbroken_run_does(tmp_path, caplog):
    async def counts(name, *runs):
        (tmp_path / name).mkdir()
        async with Building(floor(3), 8 * 3600) as building:
            site = load_site(floor_site(tmp_path / name, building, ["fan"], period_s=300))
            for cycles in runs:
                async with Gateway(site) as gateway:
                    assert (HANDLER_ID in gateway.store.states) == (building.time_s > 8 * 3600)
                    cycle = await poll(building, gateway, cycles)
        return [*cycle.estimates.count, *cycle.handlers.supply_co2]

    # Only the readings that were waiting to be learnt from are lost.
    np.testing.assert_allclose(await counts("two", 20, 2), await counts("one", 22), rtol=0.05)
    assert "anew" not in caplog.text


@pytest.mark.parametrize("change", ["ids swapped", "state spoilt", "handler removed"])
async def test_a_state_that_no_longer_fits_stops_no_count(site, building, change):
    async with Gateway(load_site(site)) as gateway:
        await poll(building, gateway, 2)
    text = site.read_text()
    if change == "ids swapped":
        text = text.replace("id = 900\n", "id = x\n").replace("id = 1\n", "id = 900\n")
        site.write_text(text.replace("id = x", "id = 1"))
    elif change == "handler removed":
        start, zones = text[: text.index("[air_handlers")], text[text.index("[[zones]]") :]
        site.write_text(start + zones.replace('air_handler = "AHU-1"', ""))
    else:
        with closing(sqlite3.connect(site.parent / "state/gateway.sqlite")) as store, store:
            store.execute("UPDATE zones SET state = '[3]' WHERE id = 900")
    async with Gateway(load_site(site)) as gateway:
        cycle = await poll(building, gateway)
    assert {*cycle.estimates.health, *cycle.handlers.health} == {Health.OK}
    assert cycle.estimates.count.sum() == pytest.approx(
        sum(building.true_counts().values()), rel=0.5
    )


async def test_the_buildings_history_keeps_names_as_text_and_replays(tmp_path, building, capsys):
    site = floor_site(tmp_path, building, name='=AHU, "1"')
    assert main(["history", str(site), "--output", str(tmp_path / "none.csv")]) == 1
    building.devices["plant"].fail(Failure.FAULT_FLAG, "outdoor_co2")
    async with Gateway(load_site(site)) as gateway:
        cycle = await poll(building, gateway, 8)
    rows = history(site)
    assert len(rows) == 8
    assert [heading for heading in rows[0] if heading.startswith("=")] == []
    assert rows[-1]['\'=AHU, "1" outdoor_co2'] == ""
    words = [tmp_path / "history.csv", "--site", site, "--output", tmp_path / "out.csv"]
    assert main(["replay", *map(str, words)]) == 0
    assert "not matched" not in capsys.readouterr().out
    last = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))[-3:]
    assert [float(row["count"]) for row in last] == pytest.approx(cycle.estimates.count, abs=1e-3)
    assert [Health[row["health"].upper()] for row in last] == cycle.estimates.health.tolist()
