"""A sensor at the top of its range: driven there by a crowd, or failed there."""

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Health
from mock_bacnet import Meeting, SensorSpec, ZoneSpec
from tests.support.rooms import (
    HOUR_S,
    OCCUPANTS,
    RETURN,
    WITH_AIRFLOW,
    estimator_for,
    only,
    run,
    simulate,
)


def crowded(top_ppm, poll_s, people=42, hours=1.5):
    """From 08:00. 42 people from 09:00 would take 300 m³/h to 3,000 ppm."""
    spec = ZoneSpec(
        meetings=(Meeting(9, 9 + hours, people),),
        ventilation=lambda _: 0.5,
        return_sensor=SensorSpec(top_ppm=top_ppm),
    )
    return simulate(spec, days=0.3, poll_s=poll_s, start_s=8 * HOUR_S)


@pytest.mark.parametrize(
    ("top_ppm", "poll_s", "within_s"),
    [(2000, 60, 300), (1993, 60, 300), (1975, 900, 900), (1700, 60, 1260)],
)
def test_a_crowd_that_saturates_its_sensor_is_counted_as_a_lower_bound(top_ppm, poll_s, within_s):
    readings = crowded(top_ppm, poll_s)
    result = run(estimator_for(WITH_AIRFLOW, seats=50), readings, poll_s)
    topped = np.flatnonzero(readings[:, RETURN] >= top_ppm - 1)
    assert len(topped) * poll_s >= HOUR_S
    named = topped[within_s // poll_s :]
    assert (result.health[named] == Health.SENSOR_SATURATED).all()
    assert (np.delete(result.health, topped) == Health.OK).all()
    late = named[readings[named, OCCUPANTS] > 0][-1]
    assert 15 < result.count[late] < 42 <= result.count_high[named].min()


def test_a_sensor_with_a_wider_range_passes_2000_unremarked():
    readings = crowded(5000, 60)
    assert readings[:, RETURN].max() > 2800
    assert (run(estimator_for(WITH_AIRFLOW), readings, 60).health == Health.OK).all()


def test_nobody_stays_at_the_top_for_more_than_two_hours():
    readings = crowded(1993, 60, hours=4)
    result = run(estimator_for(WITH_AIRFLOW), readings, 60)
    topped = np.flatnonzero(readings[:, RETURN] >= 1992)
    assert (result.health[topped[5:120]] == Health.SENSOR_SATURATED).all()
    assert (result.health[topped[126:]] == Health.FROZEN).all()
    assert (result.health[-1], result.count[-1]) == (Health.OK, pytest.approx(0, abs=0.5))


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize("top_ppm", [1993, 5000])
@pytest.mark.parametrize("sound_polls", [0, 30])
def test_a_sensor_that_fails_at_its_top_is_never_a_healthy_full_room(method, top_ppm, sound_polls):
    random = np.random.default_rng(0)
    ppm = random.normal(500, 4, 200)
    ppm[sound_polls:180] = top_ppm - random.integers(0, 2, 180 - sound_polls)
    result = run(estimator_for({"return_co2"}, method=method), only(return_co2=ppm), 60)
    assert (result.health[sound_polls + 2 : 180] != Health.OK).all()
    assert (result.health[sound_polls + 18 : 180] == Health.FROZEN).all()
    assert np.isnan(result.count[sound_polls + 18 : 180]).all()
    assert result.health[-1] == Health.OK


def test_a_stuck_value_whose_last_digit_flickers_is_frozen_after_six_hours():
    ppm = 1100.0 + np.random.default_rng(0).integers(0, 2, 100)
    health = run(estimator_for({"return_co2"}), only(return_co2=ppm), 300).health
    assert (health[:72] == Health.OK).all()
    assert (health[77:] == Health.FROZEN).all()


def test_a_floating_input_is_found_at_slow_polls_too():
    ppm = np.random.default_rng(2).uniform(250, 1200, 200)
    health = run(estimator_for({"return_co2"}), only(return_co2=ppm), 900).health
    assert (health[40:] == Health.OUT_OF_RANGE).mean() > 0.9
