"""The geometry of a chart of values over time, whose size does not grow with the number of rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, tzinfo
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..estimation.signals import DAY_S, Array
from .axes import time_ticks, value_ticks

Tone: TypeAlias = Literal["count", "truth", "co2", "supply", "air"]
"""A colour of the style sheet."""

_WIDTH, _HEIGHT = 1000, 500
_LARGEST = 1e9
_MOST_DAYS_IN_FULL = 62


@dataclass(frozen=True)
class Line:
    """NaN breaks the line, and a value that stands alone is a dot."""

    label: str
    values: Array
    tone: Tone = "count"


@dataclass(frozen=True)
class Band:
    label: str
    low: Array
    high: Array
    tone: Tone = "count"


class Label(NamedTuple):
    text: str
    share: float
    """Of the way along its axis, from the top or the left."""
    is_minor: bool = False
    """A narrow screen leaves it out."""


@dataclass(frozen=True)
class Chart:
    title: str
    legend: Sequence[tuple[str, str]]
    """Each key's classes in the style sheet, and its label."""
    paths: Sequence[tuple[str, str]] = ()
    """Each one's classes and SVG path data, from the back. Empty with no values to draw."""
    value_labels: Sequence[Label] = ()
    time_labels: Sequence[Label] = ()
    tall: bool = False
    width: int = _WIDTH
    height: int = _HEIGHT


@dataclass(frozen=True)
class _Frame:
    """Where rows and values fall in the drawing."""

    xs: NDArray[np.int64]
    stretches: NDArray[np.int64]
    """The same number for all rows between two gaps in time."""
    bottom: float
    top: float

    def ys(self, values: Array) -> NDArray[np.int64]:
        return np.rint((self.top - values) / (self.top - self.bottom) * _HEIGHT).astype(np.int64)

    def runs(self, low: Array, high: Array) -> Iterator[list[tuple[int, int, int]]]:
        """Unbroken runs of (x, y of the lowest, y of the highest), one for each step across.

        Keeping both extremes keeps every peak, which averaging or skipping rows would not.
        """
        rows = np.flatnonzero(_drawable(low) & _drawable(high))
        if not len(rows):
            return
        starts = np.flatnonzero(np.diff(self.xs[rows], prepend=-1))
        xs = self.xs[rows[starts]]
        lows = self.ys(np.minimum.reduceat(low[rows], starts))
        highs = self.ys(np.maximum.reduceat(high[rows], starts))
        after, before = rows[starts[1:]], rows[starts[1:] - 1]
        is_broken = (after - before > 1) | (self.stretches[after] != self.stretches[before])
        breaks = np.flatnonzero(is_broken & (np.diff(xs) > 1)) + 1
        for run in np.split(np.column_stack([xs, lows, highs]), breaks):
            yield [(x, y_low, y_high) for x, y_low, y_high in run.tolist()]


def _drawable(values: Array) -> NDArray[np.bool_]:
    return np.abs(values) < _LARGEST


def _line(frame: _Frame, line: Line) -> list[tuple[str, str]]:
    strokes, dots = [], []
    for run in frame.runs(line.values, line.values):
        points, y = [], run[0][1]
        for x, y_low, y_high in run:
            near, y = (y_low, y_high) if abs(y_low - y) < abs(y_high - y) else (y_high, y_low)
            points.append(f"{x} {near}" if near == y else f"{x} {near} {x} {y}")
        if len(run) == 1 and run[0][1] == run[0][2]:
            dots.append(f"M{points[0]}h0")
        else:
            strokes.append(f"M{' '.join(points)}")
    return _path(line.tone, strokes) + _path(f"{line.tone} dots", dots)


def _band(frame: _Frame, band: Band) -> list[tuple[str, str]]:
    shapes = []
    for run in frame.runs(band.low, band.high):
        edge = [f"{x} {y}" for x, _, y in run] + [f"{x} {y}" for x, y, _ in reversed(run)]
        shapes.append(f"M{' '.join(edge)}z")
    return _path(f"{band.tone} band", shapes)


def _path(classes: str, parts: Sequence[str]) -> list[tuple[str, str]]:
    return [(classes, "".join(parts))] if parts else []


def _legend(lines: Sequence[Line], band: Band | None) -> list[tuple[str, str]]:
    keys = [(str(line.tone), line.label) for line in lines]
    if band:
        keys.insert(1, (f"{band.tone} band", band.label))
    return keys if len(keys) > 1 else []


def time_chart(
    title: str,
    times_s: Array,
    lines: Sequence[Line],
    band: Band | None = None,
    *,
    zone: tzinfo = UTC,
    gap_s: float = math.inf,
    from_zero: bool = True,
    tall: bool = False,
    daily: np.ufunc | None = None,
) -> Chart:
    """For the macro of the same name. The first line is drawn on top.

    `times_s` are ascending epoch seconds, and rows more than `gap_s` apart are not joined.
    Over months a line through every row is solid ink, so `daily` picks one value for each day.
    """
    if daily and times_s[-1] - times_s[0] > _MOST_DAYS_IN_FULL * DAY_S:
        wall_s = times_s + (zone.utcoffset(None) or timedelta()).total_seconds()
        days = np.flatnonzero(np.diff(wall_s // DAY_S, prepend=-np.inf))
        title += f": each day's {'highest' if daily is np.fmax else 'lowest'}"
        times_s, gap_s = times_s[days], 1.9 * DAY_S
        lines = [replace(line, values=daily.reduceat(line.values, days)) for line in lines]
        if band:
            band = Band(band.label, *daily.reduceat([band.low, band.high], days, axis=1))
    values = np.concatenate([line.values for line in lines] + ([band.high] if band else []))
    values = values[_drawable(values)]
    if not len(values):
        return Chart(title, _legend(lines, band))
    ticks = value_ticks(0 if from_zero else values.min(), values.max())
    start_s, span_s = float(times_s[0]), max(float(times_s[-1] - times_s[0]), 60.0)
    frame = _Frame(
        xs=np.rint((times_s - start_s) / span_s * _WIDTH).astype(np.int64),
        stretches=np.cumsum(np.diff(times_s, prepend=start_s) > gap_s),
        bottom=ticks[0],
        top=ticks[-1],
    )
    grid, value_labels, time_labels = [], [], []
    for tick, y in zip(ticks, frame.ys(np.array(ticks)), strict=True):
        grid.append(f"M0 {y}H{_WIDTH}")
        value_labels.append(Label(f"{tick:g}", y / _HEIGHT))
    moments = time_ticks(start_s, start_s + span_s, zone)
    for index, (tick_s, label) in enumerate(moments):
        share = (tick_s - start_s) / span_s
        grid.append(f"M{share * _WIDTH:.0f} 0V{_HEIGHT}")
        if share > 0.98 and len(label) > 6:
            continue  # It would stick out past the edge.
        is_minor = (index % 2 == 1 and len(moments) > 4) or share > 0.95
        time_labels.append(Label(label, share, is_minor))
    paths = _path("grid", grid) + (_band(frame, band) if band else [])
    paths += [path for line in reversed(lines) for path in _line(frame, line)]
    return Chart(title, _legend(lines, band), paths, value_labels, time_labels, tall)
