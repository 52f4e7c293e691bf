"""The poller against every bad habit of the mock's controllers."""

import asyncio
import logging
from dataclasses import replace

import pytest

from bacnet_co2_occupancy.bacnet import NoAnswer, ObjectId, PolledDevice, Reach
from bacnet_co2_occupancy.bacnet.client import sweep
from mock_bacnet import NEED_KEYS, UNREADABLE, Building, DeviceSpec, Failure, Quirk, ZoneSpec
from tests.support import bare
from tests.support.network import PATIENCE_S, open_wire, until
from tests.support.polling import KEYS, polled, polling, reads, served

ROOMS = tuple(ZoneSpec(f"Room {number}", volume_m3=60 + 20 * number) for number in range(3))
VAV = DeviceSpec(zones=ROOMS, points=KEYS)
OTHER = DeviceSpec(1002, "vav2", (ZoneSpec("Other"),), points=KEYS)
BUSY_S = 9.5 * 3600
UNKNOWN = ObjectId("analog-input", 99)
CO2 = ObjectId("analog-input", 1)


def values(samples):
    return {key: sample.value for key, sample in samples.items()}


def levels(caplog):
    return [record.levelno for record in caplog.records if record.name.endswith("poller")]


async def is_down(poller):
    await poller.read(PATIENCE_S)
    return poller.states()[0].problem and not poller.states()[0].answering


@pytest.mark.parametrize("quirk", sorted(set(Quirk) - UNREADABLE - NEED_KEYS))
async def test_every_good_point_is_read_in_every_cycle(quirk):
    spec = replace(VAV, quirks={quirk}, latency_s=0.03 * (quirk == Quirk.SLOW))
    async with Building([spec], BUSY_S) as building:
        device = building.devices["vav1"]
        async with polling(polled(device, UNKNOWN)) as poller:
            for _ in range(2):
                building.advance(60)
                samples = (await poller.read(PATIENCE_S))["vav1"]
                assert values(samples) == pytest.approx(served(device))
                assert samples[CO2].unit == "parts-per-million"
            (state,) = poller.states()
    assert (state.answering, state.address, state.bad_points) == (True, device.address, (UNKNOWN,))
    assert state.last_answer
    assert state.round_trip_s >= spec.latency_s


@pytest.mark.parametrize(
    "quirks", [(), {Quirk.NO_READ_MULTIPLE}, {Quirk.NO_STATUS_FLAGS, Quirk.ALL_OR_NOTHING}]
)
@pytest.mark.parametrize("failure", [Failure.FAULT_FLAG, Failure.OUT_OF_SERVICE])
async def test_the_controllers_flags_come_with_the_value(quirks, failure):
    async with Building([replace(OTHER, quirks=quirks)]) as building:
        device = building.devices["vav2"]
        device.fail(failure)
        async with polling(polled(device)) as poller:
            samples = (await poller.read(PATIENCE_S))["vav2"]
    assert [key for key, sample in samples.items() if sample.flagged] == [CO2]


@pytest.mark.parametrize("multiple", [True, False])
async def test_an_object_without_flags_is_judged_by_what_else_it_says(multiple):
    reliability, event, out = bare.RELIABILITY, bare.EVENT_STATE, bare.OUT_OF_SERVICE
    cases = [
        ({}, False),
        ({reliability: bare.enumerated(0), out: bare.FALSE, event: bare.enumerated(0)}, False),
        ({event: bare.enumerated(3)}, False),  # A high-limit alarm is a true reading.
        ({reliability: bare.enumerated(1)}, True),  # no-sensor
        ({out: bare.TRUE}, True),
        ({event: bare.enumerated(1)}, True),  # fault
        ({bare.STATUS_FLAGS: b"\x00", reliability: bare.enumerated(4)}, True),  # Null; open-loop
    ]
    objects = {
        (bare.ANALOG_INPUT, number): {bare.PRESENT_VALUE: bare.real(600 + number)} | said
        for number, (said, _) in enumerate(cases)
    }
    ids = [ObjectId("analog-input", number) for number in range(len(cases))]
    async with (
        bare.open_bare(objects, multiple=multiple) as controller,
        polling(PolledDevice("box", 1001, controller.address, ids)) as poller,
    ):
        samples = (await poller.read(PATIENCE_S))["box"]
        assert [samples[each][:3] for each in ids] == [
            (600 + number, is_flagged, None) for number, (_, is_flagged) in enumerate(cases)
        ]
        objects[bare.ANALOG_INPUT, 1][reliability] = bare.enumerated(2)
        objects[bare.ANALOG_INPUT, 4][out] = bare.FALSE
        controller.reads.clear()
        samples = (await poller.read(PATIENCE_S))["box"]
        assert (samples[ids[1]].flagged, samples[ids[4]].flagged) == (True, False)
        if not multiple:  # What an object lacks is not asked for at every poll.
            assert (controller.reads[bare.UNITS], controller.reads[out]) == (0, 2)


