"""Whatever makes a controller hold the wrong value, the gateway corrects it or says so."""

import logging
from itertools import pairwise

import pytest

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway.writeback import device
from mock_bacnet import DeviceSpec, Quirk, Refusal, ZoneSpec
from tests.support.closed_loop import (
    AIR,
    DEADBAND_LS,
    DESIGN_LS,
    FLOOR_LS,
    NIGHT_S,
    air_ls,
    commands,
    open_loop,
    refuse_writes_to_disk,
)

DEFAULT_LS = 60
BOX = DeviceSpec(default_air_m3h=3.6 * DEFAULT_LS)
PLAIN = DeviceSpec(quirks={Quirk.NO_PRIORITY_ARRAYS}, default_air_m3h=3.6 * DEFAULT_LS)
TRANSIENT = Refusal.BUSY, Refusal.ABORT, Refusal.REJECT
either_kind = pytest.mark.parametrize("spec", [BOX, PLAIN], ids=["commandable", "plain"])


@pytest.fixture(autouse=True)
def _no_wait_for_a_busy_controller(monkeypatch):
    monkeypatch.setattr(device, "BUSY_WAIT_S", 0)


def holds_request(loop, zone=0):
    return air_ls(loop.box, zone) == pytest.approx(loop.request_ls(zone), abs=DEADBAND_LS)


def warnings(caplog):
    return [each.message for each in caplog.records if each.levelno >= logging.WARNING]


@either_kind
@pytest.mark.parametrize(("announces", "cycles"), [(True, 1), (False, 5)])
async def test_a_write_that_a_restart_lost_comes_back(tmp_path, spec, announces, cycles):
    """Nothing else would write it: the request stays in its deadband, and is not refreshed."""
    write = "priority = 12, deadband = 30, refresh_s = 86400"
    async with open_loop(tmp_path, [spec], NIGHT_S, write=write) as loop:
        for _ in range(5):  # At each place in the round of looks.
            await loop.cycles(11 - cycles)
            written_ls = air_ls(loop.box)
            await loop.box.restart(announces=announces)
            assert air_ls(loop.box) == DEFAULT_LS
            assert await loop.cycles(cycles) == Health.OK
            assert air_ls(loop.box) == pytest.approx(written_ls, abs=10)


async def test_a_silent_controller_is_written_to_as_soon_as_it_announces_itself(tmp_path):
    async with open_loop(tmp_path, [BOX], NIGHT_S, gateway_keys="timeout_s = 0.5") as loop:
        await loop.cycles()
        loop.box.behaviour.refuse("object-identifier", Refusal.BUSY, 99)
        loop.box.behaviour.refuse("ReadPropertyMultiple", Refusal.BUSY, 99)
        await loop.cycles(8)  # By now it is tried only every few cycles.
        assert "last held" in loop.gateway.write_problems()[0][1]
        loop.box.behaviour.refusals.clear()
        await loop.box.restart(announces=True)
        await loop.cycles(2)
        assert commands(loop.box).keys() == {12}


async def test_another_programs_value_at_the_gateways_priority_is_replaced(tmp_path):
    async with open_loop(tmp_path, [BOX], NIGHT_S) as loop:
        await loop.cycles(2)
        loop.box.override(1, AIR, priority=12)
        assert await loop.cycles(5) == Health.OK
        assert holds_request(loop)


@pytest.mark.parametrize("how", TRANSIENT)
@pytest.mark.parametrize("times", [1, 2])
@pytest.mark.parametrize("cycles_before", [0, 3])
async def test_a_plain_point_stays_plain_whatever_it_refuses(tmp_path, how, times, cycles_before):
    async with open_loop(tmp_path, [PLAIN], NIGHT_S) as loop:
        if cycles_before:
            await loop.cycles(cycles_before)
        loop.box.behaviour.refuse("priority-array", how, times)
        assert await loop.cycles(3) == Health.OK
        assert holds_request(loop)
        assert loop.request_ls() < DESIGN_LS / 2
    assert air_ls(loop.box) == DESIGN_LS


@pytest.mark.parametrize("how", TRANSIENT)
async def test_a_commandable_point_stays_so_whatever_it_refuses(tmp_path, how):
    async with open_loop(tmp_path, [BOX], NIGHT_S) as loop:
        for what in ("priority-array", "relinquish-default", "units", "WriteProperty"):
            loop.box.behaviour.refuse(what, how, 3)
        assert await loop.cycles(10) == Health.OK
        assert commands(loop.box).keys() == {12}
        loop.box.behaviour.refuse("WriteProperty", how, 2)
    assert commands(loop.box) == {}


@either_kind
@pytest.mark.parametrize("how", ["denies", "ignores"])
async def test_a_value_that_cannot_be_corrected_is_named(tmp_path, caplog, spec, how):
    async with open_loop(tmp_path, [spec], 8.9 * 3600) as loop:
        await loop.cycles(2)
        empty_ls = air_ls(loop.box)
        if how == "denies":
            loop.box.behaviour.refuse("WriteProperty", Refusal.DENIED, 999)
        else:
            loop.box.behaviour.quirks.add(Quirk.IGNORES_WRITES)
        assert await loop.cycles(25) == Health.WRITE_FAILED
        assert loop.request_ls() > 2 * empty_ls
        ((_, problem),) = loop.gateway.write_problems()
        assert f"still holds {empty_ls:.4g} L/s" in problem
        assert any(f"{empty_ls:.4g} L/s" in each for each in warnings(caplog))

        loop.box.behaviour.refusals.clear()
        loop.box.behaviour.quirks.discard(Quirk.IGNORES_WRITES)
        assert await loop.cycles(12) == Health.OK
        assert holds_request(loop)


