"""Common steps for points that are logged each at its own times, and how long each value holds.

An empty cell is either no change since the last row, or a reading that failed. Only CO2 that is
logged on change is judged by later rows. In any other log, dropping them changes no earlier step.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..estimation.signals import Array
from ..roles import about

Mask = NDArray[np.bool_]

_LONGEST_WAIT_FOR_CO2_S = 1800.0
# In a slower log, a reading stands until the next is late by half, or for this long at the most.
_LATE_PACES, _LONGEST_PACE_S = 1.5, 7200.0
# An empty room may not move by a deadband all weekend.
_LONGEST_SILENCE_S, _REPEAT_S = 3 * 86400.0, 300.0
# No deadband is finer. After a silence, a change of so many shows that some were not logged.
_LEAST_DEADBAND_PPM, _MISSED_CHANGES = 2.0, 5.0

SLOWEST_STEP_S = 2100.0
"""A lesson or a meeting fits between readings that are much over half an hour apart."""

_ROWS_TO_JUDGE = 5
_MOST_GAPS_WHEN_POLLED = 0.1
# Under a minute, so that rows a minute apart stay apart though their clock wavers.
_SAME_ROUND_S = 50.0


@dataclass(frozen=True)
class Track:
    """All that one point said, oldest first. NaN is a reading that failed."""

    times_s: Array
    values: Array


def latest(marked: Mask) -> NDArray[np.intp]:
    """For each row, the last marked row up to it, or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def merged(rows: NDArray[np.intp], length: int, values: Array, written: Mask) -> tuple[Array, Mask]:
    """`values` and `written` moved to `rows`. Of several values for one row, the last stands."""
    column, is_written = np.full(length, np.nan), np.zeros(length, bool)
    last_first = np.flatnonzero(~np.isnan(values))[::-1]
    filled, last = np.unique(rows[last_first], return_index=True)
    column[filled] = values[last_first[last]]
    is_written[rows[written]] = True
    return column, is_written


def _paces_s(times_s: Array) -> Array:
    """At each reading, the shorter of the last two waits, since one long wait is an outage."""
    waits_s = np.diff(times_s, prepend=[np.nan, np.nan])
    return np.fmin(waits_s[1:], waits_s[:-1])


def unchanged(times_s: Array, written: Mask) -> Mask:
    """The empty rows that only mean "no news" of a signal.

    A column that has been filled in nearly every row is polled, and a gap in it is a failure,
    unless that row is another point's and came before this one was due.
    """
    last = latest(written)
    empty = ~written & (last >= 0)
    values = np.cumsum(written)
    gaps = np.cumsum(written & np.append(False, empty[:-1]))
    is_polled = (values >= _ROWS_TO_JUDGE) & (gaps <= _MOST_GAPS_WHEN_POLLED * values)
    pace_s = np.append(np.nan, _paces_s(times_s[written]))[values]
    is_early: Mask = times_s - times_s[last] < pace_s - _SAME_ROUND_S
    return empty & (~is_polled[last] | is_early)


def _is_logged_on_change(track: Track) -> bool:
    """Whether the readings come at uneven times, and each is a deadband from the one before."""
    read = ~np.isnan(track.values)
    steps_s, changes_ppm = np.diff(track.times_s[read]), np.abs(np.diff(track.values[read]))
    if len(steps_s) <= _ROWS_TO_JUDGE:
        return False
    uneven = np.abs(np.diff(steps_s)) > 0.25 * steps_s[1:]
    return bool(uneven.mean() > 0.3 and np.mean(changes_ppm < _LEAST_DEADBAND_PPM) <= 0.05)


