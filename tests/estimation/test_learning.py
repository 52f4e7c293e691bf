import numpy as np
import pytest

from mock_bacnet import Meeting, MixedPhysics, SensorSpec, ZoneSpec
from mock_bacnet.schedule import EVERY_DAY
from mock_bacnet.zone import design_airflow
from tests.support.rooms import (
    OCCUPANTS,
    WITH_AIRFLOW,
    estimator_for,
    only,
    parameters,
    run,
    simulate,
)

ROOM_KEYS = ("base_air_changes_per_h", "airflow_share", "person_ppm_s", "usual_people")


@pytest.mark.parametrize("per_h", [0.7, 2, 4])
def test_the_air_change_rate_is_learnt_from_one_sensor(per_h):
    spec = ZoneSpec(design_airflow_m3h=120 * (per_h - 0.15), ventilation=design_airflow)
    estimator = estimator_for({"return_co2"})
    assert parameters(estimator)["base_air_changes_per_h"].status == "assumed"
    run(estimator, simulate(spec, days=5))
    learnt = parameters(estimator)["base_air_changes_per_h"]
    assert (learnt.value, learnt.status) == (pytest.approx(per_h, rel=0.2), "learnt")


def test_a_damper_with_no_design_airflow_is_learnt():
    readings = simulate(ZoneSpec(), days=5)
    result = run(estimator_for({"return_co2", "damper"}), readings)
    people = readings[-576:, OCCUPANTS]
    assert result.count[-576:].sum() == pytest.approx(people.sum(), rel=0.2)


def test_drift_is_followed():
    readings = simulate(ZoneSpec(return_sensor=SensorSpec(drift_ppm_per_day=15)), days=10)
    estimator = estimator_for(WITH_AIRFLOW | {"supply_co2"})
    run(estimator, readings)
    offset = parameters(estimator)["offset_ppm"]
    # A rolling minimum trails a drift by up to two days.
    assert (offset.value, offset.status) == (pytest.approx(150, abs=30), "learnt")


def test_a_sealed_rooms_slow_nightly_fall_is_not_taken_for_an_offset():
    def in_use_only(zone):
        return 0.3 if zone.people else 0.0

    spec = ZoneSpec(meetings=(Meeting(8, 18, 5, EVERY_DAY),), ventilation=in_use_only)
    estimator = estimator_for(WITH_AIRFLOW | {"supply_co2"})
    run(estimator, simulate(spec, days=4))
    assert abs(parameters(estimator)["offset_ppm"].value) < 25


def test_an_empty_month_teaches_nothing():
    estimator = estimator_for(WITH_AIRFLOW)
    run(estimator, simulate(ZoneSpec(), days=6))
    before = parameters(estimator)
    result = run(estimator, np.tile(simulate(ZoneSpec(meetings=()), days=1), (30, 1)))
    after = parameters(estimator)
    assert not result.occupied.any()
    for key in ROOM_KEYS:
        assert after[key].value == pytest.approx(before[key].value, rel=0.02), key


def test_a_room_that_is_always_steadily_occupied_teaches_nothing():
    spec = ZoneSpec(meetings=(Meeting(0, 24, 8, EVERY_DAY),), ventilation=design_airflow)
    estimator = estimator_for(WITH_AIRFLOW)
    result = run(estimator, simulate(spec, days=7))
    after = parameters(estimator)
    assert [after[key].status for key in ("airflow_share", "offset_ppm")] == ["assumed"] * 2
    assert result.count[-288:].mean() == pytest.approx(8, rel=0.15)


def test_a_counter_teaches_the_gain_which_outlasts_it():
    readings = simulate(ZoneSpec(physics=MixedPhysics(person_m3_s=8e-6)), days=5)
    blind = readings.copy()
    blind[-288:, OCCUPANTS] = np.nan
    estimator = estimator_for(WITH_AIRFLOW | {"occupants"})
    result = run(estimator, blind)
    gain = parameters(estimator)["person_ppm_s"]
    assert (gain.value, gain.status) == (pytest.approx(8 / 120, rel=0.15), "learnt")
    assert result.count[-288:].sum() == pytest.approx(readings[-288:, OCCUPANTS].sum(), rel=0.15)


def test_a_stuck_counter_does_not_teach_that_people_hardly_breathe():
    readings = simulate(ZoneSpec(), days=5)
    readings[:, OCCUPANTS] = 200
    estimator = estimator_for(WITH_AIRFLOW | {"occupants"})
    run(estimator, readings)
    assert parameters(estimator)["person_ppm_s"].value == pytest.approx(5.2 / 120, rel=0.001)


def test_the_transit_time_is_learnt_where_the_supply_moves():
    random = np.random.default_rng(3)
    supply_ppm = 500 + np.convolve(random.normal(0, 25, 5100), np.hanning(12), "valid")[:5012]
    return_ppm = supply_ppm[:-12] + random.normal(0, 2, 5000)
    roles, readings = (
        {"return_co2", "supply_co2"},
        only(return_co2=return_ppm, supply_co2=supply_ppm[12:]),
    )
    estimator = estimator_for(roles)
    run(estimator, readings, 10)
    speed = parameters(estimator)["b_per_s"]
    assert (speed.value, speed.status) == (pytest.approx(-1 / 120, rel=0.1), "learnt")
    # With the delay known, the supply's swings are no longer taken for people.
    assert run(estimator_for(roles, b_per_s=speed.value), readings, 10).count[200:].max() < 0.5


def test_pinned_values_never_move():
    pins = {"base_air_changes_per_h": 1.5, "airflow_share": 0.3, "offset_ppm": -7.0}
    pins |= {"person_ppm_s": 0.05, "usual_people": 3.0, "supply_coupling": 0.5}
    estimator = estimator_for(WITH_AIRFLOW | {"supply_co2", "occupants"}, **pins)
    run(estimator, simulate(ZoneSpec(), days=2))
    after = parameters(estimator)
    assert {key: (after[key].value, after[key].status) for key in pins} == {
        key: (value, "pinned") for key, value in pins.items()
    }
