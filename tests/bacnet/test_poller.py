"""Polling rusty-bacnet controllers, some through a relay that gives them bad habits."""

import asyncio
import socket
from contextlib import asynccontextmanager

import pytest

from bacnet_co2_occupancy.bacnet import ObjectId, PolledDevice, Sample
from tests.support.network import (
    PATIENCE_S,
    endpoint,
    frame,
    free_port,
    open_wire,
    until,
)
from tests.support.polling import polling, reads
from tests.support.rusty import PPM, open_controller

INPUTS = [(400.0 + instance, PPM) for instance in range(1, 31)]
OBJECTS = [ObjectId("analog-input", instance) for instance in range(1, 31)]
SAMPLES = {each: Sample(400.0 + each.instance, False, "parts-per-million") for each in OBJECTS}
READ_MULTIPLE = 14


@pytest.fixture
async def controller():
    async with open_controller(INPUTS) as controller:
        yield controller


@asynccontextmanager
async def relay(controller, habit):
    """`habit(request, reply)` gives the APDU to answer with, or None."""
    requests = []

    async def serve():
        while True:
            datagram, source = await front.receive()
            requests.append(request := datagram[6:])
            if reply := habit(request, await back.ask(request, controller.address)):
                front.send(frame(reply), source)

    with open_wire() as front, open_wire() as back:
        task = asyncio.create_task(serve())
        try:
            yield front.address, requests
        finally:
            task.cancel()
            await asyncio.wait([task])


def rejects_multiple(request, reply):
    return bytes([0x60, request[2], 9]) if request[3] == READ_MULTIPLE else reply


def aborts_long_replies(request, reply):
    return bytes([0x71, request[2], 4]) if len(reply) > 206 else reply


def fails_all_for_an_unknown_object(request, reply):
    unknown_object = bytes.fromhex("9101911f")
    return bytes([0x50, *request[2:4]]) + unknown_object if unknown_object in reply else reply


async def test_a_cycle_is_one_request_where_the_device_has_room(controller):
    async with (
        relay(controller, lambda _, reply: reply) as (address, requests),
        polling(PolledDevice("vav", 1001, address, OBJECTS)) as poller,
    ):
        await poller.read(PATIENCE_S)
        requests.clear()
        assert await poller.read(PATIENCE_S) == {"vav": SAMPLES}
    assert len(set(requests)) == 1


@pytest.mark.parametrize(
    "habit", [rejects_multiple, aborts_long_replies, fails_all_for_an_unknown_object]
)
async def test_a_refused_batch_loses_no_good_point(controller, habit):
    objects = [ObjectId("analog-input", 99), *OBJECTS]
    async with (
        relay(controller, habit) as (address, _),
        polling(PolledDevice("vav", 1001, address, objects)) as poller,
    ):
        for _ in range(2):
            assert await poller.read(PATIENCE_S) == {"vav": SAMPLES}


def drops_long_replies(request, reply):
    return None if len(reply) > 480 else reply


def ignores_one_point(request, reply):
    return None if bytes.fromhex("0c00000063") in request else reply


def garbles_multiple(request, reply):
    return reply[:3] + b"\x0c\x00" if request[3] == READ_MULTIPLE else reply


@pytest.mark.parametrize("habit", [drops_long_replies, ignores_one_point, garbles_multiple])
async def test_a_request_that_gets_no_usable_answer_is_not_taken_for_a_dead_device(
    controller, habit
):
    objects = [*OBJECTS[:20], ObjectId("analog-input", 99)]
    async with (
        relay(controller, habit) as (address, _),
        polling(PolledDevice("vav", 1001, address, objects), timeout_s=0.2) as poller,
    ):
        await reads(poller, "vav", objects[:20])
        await until(lambda: poller.states()[0].bad_points == (objects[20],))
        assert poller.states()[0].answering


async def test_a_point_whose_flags_were_refused_is_not_taken_for_sound(controller):
    def hides_flags(request, reply):
        is_flags = request.endswith(bytes.fromhex("0c00000001 196f"))
        return bytes([0x71, request[2], 0]) if is_flags else rejects_multiple(request, reply)

    async with (
        relay(controller, hides_flags) as (address, _),
        polling(PolledDevice("vav", 1001, address, OBJECTS[:2])) as poller,
    ):
        assert list((await poller.read(PATIENCE_S))["vav"]) == OBJECTS[1:2]


async def test_a_value_of_the_wrong_type_costs_only_that_point(controller):
    def sends_text(_, reply):
        return reply.replace(bytes.fromhex("4443c88000"), b"\x74\x00bad")  # The real 401.

    async with (
        relay(controller, sends_text) as (address, _),
        polling(PolledDevice("vav", 1001, address, OBJECTS)) as poller,
    ):
        assert list((await poller.read(PATIENCE_S))["vav"]) == OBJECTS[1:]


async def test_a_silent_device_holds_back_no_other_and_is_asked_one_thing_at_a_time(controller):
    with open_wire() as silent:
        devices = [
            PolledDevice("dead", 1, silent.address, OBJECTS),
            PolledDevice("also dead", 1, silent.address, OBJECTS),
            PolledDevice("vav", 1001, controller.address, OBJECTS),
        ]
        async with polling(*devices) as poller:
            await reads(poller, "vav", SAMPLES, wait_s=0.05)
        silent.send(b"end", silent.address)
        requests = set()  # Retries are identical.
        while (datagram := (await silent.receive())[0]) != b"end":
            requests.add(datagram)
        assert len(requests) == 1


async def test_a_device_with_no_address_is_found_by_who_is(controller):
    port = free_port()
    with open_wire("127.255.255.255", port) as listener, open_wire() as bbmd:
        device = PolledDevice("vav", 1001, None, OBJECTS)
        async with polling(device, address=f"127.0.0.1/8:{port}") as poller:
            reading = asyncio.create_task(poller.read(PATIENCE_S))
            who_is, asker = await listener.receive()
            assert who_is.endswith(bytes.fromhex("1008 0a03e9 1a03e9"))
            # The controller has a port of its own, so its I-Am is forwarded as by a BBMD.
            host, its_port = endpoint(controller.address)
            i_am = bytes.fromhex("0100 1000 c4020003e9 2205c4 9103 2101")
            origin = socket.inet_aton(host) + its_port.to_bytes(2, "big")
            bbmd.send(bytes([0x81, 4, 0, 10 + len(i_am)]) + origin + i_am, asker)
            assert await reading == {"vav": SAMPLES}


async def test_a_device_that_cannot_be_looked_for_is_reported():
    device = PolledDevice("vav", 1001, None, OBJECTS)
    async with polling(device) as poller:
        assert await poller.read(PATIENCE_S) == {"vav": {}}
    assert "1001" in poller.states()[0].problem
