"""The observer as a pair of Kalman filters: one supposes the room empty, the other occupied.

Both follow the paper's source equation in its physical reading, with S the CO2 above the inlet:

    dS/dt = −a·(S − D) + g·N

N is the head count and D a slow wander of the inlet air that no sensor reports. People come in
groups and leave together, so N is zero for hours and then jumps. A lone Kalman filter must choose
between following jumps and ignoring noise; the pair does both, by weighing how well each predicts
the next reading (an interacting multiple model filter). docs/method.md tells how the constants
were chosen.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .lanes import Lane, Ops
from .signals import HOUR_S

_FEWEST_PEOPLE = 0.5
_LONGEST_STEP_S = 24 * HOUR_S
# In units of the room's usual group: who arrives, and how the count wanders while they stay.
_ARRIVING, _ARRIVING_VARIANCE = 0.8, 0.3
_WANDER_PER_S, _WANDER_FLOOR = 0.4 / HOUR_S, 0.3
_INLET_PPM, _INLET_AT_START_PPM, _INLET_MEMORY_S = 9.0, 40.0, 7.5 * HOUR_S
# Air exchange is unsteady, in proportion to S and far more so with people moving about.
_GUST_PPM, _GUST_OCCUPIED, _GUST_EMPTY = 4.0, 0.3, 0.1
# Pockets of air pass the sensor. Readings closer than their lifetime are not independent.
_POCKET_PPM, _POCKET_SHARE, _POCKET_S = 2.4, 0.022, 55.0
# An opened door drops the reading far more often than anything lifts it: discount drops sooner.
_SURPRISE_DOWN, _SURPRISE_UP = 5.0, 20.0
# This share of the count is the steady-state reading of the CO2, which is late but calm.
_BY_LEVEL = 0.07


class Belief(NamedTuple):
    """Means of room CO2 `c`, people `n` and inlet wander `d`, then their covariances."""

    c: Lane
    n: Lane
    d: Lane
    cc: Lane
    cn: Lane
    cd: Lane
    nn: Lane
    nd: Lane
    dd: Lane


class State(NamedTuple):
    empty: Belief
    occupied: Belief
    chance: Lane
    """The probability that the room is occupied."""

    def lanes(self) -> tuple[Lane, ...]:
        """Flat, in the order that snapshots store."""
        return *self.empty, *self.occupied, self.chance

    @classmethod
    def of(cls, lanes: Sequence[Lane]) -> "State":
        size = len(Belief._fields)
        return cls(Belief(*lanes[:size]), Belief(*lanes[size:-1]), lanes[-1])


class Room(NamedTuple):
    """What the filter takes as given over one step."""

    inlet_ppm: Lane
    """What the sensor would read in a room long empty."""
    a_per_s: Lane
    person_ppm_s: Lane
    usual_people: Lane
    sensor_variance: Lane
    lead_s: Lane
    """The sensor reads c + lead·g·N: positive near people's breath, negative downstream."""
    arrivals_per_s: Lane
    departures_per_s: Lane


class Reading(NamedTuple):
    """What a state says about the room."""

    people: Lane
    variance: Lane
    rise_ppm: Lane
    """The CO2 due to occupants."""
    chance: Lane


def blank(xp: Ops, zones: int) -> State:
    """A state that is safe to step, for zones that have had no reading."""

    def belief() -> Belief:
        return Belief(*(xp.lane([0.0] * zones) for _ in Belief._fields))

    return State(belief(), belief(), xp.lane([0.0] * zones))


def step(
    xp: Ops, state: State, room: Room, elapsed_s: Lane, co2_ppm: Lane, since_s: Lane, restart: Lane
) -> State:
    """Advance exactly over `elapsed_s`, and take in a reading made `since_s` after the last.

    The reading is NaN where there is none. Zones marked `restart` forget all but that reading.
    """
    state = _advance(xp, state, room, xp.least(elapsed_s, _LONGEST_STEP_S), co2_ppm, since_s)
    if not xp.any(restart):
        return state
    fresh = _steady(xp, room, xp.known(co2_ppm, 0.0))
    empty, occupied = (
        Belief(*(xp.where(restart, new, old) for new, old in zip(*pair, strict=True)))
        for pair in zip(fresh[:2], state[:2], strict=True)
    )
    return State(empty, occupied, xp.where(restart, fresh.chance, state.chance))


