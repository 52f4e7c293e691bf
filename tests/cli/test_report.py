"""`report`, from stores whose figures can be worked out by hand, and from a live gateway's."""

import json
import re
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, floor
from tests.support.floor import floor_site, poll
from tests.support.network import free_address
from tests.support.reports import MONDAY, by_zone, tables, write_history
from tests.support.rusty import open_controller
from tests.support.sites import TEN_PEOPLE, write_site

SEATS = {"Full": 8, "Hall": 100, "Spare": 10, "Stuck": 10, "Dead": 10}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def site(gateway='timezone = "UTC"'):
    lines = ['[gateway]\naddress = "127.0.0.1"\ndevice_id = 1', gateway, "[devices.vav]\nid = 2"]
    for number, (name, seats) in enumerate(SEATS.items(), 1):
        lines += [f"[[zones]]\nid = {number}\nname = {json.dumps(name)}\nseats = {seats}"]
        lines += [f'volume_m3 = 180\ndesign_airflow_m3h = 720\nreturn_co2 = "vav/ai:{number}"']
    Path("site.toml").write_text("\n".join(lines))


@pytest.fixture
def fortnight():
    """Ten people from 09:00 to 13:00 on working days, and 360 m³/h from 06:00 to 20:00 daily.

    Nobody uses Spare. Stuck's sensor is frozen in the second week, and Dead's never answers.
    """
    hours = (np.arange(14 * 288 + 1)[:, None] - 0.5) / 12
    in_use = (hours % 24 > 9) & (hours % 24 < 13) & (hours // 24 % 7 < 5) & [1, 1, 0, 1, 1]
    health = np.ones(in_use.shape)
    health[7 * 288 + 1 :, 3], health[:, 4] = Health.FROZEN, Health.NO_DATA
    blank = np.where(health == 1, 0, np.nan)
    columns = {
        "count": 10 * in_use + blank,
        "count_low": 9 * in_use + blank,
        "count_high": 12 * in_use + blank,
        "occupied": in_use + blank,
        "return_co2": 420 + in_use * [700, 400, 0, 400, 0],
        "airflow": 360 * ((hours % 24 > 6) & (hours % 24 < 20)),
        "air_changes": 2 + blank,
        "health": health,
    }
    write_history(Path("state"), MONDAY.timestamp() + 300 * np.arange(len(hours)), columns)
    site()


def report(*options):
    assert main(["report", "site.toml", "--output", "r.html", "--csv", "tables", *options]) == 0
    return tables(Path("tables"))


def figures(row, *keys):
    return [float(row[key]) for key in keys]


def test_use_air_and_sensors(fortnight, capsys):
    before = Path("state/gateway.sqlite").read_bytes()
    found = report()
    use, air = by_zone(found["use"]), by_zone(found["air"])
    keys = "used_h", "open_used_share", "person_h", "usual_people", "peak_people", "no_count_share"
    assert figures(use["Full"], *keys) == [40, 0.4, 400, 10, 10, 0]
    assert figures(use["Stuck"], *keys) == [20, 0.4, 200, 10, 10, 0.5]
    assert [use["Dead"][key] for key in keys] == ["", "", "", "", "", "1.000"]
    verdicts = ["too small", "too large", "seldom used", "", "no count"]
    assert [use[name]["verdict"] for name in SEATS] == verdicts
    keys = "over_limit_h", "outdoor_l_s_person", "changes_per_h", "design_per_h"
    assert figures(air["Full"], *keys) == [40, 10, 2, 4]
    assert figures(air["Hall"], "over_limit_h", "highest_ppm") == [0, 820]
    # Open and empty for 6 hours on ten days; closed for 4 on those, and for 14 on the other four.
    assert figures(air["Full"], "empty_open_m3", "empty_closed_m3") == [60 * 360, 96 * 360]
    assert [(each["name"], each["problem"], each["since"]) for each in found["sensors"]] == [
        ("Dead", "absent", "2026-03-02"),
        ("Stuck", "frozen", "2026-03-09"),
    ]
    week = {(each["day"], each["hour"]): each["people"] for each in found["week"]}
    assert (week["Monday", "10"], week["Sunday", "10"]) == ("30.0", "0.0")
    assert capsys.readouterr().out.splitlines()[1:5] == [
        "  Find out why there is no count for 30 % of the time",
        "  Give 1 room more outdoor air",
        "  Send a technician to 2 places",
        "  Run the fans for fewer hours",
    ]
    assert Path("state/gateway.sqlite").read_bytes() == before


def test_size_is_judged_by_the_interval_and_not_by_the_count(fortnight):
    with closing(sqlite3.connect("state/gateway.sqlite")) as store, store:
        store.execute("UPDATE history SET count_low = 0.5 * count, count_high = 6 * count")
    use = by_zone(report()["use"])
    assert figures(use["Hall"], "peak_people", "peak_high_people", "seats") == [10, 60, 100]
    assert (use["Full"]["verdict"], use["Hall"]["verdict"]) == ("", "")


def test_closing_the_loop_leaves_the_limit_and_says_where_the_backstop_is(fortnight, capsys):
    rates = 'seats = 8\nuse = "conference"\nfloor_m2 = 40\npublish = ["outdoor_air"]'
    Path("site.toml").write_text(Path("site.toml").read_text().replace("seats = 8", rates))
    air = by_zone(report("--title", "<b>Wing A")["air"])
    assert figures(air["Full"], "limit_ppm", "over_limit_h") == [1000, 40]
    assert main(["check", "site.toml", "--offline"]) == 0
    page = Path("r.html").read_text()
    assert re.search(r"Full, 1,\d{3}", capsys.readouterr().out)[0] in page
    assert "<h1>&lt;b&gt;Wing A</h1>" in page


def test_use_that_peaks_at_night_puts_the_clock_in_doubt_and_withholds_timed_advice(
    fortnight, capsys
):
    report("--timezone", "America/Los_Angeles")
    said = capsys.readouterr().out
    assert "use peaks at night in 3 rooms" in said
    assert "Find more space" not in said
    report("--timezone", "America/Los_Angeles", "--opening-hours", "24/7")
    assert "at night" not in capsys.readouterr().out


def test_history_can_be_limited_to_days_of_the_sites_clock(fortnight, capsys):
    site('timezone = "Asia/Kolkata"')
    export = ["history", "site.toml", "--output", "h.csv"]
    assert main([*export, "--from", "2026-03-03", "--to", "2026-03-04"]) == 0
    _, first, *others = Path("h.csv").read_text().splitlines()
    assert (first[:16], others[-1][:16]) == ("2026-03-02T18:30", "2026-03-04T18:25")
    assert main([*export, "--from", "2027-01-01"]) == 1
    assert "choose other days" in capsys.readouterr().err
    assert main([*export, "--to", "4 March"]) == 2
    assert len(Path("h.csv").read_text().splitlines()) == 1 + 2 * 288


def test_days_hours_and_the_limit_are_the_sites_unless_given(fortnight):
    site('timezone = "Asia/Kolkata"\nopening_hours = "Mon-Fri 16:30-24:00"')
    found = report("--from", "2026-03-03", "--to", "2026-03-04")
    assert figures(by_zone(found["use"])["Full"], "used_h", "closed_used_h") == [8, 4]
    assert [each["name"] for each in found["sensors"]] == ["Dead"]
    assert "3 Mar 2026 to 4 Mar 2026" in Path("r.html").read_text()
    found = report("--timezone", "UTC", "--opening-hours", "Mon 9-12", "--co2-limit", "800")
    assert figures(by_zone(found["use"])["Full"], "open_used_share", "closed_used_h") == [1, 34]
    assert by_zone(found["air"])["Hall"]["over_limit_h"] == "40.0"


def test_downtime_is_neither_an_empty_room_nor_a_sensors_fault(capsys):
    site()
    times_s = MONDAY.timestamp() + 300 * np.r_[0:289, 3 * 288 + 1 : 4 * 288 + 1]
    columns = {"count": np.full((len(times_s), 5), 3), "occupied": 1, "health": 1}
    write_history(Path("state"), times_s, columns)
    found = report()
    assert figures(found["use"][0], "used_h", "open_used_share", "no_count_share") == [48, 1, 0.5]
    assert {each["people"] for each in found["week"] if each["day"] == "Tuesday"} == {""}
    assert found["sensors"] == []
    assert "no count for 50 % of the time" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "3/2/2026"], "year-month-day"),
        (["--from", "2026-03-09", "--to", "2026-03-03"], "is after --to"),
        (["--from", "2027-01-01"], "between 2 Mar 2026 and 16 Mar 2026"),
        (["--to", "2020-01-01"], "between 2 Mar 2026 and 16 Mar 2026"),
        (["--opening-hours", "9-5"], "24-hour clock"),
        (["--timezone", "Mars"], "unknown time zone"),
        (["--co2-limit", "nan"], "450 to 10000"),
        (["--csv", "site.toml"], "give a folder"),
        (["--output", "state/gateway.sqlite"], "would be lost"),
    ],
)
def test_bad_options_are_named_and_lose_nothing(fortnight, capsys, options, message):
    Path("r.html").write_text("earlier")
    assert main(["report", "site.toml", "--output", "r.html", *options]) == 2
    assert message in capsys.readouterr().err
    assert Path("r.html").read_text() == "earlier"


