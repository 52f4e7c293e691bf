import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from mock_bacnet import ZoneSpec
from tests.support.rooms import simulate

# Ten people give 10 × 5.2e-6 m³/s of CO2, which raises 400 m³/h of air by 468 ppm.
TEN_PEOPLE = "888,420,400"


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_trend(*cells):
    rows = [f"2025-06-02 09:{minute:02},{row}" for minute, row in enumerate(cells)]
    Path("trend.csv").write_text(
        "\n".join(["timestamp,return_co2,supply_co2,airflow,occupants", *rows])
    )


def replay(*options):
    assert main(["replay", "trend.csv", "--output", "out.csv", *options]) == 0
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def test_steady_room_after_a_dropout(capsys):
    write_trend("0,420,400,", *[f"{TEN_PEOPLE},14"] * 20)
    first, *rows = replay("--volume", "120", "--timezone", "America/Chicago")
    assert first["timestamp"] == "2025-06-02T09:00:00-05:00"
    assert (first["count"], first["occupied"]) == ("", "")
    assert first["health"] != "ok"
    last = rows[-1]
    assert (len(rows), last["occupied"], last["health"]) == (20, "1", "ok")
    assert float(last["count"]) == pytest.approx(10, abs=2)
    assert float(last["count_low"]) < float(last["count"]) < float(last["count_high"])
    assert {"occupant_co2", "source_ppm_s", "air_changes"} <= last.keys()
    rmse = math.sqrt(sum((float(row["count"]) - 14) ** 2 for row in rows) / 20)
    printed = re.search(r"RMSE: ([\d.]+)", capsys.readouterr().out)
    assert float(printed[1]) == pytest.approx(rmse, abs=0.006)


def test_true_counts_do_not_reach_the_estimator():
    write_trend(*[f"{TEN_PEOPLE},40"] * 60)
    assert replay("--volume", "120") == replay("--volume", "120", "--column", "occupants=")


def test_parameter_file_stands_for_the_options():
    write_trend("500,420,400", TEN_PEOPLE, TEN_PEOPLE)
    Path("room.toml").write_text("volume_m3 = 300")
    assert replay("--params", "room.toml") == replay("--volume", "300") != replay("--volume", "60")


def test_timezone_may_be_an_offset():
    write_trend(TEN_PEOPLE)
    (row,) = replay("--volume", "120", "--timezone", "UTC-5")
    assert row["timestamp"] == "2025-06-02T09:00:00-05:00"


def test_dead_sensor_is_a_problem_found():
    write_trend("0.2", "0.2")
    assert main(["replay", "trend.csv", "--volume", "120", "--output", "out.csv"]) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "--volume"),
        ("--volume nan", "--volume"),
        ("--volume 9 --output ./trend.csv", "input"),
        ("--params room.toml --output room.toml", "input"),
        ("--volume 9 --output gone/out.csv", "folder"),
        ("--volume 9 --output .", "folder"),
        ("--volume 9 --timezone Europe/Berln", "Europe/Berlin?"),
        ("--volume 9 --column air_flow=x", "airflow?"),
        ("--volume 9 --column airflow", "ROLE=NAME"),
        ("--volume 9 --column damper=airflow2", "airflow?"),
        ("--volume 9 --use-counts", "occupants"),
        ("--volume 9 --report trend.csv", "input"),
        ("--volume 9 --report ./out.csv", "both"),
        ("--volume 9 --report gone/out.html", "folder"),
        ("--volume 9 --report /dev/full", "/dev/full: cannot be written"),
        ("--volume 9 --output out.xlsx", "CSV"),
    ],
)
def test_bad_options_change_no_file(options, words, capsys):
    write_trend(TEN_PEOPLE)
    Path("room.toml").write_text("volume_m3 = 300")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["replay", "trend.csv", "--output", "out.csv", *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "zero bytes"),
        (b"PK\x03\x04junk", "workbook"),
        (bytes(range(128, 256)), "no rows"),
        (b"time,co2\n2025-06-02 09:00,500\n2025-06-02 09:61,500", "line 3"),
    ],
)
def test_bad_file_leaves_earlier_results_alone(content, words, capsys):
    if content is not None:
        Path("trend.csv").write_bytes(content)
    results = [Path("out.csv"), Path("out.html")]
    for path in results:
        path.write_text("earlier")
    options = ["--volume", "9", "--output", "out.csv", "--report", "out.html"]
    assert main(["replay", "trend.csv", *options]) == 2
    assert words in capsys.readouterr().err
    assert [path.read_text() for path in results] == ["earlier"] * 2


def test_output_keeps_offsets_and_fractions_of_seconds():
    times = ["2025-03-30T01:59:59.250000+01:00", "2025-03-30T03:00:00+02:00"]
    times += ["2025-03-29T22:00:00-03:30"]
    Path("trend.csv").write_text("time,co2\n" + "".join(f"{time},500\n" for time in times[::-1]))
    assert [row["timestamp"] for row in replay("--volume", "120")] == times


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_only_on_a_terminal(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr("bacnet_co2_occupancy.cli.progress._DELAY_S", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    write_trend(TEN_PEOPLE, TEN_PEOPLE)
    replay("--volume", "120")
    drawn = capsys.readouterr().err
    assert ("Reading" in drawn, "Replaying" in drawn, bool(drawn)) == (is_terminal,) * 3


def test_a_sensors_offset_and_recalibration_are_listed_for_the_technician(capsys):
    ppm = simulate(ZoneSpec(), days=4, poll_s=900)[:, 0] + np.repeat([500, 500, 500, 0], 96)
    times = np.datetime64("2025-06-02T00:00") + 15 * np.arange(len(ppm))
    rows = [f"{time},{value:.0f}" for time, value in zip(times, ppm, strict=True)]
    Path("trend.csv").write_text("\n".join(["timestamp,Lab return_co2", *rows]))
    Path("zones.csv").write_text("id,name,volume_m3\n1,Lab,120")
    for options in (["--zones", "zones.csv"], ["--volume", "120", "--report", "out.html"]):
        assert "sensor_offset" in {row["health"] for row in replay(*options)}
        listed = capsys.readouterr().out.partition("For the technician")[2]
        high = re.search(r"reads (\d+) ppm high.* from 2025-06-03 until 2025-06-0[45]", listed)
        step = re.search(r"from \+(\d+) to ([-+]\d+) ppm on 2025-06-05", listed)
        assert [*map(int, high.groups() + step.groups())] == pytest.approx([500, 500, 0], abs=30)
        assert listed.count("Lab: ") == 2 * ("--zones" in options)
    assert step[0] in Path("out.html").read_text().replace("&#x27;", "'")
