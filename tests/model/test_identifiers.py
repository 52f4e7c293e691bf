"""Section 4, against the independent grid. Estimates are given as ratios to the truth."""

import numpy as np
import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.identifiers import DecayIdentifier, KnownSpeedIdentifier
from bacnet_co2_occupancy.model.parameters import TABLE_I, Parameters
from bacnet_co2_occupancy.model.swapping import SwappingIdentifier
from tests.support.grid import QUARTERS
from tests.support.identification import AS_PRINTED, ROOM, Recording, meetings, swinging

A, B, BX, BX_KNOWN_B = range(4)
LAWS = pytest.mark.parametrize("law", [{}, AS_PRINTED], ids=["default", "as printed"])


@pytest.fixture(scope="module")
def varying():
    return Recording(meetings, swinging(1800), hours=24)


def test_all_converge_from_half_and_double(varying):
    estimates = varying.identify(varying.every(60))
    assert np.abs(estimates[0] - 1).min() >= 0.5
    assert estimates[2 * 60 :] == pytest.approx(1, abs=0.02)


def test_the_printed_laws_converge_but_are_jolted_as_the_room_fills(varying):
    errors = np.abs(varying.identify(varying.every(60), **AS_PRINTED)[-12 * 60 :] - 1)
    assert errors[:5].max() < 0.06
    assert errors[5:].max() < 0.02


def test_all_converge_at_one_second(varying):
    assert varying.identify(np.arange(4800))[-1] == pytest.approx(1, abs=0.02)


def test_irregular_and_missing_samples(varying):
    rng = np.random.default_rng(0)
    times_s = np.cumsum(rng.integers(0, 7, 1500) * 10)

    def spoil(values):
        return np.where(rng.random(values.shape) < 0.03, rng.choice([np.nan, np.inf]), values)

    assert varying.identify(times_s, spoil)[-1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("poll_s", [300, 900, 1800])
def test_a_is_exact_at_long_polls(varying, poll_s):
    assert varying.identify(varying.every(poll_s))[-1, A] == pytest.approx(1, abs=0.002)


@LAWS
@pytest.mark.parametrize("poll_s", [300, 900, 1800])
def test_polls_too_slow_for_the_supply_stay_bounded(varying, poll_s, law):
    rng = np.random.default_rng(poll_s)
    estimates = varying.identify(
        varying.every(poll_s), lambda values: values + rng.normal(0, 5, values.shape), **law
    )
    assert np.abs(estimates).max() < 20
    assert estimates[:, B].min() > 0


@LAWS
def test_a_steady_room_shows_only_the_ratio_of_b_to_bx(law):
    # The identifiers start once the room has filled, since the filling itself shows b.
    steady = Recording(lambda t: 200, lambda t: ROOM.ue, hours=12)
    final = steady.identify(steady.every(60)[300:], **law)[-1]
    assert final[BX] / final[B] == pytest.approx(1, abs=0.002)
    assert np.abs(final[B] - 1).min() > 0.2
    assert final[[A, BX_KNOWN_B]] == pytest.approx(1, abs=0.002)


def test_people_coming_and_going_show_b_under_a_steady_supply():
    steady = Recording(meetings, lambda t: ROOM.ue, hours=12)
    assert steady.identify(steady.every(60))[-1] == pytest.approx(1, abs=0.02)


def test_an_empty_room_teaches_nothing_of_a_or_bx():
    empty = Recording(lambda t: 0, swinging(1800), hours=3)
    estimates = empty.identify(empty.every(60))
    assert (estimates[-1, [A, BX, BX_KNOWN_B]] == estimates[0, [A, BX, BX_KNOWN_B]]).all()
    assert estimates[-1, B] == pytest.approx(1, abs=0.02)


def test_the_projection_holds_b_at_its_limit(varying):
    limit = 1.5 * ROOM.b
    start = Parameters.of(ROOM.a, 2 * ROOM.b, ROOM.bx, ROOM.ue)
    identifier = SwappingIdentifier(start, QUARTERS, b_limit_per_s=limit)
    for t in varying.every(60)[:300]:
        identifier.step(60, varying.solution.profile[t][:, None], varying.solution.local[t, None])
        assert identifier.b_per_s <= limit
    assert identifier.b_per_s == limit


def test_lemma_1_needs_only_the_return(varying):
    identifier = KnownSpeedIdentifier(Parameters.of(ROOM.a, ROOM.b, [1e-5, 4e-5], ROOM.ue))
    state, both = varying.solution, np.ones(2)
    for t in varying.every(60)[:300]:
        profile = state.profile[t, -1:, None] * both
        identifier.step(60, profile, state.local[t] * both, varying.supply(t) * both)
    assert identifier.bx_per_s == pytest.approx(ROOM.bx, rel=0.005)


def test_one_zone_never_changes_another(varying):
    rng = np.random.default_rng(1)

    def spoil(values):
        values[..., 0] = rng.choice([np.nan, 0, 1e6])
        return values

    times_s = varying.every(60)[:200]
    assert (varying.identify(times_s, spoil)[..., 1:] == varying.identify(times_s)[..., 1:]).all()


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: DecayIdentifier(TABLE_I, gain_per_s=0), "gain_per_s"),
        (lambda: DecayIdentifier(TABLE_I, filter_per_s=-1), "filter_per_s"),
        (lambda: KnownSpeedIdentifier(TABLE_I, x=[1, 0.5]), "x must"),
        (lambda: KnownSpeedIdentifier(Parameters.of(1e-3, -8e-3, 0, 450)), "bx_per_s"),
        (lambda: SwappingIdentifier(TABLE_I, [0.5, 1]), "x must"),
        (lambda: SwappingIdentifier(TABLE_I, QUARTERS, b_limit_per_s=-1), "b_limit_per_s"),
        (lambda: SwappingIdentifier(TABLE_I, QUARTERS, memory_s=-1), "memory_s"),
    ],
)
def test_impossible_settings_are_named(build, named):
    with pytest.raises(InputError, match=named):
        build()
