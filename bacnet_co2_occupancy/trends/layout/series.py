"""The rows of a table, sorted out into one series for each role."""

import math
import re
import shlex
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import repeat

from ...errors import InputError
from ...pointmap.lists.names import recognise
from ...tables import Row
from ..times.stamps import CLOCK, is_date
from .clocks import Clock
from .headings import plain
from .signals import MAX_POINTS, Layout, Signal
from .status import is_plainly_good
from .values import STARTS_NUMBER, ValueReader

_TIME_START = re.compile(r"\d[\d.,]*(?:$|[-/.:年T_ ]+\d)")
_MOST_FOOTER_ROWS = 12


@dataclass
class Series:
    """One role's cells. A value is NaN where `written` is 0, and where the file says no data."""

    role: str
    signal: Signal
    reader: ValueReader
    values: "array[float]" = field(default_factory=lambda: array("d"))
    written: bytearray = field(default_factory=bytearray)
    flagged: int = 0
    statuses: set[str] = field(default_factory=set)
    """Some of those that its readings had, and that were not bad."""

    def add(self, cells: list[str]) -> None:
        cell = cells[self.signal.index]
        for column, is_bad in self.signal.statuses:
            if is_bad(cells[column]):
                self.flagged += 1
                self.values.append(math.nan)
                self.written.append(True)
                return
            if len(self.statuses) < 20:
                self.statuses.add(cells[column])
        if cell and self.signal.unit_column is not None:
            self.reader.adopt(cells[self.signal.unit_column], cell)
        self.values.append(self.reader.read(cell) if cell else math.nan)
        self.written.append(cell != "")

    @property
    def doubtful_statuses(self) -> list[str]:
        return sorted(status for status in self.statuses if not is_plainly_good(status))


@dataclass
class Block:
    """Series that share their rows' times, by use: a role, or an owner's name and a role."""

    series: dict[str, Series]
    texts: list[str] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("l"))
    untimed_lines: list[int] = field(default_factory=list)
    cut_line: int | None = None
    """The last line, if it breaks off."""


def role_in(use: str) -> str:
    return use.rpartition(" ")[2]


class _PackedRows:
    """Rows kept for later, each as one string to save memory. No cell can hold a zero byte."""

    def __init__(self) -> None:
        self._lines = array("l")
        self._texts: list[str] = []

    def append(self, row: Row) -> None:
        self._lines.append(row.line)
        self._texts.append("\0".join(row.cells))

    def __iter__(self) -> Iterator[Row]:
        return map(Row, self._lines, map(str.split, self._texts, repeat("\0")))


# The points of a long table share their times.
@lru_cache(maxsize=16_384)
def _is_time(text: str) -> bool:
    return _TIME_START.match(text) is not None or is_date(text)


def _keyed_rows(layout: Layout) -> Iterator[tuple[tuple[str, ...], Row]]:
    """Each row under the point that it names, or under the last title in a stack of exports."""
    title: tuple[str, ...] = ()
    first_titles = {row.cells[0] for row in layout.table.titles}
    clock = layout.clocks[0]
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}

    @cache
    def as_first_spelt(key: tuple[str, ...]) -> tuple[str, ...]:
        same = (" ".join(unicodedata.normalize("NFKC", name).casefold().split()) for name in key)
        return spellings.setdefault(tuple(same), key)

    for row in layout.rows:
        cells = row.cells
        if layout.keys:
            if _is_time(cells[clock.indexes[0]]) or STARTS_NUMBER.match(cells[layout.values[0]]):
                yield as_first_spelt(tuple(map(cells.__getitem__, layout.keys))), row
        elif any(cells[1:]) or _is_time(cells[0]) or not first_titles:
            yield title, row
        else:
            title = () if cells[0] in first_titles else (cells[0],)


def find_signals(
    layout: Layout, may_serve: Callable[[Signal], bool]
) -> tuple[list[Signal], dict[tuple[str, ...], Iterable[Row]]]:
    """Every signal, and the rows by key. Rows of points that can fill no role are not kept."""
    if not (layout.keys or layout.is_long) or not layout.values:
        return layout.signals((), layout.samples[0]), {(): layout.rows}
    signals: list[Signal] = []
    kept: dict[tuple[str, ...], _PackedRows] = {}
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
            if any(map(may_serve, new)):
                kept[key] = _PackedRows()
        if (rows := kept.get(key)) is not None:
            rows.append(row)
    return signals, {**kept}


