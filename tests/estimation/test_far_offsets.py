"""Sensors that read hundreds of ppm high, and exports that hold no night."""

import json
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Estimator, Health, ZoneSettings
from mock_bacnet import Meeting, ZoneSpec
from tests.support import ducted
from tests.support.rooms import (
    MOTION,
    OCCUPANTS,
    RETURN,
    WITH_AIRFLOW,
    estimator_for,
    run,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("error")

HOUR, DAY = 12, 288
WEDNESDAY, THURSDAY = slice(2 * DAY, 3 * DAY), slice(3 * DAY, 4 * DAY)
NIGHT, MEETING = 3 * DAY + 2 * HOUR, 2 * DAY + 10 * HOUR
EVERY_DAY = tuple(range(7))
METER = {"airflow_share": 1}
"""Leaves the offset as all that there is to learn."""


def high(readings, ppm, start=0, stop=None):
    readings = readings.copy()
    readings[start:stop, RETURN] += ppm
    return readings


def together(jobs, polls=slice(None)):
    """Each job is readings, roles and keys: a zone of one estimator, as that is far quicker."""
    zones = [ZoneSettings(volume_m3=120, **keys) for *_, keys in jobs.values()]
    estimator = Estimator(zones, [roles for _, roles, _ in jobs.values()])
    rows = np.stack([readings for readings, *_ in jobs.values()], axis=1)
    times_s = 300.0 * np.arange(len(rows))[polls]
    steps_s = np.diff(times_s, prepend=times_s[0])
    steps = [estimator.step(*pair) for pair in zip(steps_s, rows[polls], strict=True)]
    return {
        name: SimpleNamespace(
            **{key: np.array([getattr(s, key)[at] for s in steps]) for key in steps[0].__slots__},
            people=rows[polls, at, OCCUPANTS],
            # Some of these rooms do have a constant airflow, which is rightly pointed out.
            findings={f.kind: f for f in estimator.findings(at) if f.kind != "airflow_constant"},
        )
        for at, name in enumerate(jobs)
    }


@cache
def results():
    room = simulate(ZoneSpec(), days=4)
    staff = Meeting(0, 24, 12, EVERY_DAY)
    steady, ward = (
        simulate(ZoneSpec(meetings=meetings, ventilation=lambda _: 1.0), days=4)
        for meetings in ((staff,), (staff, Meeting(9, 17, 8)))
    )
    asleep = (Meeting(0, 8, 2, EVERY_DAY), Meeting(21, 24, 2, EVERY_DAY))
    bedroom = simulate(ZoneSpec(meetings=asleep, ventilation=lambda _: 0.15), days=4)
    assert ward[:, MOTION].all()
    return together(
        {
            "sound": (room, WITH_AIRFLOW, {}),
            400: (high(room, 400, stop=NIGHT), WITH_AIRFLOW, {}),
            1000: (high(room, 1000, stop=NIGHT), WITH_AIRFLOW | {"supply_co2", "motion"}, {}),
            "at noon": (high(room, 700, stop=MEETING), WITH_AIRFLOW, {}),
            "leaps": (high(room, 600, start=MEETING), WITH_AIRFLOW, {}),
            "pinned": (high(room, 600, stop=NIGHT), WITH_AIRFLOW, {"offset_ppm": 600}),
            "steady": (steady, WITH_AIRFLOW, {}),
            "ward": (ward, WITH_AIRFLOW, {}),
            "ward, pinned": (ward, WITH_AIRFLOW, {"offset_ppm": 0}),
            "ward, motion": (ward, WITH_AIRFLOW | {"motion"}, {}),
            "bedroom": (bedroom, WITH_AIRFLOW, {}),
        }
    )


def hours(result, rows):
    """Estimated over true person-hours."""
    return result.count[rows].sum() / result.people[rows].sum()


@pytest.mark.parametrize("ppm", [400, 1000])
def test_a_far_offset_is_learnt_and_named_in_the_second_night(ppm):
    result = results()[ppm]
    assert (result.health[DAY + 4 * HOUR : NIGHT] == Health.SENSOR_OFFSET).all()
    assert hours(result, WEDNESDAY) == pytest.approx(1, abs=0.15)
    assert result.count[2 * DAY : 2 * DAY + 8 * HOUR].max() < 0.5


@pytest.mark.parametrize(
    ("name", "ppm", "poll"), [(400, 400, NIGHT), (1000, 1000, NIGHT), ("at noon", 700, MEETING)]
)
def test_a_recalibration_is_followed_and_kept(name, ppm, poll):
    result = results()[name]
    assert (result.health[poll + 2 * HOUR :] == Health.OK).all()
    assert hours(result, slice(poll + 2 * HOUR, None)) == pytest.approx(1, abs=0.15)
    (step,) = result.findings.values()
    assert (step.kind, step.before_ppm) == ("offset_step", pytest.approx(ppm, abs=30))
    assert step.ppm == pytest.approx(0, abs=30)
    assert step.age_s == pytest.approx((4 * DAY - poll) * 300, abs=2 * 3600)


def test_a_leap_upwards_is_named_at_once_and_learnt_that_night():
    result = results()["leaps"]
    assert (result.health[MEETING + 1 :] == Health.SENSOR_OFFSET).all()
    evening = 2 * DAY + 19 * HOUR
    assert result.count[evening] > 2 > 0 == result.count_low[evening]
    assert hours(result, THURSDAY) == pytest.approx(1, abs=0.15)
    assert result.findings.keys() == {"reads_high", "offset_step"}
    assert result.findings["reads_high"].ppm == pytest.approx(600, abs=30)


def test_a_pinned_offset_is_trusted_until_the_sensor_reads_far_under_it():
    result = results()["pinned"]
    assert (result.health[:NIGHT] == Health.OK).all()
    assert (result.health[NIGHT + HOUR :] == Health.SENSOR_OFFSET).all()
    assert result.findings.keys() == {"offset_outdated"}


def test_a_level_that_never_changes_is_named_and_still_counted():
    result = results()["steady"]
    assert (result.health[THURSDAY] == Health.SENSOR_OFFSET).all()
    assert hours(result, THURSDAY) == pytest.approx(1, abs=0.15)
    assert result.findings.keys() == {"never_low"}


def test_people_who_are_taken_for_an_offset_stay_inside_the_interval():
    result = results()["ward"]
    assert (result.health[THURSDAY] == Health.SENSOR_OFFSET).all()
    assert (result.count_high >= result.people)[THURSDAY].mean() > 0.95


@pytest.mark.parametrize("name", ["sound", "ward, pinned", "ward, motion", "bedroom"])
def test_sound_sensors_are_not_named(name):
    result = results()[name]
    assert (result.health == Health.OK).all()
    assert not result.findings
    assert hours(result, THURSDAY) == pytest.approx(1, abs=0.25)


def test_an_offset_and_its_step_outlast_a_restart():
    readings = high(simulate(ZoneSpec(), days=3), 600, start=DAY + 10 * HOUR)
    first, second = estimator_for(WITH_AIRFLOW), estimator_for(WITH_AIRFLOW)
    run(first, readings[: 2 * DAY + 8 * HOUR])
    second.restore(0, json.loads(json.dumps(first.snapshot(0))))
    assert len(second.findings(0)) == 2
    assert second.findings(0) == first.findings(0)
    result = run(second, readings[2 * DAY + 8 * HOUR :])
    assert (result.health == Health.SENSOR_OFFSET).all()
    assert result.count[-HOUR:].max() < 0.5


def test_on_an_air_handler_a_far_offset_is_learnt_and_spoils_no_other_zone():
    floor = ducted.simulate(days=4)
    floor.zone("return_co2")[:, 1] += 600
    result = ducted.run({"ahu": ducted.Job(floor, *ducted.CASES["supply"])})["ahu"]
    assert (result.health[THURSDAY, 1] == Health.SENSOR_DISAGREES).all()
    assert (np.delete(result.health[THURSDAY], 1, axis=1) == Health.OK).all()
    counted, true = (each[THURSDAY, 1:].sum(axis=0) for each in (result.count, floor.people))
    np.testing.assert_allclose(counted / true, 1, atol=0.3)


def school_hours(days, weekends=True):
    """The polls of an export that has every quarter of an hour from 08:00 to 15:30."""
    day, poll = np.divmod(np.arange(days * DAY), DAY)
    kept = (poll >= 8 * HOUR) & (poll <= 15.5 * HOUR) & (poll % 3 == 0)
    return np.flatnonzero(kept & (weekends | (day % 7 < 5)))


@cache
def office():
    """Six people are in before the export begins, and stay until after it ends."""
    meetings = (Meeting(7.5, 17, 6), Meeting(9, 12, 6), Meeting(13, 15, 4))
    return simulate(ZoneSpec(meetings=meetings, ventilation=lambda _: 1.0), days=12)


def test_without_nights_an_offset_is_learnt_at_the_weekend():
    polls, offsets_ppm = school_hours(12), (0, 150, 500, 1000)
    found = together(
        {ppm: (high(office(), ppm), WITH_AIRFLOW, METER) for ppm in offsets_ppm}, polls
    )
    for ppm, result in found.items():
        weekend = (polls > 5 * DAY + 9.5 * HOUR) & (polls < 7 * DAY)
        assert result.count[weekend].max() < 1
        assert hours(result, polls > 7 * DAY) == pytest.approx(1, abs=0.15)
        assert (result.health[-1] == Health.SENSOR_OFFSET) == (ppm > 300)


def test_without_nights_or_weekends_the_fewest_people_are_not_taken_for_an_offset():
    polls = school_hours(12, weekends=False)
    (result,) = together({"office": (office(), WITH_AIRFLOW, METER)}, polls).values()
    assert hours(result, polls > 7 * DAY) == pytest.approx(1, abs=0.15)
    assert (result.health == Health.OK).all()


def test_nor_are_they_on_an_air_handler():
    floor, polls = ducted.simulate(days=5), school_hours(5)
    estimator = ducted.Job(floor, *ducted.CASES["supply"]).estimator()
    counts = [
        estimator.step(elapsed_s, floor.zones[poll], None, floor.handler[poll, None]).count
        for poll, elapsed_s in zip(polls, 300 * np.diff(polls, prepend=polls[0]), strict=True)
    ]
    late, people = polls > 3 * DAY, floor.people[polls]
    assert np.array(counts)[late].sum() / people[late].sum() == pytest.approx(1, abs=0.15)
