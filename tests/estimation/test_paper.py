import json
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bacnet_co2_occupancy.estimation.estimator import Estimator
from bacnet_co2_occupancy.estimation.paper import MAX_COUNT, PaperMethod
from bacnet_co2_occupancy.estimation.settings import ZoneSettings
from bacnet_co2_occupancy.estimation.signals import ROLES, Screened
from tests.support import grid

NAN = float("nan")
LEVELS_PPM_S = (0.0, 200.0, 80.0, 300.0)
LEVEL_S = 9000


def zone(**keys):
    return ZoneSettings(method="paper", **keys)


def paper(*zones):
    return PaperMethod(zones, [{"supply_co2"}] * len(zones))


def step(method, elapsed_s, return_ppm, supply_ppm=NAN):
    """Past the screen, which would refuse much of what these tests read."""
    seen = Screened(return_ppm, supply_ppm, *[NAN] * 4, *[False] * 6)
    return method.step(elapsed_s, seen)


def numbers(counted):
    return np.array(astuple(counted)[1:6])


def supply_ppm(t):
    return 450 + 20 * np.sin(t / 3000)


@cache
def stepped_room():
    def source(t):
        return LEVELS_PPM_S[min(int(t // LEVEL_S), 3)]

    return grid.solve(grid.Room(), source, supply_ppm, 4 * LEVEL_S, steps_per_s=1).profile[:, -1]


def settled_error(times_s, lost=(), settled_s=3600):
    """The largest relative error in V̂, from `settled_s` after each step."""
    estimator = Estimator([zone()], [{"return_co2", "supply_co2"}])
    errors = []
    for t, elapsed_s in zip(times_s, np.diff(times_s, prepend=0), strict=True):
        readings = np.full((1, len(ROLES)), NAN)
        readings[0, :2] = NAN if t in lost else stepped_room()[t], supply_ppm(t)
        found = estimator.step(float(elapsed_s), readings).source_ppm_s[0]
        if t > LEVEL_S and t % LEVEL_S >= settled_s and t not in lost:
            errors.append(found / LEVELS_PPM_S[t // LEVEL_S] - 1)
    worst = np.abs(errors).max()
    print(f"largest settled error: {worst:.3%}")
    return worst


@pytest.mark.parametrize("poll_s", [10, 60, 300, 900, 1800])
def test_a_stepped_source_is_recovered_within_2_percent(poll_s):
    assert settled_error(np.arange(0, 4 * LEVEL_S, poll_s)) < 0.02


def test_a_stepped_source_is_recovered_at_one_second_polls():
    assert settled_error(np.arange(LEVEL_S - 10, LEVEL_S + 4000)) < 0.02


def test_a_stepped_source_is_recovered_from_irregular_and_missing_polls():
    times_s = np.cumsum(np.random.default_rng(3).choice([1, 10, 60, 300, 900], 300))
    times_s = times_s[times_s < 4 * LEVEL_S]
    assert settled_error(times_s, lost=set(times_s[3::4])) < 0.02


def test_the_interval_holds_the_count_when_its_assumptions_do():
    rng, rooms = np.random.default_rng(4), 400
    person_ppm_s, offset_ppm = rng.normal(50, 10, rooms), rng.normal(0, 30, rooms)
    method, held = paper(*[zone(person_ppm_s=50)] * rooms), []
    for t in range(0, 4 * LEVEL_S, 60):
        boundary_ppm = 900 - supply_ppm(max(t - 125, 0))
        rise_ppm = (stepped_room()[t] - boundary_ppm) * person_ppm_s / 50
        return_ppm = boundary_ppm + rise_ppm + offset_ppm + rng.normal(0, 10, rooms)
        found = step(method, 60, return_ppm, np.full(rooms, supply_ppm(t)))
        people = LEVELS_PPM_S[t // LEVEL_S] / 50
        if people:
            held.append((found.people_low <= people) & (people <= found.people_high))
    print(f"interval coverage: {np.mean(held):.1%}")
    assert 0.85 < np.mean(held) < 0.95


def test_a_zone_starts_at_its_steady_state_with_the_supply_mirrored():
    method = paper(zone(person_ppm_s=20))
    assert np.isnan(numbers(step(method, 60, NAN, 500))).all()
    first = step(method, 60, 730, 420)
    # The boundary is 2·450 − 420 = 480 ppm, and Table I rises 2.5 ppm for each ppm/s.
    assert (first.people, first.source_ppm_s) == pytest.approx((5, 100))
    assert (first.occupant_co2, first.air_changes) == pytest.approx((250, 3.6))
    assert 3 < first.people_low < 5 < first.people_high < 7


@pytest.mark.parametrize(("keys", "volume_m3"), [({}, 35.7), ({"volume_m3": 120}, 120)])
def test_the_default_person_follows_a_mass_balance(keys, volume_m3):
    rise_ppm = 1e6 * 3 * 4.8e-6 / (1e-3 * volume_m3)
    assert step(paper(zone(**keys)), 0, 450 + rise_ppm).people == pytest.approx(3)


def test_a_lost_supply_is_held_for_an_hour_and_then_taken_at_equilibrium():
    method = paper(zone())
    step(method, 0, 700, 400)
    sources = [step(method, 600, 700).source_ppm_s for _ in range(18)]
    assert sources[:6] == pytest.approx([80] * 6)
    assert sources[-1] == pytest.approx(100, rel=1e-4)


def test_a_short_gap_coasts_and_a_long_one_restarts():
    method = paper(zone())
    step(method, 0, 700)
    assert step(method, 3600, NAN).source_ppm_s == pytest.approx(100)
    assert np.isnan(step(method, 5 * 86400, NAN).people).all()
    assert step(method, 1, 950).source_ppm_s == pytest.approx(200)


@pytest.mark.parametrize("poll_s", [60, 300])
def test_a_restored_zone_carries_on(poll_s):
    original, resumed = paper(zone()), paper(zone())
    for t in range(LEVEL_S, LEVEL_S + 1200, poll_s):
        step(original, poll_s, stepped_room()[t], supply_ppm(t))
    resumed.restore(0, json.loads(json.dumps(original.snapshot(0), allow_nan=False)), set())
    for reading in (800, NAN, 830):
        expected = numbers(step(original, poll_s, reading))
        assert numbers(step(resumed, poll_s, reading)) == pytest.approx(expected, 1e-4)


def test_an_unusable_snapshot_leaves_a_fresh_start():
    method = paper(zone())
    unstarted = method.snapshot(0)
    step(method, 0, 900)
    for saved in (unstarted, {"other": 1.0}, dict.fromkeys(method.snapshot(0), NAN)):
        fresh = paper(zone())
        fresh.restore(0, saved, set())
        assert step(fresh, 60, 700).source_ppm_s == pytest.approx(100)


def test_parameters_say_which_were_given():
    found = paper(zone(), zone(bx_per_s=1.6e-5, ue_ppm=0)).parameters(1)
    assert {p.key: (p.value, p.status) for p in found} == {
        "a_per_s": (1e-3, "assumed"),
        "b_per_s": (-8e-3, "assumed"),
        "bx_per_s": (1.6e-5, "pinned"),
        "ue_ppm": (0, "pinned"),
        "person_ppm_s": (pytest.approx(4.8 / 35.7 / 2e-3), "assumed"),
    }


ZONES = st.builds(
    zone,
    a_per_s=st.none() | st.floats(0, 0.1, exclude_min=True),
    b_per_s=st.none() | st.floats(-1, -1 / 3600),
    bx_per_s=st.none() | st.floats(1e-12, 1),
    person_ppm_s=st.none() | st.floats(0, 1e6, exclude_min=True),
)
PPM = st.just(NAN) | st.floats(0, 40_000)
STEPS = st.tuples(st.floats(0, 1800) | st.floats(0, 1e7), PPM, PPM, PPM, PPM)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(ZONES, ZONES, st.lists(STEPS, max_size=12))
def test_counts_are_bounded_and_zones_independent(mine, other, steps):
    alone, together = paper(mine), paper(other, mine)
    for elapsed_s, return_ppm, supply, other_return, other_supply in steps:
        one = step(alone, elapsed_s, return_ppm, supply)
        both = step(
            together,
            elapsed_s,
            np.array([other_return, return_ppm]),
            np.array([other_supply, supply]),
        )
        np.testing.assert_allclose(numbers(both)[:, 1], numbers(one), rtol=1e-9)
        assert np.isfinite(list(alone.snapshot(0).values())).all()
        if not np.isnan(return_ppm):
            assert np.isfinite(numbers(one)).all()
            assert 0 <= one.people_low <= one.people <= one.people_high <= MAX_COUNT
