"""Hindsight, against rooms whose people are known."""

from collections import deque

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import ROLES, Estimator, Health, ZoneSettings
from bacnet_co2_occupancy.estimation.adaptive.room.grid import PEOPLE_LEVELS, RATE_LEVELS
from bacnet_co2_occupancy.estimation.adaptive.room.transitions import Transitions
from bacnet_co2_occupancy.estimation.hindsight import Hindsight, smoother
from tests.support import ducted
from tests.support.rooms import only

DAY = 288


def room(people, per_h=3.0, offset_ppm=0.0, seed=0):
    """The CO2 of a mixed room of 120 m³, every five minutes."""
    kept, rise_ppm, rises = np.exp(-per_h / 12), 0.0, []
    for inside in people:
        rise_ppm = kept * rise_ppm + (1 - kept) * inside * 5.2 * 3600 / 120 / per_h
        rises.append(rise_ppm)
    return 420 + np.array(rises) + offset_ppm + np.random.default_rng(seed).normal(0, 3, len(rises))


def meetings(days):
    hours = np.arange(days * DAY) / 12 % 24
    return 10.0 * ((hours >= 9) & (hours < 11)) + 8.0 * ((hours >= 14) & (hours < 15.5))


def both(*readings, **keys):
    """Live counts and Estimates in hindsight, with a column for each zone's `readings`."""
    roles = [
        {r for r, column in zip(ROLES, x.T, strict=True) if (column >= 0).any()} for x in readings
    ]
    zones = [ZoneSettings(volume_m3=120, **keys)] * len(readings)
    estimator = Hindsight(zones, roles, steps=len(readings[0]))
    live = [estimator.step(300, rows).count for rows in np.stack(readings, axis=1)]
    deque(estimator.look_back(), maxlen=0)
    return np.array(live), estimator.estimates(slice(None))


def rmse(counts, people):
    return np.sqrt(np.mean((counts.ravel() - people.ravel()) ** 2))


def test_the_backward_pass_agrees_with_a_sum_over_every_path():
    random, cells = np.random.default_rng(0), PEOPLE_LEVELS * RATE_LEVELS
    groups = np.append(0, random.dirichlet(np.ones(PEOPLE_LEVELS - 1)))
    rates = random.dirichlet(np.ones(RATE_LEVELS), 2)
    moves = Transitions(0.2, 0.1, 0.3, 0.4, groups[:, None], rates[..., None])
    # The same chain as a matrix: [people after, rate after, people before, rate before].
    people = 0.6 * np.eye(PEOPLE_LEVELS) + 0.3 * groups[:, None]
    people[:, 0], people[0] = 0.2 * groups, [0.8] + [0.1] * (PEOPLE_LEVELS - 1)
    drawn = [0.6 * np.eye(RATE_LEVELS) + 0.4 * each[:, None] for each in rates]
    by_level = np.array([drawn[0]] + [drawn[1]] * (PEOPLE_LEVELS - 1))
    chain = np.einsum("ik,ijl->ijkl", people, by_level).reshape(cells, cells)
    first, second, third = random.random((3, cells)) ** 4

    filtered = [first, second * (chain @ first), third * (chain @ (second * (chain @ first)))]
    shaped = [(each / each.sum()).reshape(PEOPLE_LEVELS, RATE_LEVELS, 1) for each in filtered]
    record = [smoother.Forward(each, moves, None, False, ()) for each in shaped]
    expected = first * (chain.T @ (second * (chain.T @ third)))
    found = dict(smoother.backward(record))[0]
    np.testing.assert_allclose(found.ravel(), expected / expected.sum(), atol=1e-9)


def test_people_come_and_go_when_they_did_and_the_interval_holds_them():
    people = meetings(4)
    live, found = both(only(return_co2=room(people)))
    edges = np.flatnonzero(np.diff(people > 0))
    np.testing.assert_allclose(np.flatnonzero(np.diff(found.count[:, 0] > 4)), edges, atol=1)
    assert np.mean(found.occupied[:, 0] != (people > 0)) < 0.02
    assert rmse(found.count, people) < 0.85 * rmse(live, people)
    assert np.mean((found.count_low[:, 0] <= people) & (people <= found.count_high[:, 0])) > 0.97


@pytest.mark.parametrize("offset_ppm", [-80, 120, 600])
def test_the_first_day_is_as_good_as_the_last(offset_ppm):
    people = meetings(6)
    live, found = both(only(return_co2=room(people, 1.0, offset_ppm)))
    first, last = (rmse(found.count[day], people[day]) for day in (slice(DAY), slice(-DAY, None)))
    assert first < 1.3 * last
    assert first < 0.75 * rmse(live[:DAY], people[:DAY])


