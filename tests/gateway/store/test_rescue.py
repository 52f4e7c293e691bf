"""Damaged stores. What a page held is taken from SQLite's own map of the sound file."""

import logging
import os
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.gateway.store import Store, database, read_history, read_past, rescue
from bacnet_co2_occupancy.pointmap import Gateway

FIXTURES = Path(__file__).parents[2] / "fixtures"
PAGE = 4096
NEXT_POLL_S = 1772634900  # After the last cycle of either fixture.
KEPT = "zones", "claims", "cycles", "history", "air_handlers", "summaries", "findings"
SEEDS = int(os.environ.get("MISHAP_SEEDS", 15))
RARE_DAMAGE = {
    22: "an index at odds with its table",
    165: "every range of keys fails",
    174: "a summary has turned into text",
    257: "a column's name is no longer UTF-8",
    258: "a number has turned into NULL",
    1413: "SQLite's own message is not UTF-8",
}


def copy_of(release, folder):
    return Path(shutil.copy(FIXTURES / release / "state/gateway.sqlite", folder))


@pytest.fixture
def path(tmp_path):
    return copy_of("format-5", tmp_path)


def rows(path):
    with closing(sqlite3.connect(path)) as store:
        assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        tables = {name for (name,) in store.execute("SELECT name FROM sqlite_master")}
        found = {x: set(store.execute(f"SELECT * FROM {x}")) for x in KEPT if x in tables}
    # An upgrade adds `faults`, which is empty in the rows that were there.
    return found | {"history": {row[:17] for row in found["history"]}}


def open_store(path):
    settings = Gateway(address="127.0.0.1", device_id=1, state_dir=path.parent)
    return Store(settings, (1, 2, 4, 11, 12, 13), (900,))


async def reopen(path):
    async with open_store(path) as store:
        pass
    assert store.problem is None
    return store


def without_page(data, number):
    return data[: (number - 1) * PAGE] + b"\xff" * PAGE + data[number * PAGE :]


async def test_a_lost_page_costs_only_its_own_rows(path):
    sound, before = path.read_bytes(), rows(path)
    with closing(sqlite3.connect(path)) as store:
        try:
            leaves = store.execute("SELECT pageno, name, ncell FROM dbstat WHERE pagetype = 'leaf'")
        except sqlite3.OperationalError:
            pytest.skip("needs an SQLite with dbstat")
        leaves = [each for each in leaves if each[1] != "sqlite_schema" and each[0] > 1]
    assert len(leaves) > 20
    for number, table, cells in leaves:
        path.write_bytes(without_page(sound, number))
        await reopen(path)
        after = rows(path)
        for name in KEPT:
            # A cycle's rows are copied together, and a page may hold parts of two more cycles.
            most = cells + (12 if name == "history" else 2) if name == table else 0
            if table == "cycles" and name in ("history", "air_handlers"):
                continue  # Without their times, these have no use.
            assert len(before[name] - after[name]) <= most, (number, table, name)


@pytest.mark.parametrize("release", ["format-1", "format-5"])
async def test_a_store_that_lost_its_end_keeps_nearly_all(tmp_path, release, caplog):
    path = copy_of(release, tmp_path)
    sound, whole = path.read_bytes(), await reopen(path)
    before = rows(path)
    path.write_bytes(sound[:-PAGE])
    store = await reopen(path)
    after = rows(path)
    assert store.claims == whole.claims != {}
    assert len(store.states) >= len(whole.states) - 1
    assert len(before["history"] - after["history"]) < PAGE / 80 < len(after["history"])
    assert len(after["summaries"]) >= len(before["summaries"]) - 2
    (aside,) = tmp_path.glob("*.damaged-*[0-9]")
    assert aside.read_bytes() == sound[:-PAGE]
    assert aside.name in caplog.text