async def test_batches_fit_the_limit_that_the_device_gives():
    async with Building([replace(VAV, quirks={Quirk.SMALL_APDU})]) as building:
        device = building.devices["vav1"]
        async with polling(polled(device)) as poller:
            await reads(poller, "vav1", served(device))
    assert device.behaviour.requests["ReadPropertyMultiple"] == 3


@pytest.mark.parametrize(
    "quirk", [Quirk.FALSE_SEGMENTATION, Quirk.OVERFLOW_AS_REJECT, Quirk.NO_READ_MULTIPLE]
)
async def test_batches_shrink_on_refusal_and_grow_back_later(quirk, monkeypatch):
    monkeypatch.setattr(sweep, "REGROW_SWEEPS", 3)
    async with Building([VAV]) as building:
        device = building.devices["vav1"]
        device.behaviour.quirks.add(quirk)  # Too late for the limit that it claims.
        async with polling(polled(device)) as poller:
            sizes = []
            for _ in range(4):
                assert (await poller.read(PATIENCE_S))["vav1"].keys() == served(device).keys()
                device.behaviour.quirks.clear()
                sizes.append(poller.states()[0].batch)
    assert sizes[0] == sizes[2] < 7
    assert sizes[3] >= 15


async def test_a_point_that_spoils_batches_is_set_aside_and_taken_back(caplog):
    caplog.set_level(logging.INFO)
    async with Building([replace(VAV, quirks={Quirk.ALL_OR_NOTHING})]) as building:
        device = building.devices["vav1"]
        controller, sensor = device.object("return_co2")._app, device.object("return_co2")
        controller.delete_object(sensor)
        async with polling(polled(device)) as poller:
            await poller.read(PATIENCE_S)
            device.behaviour.requests.clear()
            for _ in range(20):
                await poller.read(PATIENCE_S)
            assert device.behaviour.requests["ReadPropertyMultiple"] == 20
            assert device.behaviour.requests["ReadProperty"] < 10
            controller.add_object(sensor)
            await reads(poller, "vav1", served(device))
    assert levels(caplog) == [logging.WARNING, logging.INFO]


async def test_other_requests_take_turns_with_the_poll():
    async with Building([replace(VAV, quirks={Quirk.ONE_AT_A_TIME})]) as building:
        device = building.devices["vav1"]
        async with polling(polled(device)) as poller:
            others = [poller.client.read(device.address, CO2) for _ in range(5)]
            await asyncio.gather(poller.read(PATIENCE_S), *others)
    assert device.behaviour.overlaps == 0


async def test_a_device_slower_than_the_first_wait_is_soon_asked_only_once():
    async with Building([replace(OTHER, latency_s=0.5)]) as building:
        device = building.devices["vav2"]
        heard, hear = [], device.socket.hear
        device.socket.hear = lambda *datagram: (heard.append(datagram), hear(*datagram))
        # Counted as it answers, since a try that crosses the answer is rightly served again.
        taken, send, requests = [], device.socket.send, device.behaviour.requests
        device.socket.send = lambda *datagram: (taken.append(requests.total()), send(*datagram))
        async with polling(period_s=1) as poller:
            await poller.client.read(device.address, CO2)
            assert len(heard) > 1
            assert len(set(heard)) == 1  # With one invoke id, so the device can tell a repeat.
            assert poller.client.reach.waits_s(poller.client.round_trip_s(device.address))[0] > 0.5
    assert taken[0] == 1


