"""Windows, doors and fans in an export of one room."""

import numpy as np
import pytest

from bacnet_co2_occupancy.trends import read_trend


def trend_of(tmp_path, headings, *rows, **options):
    lines = [f"2026-03-02 09:0{minute},800,{row}" for minute, row in enumerate(rows)]
    (tmp_path / "trend.csv").write_text("\n".join([f"time,Zone CO2,{headings}", *lines]))
    return read_trend(tmp_path / "trend.csv", **options)


def test_their_words_are_read_and_a_value_holds_until_the_next(tmp_path):
    trend = trend_of(
        tmp_path, "Window Contact,door,Fan Status", "Closed,1,off", "Open,,", ",0,running"
    )
    found = [trend.column(role).tolist() for role in ("window", "door", "fan")]
    assert found == [[0, 1, 1], [1, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize("headings", ["Door 1,Front Door Status", "Fan (kW),Window (°C)"])
def test_columns_that_leave_doubt_are_left_out_and_stop_nothing(tmp_path, headings):
    assert trend_of(tmp_path, headings, "1,0", "0,1").roles == {"return_co2"}


def test_one_of_several_can_be_chosen(tmp_path):
    trend = trend_of(tmp_path, "North,South", "1,0", "1,0", columns={"window": "South"})
    assert trend.column("window").tolist() == [0, 0]


def test_an_unknown_word_is_no_reading(tmp_path):
    trend = trend_of(tmp_path, "fan", "on", "Stage 2", "auto")
    np.testing.assert_array_equal(trend.column("fan"), [1, np.nan, np.nan])
