"""The footnote's estimate of the transit time, against the mock's rooms."""

import json

import numpy as np
import pytest

from bacnet_co2_occupancy.model.transit import TransitIdentifier
from mock_bacnet.rooms import Load, MixedPhysics, MixedRoom, PaperPhysics, PaperRoom

TICK_S = 10
TIMES_S = np.arange(0, 2 * 86400, TICK_S)
PEOPLE = np.random.default_rng(0).integers(0, 12, 99)[TIMES_S // 3330]
STEPPING = np.random.default_rng(1).normal(450, 30, 999)[TIMES_S // 730]
CYCLING = 450 + 40 * np.sin(2 * np.pi * TIMES_S / 900)


def simulate(room, supply_ppm, airflow_m3h=0):
    return_ppm = []
    for people, supplied_ppm in zip(PEOPLE.tolist(), supply_ppm.tolist(), strict=True):
        return_ppm.append(room.return_ppm)
        room.advance(TICK_S, Load(people, supplied_ppm, airflow_m3h))
    return np.array(return_ppm)


def watch(identifier, supply_ppm, return_ppm, ticks=(6,), noise_ppm=3, missing=0.0):
    """The transit time at each update."""
    rng = np.random.default_rng(2)
    readings = np.array([supply_ppm, return_ppm])
    readings = readings + rng.normal(0, noise_ppm, readings.shape)
    readings[rng.random(readings.shape) < missing] = np.nan
    row, due, seen = 0, 0, []
    while (row := row + (step := ticks[rng.integers(len(ticks))])) < len(supply_ppm):
        identifier.observe(step * TICK_S, *readings[:, row])
        if row >= due:
            identifier.update()
            seen.append(identifier.transit_s.copy())
            due += 1200 // TICK_S
    return np.array(seen)


@pytest.fixture(scope="module")
def paper_ppm():
    return simulate(PaperRoom(PaperPhysics(), Load(0, 450, 0)), STEPPING)


@pytest.fixture
def learnt(paper_ppm):
    identifier = TransitIdentifier(1)
    watch(identifier, STEPPING, paper_ppm)
    assert np.isfinite(identifier.transit_s[0])
    return identifier


@pytest.mark.parametrize(
    ("ticks", "missing"), [((1,), 0), ((3,), 0), ((6,), 0), ((6,), 0.05), ((3, 4, 5, 6, 7), 0)]
)
def test_finds_the_papers_room(paper_ppm, ticks, missing):
    identifier = TransitIdentifier(1)
    seen = watch(identifier, STEPPING, paper_ppm, ticks, missing=missing)
    assert identifier.coupling[0] == pytest.approx(-1, abs=0.2)
    assert seen[np.isfinite(seen)] == pytest.approx(125, rel=0.2)


def test_each_zone_finds_its_own_plug_flow():
    delays_s = [100, 200, 450]
    returns = [np.interp(TIMES_S - delay_s, TIMES_S, STEPPING) for delay_s in delays_s]
    returns = np.transpose([*returns, np.full(len(TIMES_S), np.inf)])
    identifier = TransitIdentifier(4)
    watch(identifier, np.tile(STEPPING[:, None], 4), returns)
    assert identifier.transit_s[:3] == pytest.approx(delays_s, rel=0.1)
    assert identifier.coupling[:3] == pytest.approx(1, abs=0.1)
    assert np.isnan(identifier.transit_s[3])


def test_polls_slower_than_the_transit_show_nothing(paper_ppm):
    assert np.isnan(watch(TransitIdentifier(1), STEPPING, paper_ppm, (30,))).all()


@pytest.mark.parametrize("supply_ppm", [STEPPING, CYCLING], ids=["stepping", "cycling"])
@pytest.mark.parametrize("airflow_m3h", [200, 2000])
def test_a_well_mixed_room_has_no_transit(supply_ppm, airflow_m3h):
    room = MixedRoom(100, MixedPhysics(), Load(0, 450, airflow_m3h))
    return_ppm = simulate(room, supply_ppm, airflow_m3h)
    for ticks in (1, 6, 30):
        assert np.isnan(watch(TransitIdentifier(1), supply_ppm, return_ppm, (ticks,))).all()


@pytest.mark.parametrize("late_s", [0, 60, 300])
def test_a_supply_sensor_in_room_air_shows_nothing(paper_ppm, late_s):
    supply_ppm = 200 + 0.6 * np.interp(TIMES_S - late_s, TIMES_S, paper_ppm)
    assert np.isnan(watch(TransitIdentifier(1), supply_ppm, paper_ppm)).all()


def test_two_months_of_noise_and_spikes_show_nothing():
    rng, identifier = np.random.default_rng(3), TransitIdentifier(10)
    for _ in range(60 * 72):
        noise = rng.normal(450, 5, (20, 2, 10))
        noise[..., 5:] += 100 * (rng.random((20, 2, 5)) < 0.002)
        for supply_ppm, return_ppm in noise:
            identifier.observe(60, supply_ppm, return_ppm)
        identifier.update()
        assert np.isnan(identifier.transit_s).all()


def test_follows_a_changed_room(learnt):
    return_ppm = 900 - np.interp(TIMES_S - 300, TIMES_S, STEPPING)
    for _ in range(4):
        watch(learnt, STEPPING, return_ppm)
    assert learnt.transit_s[0] == pytest.approx(300, rel=0.2)


def test_a_new_poll_period_starts_afresh(learnt, paper_ppm):
    seen = watch(learnt, STEPPING, paper_ppm, (4,))
    assert np.isfinite(seen[-1, 0])
    assert seen[np.isfinite(seen)] == pytest.approx(125, rel=0.2)


def test_a_snapshot_resumes_in_another_place(learnt):
    resumed = TransitIdentifier(2)
    resumed.restore(1, json.loads(json.dumps(learnt.snapshot(0), allow_nan=False)))
    for elapsed_s in (86400, 60, 60, 60):
        resumed.observe(elapsed_s, np.full(2, 450.0), np.full(2, 600.0))
    resumed.update()
    assert resumed.transit_s[1] == pytest.approx(learnt.transit_s[0], rel=1e-3)
    assert resumed.snapshot(0) == []


@pytest.mark.parametrize("saved", [[], [1.0], [np.nan] * 33, [-1.0] * 33, ["x"], None])
def test_a_damaged_snapshot_changes_nothing(learnt, saved):
    before = learnt.snapshot(0)
    learnt.restore(0, saved)
    assert learnt.snapshot(0) == before
