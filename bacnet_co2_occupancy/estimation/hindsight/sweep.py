"""The filter forwards and the smoother backwards, a window at a time so that memory is bounded."""

from collections.abc import Iterator
from dataclasses import fields
from typing import TypeVar

import numpy as np

from ..adaptive import filter as kalman
from ..adaptive.filter import State, Temper
from ..adaptive.records import Measurement, Reading, Room
from ..lanes import Array, Lane, Mask, is_known, not_, ops_for
from ..signals import HOUR_S
from .course import Course
from .smoother import step_back
from .tape import Tape

# Live, a calm count needs a settled group to be stiff, and an early one needs a changing group to
# be loose and a decay to be smooth. With both sides in view, none of that is needed.
TEMPER = Temper(steady_per_s=0.16 / HOUR_S, changing_per_s=0.6 / HOUR_S, gust_empty=0.28)
# Readings later than this say next to nothing more about a count.
_AHEAD_S = 4 * HOUR_S
# Nor do those after a gap that is longer than the slowest poll.
_LONGEST_GAP_S = 1.1 * HOUR_S
# A window has up to so many steps, and zones × steps. Its states then take some 50 MB.
_WINDOW_STEPS, _WINDOW_CELLS = 10_000, 200_000

_Record = TypeVar("_Record", Room, Measurement)


def sweep(tape: Tape, course: Course, elapsed_s: Array) -> Iterator[tuple[slice, Reading]]:
    """The steps in order, and their smoothed readings, shaped (steps, zones)."""
    steps, zones = tape.steps.shape
    xp, times_s = ops_for(zones), np.cumsum(elapsed_s)
    state = State.of([xp.lane([0.0] * zones)] * State.LANES)
    filtered: list[list[Lane]] = []
    start = 0
    while start < steps:
        stop = start + min(_WINDOW_STEPS, _WINDOW_CELLS // zones + 1)
        # No shorter than what it looks ahead, as that part is smoothed twice.
        stop = min(max(stop, int(np.searchsorted(times_s, times_s[start] + _AHEAD_S))), steps)
        rows = slice(start, int(np.searchsorted(times_s, times_s[stop - 1] + _AHEAD_S)) + 1)
        taped, room = tape.steps[rows], course.room(rows)
        measured = (taped[name].astype(np.float64) for name in ("co2_ppm", "since_s"))
        measurements = _by_step(Measurement(next(measured), next(measured), taped["restart"]))
        given = list(zip(_by_step(room), elapsed_s[rows].tolist(), measurements, strict=True))
        for each in given[len(filtered) :]:
            state = kalman.step(xp, state, *each, TEMPER)
            filtered.append(state.lanes())
        yield slice(start, stop), _smoothed(filtered, given, stop - start, zones)
        del filtered[: stop - start]
        start = stop


def _smoothed(
    filtered: list[list[Lane]], given: list[tuple[Room, float, Measurement]], kept: int, zones: int
) -> Reading:
    xp, state = ops_for(zones), State.of(filtered[-1])
    readings = []
    # Where any later reading bears on the step. Elsewhere the filter knew all there is to know.
    informed: Mask = False
    for at in reversed(range(len(given))):
        room, elapsed_s, measurement = given[at]
        if at < kept:
            now = kalman.read(xp, state, room)
            readings.append((now.people, now.variance, now.rise_ppm, now.chance))
        if at:
            before = State.of(filtered[at - 1])
            ahead = kalman.foresee(xp, before, room, elapsed_s, measurement, TEMPER)
            state = step_back(xp, before, ahead, state)
            broken = measurement.restart | (measurement.since_s > _LONGEST_GAP_S)
            informed = (informed | is_known(measurement.co2_ppm)) & not_(broken)
            if xp.any(not_(informed)):
                pairs = zip(state.lanes(), filtered[at - 1], strict=True)
                state = State.of([xp.where(informed, *pair) for pair in pairs])
    return Reading(*np.array(readings[::-1]).reshape(kept, 4, zones).swapaxes(0, 1).clip(0))


def _by_step(record: _Record) -> list[_Record]:
    """From fields shaped (steps, zones) to a record of lanes for each step."""
    columns = [getattr(record, field.name) for field in fields(record)]
    if columns[0].shape[1] == 1:
        columns = [column[:, 0].tolist() for column in columns]
    return list(map(type(record), *columns))
