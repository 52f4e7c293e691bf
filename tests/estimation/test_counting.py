import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Health
from mock_bacnet import Meeting, SensorSpec, ZoneSpec
from tests.support.rooms import (
    MOTION,
    OCCUPANTS,
    WITH_AIRFLOW,
    estimator_for,
    only,
    rmse,
    run,
    simulate,
)

WITH_MOTION = WITH_AIRFLOW | {"motion"}
TEN, NOON = 600, 720


@pytest.fixture(scope="module")
def meeting():
    """A day by the minute, with eight people from ten until noon."""
    return simulate(ZoneSpec(meetings=(Meeting(10, 12, 8),)), days=1, poll_s=60)


@pytest.mark.parametrize("poll_s", [10, 60, 300, 900])
def test_a_meeting_is_counted_at_any_poll_period(poll_s):
    readings = simulate(ZoneSpec(meetings=(Meeting(10, 13, 8),)), days=0.75, poll_s=poll_s)
    result = run(estimator_for(WITH_AIRFLOW), readings, poll_s)
    hours = (np.arange(len(readings)) + 1) * poll_s / 3600
    settled = (hours > 11) & (hours < 13)
    assert result.count[settled].mean() == pytest.approx(8, rel=0.2)
    assert (result.count_low[settled] < 8).all() and (result.count_high[settled] > 8).all()
    assert result.count[(hours < 10) | (hours > 14.5)].max() < 0.5


def test_occupied_does_not_chatter_with_a_noisy_sensor():
    spec = ZoneSpec(meetings=(Meeting(9, 17, 1),), return_sensor=SensorSpec(noise_ppm=12))
    estimator = estimator_for(WITH_AIRFLOW, offset_ppm=0)
    result = run(estimator, simulate(spec, days=3, poll_s=60), 60)
    assert 6 <= np.count_nonzero(np.diff(result.occupied)) <= 12


def test_motion_fills_and_clears_the_room_sooner(meeting):
    alone, helped = (run(estimator_for(each), meeting, 60) for each in (WITH_AIRFLOW, WITH_MOTION))
    assert helped.occupied[TEN] and not alone.occupied[TEN]
    assert helped.count[TEN] >= 1
    assert helped.count_high[NOON + 22] == 0 < alone.count_high[NOON + 22]
    assert not helped.occupied[NOON + 22]
    assert rmse(helped.count, meeting) < rmse(alone.count, meeting)


def test_people_are_still_counted_when_the_motion_sensor_is_dead(meeting):
    readings = meeting.copy()
    readings[:, MOTION] = 0
    result = run(estimator_for(WITH_MOTION), readings, 60)
    assert result.count[TEN + 30 : NOON].min() > 6
    assert result.health[NOON] == Health.MOTION_LOST


def test_a_motion_sensor_that_is_stuck_on_is_named_and_ignored(meeting):
    readings = meeting.copy()
    readings[:, MOTION] = 1
    result = run(estimator_for(WITH_MOTION), readings, 60)
    assert (result.health[-1], result.occupied[-1]) == (Health.MOTION_LOST, False)
    assert result.count[NOON - 5] == pytest.approx(readings[NOON - 5, OCCUPANTS], abs=1.5)


def test_the_upper_end_still_covers_a_crowd_that_calibration_never_saw():
    estimator = estimator_for(WITH_AIRFLOW, usual_people=2, count_exponent=0.5, interval_scale=0.5)
    # 2,000 m³/h at a rise of 468 ppm is fifty people, and √(2 × 50) is ten.
    result = run(estimator, only(return_co2=[888, 889, 888], airflow=2000))
    assert result.count[-1] == pytest.approx(10, rel=0.1)
    assert result.count_high[-1] >= 49
