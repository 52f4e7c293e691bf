"""One exported table: the signals that it offers, and the rows of those chosen, placed in time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from datetime import timezone as fixed_zone
from itertools import chain
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import Array
from ..tables import find_table
from .layout.header import locate_header
from .layout.series import Block, find_signals, read_blocks
from .layout.signals import Signal, find_layout
from .times.instants import Watch, find_date_order, read_times, unwatched
from .times.stamps import DateOrder
from .times.zones import OFFSETS_H


@dataclass(frozen=True)
class Options:
    """`columns` maps roles to headings or point names; `timezone` places times that name none."""

    columns: Mapping[str, str]
    timezone: tzinfo = UTC
    date_order: DateOrder | None = None
    watch: Watch = unwatched

    @property
    def chosen(self) -> dict[str, str]:
        """The choices of signals. An empty name leaves a role out."""
        return {use: name for use, name in self.columns.items() if use != "timestamp"}


class Export:
    """Open it, `read` a choice of its `signals`, then `place_in_time`."""

    def __init__(
        self,
        path: Path,
        options: Options,
        may_serve: Callable[[Signal], bool],
        proper_names: Sequence[str] = (),
    ) -> None:
        """The rows of points that `may_serve` refuses are not kept."""
        self.path, self._options = path, options
        chosen_time = options.columns.get("timestamp")
        table = find_table(path, lambda top: locate_header(top, chosen_time))
        self.layout = find_layout(table, chosen_time, [*filter(None, options.chosen.values())])
        self.layout.proper_names = proper_names
        self.layout.rows = options.watch(self.layout.rows, "Reading")
        self.signals, self._rows = find_signals(self.layout, may_serve)
        self.blocks: list[Block] = []
        self.times: list[Array] = []
        self.offsets: list[Array] = []
        self.time_notes: list[str] = []

    def read(self, signals: Mapping[str, Signal]) -> None:
        """Each is under its use: a role, after the name of its owner where there are several."""
        self.blocks = read_blocks(self.layout, signals, self._rows)

    def place_in_time(self) -> None:
        """Fill `times` and `offsets`, with an array for each block."""
        path, blocks, options = self.path, self.blocks, self._options
        clocks = [next(iter(block.series.values())).signal.clock for block in blocks]
        texts = dict.fromkeys(chain.from_iterable(block.texts for block in blocks))
        order, notes = find_date_order(path, texts, options.date_order, clocks[0].order)
        # The points of a long table often have the same times, which are then read once.
        known: dict[tuple[tzinfo, tuple[str, ...]], tuple[Array, Array, set[str]]] = {}
        for block, clock in zip(blocks, clocks, strict=True):
            zone = _zone(clock.zone, options.timezone)
            if (key := (zone, tuple(block.texts))) not in known:
                known[key] = read_times(path, block.texts, block.lines, zone, order, options.watch)
            times_s, offsets_s, names = known[key]
            self.times.append(times_s)
            self.offsets.append(offsets_s)
            if "" in names:
                source = "as the file says" if clock.zone else "see --timezone"
                notes.append(f"times with no time zone are taken as {zone} ({source})")
            abbreviations = sorted(name for name in names if OFFSETS_H.get(name))
            notes += [f"{name} is taken as UTC{OFFSETS_H[name]:+g}" for name in abbreviations]
            for series in block.series.values():
                if series.role == "return_co2":
                    _refuse_overlaps(path, np.asarray(series.values), times_s, block.lines)
        self.time_notes = list(dict.fromkeys(notes))

    def clock_note(self, signal: Signal) -> str:
        header = self.layout.table.header
        headings = (repr(header[i]) if header[i] else str(i + 1) for i in signal.clock.indexes)
        return f"timestamp: column {' with '.join(headings)}"

    def unused(self) -> list[Signal]:
        """The signals that were read neither as values nor as their status."""
        used = [series.signal for block in self.blocks for series in block.series.values()]
        taken = {
            (signal.key, index)
            for signal in used
            for index in (signal.index, *(status.column for status in signal.statuses))
        }
        return [signal for signal in self.signals if (signal.key, signal.index) not in taken]

    def left_out(self) -> Iterator[str]:
        if lines := sorted({line for block in self.blocks for line in block.untimed_lines}):
            yield f"rows left out as remarks or totals: {len(lines)}, first on line {lines[0]}"

    def row_problems(self) -> Iterator[str]:
        blocks, times = self.blocks, self.times
        for block in blocks:
            for use, series in block.series.items():
                if series.flagged:
                    yield f"{use} readings left out because their status is bad: {series.flagged}"
                if words := series.reader.passed_over:
                    yield f"{use} holds words, taken as no reading: {', '.join(map(repr, words))}"
            if block.cut_line:
                yield f"line {block.cut_line} breaks off, and is left out"
        if repeats := sum(len(times_s) - len(np.unique(times_s)) for times_s in times):
            yield f"rows merged with another of the same time, the last value kept: {repeats}"
        steps_s = np.diff(times[0]) * (1 if times[0][-1] >= times[0][0] else -1)
        back = np.flatnonzero(steps_s < 0)
        if len(back) and np.all((steps_s[back] >= -3600) & (steps_s[back] <= -1800)):
            yield (
                f"the time steps back by {-steps_s[back[0]] / 60:.0f} min at line "
                f"{blocks[0].lines[back[0] + 1]}: if the clocks changed there, give --timezone"
            )


def _zone(in_file: tzinfo | None, given: tzinfo) -> tzinfo:
    """The file's zone stands, but the user's says which CST its heading means."""
    for season in (datetime(2025, 1, 15), datetime(2025, 7, 15)):
        if in_file and given.tzname(season) == str(in_file):
            return fixed_zone(given.utcoffset(season) or timedelta(), str(in_file))
    return in_file or given


def _refuse_overlaps(path: Path, ppm: Array, times_s: Array, lines: Sequence[int]) -> None:
    """Rooms that follow each other in one column would merge into a room that does not exist."""
    order = np.argsort(times_s, kind="stable")
    is_rival = (np.diff(times_s[order]) == 0) & (np.abs(np.diff(ppm[order])) > 1)
    # Neighbours share a time where seconds were dropped, and an autumn hour may come twice.
    rivals = np.flatnonzero(is_rival & (np.diff(order) > 1))
    if len(rivals) > len(ppm) / 4 and np.ptp(times_s[order[rivals]]) > 3600:
        first, second = (lines[row] for row in order[rivals[0] : rivals[0] + 2])
        raise InputError(
            f"{path}, lines {first} and {second}: different CO2 at the same time, as in "
            f"{len(rivals)} rows: if these are several rooms, head the column that names them Room"
        )
