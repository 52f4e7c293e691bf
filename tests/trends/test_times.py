from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bacnet_co2_occupancy.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
SHANGHAI = ZoneInfo("Asia/Shanghai")


@pytest.mark.parametrize(
    "written",
    [
        "2025-03-14T21:05:00Z",
        "2025-03-14T21:05:00Z UTC",
        "20250314T210500",
        "20250314210500",
        "2025-03-14_21-05-00",
        "2025-03-14 21.05",
        "2025/3/14 9:05 pm",
        "14.03.25, 21:05 Uhr",
        "14.03.2025 21:05:00:000",
        "21:05 14/03/2025",
        "3/14/2025 9:05:00\u202fPM",
        "14-MAR-25 09.05.00.000000 PM",
        "Friday, March 14th, 2025 at 9:05 PM",
        "Fri Mar 14 21:05:00 2025",
        "Fri Mar 14 2025 21:05:00 GMT+0000 (Greenwich Mean Time)",
        "14. März 2025 um 21:05",
        "14-Mrz-25 21:05",
        "14 mars 2025 à 21h05",
        "14 de marzo de 2025 9:05 p. m.",
        "14 mrt. 2025 21:05",
        "14 marca 2025 21:05",
        "14 марта 2025 г. 21:05",
        "2025年3月14日 21時05分",
        "2025/3/14 下午 09:05:00",
        "2025. 3. 14. 오후 9:05:00",
        # 20,161 days and 75,900 s after 1970 began, and 25,569 days more after 30 December 1899.
        "1741986300",
        "1741986300000",
        "1741986300000000000",
        "1.741986300000000000e+09",
        "45730,87847",
    ],
)
def test_one_instant_written_many_ways(read, written):
    assert read("time;co2", f"{written};500").moment(0).isoformat() == "2025-03-14T21:05:00+00:00"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Date;Time", "14.3.2025;21.05.00"),
        ("Time;Date", "21:05;14/03/2025"),
        ("Date;Time;AM/PM", "3/14/2025;9:05;PM"),
        ("Date;Time", "20250314;2105"),
        ("Date;Time", "45730;0,87847"),
        ("Date;Time", "45730;21:05:00"),
        ("Date;Time", "2025-03-14 00:00:00;21:05:00"),
        ("Date;Hour;Minute", "2025-03-14;21;5"),
        ("Year;Month;Day;Hour;Minute", "2025;3;14;21;5"),
        ("Time;UTC offset", "2025-03-14 22:05;+01:00"),
        ("Time (UTC);Timezone", "2025-03-14 21:05;Europe/Berlin"),
        ("Local time;UTC time", "2025-03-14 22:05;2025-03-14 21:05"),
        ("Date Time, GMT-04:00", "03/14/25 05:05:00 PM"),
        ("Date-Time (EST/EDT)", "03/14/2025 17:05"),
        ("timestamp(Europe/Berlin)", "2025-03-14 22:05"),
        ("Time (yy/mm/dd)", "25/03/14 21:05"),
    ],
)
def test_one_instant_with_help_from_headings_and_other_columns(read, headings, cells):
    assert read(f"{headings};co2", f"{cells};500").times_s.tolist() == [1741986300]


@pytest.mark.parametrize(
    ("heading", "written", "options", "expected"),
    [
        ("time", "2025-03-04T05:06Z", {"timezone": BERLIN}, "2025-03-04T05:06+00:00"),
        ("time", "2025/7/4 5:06", {"timezone": BERLIN}, "2025-07-04T05:06+02:00"),
        ("time", "4/13/2025 12:06 am", {}, "2025-04-13T00:06+00:00"),
        ("time", "4/13/2025 24:00", {}, "2025-04-14T00:00+00:00"),
        ("time", "3/4/2025 1:06 PM", {"date_order": "mdy"}, "2025-03-04T13:06+00:00"),
        ("time", "3/4/2025 12:06 PM", {"date_order": "dmy"}, "2025-04-03T12:06+00:00"),
        ("time", "25-03-04 05:06", {"date_order": "ymd"}, "2025-03-04T05:06+00:00"),
        ("Zeit(TT.MM.JJJJ)", "03.04.2025 05:06", {}, "2025-04-03T05:06+00:00"),
        ("Time(MM/DD/YYYY)", "03/04/2025 05:06", {}, "2025-03-04T05:06+00:00"),
        ("time", "2025-03-04 05:06 CST", {}, "2025-03-04T05:06-06:00"),
        ("time", "2025-03-04 05:06 CST", {"timezone": SHANGHAI}, "2025-03-04T05:06+08:00"),
        ("time (CST)", "2025-03-04 05:06", {"timezone": SHANGHAI}, "2025-03-04T05:06+08:00"),
        ("time", "2025-03-04T05:06:00-05:00 New_York", {}, "2025-03-04T05:06-05:00"),
    ],
)
def test_zones_and_orders(read, heading, written, options, expected):
    trend = read(f"{heading},co2", f"{written},500", **options)
    assert trend.moment(0).isoformat(timespec="minutes") == expected


def test_zone_in_a_title(read):
    trend = read("Time zone:,Europe/Berlin", "time,co2", "2025-03-14 22:05,500")
    assert trend.times_s.tolist() == [1741986300]


def test_a_later_date_settles_the_order(read):
    trend = read("time,co2", "12/03/2025 23:55,500", "13/03/2025 00:00,510")
    assert np.diff(trend.times_s).tolist() == [300]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("day", "clocks", "step_s"),
    [
        ("10-26", "01:30 02:00 02:30 02:00 02:30 03:00", 1800),
        ("10-26", "01:00 02:00 02:00 03:00", 3600),
        ("03-30", "01:00 01:30 03:00 03:30", 1800),
    ],
)
def test_clock_changes(read, direction, day, clocks, step_s):
    rows = [f"2025-{day} {clock},{500 + n}" for n, clock in enumerate(clocks.split())]
    trend = read("timestamp,co2", *rows[::direction], timezone=BERLIN)
    assert set(np.diff(trend.times_s)) == {step_s}
    assert trend.readings[:, 0].tolist() == list(range(500, 500 + len(rows)))


def test_clock_change_without_a_zone_is_pointed_out(read):
    rows = (f"2025-10-26 {clock},500" for clock in ("02:50", "02:55", "02:00", "03:05"))
    assert any("--timezone" in problem for problem in read("time,co2", *rows).problems)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (["2025-01-01"], "line 2.*date and time"),
        (["09:00"], "line 2.*date and time"),
        (["03/04/2025 00:00"], "--date-order"),
        (["25/03/14 23:55", "25/03/15 00:00"], "--date-order ymd"),
        (["13/04/2025 00:00", "04/14/2025 00:00"], "line 3"),
        (["2025-03-30 02:30"], "line 2.*--timezone"),
        (["2025-03-04 05:06 IST"], "line 2.*--timezone"),
        (["0001-01-01 00:00"], "line 2.*year"),
        (["2025-03-04 25:00"], "line 2.*no clock"),
        (["14 lip 2025 09:00"], "line 2.*differs between languages"),
        (["1.74199E+12"], "line 2.*rounded"),
        (["2025-03-04 12:55", "2025-03-04 01:00"], "line 3.*AM and PM"),
        (["2025-12-03 23:55:00", "13/03/2025 00:00"], "swapped day and month"),
    ],
)
def test_refusals(read, times, words):
    with pytest.raises(InputError, match=f"trend.csv.*{words}"):
        read("time,co2", *(f"{time},500" for time in times), timezone=BERLIN)
