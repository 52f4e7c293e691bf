"""Rooms whose ventilation changes, with and without a point that says so."""

import json
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import ALL_ROLES, ROLES, Estimator, Health, ZoneSettings
from mock_bacnet import Meeting, ZoneSpec
from mock_bacnet.example import AIRED_CLASSROOM, TIMED_FAN_OFFICE
from mock_bacnet.zone import design_airflow
from tests.support import ducted
from tests.support.rooms import OCCUPANTS, estimator_for, parameters, run, simulate

pytestmark = pytest.mark.filterwarnings("error")

HOUR, DAY = 12, 288
POLLS = np.arange(1, 12 * DAY + 1)
SECOND_WEEK = POLLS > 7 * DAY
NIGHT = SECOND_WEEK & ((POLLS % DAY >= 22 * HOUR) | (POLLS % DAY < 5 * HOUR))
WINDOW, FAN = ALL_ROLES.index("window"), ALL_ROLES.index("fan")
BY_THE_DOOR = replace(AIRED_CLASSROOM, window=None, door=AIRED_CLASSROOM.window)


@cache
def readings_of(spec):
    return simulate(spec, days=12, roles=ALL_ROLES)


@cache
def results():
    """Each job is a zone of one estimator, as that is far quicker."""
    inverted = readings_of(AIRED_CLASSROOM).copy()
    inverted[:, WINDOW] = 1 - inverted[:, WINDOW]
    jobs = {
        "timed fan": (TIMED_FAN_OFFICE, set()),
        "windows": (AIRED_CLASSROOM, set()),
        "fan": (TIMED_FAN_OFFICE, {"fan"}),
        "window": (AIRED_CLASSROOM, {"window"}),
        "door": (BY_THE_DOOR, {"door"}),
        "inverted": (AIRED_CLASSROOM, {"window"}),
    }
    estimator = Estimator(
        [ZoneSettings(volume_m3=spec.volume_m3) for spec, _ in jobs.values()],
        [{"return_co2", *roles} for _, roles in jobs.values()],
    )
    rows = np.stack([readings_of(spec) for spec, _ in jobs.values()], axis=1)
    rows[:, -1] = inverted
    steps = [estimator.step(300, each) for each in rows]
    return {
        name: SimpleNamespace(
            **{key: np.array([getattr(s, key)[at] for s in steps]) for key in steps[0].__slots__},
            people=rows[:, at, OCCUPANTS],
        )
        for at, name in enumerate(jobs)
    }


def hours(result, rows):
    """Estimated over true person-hours."""
    return result.count[rows].sum() / result.people[rows].sum()


@pytest.mark.parametrize(
    ("name", "within"), [("timed fan", 0.2), ("windows", 0.25), ("fan", 0.2), ("window", 0.2)]
)
def test_a_room_is_counted_by_day_and_is_empty_at_night(name, within):
    result = results()[name]
    occupied = SECOND_WEEK & (result.people > 0)
    assert hours(result, SECOND_WEEK) == pytest.approx(1, abs=within)
    assert np.mean(result.count[NIGHT] >= 1) <= 0.03
    assert np.mean((result.count_high >= result.people)[occupied]) >= 0.9
    assert (result.health == Health.OK).all()


@pytest.mark.parametrize("name", ["window", "door", "inverted"])
def test_with_its_contact_the_count_holds_while_a_window_or_door_is_open(name):
    is_open = SECOND_WEEK & (readings_of(AIRED_CLASSROOM)[:, WINDOW] == 1)
    assert hours(results()[name], is_open) == pytest.approx(1, abs=0.25)


def test_the_published_rate_follows_a_fan_that_nobody_mapped():
    result, runs = results()["timed fan"], readings_of(TIMED_FAN_OFFICE)[:, FAN] == 1
    by_day = np.median(result.air_changes[SECOND_WEEK & runs & (result.people > 0)])
    assert by_day == pytest.approx(3, rel=0.25)
    assert np.median(result.air_changes[NIGHT]) < 0.3


