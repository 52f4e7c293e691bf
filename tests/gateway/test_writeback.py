"""Write-back, as a controller of another BACnet stack sees it."""

import logging
import shutil
import sqlite3
from contextlib import closing

import pytest
from rusty_bacnet import PropertyValue

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.store.database import Database
from bacnet_co2_occupancy.gateway.writeback import writeback
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec, Quirk
from tests.support.commandable import WRITE_COUNT, open_commandable, step, step_until
from tests.support.network import free_address, free_port
from tests.support.rusty import CFM, HEALTH, PPM, analog_value, open_workstation
from tests.support.sites import TEN_PEOPLE, write_site

AIR = "outdoor_air = { per_person = 2.5, per_area = 0.3, area = 40, design = 100 }\n"
CFM_PER_LS = 2.11888
PLAIN, WRITE_PLAIN = analog_value(4), 'write.count = { point = "vav1/av:4", fault_value = 25 }\n'


@pytest.fixture
def gateway_for(tmp_path):
    def gateway_for(address, more, *, edit=("", ""), **options):
        path = write_site(tmp_path, free_address(), address, more=more)
        path.write_text(path.read_text().replace(*edit))
        return Gateway(load_site(path), **options)

    return gateway_for


@pytest.fixture
def claims(tmp_path):
    def claims():
        with closing(sqlite3.connect(tmp_path / "state/gateway.sqlite")) as store:
            return store.execute("SELECT device_id, instance, priority FROM claims").fetchall()

    return claims


async def test_each_kind_of_point_gets_its_datatype_and_is_released(gateway_for, claims):
    points = {
        "count": "iv:1",
        "count_high": "piv:1",
        "occupant_co2": "lav:1",
        "air_changes": "av:1",
        "occupied": "bv:1",
        "health": "msv:1",
    }
    types = {"iv": "integer-value", "piv": "positive-integer-value", "lav": "large-analog-value"}
    more = "".join(
        f'write.{key} = {{ point = "vav1/{types.get(name[:-2], name[:-2])}:1", priority = 12 }}\n'
        for key, name in points.items()
    )
    async with open_commandable() as controller:
        async with gateway_for(controller.address, more) as gateway:
            assert await step(gateway) == Health.OK
            for key, name in points.items():
                published = float(gateway.latest.columns()[key][0])
                expected = round(published) if "iv" in name else published
                assert await controller.slot(name) == pytest.approx(expected)
        assert [await controller.slot(name) for name in points.values()] == [None] * 6
    assert claims() == []


async def test_a_value_within_the_deadband_waits_for_the_refresh(gateway_for):
    more = WRITE_COUNT.replace("}", ", deadband = 5, refresh_s = 300 }")
    async with open_commandable() as controller, gateway_for(controller.address, more) as gateway:
        await step(gateway)
        first = await controller.slot()
        await controller.set(1, 920)
        await step(gateway, 4)
        assert await controller.slot() == first
        await step(gateway)
        assert await controller.slot() == pytest.approx(gateway.latest.estimates.count[0])
        assert await controller.slot() > first


async def test_in_fault_safe_values_are_written_and_the_heartbeat_goes_on(gateway_for):
    more = AIR + 'publish = ["outdoor_air"]\n'
    more += WRITE_COUNT.replace("}", ", fault_value = 12, deadband = 50 }")
    more += 'write.outdoor_air = { point = "vav1/av:2", priority = 12 }\n'
    more += 'write.heartbeat = { point = "vav1/bv:1", priority = 12 }\n'
    async with (
        open_commandable() as controller,
        gateway_for(controller.address, more) as gateway,
        open_workstation(gateway.site.gateway.address) as station,
    ):
        assert await station.read(analog_value(105)) == 100
        await step(gateway)
        needed_ls = 2.5 * gateway.latest.estimates.count_high[0] + 12
        assert 37 < needed_ls < 100
        assert await station.read(analog_value(105)) == pytest.approx(needed_ls)
        assert await controller.slot("av:2") == pytest.approx(needed_ls * CFM_PER_LS, rel=1e-4)

        await controller.set(1, 0)
        beats = []
        for _ in range(6):
            await step(gateway)
            beats.append(await controller.slot("bv:1"))
        assert beats == [0, 1, 0, 1, 0, 1]
        assert await controller.slot() == 12
        assert await controller.slot("av:2") == pytest.approx(100 * CFM_PER_LS, rel=1e-4)
        assert await station.read(analog_value(105)) == 100
        assert await station.read(analog_value(105), "RELIABILITY") != 0


