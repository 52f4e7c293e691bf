"""From a group's tape to its counts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..adaptive import AdaptiveMethod
from ..adaptive.readout import Readout, Shape
from ..adaptive.records import Measurement, Presence, Reading
from ..group import Group, Outcome
from ..lanes import ARRAYS, Array
from ..occupied import occupied_in_hindsight
from ..people import most_people
from ..settings import ZoneSettings
from ..signals import FAULTS, Health
from .course import Course
from .sweep import sweep
from .tape import Tape

# A sensor near people's breath leads a room that is not well mixed, and one far from it trails, by
# minutes that no reading shows. So there a count is the mean of those this near in time.
_UNTIMED_S = 300.0
# Off an air handler, the air of any one day is not that of the record. So a count far from the
# usual group is partly the air's doing, and is drawn a little towards it. Live, the lag does that.
_ALONE_EXPONENT = 0.9


class Recorded:
    """Listens to a group of the adaptive method for so many `steps`."""

    def __init__(self, group: Group, method: AdaptiveMethod, steps: int) -> None:
        self._group, self._method = group, method
        self._tape = Tape(method.stages.learning, steps, len(method.zones))
        method.listener = self._tape.add
        zones = [*map(_for_hindsight, method.zones)]
        self._readout, self._most_people = Readout(ARRAYS, zones), most_people(ARRAYS, zones)

    def look_back(self, elapsed_s: Array, health: NDArray[np.uint8]) -> Iterator[int]:
        """Do the work, and give the number of steps done now and then. `health` is the live one."""
        tape, method = self._tape, self._method
        self._times_s, self._health = np.cumsum(elapsed_s), health
        self._spans_s = np.minimum(elapsed_s, 2 * _UNTIMED_S)
        _date_freezes(tape, health)
        self._deserted = _deserted(tape)
        learning = method.stages.learning
        self._course = Course(tape, learning, method.zones, method.roles, self._times_s)
        self._smoothed = np.empty((4, *tape.steps.shape), np.float32)
        for rows, now in sweep(tape, self._course, elapsed_s):
            people = ARRAYS.least(now.people, self._most_people)
            self._smoothed[:, rows] = people, now.variance, now.rise_ppm, now.chance
            yield rows.stop - rows.start

    def outcome(self, rows: slice) -> Outcome:
        """Each lane is shaped (rows, zones)."""
        steps, room = self._tape.steps[rows], self._course.room(rows)
        health, deserted = self._health[rows], self._deserted[rows]
        moving = steps["moving"]
        presence = Presence(1.0 * ~deserted, deserted, 1.0 * moving, sensor_dead=False)
        self._readout.shape = Shape()  # It has no past here, where all rows are read at once.
        counted = self._readout.count(
            0.0,
            Measurement(steps["co2_ppm"], steps["since_s"], restart=True),
            room,
            self._reading(rows, np.asarray(room.unsteadiness)),
            presence,
            self._course.outlook(rows, room),
        )
        well = ~np.isin(health, FAULTS)
        counted.people_high = self._group.unbounded(ARRAYS, counted.people_high, steps["saturated"])
        occupied = occupied_in_hindsight(counted, moving) & well
        return Outcome.of(ARRAYS, counted, occupied, health.astype(np.float64), well)

    def _reading(self, rows: slice, unsteadiness: Array) -> Reading:
        times_s, spans_s = self._times_s, self._spans_s
        middles_s = times_s[rows] - spans_s[rows] / 2
        ends_s = np.array([middles_s - _UNTIMED_S, middles_s + _UNTIMED_S])
        ends = np.searchsorted(times_s, ends_s).clip(max=len(times_s) - 1)
        near = slice(ends.min(), ends.max() + 1)
        people, variance, _, chance = self._smoothed[:, near].astype(np.float64)
        well = ~np.isin(self._health[near], FAULTS)
        # Each row stands for the span up to its time, so an integral may end within one.
        rates = well * [well, people, variance + people**2, chance]
        sums = np.cumsum(rates * spans_s[near, None], axis=1)
        short_s = (times_s[ends] - ends_s).clip(0, spans_s[ends])[..., None]
        upto = sums[:, ends - near.start] - rates[:, ends - near.start] * short_s
        counted_s, *totals = upto[:, 1] - upto[:, 0]
        people, variance, rise_ppm, chance = self._smoothed[:, rows].astype(np.float64)
        own = np.array([people, variance + people**2, chance])
        means = np.where(counted_s > 0.5, totals / np.maximum(counted_s, 0.5), own)
        # Smooth readings show air that is well mixed.
        people, square, chance = (own + unsteadiness * (means - own)).clip(0)
        return Reading(people, np.maximum(square - people**2, 0.0), rise_ppm, chance.clip(0, 1))


def _for_hindsight(zone: ZoneSettings) -> ZoneSettings:
    """The `smoothing` that calibration found against a lag does not suit a count without one."""
    exponent = zone.count_exponent or (None if zone.air_handler else _ALONE_EXPONENT)
    return zone.model_copy(update={"smoothing": None, "count_exponent": exponent})


def _date_freezes(tape: Tape, health: NDArray[np.uint8]) -> None:
    """A sensor that proved frozen was so from its last change, and has no count since then."""
    frozen, co2_ppm = health == Health.FROZEN, tape.steps["co2_ppm"]
    for row, zone in np.argwhere(frozen[1:] & ~frozen[:-1]):
        read = np.flatnonzero(~np.isnan(co2_ppm[: row + 1, zone]))
        if len(read) and not tape.steps["saturated"][read[-1], zone]:
            moved = np.flatnonzero(co2_ppm[read, zone] != co2_ppm[read[-1], zone])
            held = slice(read[moved[-1] + 1 if len(moved) else 0] + 1, row + 1)
            health[held, zone][~np.isin(health[held, zone], FAULTS)] = Health.FROZEN
            co2_ppm[held, zone] = np.nan


def _deserted(tape: Tape) -> NDArray[np.bool_]:
    """Stillness that went on to empty the room had done so from when it was first believed."""
    fading, vacant = tape.steps["fading"], tape.steps["vacant"]
    deserted = vacant.copy()
    for zone in np.flatnonzero(vacant.any(axis=0)):
        spell = np.cumsum(~fading[:, zone])
        deserted[:, zone] |= fading[:, zone] & np.isin(spell, spell[vacant[:, zone]])
    return deserted