def as_polled(co2: Track, end_s: float) -> Track:
    """With a log on change, silence means steady air: its values are repeated as polls would."""
    if not _is_logged_on_change(co2):
        return co2
    times_s, changes_ppm = co2.times_s, np.abs(np.diff(co2.values))
    is_steady = ~(changes_ppm > _MISSED_CHANGES * np.nanmedian(changes_ppm))
    ends_s = np.minimum(np.append(times_s[1:], end_s), times_s + _LONGEST_SILENCE_S)
    # On round times, so that all the zones share them.
    repeats = [
        _REPEAT_S * np.arange(times_s[at] // _REPEAT_S + 2, ends_s[at] / _REPEAT_S)
        for at in np.flatnonzero(np.append(is_steady, True) & (ends_s - times_s > _REPEAT_S))
    ]
    polls_s = np.sort(np.concatenate([times_s, *repeats]))
    return Track(polls_s, co2.values[np.searchsorted(times_s, polls_s, side="right") - 1])


def usual_step_s(track: Track) -> float:
    return float(np.median(np.diff(track.times_s))) if len(track.times_s) > 1 else 0.0


def common_rows(times_s: Array, co2: Sequence[Track]) -> tuple[NDArray[np.intp], Mask]:
    """Which of all the distinct `times_s` get a row, and which of those rows are steps.

    Readings are gathered in rounds. One ends before a zone's `co2` comes a second time, or when
    no other has come for a while. A round without CO2 is a step only once CO2 is overdue.
    """
    # With one zone there are no others to wait for, and every time gets a row.
    round_s = _SAME_ROUND_S if len(co2) > 1 else 0.0
    # In a slow log, a reading that stood through the others' rounds would pass for steady air.
    if round_s and (pace_s := min(map(usual_step_s, co2))) > SLOWEST_STEP_S:
        round_s = pace_s
    # For each time, a bit for each zone that has news then.
    bits = np.zeros((len(times_s) + 1, (len(co2) + 7) // 8), np.uint8)
    for zone, track in enumerate(co2):
        bits[np.searchsorted(times_s, track.times_s), zone // 8] |= 1 << zone % 8
    news = [int.from_bytes(row.tobytes()) for row in bits]
    moments_s = [*times_s.tolist(), math.inf]
    rows, is_step = [], []
    fresh = seen = 0
    waiting_since_s = moments_s[0]
    last_row_s = last_co2_s = -math.inf
    for row, now_s in enumerate(moments_s[:-1]):
        if news[row]:
            fresh, seen = fresh | news[row], seen | news[row]
            waiting_since_s = last_co2_s = now_s
        next_s = moments_s[row + 1]
        if not news[row + 1] & fresh and next_s - waiting_since_s < round_s:
            continue
        # One sensor that chatters does not set the pace of all.
        is_of_most = fresh and 2 * fresh.bit_count() >= seen.bit_count()
        if is_of_most or now_s - last_row_s >= round_s or next_s - now_s >= round_s:
            rows.append(row)
            is_step.append(bool(fresh) or now_s - last_co2_s > _LONGEST_WAIT_FOR_CO2_S)
            fresh, last_row_s, waiting_since_s = 0, now_s, next_s
    return np.array(rows, np.intp), np.array(is_step, bool)


def sampled(track: Track, role: str, steps_s: Array) -> Array:
    """The point's value at each step: its latest, unless that is too old."""
    if not len(track.values):
        return np.full(len(steps_s), np.nan)
    at = np.searchsorted(track.times_s, steps_s, side="right") - 1
    values = np.where(at >= 0, track.values[at], np.nan)
    before = np.append(-1, at[:-1])
    is_new = at > before
    if role == "motion":
        seen = np.append(0, np.cumsum(track.values > 0))
        return np.where(seen[at + 1] > seen[before + 1], np.fmax(values, 1), values)
    if role == "fan":
        return np.heaviside(values, 0)  # It may be given by its speed.
    if about(role).holds == "until_next":
        return values
    if about(role).holds == "never":
        return np.where(is_new, values, np.nan)
    pace_s = _paces_s(track.times_s)
    stands_s = np.fmax(_LATE_PACES * pace_s * (pace_s <= _LONGEST_PACE_S), _LONGEST_WAIT_FOR_CO2_S)
    return np.where(steps_s - track.times_s[at] <= stands_s[at], values, np.nan)
