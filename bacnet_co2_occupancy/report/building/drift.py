"""Which CO2 sensors have moved, from the lowest level of each day.

People only add CO2. So a day's low is the sensor's reading of outdoor air, or else too high, and
the low of a week, which has a weekend in it, is seldom too high. This needs nothing that the
estimator has learnt, and serves a supply sensor and the paper's method alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...estimation.signals import OUTDOOR_PPM, Array

WEEK, LEAST_DAYS = 7, 10
# ASHRAE 62.1 allows a control sensor 75 ppm. Over two weeks, the weekly low shows half of a drift.
_DRIFT_PPM, _WEEKLY_PPM, _HINT_PPM = 75.0, 35.0, 25.0
# With no change to show, a sensor must be further out: it is judged against others as good as it.
_FAR_PPM = 150.0
# So many sensors outvote one. What they all do is outdoor air's doing, within its range.
_QUORUM, _OUTDOOR_RANGE_PPM = 4, (380.0, 480.0)
# How far a working day's low usually lies above the week's.
_STALE_PPM = 30.0
_LATELY_DAYS, _BEGUN_SHARE = 3, 0.15


class Lows(NamedTuple):
    """Of the days that have one."""

    days: NDArray[np.int64]
    ppm: Array


class Drift(NamedTuple):
    moved_ppm: float
    """0 for a sensor that has been out all along."""
    error_ppm: float
    """What it reads above the building's outdoor air, or did until it was put right."""
    since_day: int
    lows: Lows
    history_ppm: Array
    """What to take off its readings on each of those days."""
    is_put_right: bool = False


def daily_lows(days: NDArray[np.int64], co2_ppm: Array) -> Lows:
    """A level must hold for two slots, so that one dip is none."""
    held_ppm = np.maximum(co2_ppm, np.append(np.nan, co2_ppm[:-1]))
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    lows_ppm = np.fmin.reduceat(held_ppm, starts)
    known = ~np.isnan(lows_ppm)
    return Lows(days[starts][known], lows_ppm[known])


def excess_ppm(lows: Lows) -> Array:
    """By how much each day's level stays above any outdoor air, through a whole week around it."""
    if len(lows.ppm) < WEEK:
        return np.zeros(len(lows.ppm))
    weekly_ppm = np.pad(sliding_window_view(lows.ppm, WEEK).min(axis=1), WEEK - 1)
    held_ppm: Array = sliding_window_view(weekly_ppm, WEEK).max(axis=1)
    return np.maximum(held_ppm - _OUTDOOR_RANGE_PPM[1], 0)


def drifts(sensors: Sequence[Lows]) -> list[Drift | None]:
    judged = [each.ppm for each in sensors if len(each.ppm) >= WEEK]
    first_ppm = last_ppm = OUTDOOR_PPM
    if len(judged) >= _QUORUM:
        first_ppm, last_ppm = (
            float(np.median([_weekly_ppm(ppm[week]) for ppm in judged]).clip(*_OUTDOOR_RANGE_PPM))
            for week in (slice(WEEK), slice(-WEEK, None))
        )
    return [
        _drift(each, first_ppm, last_ppm) if len(each.ppm) >= WEEK else None for each in sensors
    ]


def _weekly_ppm(lows_ppm: Array) -> float:
    """The second lowest. A Monday's low is often still that of the week before."""
    return float(np.sort(lows_ppm)[1])


def _drift(lows: Lows, first_outdoor_ppm: float, last_outdoor_ppm: float) -> Drift | None:
    errors = lows.ppm - np.linspace(first_outdoor_ppm, last_outdoor_ppm, len(lows.ppm))
    first, last = lows.ppm[:WEEK] - first_outdoor_ppm, lows.ppm[-WEEK:] - last_outdoor_ppm
    before, now = _weekly_ppm(first), _weekly_ppm(last)
    weekly_ppm, daily_ppm = now - before, float(last.mean() - first.mean())
    # All the days together say more, but alone they would take the start of term for a drift.
    if abs(weekly_ppm) >= _HINT_PPM and daily_ppm / weekly_ppm > 1:
        weekly_ppm = (weekly_ppm + min(daily_ppm, 2 * weekly_ppm, key=abs)) / 2
    history = _course(errors, weekly_ppm) if len(errors) >= LEAST_DAYS else None
    if history is not None and abs(moved := history[-1] - history[0]) >= _DRIFT_PPM:
        begun = int(np.argmax(np.abs(history - history[0]) > _BEGUN_SHARE * abs(moved)))
        since_day = int(lows.days[max(begun - 1, 0)])
        if abs(before) < _DRIFT_PPM + _STALE_PPM or abs(now) > abs(before):
            # Within its tolerance, it is taken to have been right at first.
            was_ppm = history[0].clip(-_DRIFT_PPM, _DRIFT_PPM)
            return Drift(moved, history[-1], since_day, lows, history - was_ppm)
        if abs(now) < _FAR_PPM:
            return Drift(moved, before, since_day, lows, history - history[-1], is_put_right=True)
    if abs(now) >= _FAR_PPM:
        # A level that has always been high is left to `excess_ppm`.
        return Drift(0.0, now, int(lows.days[0]), lows, np.full(len(errors), min(now, 0.0)))
    return None


def _course(errors: Array, weekly_ppm: float) -> Array | None:
    """The most that the error can have been on each day, if it has only risen or only fallen."""
    is_leap = errors[-_LATELY_DAYS:].min() - errors[:WEEK].max() >= _DRIFT_PPM
    if abs(weekly_ppm) < _WEEKLY_PPM and not is_leap:
        return None
    # Its highest end rests on few days, which may all be stale. The weekly lows bound that.
    if weekly_ppm > 0 or is_leap:
        history: Array = np.minimum.accumulate(errors[::-1])[::-1]
        most_ppm = np.inf if is_leap else history[0] + 2 * weekly_ppm + _STALE_PPM
        return history.clip(max=float(min(history[-2], most_ppm)))
    history = np.minimum.accumulate(errors)
    most_ppm = history[-1] - weekly_ppm * len(errors) / max(len(errors) - WEEK, WEEK)
    return history.clip(max=float(min(history[1], most_ppm + _STALE_PPM / 2)))
