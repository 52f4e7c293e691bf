"""The rows of a table, sorted out into one series for each role."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from ..errors import InputError
from ..tables import Row
from .clocks import Clock, is_date
from .columns import closeness, meaning_of
from .layout import MAX_POINTS, Layout, Signal
from .values import ValueReader, is_bad_status

_NUMBER = re.compile(r"[-+]?[.,]?\d")
_TIME_START = re.compile(r"\d[\d.,]*(?:$|[-/.:年T_ ]+\d)")


@dataclass
class Series:
    """One role's cells. A value is NaN where `written` is 0, and where the file says no data."""

    signal: Signal
    reader: ValueReader
    values: "array[float]" = field(default_factory=lambda: array("d"))
    written: bytearray = field(default_factory=bytearray)
    flagged: int = 0


@dataclass
class Block:
    """Series that share their rows' times."""

    series: dict[str, Series]
    texts: list[str] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("l"))
    untimed_lines: list[int] = field(default_factory=list)


def _is_time(text: str) -> bool:
    return _TIME_START.match(text) is not None or is_date(text)


def _keyed_rows(layout: Layout) -> Iterator[tuple[tuple[str, ...], Row]]:
    """Each row under the point that it names, or under the last title in a stack of exports."""
    title: tuple[str, ...] = ()
    first_titles = {row.cells[0] for row in layout.table.titles}
    clock = layout.clocks[0]
    for row in layout.rows:
        cells = row.cells
        if layout.keys:
            if _is_time(clock.text(cells)) or _NUMBER.match(cells[layout.values[0]]):
                yield tuple(cells[index] for index in layout.keys), row
        elif any(cells[1:]) or _is_time(cells[0]) or not first_titles:
            yield title, row
        else:
            title = () if cells[0] in first_titles else (cells[0],)


def find_signals(
    layout: Layout, wanted: Iterable[str]
) -> tuple[list[Signal], Mapping[tuple[str, ...], Iterable[Row]]]:
    """Every signal, and the rows by key. Rows of points that can fill no role are not kept."""
    if not (layout.keys or layout.is_long) or not layout.values:
        return layout.signals((), layout.sample), {(): layout.rows}
    signals: list[Signal] = []
    kept: dict[tuple[str, ...], list[Row]] = {}
    seen = set()
    for key, row in _keyed_rows(layout):
        if key not in seen:
            seen.add(key)
            new = layout.signals(key, row.cells)
            signals += new
            if len(signals) > MAX_POINTS:
                raise InputError(
                    f"{layout.table.path}: more than the limit of {MAX_POINTS} points: export fewer"
                )
            if any(meaning_of(s) or any(closeness(s, name) for name in wanted) for s in new):
                kept[key] = []
        if key in kept:
            kept[key].append(row)
    return signals, kept


def _fill(layout: Layout, block: Block, clock: Clock, row: Row, stray: list[Row]) -> None:
    line, cells = row
    text = clock.text(cells)
    if not _is_time(text):
        # With no more times after it, a row of values is a footer: Average, Maximum.
        if any(_NUMBER.match(cells[series.signal.index]) for series in block.series.values()):
            stray.append(row)
        if text or stray:
            block.untimed_lines.append(line)
        return
    if stray:
        written = clock.text(stray[0].cells)
        cause = f"cannot read the time {written[:60]!r}" if written else "a reading has no time"
        raise InputError(
            f"{layout.table.path}, line {stray[0].line}: {cause}: write it as 2025-03-31 14:05:00"
        )
    block.texts.append(text)
    block.lines.append(line)
    for role, series in block.series.items():
        signal = series.signal
        cell = cells[signal.index]
        value = math.nan
        if signal.statuses and any(is_bad_status(cells[index]) for index in signal.statuses):
            series.flagged += 1
            cell = "flagged"
        elif cell:
            try:
                value = series.reader.read(cell)
            except ValueError as error:
                advice = "" if role == "return_co2" else f" (--column {role}= leaves it out)"
                raise InputError(
                    f"{layout.table.path}, line {line}, column {signal.label!r}: {error}{advice}"
                ) from None
        series.values.append(value)
        series.written.append(bool(cell))


def read_blocks(
    layout: Layout, signals: Mapping[str, Signal], rows: Mapping[tuple[str, ...], Iterable[Row]]
) -> list[Block]:
    blocks: dict[tuple[str, ...], dict[Clock, Block]] = {}
    for role, signal in signals.items():
        block = blocks.setdefault(signal.key, {}).setdefault(signal.clock, Block({}))
        block.series[role] = Series(signal, ValueReader(layout.table, role, signal.unit))
    note = layout.note_column
    for key, by_clock in blocks.items():
        parts: list[tuple[Clock, Block, list[Row]]] = [(*part, []) for part in by_clock.items()]
        for row in rows[key]:
            if note is not None and row.cells[note] and not row.cells[layout.values[0]]:
                parts[0][1].untimed_lines.append(row.line)
                continue
            for clock, block, stray in parts:
                _fill(layout, block, clock, row, stray)
        for clock, block, stray in parts:
            if stray and not block.texts:
                raise InputError(
                    f"{layout.table.path}, line {stray[0].line}: cannot read the time "
                    f"{clock.text(stray[0].cells)[:60]!r}: write it as 2025-03-31 14:05:00, "
                    "or choose with --column timestamp=NAME"
                )
    return [block for by_clock in blocks.values() for block in by_clock.values() if block.texts]
