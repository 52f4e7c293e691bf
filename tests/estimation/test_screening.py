import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Health
from mock_bacnet import ZoneSpec
from tests.support.rooms import (
    AIRFLOW,
    RETURN,
    SUPPLY,
    WITH_AIRFLOW,
    estimator_for,
    only,
    parameters,
    run,
    simulate,
)


def noisy(ppm, polls):
    return ppm + np.random.default_rng(0).normal(0, 3, polls)


def ten_people(polls=60):
    """400 m³/h carries the CO2 of ten people at a rise of 468 ppm."""
    return only(return_co2=noisy(888, polls), supply_co2=420, airflow=400)


@pytest.mark.parametrize("bad_ppm", [0, -40, 65535, np.nan, np.inf, 3000, 420])
def test_a_short_spell_of_nonsense_is_coasted_over(bad_ppm):
    readings = ten_people()
    readings[30:32, RETURN] = bad_ppm
    result = run(estimator_for(WITH_AIRFLOW), readings, 60)
    assert (result.health == Health.OK).all()
    np.testing.assert_allclose(result.count, 10, atol=1.5)


@pytest.mark.parametrize(
    ("bad_ppm", "health", "back"),
    [(0, Health.OUT_OF_RANGE, 46), (65535, Health.OUT_OF_RANGE, 46), (np.nan, Health.NO_DATA, 45)],
)
def test_a_long_spell_faults_the_zone_until_readings_return(bad_ppm, health, back):
    readings = ten_people()
    readings[30:45, RETURN] = bad_ppm
    result = run(estimator_for(WITH_AIRFLOW), readings, 60)
    assert result.health.tolist() == [health if 34 <= n < back else Health.OK for n in range(60)]
    assert np.isnan(result.count[34:back]).all()
    assert not result.occupied[34:back].any()
    np.testing.assert_allclose(result.count[back:], 10, atol=1.5)


def test_a_dead_sensor_that_strays_into_range_stays_in_fault():
    ppm = np.full(60, 0.2)
    ppm[[20, 22, 40]] = 357, 410, 696
    result = run(estimator_for({"return_co2"}), only(return_co2=ppm), 900)
    assert (result.health[4:] == Health.OUT_OF_RANGE).all()


def test_a_dropout_in_an_empty_room_makes_nobody_appear():
    ppm = noisy(425, 200)
    ppm[[50, 90, 91, 92, *range(120, 140)]] = 0
    result = run(estimator_for({"return_co2"}), only(return_co2=ppm), 60)
    assert np.nanmax(result.count) < 0.3
    assert not result.occupied.any()


def test_a_jump_that_lasts_is_taken_as_a_new_level_and_not_as_a_crowd():
    readings = ten_people()
    readings[30:, RETURN] += 468
    result = run(estimator_for(WITH_AIRFLOW), readings, 60)
    assert result.count.max() < 23
    assert result.count[-1] == pytest.approx(20, abs=2)


def test_a_frozen_value_faults_the_zone_after_two_hours_until_it_moves():
    ppm = np.concatenate([noisy(900, 30), np.full(180, 901.0), noisy(900, 5)])
    health = run(estimator_for({"return_co2"}), only(return_co2=ppm), 60).health
    assert (health[:150] == Health.OK).all()
    assert (health[160:210] == Health.FROZEN).all()
    assert health[-1] == Health.OK


def test_a_coarse_sensor_that_has_settled_is_given_longer():
    ppm = np.round(950 - 500 * np.exp(-np.arange(720) / 20), -1)
    health = run(estimator_for({"return_co2"}), only(return_co2=ppm), 60).health
    assert (health[:420] == Health.OK).all()
    assert health[-1] == Health.FROZEN


def test_a_sensor_that_refreshes_rarely_and_rests_at_its_floor_is_not_frozen():
    readings = simulate(ZoneSpec(supply_ppm=380), days=4, start_s=4 * 86400)
    held_ppm = np.repeat(np.maximum(readings[:, RETURN].round(), 400), 5)
    assert (held_ppm[1440:4320] == 400).all()
    result = run(estimator_for({"return_co2"}), only(return_co2=held_ppm), 60)
    assert (result.health == Health.OK).all()


@pytest.mark.parametrize(
    ("column", "health"), [(SUPPLY, Health.SUPPLY_LOST), (AIRFLOW, Health.AIRFLOW_LOST)]
)
def test_losing_a_second_signal_degrades_the_zone_and_it_goes_on_counting(column, health):
    readings = ten_people(120)
    readings[60:110, column] = np.nan
    result = run(estimator_for(WITH_AIRFLOW | {"supply_co2"}), readings, 60)
    assert (result.health[64:110] == health).all()
    assert result.health[-1] == Health.OK
    np.testing.assert_allclose(result.count, 10, atol=2)


def test_a_guessed_airflow_widens_the_interval():
    readings = ten_people(120)
    readings[60:, AIRFLOW] = np.nan
    result = run(estimator_for(WITH_AIRFLOW), readings, 60)
    assert result.count_high[-1] > result.count_high[59] + 1


def test_bad_readings_teach_nothing():
    estimator = estimator_for(WITH_AIRFLOW)
    run(estimator, simulate(ZoneSpec(), days=2))
    run(estimator, only(return_co2=np.full(12, np.nan)))
    before = parameters(estimator)
    junk_ppm = np.random.default_rng(1).choice([0, 5, 65535, np.nan], 600)
    run(estimator, only(return_co2=junk_ppm, airflow=300))
    assert parameters(estimator) == before


def test_a_floating_input_faults_the_zone_until_it_is_mended():
    readings = ten_people(300)
    readings[30:240, RETURN] = np.random.default_rng(1).uniform(0, 2000, 210)
    result = run(estimator_for(WITH_AIRFLOW), readings, 60)
    assert (result.health[60:240] == Health.OUT_OF_RANGE).all()
    assert (result.health[260:] == Health.OK).all()
    assert result.count[-1] == pytest.approx(10, abs=1.5)


@pytest.mark.parametrize("wrong_ppm", [1100, 2000])
@pytest.mark.parametrize("fails_at_h", [0, 24 + 7])
def test_a_supply_sensor_that_fails_high_is_named_and_hides_nobody(wrong_ppm, fails_at_h):
    clean = simulate(ZoneSpec(), days=3)
    readings, day_two = clean.copy(), slice(288 + 9 * 12, 2 * 288)
    readings[fails_at_h * 12 : 2 * 288, SUPPLY] = wrong_ppm
    result, sound = (
        run(estimator_for(WITH_AIRFLOW | {"supply_co2"}), x) for x in (readings, clean)
    )
    assert (result.health[day_two] == Health.SUPPLY_LOST).all()
    assert (result.health[-280:] == Health.OK).all()
    for rows in (day_two, slice(-280, None)):
        assert result.count[rows].sum() == pytest.approx(sound.count[rows].sum(), rel=0.2)


@pytest.mark.parametrize(("airflow_m3h", "per_h"), [(400, 3.3), (0, 0.1)])
def test_recirculated_air_that_the_room_has_yet_to_take_in_is_believed(airflow_m3h, per_h):
    hours = np.maximum(np.arange(300) - 60, 0) / 60
    readings = only(
        return_co2=noisy(900 - 480 * np.exp(-per_h * hours), 300),
        supply_co2=np.minimum(420 + 3000 * hours, 900),
        airflow=airflow_m3h,
    )
    result = run(estimator_for(WITH_AIRFLOW | {"supply_co2"}), readings, 60)
    assert (result.health == Health.OK).all()
