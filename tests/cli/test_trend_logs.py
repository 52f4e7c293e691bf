"""`trend-logs`, and `replay --prime` on what it writes."""

import csv
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from rusty_bacnet import BACnetServer, ObjectIdentifier, ObjectType, PropertyIdentifier

from bacnet_co2_occupancy.bacnet.logs.dating import dated
from bacnet_co2_occupancy.bacnet.logs.records import TIME_CHANGE, Record
from mock_bacnet import Failure, LogSpec, Quirk, Refusal, SensorSpec, ZoneSpec
from tests.support.commissioning import command, sheet_rows
from tests.support.edited_site import boxes, open_edited
from tests.support.network import free_address, until
from tests.support.rusty import LOOPBACK, PPM, Controller, analog_input, open_workstation
from tests.support.sites import write_site

CO2_LOG = LogSpec(points=("return_co2",))


async def download(site, status=0):
    output = site.path.with_name("logs.csv")
    assert await command("trend-logs", site.write(), "--output", output) == status
    return sheet_rows(output)


def logged(site, polls, name="vav1"):
    """Advance, and give what the controller's own object held."""
    values = []
    for _ in range(polls):
        site.building.advance(300)
        values.append(site.building.devices[name].object("return_co2").presentValue)
    return pytest.approx(values, abs=1e-3)


def values(rows):
    return [float(row["value"]) for row in rows]


def times_s(rows):
    return np.array([datetime.fromisoformat(row["timestamp"]).timestamp() for row in rows])


async def test_another_stacks_log_comes_back_record_for_record(tmp_path):
    server, log = BACnetServer(1001, **LOOPBACK), ObjectIdentifier(ObjectType.TREND_LOG, 7)
    server.add_analog_input(1, "CO2", PPM, 400.0)
    point = analog_input(1), PropertyIdentifier.PRESENT_VALUE
    # Its sequence numbers wrap on the way.
    server.add_trend_log(
        7, "log", 1000, reference=point, log_interval=1, total_record_count=2**32 - 40
    )
    await server.start()
    try:
        controller = Controller(server, await server.local_address())
        async with open_workstation(controller.address) as station:

            async def is_long():
                await controller.set(
                    1, 400.25 + (records := await station.read(log, "RECORD_COUNT"))
                )
                return records > 100

            await until(is_long)
            site, output = (
                write_site(tmp_path, free_address(), controller.address),
                tmp_path / "t.csv",
            )
            assert await command("trend-logs", site, "--output", output) == 0
            theirs, page = [], {"next": None, "done": False}
            while len(theirs) < len(sheet_rows(output)):
                page = await station.client.read_log_page(controller.address, log, page["next"], 20)
                theirs += page["records"]
    finally:
        await server.stop()
    rows = sheet_rows(output)
    assert len(rows) > 100
    assert values(rows) == [each["datum"]["real"] for each in theirs[: len(rows)]]
    stamps = (each["timestamp"] for each in theirs[: len(rows)])
    assert [row["timestamp"][11:22] for row in rows] == [
        "{:02}:{:02}:{:02}.{:02}".format(*t) for _, t in stamps
    ]


@pytest.mark.parametrize(
    "keys",
    [
        {"quirks": [Quirk.SMALL_APDU, Quirk.LIST_BY_INDEX]},
        {"quirks": [Quirk.LOGS_BY_POSITION, Quirk.NO_READ_MULTIPLE, Quirk.ONE_AT_A_TIME]},
        {"station": 5},
    ],
)
async def test_a_wrapped_buffer_comes_whole_from_awkward_controllers(tmp_path, keys):
    logs = replace(CO2_LOG, size=100, first_sequence=2**32 - 90)
    async with open_edited(tmp_path, boxes(1, logs=logs, **keys)) as site:
        logged(site, 30)
        expected = logged(site, 100)
        rows = await download(site)
        assert values(rows) == expected
        assert set(np.diff(times_s(rows))) == {300}
        assert site.building.devices["vav1"].behaviour.overlaps == 0


@pytest.mark.parametrize("quirks", [[], [Quirk.LOGS_BY_POSITION]])
async def test_a_full_buffer_that_goes_on_logging_gives_no_record_twice_and_skips_none(
    tmp_path, quirks
):
    specs = boxes(1, logs=replace(CO2_LOG, size=100), quirks=[Quirk.SMALL_APDU, *quirks])
    async with open_edited(tmp_path, specs) as site:
        logged(site, 110)
        box = site.building.devices["vav1"]
        (log,) = box.logs.values()
        read_range, time_s = log.read_range, [site.building.time_s]

        def while_logging(*more, **keys):
            if box.behaviour.requests["ReadRange"] % 3 == 1:
                time_s.append(time_s[-1] + 300)
                log.poll(time_s[-1], box.object("return_co2"))
            return read_range(*more, **keys)

        log.read_range = while_logging
        rows = await download(site)
    assert len(rows) >= 97
    assert set(np.diff(times_s(rows))) == {300}


