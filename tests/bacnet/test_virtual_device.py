"""The virtual device as other stacks see it, with each correction to the library."""

import asyncio
import logging
import random
from contextlib import asynccontextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from rusty_bacnet import BacnetProtocolError, BacnetRejectError, PropertyIdentifier, PropertyValue

from bacnet_co2_occupancy.bacnet import Identity, MemberObjects, ObjectId, open_client, open_node
from bacnet_co2_occupancy.bacnet.client import requests
from bacnet_co2_occupancy.bacnet.device import cov
from bacnet_co2_occupancy.bacnet.link.log_limit import LogLimit
from bacnet_co2_occupancy.estimation import Estimates, Health
from tests.support.network import frame, free_address, open_wire, until
from tests.support.rusty import (
    COUNT,
    HEALTH,
    OCCUPIED,
    analog_value,
    device,
    open_workstation,
    set_bits,
)

KEYS = ("count", "occupant_co2", "source_ppm_s", "count_high", "air_changes", "occupied", "health")
DEVICE = device(77)
PRESENT_VALUE = PropertyIdentifier.PRESENT_VALUE


@asynccontextmanager
async def serving(zones=1, keys=KEYS):
    """Yields a workstation, with the `node` it talks to and a way to `publish` there."""
    address = free_address()
    rooms = [SimpleNamespace(id=i + 1, name="Room", publish=keys) for i in range(zones)]
    objects = MemberObjects(rooms, "Gateway")
    async with (
        open_node(address, Identity(77, "Gateway", 555), objects.objects) as node,
        open_workstation(address) as station,
    ):

        def publish(count, health=Health.OK):
            values = np.full(zones, count, float)
            columns = dict.fromkeys((*Estimates.__slots__, "outdoor_air"), values)
            objects.update(columns | {"occupied": values > 0.5, "health": np.full(zones, health)})
            node.notify_subscribers()

        station.node, station.publish = node, publish
        yield station


@pytest.fixture
async def station():
    async with serving() as station:
        yield station


async def test_objects_have_their_documented_instances_and_units(station):
    listed = await station.read(DEVICE, "OBJECT_LIST")
    analog = [analog_value(instance) for instance in (101, 102, 103, 104, 106)]
    assert listed[:-1] == [DEVICE, *analog, OCCUPIED, HEALTH]
    assert [await station.read(each, "UNITS") for each in analog] == [95, 96, 95, 95, 131]
    assert await station.read(HEALTH, "STATE_TEXT", 1) == "ok"


async def test_every_property_of_every_object_can_be_decoded(station):
    for target in await station.read(DEVICE, "OBJECT_LIST"):
        request = [(target, [(PropertyIdentifier.ALL, None)])]
        (answer,) = await station.client.read_property_multiple(station.address, request)
        assert len(answer["results"]) > 8
        assert not any(result["error"] for result in answer["results"])


# From the standard's tables (clause 12), with those that segmentation, COV and BACnet/IP bring.
_OF_VALUES = "PRESENT_VALUE STATUS_FLAGS EVENT_STATE OUT_OF_SERVICE"
REQUIRED = {
    2: f"{_OF_VALUES} UNITS COV_INCREMENT",
    5: _OF_VALUES,
    19: f"{_OF_VALUES} NUMBER_OF_STATES",
    8: """SYSTEM_STATUS VENDOR_NAME VENDOR_IDENTIFIER MODEL_NAME FIRMWARE_REVISION
        APPLICATION_SOFTWARE_VERSION PROTOCOL_VERSION PROTOCOL_REVISION PROTOCOL_SERVICES_SUPPORTED
        PROTOCOL_OBJECT_TYPES_SUPPORTED OBJECT_LIST MAX_APDU_LENGTH_ACCEPTED SEGMENTATION_SUPPORTED
        MAX_SEGMENTS_ACCEPTED APDU_SEGMENT_TIMEOUT APDU_TIMEOUT NUMBER_OF_APDU_RETRIES
        DEVICE_ADDRESS_BINDING DATABASE_REVISION ACTIVE_COV_SUBSCRIPTIONS""",
    56: """STATUS_FLAGS RELIABILITY OUT_OF_SERVICE NETWORK_TYPE PROTOCOL_LEVEL NETWORK_NUMBER
        NETWORK_NUMBER_QUALITY CHANGES_PENDING MAC_ADDRESS APDU_LENGTH LINK_SPEED BACNET_IP_MODE
        IP_ADDRESS BACNET_IP_UDP_PORT IP_SUBNET_MASK IP_DEFAULT_GATEWAY IP_DNS_SERVER""",
}


