"""What holds for any readings at all."""

import json
from dataclasses import astuple

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES, Estimator, Health, ZoneSettings
from mock_bacnet import MixedPhysics, ZoneSpec
from tests.support.rooms import WITH_AIRFLOW, estimator_for, parameters, run, simulate

pytestmark = pytest.mark.filterwarnings("error")

NONSENSE = [np.nan, np.nan, np.inf, -np.inf, 0, -1, 1e-300, 200, 1e4, 65535, 3.4e38, 1e308]
PERIODS_S = [0, 1e-9, 1, 10, 60, 60, 300, 900, 1800, 7200, 1e6, 1e300, -5, np.nan, np.inf]
EXTREMES = {
    "design_airflow_m3h": (1e-3, 1e7),
    "a_per_s": (1e-12, 0.1),
    "b_per_s": (-1, -1 / 3600),
    "ue_ppm": (0, 2000),
    "person_ppm_s": (1e-9, 1e6),
    "base_air_changes_per_h": (0.01, 60),
    "airflow_share": (0, 10),
    "damper_exponent": (0.1, 4),
    "offset_ppm": (-1000, 1000),
    "supply_coupling": (-1, 1),
    "sensor_lead_s": (-120, 1800),
    "usual_people": (1, 1e4),
    "count_exponent": (0.3, 1.5),
    "smoothing": (-1, 1),
    "busy_hours_lift": (-1.5, 1.5),
    "late_hours_lift": (-1.5, 1.5),
    "arrivals_per_h": (0.01, 10),
    "departures_per_h": (0.01, 10),
    "interval_scale": (0.1, 10),
}


def some_zones(random, zones, extreme):
    settings, roles = [], []
    for _ in range(zones):
        keys = {"volume_m3": float(random.choice([1, 30, 120, 500, 1e6] if extreme else [30, 500]))}
        if random.random() < 0.2:
            keys["method"] = "paper"
        elif extreme:
            keys |= {
                k: float(random.choice(v)) for k, v in EXTREMES.items() if random.random() < 0.3
            }
        settings.append(ZoneSettings(**keys))
        roles.append({"return_co2", *(role for role in ROLES if random.random() < 0.5)})
    return settings, roles


