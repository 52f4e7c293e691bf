"""Summaries in real files: made as the gateway runs, from an older store, and pruned."""

import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

from bacnet_co2_occupancy.faults import Health, members
from bacnet_co2_occupancy.findings import Finding
from bacnet_co2_occupancy.gateway.store import Sighting, Store, database, read_history, read_past
from bacnet_co2_occupancy.gateway.store.backup import back_up
from bacnet_co2_occupancy.gateway.store.history import COLUMNS
from bacnet_co2_occupancy.pointmap import Gateway
from tests.support.reports import MONDAY, write_history

START_S = MONDAY.timestamp()
FIRST_SLOT = int(START_S // 1800)


def open_store(folder, zones=(1, 2), **keys):
    return Store(Gateway(address="127.0.0.1", device_id=1, state_dir=folder, **keys), zones)


async def run(folder, times_s, period_s=300, zones=(1, 2), **keys):
    """The first zone has as many people as the half hour's number, and the second twice that."""
    async with open_store(folder, zones, **keys) as store:
        for at, time_s in enumerate(times_s):
            values = np.ones((len(zones), 15))
            values[:, COLUMNS.index("count")] = np.multiply(zones, (time_s - 1) // 1800)
            store.add(START_S + time_s, period_s, values)
            if at % 5 == 0:
                await store.flush()
        assert store.problem is None


def fields(folder, slots, zone=1):
    with read_past(folder) as past:
        return past.summary([zone], range(FIRST_SLOT, FIRST_SLOT + slots)).of(0)


def rows(folder, table="summaries"):
    with closing(sqlite3.connect(folder / "gateway.sqlite")) as store:
        return store.execute(f"SELECT * FROM {table}").fetchall()


@pytest.mark.parametrize("period_s", [20, 300, 1800])
async def test_each_half_hour_is_kept_once_and_outlives_its_history(tmp_path, period_s):
    await run(tmp_path, range(0, 6 * 3600 + 1, period_s), period_s, history_days=0.15)
    assert next(read_history(tmp_path, 1)).times_s[0] > START_S + 1800
    assert [row[1] - FIRST_SLOT for row in rows(tmp_path)] == [*range(12)]
    found = fields(tmp_path, 12, zone=2)
    assert found["people"] == pytest.approx(2 * np.arange(12))
    assert found["counted"] == pytest.approx(np.ones(12))


async def test_a_fault_that_health_hides_is_kept(tmp_path):
    hidden, shown = Health.SENSOR_SATURATED, Health.CO2_BACKSTOP
    async with open_store(tmp_path) as store:
        for at in range(7):
            values = np.ones((2, 16))
            values[:, COLUMNS.index("health")] = shown, Health.OK
            values[:, COLUMNS.index("faults")] = shown.bit | hidden.bit | Health.OVER_SEATS.bit, 0
            store.add(START_S + 300 * at, 300, values)
    assert members(int(fields(tmp_path, 1)["faults"][0])) == (hidden, Health.OVER_SEATS)
    assert fields(tmp_path, 1, zone=2)["faults"][0] == 0


@pytest.mark.parametrize("state", [Health.FROZEN, Health.SUPPLY_SWAPPED])
def test_a_summary_of_format_5_has_its_state_as_a_set_and_no_interval(tmp_path, state):
    # Zone 1, and its 11 fields: counted throughout, 5 people, and that state for a third of it.
    words = np.array([1, 15, 100, 15, 800, 0, 0, 0, 0, 0, state, 5], "<u2")
    blob = zlib.compress(words.view(np.uint8).reshape(-1, 2).T.tobytes())
    write_history(tmp_path, [], {"health": np.ones((0, 1))}, version=5)
    with closing(sqlite3.connect(tmp_path / "gateway.sqlite")) as store, store:
        store.execute("INSERT INTO summaries VALUES (1, ?, 0, ?)", (FIRST_SLOT, blob))
    found = {key: each[0] for key, each in fields(tmp_path, 1).items()}
    assert (found["people"], found["co2_ppm"], found["troubled"]) == (5, 800, pytest.approx(1 / 3))
    assert members(int(found["faults"])) == (state,)
    assert np.isnan([found["people_high"], found["outdoor_k"]]).all()


async def test_hourly_polls_leave_no_half_hour_out(tmp_path):
    await run(tmp_path, range(0, 6 * 3600 + 1, 3600), 3600)
    assert fields(tmp_path, 12)["counted"] == pytest.approx(np.ones(12))


async def test_downtime_and_a_zone_that_came_later_are_unknown(tmp_path):
    await run(tmp_path, range(0, 3601, 300), zones=(1,))
    await run(tmp_path, range(7500, 11_701, 300))
    nan = np.nan
    np.testing.assert_allclose(fields(tmp_path, 7)["people"], [0, 1, nan, nan, 4, 5, 6])
    np.testing.assert_allclose(fields(tmp_path, 7, 2)["people"], [nan, nan, nan, nan, 8, 10, 12])
    assert fields(tmp_path, 7)["counted"][-1] == pytest.approx(0.5, abs=0.05)


async def test_it_goes_on_after_the_clock_is_set_back(tmp_path):
    await run(tmp_path, [*range(36_000, 43_201, 300), *range(0, 7501, 300)])
    people = fields(tmp_path, 24)["people"]
    assert people[[0, 3, 20, 23]] == pytest.approx([0, 3, 20, 23])
    assert FIRST_SLOT + 3 in [row[1] for row in rows(tmp_path)]


@pytest.mark.parametrize("version", [1, 4])
async def test_an_older_store_reads_the_same_before_while_and_after_it_catches_up(
    tmp_path, version, monkeypatch
):
    monkeypatch.setattr(database, "_ZONE_SLOTS_AT_ONCE", 1)
    cycles = np.arange(10 * 288 + 1)
    count = np.column_stack([(cycles - 1) // 6 % 48] * 2)
    write_history(tmp_path, START_S + 300 * cycles, {"count": count, "health": 1}, version=version)
    history, made = rows(tmp_path, "history"), []
    for _ in range(4):
        assert fields(tmp_path, 480)["people"] == pytest.approx(np.arange(480) % 48)
        async with open_store(tmp_path):
            pass
        made.append(len(rows(tmp_path)))
    assert made[0] < made[-1] == 480
    assert rows(tmp_path, "history") == [(*row, None) for row in history]


async def test_a_cell_that_is_no_number_stops_neither_the_gateway_nor_its_history(tmp_path):
    write_history(tmp_path, START_S + 300 * np.arange(20), {"count": np.ones((20, 2)), "health": 1})
    with closing(sqlite3.connect(tmp_path / "gateway.sqlite")) as store, store:
        store.execute("UPDATE history SET count = 'x' WHERE cycle = 3")
    async with open_store(tmp_path) as store:
        store.add(START_S + 6000, 300, np.ones((2, 15)))
    assert "cannot be summarised" in store.problem
    assert len(rows(tmp_path, "cycles")) == 21


async def test_they_end_at_their_age_and_with_history_turned_off(tmp_path):
    async with open_store(tmp_path) as store:
        store.keep({}, [Sighting(1, START_S, Finding("over_seats", None, None, 0.0, 30.0))])
    assert len(rows(tmp_path, "findings")) == 1
    await run(tmp_path, range(0, 3 * 86_400 + 1, 1800), 1800, summary_days=1)
    assert len(rows(tmp_path)) == pytest.approx(48, abs=5)
    assert rows(tmp_path, "findings") == []
    await run(tmp_path, [4 * 86_400], history_days=0)
    assert rows(tmp_path) == []


async def test_they_leave_history_half_of_the_size_limit(tmp_path):
    random, zones = np.random.default_rng(0), range(1, 201)
    async with open_store(tmp_path, zones, history_mb=1) as store:
        for cycle in range(400):
            store.add(START_S + 1800 * cycle, 1800, random.uniform(300, 3000, (200, 15)))
            await store.flush()
    assert len(rows(tmp_path)) > 100
    assert (tmp_path / "gateway.sqlite").stat().st_size < 1.1e6
    assert len(rows(tmp_path, "cycles")) > 5


async def test_a_backup_has_them_and_the_findings(tmp_path):
    folder, finding = tmp_path / "state", Finding("airflow_stuck", None, None, 60.0, 2.5)
    await run(folder, range(0, 3 * 86_400 + 1, 1800), 1800)
    async with open_store(folder) as store:
        store.keep({}, [Sighting(2, START_S, finding)])
    back_up(folder, tmp_path / "gateway.sqlite", [])
    for table in ("summaries", "summarised"):
        assert rows(tmp_path, table) == rows(folder, table) != []
    with read_past(tmp_path) as past:
        assert [*past.sightings(START_S, START_S + 1)] == [Sighting(2, START_S, finding)]
