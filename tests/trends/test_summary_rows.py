"""The header among rows of averages, extremes and units, in CSV and workbooks."""

from datetime import datetime

import numpy as np
import openpyxl
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.trends import read_building, read_trend
from bacnet_co2_occupancy.trends.export import Options

NAMES, UNITS = ",Lab CO2,Lab Flow,Hall CO2", "Unit,ppm,L/s,ppm"
ROWS = [
    "2025-05-20 09:50,,,",
    "2025-05-20 10:00,730,100,",
    "2025-05-20 10:05,,,",
    "2025-05-20 10:10,1150,110,480",
    "2025-05-20 10:20,900,120,490",
]
SUMMARIES = ["Average,926.67,110,485", "Min,730,100,480", "Max,1150,120,490", "Count,3,3,2"]
TOPS = {
    "unlabelled averages": [NAMES, ",926.666666666667,110,#DIV/0!", UNITS],
    "many below": [NAMES, *SUMMARIES, "95th percentile,1125,119,489", UNITS],
    "all above": ["Term report", *SUMMARIES, UNITS, NAMES],
    "under a time heading": [f"Time{NAMES}", UNITS, ",926.67,110,485", *SUMMARIES],
    "labels that speak of time": [f"Time{NAMES}", UNITS, "Time-weighted mean,930,n/a,485"],
    "the time heading on the averages": [NAMES, UNITS, "Timestamp,926.67,110,485"],
    "sums like day numbers": [f"Point{NAMES}", UNITS, "Sum,45231,330,970", "Sum2,45232,33,97"],
    "words and dates": [NAMES, ",Avg,Avg,Avg", UNITS, "Peak at" + ",2025-05-20 10:10" * 3],
}


def typed(cell):
    for kind in (float, datetime.fromisoformat):
        try:
            return kind(cell)
        except ValueError:
            pass
    return cell or None


@pytest.fixture(params=["csv", "xlsx"])
def save(request, tmp_path):
    def save(lines):
        path = tmp_path / f"trend.{request.param}"
        if request.param == "csv":
            path.write_text("\n".join(lines))
        else:
            book = openpyxl.Workbook()
            for line in lines:
                book.active.append([*map(typed, line.split(","))])
            book.save(path)
        return path

    return save


@pytest.mark.parametrize("top", TOPS.values(), ids=TOPS)
def test_names_units_and_every_reading_are_found(save, top):
    path = save([*top, *ROWS, *SUMMARIES])
    trend = read_trend(path, columns={"return_co2": "Lab"})
    assert (trend.times_s - 1747735200).tolist() == [-600, 0, 300, 600, 1200]
    np.testing.assert_equal(trend.readings[:, 0], [np.nan, 730, 730, 1150, 900])
    assert trend.is_step.tolist() == [True, True, False, True, True]
    assert trend.readings[-1, 2] == pytest.approx(432)
    building = read_building(path, ["Lab", "Hall"], [], Options({}))
    assert building.values[-1].tolist() == pytest.approx([900, 432, 490])


def test_rooms_that_are_mere_numbers_are_not_taken_for_their_averages(read):
    trend = read(",101,102,103", ",926.67,110,485", *ROWS, columns={"return_co2": "101"})
    assert np.nanmax(trend.readings[:, 0]) == 1150
    assert any("summaries: 1, first on line 2" in note for note in trend.notes)


def test_the_time_may_stand_last_with_no_heading(save):
    lines = [",".join(line.split(",")[::-1]) for line in (NAMES, ",926.67,110,485", *ROWS)]
    trend = read_trend(save(lines), columns={"return_co2": "Lab"})
    np.testing.assert_equal(trend.readings[:, 0], [np.nan, 730, 730, 1150, 900])
    assert trend.is_step.tolist() == [True, True, False, True, True]


def test_another_export_appended_under_an_empty_heading_is_refused(read):
    with pytest.raises(InputError, match="line 7: a second header"):
        read(NAMES, *ROWS, NAMES.replace("Lab", "Gym"), *ROWS, columns={"return_co2": "Lab"})