def some_steps(random, steps, zones):
    """Wandering readings, with spells of nonsense, frozen values and changing periods."""
    wander = np.abs(np.cumsum(random.normal(0, 1, (steps, zones, len(ROLES))), axis=0))
    readings = [400, 400, 0, 0, -3, 0] + wander * [random.choice([10, 60, 300]), 10, 40, 5, 1, 1]
    for _ in range(steps * zones // 15):
        start, zone, role = (random.integers(size) for size in readings.shape)
        value = random.choice([*NONSENSE, readings[start, zone, role]])
        readings[start : start + random.choice([1, 2, 30]), zone, role] = value
    periods_s = np.repeat(random.choice(PERIODS_S, steps), random.integers(1, 40, steps))
    return periods_s[:steps], readings


def table(settings, roles, periods_s, readings):
    """Results shaped (steps, fields, zones)."""
    estimator = Estimator(settings, roles)
    steps = zip(periods_s, readings, strict=True)
    return np.array([astuple(estimator.step(*step)) for step in steps], dtype=float), estimator


def on_handlers(random, settings, roles, periods_s, readings):
    """As `table`, with most zones on one of three air handlers, whose readings are as bad."""
    handlers = {name: {r for r in HANDLER_ROLES if random.random() < 0.6} for name in "abc"}
    keys = ({"air_handler": random.choice([*"abc", None])} for _ in settings)
    settings = [zone.model_copy(update=each) for zone, each in zip(settings, keys, strict=True)]
    plants = some_steps(random, len(readings), 3)[1][..., [4, 1, 0, 2, 3, 1]]
    estimator, results = Estimator(settings, roles, handlers), []
    for period_s, own, plant in zip(periods_s, readings, plants, strict=True):
        results.append(astuple(estimator.step(period_s, own, None, plant)))
        totals = estimator.handler_estimates()
        assert (np.isnan(totals.count) == [Health(each).is_fault for each in totals.health]).all()
    json.dumps([estimator.handler_snapshot(index) for index in range(3)], allow_nan=False)
    return np.array(results, dtype=float), estimator


@pytest.mark.parametrize(("seed", "ducted"), [(seed, seed >= 24) for seed in range(32)])
def test_no_input_gives_an_error_or_a_senseless_count(seed, ducted):
    random = np.random.default_rng(seed)
    zones = 1 if seed % 4 else 40
    settings, roles = some_zones(random, zones, extreme=True)
    given = settings, roles, *some_steps(random, 400, zones)
    results, estimator = on_handlers(random, *given) if ducted else table(*given)
    count, low, high, *others, occupied, health = results.transpose(1, 0, 2)
    well = (health < Health.STARTING) | (health > Health.WRONG_UNIT)
    assert well.any()
    for values in (count, low, high, *others):
        assert (np.isfinite(values) == well).all()
    assert not occupied[~well].any()
    assert ((low >= 0) & (low <= count) & (count <= high))[well].all()
    most = [1e4 if zone.method == "paper" else 2 * zone.volume_m3 + 20 for zone in settings]
    assert (high <= most)[well].all()
    for index in range(zones):
        assert all(np.isfinite(each.value) for each in estimator.parameters(index))
        json.dumps(estimator.snapshot(index), allow_nan=False)


@pytest.mark.parametrize("seed", range(4))
def test_one_zones_input_never_changes_anothers_output(seed):
    random = np.random.default_rng(seed)
    settings, roles = some_zones(random, 12, extreme=True)
    periods_s, readings = some_steps(random, 300, 12)
    changed = readings.copy()
    changed[:, ::2] = some_steps(random, 300, 6)[1]
    one, other = (table(settings, roles, periods_s, each)[0] for each in (readings, changed))
    assert not np.array_equal(one, other, equal_nan=True)
    np.testing.assert_array_equal(one[..., 1::2], other[..., 1::2])


@pytest.mark.parametrize("seed", range(3))
def test_a_zone_counts_the_same_alone_as_in_a_building(seed):
    random = np.random.default_rng(seed)
    settings, roles = some_zones(random, 8, extreme=False)
    periods_s, readings = some_steps(random, 300, 8)
    together = table(settings, roles, periods_s, readings)[0]
    for index in range(8):
        alone = table([settings[index]], [roles[index]], periods_s, readings[:, [index]])[0]
        np.testing.assert_allclose(alone[..., 0], together[..., index], rtol=1e-3, atol=1e-3)


@pytest.fixture(scope="module")
def leaky():
    """Readings, and a snapshot taken in the third morning's meeting, with what it knew."""
    readings = simulate(ZoneSpec(physics=MixedPhysics(delivered_fraction=0.5)), days=3)
    estimator, split = estimator_for(WITH_AIRFLOW), 2 * 288 + 120
    run(estimator, readings[:split])
    saved, known = json.loads(json.dumps(estimator.snapshot(0))), parameters(estimator)
    return readings[split:], saved, known, run(estimator, readings[split:])


def test_a_restored_zone_carries_on(leaky):
    readings, saved, _, unbroken = leaky
    estimator = estimator_for(WITH_AIRFLOW)
    estimator.restore(0, saved)
    apart = np.abs(run(estimator, readings).count - unbroken.count)
    # It goes on exactly, until it has learnt at other moments than the unbroken run.
    assert apart[:4].max() < 0.02
    assert apart.mean() < 0.1


def test_a_corrected_volume_keeps_the_air_change_rate(leaky):
    _, saved, known, _ = leaky
    estimator = estimator_for(WITH_AIRFLOW, volume_m3=240)
    estimator.restore(0, saved)
    share = parameters(estimator)["airflow_share"].value
    assert share == pytest.approx(2 * known["airflow_share"].value, rel=0.2)


def test_a_new_sensor_forgets_what_the_old_one_taught(leaky):
    _, saved, known, _ = leaky
    estimator = estimator_for(WITH_AIRFLOW)
    estimator.restore(0, saved, {"return_co2"})
    after = parameters(estimator)
    assert (known["offset_ppm"].status, after["offset_ppm"].status) == ("learnt", "assumed")
    assert (after["airflow_share"].value, after["airflow_share"].status) == (1, "assumed")


@pytest.mark.parametrize("saved", [{"adaptive": {}}, {"status": {"cause": "x"}}, {"adaptive": 3}])
def test_what_is_no_snapshot_is_refused(saved):
    with pytest.raises(ValueError, match="not a snapshot"):
        estimator_for(WITH_AIRFLOW).restore(0, saved)
