"""A room's offset and parameters through the record, each learnt from both sides of its time."""

from collections.abc import Sequence, Set
from dataclasses import astuple

import numpy as np

from ..adaptive.learning import Learning
from ..adaptive.learning.baseline import ABOVE_LOWEST_PPM
from ..adaptive.learning.rhythm import Rhythm
from ..adaptive.learning.ventilation import Rates, Ventilation, air_changes_per_h
from ..adaptive.records import OffsetDoubt, Outlook, Room
from ..lanes import ARRAYS, Array, ops_for, setting
from ..settings import ZoneSettings
from ..signals import HOUR_S
from .tape import Known, Tape

# Learning remembers about a month of readings, so what it holds that much later is centred on now.
# A room whose ventilation is rebuilt in summer does not have its winter counted by that.
_AHEAD_BLOCKS = 2000
# A room that did not air overnight has not moved its sensor: the lowest offset this near counts.
# But not across a step that no stale night could make.
_NEAR_S, _STEP_PPM = 12 * HOUR_S, 100.0
_MOVED_PPM = 15.0
# What hindsight adds to the live offset could be people too. From here on, the interval says so.
_FAR_PPM = 200.0


class Course:
    """Making one replaces `learning`'s ventilation by that which the better offsets teach."""

    def __init__(
        self,
        tape: Tape,
        learning: Learning,
        zones: Sequence[ZoneSettings],
        roles: Sequence[Set[str]],
        times_s: Array,
    ) -> None:
        self._tape, self._learning, self._times_s = tape, learning, times_s
        xp, live = ops_for(len(zones)), tape.known()
        self._live, self._ends_s = live, times_s[[*tape.closed_at, -1]]
        self._block_of = np.searchsorted(tape.closed_at, np.arange(len(times_s)), side="right")
        self._ahead = np.minimum(np.arange(len(self._ends_s)) + _AHEAD_BLOCKS, len(tape.blocks))
        self._later = Known(*(np.asarray(each)[self._ahead] for each in live))
        offset_ppm = _offsets_ppm(tape, live, self._ends_s, zones[0].air_handler is not None)
        self._offset_ppm = np.asarray(
            ARRAYS.known(setting(ARRAYS, zones, "offset_ppm"), offset_ppm)
        )

        ventilation = learning.ventilation = Ventilation(xp, zones, roles)
        group_ppm_h = np.asarray(self._later.usual_people * self._later.person_ppm_s * HOUR_S)
        rates = np.empty((len(self._ends_s), 4, len(zones)), np.float32)
        for at in range(len(rates)):
            if at < len(tape.blocks):
                given = xp.lane(self._offset_ppm[at]), xp.lane(group_ppm_h[at])
                ventilation.learn(tape.blocks[at], *given)
                ventilation.publish()
            rates[at] = np.reshape(astuple(ventilation), (4, -1))
        self._rates = rates[self._ahead]
        tape.blocks.clear()

    def room(self, rows: slice) -> Room:
        """Each field is shaped (rows, zones)."""
        steps, at, later = self._tape.steps[rows], self._block_of[rows], self._later

        def taped(name: str) -> Array:
            return steps[name].astype(np.float64)

        def learnt(values: object) -> Array:
            return np.asarray(values)[at].astype(np.float64)

        rates = self._rates_at(rows)
        a_per_h = air_changes_per_h(ARRAYS, rates.base_per_h, rates.share, taped("flow_per_h"))
        return Room(
            inlet_ppm=taped("supplied_ppm") + learnt(self._offset_ppm),
            inlet_wander_ppm=taped("wander_ppm"),
            inlet_doubt_ppm=taped("doubt_ppm"),
            inlet_start_ppm=taped("start_ppm"),
            flow_per_h=taped("flow_per_h"),
            a_per_s=a_per_h / HOUR_S,
            person_ppm_s=learnt(later.person_ppm_s),
            usual_people=learnt(later.usual_people),
            sensor_variance=taped("noise_ppm") ** 2,
            lead_s=np.broadcast_to(self._learning.lead_s(ARRAYS, a_per_h), steps.shape),
            arrivals_per_s=taped("arrivals_per_h") / HOUR_S,
            departures_per_s=np.broadcast_to(self._learning.departures_per_s, steps.shape),
            unsteadiness=learnt(later.unsteadiness),
        )

    def outlook(self, rows: slice, room: Room) -> Outlook:
        at, live, later = self._block_of[rows], self._live, self._later
        a_per_h = room.a_per_s * HOUR_S
        rhythm = Rhythm(*(np.asarray(x)[at] for x in (later.along_s, later.across_s, later.used_s)))
        rhythm = rhythm.earlier((self._ends_s[self._ahead[at]] - self._times_s[rows])[:, None])
        named, taken_ppm, left_ppm = (
            np.asarray(each)[at] for each in (live.offset_named, live.taken_ppm, live.left_ppm)
        )
        raised_ppm = np.maximum(self._offset_ppm[at] - np.asarray(live.offset_ppm)[at], 0.0)
        raised_ppm *= raised_ppm > _FAR_PPM
        return Outlook(
            air_changes_per_h=a_per_h,
            doubt=self._learning.doubt(
                self._rates_at(rows), a_per_h, self._tape.steps["guessed"][rows]
            ),
            hour=rhythm.hour(),
            offset=OffsetDoubt(
                named=(named > 0) | (raised_ppm > 0),
                taken_ppm=taken_ppm + raised_ppm,
                left_ppm=np.maximum(left_ppm - raised_ppm, 0.0),
            ),
        )

    def _rates_at(self, rows: slice) -> Rates:
        return Rates(*self._rates[self._block_of[rows]].astype(np.float64).swapaxes(0, 1))


def _offsets_ppm(tape: Tape, live: Known, ends_s: Array, ducted: bool) -> Array:
    """Live, an offset is found only once the room has rested, and a rise only days later.

    So each is carried back in time, for as long as the room was never below it.
    """
    live_ppm = np.array(live.offset_ppm, np.float64)
    offset_ppm, learnt = live_ppm.copy(), ducted | (np.asarray(live.offset_learnt) > 0)
    for at in reversed(range(len(tape.blocks))):
        carried_ppm = np.fmin(offset_ppm[at + 1], tape.blocks[at].new.level_ppm + ABOVE_LOWEST_PPM)
        offset_ppm[at] = np.where(learnt[at], np.maximum(live_ppm[at], carried_ppm), carried_ppm)
    if ducted:
        # A week's lows, known from the first step, leave only a sensor that moves to be put right.
        return np.where(offset_ppm - live_ppm > _MOVED_PPM, offset_ppm, live_ppm)
    starts, stops = np.searchsorted(ends_s, [ends_s - _NEAR_S, ends_s + _NEAR_S + 1])
    lowest_ppm = np.array([offset_ppm[a:b].min(axis=0) for a, b in zip(starts, stops, strict=True)])
    return np.where(offset_ppm - lowest_ppm < _STEP_PPM, lowest_ppm, offset_ppm)
