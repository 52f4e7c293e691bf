"""`replay --zones --report` and `--hindsight` on a simulated floor, and the page in a browser."""

import csv

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from bacnet_co2_occupancy.cli.main import main
from tests.support.chromium import launch_options
from tests.support.ducted import DAY, simulate
from tests.support.reports import by_zone, tables, write_csv, write_export

NAMES = ["Spare", "<script>", "=1+1", '"a,b"', "Drifts", "Silent"]


def replay(folder, given, *options):
    files = [
        "--output",
        folder / "counts.csv",
        "--report",
        folder / "r.html",
        "--csv",
        folder / "t",
    ]
    return main(["replay", *given, *map(str, files), *options])


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder, floor = tmp_path_factory.mktemp("report"), simulate(len(NAMES), 14, seed=5)
    floor.zone("return_co2")[:, 4] += np.linspace(0, 150, 14 * DAY)
    floor.zone("return_co2")[2 * DAY : 3 * DAY, 5] = np.nan
    assert replay(folder, write_export(folder, floor, NAMES)) == 0
    return folder, floor


def test_person_hours_are_near_the_truth(reported):
    folder, floor = reported
    use = by_zone(tables(folder / "t")["use"])
    found = [float(use[name]["person_h"]) for name in ("<script>", "'=1+1", '"a,b"')]
    assert found == pytest.approx(floor.people[:, 1:4].sum(axis=0) / 12, rel=0.2)
    counts = [*csv.DictReader((folder / "counts.csv").read_text().splitlines())][1 :: len(NAMES)]
    assert found[0] == pytest.approx(sum(float(row["count"]) for row in counts) / 12, rel=0.01)
    assert (use["Spare"]["verdict"], use["Drifts"]["verdict"]) == ("seldom used", "doubtful")
    assert float(use["Silent"]["no_count_share"]) == pytest.approx(1 / 14, abs=0.005)


def test_the_drifting_sensor_heads_the_list_and_no_sound_one_is_on_it(reported):
    drifts, silent = tables(reported[0] / "t")["sensors"]
    assert (drifts["name"], drifts["problem"], drifts["state"]) == ("Drifts", "drifted", "open")
    assert float(drifts["offset_ppm"]) == pytest.approx(150, abs=40)
    assert "2026-03-02" <= drifts["since"] <= "2026-03-06"
    assert (silent["name"], silent["problem"], silent["state"]) == ("Silent", "absent", "past")


def test_the_page_is_whole_in_itself_fits_a_phone_and_keeps_names_as_text(reported):
    folder, asked = reported[0], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(**launch_options()).new_page()
        page.on("request", lambda request: asked.append(request.url))
        page.goto((folder / "r.html").as_uri())
        assert page.locator("h2").first.inner_text() == "What to do"
        assert sorted(page.locator("#use td.zone").all_inner_texts()) == sorted(NAMES)
        assert (page.locator("script").count(), len(asked)) == (0, 1)
        with page.expect_download() as download:
            page.get_by_text("use.csv").click()
        assert download.value.path().read_bytes() == (folder / "t/use.csv").read_bytes()
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_hindsight_gives_the_same_rows_and_columns_with_less_error(tmp_path):
    floor = simulate(4, 2, seed=1)
    given, outputs = write_export(tmp_path, floor, NAMES[:4]), []
    for options in ((), ("--hindsight", "--from", "2026-03-03")):
        assert replay(tmp_path, given, *options) == 0
        outputs.append([*csv.reader((tmp_path / "counts.csv").read_text().splitlines())])
    live, hindsight = outputs
    assert hindsight[0] == live[0]
    assert [row[:2] for row in hindsight] == [row[:2] for row in live]
    errors = [[float(row[2]) for row in rows[1:]] - floor.people.ravel() for rows in outputs]
    assert np.linalg.norm(errors[1]) < 0.85 * np.linalg.norm(errors[0])
    assert "in hindsight" in (tmp_path / "r.html").read_text()
    person_h = sum(float(row["person_h"]) for row in tables(tmp_path / "t")["use"])
    assert person_h == pytest.approx(floor.people[DAY:].sum() / 12, rel=0.15)


@pytest.mark.parametrize("rows", [1, 2, 30])
@pytest.mark.parametrize("options", [(), ("--hindsight",)])
def test_a_short_export_of_a_room_or_a_building_is_enough(tmp_path, rows, options):
    trend, sheet = tmp_path / "trend.csv", tmp_path / "zones.csv"
    cells = ([f"2026-03-02T09:{minute:02}:00+01:00", 800 + minute] for minute in range(rows))
    write_csv(trend, ["timestamp", "Lab return_co2"], cells)
    write_csv(sheet, ["name", "volume_m3", "outdoor_air.co2_limit_ppm"], [["Lab", 120, 900]])
    assert replay(tmp_path, [str(trend), "--zones", str(sheet)], *options) == 0
    assert tables(tmp_path / "t")["air"][0]["limit_ppm"] == "900"
    files = ["--output", str(tmp_path / "room.csv"), "--report", str(tmp_path / "room.html")]
    assert main(["replay", str(trend), "--volume", "120", *files, *options]) == 0
    assert len((tmp_path / "room.csv").read_text().splitlines()) == rows + 1
    assert ("in hindsight" in (tmp_path / "room.html").read_text()) == bool(options)


def test_a_reports_option_without_a_report_is_refused(tmp_path, capsys):
    assert main(["replay", "a.csv", "--output", str(tmp_path / "o.csv"), "--to", "2026-01-01"]) == 2
    assert "--to is for a building's report" in capsys.readouterr().err