@pytest.mark.parametrize("seed", sorted({*range(SEEDS), *RARE_DAMAGE}))
async def test_after_any_damage_it_is_saved_and_read_again(path, seed, monkeypatch):
    monkeypatch.setattr(rescue, "_MOST_TRIES", 5000)
    chance, data = random.Random(seed), bytearray(path.read_bytes())
    for _ in range(chance.randint(1, 5)):
        at, size = chance.randrange(100, len(data)), chance.choice([1, 16, 512, 3 * PAGE])
        data[at : at + size] = chance.choice([bytes(size), chance.randbytes(size)])
    path.write_bytes(data[: chance.choice([len(data), chance.randrange(len(data))])])
    async with open_store(path) as store:
        store.add(NEXT_POLL_S, 300, np.full((6, 15), 7.0))
    assert store.problem is None
    assert [*read_history(path.parent, 1)][-1].times_s[-1] == NEXT_POLL_S
    with read_past(path.parent) as past:
        last = past.timeline.latest
        assert len(past.summary([1], range(last - 200, last)).packed) == 200


async def test_damage_in_a_store_too_large_to_check_is_mended_once_it_is_met(path, monkeypatch):
    monkeypatch.setattr(database, "_LARGEST_CHECKED_BYTES", 0)
    with closing(sqlite3.connect(path)) as store:
        (root,) = store.execute("SELECT rootpage FROM sqlite_master WHERE name = 'findings'")
    path.write_bytes(without_page(path.read_bytes(), *root))

    def findings():
        with read_past(path.parent) as past:
            return [*past.sightings(NEXT_POLL_S - 86_400, NEXT_POLL_S)]

    async with open_store(path) as store:
        with pytest.raises(InputError, match="damaged"):
            findings()
        assert await store.flush()
        assert findings() == []
    assert len(rows(path)["summaries"]) > 50
    assert not [*path.parent.glob("*.check")]


def test_a_spoilt_summary_costs_its_half_hour(path):
    def known(slots):
        with read_past(path.parent) as past:
            return np.isfinite(past.summary([1], slots).of(0)["people"]).tolist()

    with closing(sqlite3.connect(path)) as store, store:
        spoil = "UPDATE summaries SET data = zeroblob(40) WHERE id = 9 RETURNING slot"
        ((slot,),) = store.execute(spoil).fetchall()
    assert known(range(slot - 1, slot + 2)) == [True, False, True]


async def test_each_damaged_file_is_kept(path):
    spoilt = [b"not a database" * 99, b"\xff" * 9000]
    for data in spoilt:
        path.write_bytes(data)
        assert (await reopen(path)).states == {}
    assert [each.read_bytes() for each in sorted(path.parent.glob("*.damaged-*[0-9]"))] == spoilt


async def test_damage_while_running_loses_neither_state_nor_claims(path):
    async with open_store(path) as store:
        path.write_bytes(b"\xff" * 9000)
        store.add(NEXT_POLL_S, 300, np.full((6, 15), 7.0))
    again = await reopen(path)
    assert (len(again.states), again.states, again.claims) == (7, store.states, store.claims)
    assert [piece["return_co2"].tolist() for piece in read_history(path.parent, 1)] == [[7]]


async def test_an_emptied_store_is_told_from_a_new_one(path, caplog):
    caplog.set_level(logging.INFO)
    path.write_bytes(b"")
    await reopen(path)
    path.unlink()
    await reopen(path)
    await reopen(path)
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"]


async def test_a_nearly_full_disk_gets_the_learning_and_the_priorities_first(path, monkeypatch):
    before = rows(path)
    with path.open("r+b") as file:
        file.seek(28)  # The header's count of pages, so that every row is still there.
        file.write((999).to_bytes(4, "big"))
    free = SimpleNamespace(free=path.stat().st_size)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: free)
    await reopen(path)
    after = rows(path)
    assert (after["zones"], after["claims"]) == (before["zones"], before["claims"])
    assert after["history"] < before["history"]


async def test_a_power_cut_between_the_two_renames_loses_nothing(path, monkeypatch):
    before = rows(path)
    with monkeypatch.context() as patch:
        patch.setattr(rescue, "finish_rebuild", lambda _: None)
        rescue.rebuild(path)
    assert not path.exists()
    await reopen(path)
    assert rows(path) == before


async def test_a_damaged_store_of_a_newer_format_is_left_as_it_is(path):
    with closing(sqlite3.connect(path)) as store:
        store.execute("PRAGMA user_version = 99")
    path.write_bytes(spoilt := path.read_bytes()[:-PAGE])
    with pytest.raises(InputError, match="format 99"):
        await reopen(path)
    assert path.read_bytes() == spoilt
