"""Several CO2 sensors in one zone."""

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import ALL_ROLES, Estimator, Health, ZoneSettings

ROLES = ("return_co2", "return_co2_2", "airflow")
POLLS = np.arange(48 * 12)
HOURS = POLLS / 12
# Ten people from 09:00 to 13:00 on each of two days, in 120 m³ with 400 m³/h.
PEOPLE = 10 * ((HOURS % 24 >= 9) & (HOURS % 24 < 13))
MEETING, NIGHT = (HOURS > 35) & (HOURS < 37), HOURS > 44


def room_ppm():
    ppm = [420.0]
    for people in PEOPLE[1:]:
        steady_ppm = 420 + 5.2 * 3600 * people / 400
        ppm.append(steady_ppm + (ppm[-1] - steady_ppm) * np.exp(-400 / 120 / 12))
    return np.array(ppm)[:, None] + np.random.default_rng(1).normal(0, 3, (len(POLLS), 2))


def counted(ppm, restart_at=None):
    """Rows of count, health and the highest sound reading."""
    given = [ZoneSettings(volume_m3=120)], [set(ROLES)]
    estimator, rows = Estimator(*given), []
    for poll, pair in enumerate(ppm):
        if poll == restart_at:
            saved, estimator = estimator.snapshot(0), Estimator(*given)
            estimator.restore(0, saved)
        readings = np.full((1, len(ALL_ROLES)), np.nan)
        readings[0, [*map(ALL_ROLES.index, ROLES)]] = *pair, 400
        estimates = estimator.step(300, readings)
        rows.append((estimates.count[0], estimates.health[0], estimator.pool.highest_ppm[0]))
    return np.array(rows).T


def test_the_count_follows_the_mean():
    ppm = room_ppm()
    ppm = 420 + (ppm - 420) * [0.8, 1.2]
    count, health, highest_ppm = counted(ppm)
    assert count[MEETING].mean() == pytest.approx(10, abs=1)
    assert set(health) == {Health.OK}
    assert highest_ppm[MEETING] == pytest.approx(ppm[MEETING, 1])


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("failure", ["absent", "zero", "stuck", "top"])
def test_one_may_fail_and_its_offset_is_not_taken_for_people(which, failure):
    ppm = room_ppm() + np.array([-50, 50])
    ppm[HOURS > 30, which] = {"absent": np.nan, "zero": 0, "stuck": ppm[360, which], "top": 9999}[
        failure
    ]
    count, health, highest_ppm = counted(ppm, restart_at=35 * 12)
    assert count[MEETING].mean() == pytest.approx(10, abs=1)
    assert count[NIGHT].max() < 0.5
    assert set(health[MEETING | NIGHT]) == {Health.SENSOR_DISAGREES}
    assert highest_ppm[MEETING] == pytest.approx(ppm[MEETING, 1 - which])


def test_sensors_that_cannot_both_be_right_are_named():
    assert set(counted(room_ppm() + np.array([0, 500]))[1][NIGHT]) == {Health.SENSOR_DISAGREES}


def test_with_all_lost_there_is_no_count():
    ppm = room_ppm()
    ppm[HOURS > 30] = 0
    count, health, _ = counted(ppm)
    assert np.isnan(count[MEETING]).all()
    assert set(health[MEETING]) == {Health.OUT_OF_RANGE}
