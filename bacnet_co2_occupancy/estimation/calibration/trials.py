"""Runs the filter on many sets of parameters at once.

The trend is cut into stretches that each resume from the recorded state. Stretches and sets all
go on the zone axis, so a pass costs a few hundred steps however long the trend is.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..adaptive import filter as kalman
from ..adaptive.learning.ventilation import air_changes_per_h
from ..adaptive.readout import Shape, lifted, margins
from ..adaptive.records import Hour, Measurement, Room
from ..lanes import ARRAYS, as_array
from ..signals import HOUR_S, Array
from .record import Record

LEARNING = "learning"
"""Among the keys of a set: 1 where the air change rate and the usual group are learnt."""
_STRETCH_S, _LONGEST_STRETCH_ROWS, _MOST_ROWS = 6 * HOUR_S, 1000, 60_000


class Trials:
    """`rows` are the rows of the trend that `run` answers for: those of `wanted`, or a sample."""

    def __init__(
        self,
        record: Record,
        wanted: Array,
        damper_per_h: float | None,
        mirrored_inlet_ppm: Array | None,
    ) -> None:
        """`damper_per_h` is the flow at full opening, where the damper's curve is to be tried.

        `mirrored_inlet_ppm` is the inlet at a supply coupling of −1, where that is to be tried.
        """
        total = len(wanted)
        poll_s = max(float(np.median(record.elapsed_s)), 1.0)
        length = min(int(_STRETCH_S / poll_s) + 1, _LONGEST_STRETCH_ROWS, total)
        starts = np.unique(np.flatnonzero(wanted) // length) * length
        starts = starts[:: int(np.ceil(len(starts) * length / _MOST_ROWS))]
        # Each stretch has a run-up, in which the tried values take over from the recorded ones.
        firsts = np.maximum(starts - length // 5, 0)
        grid = firsts + np.arange(length + length // 5)[:, None]
        self._rows = np.minimum(grid, total - 1)
        inside = (grid >= starts) & (grid < np.minimum(starts + length, total))
        self._answered = inside & (wanted[self._rows] > 0)
        self.rows = grid[self._answered]
        self._first = record.state_after[:, np.maximum(firsts - 1, 0)]
        self._record, self._damper_per_h, self._mirrored = record, damper_per_h, mirrored_inlet_ppm
        self._usual_arrivals_per_s = record.room["arrivals_per_s"].min()

    def run(self, sets: Mapping[str, Array]) -> tuple[Array, Array]:
        """Counts and upper margins, shaped (sets, rows), from one array of values for each key."""
        tried = {key: values[:, None] for key, values in sets.items()}
        shape = len(tried["person_ppm_s"]), self._rows.shape[1]
        state = kalman.State.of([np.broadcast_to(lane, shape) for lane in self._first])
        given = self._record
        counts, ups, readout = [], [], Shape()
        for rows, answered in zip(self._rows, self._answered, strict=True):
            room, elapsed_s = self._room(rows, tried), given.elapsed_s[rows]
            measurement = Measurement(
                co2_ppm=given.measurement["co2_ppm"][rows],
                since_s=given.measurement["since_s"][rows],
                restart=given.measurement["restart"][rows] > 0,
            )
            state = kalman.step(ARRAYS, state, room, elapsed_s, measurement)
            reading = kalman.read(ARRAYS, state, room)
            count = readout.step(
                ARRAYS,
                elapsed_s,
                measurement.restart,
                reading.people,
                expected=reading.chance * room.usual_people,
                exponent=tried["count_exponent"],
                smoothing=tried["smoothing"],
            )
            hour = Hour(busy=given.hour["busy"][rows], late=given.hour["late"][rows])
            busy, late = tried["busy_hours_lift"], tried["late_hours_lift"]
            count = lifted(ARRAYS, count, room.usual_people, hour, busy, late)
            counts.append(as_array(count)[:, answered])
            ups.append(as_array(margins(ARRAYS, count, reading, room)[1])[:, answered])
        return np.hstack(counts), np.hstack(ups)

    def _room(self, at: NDArray[np.intp], tried: Mapping[str, Array]) -> Room:
        recorded = self._record.room
        flow_per_h, inlet_ppm = recorded["flow_per_h"][at], recorded["inlet_ppm"][at]
        if self._damper_per_h:
            opening = flow_per_h / self._damper_per_h
            flow_per_h = self._damper_per_h * opening ** tried["damper_exponent"]
        if self._mirrored is not None:
            mirrored_share = (1 - tried["supply_coupling"]) / 2
            inlet_ppm = inlet_ppm + mirrored_share * (self._mirrored[at] - inlet_ppm)
        base_per_h, share = tried["base_air_changes_per_h"], tried["airflow_share"]
        a_per_s = air_changes_per_h(ARRAYS, base_per_h, share, flow_per_h) / HOUR_S
        learning = tried[LEARNING] > 0
        # Motion's effect on the rate of arrivals is kept.
        by_motion = recorded["arrivals_per_s"][at] / self._usual_arrivals_per_s
        return Room(
            inlet_ppm=inlet_ppm,
            inlet_wander_ppm=recorded["inlet_wander_ppm"][at],
            inlet_doubt_ppm=recorded["inlet_doubt_ppm"][at],
            inlet_start_ppm=recorded["inlet_start_ppm"][at],
            flow_per_h=flow_per_h,
            a_per_s=np.where(learning, recorded["a_per_s"][at], a_per_s),
            person_ppm_s=tried["person_ppm_s"],
            usual_people=np.where(learning, recorded["usual_people"][at], tried["usual_people"]),
            sensor_variance=recorded["sensor_variance"][at],
            lead_s=tried["sensor_lead_s"],
            arrivals_per_s=by_motion * tried["arrivals_per_h"] / HOUR_S,
            departures_per_s=tried["departures_per_h"] / HOUR_S,
            unsteadiness=recorded["unsteadiness"][at],
        )
