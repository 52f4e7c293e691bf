"""The lifts that follow a room's own day."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mock_bacnet import Meeting, ZoneSpec
from mock_bacnet.schedule import EVERY_DAY
from mock_bacnet.zone import design_airflow
from tests.support.rooms import WITH_AIRFLOW, estimator_for, run, simulate

ROWS_PER_H = 12
DAYTIME = ZoneSpec(meetings=(Meeting(9, 17, 8, EVERY_DAY),), ventilation=design_airflow)


@pytest.fixture(scope="module")
def habit():
    return simulate(DAYTIME, days=4)


def plain_and_lifted(readings, **lifts):
    return (run(estimator_for(WITH_AIRFLOW, **keys), readings) for keys in ({}, lifts))


def test_a_holiday_stays_empty(habit):
    holiday = simulate(replace(DAYTIME, meetings=()), days=1)
    _, lifted = plain_and_lifted(np.vstack([habit, holiday]), busy_hours_lift=1.5)
    assert lifted.count[len(habit) :].max() < 0.1


@pytest.mark.parametrize("people", [1, 4, 12])
def test_people_at_night_keep_half_their_count_and_all_their_air(habit, people):
    night = simulate(replace(DAYTIME, meetings=(Meeting(0, 4, people),)), days=4 / 24)
    plain, lifted = plain_and_lifted(np.vstack([habit, night]), busy_hours_lift=1.5)
    settled = slice(-2 * ROWS_PER_H, -1)
    assert lifted.count[settled].sum() < plain.count[settled].sum()
    assert (lifted.count[settled] >= plain.count[settled] / 2).all()
    assert (lifted.count_high[settled] >= plain.count[settled]).all()
    assert lifted.occupied[settled].all()


def test_the_rooms_day_keeps_its_place_across_a_stop(habit):
    noon, stop = 3 * 288 + 12 * ROWS_PER_H, 3 * 288 + 2 * ROWS_PER_H
    before = estimator_for(WITH_AIRFLOW, late_hours_lift=0.5)
    run(before, habit[:stop])
    after = estimator_for(WITH_AIRFLOW, late_hours_lift=0.5)
    after.restore(0, json.loads(json.dumps(before.snapshot(0))))
    after.step(10 * 3600, habit[noon - 1][None])
    resumed = run(after, habit[noon:]).count
    plain, unbroken = plain_and_lifted(habit, late_hours_lift=0.5)
    four = 4 * ROWS_PER_H
    assert resumed[four] == pytest.approx(unbroken.count[noon + four], abs=0.5)
    assert resumed[four] > plain.count[noon + four] + 1.5