async def test_outdoor_air_is_served_in_its_unit_and_a_points_unit_can_be_given(gateway_for):
    more = AIR.replace("}", ', unit = "cfm", min = 100 }') + 'publish = ["outdoor_air"]\n'
    more += 'write.outdoor_air = { point = "vav1/av:3", priority = 12, unit = "L/s" }'
    async with (
        open_commandable() as controller,
        gateway_for(controller.address, more) as gateway,
        open_workstation(gateway.site.gateway.address) as station,
    ):
        await step(gateway)
        assert await station.read(analog_value(105), "UNITS") == CFM
        assert await controller.slot("av:3") == pytest.approx(100 / CFM_PER_LS, rel=1e-4)


@pytest.mark.parametrize(
    "more",
    ['write.count = "vav1/av:4"', 'write.count = "vav1/av:9"', 'write.outdoor_air = "vav1/av:3"'],
    ids=["not commandable", "missing", "wrong unit"],
)
async def test_an_unfit_point_is_left_alone_shown_in_health_and_logged_once(
    gateway_for, claims, caplog, more
):
    async with (
        open_commandable() as controller,
        gateway_for(controller.address, AIR + more) as gateway,
        open_workstation(gateway.site.gateway.address) as station,
    ):
        await step(gateway)
        assert await station.read(HEALTH) == 11
        assert await station.read(analog_value(101), "RELIABILITY") == 0
        caplog.clear()
        assert await step(gateway, 5) == Health.WRITE_FAILED
        assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []
        assert [await controller.station.read(analog_value(n)) for n in (3, 4)] == [0, 0]
        assert claims() == []


async def test_each_change_of_the_priority_that_hides_a_write_is_logged_once(gateway_for, caplog):
    caplog.set_level(logging.INFO, "bacnet_co2_occupancy.gateway.writeback")
    null, three = PropertyValue.null(), PropertyValue.real(3)
    changes = [(three, 13), (three, 8), (three, 5), (null, 5), (null, 8)]
    async with (
        open_commandable() as controller,
        gateway_for(controller.address, WRITE_COUNT) as gateway,
    ):
        holders = []
        for value, priority in changes:
            await controller.command(value, priority=priority)
            assert await step(gateway, 10) == Health.OK
            holders.append([each.priority for each in gateway.overrides()])
    assert holders == [[], [8], [5], [8], []]
    told = [record for record in caplog.records if "writeback" in record.name]
    assert [record.levelno for record in told] == [logging.WARNING] * 3 + [logging.INFO]
    assert "8 (manual operator)" in told[0].message


async def test_looking_for_overrides_costs_one_read_in_five_cycles(gateway_for):
    async with Building([DeviceSpec()], 9.5 * 3600) as building:
        box = building.devices["vav1"]
        async with gateway_for(box.address, WRITE_COUNT) as gateway:
            await step(gateway)
            box.behaviour.requests.clear()
            await step(gateway, 20)
            assert box.behaviour.requests["ReadProperty"] == 4


async def test_a_plain_point_gets_its_fault_value_in_fault_and_at_the_stop(gateway_for, claims):
    async with open_commandable() as controller:
        async with gateway_for(controller.address, WRITE_PLAIN) as gateway:
            assert await step(gateway) == Health.OK
            assert await controller.station.read(PLAIN) == pytest.approx(10, abs=1)
            await controller.take_out_of_service(1)
            assert await step(gateway, 6) == Health.SENSOR_FAULT
            assert await controller.station.read(PLAIN) == 25
            await controller.take_out_of_service(1, False)
            assert await step(gateway) == Health.OK
            assert await controller.station.read(PLAIN) == pytest.approx(10, abs=2)
        assert await controller.station.read(PLAIN) == 25
    assert claims() == []


@pytest.mark.parametrize(
    "afterwards", ["", 'write.count = "vav1/av:4"'], ids=["write removed", "fault_value removed"]
)
async def test_a_plain_point_gets_its_fault_value_after_a_crash(gateway_for, tmp_path, afterwards):
    state, crashed = tmp_path / "state", tmp_path / "crashed"
    async with open_commandable() as controller:
        async with gateway_for(controller.address, WRITE_PLAIN) as gateway:
            await step(gateway)
            await gateway.store.flush()
            shutil.copytree(state, crashed)
        shutil.copytree(crashed, state, dirs_exist_ok=True)
        await controller.command(PropertyValue.real(10), 4)
        async with gateway_for(controller.address, afterwards) as gateway:
            await step(gateway)
            assert await controller.station.read(PLAIN) == 25
            assert gateway.store.claims == {}


