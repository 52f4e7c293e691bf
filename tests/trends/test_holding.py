"""Change-of-value rows."""

from math import nan

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import ZoneSettings
from bacnet_co2_occupancy.trends import replay_room


def at(minute):
    return f"2025-01-01 {minute // 60:02}:{minute % 60:02}"


def long_trend(read, **points):
    rows = (f"{at(m)},{name},{value}" for name in points for m, value in points[name].items())
    return read("time,point,value", *rows)


def test_value_holds_until_the_next_or_until_it_fails(read):
    trend = long_trend(read, co2=dict.fromkeys(range(6), 500), damper={0: 20, 2: 80, 4: "fault"})
    np.testing.assert_array_equal(trend.column("damper"), [20, 20, 80, 80, nan, nan])


def test_gap_in_a_polled_column_is_a_failure(read):
    dampers = [20, 21, 22, 23, 24, 25, "", 27]
    trend = read("time,co2,damper", *(f"{at(m)},500,{cell}" for m, cell in enumerate(dampers)))
    assert np.isnan(trend.column("damper")).tolist() == [cell == "" for cell in dampers]


def test_motion_and_counts_between_co2_readings_reach_the_next_step(read):
    trend = long_trend(read, co2={0: 500, 10: 600}, motion={0: 0, 3: 1, 4: 0}, occupants={4: 2})
    polls = trend.steps()
    assert (len(trend.times_s), polls.column("motion").tolist()) == (4, [0, 1])
    np.testing.assert_array_equal(polls.column("occupants"), [nan, 2])


def test_rows_between_co2_readings_change_no_estimate(read):
    co2, settings = {0: 500, 10: 700, 20: 900}, ZoneSettings(volume_m3=100)
    plain = replay_room(long_trend(read, co2=co2, damper=dict.fromkeys(co2, 50)), settings)
    busy = replay_room(long_trend(read, co2=co2, damper=dict.fromkeys(range(21), 50)), settings)
    assert busy.count.tolist() == np.repeat(plain.count, [10, 10, 1]).tolist()


def test_a_row_of_another_point_is_no_failure_of_one_that_is_not_due(read):
    rows = [f"{at(m)},500,{20 + m}" for m in range(0, 91, 15)] + [f"{at(100)},510,"]
    assert read("time,co2,damper", *rows).column("damper")[-1] == 110


@pytest.mark.parametrize(("next_ppm", "is_held"), [(660, True), (1100, False)])
def test_a_silence_is_steady_air_unless_the_next_value_is_far_off(read, next_ppm, is_held):
    co2 = {minute: 500 + 20 * n for n, minute in enumerate([0, 1, 5, 7, 16, 19, 30, 35])}
    trend = long_trend(read, co2=co2 | {600: next_ppm})
    assert (np.diff(trend.times_s).max() <= 600) == is_held
    assert trend.column("return_co2")[-2] == 640
    assert trend.is_logged.sum() == 9


def test_silence_is_steadiness_on_change_and_failure_when_polled(read):
    def co2_after_two_hours(minutes):
        co2 = {minute: 500 + 20 * n for n, minute in enumerate(minutes)}
        return long_trend(read, co2=co2, damper={0: 20, 160: 30}).column("return_co2")[-1]

    assert co2_after_two_hours([0, 1, 5, 7, 16, 19, 30, 35]) == 640
    assert np.isnan(co2_after_two_hours(range(0, 40, 5)))
