from math import nan
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.trends import read_trend

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "trend.csv").write_text("\n".join(lines), "utf-8")
        return read_trend(tmp_path / "trend.csv", **options)

    return read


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


@pytest.mark.parametrize(
    ("written", "options", "expected"),
    [
        ("2025-03-04T05:06:07Z", {"timezone": BERLIN}, "2025-03-04T05:06:07+00:00"),
        ("2025-03-04 05:06:07.25-05:00", {}, "2025-03-04T05:06:07.250000-05:00"),
        ("20250304T050607", {}, "2025-03-04T05:06:07+00:00"),
        ("2025/7/4 5:06", {"timezone": BERLIN}, "2025-07-04T05:06:00+02:00"),
        ("13.04.2025 05:06", {}, "2025-04-13T05:06:00+00:00"),
        ("4/13/2025 12:06 am", {}, "2025-04-13T00:06:00+00:00"),
        ("3/4/2025 1:06:07 PM", {"date_order": "mdy"}, "2025-03-04T13:06:07+00:00"),
        ("3/4/2025 12:06 PM", {"date_order": "dmy"}, "2025-04-03T12:06:00+00:00"),
        ("1000000000", {}, "2001-09-09T01:46:40+00:00"),
    ],
)
def test_written_times(read, written, options, expected):
    assert read("timestamp,co2", f"{written},500", **options).moment(0).isoformat() == expected


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("clocks", "step_s"),
    [("01:30 02:00 02:30 02:00 02:30 03:00", 1800), ("01:00 02:00 02:00 03:00", 3600)],
)
def test_hour_that_repeats_in_autumn(read, direction, clocks, step_s):
    rows = [f"2025-10-26 {clock},{500 + n}" for n, clock in enumerate(clocks.split())]
    trend = read("timestamp,co2", *rows[::direction], timezone=BERLIN)
    assert set(np.diff(trend.times_s)) == {step_s}
    assert trend.readings[:, 0].tolist() == list(range(500, 500 + len(rows)))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["time,co2"], "no rows"),
        (["time,co2", "2025-01-01 00:00,"], "no readings"),
        (["time,Temp", "2025-01-01 00:00,1"], "'Temp'.*--column return_co2="),
        (["time,co2,CO2", "2025-01-01 00:00,1,1"], "could each be return_co2"),
        (["time,co2,airflow (%)", "2025-01-01 00:00,1,1"], "does not fit airflow"),
        (["time,co2", "2025-01-01 00:00,high"], "line 2, column 'co2': 'high'"),
        (["time;co2;airflow", "2025-01-01 00:00;500;1,002"], "line 2.*thousands"),
        (["time,co2", "2025-01-01,500"], "line 2.*date and time"),
        (["time,co2", "03/04/2025 00:00,500"], "--date-order"),
        (["time,co2", "13/04/2025 00:00,500", "04/14/2025 00:00,500"], "line 3"),
        (["time,co2", "2025-03-30 02:30,500"], "line 2.*--timezone"),
        (["time,co2", "0001-01-01 00:00,500"], "line 2.*year"),
    ],
)
def test_refusals(read, lines, words):
    with pytest.raises(InputError, match=f"trend.csv.*{words}"):
        read(*lines, timezone=BERLIN)
