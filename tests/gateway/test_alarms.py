"""Alarms, as a front end on another stack receives, lists and acknowledges them."""

import pytest
from rusty_bacnet import (
    BacnetProtocolError,
    BacnetRejectError,
    BACnetTimeStamp,
    ErrorCode,
    EventState,
    EventType,
    PropertyIdentifier,
)

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.faults import Health
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Failure, Quirk, floor
from tests.support.edited_site import boxes, open_edited
from tests.support.front_end import (
    CLASS,
    acknowledge,
    destination,
    health,
    open_front_end,
    summaries,
)
from tests.support.network import endpoint, free_address, open_wire, until
from tests.support.rusty import device, set_bits

QUICK = "timeout_s = 0.5"
RECIPIENTS = PropertyIdentifier.RECIPIENT_LIST


def alarms(*addresses, more=""):
    return f"[alarms]\nrecipients = {list(addresses)}\ndelay_s = 300\n{more}\n"


async def refusal(request):
    with pytest.raises(BacnetProtocolError) as caught:
        await request
    return ErrorCode.from_raw(caught.value.error_code)


@pytest.mark.parametrize("confirmed", ["true", "false"])
async def test_an_alarm_is_received_listed_and_acknowledged_across_restarts(tmp_path, confirmed):
    async with open_edited(tmp_path, boxes(2)) as site, open_front_end() as front:
        site.more, station = alarms(front.address, more=f"confirmed = {confirmed}"), site.station
        await site.start()
        await site.cycles(2)
        box = site.building.devices["vav1"]
        box.fail(Failure.FAULT_FLAG, zone=1)
        await site.cycles(9)
        assert await summaries(station) == {}
        await site.cycles(1)
        (alarm,) = await front.hears(1)
        assert alarm["event_object_identifier"] == health(2)
        assert (alarm["event_type"], alarm["to_state"]) == (
            EventType.CHANGE_OF_STATE,
            EventState.OFFNORMAL,
        )
        assert (alarm["notification_class"], alarm["ack_required"]) == (1, True)
        assert alarm["message_text"].startswith("Room 1.1: Sensor faulty. The controller marks")
        assert set_bits(await station.read(health(2), "STATUS_FLAGS")) == {0, 1}
        assert Health.SENSOR_FAULT in await station.read(health(2), "ALARM_VALUES")

        await site.stop()
        await site.start()
        await site.cycles(10)
        assert await summaries(station) == {2: (True, False)}
        wrong = BACnetTimeStamp.date_time((2020, 1, 1, 3), (0, 0, 0, 0))
        assert await refusal(acknowledge(station, health(2), wrong)) == ErrorCode.INVALID_TIME_STAMP
        await acknowledge(station, health(2), alarm["timestamp"])
        assert (await front.hears(2))[1]["to_state"] == EventState.OFFNORMAL

        await site.stop()
        await site.start()
        assert await summaries(station) == {2: (True, True)}
        box.fail(None, zone=1)
        await site.cycles(9)
        *_, ended = heard = await front.hears(3)
        assert (len(heard), ended["to_state"]) == (3, EventState.NORMAL)
        assert await summaries(station) == {}


async def test_a_fault_that_comes_and_goes_is_no_alarm(tmp_path):
    async with open_edited(tmp_path, boxes(1)) as site:
        site.more = alarms()
        await site.start()
        for failure in [Failure.FAULT_FLAG, None] * 4:
            site.building.devices["vav1"].fail(failure)
            estimates = await site.cycles(8 if failure else 2)
            assert (estimates.health[0] != Health.OK) == bool(failure)
        assert await summaries(site.station) == {}


@pytest.mark.parametrize(("dead", "text"), [(1, "controller vav1"), (5, "5 controllers")])
async def test_dead_controllers_are_one_alarm_and_hide_no_other(tmp_path, dead, text):
    async with open_edited(tmp_path, boxes(6, 1, 1, 1, 1, 1)) as site, open_front_end() as front:
        site.own, site.more = QUICK, alarms(front.address)
        site.zones[3]["write.count"] = "vav1/analog-value:1"
        await site.start()
        await site.cycles(2)
        devices = list(site.building.devices.values())
        for each in devices[:dead]:
            each.behaviour.quirks.add(Quirk.DEAD)
        devices[-1].fail(Failure.FAULT_FLAG)
        await site.cycles(15)
        assert (await summaries(site.station)).keys() == {3, 11}
        said = " ".join(each["message_text"] for each in await front.hears(2))
        assert f"No answer from {text}. This alarm also stands for {4 + dead} more" in said

        # One of the zones has lost its sensor meanwhile, which then gets an alarm of its own.
        devices[0].fail(Failure.ZERO, zone=4)
        for each in devices[:dead]:
            each.behaviour.quirks.clear()

        async def in_alarm():
            await site.cycles()
            return {n for n, (is_on, _) in (await summaries(site.station)).items() if is_on}

        async def has_settled():
            return await in_alarm() == {5, 11}

        await until(has_settled)
        assert (await summaries(site.station)).keys() == {3, 5, 11}


async def test_an_alarm_stops_speaking_for_others_when_its_cause_is_no_longer_shared(tmp_path):
    async with open_edited(tmp_path, boxes(5)) as site:
        site.more, box = alarms(), site.building.devices["vav1"]
        await site.start()
        for zone in range(5):
            box.fail(Failure.FAULT_FLAG, zone=zone)
        await site.cycles(11)
        assert (await summaries(site.station)).keys() == {1}
        for zone in range(1, 5):
            box.fail(None, zone=zone)
        await site.cycles(3)
        box.fail(Failure.FAULT_FLAG, zone=3)
        await site.cycles(11)
        assert (await summaries(site.station)).keys() == {1, 4}