class _Filler:
    """Adds rows to a block."""

    def __init__(
        self, layout: Layout, clock: Clock, block: Block, texts: dict[str, str] | None
    ) -> None:
        self._table, self._clock, self._block = layout.table, clock, block
        self._texts = texts
        """The times met in any block, so that many points keep one copy of each."""
        self._stray: list[Row] = []
        """Rows with readings and no time. With no times after them, they are a footer."""
        self._date = ""

    def add(self, row: Row) -> None:
        line, cells = row
        block, indexes = self._block, self._clock.indexes
        if len(indexes) > 1:
            # Reports give the date only where it changes.
            if not cells[indexes[0]] and CLOCK.fullmatch(cells[indexes[1]]):
                cells[indexes[0]] = self._date
            self._date = cells[indexes[0]]
        text = self._clock.text(cells)
        if not _is_time(text):
            self._set_aside(row, text)
            return
        if self._stray:
            raise self._no_time()
        block.texts.append(text if self._texts is None else self._texts.setdefault(text, text))
        block.lines.append(line)
        for use, series in block.series.items():
            try:
                series.add(cells)
            except ValueError as error:
                advice = (
                    ""
                    if use == "return_co2"
                    else f" (--column {shlex.quote(use + '=')} leaves it out)"
                )
                place = f"{self._table.path}, line {line}, column {series.signal.label!r}"
                raise InputError(f"{place}: {error}{advice}") from None

    def finish(self) -> None:
        block = self._block
        if len(self._stray) > (_MOST_FOOTER_ROWS if block.texts else 0):
            raise self._no_time()
        if len(block.texts) < 2 or any(series.written[-1] for series in block.series.values()):
            return
        # A logger that loses power leaves half a time, which may pass for another.
        if len(block.texts[-1]) < len(block.texts[-2]) - 2:
            block.texts.pop()
            block.cut_line = block.lines.pop()
            for series in block.series.values():
                series.values.pop()
                series.written.pop()

    def _set_aside(self, row: Row, text: str) -> None:
        header, first = self._table.header, self._clock.indexes[0]
        indexes = [series.signal.index for series in self._block.series.values()]
        is_named = text or any(recognise(row.cells[index]) for index in indexes)
        is_header = row.cells[first] == header[first] and self._block.texts and is_named
        if is_header and (new := [i for i in indexes if plain(row.cells[i]) != plain(header[i])]):
            raise InputError(
                f"{self._table.path}, line {row.line}: a second header, with "
                f"{row.cells[new[0]]!r} in place of {header[new[0]]!r}: keep one table to a file"
            )
        if any(STARTS_NUMBER.match(row.cells[index]) for index in indexes):
            self._stray.append(row)
        if text or self._stray:
            self._block.untimed_lines.append(row.line)

    def _no_time(self) -> InputError:
        line, cells = self._stray[0]
        written = self._clock.text(cells)
        cause = f"cannot read the time {written[:60]!r}" if written else "a reading has no time"
        other = "" if self._block.texts else ", or choose with --column timestamp=NAME"
        return InputError(
            f"{self._table.path}, line {line}: {cause}: write it as 2025-03-31 14:05:00{other}"
        )


def read_blocks(
    layout: Layout, signals: Mapping[str, Signal], rows: dict[tuple[str, ...], Iterable[Row]]
) -> list[Block]:
    """It uses `rows` up, to free their memory as it goes."""
    blocks: dict[tuple[str, ...], dict[Clock, Block]] = {}
    for use, signal in signals.items():
        role = role_in(use)
        block = blocks.setdefault(signal.key, {}).setdefault(signal.clock, Block({}))
        block.series[use] = Series(role, signal, ValueReader(layout.table, role, signal.unit))
    note = layout.note_column
    texts: dict[str, str] | None = {} if len(blocks) > 1 else None
    for key, by_clock in blocks.items():
        fillers = [_Filler(layout, clock, block, texts) for clock, block in by_clock.items()]
        remarks = next(iter(by_clock.values())).untimed_lines
        for row in rows.pop(key):
            if note is not None and row.cells[note] and not row.cells[layout.values[0]]:
                remarks.append(row.line)
                continue
            for filler in fillers:
                filler.add(row)
        for filler in fillers:
            filler.finish()
    return [block for by_clock in blocks.values() for block in by_clock.values() if block.texts]
