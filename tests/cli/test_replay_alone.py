"""From an export with no sheet to a report, and from its drafted sheet to a site."""

import csv
import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.pointmap import load_site
from bacnet_co2_occupancy.report.building import rounds
from tests.support.chromium import launch_options
from tests.support.reports import MONDAY, by_zone, tables, write_csv

DAYS, LESSON_H = 21, 4


def room_ppm(random, rise_ppm, step_h=0.25):
    """Days × steps. Lessons from 09:00 to 13:00 on working days, at two air changes an hour."""
    hours = np.arange(0, 24, step_h)
    filled = 1 - np.exp(-2 * (hours - 9).clip(0, LESSON_H))
    shape = filled * np.exp(-2 * (hours - 9 - LESSON_H).clip(0))
    daily = rise_ppm * random.uniform(0.9, 1.1, DAYS) * (np.arange(DAYS) % 7 < 5)
    return 420 + np.outer(daily, shape) + random.normal(0, 4, (DAYS, len(hours)))


def write_days(path, columns, steps):
    """Only those quarters of each day."""
    rows = [
        [
            (MONDAY + timedelta(days=day, minutes=15 * step)).isoformat(),
            *(f"{each[day, step]:.0f}".strip("na") for each in columns.values()),
        ]
        for day in range(DAYS)
        for step in steps
    ]
    write_csv(path, ["Time", *columns], rows)


@pytest.fixture(scope="module")
def school(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("school"), np.random.default_rng(3)
    ppm = {f"RM{100 + n} CO2": room_ppm(random, 400) for n in range(20)}
    ppm["=Art CO2"] = room_ppm(random, 900)
    ppm["RM101 CO2"] += 700
    ppm["RM102 CO2"][:9] = 2000
    for name in ("RM103 CO2", "RM104 CO2"):
        ppm[name][:10] = np.nan
    ppm |= {f"Hall {side} CO2": ppm["RM100 CO2"].copy() for side in "12345"}
    ppm["Outside Air CO2"] = room_ppm(random, 0) + 240
    for each in ppm.values():
        each[[11, 16], 40:56] = 0
    ppm["RM100 CO2 Setpoint"] = np.full((DAYS, 96), 900.0)
    write_days(folder / "trend.csv", ppm, range(32, 63))
    files = [
        "--report",
        folder / "r.html",
        "--csv",
        folder / "t",
        "--draft-zones",
        folder / "z.csv",
    ]
    assert main(["replay", str(folder / "trend.csv"), "--building", *map(str, files)]) == 0
    return folder


def test_each_cause_is_one_line_and_no_sensor_is_blamed_for_the_building(school):
    found = tables(school / "t")["sensors"]
    assert {(each["name"], each["problem"]) for each in found} == {
        ("RM101", "reads high"),
        ("Outdoor air", "reads high"),
        ("RM100; Hall 1; Hall 2; Hall 3; Hall 4; Hall 5", "copies"),
        ("Whole building", "outage"),
        ("RM102", "frozen"),
    }
    said = {each["name"]: each["advice"] for each in found}
    assert "on 2 days: 13 Mar, 18 Mar" in said["Whole building"]
    assert "2,000 ppm, saturated" in said["RM102"]
    assert re.search("2[34]0 ppm high", said["Outdoor air"])


def test_hours_and_air_need_no_volume_and_people_are_left_out(school):
    found = tables(school / "t")
    use, air = by_zone(found["use"]), by_zone(found["air"])
    assert len(use) == 26
    # 15 working days, less the 3 hours of lessons that two of them have no readings for.
    assert float(use["RM110"]["used_h"]) == pytest.approx(15 * LESSON_H - 6, rel=0.25)
    assert {row[key] for row in use.values() for key in ("person_h", "peak_people")} == {""}
    assert (use["Hall 1"]["verdict"], use["Hall 1"]["used_h"]) == ("copy", "")
    assert max(float(use[name]["no_count_share"]) for name in ("RM103", "RM110")) < 0.13
    # RM101 is over 1,000 ppm all day, but only by its sensor's error.
    assert [name for name, row in air.items() if float(row["over_limit_h"] or 0) > 1] == ["'=Art"]


def test_the_page_says_what_is_missing_and_prints_every_room_in_light_colours(school):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options()).new_page(color_scheme="dark")
        page.goto((school / "r.html").as_uri())
        first = page.locator("#actions li").first.inner_text()
        assert f"=Art, {page.locator('#air td.over').inner_text()} hours" in first
        assert "volume would add" in page.locator("#unmeasured").inner_text()
        assert "named for 26 of 26 zones" in page.locator("#recirculation").inner_text()
        assert "about 8 hours of each day" in page.locator("#coverage").inner_text()
        assert page.locator("#warnings").count() == 0
        assert page.locator("#use td.zone:visible").count() == 15
        page.locator("#use label").click()
        assert page.locator("#use td.zone:visible").count() == 26
        page.emulate_media(media="print")
        assert page.locator("#air td.zone:visible").count() == 26
        assert page.evaluate("getComputedStyle(document.body).color") == "rgb(23, 33, 43)"


