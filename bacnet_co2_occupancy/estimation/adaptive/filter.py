"""The observer as three Kalman filters: for an empty room, a settled group, and a changing one.

All follow the paper's source equation in its physical reading, with S the CO2 above the inlet:

    dS/dt = −a·(S − D) + g·N

N is the head count and D a slow wander of the inlet air that no sensor reports. People come in
groups and leave together, so N is zero for hours and then jumps. A lone Kalman filter must choose
between following jumps and ignoring noise; the three do both, by weighing how well each predicts
the next reading (an interacting multiple model filter). docs/method.md tells how the constants
were chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import Self

from ..lanes import Lane, Ops, is_known, put
from ..people import most_people
from ..settings import ZoneSettings
from ..signals import HOUR_S
from .belief import INLET_MEMORY_S, Belief, Transition, corrected, merged, predicted, with_people
from .records import Measurement, Reading, Room

# With fewer, the occupied filters would explain an empty room as well as the empty one does.
_FEWEST_PEOPLE = 0.5
_LONGEST_STEP_S = 24 * HOUR_S
# No probability reaches 0 or 1, since the filters are mixed by their ratios.
_LEAST = 1e-9

# People, in units of the room's usual group. Larger values follow a change sooner, and follow
# noise too. Who arrives:
_ARRIVING, _ARRIVING_VARIANCE = 0.7, 0.3
# A group that is coming or going wanders as if it were this much larger:
_WANDER_FLOOR = 0.3
# How often a settled group stirs, and settles again:
_STIRS_PER_S, _SETTLES_PER_S = 1.5 / HOUR_S, 4 / HOUR_S

# The air. Larger values blame it for more of a change in CO2, so the count is calmer and later.
# Its exchange is unsteady, in proportion to S and far more so with people moving about:
_GUST_PPM, _GUST_OCCUPIED = 4.0, 0.33
# Pockets of it pass the sensor. Readings closer than their lifetime are not independent:
_POCKET_PPM, _POCKET_SHARE, _POCKET_S = 2.4, 0.022, 55.0

# A start: the doubt in the CO2 and in the inlet air, and the rise at which the room is as likely
# occupied as empty. More doubt leaves a wrong first count sooner.
_START_PPM, _START_EVEN_PPM = 5.0, 20.0

# The chance never reaches zero, and an empty room should read 0, not 0.1 all night. So the count
# fades in from a chance of 0.1 to one of 0.3. A later fade also hides the first arrival longer.
_FADE_SLOPE, _FADE_OFFSET = 5, 0.5


@dataclass(frozen=True, slots=True)
class Temper:
    """The constants that trade being early against being calm, which hindsight need not do."""

    steady_per_s: float = 0.02 / HOUR_S
    """How the count wanders in a settled group: a variance, in usual groups."""
    changing_per_s: float = 1.2 / HOUR_S
    """The same in one that is coming or going."""
    gust_empty: float = 0.1
    """As `_GUST_OCCUPIED`. Less tells sooner that people have left, from the smooth decay."""


LIVE = Temper()
_BELIEF = [field.name for field in fields(Belief)]
_FIELDS = attrgetter(*_BELIEF)


@dataclass
class State:
    empty: Belief
    steady: Belief
    changing: Belief
    chance: Lane
    """The probability that the room is occupied."""
    unsettled: Lane
    """The probability that people are coming or going, if it is."""

    LANES = 3 * len(_BELIEF) + 2

    @cached_property
    def occupied(self) -> Belief:
        """Kept, since both this step's reading and the next step's mixing need it."""
        return merged(self.steady, self.changing, self.unsettled)

    def lanes(self) -> list[Lane]:
        """Flat, in the order that snapshots store."""
        empty, steady, changing = map(_FIELDS, (self.empty, self.steady, self.changing))
        return [*empty, *steady, self.chance, *changing, self.unsettled]

    @classmethod
    def of(cls, lanes: Sequence[Lane]) -> Self:
        """The inverse of `lanes`."""
        size = len(_BELIEF)
        empty, steady, changing = (Belief(*lanes[at : at + size]) for at in (0, size, 2 * size + 1))
        return cls(empty, steady, changing, chance=lanes[2 * size], unsettled=lanes[-1])


@dataclass(slots=True)
class Moves:
    """The share of each filter that has just come from another."""

    left: Lane
    """Of the empty one, from `gone`."""
    settled: Lane
    """Of the steady one, from the changing."""
    stirred: Lane
    """Of the changing one before any arrival, from the steady."""
    arrived: Lane
    """Of the changing one, from `come`."""
    gone: Belief
    come: Belief


@dataclass(slots=True)
class Ahead:
    """A step up to its measurement, with all that a smoother needs to retrace it."""

    moves: Moves
    mixed: State
    transition: Transition
    predicted: State
    co2_ppm: Lane
    rise_ppm2: Lane


class Filter:
    """Holds the state. `room` and `measurement` are those of the last step, for calibration."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings]) -> None:
        self._xp = xp
        self._most_people = most_people(xp, zones)
        # Safe to step, for zones that have had no reading.
        self.state = State.of([xp.lane([0.0] * len(zones)) for _ in range(State.LANES)])

    def step(self, elapsed_s: float, room: Room, measurement: Measurement) -> Reading:
        xp, self.room, self.measurement = self._xp, room, measurement
        self.state = step(xp, self.state, room, elapsed_s, measurement)
        reading = read(xp, self.state, room)
        reading.people = xp.least(reading.people, self._most_people)
        return reading

    def restore(self, index: int, saved: Sequence[float]) -> None:
        if len(saved) == State.LANES - len(_BELIEF) - 1:
            # Format 1 has one occupied filter, from which both resume.
            saved = [*saved, *saved[len(_BELIEF) : -1], 0.5]
        pairs = zip(self.state.lanes(), saved, strict=True)
        self.state = State.of([put(lane, index, value) for lane, value in pairs])