def test_a_sensor_that_steps_up_brings_no_people():
    people = meetings(8)
    stepped = 130 * (np.arange(len(people)) > 4.75 * DAY)
    live, found = both(only(return_co2=room(people, offset_ppm=stepped)))
    night = slice(int(4.9 * DAY), int(5.3 * DAY))
    assert live[night].mean() > 1
    assert found.count[night].mean() < 0.2


def test_zones_together_and_in_short_windows_are_counted_as_alone(monkeypatch):
    zones = [only(return_co2=room(meetings(2), per_h, seed=1)) for per_h in (1, 4)]
    zones[1][200:240] = np.nan
    alone = np.hstack([both(each)[1].count for each in zones])
    np.testing.assert_allclose(both(*zones)[1].count, alone, atol=0.01)
    monkeypatch.setattr(smoother, "_WINDOW", 100)
    np.testing.assert_allclose(both(*zones)[1].count, alone, atol=0.25)


def test_no_count_is_made_up_for_a_gap_or_from_when_a_sensor_froze():
    co2_ppm = room(meetings(3))
    co2_ppm[100:140], co2_ppm[2 * DAY + 120 :] = np.nan, co2_ppm[2 * DAY + 120]
    live, found = both(only(return_co2=co2_ppm))
    assert np.isnan(found.count[np.isnan(live)]).all()
    assert not np.isnan(live[2 * DAY + 121]).any()
    assert (found.health[2 * DAY + 121 :] == Health.FROZEN).all()
    assert np.isnan(found.count[2 * DAY + 121 :]).all()


def test_stillness_empties_a_room_from_its_start():
    people = meetings(2)
    _, found = both(only(return_co2=room(people), motion=1.0 * (people > 0)))
    assert (found.count[people > 0] >= 1).all()
    assert found.count[(people == 0) & (np.roll(people, 2) == 0)].max() < 0.5


def test_the_papers_method_keeps_its_live_counts():
    live, found = both(only(return_co2=room(meetings(1))), method="paper")
    np.testing.assert_array_equal(found.count, live)


@pytest.mark.parametrize("seed", range(4))
def test_wild_readings_give_ordered_finite_counts(seed):
    random = np.random.default_rng(seed)
    co2_ppm = np.abs(500 + random.standard_cauchy(300).cumsum() * 20)
    co2_ppm[random.random(300) < 0.1] = np.nan
    readings = only(return_co2=co2_ppm, airflow=random.choice([0, 50, 9000, np.nan], 300))
    keys = {"count_exponent": 0.7, "smoothing": -0.5, "busy_hours_lift": 0.3} if seed % 2 else {}
    _, found = both(*[readings] * (1 + seed // 2), **keys)
    well = ~np.isin(found.health, [state for state in Health if state.is_fault])
    low, count, high = (each[well] for each in (found.count_low, found.count, found.count_high))
    assert well.any()
    assert np.isfinite(high).all()
    assert ((low >= 0) & (low <= count) & (count <= high)).all()


def test_a_floor_on_an_air_handler_is_counted_well_from_its_first_day():
    floor = ducted.simulate(6, 4, seed=3)
    job = ducted.Job(floor, *ducted.CASES["supply"])
    given = job.zones("ahu"), [job.roles] * 6, {"ahu": job.handler_roles}
    rehearsal, estimator = Estimator(*given), Hindsight(*given, steps=len(floor.people))
    live = ducted.stepped(rehearsal, floor, slice(None))
    estimator.rehearsed_by(rehearsal)
    ducted.stepped(estimator, floor, slice(None))
    deque(estimator.look_back(), maxlen=0)
    found = estimator.estimates(slice(None)).count
    for day in slice(DAY), slice(-DAY, None):
        assert rmse(found[day], floor.people[day]) < 0.85 * rmse(live[day], floor.people[day])


def test_long_outages_between_held_readings_do_not_upset_the_way_back():
    co2_ppm = room(meetings(6), 6.0)[::6].repeat(6)
    hours = np.arange(len(co2_ppm)) / 12
    co2_ppm[(hours % 48 > 10) & (hours % 48 < 47)] = np.nan
    live, found = both(only(return_co2=co2_ppm), base_air_changes_per_h=6)
    np.testing.assert_array_equal(np.isnan(found.count_high), np.isnan(live))
    assert np.nanmax(found.count_high) < 3 * np.nanmax(live)
