"""Zones on a recirculating air handler, against a simulation that knows who is where."""

import json
from functools import cache

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES, Estimator, Health, ZoneSettings
from tests.support.ducted import CASES, DAY, HOUR, METERED, Job, run, simulate, stepped

pytestmark = pytest.mark.filterwarnings("error")

DAYS = 4
LAST_DAY = slice(3 * DAY, None)
FAULT = 3 * DAY + 9 * HOUR
LATER = slice(FAULT + 2 * HOUR, FAULT + 9 * HOUR)
LIAR, OTHERS = 2, [0, 1, 3, 4, 5, 6, 7]
ALL_POINTS = (METERED, set(HANDLER_ROLES))


def spoilt(floor, role, change, zone=None, start=FAULT):
    floor = floor.copy()
    series = floor.plant(role) if zone is None else floor.zone(role)[:, zone]
    series[start:] = change(series[start:])
    return floor


def noise(series):
    return np.random.default_rng(1).normal(0, 4, len(series))


ZONE_FAULTS = {
    "dead": lambda ppm: np.nan,
    "leaps": lambda ppm: ppm + 700,
    "reads outdoors": lambda ppm: 400 + noise(ppm),
}


@cache
def results():
    """Every job is a handler of one estimator, as a step costs the same for one as for fifty."""
    plain = simulate(days=DAYS)
    never = simulate(days=DAYS, share=0.15, stops=False, seed=5)
    jobs = {case: Job(plain, *roles) for case, roles in CASES.items()}
    jobs["all"] = Job(plain, *ALL_POINTS)
    jobs["never flushes"] = Job(never, *CASES["supply"])
    jobs["stale duct"] = Job(simulate(days=DAYS, share=0.1, seed=3), *CASES["supply"])
    jobs["doors"] = Job(simulate(days=DAYS, doors_per_h=1, seed=6), *CASES["supply"])
    jobs["few seats"] = Job(plain, *CASES["supply"], {"seats": 2})
    jobs["no seats"] = Job(plain, *CASES["supply"], {"seats": None})
    for name, change in ZONE_FAULTS.items():
        jobs[name] = Job(spoilt(plain, "return_co2", change, LIAR), *CASES["flows"])
    for role in HANDLER_ROLES:
        jobs[f"{role} lost"] = Job(spoilt(plain, role, lambda _: np.nan), *ALL_POINTS)
    late = spoilt(plain, "supply_co2", lambda ppm: ppm - 70, start=0)
    late.plant("supply_co2")[: DAY + 6 * HOUR] = np.nan
    jobs["supply comes late"] = Job(late, *CASES["supply"])
    jobs["fan says off"] = Job(spoilt(plain, "fan", lambda _: 0), *ALL_POINTS)
    jobs["supply high"] = Job(spoilt(plain, "supply_co2", lambda ppm: ppm + 1500), *ALL_POINTS)
    jobs["meter noise"] = Job(spoilt(plain, "airflow", lambda m3h: m3h + 150, 2, 0), *ALL_POINTS)
    return run(jobs)


def hours(name, polls=LAST_DAY, zones=slice(None)):
    """Estimated over true person-hours."""
    result = results()[name]
    return result.count[polls, zones].sum() / result.floor.people[polls, zones].sum()


@pytest.mark.parametrize(
    ("name", "within"),
    [
        *[(name, 0.15) for name in ("supply", "flows", "all", "never flushes", "doors")],
        *[("supply comes late", 0.15), ("stale duct", 0.25), ("boxes", 0.25), ("sensors", 0.35)],
    ],
)
def test_a_floor_is_counted_within_its_intervals(name, within):
    result = results()[name]
    people = result.floor.people[LAST_DAY]
    held = (result.count_low[LAST_DAY] - 0.5 <= people) & (
        people <= result.count_high[LAST_DAY] + 0.5
    )
    assert hours(name) == pytest.approx(1, abs=within)
    assert held[people > 0].mean() > 0.85
    assert (result.health[LAST_DAY] == Health.OK).all()


@pytest.mark.parametrize("name", ["supply", "flows", "all", "never flushes"])
def test_a_zone_that_is_never_used_stays_empty(name):
    result = results()[name]
    assert result.floor.zone("return_co2")[:, 0].max() > 750
    assert np.quantile(result.count[LAST_DAY, 0], 0.99) < 0.5


@pytest.mark.parametrize("name", [*CASES, "meter noise"])
def test_nobody_appears_in_the_stale_air_of_a_night(name):
    result, night = results()[name], slice(2 * DAY + 20 * HOUR, 3 * DAY + 6 * HOUR)
    assert result.floor.zone("return_co2")[night, 2].min() > 550
    assert result.count[night].mean(axis=0).max() < 0.5


@pytest.mark.parametrize("name", ["supply", "never flushes"])
def test_offsets_are_tied_to_each_other(name):
    result = results()[name]
    found = np.array([each["offset_ppm"].value for each in result.parameters])
    assert np.ptp(result.floor.offset_ppm) > 50
    assert np.ptp(found - result.floor.offset_ppm) < 20


@pytest.mark.parametrize("name", ["supply", "flows", "boxes"])
def test_the_outdoor_share_is_found(name):
    assert np.mean(results()[name].handler.outdoor_share[LATER]) == pytest.approx(0.25, abs=0.08)