async def test_plain_points_are_written_only_to_change_them_and_in_their_own_unit(gateway_for):
    more = AIR + 'write.outdoor_air = { point = "vav1/av:2", fault_value = 80, deadband = 999 }\n'
    more += 'write.health = { point = "vav1/av:1", fault_value = 3, refresh_s = 60 }'
    spec = DeviceSpec(quirks={Quirk.NO_PRIORITY_ARRAYS}, airflow_units="cubic-feet-per-minute")
    async with Building([spec], 9.5 * 3600) as building:
        box = building.devices["vav1"]
        air, health = box.object("outdoor_air_command"), box.object("count_command")
        async with gateway_for(box.address, more) as gateway:
            await step(gateway, 12)
            assert (box.behaviour.requests["WriteProperty"], health.presentValue) == (2, 1)
            health.presentValue = 0.0  # As after a restart.
            await step(gateway)
            assert (box.behaviour.requests["WriteProperty"], health.presentValue) == (3, 1)
        assert (air.presentValue, health.presentValue) == (pytest.approx(80 * CFM_PER_LS), 3)


async def test_a_read_only_point_mapped_in_error_is_not_tried_for_ever(gateway_for, claims):
    async with Building([DeviceSpec()], 9.5 * 3600) as building:
        async with gateway_for(building.devices["vav1"].address, WRITE_PLAIN) as gateway:
            assert await step(gateway) == Health.WRITE_FAILED
        assert claims() == []


async def test_a_failed_write_shows_through_a_lost_supply_but_not_through_a_fault(gateway_for):
    async with (
        open_commandable() as controller,
        gateway_for(controller.address, 'write.health = "vav1/av:4"') as gateway,
    ):
        await controller.take_out_of_service(2)
        assert await step(gateway, 6) == Health.WRITE_FAILED
        await controller.take_out_of_service(1)
        assert await step(gateway, 6) == Health.SENSOR_FAULT


async def test_nothing_is_written_until_the_store_has_recorded_it(gateway_for, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    async with (
        open_commandable() as controller,
        gateway_for(controller.address, WRITE_COUNT) as gateway,
    ):
        with monkeypatch.context() as patch:
            patch.setattr(Database, "save", full)
            assert await step(gateway, 2) == Health.WRITE_FAILED
            assert not await controller.holds()
        assert await step(gateway) == Health.OK
        assert await controller.holds()


async def test_another_controller_at_the_address_is_not_written_to(gateway_for):
    more = 'write.count = { point = "other/av:1", priority = 12 }\n[devices.other]\nid = 7\n'
    async with open_commandable() as controller, open_commandable(device_id=8) as stranger:
        more += f'address = "{stranger.address}"'
        async with gateway_for(controller.address, more) as gateway:
            assert await step(gateway, 2) == Health.WRITE_FAILED
            assert not await stranger.holds()


async def test_a_release_that_a_dead_device_missed_is_made_when_it_is_back(
    gateway_for, claims, monkeypatch
):
    monkeypatch.setattr(writeback, "SILENCE_S", 0.05)
    quick = ("period_s = 60", "period_s = 60\ntimeout_s = 1")
    port = free_port()
    more = 'write.count = { point = "other/av:1", priority = 12 }\n'
    more += f'[devices.other]\nid = 7\naddress = "127.0.0.1:{port}"'
    async with open_commandable() as controller:
        async with gateway_for(controller.address, more, edit=quick) as gateway:
            async with open_commandable(port, device_id=7) as other:
                await step_until(gateway, other.holds)
            await step_until(gateway, lambda: gateway.latest.estimates.health[0] != Health.OK)
            assert gateway.latest.estimates.health[0] == Health.WRITE_FAILED
        assert claims() == [(7, 1, 12)]

        # The point and its device have left the site file.
        async with gateway_for(controller.address, "", edit=quick) as gateway:
            assert await step(gateway) == Health.OK
            async with open_commandable(port, device_id=7) as other:
                await other.command(PropertyValue.real(10))
                await other.command(PropertyValue.real(3), priority=13)
                await step_until(gateway, lambda: not gateway.store.claims)
                assert (await other.slot(), await other.slot(priority=13)) == (None, 3)
        assert claims() == []


@pytest.mark.parametrize(("states", "written"), [(16, 15), (11, 11)])
async def test_a_health_point_with_few_states_gets_its_last_for_the_later_ones(
    gateway_for, states, written
):
    async with (
        open_commandable(states=states, inputs=((2000, PPM), *TEN_PEOPLE[1:])) as controller,
        gateway_for(controller.address, 'write.health = "vav1/msv:1"') as gateway,
    ):
        assert await step(gateway, 3) == Health.SENSOR_SATURATED
        assert await controller.slot("msv:1", priority=16) == written