def test_the_drafted_sheet_is_carried_to_a_replay_and_on_to_a_site(school, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header, *rows = csv.reader((school / "z.csv").read_text("utf-8-sig").splitlines())
    art = next(row for row in rows if "Art" in row[0])
    assert (art[0], art[-1]) == ("'=Art", "'=Art CO2")
    rows[10][:4] = "Music", "1.200,5", "80", "30"
    with Path("rooms.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=";").writerows([header, rows[10], art])
    replay = ["replay", str(school / "trend.csv"), "--zones", "rooms.csv"]
    assert main([*replay, "--output", "o.csv"]) == 2
    assert main([*replay, "--report", "r.html", "--csv", "t"]) == 0
    use = by_zone(tables(Path("t"))["use"])
    assert (float(use["Music"]["person_h"]) > 0, use["'=Art"]["person_h"]) == (True, "")

    points = [["Point Name", "Units", "BACnet Object Type", "Index"]]
    points += [[name, "ppm", "analogInput", n] for n, name in enumerate(("Gym CO2", "RM110 CO2"))]
    write_csv(Path("list.csv"), points[0], points[1:])
    drafting = ["import-points", "list.csv", "--address", "127.0.0.1", "--device-id", "7"]
    assert main([*drafting, "--zones", "zones.csv"]) == 2
    assert main([*drafting, "--zones", "rooms.csv"]) == 0
    gym, music, art = csv.DictReader(Path("zones.csv").read_text("utf-8-sig").splitlines())
    assert (gym["# to do"], art["name"]) == ("FILL IN volume_m3", "'=Art")
    assert "FILL IN return_co2" in art["# to do"]
    write_csv(Path("zones.csv"), music, [music.values()])
    (zone,) = load_site(Path("site.toml")).zones
    assert (zone.name, zone.volume_m3, zone.seats) == ("Music", 1200.5, 30)
    assert zone.return_co2.instance == 1


def test_a_sheet_is_never_drafted_over(school, capsys):
    before = (school / "z.csv").read_bytes()
    assert main(["replay", str(school / "trend.csv"), "--draft-zones", str(school / "z.csv")]) == 2
    assert "exists already" in capsys.readouterr().err
    assert (school / "z.csv").read_bytes() == before


def test_a_long_list_folds_its_lesser_past_faults_into_one_line(school, tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "MOST_LINES", 4)
    files = ["--report", str(tmp_path / "r.html"), "--csv", str(tmp_path)]
    assert main(["replay", str(school / "trend.csv"), "--building", *files]) == 0
    *kept, last = tables(tmp_path)["sensors"]
    assert [each["state"] for each in kept] == ["open"] * 3
    assert (last["name"], last["problem"]) == ("RM102", "lesser faults")


def test_rooms_are_found_by_their_files_and_paths_but_an_air_handler_is_none(tmp_path, capsys):
    (folder := tmp_path / "export").mkdir()
    times = [f"2026-03-02 09:{minute:02}" for minute in range(0, 60, 5)]
    for name, headings in {
        "Library": ["CO2", "Airflow (cfm)"],
        "Lab CO2": ["Value"],
        "plant": ["AHU-1/Room 12/ZN-Q", "AHU-1 RA CO2", "OA Temp", "Boiler Temp"],
        "more": ["Gym SW CO2", "Pool AHU3 CO2", "Outside Air AHU2 ZN10 CO2"],
    }.items():
        rows = ([time, *[600 + at] * len(headings)] for at, time in enumerate(times))
        write_csv(folder / f"{name}.csv", ["Time", *headings], rows)
    output = tmp_path / "o.csv"
    assert main(["replay", str(folder), "--building", "--output", str(output)]) == 0
    rows = [*csv.DictReader(output.read_text().splitlines())]
    assert {row["zone"] for row in rows} == {
        "Lab",
        "Library",
        "AHU-1/Room 12",
        "Gym SW",
        "Pool AHU3",
    }
    assert {(row["count"], row["health"]) for row in rows} == {("", "ok")}
    said = capsys.readouterr().out
    assert "5 zones and 1 air handler" in said
    assert "outdoor_temp has no unit" in said


def logged(tmp_path, name, readings):
    """The report on (seconds, point, value)."""
    rows = [((MONDAY + timedelta(seconds=s)).isoformat(), *rest) for s, *rest in sorted(readings)]
    write_csv(trend := tmp_path / f"{name}.csv", ["timestamp", "point", "value"], rows)
    write_csv(sheet := tmp_path / "z.csv", ["name", "volume_m3"], [[n, 200] for n in "ABC"])
    files = ["--zones", sheet, "--report", tmp_path / "r.html", "--csv", tmp_path / name]
    assert main(["replay", str(trend), *map(str, files)]) == 0
    return tables(tmp_path / name)


def test_logs_on_change_and_by_the_hour_agree_with_one_that_is_polled(tmp_path, capsys):
    random, polled, changes, hourly = np.random.default_rng(1), [], [], []
    for at, zone in enumerate("ABC"):
        last_ppm, point = 0, f"{zone} return_co2"
        for minute, ppm in enumerate(room_ppm(random, 700, 1 / 60)[:7].ravel().round()):
            polled += [(60 * minute, point, ppm)] * (minute % 5 == 0)
            hourly += [(60 * minute, point, ppm)] * (minute % 60 == 21 * at)
            if abs(ppm - last_ppm) >= 20:
                changes.append((60 * minute + 7 * at, point, last_ppm := ppm))
    usual, on_change = logged(tmp_path, "polled", polled), logged(tmp_path, "changes", changes)
    assert "too coarse" not in capsys.readouterr().out
    for zone, row in by_zone(on_change["use"]).items():
        expected_h = float(by_zone(usual["use"])[zone]["person_h"])
        assert float(row["person_h"]) == pytest.approx(expected_h, rel=0.15)
        assert float(row["no_count_share"]) < 0.01
    coarse = logged(tmp_path, "hourly", hourly)
    assert "too coarse to count from" in capsys.readouterr().out
    assert on_change["sensors"] == coarse["sensors"] == []
    assert max(float(row["people"]) for row in coarse["week"] if row["day"][0] == "S") < 0.5
    assert {row["verdict"] for row in coarse["use"]} == {"doubtful"}