def test_no_store_and_a_damaged_one_are_told_apart(capsys):
    site()
    assert main(["report", "site.toml", "--output", "r.html"]) == 1
    Path("state").mkdir()
    Path("state/gateway.sqlite").write_bytes(b"no database" * 100)
    assert main(["report", "site.toml", "--output", "r.html"]) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert ("has the gateway run" in first, "it is damaged" in second) == (True, True)


async def test_a_running_gateway_is_reported_on_with_what_it_has_found(tmp_path):
    async with open_controller(TEN_PEOPLE) as controller:
        path = write_site(tmp_path, free_address(), controller.address, more="floor_m2 = 120")
        async with Gateway(load_site(path)) as gateway:
            for minute in range(121):
                await controller.set(1, 851 + minute % 3)
                await gateway.cycle(60, MONDAY + timedelta(minutes=minute))
            await gateway.store.flush()
            found = report("--timezone", "UTC")
    (use,), (fault,) = found["use"], found["sensors"]
    assert figures(use, "used_h", "person_h") == pytest.approx([2, 20], rel=0.1)
    assert (use["verdict"], fault["problem"], fault["state"]) == (
        "doubtful",
        "contradiction",
        "open",
    )
    assert "only 1.0 m high" in fault["advice"]


async def test_the_store_and_a_replay_of_its_history_give_the_same_report(tmp_path):
    async with Building(floor(3), 9 * 3600) as building:
        path = floor_site(tmp_path, building, period_s=300)
        async with Gateway(load_site(path)) as gateway:
            await poll(building, gateway, 48)
    stored = report("--timezone", "UTC")
    assert main(["history", "site.toml", "--output", "h.csv"]) == 0
    files = ["--output", "counts.csv", "--report", "r.html", "--csv", "tables"]
    assert main(["replay", "h.csv", "--site", "site.toml", *files]) == 0
    replayed = tables(Path("tables"))
    for table, keys in (("use", ["person_h"]), ("air", ["outdoor_l_s_person", "supplied_m3"])):
        busiest = stored["use"][0]["zone"]
        own, other = (figures(by_zone(each[table])[busiest], *keys) for each in (stored, replayed))
        assert min(own) > 0
        assert own == pytest.approx(other, rel=0.05)
