"""Mistakes put into the mock's rooms are named, and the rooms as they are raise nothing."""

from functools import cache

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Estimator, Health, ZoneSettings
from mock_bacnet import Meeting, ZoneSpec
from tests.support import ducted
from tests.support.rooms import (
    AIRFLOW,
    RETURN,
    SUPPLY,
    WITH_AIRFLOW,
    estimator_for,
    only,
    run,
    simulate,
)

HOUR, DAY = 12, 288
WITH_SUPPLY = WITH_AIRFLOW | {"supply_co2"}
ROOMS = {"meetings": ZoneSpec(), "all day": ZoneSpec(meetings=(Meeting(8, 18, 6),))}


@cache
def sound(room="meetings"):
    return simulate(ROOMS[room], days=4)


def with_airflow(change, room="meetings"):
    readings = sound(room).copy()
    readings[:, AIRFLOW] = change(readings[:, AIRFLOW])
    return readings


def swapped():
    readings = sound().copy()
    readings[:, [RETURN, SUPPLY]] = readings[:, [SUPPLY, RETURN]]
    return readings


def kinds(estimator, index=0):
    return [each.kind for each in estimator.findings(index)]


@pytest.mark.parametrize("room", ROOMS)
def test_a_sound_room_raises_nothing(room):
    estimator = estimator_for(WITH_SUPPLY, seats=12, floor_m2=40)
    assert (run(estimator, sound(room)).health == Health.OK).all()
    assert kinds(estimator) == []


@pytest.mark.parametrize(
    ("keys", "kind", "figure"),
    [
        ({"volume_m3": 40, "floor_m2": 40}, "too_low_for_floor", 1),
        ({"volume_m3": 4240, "floor_m2": 40}, "too_high_for_floor", 106),
        ({"volume_m3": 80, "seats": 100}, "too_small_for_seats", 0.8),
        ({"volume_m3": 4240, "seats": 2}, "too_large_for_seats", 2120),
    ],
)
def test_a_volume_that_does_not_fit_is_named_with_the_first_count(keys, kind, figure):
    estimator = estimator_for(WITH_AIRFLOW, **keys)
    assert run(estimator, sound()[:1]).health == [Health.VOLUME_IMPLAUSIBLE]
    assert [(each.kind, each.figure) for each in estimator.findings(0)] == [(kind, figure)]


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize(
    ("factor", "kind", "days"),
    [(0, "airflow_none", 2), (3.6, "airflow_reads_high", 3), (1 / 3.6, "airflow_reads_low", 3)],
)
def test_a_wrong_airflow_is_named_within_days_and_stays_named(room, factor, kind, days):
    estimator = estimator_for(WITH_AIRFLOW)
    health = run(estimator, with_airflow(lambda m3h: factor * m3h, room)).health
    assert (health[days * DAY :] == Health.AIRFLOW_CONTRADICTED).all()
    assert kinds(estimator) == [kind]


def test_a_named_airflow_outlasts_a_restart_and_ends_when_the_point_moves():
    first, second = estimator_for(WITH_AIRFLOW), estimator_for(WITH_AIRFLOW)
    dead, restart = with_airflow(lambda _: 0), 2 * DAY
    run(first, dead[:restart])
    second.restore(0, first.snapshot(0))
    assert (run(second, dead[restart:][:HOUR]).health == Health.AIRFLOW_CONTRADICTED).all()
    assert run(second, sound()[restart + HOUR : restart + 8 * HOUR]).health[-1] == Health.OK


def test_an_airflow_that_never_moves_is_pointed_out_and_may_be_true():
    estimator = estimator_for(WITH_AIRFLOW)
    readings = simulate(ZoneSpec(ventilation=lambda _: 0.5), days=2.5)
    assert (run(estimator, readings).health == Health.OK).all()
    assert [(each.kind, each.figure) for each in estimator.findings(0)] == [
        ("airflow_constant", 2.5)
    ]


def test_swapped_points_are_named_on_the_first_morning():
    estimator = estimator_for(WITH_SUPPLY)
    assert (run(estimator, swapped()).health[12 * HOUR :] == Health.SUPPLY_SWAPPED).all()
    assert kinds(estimator) == ["supply_swapped"]