def step(
    xp: Ops,
    state: State,
    room: Room,
    elapsed_s: Lane,
    measurement: Measurement,
    temper: Temper = LIVE,
) -> State:
    """Advance exactly over `elapsed_s`. Zones marked `restart` forget all but the measurement."""
    ahead = foresee(xp, state, room, elapsed_s, measurement, temper)
    state, co2_ppm, rise_ppm2 = ahead.predicted, ahead.co2_ppm, ahead.rise_ppm2
    del ahead  # Its arrays are used again while still in the processor's cache.
    state = _correct(xp, state, room, measurement, co2_ppm, rise_ppm2)
    if not xp.any(measurement.restart):
        return state
    fresh = _steady(xp, room, xp.known(measurement.co2_ppm, 0.0))
    pairs = zip(fresh.lanes(), state.lanes(), strict=True)
    return State.of([xp.where(measurement.restart, new, old) for new, old in pairs])


def foresee(
    xp: Ops, state: State, room: Room, elapsed_s: Lane, measurement: Measurement, temper: Temper
) -> Ahead:
    """All of a step but the correction. The measurement only sizes the air's unsteadiness."""
    elapsed_s = xp.least(elapsed_s, _LONGEST_STEP_S)
    mixed, moves = _mix(xp, state, room, elapsed_s)
    # Any finite value serves where there is none, as it gets no weight.
    co2_ppm = xp.known(measurement.co2_ppm, xp.least(mixed.steady.c, 1e4))
    rise_ppm2 = (co2_ppm - room.inlet_ppm) ** 2 * room.unsteadiness
    expected, transition = _predict(xp, mixed, room, elapsed_s, rise_ppm2, temper)
    return Ahead(moves, mixed, transition, expected, co2_ppm, rise_ppm2)


def _mix(xp: Ops, state: State, room: Room, elapsed_s: Lane) -> tuple[State, Moves]:
    """People may have come to the empty room, left the occupied one, stirred or settled."""
    empty, steady, changing = state.empty, state.steady, state.changing
    chance, unsettled, usual = state.chance, state.unsettled, room.usual_people
    arrived = (1 - chance) * (1 - xp.exp(-room.arrivals_per_s * elapsed_s))
    left = chance * (1 - xp.exp(-room.departures_per_s * elapsed_s))
    stayed, chance = chance - left, xp.clip(chance + arrived - left, _LEAST, 1 - _LEAST)
    stirred = (1 - unsettled) * (1 - xp.exp(-_STIRS_PER_S * elapsed_s))
    settled = unsettled * (1 - xp.exp(-_SETTLES_PER_S * elapsed_s))
    moving = xp.clip(unsettled + stirred - settled, _LEAST, 1 - _LEAST)
    gone = with_people(state.occupied, 0.0, 0.0)
    come = with_people(empty, xp.most(_ARRIVING * usual, 1.0), _ARRIVING_VARIANCE * usual * usual)
    changes = xp.most(stayed * moving + arrived, _LEAST * _LEAST)
    moves = Moves(
        left=xp.least(left / (1 - chance), 1.0),
        settled=xp.least(settled / (1 - moving), 1.0),
        stirred=xp.least(stirred / moving, 1.0),
        arrived=arrived / changes,
        gone=gone,
        come=come,
    )
    mixed = State(
        empty=merged(empty, gone, moves.left),
        steady=merged(steady, changing, moves.settled),
        changing=merged(merged(changing, steady, moves.stirred), come, moves.arrived),
        chance=chance,
        unsettled=xp.least(changes / chance, 1.0),
    )
    return mixed, moves


