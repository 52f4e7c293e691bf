"""Reaching devices by instance, through routers and through a BBMD."""

import logging
from dataclasses import replace

import pytest

from bacnet_co2_occupancy.bacnet import NoAnswer, ObjectId
from bacnet_co2_occupancy.bacnet.link import foreign
from mock_bacnet import Building, DeviceSpec, Quirk, ZoneSpec
from tests.support.network import PATIENCE_S, frame, free_address, open_wire, until
from tests.support.polling import KEYS, polled, polling, reads, served

VAV = DeviceSpec(points=KEYS)
STATIONS = [
    DeviceSpec(
        station, f"s{station}", (ZoneSpec(f"{station}", 20 * station),), 0, KEYS, station=station
    )
    for station in (5, 6)
]
QUICK = {"timeout_s": 0.4, "period_s": 1}


@pytest.fixture(autouse=True)
def quick_registration(monkeypatch):
    monkeypatch.setattr(foreign, "RETRY_S", 0.05)


@pytest.mark.parametrize("by", ["static router", "who-is-router", "who-is"])
async def test_stations_behind_a_router_are_read(by):
    async with Building(STATIONS, 9.5 * 3600, bbmd=True) as building:
        devices = building.devices.values()
        reach = {"bbmd": building.bbmd.address}
        if by == "static router":
            reach = {"routers": {each.address: building.router.address for each in devices}}
        wanted = [polled(each, by_address=by != "who-is") for each in devices]
        async with polling(*wanted, **reach) as poller:
            for name, device in building.devices.items():
                samples = await reads(poller, name, served(device))
                assert {key: each.value for key, each in samples.items()} == pytest.approx(
                    served(device)
                )
            assert [state.address for state in poller.states()] == ["2001:5", "2001:6"]


async def test_a_routed_address_with_no_way_to_its_router_says_so():
    async with polling() as poller:
        with pytest.raises(NoAnswer, match="2001:5"):
            await poller.client.read("2001:5", ObjectId("analog-input", 1))


async def test_a_router_that_has_moved_is_found_again():
    async with Building(STATIONS, bbmd=True) as building:
        device = building.devices["s5"]
        async with polling(polled(device), bbmd=building.bbmd.address, **QUICK) as poller:
            await reads(poller, "s5", served(device))
            await building.router.close()
            building.router.number = 0
            await building.router.open()
            await poller.read(PATIENCE_S)
            await reads(poller, "s5", served(device))


@pytest.mark.parametrize("by_address", [False, True])
async def test_a_device_that_has_moved_is_found_again(by_address):
    async with Building([VAV], bbmd=True) as building:
        device = building.devices["vav1"]
        wanted = polled(device, by_address=by_address)
        async with polling(wanted, bbmd=building.bbmd.address, **QUICK) as poller:
            await reads(poller, "vav1", served(device))
            await device.move()
            await poller.read(PATIENCE_S)
            await reads(poller, "vav1", served(device))
            assert poller.address_of("vav1") == device.address


async def test_a_twin_does_not_stand_in_for_a_device_with_an_address():
    async with Building([VAV], bbmd=True) as building:
        device = building.devices["vav1"]
        async with polling(polled(device), bbmd=building.bbmd.address, **QUICK) as poller:
            await reads(poller, "vav1", served(device))
            device.spec = replace(VAV, name="same instance, other room")
            await device.move()

            async def is_named():
                assert await poller.read(PATIENCE_S) == {"vav1": {}}
                return device.address in (poller.states()[0].problem or "")

            await until(is_named)


async def test_two_devices_with_one_instance_are_named_and_neither_is_taken():
    async with Building([VAV, STATIONS[0]], bbmd=True) as building:
        twin = building.devices["s5"]
        twin.spec = replace(twin.spec, device_id=1001)
        await twin.close()
        await twin.open()
        async with polling(bbmd=building.bbmd.address) as poller:
            with pytest.raises(NoAnswer, match=f"{building.devices['vav1'].address} and 2001:5"):
                await poller.client.find(1001)


async def test_a_second_i_am_from_a_port_that_answers_nothing_is_no_twin():
    async with (
        Building([VAV], bbmd=True) as building,
        polling(address=(own := free_address()), bbmd=building.bbmd.address, **QUICK) as poller,
    ):
        with open_wire() as spare:
            spare.send(frame(bytes.fromhex("1000 c4020003e9 2205c4 9103 2107")), own)
            assert await poller.client.find(1001) == building.devices["vav1"].address
            assert (await spare.receive())[1] == own


async def test_a_device_that_hears_no_broadcast_is_not_found():
    async with (
        Building([replace(VAV, quirks={Quirk.NO_BROADCASTS})], bbmd=True) as building,
        polling(bbmd=building.bbmd.address, **QUICK) as poller,
    ):
        with pytest.raises(NoAnswer, match="1001"):
            await poller.client.find(1001)


@pytest.mark.parametrize("outage", ["silent", "refusing"])
async def test_registration_survives_an_outage_of_the_bbmd(outage, monkeypatch, caplog):
    monkeypatch.setattr(foreign, "RENEW_S", 0.1)
    caplog.set_level(logging.INFO, foreign.__name__)
    async with (
        Building([VAV], bbmd=True) as building,
        polling(bbmd=building.bbmd.address) as poller,
    ):
        bbmd = building.bbmd
        await bbmd.close()
        if outage == "refusing":
            bbmd.accepts_registrations = False
            await bbmd.open()
        await until(lambda: caplog.records)
        await bbmd.close()
        bbmd.accepts_registrations = True
        await bbmd.open()
        await until(lambda: caplog.records[-1].levelno == logging.INFO)
        assert await poller.client.find(1001) == building.devices["vav1"].address
    assert [record.levelno for record in caplog.records] == [logging.WARNING, logging.INFO]


async def test_a_bbmd_that_has_restarted_is_registered_with_ahead_of_the_renewal(monkeypatch):
    monkeypatch.setattr(foreign, "RENEW_S", 3600)
    async with Building([VAV], bbmd=True) as building:
        device = building.devices["vav1"]
        wanted = polled(device, by_address=False)
        async with polling(wanted, bbmd=building.bbmd.address, **QUICK) as poller:
            await building.bbmd.close()
            await building.bbmd.open()
            assert await reads(poller, "vav1", served(device))


async def test_a_bbmd_that_is_down_at_the_start_stops_nothing_else():
    async with Building([VAV]) as building:
        device = building.devices["vav1"]
        async with polling(polled(device), bbmd=free_address()) as poller:
            assert await reads(poller, "vav1", served(device))