def _lead(xp: Ops, room: Room) -> Lane:
    """The reading's rise for each person who enters. No lag may cancel their CO2 altogether."""
    return xp.most(room.lead_s, -0.5 / room.a_per_s) * room.person_ppm_s


def _steady(xp: Ops, room: Room, co2_ppm: Lane) -> State:
    """The steady state that gives this reading."""
    rise_ppm = xp.most(co2_ppm - room.inlet_ppm, 0.0)
    lead = _lead(xp, room)
    n = rise_ppm / (room.person_ppm_s / room.a_per_s + lead)
    nn = 0.3 * room.usual_people * (n + _WANDER_FLOOR * room.usual_people)
    c, cc, dd = co2_ppm - lead * n, 25.0, _INLET_AT_START_PPM**2
    empty = Belief(co2_ppm, 0.0, 0.0, cc, 0.0, 0.0, 0.0, 0.0, dd)
    occupied = Belief(c, n, 0.0, cc, 0.0, 0.0, nn, 0.0, dd)
    return State(empty, occupied, 1 - 1 / (1 + (rise_ppm / 20) ** 4))


def _advance(
    xp: Ops, state: State, room: Room, elapsed_s: Lane, co2_ppm: Lane, since_s: Lane
) -> State:
    empty, occupied, chance = state
    arrived = (1 - chance) * (1 - xp.exp(-room.arrivals_per_s * elapsed_s))
    left = chance * (1 - xp.exp(-room.departures_per_s * elapsed_s))
    chance = xp.clip(chance + arrived - left, 1e-9, 1 - 1e-9)

    usual = room.usual_people
    newcomers, spread = xp.most(_ARRIVING * usual, 1.0), _ARRIVING_VARIANCE * usual * usual
    vacated, joined = _with_people(occupied, 0.0, 0.0), _with_people(empty, newcomers, spread)
    empty = _merge(empty, vacated, xp.least(left / (1 - chance), 1.0))
    occupied = _merge(occupied, joined, xp.least(arrived / chance, 1.0))

    kept = xp.exp(-room.a_per_s * elapsed_s)
    per_person = (1 - kept) * room.person_ppm_s / room.a_per_s
    inlet_kept = xp.exp(-elapsed_s / _INLET_MEMORY_S)
    measured = co2_ppm == co2_ppm
    co2_ppm = xp.where(measured, co2_ppm, xp.least(occupied.c, 1e4))
    rise2 = xp.most(co2_ppm - room.inlet_ppm, 0.0) ** 2
    gusts = (1 - kept * kept) / 2
    calm = _GUST_PPM**2 / (room.a_per_s * HOUR_S)
    wander = _WANDER_PER_S * elapsed_s * usual * (occupied.n + _WANDER_FLOOR * usual)
    shared = room.inlet_ppm, kept, per_person, inlet_kept
    empty = _predict(empty, *shared, gusts * (calm + _GUST_EMPTY**2 * rise2), 0.0)
    occupied = _predict(occupied, *shared, gusts * (calm + _GUST_OCCUPIED**2 * rise2), wander)

    pockets = (_POCKET_PPM**2 + _POCKET_SHARE**2 * rise2) * _POCKET_S
    noise = room.sensor_variance + pockets / xp.clip(since_s, 0.01, _POCKET_S)
    empty, fit_empty = _correct(xp, empty, co2_ppm, measured, noise, 0.0)
    occupied, fit_occupied = _correct(xp, occupied, co2_ppm, measured, noise, _lead(xp, room))
    for_occupied = chance * fit_occupied
    chance = xp.where(measured, for_occupied / (for_occupied + (1 - chance) * fit_empty), chance)
    occupied = Belief(occupied.c, xp.most(occupied.n, _FEWEST_PEOPLE), *occupied[2:])
    return State(empty, occupied, chance)


def _with_people(belief: Belief, n: Lane, nn: Lane) -> Belief:
    return Belief(belief.c, n, belief.d, belief.cc, 0.0, belief.cd, nn, 0.0, belief.dd)


