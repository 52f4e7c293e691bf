"""`identify = true`, against the independent grid."""

import json

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import ALL_ROLES, ROLES, Estimator, Health, ZoneSettings
from tests.support.identified_room import (
    AT_TRUTH,
    CO2,
    COUNTED,
    DAY_S,
    HOUR_S,
    PERSON_PPM_S,
    PROFILED,
    TRUTH,
    courses,
    identifying,
    moving,
    noisy,
    record,
    workdays,
)

POLL_S = 60
TABLE_I = np.array([1e-3, -8e-3, 2e-5])
A, B, BX = range(3)
RETURN, SUPPLY, OCCUPANTS = map(ALL_ROLES.index, ("return_co2", "supply_co2", "occupants"))
LOCAL = ALL_ROLES.index("local_co2")


def changed(rows, columns, values):
    rows = rows.copy()
    rows[:, columns] = values
    return rows


@pytest.fixture(scope="module")
def rows():
    return noisy(record(workdays, moving, DAY_S, POLL_S), 2)


@pytest.fixture(scope="module")
def ran(rows):
    """Every case for a day, side by side: the estimator, and each case's index and course."""
    rng, times_s = np.random.default_rng(0), POLL_S * np.arange(len(rows))
    empty = noisy(record(lambda t: 0, moving, DAY_S, POLL_S), 5)
    drift_ppm = 25 * np.sin(2 * np.pi * times_s / DAY_S)
    still = noisy(np.tile([810, 450, np.nan, np.nan, 1, 5, 1e5, 540, 630, 720], (len(rows), 1)), 5)
    # A mixed room follows its supply, smoothed and not mirrored.
    mixed_ppm = np.convolve(empty[:, SUPPLY] - 450, np.exp(-np.arange(60) / 15) / 15)[: len(rows)]
    spiked = rows + 900 * (rng.random(rows.shape) < 0.002) * np.isin(range(10), CO2)
    cases = {
        "counted": (identifying(), COUNTED, rows),
        "profiled": (identifying(), PROFILED, noisy(rows, 4.6, 1)),
        "no counter": (identifying(person_ppm_s=None), PROFILED - {"occupants"}, rows),
        "no person": (identifying(person_ppm_s=None), PROFILED, rows),
        "motion": (identifying(), {"return_co2", "supply_co2", "motion"}, rows),
        "offsets": (
            identifying(),
            PROFILED,
            changed(rows, CO2, rows[:, CO2] + [9, 40, -35, 20, 60, -25]),
        ),
        "holes": (identifying(), PROFILED, np.where(rng.random(rows.shape) < 0.05, np.nan, rows)),
        "spikes": (identifying(), PROFILED, spiked),
        "dead profile": (identifying(), PROFILED, changed(rows, -2, 0)),
        "empty": (identifying(), PROFILED, empty),
        "drifting": (identifying(), PROFILED, changed(still, RETURN, still[:, RETURN] + drift_ppm)),
        "stuck counter": (identifying(), COUNTED, changed(rows, OCCUPANTS, 0)),
        "another room's counter": (
            identifying(**AT_TRUTH),
            COUNTED,
            changed(still, OCCUPANTS, rows[:, OCCUPANTS]),
        ),
        "mixed": (identifying(), COUNTED, changed(empty, RETURN, 450 + mixed_ppm)),
        "far off": (identifying(bx_per_s=1e-6, b_per_s=TRUTH[B]), PROFILED, rows),
        "X off scale": (identifying(), PROFILED, changed(rows, LOCAL, 200 * rows[:, LOCAL])),
        "off": (ZoneSettings(method="paper"), PROFILED, rows),
    }
    estimator, values = courses(cases.values(), POLL_S)
    return estimator, {name: (at, values[:, at]) for at, name in enumerate(cases)}


def course(ran, name):
    return ran[1][name][1]


def parameters(ran, name):
    return {each.key: each for each in ran[0].parameters(ran[1][name][0])}


@pytest.mark.parametrize(
    "name", ["counted", "profiled", "no person", "offsets", "holes", "spikes", "dead profile"]
)
def test_all_three_are_found_from_table_i(ran, name):
    assert course(ran, name)[0] == pytest.approx(TABLE_I)
    assert course(ran, name)[-1] == pytest.approx(TRUTH, rel=0.04)
    assert [each.status for each in parameters(ran, name).values()][:4] == ["learnt"] * 3 + [
        "assumed"
    ]


def test_x_and_a_count_show_one_persons_source_unless_it_is_pinned(ran):
    found, pinned = (parameters(ran, name)["person_ppm_s"] for name in ("no person", "profiled"))
    assert (found.value, found.status) == (pytest.approx(PERSON_PPM_S, rel=0.02), "learnt")
    assert (pinned.value, pinned.status) == (PERSON_PPM_S, "pinned")


def test_the_profile_needs_no_count_and_leaves_a_person_to_the_mass_balance(ran):
    a, b, bx = course(ran, "no counter")[-1]
    assert (a, [b, bx]) == (TABLE_I[A], pytest.approx(TRUTH[B:], rel=0.04))
    person = parameters(ran, "no counter")["person_ppm_s"]
    assert person.value * bx / -b == pytest.approx(4.8 / 35.7)


def test_a_room_known_to_be_empty_shows_a_but_not_bx(ran):
    assert course(ran, "motion")[-1, :BX] == pytest.approx(TRUTH[:BX], rel=0.04)
    assert (course(ran, "motion")[:, BX] == TABLE_I[BX]).all()


@pytest.mark.parametrize("name", ["empty", "stuck counter"])
def test_with_no_known_coming_or_going_only_b_is_found(ran, name):
    assert (course(ran, name)[:, [A, BX]] == TABLE_I[[A, BX]]).all()
    assert course(ran, name)[-1, B] == pytest.approx(TRUTH[B], rel=0.04)


