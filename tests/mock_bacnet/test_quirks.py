"""Each switch of the mock shows on the wire. Requests and replies are spelt from the standard."""

import asyncio
import math
import struct
from contextlib import asynccontextmanager

import pytest

from mock_bacnet import Building, DeviceSpec, Failure, Quirk, Refusal
from tests.support.network import frame, open_wire

hexes = bytes.fromhex
READ_CO2 = hexes("0205010c 0c00000001 1955")
READ_LIST = hexes("0205020c 0c020003e9 194c")
WHO_IS = hexes("1008")


def read_multiple(*instances):
    """Every property of some analog inputs."""
    return hexes("0205030e" + "".join(f"0c{each:08x} 1e09081f" for each in instances))


@asynccontextmanager
async def asking(*quirks, **keys):
    async with Building([DeviceSpec(quirks=quirks, **keys)]) as building:
        device = building.devices["vav1"]
        with open_wire() as wire:
            yield (lambda apdu: wire.ask(apdu, device.address)), wire, device, building


@pytest.mark.parametrize(
    ("quirk", "request_", "refusal"),
    [
        (Quirk.SMALL_APDU, read_multiple(1, 2), "710304"),
        (Quirk.FALSE_SEGMENTATION, read_multiple(1, 2), "710304"),
        (Quirk.OVERFLOW_AS_REJECT, read_multiple(1, 2), "600301"),
        (Quirk.NO_READ_MULTIPLE, read_multiple(1), "600309"),
        (
            Quirk.ALL_OR_NOTHING,
            hexes("0205030e 0c000000011e09551f 0c000000631e09551f"),
            "50030e 9101911f",
        ),
        (Quirk.LIST_BY_INDEX, READ_LIST, "710204"),
    ],
)
async def test_a_quirk_refuses_what_a_sound_device_answers(quirk, request_, refusal):
    async with asking() as (ask, _, device, _):
        assert (await ask(request_))[0] == 0x30
        device.behaviour.quirks.add(quirk)
        assert await ask(request_) == hexes(refusal)
        assert (await ask(READ_LIST + hexes("2900")))[0] == 0x30


@pytest.mark.parametrize(
    ("how", "refusal"),
    [
        (Refusal.BUSY, "50010c 9101 9152"),
        (Refusal.DENIED, "50010c 9102 911b"),
        (Refusal.ABORT, "710109"),
        (Refusal.REJECT, "600100"),
    ],
)
async def test_a_request_is_refused_as_often_as_asked(how, refusal):
    async with asking() as (ask, _, device, _):
        device.behaviour.refuse("present-value", how, 2)
        assert [await ask(READ_CO2) for _ in range(2)] == [hexes(refusal)] * 2
        assert (await ask(READ_CO2))[0] == 0x30


@pytest.mark.parametrize(
    ("quirk", "claim"), [(Quirk.SMALL_APDU, "21ce 9103"), (Quirk.FALSE_SEGMENTATION, "21ce 9100")]
)
async def test_i_am_gives_the_apdu_limit_and_the_claim_to_segment(quirk, claim):
    async with asking(quirk) as (ask, *_):
        assert hexes(claim) in await ask(WHO_IS)


@pytest.mark.parametrize(
    ("quirk", "ignored"),
    [
        (Quirk.HANGS, frame(READ_CO2)),
        (Quirk.LIST_TIMES_OUT, frame(READ_LIST)),
        (Quirk.NO_BROADCASTS, hexes("810b0008 0100 1008")),
    ],
)
async def test_a_quirk_ignores_one_request_and_not_the_next(quirk, ignored):
    async with asking(quirk) as (ask, wire, device, _):
        wire.send(ignored, device.address)
        assert (await ask(hexes("1007 2c00000001")))[:2] == b"\x10\x01"


async def test_a_second_request_is_aborted_while_the_first_is_in_hand():
    async with asking(Quirk.ONE_AT_A_TIME, latency_s=600) as (ask, wire, device, _):
        wire.send(frame(READ_CO2), device.address)
        assert (await ask(READ_LIST))[:2] == hexes("7102")


async def test_names_can_be_latin1_marked_as_utf8():
    async with asking(Quirk.LATIN1_NAMES) as (ask, *_):
        assert b"\x00S\xfcd Conference" in await ask(hexes("0005010c 0c00000001 194d"))


async def test_analog_values_can_have_the_wrong_datatype():
    async with asking(Quirk.WRONG_DATATYPE) as (ask, *_):
        assert (await ask(hexes("0005010c 0c00800003 1955"))).endswith(hexes("3e 2203e8 3f"))


async def test_sensors_fail_and_mend():
    async with asking() as (ask, _, device, building):

        async def state(failure):
            device.fail(failure)
            building.advance(60)
            flags = (await ask(hexes("0005010c 0c00000001 196f")))[-2]
            return struct.unpack(">f", (await ask(READ_CO2))[-5:-1])[0], flags

        assert (await state(Failure.FAULT_FLAG))[1] == 0x40
        assert (await state(Failure.OUT_OF_SERVICE))[1] == 0x10
        assert math.isnan((await state(Failure.NAN))[0])
        assert await state(Failure.ZERO) == (0, 0)
        sound = await state(None)
        assert sound[0] > 400
        assert await state(Failure.FROZEN) == sound


async def test_datagrams_are_lost_each_way():
    async with asking() as (_, wire, device, building):
        building.lose(0.2)
        for _ in range(200):
            wire.send(frame(WHO_IS), device.address)
            await asyncio.sleep(0.001)
        building.lose(0)
        wire.send(frame(READ_CO2), device.address)
        answers = 0
        while (await wire.receive())[0][6] == 0x10:
            answers += 1
    assert answers == pytest.approx(200 * 0.8**2, abs=25)


async def test_a_station_answers_through_the_router():
    async with asking(station=5) as (_, wire, device, building):
        npdu = hexes("0124 07d1 01 05 ff") + READ_CO2
        wire.send(bytes([0x81, 10, 0, len(npdu) + 4]) + npdu, building.router.address)
        assert (await wire.receive())[0][4:11] == hexes("0108 07d1 01 05 30")
    assert device.address == "2001:5"


async def test_the_bbmd_passes_on_the_broadcasts_of_registered_devices_only():
    who_is = hexes("8109000c 0120ffff00ff 1008")
    async with Building([DeviceSpec()], bbmd=True) as building:
        with open_wire() as wire:
            for sent, answer in [(who_is, "0060"), (hexes("81050006 003c"), "0000")]:
                wire.send(sent, building.bbmd.address)
                assert (await wire.receive())[0] == hexes("81000006" + answer)
            wire.send(who_is, building.bbmd.address)
            forwarded, _ = await wire.receive()
    assert forwarded[1] == 4
    assert int.from_bytes(forwarded[8:10], "big") == building.devices["vav1"].port
    assert hexes("1000 c4020003e9") in forwarded
