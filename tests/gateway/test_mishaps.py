"""Random runs of mishaps, after which no room may be short of air unnoticed.

MISHAP_SEEDS=500 in the environment plays many more of them.
"""

import math
import os
import random

import pytest

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway.writeback import device, writeback
from mock_bacnet import DeviceSpec, Failure, Quirk, Refusal, ZoneSpec
from tests.support.closed_loop import (
    AIR,
    DEADBAND_LS,
    DESIGN_LS,
    air_ls,
    commands,
    is_plain,
    open_loop,
    refuse_writes_to_disk,
    rooms,
)

EVENTS = 10
A_FEW_CYCLES = 8
OPERATOR = 8
REFUSED = "priority-array", "present-value", "units", "WriteProperty", "ReadPropertyMultiple"


def boxes():
    """Their default is design airflow, as the guide asks."""
    quirks = {"commandable": set(), "plain": {Quirk.NO_PRIORITY_ARRAYS}}
    return [
        DeviceSpec(
            number,
            name,
            (ZoneSpec(f"{name} 1"), ZoneSpec(f"{name} 2")),
            points=("return_co2", "airflow", AIR),
            quirks=quirks[name],
            default_air_m3h=3.6 * DESIGN_LS,
        )
        for number, name in enumerate(quirks, 1001)
    ]


class Mishaps:
    """Each public method is one event. Some last until the end of the run."""

    def __init__(self, loop, chance, disk):
        self._loop, self._chance, self._disk = loop, chance, disk

    def _room(self):
        return self._chance.choice(rooms(self._loop.building))

    async def restart(self):
        await self._room()[0].restart(announces=self._chance.random() < 0.5)

    async def refuse(self):
        how = self._chance.choice([*Refusal])
        times = self._chance.choice([1, 2, 5] + [math.inf] * (how != Refusal.SILENCE))
        self._room()[0].behaviour.refuse(self._chance.choice(REFUSED), how, times)

    async def lose_packets(self):
        self._loop.building.lose(0.3)
        await self._loop.cycles()
        self._loop.building.lose(0)

    async def override(self):
        (box, at), value = self._room(), self._chance.choice([0.0, 20.0, 90.0])
        if is_plain(box):
            box.object(AIR, at).presentValue = value
        else:
            box.override(value, AIR, at, self._chance.choice([OPERATOR, 12]))

    async def fail_a_sensor(self):
        box, at = self._room()
        box.fail(Failure.FAULT_FLAG, zone=at)

    async def pass_an_hour(self):
        self._loop.building.advance(3600)

    async def kill(self):
        await self._loop.kill()
        await self._loop.start()

    async def kill_and_spoil_the_store(self):
        await self._loop.kill()
        store = self._loop.store
        data = store.read_bytes() if store.exists() else b""
        at = 4096 * self._chance.randrange(1 + len(data) // 4096)
        spoilt = data[:at] + self._chance.choice([b"", b"\xff" * 4096 + data[at + 4096 :]])
        store.write_bytes(spoilt)
        if self._chance.random() < 0.5:
            refuse_writes_to_disk(self._disk)
        await self._loop.start()


def is_as_it_should_be(loop, zone):
    """By the mock's own objects. In fault the request is design airflow, the fail-safe value."""
    (box, at), request_ls = rooms(loop.building)[zone], loop.request_ls(zone)
    own_ls = air_ls(box, at) if is_plain(box) else commands(box, at).get(12, DESIGN_LS)
    is_held = abs(own_ls - request_ls) <= DEADBAND_LS + 1e-4
    return is_held and air_ls(box, at) >= request_ls - 3 * DEADBAND_LS


@pytest.mark.parametrize("seed", range(int(os.environ.get("MISHAP_SEEDS", 12))))
async def test_each_point_holds_its_request_or_is_named(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(device, "BUSY_WAIT_S", 0)
    monkeypatch.setattr(writeback, "SILENCE_S", 2)
    chance, names = random.Random(seed), [x for x in vars(Mishaps) if not x.startswith("_")]
    async with open_loop(tmp_path, boxes(), 8.8 * 3600, gateway_keys="timeout_s = 0.5") as loop:
        zones = range(len(rooms(loop.building)))
        with monkeypatch.context() as disk:
            mishaps = Mishaps(loop, chance, disk)
            for name in chance.choices(names, k=EVENTS):
                await loop.cycles(chance.randint(1, 3))
                print(name)
                await getattr(mishaps, name)()
            await loop.cycles(A_FEW_CYCLES)
            named = {zone for zone, _ in loop.gateway.write_problems()}
            for zone in zones:
                if not is_as_it_should_be(loop, zone):
                    assert zone in named
                    assert loop.gateway.latest.estimates.health[zone] != Health.OK

        # Once every cause has gone, so must every trace of it.
        for box, at in rooms(loop.building):
            box.behaviour.refusals.clear()
            box.fail(None, zone=at)
            if not is_plain(box):
                box.override(None, AIR, at, OPERATOR)
        for _ in range(30):
            await loop.cycles()
            is_sound = all(is_as_it_should_be(loop, zone) for zone in zones)
            if is_sound and not loop.gateway.write_problems():
                break
        assert (is_sound, loop.gateway.write_problems()) == (True, [])

    for box, at in rooms(loop.building):
        assert air_ls(box, at) == DESIGN_LS
        assert is_plain(box) or commands(box, at) == {}