def test_a_lost_contact_is_named_and_the_count_goes_on():
    readings = readings_of(AIRED_CLASSROOM)[: 10 * HOUR].copy()
    readings[9 * HOUR :, WINDOW] = np.nan
    result = run(estimator_for({"return_co2", "window"}, volume_m3=200), readings)
    assert result.health[9 * HOUR + 3] == Health.OK
    assert (result.health[9 * HOUR + 4 :] == Health.AIRFLOW_LOST).all()
    assert not np.isnan(result.count).any()


@pytest.mark.parametrize("width", [6, 23])
def test_rows_of_the_released_widths_are_still_taken(width):
    readings = readings_of(AIRED_CLASSROOM)[: 10 * HOUR]
    assert ALL_ROLES[:7] == (*ROLES, "local_co2") and ALL_ROLES[22] == "profile_co2_16"
    narrow, wide = (run(estimator_for({"return_co2"}), x) for x in (readings[:, :width], readings))
    np.testing.assert_array_equal(narrow.count, wide.count)


def test_an_open_damper_passes_nothing_while_the_zones_fan_stands():
    readings = readings_of(TIMED_FAN_OFFICE)[:DAY].copy()
    readings[:, ROLES.index("damper")] = 100
    keys = {"volume_m3": 150, "design_airflow_m3h": 432}
    result = run(estimator_for({"return_co2", "damper", "fan"}, **keys), readings)
    assert result.count[19 * HOUR :].max() < 1


@pytest.mark.parametrize("roles", [{"return_co2"}, {"return_co2", "airflow"}])
def test_a_crowd_that_the_room_has_never_held_is_counted(roles):
    few = ZoneSpec(meetings=(Meeting(9, 11, 3), Meeting(13, 15, 2)), ventilation=design_airflow)
    crowd = simulate(replace(few, meetings=(Meeting(9, 13, 20),)), days=13 / 24)
    result = run(estimator_for(roles), np.vstack([simulate(few, days=5), crowd]))
    assert result.count[-3 * HOUR : -1] == pytest.approx(20, rel=0.25)
    assert (result.count_high[-3 * HOUR : -1] >= 20).all()


def test_nothing_of_another_rooms_sensor_outlasts_the_correction():
    other = simulate(ZoneSpec(design_airflow_m3h=60, ventilation=design_airflow), days=7)
    own = simulate(ZoneSpec(ventilation=design_airflow), days=2)
    wrong, corrected, new = (estimator_for({"return_co2"}) for _ in range(3))
    run(wrong, other)
    assert parameters(wrong)["base_air_changes_per_h"].value < 1
    corrected.restore(0, json.loads(json.dumps(wrong.snapshot(0))), {"return_co2"})
    np.testing.assert_allclose(run(corrected, own).count, run(new, own).count, atol=0.01)


@pytest.mark.parametrize("zones_too", [False, True])
@pytest.mark.parametrize("after_min", [3, 15, 30])
def test_an_outage_soon_after_a_start_leaves_a_floors_count_as_it_was(after_min, zones_too):
    floor = ducted.mock_floor(start_h=9.5, minutes=60)
    broken, back = floor.copy(), after_min + 8
    broken.handler[after_min:back] = np.nan
    if zones_too:
        broken.zones[after_min:back] = np.nan

    def totals(readings):
        estimator = ducted.Job(readings, *ducted.CASES["supply"]).estimator()
        for own, plant in zip(readings.zones, readings.handler, strict=True):
            estimator.step(60, own, None, plant[None])
            each = estimator.handler_estimates()
            yield each.count[0], each.supply_co2[0]

    (count, supply_ppm), (unbroken, true_ppm) = (
        np.transpose([*totals(x)]) for x in (broken, floor)
    )
    assert (count[back:] > 0.85 * unbroken[back:]).all()
    # A class leaves in minute 29. The model needs some minutes of readings to see that.
    settled = back + 5 * (zones_too and after_min == 30)
    np.testing.assert_allclose(count[settled:], unbroken[settled:], rtol=0.15)
    np.testing.assert_allclose(supply_ppm, true_ppm, atol=30)