@pytest.mark.parametrize("period_s", [1, 10, 60, 3600])
def test_five_tries_of_a_quick_device_fit_a_cycle_and_a_slow_one_gets_the_whole_timeout(period_s):
    reach = Reach(period_s=period_s)
    assert sum(reach.waits_s(0.01)[:4]) < 0.8 * period_s
    assert len(reach.waits_s(0.01)) >= 5
    assert sum(reach.waits_s(None)) == pytest.approx(12)
    assert min(reach.waits_s(10)) > 10


async def test_a_poll_that_outlasts_its_cycle_serves_a_later_one():
    async with Building([replace(OTHER, latency_s=0.05)]) as building:
        device = building.devices["vav2"]
        async with polling(polled(device)) as poller:
            assert await poller.read(0.01) == {"vav2": {}}
            assert await reads(poller, "vav2", served(device), wait_s=0.01)


@pytest.mark.parametrize("quirk", sorted(UNREADABLE))
async def test_an_outage_is_logged_once_and_so_is_its_end(quirk, caplog):
    caplog.set_level(logging.INFO)
    async with Building([OTHER]) as building:
        device = building.devices["vav2"]
        async with polling(polled(device), timeout_s=0.3) as poller:
            await reads(poller, "vav2", served(device))
            caplog.clear()
            device.behaviour.quirks.add(quirk)
            await until(lambda: is_down(poller))
            assert poller.address_of("vav2") is None
            for _ in range(3):
                await poller.read(PATIENCE_S)
                await asyncio.sleep(0.15)
            device.behaviour.quirks.clear()
            await reads(poller, "vav2", served(device))
            await poller.read(PATIENCE_S)
            assert poller.address_of("vav2") == device.address
    assert levels(caplog) == [logging.WARNING, logging.INFO]


async def test_a_device_known_to_be_dead_is_not_waited_for():
    with open_wire() as silent:
        async with polling(PolledDevice("dead", 1, silent.address, [CO2]), timeout_s=0.1) as poller:
            await until(lambda: is_down(poller))
            poller.client.reach = replace(poller.client.reach, timeout_s=3600)
            async with asyncio.timeout(PATIENCE_S):
                for _ in range(20):
                    assert await poller.read(3600) == {"dead": {}}


@pytest.mark.parametrize(("period_s", "longest_gap"), [(1, 16), (60, 6), (900, 1)])
def test_tries_grow_rarer_but_no_rarer_than_five_minutes_or_fifteen_cycles(period_s, longest_gap):
    back_off, tried = sweep.BackOff(period_s), []
    for cycle in range(200):
        if back_off.is_due():
            tried.append(cycle)
            back_off.fail()
    assert tried[:3] == [0, 1, 2]
    assert tried[-1] - tried[-2] == longest_gap


@pytest.mark.parametrize("quirks", [(), {Quirk.NO_READ_MULTIPLE}, {Quirk.ALL_OR_NOTHING}])
async def test_another_controller_at_the_address_feeds_nothing(quirks):
    specs = [replace(VAV, quirks=quirks), replace(OTHER, quirks=quirks)]
    async with Building(specs) as building:
        right, wrong = building.devices.values()
        async with polling(polled(right)) as poller:
            await reads(poller, "vav1", served(right))
            await right.close()
            await wrong.close()
            await wrong.open(right.port)  # Between two cycles, with no silence to warn of it.
            for _ in range(3):
                assert await poller.read(PATIENCE_S) == {"vav1": {}}
                assert poller.address_of("vav1") is None
            assert "1002" in poller.states()[0].problem
            await wrong.close()
            await right.open()
            await reads(poller, "vav1", served(right))


async def test_a_device_with_nothing_to_read_is_kept_track_of():
    async with Building([OTHER]) as building, polling(timeout_s=0.3) as poller:
        device = building.devices["vav2"]
        poller.watch(PolledDevice("vav2", 1002, device.address))

        async def is_up():
            await poller.read(PATIENCE_S)
            return poller.address_of("vav2")

        assert await until(is_up) == device.address
        await device.close()
        await until(lambda: is_down(poller))


async def test_a_late_answer_does_not_pass_for_the_next():
    async with Building([replace(OTHER, latency_s=0.3)]) as building:
        device = building.devices["vav2"]
        async with polling(timeout_s=0.05) as poller:
            with pytest.raises(NoAnswer):
                await poller.client.read(device.address, CO2, "object-name")
            poller.client.reach = replace(poller.client.reach, timeout_s=PATIENCE_S)
            assert await poller.client.read(device.address, CO2, "units") == 96