async def test_wrong_clocks_and_status_records_are_allowed_for(tmp_path, capsys):
    async with open_edited(tmp_path, boxes(1, logs=CO2_LOG, clock_error_s=-3e8)) as site:
        box = site.building.devices["vav1"]
        (log,) = box.logs.values()
        logged(site, 5)
        box.set_clock(3e8 + 1024)
        logged(site, 5)
        box.fail(Failure.FAULT_FLAG)
        logged(site, 1)
        log.enable(site.building.time_s, False)
        box.fail(None)
        logged(site, 3)
        log.enable(site.building.time_s, True)
        logged(site, 2)
        rows = await download(site)
    assert [row["status"] for row in rows] == ["ok"] * 10 + ["fault", "disabled", "ok", "ok"]
    ages_s = datetime.now(UTC).timestamp() - times_s(rows)
    assert ages_s / 300 == pytest.approx([*range(15, 4, -1), 5, 1, 0], abs=0.2)
    assert "its clock is 17 minutes ahead" in capsys.readouterr().err


@pytest.mark.parametrize("start", ["2026-03-28 20:00Z", "2026-10-24 20:00Z"])
@pytest.mark.parametrize("step_s", [300, 900, 3600])
@pytest.mark.parametrize("clock", ["local", "announced", "fixed"])
def test_summer_time(start, step_s, clock):
    zone = ZoneInfo("Europe/Berlin")
    truth = [datetime.fromisoformat(start) + timedelta(seconds=s) for s in range(0, 36_000, step_s)]
    leads = [
        timedelta(hours=1) if clock == "fixed" else zone.utcoffset(x.astimezone(zone))
        for x in truth
    ]
    records = []
    for moment, lead, before in zip(truth, leads, [leads[0], *leads], strict=False):
        wall = (moment + lead).replace(tzinfo=None)
        if clock == "announced" and lead != before:
            records.append(Record(wall, (lead - before).total_seconds(), TIME_CHANGE))
        records.append(Record(wall, 400.0))
    found, undated = dated(records, leads[-1], truth[-1], zone)
    assert ([moment for moment, _ in found], undated) == (truth, 0)


async def test_records_from_before_a_silent_step_back_are_left_out(tmp_path, capsys):
    async with open_edited(tmp_path, boxes(1, logs=CO2_LOG, clock_error_s=7200)) as site:
        logged(site, 5)
        site.building.devices["vav1"].set_clock(-7200, is_logged=False)
        expected = logged(site, 4)
        assert values(await download(site)) == expected
    assert "5 records left out" in capsys.readouterr().err


async def test_a_device_that_fails_costs_only_what_it_had_not_given(tmp_path, capsys):
    async with open_edited(
        tmp_path, boxes(1, 1, 1, logs=CO2_LOG, quirks=[Quirk.SMALL_APDU])
    ) as site:
        site.own = "timeout_s = 0.5"
        logged(site, 40)
        first, second, third = site.building.devices.values()
        first.behaviour.refuse("ReadRange", Refusal.BUSY, 2)
        third.behaviour.quirks.add(Quirk.DEAD)
        (log,) = second.logs.values()
        read_range = log.read_range

        def dying(*more, **keys):
            second.behaviour.refuse("ReadRange", Refusal.SILENCE, 99)
            second.behaviour.refuse("ReadProperty", Refusal.SILENCE, 99)
            return read_range(*more, **keys)

        log.read_range = dying
        points = [row["point"] for row in await download(site, status=1)]
    assert [points.count(f"Room {n}.0 return_co2") for n in (1, 2, 3)] == [40, 8, 0]
    said = capsys.readouterr()
    assert "problem: device vav2" in said.err and "problem: device vav3" in said.err
    assert "no records of: Room 1.0 airflow" in said.out


async def test_with_no_logs_an_earlier_file_is_left_alone(tmp_path):
    (tmp_path / "logs.csv").write_text("a,b\n1,2\n")
    async with open_edited(tmp_path, boxes(1)) as site:
        assert await download(site, status=1) == [{"a": "1", "b": "2"}]


async def test_a_primed_gateway_starts_with_its_rooms_learnt(tmp_path, capsys):
    room = ZoneSpec("=Lab, north", return_sensor=SensorSpec(offset_ppm=120))
    (spec,) = boxes(1, logs=LogSpec(), points=("return_co2", "airflow"))
    async with open_edited(tmp_path, [replace(spec, zones=(room,))], 0) as site:
        logged(site, 2 * 288 + 114)
        await download(site)
        site.monday = datetime.now(UTC) - timedelta(seconds=site.building.time_s)
        prime = "replay", tmp_path / "logs.csv", "--site", site.path, "--prime"
        await site.start()
        cold = (await site.cycles(3)).count[0]
        assert await command(*prime) == 2
        assert "another gateway is running" in capsys.readouterr().err
        await site.stop()

        assert await command(*prime) == 0
        assert "Primed 1 zone" in capsys.readouterr().out
        with closing(sqlite3.connect(tmp_path / "state/gateway.sqlite")) as store:
            assert store.execute("SELECT count(*) FROM history").fetchone() == (3,)
        await site.start()
        primed, people = (await site.cycles(3)).count[0], site.building.zones[room.name].people
        assert abs(primed - people) < 0.12 * people < abs(cold - people)
        await site.stop()

        # A shorter trend does not replace that.
        rows = list(csv.reader((tmp_path / "logs.csv").read_text().splitlines()))
        with (tmp_path / "logs.csv").open("w") as file:
            csv.writer(file).writerows(rows[:200])
        assert await command(*prime) == 0
        assert "having learnt for longer: =Lab, north" in capsys.readouterr().out
