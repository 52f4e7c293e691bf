"""How likely the source is that a candidate air change rate implies.

Any value of `a` turns the readings into a source, dS/dt + a·S. The paper's identifier needs the
true source to compare with. Without it, the shape of the source still tells: the right `a` makes
it zero, or flat, or a step, and never negative, while a wrong one makes it creep after every step.

Arrays have a row for each zone and a column for each candidate. Single precision halves the time.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Grid: TypeAlias = NDArray[np.floating]

# What a block's mean may be off by, and how much a group that stays may vary, as standard
# deviations. Larger ones forgive a room that is not the model, and tell candidates apart less.
_NOISE_PPM, _NOISE_SHARE, _STAY_SHARE = 1.2, 0.02, 0.025
# From block to block, the odds that a room fills or empties. A group is as likely to change as not.
# Higher odds excuse the creep of a wrong rate; lower ones blame the rate for real comings.
_TURNOVER = 0.045
# The typical source of an occupied room, in usual groups.
_GROUP = 0.6
# The prior odds that a room whose CO2 teaches anything was occupied.
_OCCUPIED_ODDS = 3


class Span(NamedTuple):
    """From one block's mean to the next. CO2 is above the inlet."""

    start_ppm: Grid
    end_ppm: Grid
    flow_per_h: Grid
    length_h: Grid


class Lesson(NamedTuple):
    """Two spans in a row, and what is known of the room meanwhile."""

    early: Span
    late: Span
    noise_variance: Grid
    inlet_doubt_ppm: Grid
    group_ppm_h: Grid
    """The source of the room's usual group."""
    vacant: Grid


class _Source(NamedTuple):
    """The CO2 that people must have added, and how likely that is with none, and with some."""

    added_ppm: Grid
    reach_h: Grid
    if_none: Grid
    if_some: Grid


def log_likelihood(lesson: Lesson, base_per_h: Grid, share: Grid) -> Grid:
    """Of the late span given the early one."""
    variance = _NOISE_PPM**2 + lesson.noise_variance + (_NOISE_SHARE * lesson.late.start_ppm) ** 2

    def source(span: Span) -> _Source:
        a_per_h = np.sqrt(base_per_h**2 + (share * span.flow_per_h) ** 2)
        kept = np.exp(-a_per_h * span.length_h)
        added_ppm, reach_h = span.end_ppm - kept * span.start_ppm, (1 - kept) / a_per_h
        scale_ppm = _GROUP * lesson.group_ppm_h * reach_h + np.sqrt(variance)
        positive = 0.5 + 0.5 * added_ppm / np.sqrt(added_ppm**2 + variance)
        if_some = positive * scale_ppm / (scale_ppm + np.maximum(added_ppm, 0)) ** 2
        # Near the end of a decay, a small error in the inlet air looks like a large one in a.
        if_none = _student(added_ppm, variance + (lesson.inlet_doubt_ppm * (1 - kept)) ** 2)
        return _Source(added_ppm, reach_h, if_none, if_some)

    early, late = source(lesson.early), source(lesson.late)
    was_empty = early.if_none / (early.if_none + _OCCUPIED_ODDS * early.if_some + 1e-30)
    was_empty = np.maximum(was_empty, lesson.vacant)
    same_ppm = np.maximum(early.added_ppm, 0) * late.reach_h / (early.reach_h + 1e-9)
    if_same = _student(late.added_ppm - same_ppm, 2 * variance + (_STAY_SHARE * same_ppm) ** 2)
    from_empty = (1 - _TURNOVER) * late.if_none + _TURNOVER * late.if_some
    from_occupied = (_TURNOVER * late.if_none + late.if_some + if_same) / (2 + _TURNOVER)
    logarithm: Grid = np.log(was_empty * from_empty + (1 - was_empty) * from_occupied + 1e-30)
    return logarithm


def _student(error_ppm: Grid, variance: Grid) -> Grid:
    """The density of Student's t with four degrees of freedom."""
    tail = 1 + error_ppm * error_ppm / (4 * variance)
    density: Grid = 0.375 / (tail * tail * np.sqrt(tail * variance))
    return density
