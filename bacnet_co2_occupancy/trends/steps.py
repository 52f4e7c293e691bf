"""Common steps for points that are logged each at its own times, and how long each value holds.

An empty cell is either no change since the last row, or a reading that failed. Every decision
rests on earlier rows alone, so dropping later rows changes no earlier step.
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
_LONGEST_HOLD_OF_CO2_S = 86400.0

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


def unchanged(written: Mask) -> Mask:
    """The empty rows that only mean "no news" of a signal.

    A column that has been filled in nearly every row is polled, and a gap in it is a failure.
    """
    last = latest(written)
    empty = ~written & (last >= 0)
    values = np.cumsum(written)
    gaps = np.cumsum(written & np.append(False, empty[:-1]))
    is_polled = (values >= _ROWS_TO_JUDGE) & (gaps <= _MOST_GAPS_WHEN_POLLED * values)
    return empty & ~is_polled[last]


def _is_logged_on_change(times_s: Array, values: Array) -> Mask:
    """For each row, whether the readings so far came at uneven times and never repeated."""
    rows = np.flatnonzero(~np.isnan(values))
    verdicts = np.zeros(len(values), bool)
    steps_s = np.diff(times_s[rows])
    uneven = np.cumsum(np.abs(np.diff(steps_s)) > 0.25 * steps_s[1:])
    repeats = np.cumsum(np.diff(values[rows]) == 0)[1:]
    seen = np.arange(1, len(uneven) + 1)
    verdicts[rows[2:]] = (seen >= _ROWS_TO_JUDGE) & (uneven > 0.3 * seen) & (repeats <= 0.02 * seen)
    return verdicts[np.maximum(latest(~np.isnan(values)), 0)]


def common_rows(times_s: Array, co2: Sequence[Track]) -> tuple[NDArray[np.intp], Mask]:
    """Which of all the distinct `times_s` get a row, and which of those rows are steps.

    Readings are gathered in rounds. One ends before a zone's `co2` comes a second time, or when
    no other has come for a while. A round without CO2 is a step only once CO2 is overdue.
    """
    # With one zone there are no others to wait for, and every time gets a row.
    round_s = _SAME_ROUND_S if len(co2) > 1 else 0.0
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
    age_s = steps_s - track.times_s[at]
    is_current = age_s <= _LONGEST_WAIT_FOR_CO2_S
    if role == "return_co2" and not is_current.all():
        is_steady = _is_logged_on_change(track.times_s, track.values)[at]
        is_current |= is_steady & (age_s <= _LONGEST_HOLD_OF_CO2_S)
    return np.where(is_current, values, np.nan)