async def test_a_dead_air_handler_is_one_alarm(tmp_path):
    async with open_edited(tmp_path, floor()) as site:
        name, plant = next(iter(site.building.air_handlers)), site.building.devices["plant"]
        site.own = QUICK
        site.more = alarms() + f'[air_handlers."{name}"]\nid = 90\nsupply_co2 = "plant/ai:1"'
        await site.start()
        await site.cycles(2)
        plant.behaviour.quirks.add(Quirk.DEAD)
        assert set((await site.cycles(12)).health) == {Health.HANDLER_POINT_LOST}
        assert await summaries(site.station) == {90: (True, False)}


async def test_a_long_list_comes_in_pages_that_fit(tmp_path):
    async with open_edited(tmp_path, boxes(*[3] * 9)) as site:
        site.more = alarms()
        await site.start()
        for box in site.building.devices.values():
            for zone in range(3):
                box.fail(Failure.OUT_OF_SERVICE, zone=zone)
        await site.cycles(11)
        assert list(await summaries(site.station)) == list(range(1, 28))
        with open_wire() as small:  # The 2 stands for an APDU of 206 bytes.
            reply = await small.ask(bytes((0, 2, 1, 29)), site.address)
        assert (reply[0], reply[-1]) == (0x30, True) and 180 < len(reply) <= 206


async def test_a_recipient_that_is_down_holds_up_no_one_and_is_told_later(tmp_path):
    down = free_address()
    async with open_edited(tmp_path, boxes(1)) as site, open_front_end() as front:
        site.more = alarms(down, front.address, 77)
        await site.start()
        site.building.devices["vav1"].fail(Failure.FAULT_FLAG)
        with open_wire(*endpoint(down)) as deaf:
            await site.cycles(11)
            first, _ = await deaf.receive()
            # The cycles have ended, and the other has heard, while the first try is unanswered.
            await site.cycles(3)
            await front.hears(1)
        assert first[9] == 2  # ConfirmedEventNotification
        async with open_front_end(endpoint(down)[1]) as late:
            assert (await late.hears(1))[0]["event_object_identifier"] == health(1)


async def test_a_front_end_may_add_itself_only_where_allowed_and_within_bounds(tmp_path):
    async with open_edited(tmp_path, boxes(1)) as site, open_front_end() as front:
        fixed, client = free_address(), site.station.client
        site.more = alarms(fixed, more="confirmed = false")
        await site.start()

        def add(*more, **keys):
            return client.add_list_element(
                site.address, CLASS, RECIPIENTS, destination(*more, **keys)
            )

        assert await refusal(add(front.address)) == ErrorCode.WRITE_ACCESS_DENIED
        site.more += "accept_recipients = true"
        await site.reload()
        await add(front.address)
        await add(front.address, 2, days=0)
        assert await refusal(add("127.0.0.2:47808")) == ErrorCode.VALUE_OUT_OF_RANGE
        for process_id in range(3, 16):
            await add(fixed, process_id)
        assert await refusal(add(fixed, 99)) == ErrorCode.NO_SPACE_TO_ADD_LIST_ELEMENT
        await client.remove_list_element(site.address, CLASS, RECIPIENTS, destination(fixed, 3))
        removal = client.remove_list_element(site.address, CLASS, RECIPIENTS, destination(fixed, 0))
        assert await refusal(removal) == ErrorCode.WRITE_ACCESS_DENIED

        await site.stop()
        await site.start()
        assert len(await site.station.read(CLASS, "RECIPIENT_LIST")) == 15
        site.building.devices["vav1"].fail(Failure.FAULT_FLAG)
        await site.cycles(11)
        assert [each["process_identifier"] for each in await front.hears(1)] == [1]
        site.more = alarms(fixed)
        await site.reload()
        assert len(await site.station.read(CLASS, "RECIPIENT_LIST")) == 1


async def test_a_reload_ends_the_alarm_of_a_zone_that_it_removes(tmp_path):
    async with open_edited(tmp_path, boxes(2)) as site, open_front_end() as front:
        site.more = alarms(front.address)
        await site.start()
        site.building.devices["vav1"].fail(Failure.FAULT_FLAG)
        await site.cycles(11)
        del site.zones[1]
        await site.reload()
        assert (await front.hears(2))[1]["to_state"] == EventState.NORMAL
        assert await summaries(site.station) == {}


async def test_the_device_offers_alarms_only_where_the_site_asks(tmp_path):
    async def offered():
        listed = await site.station.read(device(389001), "OBJECT_LIST")
        services = set_bits(await site.station.read(device(389001), "PROTOCOL_SERVICES_SUPPORTED"))
        properties = await site.station.read(health(1), "PROPERTY_LIST")
        return CLASS in listed, {0, 39} <= services, 17 in properties

    async with open_edited(tmp_path, boxes(1)) as site:
        await site.start()
        assert await offered() == (False, False, False)
        with pytest.raises(BacnetRejectError):
            await summaries(site.station)
        site.more = "[alarms]"
        await site.reload()
        assert await offered() == (True, True, True)
        assert await site.station.read(CLASS, "PRIORITY") == [150] * 3
        assert 102 in await site.station.read(CLASS, "PROPERTY_LIST")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('recipients = ["front end"]', "recipients.address"),
        ("recipients = [389001]", "the gateway itself"),
        ("recipients = [true]", "whole number"),
        ("recipients = [{ process_id = 1 }]", "either an address"),
        (f"recipients = {list(range(17))}", "at most 16"),
        ("delay = 5", "delay_s"),
    ],
)
async def test_bad_keys_are_named(tmp_path, keys, cause):
    async with open_edited(tmp_path, boxes(1)) as site:
        site.more = f"[alarms]\n{keys}"
        with pytest.raises(InputError, match=cause):
            load_site(site.write())