def test_a_handlers_swapped_points_are_named_on_it_and_on_its_zones():
    floor = ducted.simulate(days=2, share=0.5).copy()
    floor.handler[:, [1, 2]] = floor.handler[:, [2, 1]]
    job = ducted.Job(floor, ducted.METERED, {"fan", "supply_co2", "return_co2"})
    result = ducted.run({"ahu": job})["ahu"]
    assert (result.health[-1] == Health.SUPPLY_SWAPPED).all()
    assert result.handler.health[-1] == Health.SUPPLY_SWAPPED


def test_a_count_that_stays_above_the_seats_is_named():
    estimator = estimator_for(WITH_AIRFLOW, seats=2)
    readings = simulate(ZoneSpec(meetings=(Meeting(8, 18, 10),)), days=0.6)
    health = run(estimator, readings).health
    assert (health[9 * HOUR], health[-1]) == (Health.OK, Health.OVER_SEATS)
    assert estimator.findings(0)[0].figure == pytest.approx(10, rel=0.3)


@pytest.mark.parametrize("hour", [7.5, 9.25, 11.5])
def test_a_lively_sensor_that_freezes_is_named_within_45_minutes_until_it_moves(hour):
    readings, first = simulate(ZoneSpec(), days=0.6, poll_s=60), int(60 * hour)
    readings[first : first + 60, RETURN] = readings[first, RETURN]
    health = run(estimator_for(WITH_AIRFLOW), readings, 60).health
    assert (health[: first + 20] == Health.OK).all()
    assert (health[first + 45 : first + 60] == Health.FROZEN).all()
    assert (health[first + 65 :] == Health.OK).all()


@pytest.mark.parametrize("step_ppm", [20, 50])
def test_a_sensor_that_reports_on_change_of_value_is_not_frozen(step_ppm):
    readings, told_ppm = sound().copy(), 0
    for row in readings:
        if abs(row[RETURN] - told_ppm) >= step_ppm:
            told_ppm = row[RETURN]
        row[RETURN] = told_ppm
    assert Health.FROZEN not in run(estimator_for(WITH_AIRFLOW), readings).health


def test_a_coarse_sensor_that_rests_on_one_of_its_two_lowest_steps_is_not_frozen():
    readings = sound()[:DAY].copy()
    steps_ppm = [*[425, 420] * 30, *[420] * 30, *[425, 420] * 3]
    readings[:, RETURN] = 425
    readings[: len(steps_ppm), RETURN] = steps_ppm
    health = run(estimator_for(WITH_AIRFLOW), readings[: len(steps_ppm) + 18]).health
    assert Health.FROZEN not in health


def test_zones_side_by_side_are_judged_as_each_is_alone():
    cases = [sound(), swapped(), with_airflow(lambda _: 0), with_airflow(lambda m3h: 3.6 * m3h)]
    together = Estimator([ZoneSettings(volume_m3=120)] * 4, [WITH_SUPPLY] * 4)
    health = np.array([together.step(300, rows).health for rows in np.stack(cases, 1)[: 2 * DAY]])
    for index, readings in enumerate(cases):
        alone = run(estimator_for(WITH_SUPPLY), readings[: 2 * DAY])
        np.testing.assert_array_equal(health[:, index], alone.health)


@pytest.mark.parametrize(
    ("keys", "m3_s"),
    [
        ({}, 4.8e-6),
        # Persily and de Jonge's table 4 at 1.4 met, as the mean of both sexes.
        ({"occupant_age": 4}, 2.5e-6),
        ({"occupant_age": 8}, 3.3e-6),
        ({"occupant_age": 13}, 4.4e-6),
        ({"use": "Primary classroom", "activity_met": 1.4}, 3.3e-6),
        ({"activity_met": 2.8}, 9.6e-6),
        # The standard atmosphere has 79.5 kPa at 2,000 m.
        ({"altitude_m": 2000}, 4.8e-6 * 101.325 / 79.5),
    ],
)
def test_twenty_people_are_counted_whoever_they_are(keys, m3_s):
    """The table gives CO2 at 273 K, and the room is at 296 K."""
    readings = only(return_co2=[420 + 1e6 * 20 * m3_s * 296 / 273 / 0.2], airflow=720)
    pinned = {"offset_ppm": 0, "airflow_share": 1, "base_air_changes_per_h": 0.01}
    result = run(estimator_for(WITH_AIRFLOW, **pinned, **keys), readings)
    assert result.count[0] == pytest.approx(20, rel=0.04)
