from math import nan

import numpy as np
import pytest


def second_of(read, headings, first, second, role="return_co2"):
    trend = read(f"time;{headings}", f"2025-01-01 00:00;{first}", f"2025-01-01 00:01;{second}")
    return trend.column(role)[1]


@pytest.mark.parametrize(
    "cell", ["1040", "1,040", "1.040", "1 040,0", "1'040.0", "1.04e3", "1040 PPM", "1040 {ok} @ 16"]
)
def test_co2_as_written(read, cell):
    assert second_of(read, "co2", 500, cell) == 1040


@pytest.mark.parametrize(
    "cell",
    [
        *("NaN", "inf", "#N/A", "#DIV/0!", "-", "\\N", "No Data", "Err 12", "Time change 3 s"),
        *("sin datos", ">5000", "??? 640 ppm", "640 (Unreliable)", "640 ppm {down}"),
    ],
)
def test_no_data(read, cell):
    assert np.isnan(second_of(read, "co2", 500, cell))


def test_unknown_words_and_statuses_are_pointed_out(read):
    trend = read("time,co2,status", "2025-01-01 00:00,500,Manual", "2025-01-01 00:01,Warming,OK")
    assert any("'Warming'" in problem for problem in trend.problems)
    assert any("'Manual'" in note for note in trend.notes)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "{alarm,overridden}", "{stale}"),
        ("Status", "-N-", "*F*"),
        ("CO2 status", "Normal", "Comm Loss"),
        ("Status_Flags", "[1, 0, 1, 0]", "[0, 0, 0, 1]"),
        ("StatusFlags", "{true,false,false,false}", "{false,true,false,false}"),
        ("Reliability", "no-fault-detected", "open-loop"),
        ("Quality", "192", "0"),
        ("Valid", "1", "0"),
    ],
)
def test_statuses(read, heading, good, bad):
    trend = read(f"time;co2;{heading}", f"2025-01-01 00:00;500;{good}", f"2025-01-01 00:01;9;{bad}")
    np.testing.assert_array_equal(trend.column("return_co2"), [500, nan])


def test_another_columns_status_leaves_co2_alone(read):
    assert second_of(read, "co2;Fan status", "500;ok", "510;fault") == 510


@pytest.mark.parametrize(
    ("heading", "cell", "m3h"),
    [
        ("Airflow", "100 cfm", 169.9011),
        ("Airflow [ft³/min]", "100", 169.9011),
        ("Supply airflow (kcfm)", "2", 3398.022),
        ("L/s supply airflow", "100", 360),
        ("airflow_ls", "100", 360),
        ("airflow_m3_s", "0,25", 900),
        ("Volumenstrom in m³/h", "1.250,5", 1250.5),
    ],
)
def test_airflow_units(read, heading, cell, m3h):
    value = second_of(read, f"co2;{heading}", f"500;{cell}", f"500;{cell}", "airflow")
    assert value == pytest.approx(m3h)


@pytest.mark.parametrize(
    ("on", "off"), [("TRUE", "false"), ("Occupied", "Occupied Standby"), ("Belegt", "Nicht belegt")]
)
def test_motion_words(read, on, off):
    trend = read("time,co2,motion", f"2025-01-01 00:00,500,{on}", f"2025-01-01 00:01,500,{off}")
    assert trend.column("motion").tolist() == [1, 0]
