import csv
import re
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from mock_bacnet import MixedPhysics, ZoneSpec
from tests.support.rooms import AIRFLOW, OCCUPANTS, RETURN, rmse, simulate

PHYSICS = MixedPhysics(delivered_fraction=0.6, person_m3_s=7e-6)
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def week():
    return simulate(ZoneSpec(physics=PHYSICS), days=5)


def write(readings, counts):
    rows = [
        f"{MONDAY + timedelta(minutes=5 * index)},{row[RETURN]:.1f},{row[AIRFLOW]:.1f},{count}"
        for index, (row, count) in enumerate(zip(readings, counts, strict=True))
    ]
    text = "\n".join(["timestamp,return_co2,airflow,occupants", *rows])
    Path("trend.csv").write_text(text.replace("nan", ""))


def calibrate(*options):
    return main(["calibrate", "trend.csv", "--volume", "120", "--output", "p.toml", *options])


def written():
    return tomllib.loads(Path("p.toml").read_text())


def error_on_a_later_week(*options):
    later = simulate(ZoneSpec("Later", physics=PHYSICS), days=3, start_s=2 * 86400)
    write(later, later[:, OCCUPANTS])
    assert main(["replay", "trend.csv", "--output", "out.csv", *options]) == 0
    rows = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    return rmse(np.array([float(row["count"]) for row in rows]), later)


def test_full_counts_find_the_room_and_the_reported_error_holds_later(week, capsys):
    write(week, week[:, OCCUPANTS])
    assert calibrate() == 0
    reported = float(re.search(r"RMSE ([\d.]+)", capsys.readouterr().out)[1])
    assert written()["person_ppm_s"] == pytest.approx(7 / 120, rel=0.15)
    calibrated = error_on_a_later_week("--params", "p.toml")
    assert calibrated == pytest.approx(reported, rel=0.35)
    assert calibrated < 0.7 * error_on_a_later_week("--volume", "120")


def test_counts_that_hold_for_no_other_day_fit_nothing(capsys):
    readings = simulate(ZoneSpec(), days=3)
    # Any two of these days mislead about the third.
    write(readings, readings[:, OCCUPANTS] * np.repeat([0.5, 1.5, 1.0], 288))
    assert calibrate() == 0
    assert "none is kept" in capsys.readouterr().out
    assert set(written()) == {"volume_m3", "interval_scale"}


def test_a_few_spot_counts_help(week):
    counts = np.full(len(week), np.nan)
    spots = [day * 288 + round(hour * 12) for day in range(4) for hour in (10, 11.75)]
    counts[spots] = week[spots, OCCUPANTS]
    write(week, counts)
    assert calibrate() == 0
    calibrated = error_on_a_later_week("--params", "p.toml")
    assert calibrated < 0.8 * error_on_a_later_week("--volume", "120")


def test_no_counts_give_the_ventilation_and_say_what_stays_unknown(week, capsys):
    write(week, np.full(len(week), np.nan))
    assert calibrate() == 0
    assert written()["airflow_share"] == pytest.approx(0.6, rel=0.2)
    assert "person_ppm_s" not in written()
    assert re.search(r"Not determined.*person_ppm_s", capsys.readouterr().out, re.DOTALL)


def test_an_empty_room_determines_nothing():
    empty = simulate(ZoneSpec(meetings=()), days=2)
    write(empty, empty[:, OCCUPANTS])
    assert calibrate() == 0
    assert written() == {"volume_m3": 120}


def test_counts_on_another_clock_are_named_and_the_advice_works(week, capsys):
    write(week, np.roll(week[:, OCCUPANTS], 8 * 12))
    assert calibrate() == 1
    assert "--shift-counts -8." in capsys.readouterr().err
    assert "person_ppm_s" not in written()
    assert calibrate("--shift-counts", "-8") == 0
    assert "person_ppm_s" in written()


def test_given_keys_stay_as_given(week):
    write(week[:576], week[:576, OCCUPANTS])
    Path("given.toml").write_text("airflow_share = 0.9\nfault_after_cycles = 9")
    assert calibrate("--params", "given.toml") == 0
    assert (written()["airflow_share"], written()["fault_after_cycles"]) == (0.9, 9)


@pytest.mark.parametrize("rows", [1, 2, 5])
def test_a_few_rows_still_give_a_file_that_loads(week, rows):
    write(week[120 : 120 + rows], week[120 : 120 + rows, OCCUPANTS])
    assert calibrate() == 0
    assert main(["replay", "trend.csv", "--params", "p.toml", "--output", "out.csv"]) == 0


def test_a_dead_sensor_leaves_an_earlier_file_alone(week, capsys):
    Path("p.toml").write_text("volume_m3 = 1")
    write(week[:50] * 0, week[:50, OCCUPANTS])
    assert calibrate() != 0
    assert "return_co2" in capsys.readouterr().err
    assert written() == {"volume_m3": 1}