def _predict(
    xp: Ops, state: State, room: Room, elapsed_s: Lane, rise_ppm2: Lane, temper: Temper
) -> tuple[State, Transition]:
    kept, usual = xp.exp(-room.a_per_s * elapsed_s), room.usual_people
    transition = Transition(
        inlet_ppm=room.inlet_ppm,
        kept=kept,
        per_person_ppm=(1 - kept) * room.person_ppm_s / room.a_per_s,
        inlet_kept=xp.exp(-elapsed_s / INLET_MEMORY_S),
        inlet_wander_ppm=room.inlet_wander_ppm,
    )
    gusts, calm = (1 - kept * kept) / 2, _GUST_PPM**2 / (room.a_per_s * HOUR_S)
    when_empty = gusts * (calm + temper.gust_empty**2 * rise_ppm2)
    when_occupied = gusts * (calm + _GUST_OCCUPIED**2 * rise_ppm2)
    steady, changing = state.steady, state.changing
    drift = temper.steady_per_s * elapsed_s * usual * steady.n
    change = temper.changing_per_s * elapsed_s * usual * (changing.n + _WANDER_FLOOR * usual)
    return State(
        predicted(state.empty, transition, when_empty, 0.0),
        predicted(steady, transition, when_occupied, drift),
        predicted(changing, transition, when_occupied, change),
        state.chance,
        state.unsettled,
    ), transition


def _correct(
    xp: Ops, state: State, room: Room, measurement: Measurement, co2_ppm: Lane, rise_ppm2: Lane
) -> State:
    """Update each filter, and the chance by Bayes's rule."""
    measured, chance = is_known(measurement.co2_ppm), state.chance
    pockets = (_POCKET_PPM**2 + _POCKET_SHARE**2 * rise_ppm2) * _POCKET_S
    noise = room.sensor_variance + pockets / xp.clip(measurement.since_s, 0.01, _POCKET_S)
    lead = _lead(xp, room)
    empty, fit_empty = corrected(xp, state.empty, co2_ppm, measured, noise, 0.0)
    steady, fit_steady = corrected(xp, state.steady, co2_ppm, measured, noise, lead)
    changing, fit_changing = corrected(xp, state.changing, co2_ppm, measured, noise, lead)
    steady.n, changing.n = xp.most(steady.n, _FEWEST_PEOPLE), xp.most(changing.n, _FEWEST_PEOPLE)
    for_changing = state.unsettled * fit_changing
    fit_occupied = for_changing + (1 - state.unsettled) * fit_steady
    for_occupied = chance * fit_occupied
    chance = xp.where(measured, for_occupied / (for_occupied + (1 - chance) * fit_empty), chance)
    unsettled = xp.where(measured, for_changing / fit_occupied, state.unsettled)
    return State(empty, steady, changing, chance, unsettled)


def _lead(xp: Ops, room: Room) -> Lane:
    """The reading's rise for each person who enters. No lag may cancel their CO2 altogether."""
    return xp.most(room.lead_s, -0.5 / room.a_per_s) * room.person_ppm_s


def _steady(xp: Ops, room: Room, co2_ppm: Lane) -> State:
    """The steady state that gives this reading."""
    rise_ppm = xp.most(co2_ppm - room.inlet_ppm, 0.0)
    lead = _lead(xp, room)
    n = rise_ppm / (room.person_ppm_s / room.a_per_s + lead)
    nn = _ARRIVING_VARIANCE * room.usual_people * (n + _WANDER_FLOOR * room.usual_people)
    cc, dd = _START_PPM**2, room.inlet_start_ppm**2
    occupied = Belief(c=co2_ppm - lead * n, n=n, d=0.0, cc=cc, cn=0.0, cd=0.0, nn=nn, nd=0.0, dd=dd)
    return State(
        Belief(c=co2_ppm, n=0.0, d=0.0, cc=cc, cn=0.0, cd=0.0, nn=0.0, nd=0.0, dd=dd),
        occupied,
        occupied,
        chance=1 - 1 / (1 + (rise_ppm / _START_EVEN_PPM) ** 4),
        unsettled=0.5,
    )


def read(xp: Ops, state: State, room: Room) -> Reading:
    empty, occupied, chance = state.empty, state.occupied, state.chance
    level_ppm = chance * (occupied.c - occupied.d) + (1 - chance) * (empty.c - empty.d)
    rise_ppm = xp.most(level_ppm - room.inlet_ppm, 0.0)
    people = chance * occupied.n * xp.clip(_FADE_SLOPE * chance - _FADE_OFFSET, 0.0, 1.0)
    variance = chance * (occupied.nn + (1 - chance) * occupied.n * occupied.n)
    return Reading(people, variance, rise_ppm, chance)