async def test_every_object_has_and_lists_what_the_standard_requires(station):
    values = {}
    for target in await station.read(DEVICE, "OBJECT_LIST"):
        assert await station.read(target, "OBJECT_IDENTIFIER") == target
        assert await station.read(target, "OBJECT_NAME")
        kind = await station.read(target, "OBJECT_TYPE")
        listed = await station.read(target, "PROPERTY_LIST")
        for name in REQUIRED[kind].split():
            assert getattr(PropertyIdentifier, name).to_raw() in listed, name
            values[kind, name] = await station.read(target, name)
    assert {kind for kind, _ in values} == REQUIRED.keys()
    assert values[56, "APDU_LENGTH"] == values[8, "MAX_APDU_LENGTH_ACCEPTED"] == 1476
    assert values[56, "IP_ADDRESS"] == bytes([127, 0, 0, 1])
    assert values[19, "NUMBER_OF_STATES"] == await station.read(HEALTH, "STATE_TEXT", 0)


async def test_objects_are_in_fault_until_the_first_estimate(station):
    for target in (COUNT, OCCUPIED, HEALTH):
        assert await station.read(target, "RELIABILITY") != 0
        assert set_bits(await station.read(target, "STATUS_FLAGS")) == {1}
    station.publish(3, Health.SUPPLY_LOST)
    for target in (COUNT, OCCUPIED, HEALTH):
        assert await station.read(target, "RELIABILITY") == 0
        assert set_bits(await station.read(target, "STATUS_FLAGS")) == set()


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e39])
async def test_a_value_that_is_no_real_number_is_never_served(station, bad):
    station.publish(3)
    station.publish(bad)
    assert await station.subscribe(COUNT) == (COUNT, 3, True)
    station.publish(4)
    assert await station.told() == (COUNT, 4, False)


async def test_who_is_gets_the_instance_and_the_vendor(station):
    await station.client.who_is_directed(station.address)
    (found,) = await until(station.client.discovered_devices)
    assert (found.object_identifier, found.vendor_id) == (DEVICE, 555)


async def test_writes_are_refused(station):
    station.publish(3)
    five = PropertyValue.real(5)
    with pytest.raises(BacnetProtocolError) as refusal:
        await station.client.write_property(station.address, COUNT, PRESENT_VALUE, five)
    assert refusal.value.error_code == 40  # write-access-denied
    with pytest.raises(BacnetRejectError) as rejection:
        await station.client.write_property_multiple(
            station.address, [(COUNT, [(PRESENT_VALUE, five, None, None)])]
        )
    assert rejection.value.reason == 9  # unrecognized-service
    assert await station.read(COUNT) == 3


@pytest.mark.parametrize("confirmed", [True, False])
async def test_a_subscriber_is_told_of_a_fault_and_of_recovery(station, confirmed):
    station.publish(3)
    assert await station.subscribe(COUNT, confirmed) == (COUNT, 3, False)
    station.publish(np.nan, Health.NO_DATA)
    assert await station.told() == (COUNT, 3, True)
    station.publish(3)
    assert await station.told() == (COUNT, 3, False)


async def test_small_changes_are_told_once_they_add_up_to_the_increment(station):
    station.publish(3)
    await station.subscribe(COUNT)
    station.publish(3.0625)
    await station.read(COUNT)
    station.publish(3.125)
    assert await station.told() == (COUNT, 3.125, False)


async def test_health_can_be_subscribed_to(station):
    assert await station.subscribe(HEALTH) == (HEALTH, 2, True)
    station.publish(np.nan, Health.WRONG_UNIT)
    assert await station.told() == (HEALTH, 7, True)


async def test_a_subscription_ends_with_its_lifetime_unless_it_has_none(station):
    now_s = 0
    station.node.app.subscriptions.clock_s = lambda: now_s
    await station.subscribe(COUNT, lifetime=60)
    await station.subscribe(OCCUPIED, lifetime=None)
    now_s = 61
    station.publish(3)
    assert await station.told() == (OCCUPIED, 1, False)


async def test_active_subscriptions_are_listed_until_cancelled(station):
    async def listing():
        with open_wire() as wire:
            return await wire.ask(bytes.fromhex("0005010c 0c0200004d 1998"), station.address)

    count_id = bytes.fromhex("00800065")
    await station.subscribe(COUNT)
    assert count_id in await listing()
    await station.client.unsubscribe_cov(station.address, 7, COUNT)
    assert count_id not in await listing()


async def test_subscriptions_beyond_the_limit_are_refused_but_renewals_are_not(
    station, monkeypatch
):
    monkeypatch.setattr(cov, "MAX_SUBSCRIPTIONS", 1)
    await station.subscribe(COUNT)
    with pytest.raises(BacnetProtocolError):
        await station.subscribe(HEALTH)
    assert (await station.subscribe(COUNT))[0] == COUNT


