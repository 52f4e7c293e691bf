import re
from math import nan

import numpy as np
import pytest

from bacnet_co2_occupancy.errors import InputError


def test_rows_are_sorted_merged_and_converted_but_not_screened(read):
    trend = read(
        "Time;CO₂ [ppm];Airflow (L/s);Motion;damper;temperature",
        "1970-01-01 00:02;612,5;100;on;;21",
        "1970-01-01 00:01;0;n/a;0;;21",
        "1970-01-01 00:02;;50;;;21",
    )
    assert trend.times_s.tolist() == [60, 120]
    assert trend.roles == {"return_co2", "airflow", "motion"}
    np.testing.assert_allclose(
        trend.readings, [[0, nan, nan, nan, 0, nan], [612.5, nan, 180, nan, 1, nan]]
    )


def test_chosen_columns_win(read):
    trend = read(
        "When,co2,CO2 (Room 3),flow_cfm,damper",
        "2025-01-01 00:00,420,800,100,5",
        columns={
            "timestamp": "when",
            "return_co2": "CO2 (Room 3)",
            "supply_co2": "co2",
            "airflow": "flow_cfm",
            "damper": "",
        },
    )
    np.testing.assert_allclose(trend.readings, [[800, 420, 169.9011, nan, nan, nan]], rtol=1e-6)


def test_what_was_taken_and_left_is_said(read):
    notes = "\n".join(read("When,Zone CO2,Supply flow (cfm),Lux", "2025-01-01 00:00,500,9,3").notes)
    for words in ("timestamp: column 'When'", "'Zone CO2', in ppm", "in cfm", "not used: 'Lux'"):
        assert words in notes


def test_airflow_without_a_unit_is_not_taken_silently(read):
    lines = "time,Zone CO2,Zone Airflow", "2025-01-01 00:00,500,100"
    assert any("taken as m³/h" in note for note in read(*lines).notes)
    trend = read(*lines, columns={"airflow": "Zone Airflow (L/s)"})
    assert trend.column("airflow").tolist() == [360]


def test_another_rooms_airflow_is_not_taken(read):
    lines = "time,VAV-1 CO2,VAV-2 CO2,VAV-2 Airflow (L/s)", "2025-01-01 00:00,500,600,100"
    assert read(*lines, columns={"return_co2": "vav-1 co2"}).roles == {"return_co2"}
    assert read(*lines, columns={"return_co2": "vav-2 co2"}).roles == {"return_co2", "airflow"}


def test_estimates_and_derived_columns_are_no_readings(read):
    trend = read("time,co2,co2_est,occupant_co2,count,occupied", "2025-01-01 00:00,500,9,80,2,1")
    np.testing.assert_array_equal(trend.readings, [[500, nan, nan, nan, nan, nan]])


def test_lone_value_is_named_by_its_file(read):
    lines = "Timestamp,Value", "2025-01-01 00:00,500"
    assert read(*lines, name="Room 4 CO2.csv").column("return_co2").tolist() == [500]
    with pytest.raises(InputError, match="--column return_co2="):
        read(*lines)


def test_file_without_a_header(read):
    lines = "2025-01-01 00:00,21,500", "2025-01-01 00:05,22,510"
    with pytest.raises(InputError, match="'column 2', 'column 3'"):
        read(*lines)
    trend = read(*lines, columns={"return_co2": "column 3"})
    assert trend.column("return_co2").tolist() == [500, 510]


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        ("time,Room,co2|{0},7,500|{0},8,900|{1},7,510|{1},8,910", "7"),
        ("time,Serial number,co2|{0},77,500|{1},77,510|{0},88,900", "77"),
        ("time,wing,co2|{0},east,500|{0},west,900|{1},east,510|{1},west,910", "east"),
        ("time,wing,metric,value|{0},A,co2,500|{0},B,co2,9|{1},A,co2,510|{1},B,co2,9", "A"),
        (",Lab,,Hall|time,CO2,Temp,CO2|{0},500,21,900|{1},510,21,910", "Lab"),
        ("time,Bedroom,Living room|{0},500,900|{1},510,910", "Bedroom"),
    ],
)
def test_rooms_are_never_mixed(read, text, choice):
    lines = text.format("2025-01-01 00:00", "2025-01-01 00:05").split("|")
    with pytest.raises(InputError, match="--column return_co2="):
        read(*lines)
    assert read(*lines, columns={"return_co2": choice}).column("return_co2").tolist() == [500, 510]


