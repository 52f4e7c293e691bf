"""Daily lows as a building gives them: stale on working days, and each sensor with its offset."""

import numpy as np
import pytest

from bacnet_co2_occupancy.report.building.drift import Lows, drifts


def found(errors_ppm, sensors=8, seed=0, outdoor_ppm=0.0):
    """The first sensor has those errors, and the others are sound."""
    random, days = np.random.default_rng(seed), np.arange(len(errors_ppm))
    stale_ppm = random.exponential(15, (sensors, len(days))) * (days % 7 < 5)
    lows = 420 + outdoor_ppm + stale_ppm + random.uniform(-50, 50, (sensors, 1))
    lows[0] += errors_ppm
    first, *others = drifts([Lows(days, each) for each in lows])
    assert others == [None] * (sensors - 1)
    return first


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("ppm", [150, -150])
@pytest.mark.parametrize("sensors", [1, 8])
def test_a_drift_over_two_weeks_is_found_and_sized(ppm, sensors, seed):
    assert found(np.linspace(0, ppm, 14), sensors, seed).moved_ppm == pytest.approx(ppm, abs=50)


@pytest.mark.parametrize("ppm", [150, -150])
def test_a_late_drift_is_dated(ppm):
    drift = found(np.interp(np.arange(90), [60, 74], [0, ppm]))
    assert drift.moved_ppm == pytest.approx(ppm, abs=25)
    assert drift.since_day == pytest.approx(61, abs=3)


def test_a_step_of_a_few_days_ago_is_found():
    assert found(200.0 * (np.arange(30) >= 26)).since_day == 25


def test_a_sensor_that_was_always_out_is_not_said_to_have_moved():
    drift = found(np.full(20, 400))
    assert (drift.moved_ppm, drift.error_ppm) == (0, pytest.approx(400, abs=80))


def test_a_recalibrated_sensor_and_the_seasons_send_nobody():
    drift = found(300.0 * (np.arange(60) < 30))
    assert (drift.is_put_right, drift.since_day) == (True, 29)
    assert drift.history_ppm[[5, 50]] == pytest.approx([300, 0], abs=20)
    assert found(np.zeros(200), outdoor_ppm=np.linspace(0, 60, 200)) is None