async def test_one_subscriber_can_watch_more_objects_than_there_are_invoke_ids():
    # On a bare socket: rusty-bacnet acknowledges a burst faster than it hands it over.
    counts = [(2 << 22 | 100 * zone + 1).to_bytes(4, "big") for zone in range(1, 301)]
    async with serving(300, ["count"]) as station:
        with open_wire() as wire:

            async def told():
                notification = (await wire.receive())[0][6:]
                wire.send(frame(bytes([0x20, notification[2], 1])), station.address)
                return notification[12:16]

            for number, count in enumerate(counts):
                subscribe = bytes([0, 5, number % 256, 5, 9, 7, 0x1C]) + count + b"\x29\x01"
                await wire.ask(subscribe, station.address)
                await told()
            station.publish(2)
            assert {await told() for _ in counts} == set(counts)


async def test_property_list_names_every_property_but_the_four_that_all_objects_have(station):
    identifier, name, kind, itself = 75, 77, 79, 371
    for target in await station.read(DEVICE, "OBJECT_LIST"):
        listed = await station.read(target, "PROPERTY_LIST")
        assert await station.read(target, "PROPERTY_LIST", 0) == len(listed)
        assert not {identifier, name, kind, itself} & set(listed)
        groups = {}
        for group in ("ALL", "REQUIRED", "OPTIONAL"):
            request = [(target, [(getattr(PropertyIdentifier, group), None)])]
            (answer,) = await station.client.read_property_multiple(station.address, request)
            groups[group] = [result["property_id"].to_raw() for result in answer["results"]]
        assert sorted(groups["ALL"]) == sorted([identifier, name, kind, *listed])
        assert sorted(groups["ALL"]) == sorted(groups["REQUIRED"] + groups["OPTIONAL"])
        assert {identifier, name, kind} <= set(groups["REQUIRED"])


async def test_an_unknown_object_spoils_no_other_part_of_a_read(station):
    request = [(each, [(PropertyIdentifier.ALL, None)]) for each in (analog_value(9), COUNT)]
    unknown, count = await station.client.read_property_multiple(station.address, request)
    assert [bool(result["error"]) for result in unknown["results"]] == [True]
    assert len(count["results"]) > 8


async def test_who_has_finds_an_object(station):
    with open_wire() as wire:
        i_have = await wire.ask(bytes.fromhex("1007 2c00800065"), station.address)
    assert i_have.startswith(bytes.fromhex("1001 c40200004d c400800065"))


async def test_the_device_describes_its_services_and_object_types(station):
    services = set_bits(await station.read(DEVICE, "PROTOCOL_SERVICES_SUPPORTED"))
    assert services == {5, 12, 14, 15, 26, 33, 34}
    types = set_bits(await station.read(DEVICE, "PROTOCOL_OBJECT_TYPES_SUPPORTED"))
    assert types == {2, 5, 8, 19, 56}


async def test_the_wildcard_instance_names_the_device(station):
    wildcard, real = "023fffff", "0200004d"
    read, read_multiple = f"0005010c 0c{wildcard} 194b", f"0005020e 0c{wildcard} 1e094b1f"
    with open_wire() as wire:
        for request in (read, read_multiple):
            reply = await wire.ask(bytes.fromhex(request), station.address)
            assert bytes.fromhex(f"c4{real}") in reply


async def test_the_wildcard_instance_names_the_port_in_use(station):
    with open_wire() as wire:
        reply = await wire.ask(bytes.fromhex("0005010c 0c0e3fffff 194b"), station.address)
    assert reply == bytes.fromhex("30010c 0c0e000001 194b 3e c40e000001 3f")


async def test_services_supported_has_the_47_bits_of_revision_22(station):
    with open_wire() as wire:
        reply = await wire.ask(bytes.fromhex("0005010c 0c0200004d 1961"), station.address)
    # A bit string of seven octets, the first of which says that one bit of the other six is unused.
    assert bytes.fromhex("3e 850701") in reply


async def test_the_ports_required_properties_include_its_apdu_and_network_number(station):
    with open_wire() as wire:
        reply = await wire.ask(bytes.fromhex("0005010e 0c0e000001 1e09691f"), station.address)
    for apdu_length_number_or_quality in (399, 425, 426):
        assert b"\x2a" + apdu_length_number_or_quality.to_bytes(2, "big") + b"\x4e" in reply


@pytest.mark.parametrize(
    "header", ["810b0011 0104", "810a0015 0124ffff00ff"], ids=["local", "global"]
)
async def test_a_confirmed_request_that_was_broadcast_is_dropped(station, header):
    with open_wire() as wire:
        wire.send(bytes.fromhex(f"{header} 0005010c 0c0200004d 194b"), station.address)
        reply = await wire.ask(bytes.fromhex("0005020c 0c0200004d 194b"), station.address)
    assert reply[:2] == b"\x30\x02"