@either_kind
async def test_a_stop_that_cannot_release_names_the_value_and_the_next_start_does(
    tmp_path, caplog, spec
):
    async with open_loop(tmp_path, [spec], NIGHT_S) as loop:
        await loop.cycles(2)
        empty_ls = air_ls(loop.box)
        loop.box.behaviour.refuse("WriteProperty", Refusal.BUSY, 999)
        await loop.stop()
        assert f"{empty_ls:.4g} L/s" in warnings(caplog)[-1]
        loop.box.behaviour.refusals.clear()
        await loop.start()
    assert air_ls(loop.box) == (DEFAULT_LS if spec is BOX else DESIGN_LS)


@pytest.mark.parametrize(("override_ls", "health"), [(5, Health.WRITE_FAILED), (80, Health.OK)])
async def test_an_override_shows_in_health_if_it_gives_less_air(tmp_path, override_ls, health):
    async with open_loop(tmp_path, [BOX]) as loop:
        await loop.cycles()
        loop.box.override(override_ls, AIR)
        assert await loop.cycles(5) == health
        assert commands(loop.box)[8] == override_ls
        told = ["5 L/s at priority 8" in each for _, each in loop.gateway.write_problems()]
        assert told == [True] * (health != Health.OK)
        loop.box.override(None, AIR)
        assert await loop.cycles(5) == Health.OK


async def test_a_point_in_flash_is_spared_a_fight_with_whatever_changes_it_back(tmp_path):
    async with open_loop(tmp_path, [PLAIN], NIGHT_S, write="deadband = 30") as loop:
        for _ in range(60):
            health = await loop.cycles()
            loop.box.object(AIR).presentValue = 1.0
        assert health == Health.WRITE_FAILED
        assert loop.box.behaviour.requests["WriteProperty"] <= 3 + 60 / 10


async def test_a_controller_that_rounds_is_not_written_to_again_and_again(tmp_path):
    spec = DeviceSpec(quirks={Quirk.NO_PRIORITY_ARRAYS, Quirk.ROUNDS_WRITES})
    async with open_loop(tmp_path, [spec], NIGHT_S, write="deadband = 30") as loop:
        assert await loop.cycles(30) == Health.OK
        assert loop.box.behaviour.requests["WriteProperty"] == 1


@pytest.mark.parametrize(("station", "per_look"), [(None, 1), (5, 3)], ids=["IP", "MS/TP"])
async def test_a_controllers_slots_are_looked_at_together(tmp_path, station, per_look):
    spec = DeviceSpec(zones=tuple(ZoneSpec(f"Room {n}") for n in range(20)), station=station)
    write = "priority = 12, deadband = 99, refresh_s = 86400"
    async with open_loop(tmp_path, [spec], NIGHT_S, write=write) as loop:
        await loop.cycles(2)
        totals = [loop.box.behaviour.requests.total()]
        for _ in range(5):
            await loop.cycles()
            totals.append(loop.box.behaviour.requests.total())
    polls, *_, with_look = sorted(b - a for a, b in pairwise(totals))
    assert (with_look, totals[-1] - totals[0]) == (polls + per_look, 5 * polls + per_look)


@either_kind
@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:-4096], lambda data: b"\xff" * len(data), lambda data: b""],
    ids=["cut short", "overwritten", "empty"],
)
async def test_after_a_kill_no_old_request_stays_even_if_the_store_is_lost(
    tmp_path, monkeypatch, spec, spoil
):
    async with open_loop(tmp_path, [spec], NIGHT_S) as loop:
        await loop.cycles(2)
        await loop.kill()
        assert air_ls(loop.box) == pytest.approx(FLOOR_LS, abs=5)
        loop.store.write_bytes(spoilt := spoil(loop.store.read_bytes()))
        refuse_writes_to_disk(monkeypatch)
        loop.building.advance(6.5 * 3600)  # A meeting has begun.
        await loop.start()
        health, safe_ls = await loop.cycles(3), DEFAULT_LS if spec is BOX else DESIGN_LS
        if health == Health.OK:
            assert holds_request(loop)
        else:
            assert (health, air_ls(loop.box)) == (Health.WRITE_FAILED, safe_ls)
    assert (air_ls(loop.box), loop.store.read_bytes()) == (safe_ls, spoilt)


async def test_an_old_priority_is_released_though_the_store_lost_its_last_page(tmp_path):
    async with open_loop(tmp_path, [BOX], write="priority = 10") as loop:
        await loop.cycles(120)
        await loop.kill()
        loop.store.write_bytes(loop.store.read_bytes()[:-4096])
        loop.write = "priority = 12"
        await loop.start()
        assert await loop.cycles() == Health.OK
        assert commands(loop.box).keys() == {12}


async def test_the_start_warns_of_a_low_relinquish_default(tmp_path, caplog):
    specs = [DeviceSpec(default_air_m3h=0), DeviceSpec(1002, "vav2", (ZoneSpec("Sound"),))]
    async with open_loop(tmp_path, specs) as loop:
        await loop.cycles(12)
    (told,) = [each for each in warnings(caplog) if "Relinquish_Default" in each]
    assert all(part in told for part in ("Room 1", " 0 L/s", "52 L/s"))