def test_a_handler_adds_up_its_zones_and_has_no_supply_while_it_stands():
    result = results()["all"]
    np.testing.assert_allclose(result.handler.count, result.count.sum(axis=1))
    assert (np.isnan(result.handler.supply_co2) == (result.floor.plant("fan") == 0)).all()


def test_a_sound_meter_is_trusted_and_a_wrong_one_is_marked_down_and_named():
    floor = spoilt(simulate(days=7, weekends=False), "airflow", lambda m3h: 3 * m3h, 1, 0)
    result = run({"ahu": Job(floor, *CASES["supply"])})["ahu"]
    shares = [each["airflow_share"].value for each in result.parameters]
    assert 1 / 3 < shares.pop(1) < 1 / 2
    assert shares == pytest.approx([1] * 7, abs=0.15)
    assert (result.health[3 * DAY :, 1] == Health.AIRFLOW_CONTRADICTED).all()
    assert (np.delete(result.health[-1], 1) == Health.OK).all()


def test_seats_narrow_the_interval_and_cap_nothing():
    few, none = results()["few seats"], results()["no seats"]
    assert hours("few seats") == pytest.approx(hours("no seats"), abs=0.05)
    assert (few.count_high >= few.count).all()
    assert few.count_high[LAST_DAY].sum() < 0.9 * none.count_high[LAST_DAY].sum()


@pytest.mark.parametrize(
    ("name", "own", "handlers"),
    [
        ("dead", Health.NO_DATA, Health.ZONES_MISSING),
        ("leaps", Health.SENSOR_DISAGREES, Health.SENSOR_DISAGREES),
        ("reads outdoors", Health.SENSOR_DISAGREES, Health.SENSOR_DISAGREES),
    ],
)
def test_one_zones_sensor_is_named_and_spoils_no_other(name, own, handlers):
    result, poll = results()[name], FAULT + 6 * HOUR
    assert (result.health[poll, LIAR], result.handler.health[poll]) == (own, handlers)
    assert (result.health[LATER, OTHERS] == Health.OK).all()
    assert hours(name, LATER, OTHERS) == pytest.approx(hours("flows", LATER, OTHERS), abs=0.15)


@pytest.mark.parametrize(
    "name", [*(f"{role} lost" for role in HANDLER_ROLES), "fan says off", "supply high"]
)
def test_a_lost_handler_point_is_named_and_the_count_goes_on(name):
    result = results()[name]
    assert (result.health[LATER] == Health.HANDLER_POINT_LOST).all()
    assert (result.handler.health[LATER] == Health.HANDLER_POINT_LOST).all()
    assert hours(name, LATER) == pytest.approx(1, abs=0.2)


def test_a_restart_resumes_the_handler_and_its_zones():
    job, noon = Job(simulate(days=2), *CASES["boxes"]), DAY + 12 * HOUR
    first, second = job.estimator(), job.estimator()
    stepped(first, job.floor, slice(noon))
    second.restore_handler(0, json.loads(json.dumps(first.handler_snapshot(0))))
    for zone in range(len(job.floor.seats)):
        second.restore(zone, json.loads(json.dumps(first.snapshot(zone))))
    assert second.handler_parameters(0) == first.handler_parameters(0)
    went_on, resumed, anew = (
        stepped(each, job.floor, slice(noon, noon + 2 * HOUR))
        for each in (first, second, job.estimator())
    )
    assert np.abs(resumed - went_on).mean() < 0.1 * np.abs(anew - went_on).mean()


@pytest.mark.parametrize("saved", [{"share": 1}, {"status": {"fan": "on"}}])
def test_what_no_handler_saved_is_refused(saved):
    estimator = Job(simulate(days=1), *ALL_POINTS).estimator()
    with pytest.raises(ValueError, match="not a snapshot of an air handler"):
        estimator.restore_handler(0, estimator.handler_snapshot(0) | saved)


def steady_counts(zone, own_ppm, handler_ppm=None):
    """Of a room at 700 ppm with 600 m³/h."""
    roles = METERED | ({"supply_co2"} if own_ppm else set())
    estimator = Estimator([zone], [roles], {"ahu": {"supply_co2"}})
    readings, plant = np.full((1, len(ROLES)), np.nan), np.full((1, len(HANDLER_ROLES)), np.nan)
    for poll in range(HOUR):
        readings[0, :3], plant[0, 1] = (700 + poll % 2, own_ppm, 600), handler_ppm
        count = estimator.step(300, readings, None, plant).count[0]
    return count, estimator.handler_estimates().count[0]


@pytest.mark.parametrize(("own_ppm", "rise_ppm"), [(600, 100), (None, 200)])
def test_a_zones_own_supply_wins_over_its_handlers(own_ppm, rise_ppm):
    count, _ = steady_counts(ZoneSettings(volume_m3=120, air_handler="ahu"), own_ppm, 500)
    assert count == pytest.approx(600 * rise_ppm / (5.2 * 3600), rel=0.1)


def test_the_papers_method_reads_its_handlers_supply_and_adds_to_its_total():
    alone, _ = steady_counts(ZoneSettings(method="paper"), 500)
    assert steady_counts(ZoneSettings(method="paper", air_handler="ahu"), None, 500) == (
        alone,
        alone,
    )
