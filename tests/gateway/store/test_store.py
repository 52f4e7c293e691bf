"""The store on real files."""

import logging
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from bacnet_co2_occupancy.bacnet import ObjectId
from bacnet_co2_occupancy.bacnet.client.writer import Slot
from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.gateway.store import (
    Claim,
    Store,
    ZoneState,
    database,
    read_history,
    schema,
)
from bacnet_co2_occupancy.pointmap import Gateway

NOW_S = 1.8e9
STATE = ZoneState(NOW_S, {"return_co2": "1/analog-input:1"}, '{"learnt":[0.5]}')
CLAIM = {Slot(7, ObjectId("analog-value", 1), 12): Claim("127.0.0.1:47809", 4.5)}


def open_store(folder, zones=(1, 2), **keys):
    return Store(Gateway(address="127.0.0.1", device_id=1, state_dir=folder, **keys), zones)


def add(store, ppms, times_s=None, zones=2):
    """A cycle a minute. The second zone reads 1000 ppm more than the first."""
    for ppm, time_s in zip(ppms, times_s or [NOW_S + 60 * ppm for ppm in ppms], strict=True):
        values = np.full((zones, 15), 1.1)
        values[:, 0], values[:, 1] = ppm + 1000 * np.arange(zones), np.nan
        store.add(time_s, 60, values)


def stored(folder, zone=1):
    return [ppm for piece in read_history(folder, zone) for ppm in piece["return_co2"].tolist()]


async def filled(folder, cycles=10):
    async with open_store(folder) as store:
        add(store, range(cycles))
        store.keep({1: STATE})
        await store.claim(CLAIM)
    return folder / "gateway.sqlite"


async def test_all_three_kinds_outlive_a_run(tmp_path):
    folder = tmp_path / "odd ?#% name"
    await filled(folder, 4500)
    async with open_store(folder) as store:
        assert (store.states, store.claims) == ({1: STATE}, CLAIM)
    assert stored(folder, 2) == list(range(1000, 5500))


async def test_a_claim_outlives_the_upgrade_that_brings_fault_values(tmp_path):
    with closing(sqlite3.connect(tmp_path / "gateway.sqlite")) as old:
        claim = "INSERT INTO claims VALUES (7, 'analog-value', 2, 12, '127.0.0.1:9');"
        old.executescript("".join(schema.UPGRADES[:3]) + claim)
    await filled(tmp_path)
    async with open_store(tmp_path) as store:
        assert store.claims == CLAIM | {
            Slot(7, ObjectId("analog-value", 2), 12): ("127.0.0.1:9", None)
        }


async def test_recent_joins_stored_rows_to_those_still_waiting(tmp_path):
    async with open_store(tmp_path) as store:
        assert len(await store.recent(2, 3600)) == 0
        add(store, range(10))
        await store.flush()
        add(store, [10, 11])
        assert stored(tmp_path) == list(range(10))
        recent = await store.recent(2, 5 * 60)
        assert recent["return_co2"].tolist() == [1007, 1008, 1009, 1010, 1011]
        assert np.isnan(recent["supply_co2"]).all()
        assert recent.times_s[-1] == NOW_S + 11 * 60
        assert (await store.recent(1, 60))["return_co2"].tolist() == [11]


async def test_retention_follows_running_time_whatever_the_clock_does(tmp_path):
    async with open_store(tmp_path, history_days=10 / 1440) as store:
        add(store, range(6), [NOW_S, NOW_S + 60, NOW_S + 1e9, 0, NOW_S, NOW_S + 60])
        await store.flush()
    assert stored(tmp_path) == list(range(6))
    async with open_store(tmp_path, history_days=10 / 1440) as store:
        add(store, range(6, 25))
        await store.flush()
    assert stored(tmp_path) == list(range(15, 25))


async def test_the_size_limit_drops_the_oldest_and_a_lowered_one_gives_room_back(tmp_path):
    path = tmp_path / "gateway.sqlite"
    async with open_store(tmp_path, range(1, 101)) as store:
        add(store, range(300), zones=100)
    assert path.stat().st_size > 3e6
    async with open_store(tmp_path, range(1, 101), history_mb=1) as store:
        for ppm in range(300, 320):
            add(store, [ppm], zones=100)
            await store.flush()
    assert 0.8e6 < path.stat().st_size < 2.1e6
    kept = stored(tmp_path)
    assert kept == list(range(320 - len(kept), 320))
    assert 50 < len(kept) < 90


async def test_pruning_keeps_up_with_flushes_of_many_cycles(tmp_path, monkeypatch):
    # As with 10,000 zones, where each deletion takes one cycle.
    monkeypatch.setattr(database, "_ROWS_DELETED_AT_ONCE", 2)
    async with open_store(tmp_path, history_days=10 / 1440, flush_s=3600) as store:
        for first in range(0, 400, 100):
            add(store, range(first, first + 100))
            await store.flush()
        kept = stored(tmp_path)
    assert 10 <= len(kept) <= 10 + 100
    assert kept[-1] == 399


async def test_a_second_gateway_is_refused_until_the_first_has_gone(tmp_path):
    async with open_store(tmp_path):
        with pytest.raises(InputError, match=tmp_path.name):
            await filled(tmp_path)
    await filled(tmp_path)
    assert len(stored(tmp_path)) == 10


async def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=r"taken.*state_dir"):
        await filled(tmp_path / "taken")


async def test_a_newer_format_is_refused_and_left_as_it_is(tmp_path):
    path = await filled(tmp_path)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format 99"):
        await filled(tmp_path)
    with pytest.raises(InputError, match="format 99"):
        stored(tmp_path)
    assert path.read_bytes() == before


async def test_a_full_disk_is_said_once_and_its_rows_are_saved_later(tmp_path, monkeypatch, caplog):
    await filled(tmp_path)
    connect = schema.connect

    def full(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA max_page_count = 1")  # Gives SQLITE_FULL, as a disk does.
        return connection

    caplog.set_level(logging.INFO)
    monkeypatch.setattr(schema, "connect", full)
    async with open_store(tmp_path) as store:
        for start in (10, 110):
            add(store, range(start, start + 100))
            assert not await store.flush()
        monkeypatch.undo()
        assert await store.flush()
    assert stored(tmp_path) == list(range(210))
    assert [record.levelname for record in caplog.records] == ["ERROR", "INFO"]
    assert list(tmp_path.glob("*damaged*")) == []


async def test_learning_that_could_not_be_read_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "_BUSY_WAIT_S", 0)
    with closing(sqlite3.connect(await filled(tmp_path))) as other:
        other.execute("BEGIN EXCLUSIVE")
        async with open_store(tmp_path) as store:
            other.rollback()
            store.keep({1: STATE._replace(state={}), 2: STATE})
    async with open_store(tmp_path) as store:
        assert (store.states, store.claims) == ({1: STATE, 2: STATE}, CLAIM)