def test_rooms_that_follow_each_other_unnamed_are_refused(read):
    rows = [f"2025-01-01 {hour:02}:00,{ppm}" for ppm in (500, 900) for hour in range(6)]
    with pytest.raises(InputError, match=r"lines 2 and 8.*several rooms"):
        read("time,co2", *rows)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,co2", "no rows"),
        ("time,co2|{0},", "no readings"),
        ("time,co2|{0},high", "no readings, only 'high'"),
        ("time,co2,status|{0},500,fault", "no readings with a good status"),
        ("time,Temp|{0},1", "'Temp'.*--column return_co2="),
        ("time,point,value|{0},CO2 saved,3|{0},Meter,4", "points.*'CO2 saved', 'Meter'"),
        ("time,co2,CO2|{0},1,1", "could each be return_co2"),
        ("time,co2,airflow (%)|{0},1,1", "does not fit airflow"),
        ("time,co2|{0},about 600", "line 2, column 'co2': 'about 600'"),
        ("time,co2,motion|{0},500,maybe", "line 2.*neither on nor off"),
        ("time,value,unit|{0},500,ppm|{0},300,cfm", "line 3.*'300 cfm'"),
        ("time;co2;airflow|{0};500;1,002", "line 2.*thousands"),
        ("time,co2|{0},500|,510|{0},520", "line 3: a reading has no time"),
        ("time,co2|{0},500" + "|,510" * 13, "line 3: a reading has no time"),
        ("time,co2,rh|{0},500,40|time,rh,co2|{0},40,500", "line 3.*another order"),
        ("time,co2|{0},500|{0},500|{0},500|time,rh|{0},40", "line 5: a second header"),
        ("point,{0},{0}|co2,500,510", "transpose"),
        ("a,b|1,2", "--column timestamp="),
    ],
)
def test_refusals(read, text, words):
    with pytest.raises(InputError, match=f"(?s)trend.csv.*{words}"):
        read(*text.format("2025-01-01 00:00").split("|"))


def test_too_many_points_are_refused(read, monkeypatch):
    monkeypatch.setattr("bacnet_co2_occupancy.trends.layout.series.MAX_POINTS", 3)
    with pytest.raises(InputError, match="limit of 3 points"):
        read("time,point,value", *(f"2025-01-01 00:00,p{n},1" for n in range(4)))


def test_problems_are_found(read):
    rows = [f"2025-01-01 00:0{n},500,9" for n in range(6)]
    trend = read("time,co2,airflow", *rows, "2025-01-01 03:05,0,-9999", "2025-01-01 03:06,n/a,9")
    expected = "gap of 3 h", "missing in 1 of 8", "impossible in 1 of 8", "negative in 1 of 8"
    assert all(words in problem for words, problem in zip(expected, trend.problems, strict=True))


def test_a_minus_written_last_is_a_sign_unless_it_stands_apart(read):
    trend = read(
        "timestamp,return_co2,local_co2",
        "2025-01-01 00:00,420,4.7-",
        "2025-01-01 00:01,420,4.7 -",
    )
    assert trend.column("local_co2").tolist() == [-4.7, 4.7]


def test_every_role_in_doubt_is_listed_at_once(read):
    header = "time,Zone CO2,Room CO2,East Airflow,West Airflow,Damper 1,Damper 2,PIR"
    with pytest.raises(InputError) as error:
        read(header, "2025-05-20 10:00" + ",1" * 7)
    assert re.findall(r"2 could each be (\w+)", str(error.value)) == [
        "return_co2",
        "airflow",
        "damper",
    ]


def test_a_message_about_80_columns_fits_a_terminal(read):
    names = [f"RM{room} {kind}" for room in range(100, 140) for kind in ("CO2", "Airflow")]
    with pytest.raises(InputError) as error:
        read(",".join(["time", *names]), "2025-05-20 10:00" + ",500" * 80)
    _, *lines = str(error.value).splitlines()
    assert len(lines) < 15
    assert max(map(len, lines)) <= 80
    # Each room has one airflow, so choosing its CO2 settles that too.
    assert re.findall(r"(\d+) could each be (\w+)", str(error.value)) == [("40", "return_co2")]