async def test_a_confirmed_notification_is_repeated_as_the_device_advertises(station, monkeypatch):
    tries = []

    async def unanswered(_asap, _peer, _service, _body, waits_s):
        tries.extend(waits_s)

    monkeypatch.setattr(requests, "exchange", unanswered)
    with open_wire() as wire:
        await wire.ask(bytes.fromhex("00050105 0901 1c00800065 2901 3900"), station.address)
        await until(lambda: tries)
    timeout_ms = await station.read(DEVICE, "APDU_TIMEOUT")
    retries = await station.read(DEVICE, "NUMBER_OF_APDU_RETRIES")
    assert tries == [timeout_ms / 1000] * (1 + retries) == [3] * 4


@pytest.mark.parametrize("length", range(32, 42))
@pytest.mark.parametrize("segmented", [False, True])
async def test_no_reply_exceeds_the_clients_apdu(length, segmented):
    address = free_address()
    async with open_node(address, Identity(77, "x" * length)):
        with open_wire() as wire:
            # Read Object_Name, accepting 50 bytes. The whole reply is 15 more than the name.
            request = bytes([2 * segmented]) + bytes.fromhex("00010c 0c0200004d 194d")
            reply = await wire.ask(request, address)
    assert len(reply) <= 50
    whole, segment, abort = 0x30, 0x3C, 0x71
    assert reply[0] == (whole if length <= 35 else segment if segmented else abort)


async def test_a_reply_of_more_than_16_segments_is_sent_and_received():
    # As long as the Object_List of 1,200 zones, and far quicker to make.
    address, name = free_address(), "x" * 30_000
    async with open_node(address, Identity(77, name)), open_client("127.0.0.1:0") as client:
        assert await client.read(address, ObjectId("device", 77), "object-name") == name


async def test_another_stack_reads_a_segmented_object_list_and_its_entries():
    async with serving(45) as station:
        listed = await station.read(DEVICE, "OBJECT_LIST")
        assert len(listed) == await station.read(DEVICE, "OBJECT_LIST", 0) == 45 * 7 + 2
        assert await station.read(DEVICE, "OBJECT_LIST", 2) == COUNT


async def test_a_lost_first_segment_is_sent_again():
    address = free_address()
    async with open_node(address, Identity(77, "x" * 100)):
        with open_wire() as wire:
            first = await wire.ask(bytes.fromhex("0200010c 0c0200004d 194d"), address)
            assert (await wire.receive())[0].endswith(first)


async def test_malformed_datagrams_leave_it_answering_and_the_log_short(station, caplog):
    station.publish(3)
    noise = random.Random(1)
    sound = [
        frame(bytes.fromhex(apdu))
        for apdu in (
            "0205010c 0c0200004d 194c",
            "0200020e 0c0200004d 1e09081f",
            "0005030f 0c00800065 1955 3e4440a000003f",
            "00050405 0907 1c00800065 2900 3901",
            "1008 094d 194d",
            "1000 c4020003e9 2205c4 9103 2101",
            "0e050500010c 0c0200004d",
        )
    ]

    def damaged():
        datagram = bytearray(noise.choice(sound))
        # The link header is left whole, so that no reply can go anywhere but to the sender.
        datagram[noise.randrange(4, len(datagram))] = noise.randrange(256)
        del datagram[noise.randrange(5, 2 * len(datagram)) :]
        datagram[3] = len(datagram)
        return datagram

    with open_wire() as wire:
        for _ in range(3000):
            junk = noise.randbytes(noise.randrange(24))
            wire.send(noise.choice([junk, frame(junk), damaged()]), station.address)
            await asyncio.sleep(0)
        assert await station.read(COUNT) == 3
    assert 0 < len(caplog.records) <= LogLimit.RECORDS


async def test_a_request_that_cannot_be_decoded_is_rejected_and_forgotten(station):
    with open_wire() as wire:
        wire.send(
            frame(bytes.fromhex("000f030c 0c0200004d 194d")), station.address
        )  # No such size.
        assert await wire.ask(bytes.fromhex("0005010c 0c0200"), station.address) == b"\x60\x01\x04"
        assert await wire.ask(bytes.fromhex("00050263"), station.address) == b"\x60\x02\x09"
    assert not station.node.app.asap.serverTransactions


def test_the_log_limit_lifts_after_its_interval():
    now_s = 0
    limit = LogLimit(lambda: now_s)
    record = logging.makeLogRecord({"levelno": logging.ERROR})
    assert sum(limit.filter(record) for _ in range(100)) == LogLimit.RECORDS
    now_s = LogLimit.INTERVAL_S
    assert limit.filter(record)