def _merge(one: Belief, other: Belief, share: Lane) -> Belief:
    """The Gaussian with the mean and covariance of a mixture that is `share` of the other."""
    c, n, d = other.c - one.c, other.n - one.n, other.d - one.d
    rest = 1 - share
    rest_c, rest_n = rest * c, rest * n
    return Belief(
        one.c + share * c,
        one.n + share * n,
        one.d + share * d,
        rest * one.cc + share * (other.cc + rest_c * c),
        rest * one.cn + share * (other.cn + rest_c * n),
        rest * one.cd + share * (other.cd + rest_c * d),
        rest * one.nn + share * (other.nn + rest_n * n),
        rest * one.nd + share * (other.nd + rest_n * d),
        rest * one.dd + share * (other.dd + rest * d * d),
    )


def _predict(
    belief: Belief,
    inlet_ppm: Lane,
    kept: Lane,
    per_person: Lane,
    inlet_kept: Lane,
    gust_variance: Lane,
    wander_variance: Lane,
) -> Belief:
    """x ← F·x and P ← F·P·Fᵀ + Q. The first row of F is (kept, per_person, 1 − kept)."""
    c, n, d, cc, cn, cd, nn, nd, dd = belief
    renewed = 1 - kept
    nn = nn + wander_variance
    with_c = kept * cc + per_person * cn + renewed * cd
    with_n = kept * cn + per_person * nn + renewed * nd
    with_d = kept * cd + per_person * nd + renewed * dd
    return Belief(
        kept * c + per_person * n + renewed * (inlet_ppm + d),
        n,
        inlet_kept * d,
        kept * with_c + per_person * with_n + renewed * with_d + gust_variance,
        with_n,
        inlet_kept * with_d,
        nn,
        inlet_kept * nd,
        _INLET_PPM**2 + inlet_kept * inlet_kept * (dd - _INLET_PPM**2),
    )


def _correct(
    xp: Ops, belief: Belief, co2_ppm: Lane, measured: Lane, noise: Lane, lead: Lane
) -> tuple[Belief, Lane]:
    """The Kalman update for H = (1, lead, 0), and the reading's likelihood up to a constant."""
    c, n, d, cc, cn, cd, nn, nd, dd = belief
    with_c, with_n, with_d = cc + lead * cn, cn + lead * nn, cd + lead * nd
    variance = with_c + lead * with_n + noise
    innovation = co2_ppm - c - lead * n
    surprise = innovation * innovation / variance
    tolerance = xp.where(innovation < 0, _SURPRISE_DOWN, _SURPRISE_UP)
    weight = measured / (variance * (1 + surprise / tolerance))
    gain_c, gain_n, gain_d = with_c * weight, with_n * weight, with_d * weight
    corrected = Belief(
        c + gain_c * innovation,
        n + gain_n * innovation,
        d + gain_d * innovation,
        cc - gain_c * with_c,
        cn - gain_c * with_n,
        cd - gain_c * with_d,
        nn - gain_n * with_n,
        nd - gain_n * with_d,
        dd - gain_d * with_d,
    )
    # Student's t with 11 degrees of freedom, whose power is a whole number.
    tail = 1 + surprise / 11
    cube = tail * tail * tail
    return corrected, 1 / (cube * cube * xp.sqrt(variance))


def read(xp: Ops, state: State, room: Room) -> Reading:
    empty, occupied, chance = state
    level_ppm = chance * (occupied.c - occupied.d) + (1 - chance) * (empty.c - empty.d)
    rise_ppm = xp.most(level_ppm - room.inlet_ppm, 0.0)
    by_level = rise_ppm * room.a_per_s / room.person_ppm_s
    mean = (1 - _BY_LEVEL) * chance * occupied.n + _BY_LEVEL * by_level
    # The chance never reaches zero, and an empty room should read 0, not 0.1 all night.
    mean = mean * xp.clip(5 * chance - 0.5, 0.0, 1.0)
    variance = chance * (occupied.nn + (1 - chance) * occupied.n * occupied.n)
    return Reading(mean, variance, rise_ppm, chance)