@pytest.mark.parametrize("name", ["drifting", "another room's counter", "mixed", "off"])
def test_what_the_model_does_not_explain_moves_nothing(ran, name):
    assert (course(ran, name) == course(ran, name)[0]).all()
    assert "learnt" not in {each.status for each in parameters(ran, name).values()}


def test_a_parameter_stays_within_reach_of_its_start(ran):
    a, b, bx = course(ran, "far off").T
    assert (bx / -b).max() <= 20 * 1e-6 * 240 * (1 + 1e-9)
    assert a[-1] == pytest.approx(TRUTH[A], rel=0.04)


def test_a_parameter_at_its_bound_does_not_bend_another(ran):
    assert course(ran, "X off scale")[-1, :BX] == pytest.approx(TRUTH[:BX], rel=0.04)


def test_a_zone_alone_learns_what_it_does_among_others(ran, rows):
    _, alone = courses([(identifying(), COUNTED, rows[:720])], POLL_S)
    assert alone[:, 0] == pytest.approx(course(ran, "counted")[:720], rel=1e-9)


def restored(ran, settings, roles=PROFILED, moved=frozenset()):
    estimator = Estimator([settings], [roles])
    saved = json.dumps(ran[0].snapshot(ran[1]["profiled"][0]), allow_nan=False)
    estimator.restore(0, json.loads(saved), moved)
    return estimator


def test_what_was_learnt_survives_a_restart_and_counts_without_the_counter(ran, rows):
    estimator = restored(ran, identifying())
    assert (estimator.identified()[0] == course(ran, "profiled")[-1]).all()
    for row in rows[: 12 * HOUR_S // POLL_S]:
        # Six columns, as a program that knows no others passes them.
        estimates = estimator.step(POLL_S, changed(row[None, : len(ROLES)], OCCUPANTS, np.nan))
    assert estimates.count[0] == pytest.approx(workdays(11.9 * HOUR_S), rel=0.05)


@pytest.mark.parametrize("gone", [{"occupants"}, PROFILED - {"return_co2", "supply_co2"}])
def test_borrowed_sensors_can_be_taken_away(ran, gone):
    estimator = restored(ran, identifying(), PROFILED - gone, gone)
    assert estimator.identified()[0] == pytest.approx(TRUTH, rel=0.04)


def test_what_borrowed_sensors_showed_gives_way_to_what_is_seen_without_them(ran, rows):
    saved = ran[0].snapshot(ran[1]["profiled"][0])
    for law in ("local", "profile"):
        saved["paper"]["identification"][law]["estimate"][:2] = 3.0, 3.0
    estimator = Estimator([identifying()], [COUNTED])
    estimator.restore(0, saved, PROFILED - COUNTED)
    assert estimator.identified()[0, A] == pytest.approx(3 * TABLE_I[A])
    for row in rows[6 * HOUR_S // POLL_S : 11 * HOUR_S // POLL_S]:
        estimator.step(POLL_S, row[None])
    assert estimator.identified()[0] == pytest.approx(TRUTH, rel=0.04)


def test_another_return_sensor_or_a_new_start_drops_what_rested_on_it(ran):
    moved = restored(ran, identifying(), moved={"return_co2"}).identified()[0]
    assert moved == pytest.approx([course(ran, "profiled")[-1, A], *TABLE_I[B:]])
    assert restored(ran, identifying(a_per_s=2e-3)).identified()[0] == pytest.approx(
        TABLE_I * [2, 1, 1]
    )
    assert restored(ran, ZoneSettings(method="paper")).identified()[0] == pytest.approx(TABLE_I)


@pytest.mark.parametrize("broken", [{"kept": [1, 2]}, {"estimate": [None] * 3}, {"error": "x"}])
def test_a_damaged_state_is_refused(ran, broken):
    saved = ran[0].snapshot(0)
    saved["paper"]["identification"]["rise"] |= broken
    with pytest.raises(ValueError, match=r"."):
        Estimator([identifying()], [COUNTED]).restore(0, saved)


@pytest.mark.filterwarnings("error")
def test_any_readings_and_any_clock_leave_a_model_that_a_site_file_could_hold(rows):
    rng = np.random.default_rng(3)
    starts = [
        {"a_per_s": a, "b_per_s": b, "bx_per_s": bx}
        for a in (1e-9, 1e-3, 0.1)
        for b in (-1, -8e-3, -1 / 3600)
        for bx in (1e-12, 2e-5, 1)
    ]
    estimator = Estimator([identifying(**start) for start in starts], [PROFILED] * len(starts))
    for row in rows[400:1000]:
        readings = np.tile(row, (len(starts), 1))
        wild = rng.choice([np.nan, np.inf, -np.inf, 0, 1e300, 9e3, 9e7], readings.shape)
        elapsed_s = rng.choice([POLL_S, 0, 1e-6, -5, 1e12], p=[0.96, *[0.01] * 4])
        estimates = estimator.step(
            elapsed_s, np.where(rng.random(wild.shape) < 0.003, wild, readings)
        )
        assert np.isfinite(estimates.count[estimates.health == Health.OK]).all()
    assert (estimator.identified() != [list(start.values()) for start in starts]).any()
    for index, values in enumerate(estimator.identified()):
        identifying(**dict(zip(AT_TRUTH, values, strict=True)))
        json.dumps(estimator.snapshot(index), allow_nan=False)


def test_the_default_method_has_none_of_these_parameters():
    with pytest.raises(ValueError, match='identify needs method = "paper"'):
        ZoneSettings(volume_m3=100, identify=True)
    assert np.isnan(Estimator([ZoneSettings(volume_m3=100)], [COUNTED]).identified()).all()
