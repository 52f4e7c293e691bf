"""A trend export as the arrays that the estimator steps through."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from datetime import timezone as fixed_zone
from itertools import chain
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import ALL_ROLES, FURTHER_ROLES, PROFILE_ROLES, Array, columns_for
from ..tables import find_table
from ..units import usual_units
from .holding import Mask, held, is_logged_on_change, latest, unchanged
from .layout.columns import choose, listed
from .layout.header import locate_header
from .layout.series import Block, find_signals, read_blocks
from .layout.signals import Layout, Signal, find_layout
from .problems import find_problems
from .times.instants import Watch, find_date_order, read_times
from .times.stamps import DateOrder
from .times.zones import OFFSETS_H
from .trend import Trend

_HELD_ROLES = ("airflow", "damper", "motion")
_LONGEST_WAIT_FOR_CO2_S = 1800.0
_LONGEST_HOLD_OF_CO2_S = 86400.0


def read_trend(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    timezone: tzinfo = UTC,
    date_order: DateOrder | None = None,
    watch: Watch = lambda items, _: iter(items),
) -> Trend:
    """Read one zone's signals from a table, wide or long.

    `columns` maps roles to headings or point names, and `timezone` places times that name none.
    Rows with the same time are merged: for each role, the last value in the file stands.
    """
    chosen = dict(columns or {})
    chosen_time = chosen.pop("timestamp", None)
    wanted = [name for name in chosen.values() if name]
    table = find_table(path, lambda top: locate_header(top, chosen_time))
    layout = find_layout(table, chosen_time, wanted)
    layout.rows = watch(layout.rows, "Reading")
    signals, rows = find_signals(layout, wanted)
    choice = choose(path, signals, chosen)
    blocks = read_blocks(layout, choice.signals, rows)
    co2 = [block.series["return_co2"] for block in blocks if "return_co2" in block.series]
    if not co2 or np.isnan(co2[0].values).all():
        words = "".join(f", only {w!r}" for s in co2 for w in s.reader.passed_over[:1])
        if co2 and co2[0].flagged:
            words += " with a good status"
        raise InputError(
            f"{path}, column {choice.signals['return_co2'].label!r}: holds no readings{words}: "
            "export a period that has data, or choose another with --column return_co2=NAME"
        )
    times, offsets, time_notes = _place_in_time(path, blocks, timezone, date_order, watch)
    _refuse_overlaps(path, blocks[0], times[0])
    trend, written = _merge(blocks, times, offsets)
    # In the gateway's own history, an empty cell is always a failed reading.
    if "health" not in table.header:
        trend, held_notes = _hold(trend, written, has_own_rows=len(blocks) > 1)
        time_notes += held_notes
    problems = (*_row_problems(blocks, times), *find_problems(trend))
    notes = _describe(layout, signals, blocks, trend)
    notes += [*choice.notes, *table.notes, *time_notes, *problems]
    return replace(trend, notes=tuple(notes), problems=problems)


def _place_in_time(
    path: Path,
    blocks: Sequence[Block],
    timezone: tzinfo,
    date_order: DateOrder | None,
    watch: Watch,
) -> tuple[list[Array], list[Array], list[str]]:
    clocks = [next(iter(block.series.values())).signal.clock for block in blocks]
    texts = chain.from_iterable(block.texts for block in blocks)
    order, notes = find_date_order(path, texts, date_order, clocks[0].order)
    times, offsets = [], []
    for block, clock in zip(blocks, clocks, strict=True):
        zone = _zone(clock.zone, timezone)
        times_s, offsets_s, names = read_times(path, block.texts, block.lines, zone, order, watch)
        times.append(times_s)
        offsets.append(offsets_s)
        if "" in names:
            source = "as the file says" if clock.zone else "see --timezone"
            notes.append(f"times that name no zone are taken as {zone} ({source})")
        abbreviations = sorted(name for name in names if OFFSETS_H.get(name))
        notes += [f"{name} is taken as UTC{OFFSETS_H[name]:+g}" for name in abbreviations]
    return times, offsets, list(dict.fromkeys(notes))


def _zone(in_file: tzinfo | None, given: tzinfo) -> tzinfo:
    """The file's zone stands, but the user's says which CST its heading means."""
    for season in (datetime(2025, 1, 15), datetime(2025, 7, 15)):
        if in_file and given.tzname(season) == str(in_file):
            return fixed_zone(given.utcoffset(season) or timedelta(), str(in_file))
    return in_file or given


def _refuse_overlaps(path: Path, block: Block, times_s: Array) -> None:
    """Rooms that follow each other in one column would merge into a room that does not exist."""
    if "return_co2" not in block.series:
        return
    ppm = np.asarray(block.series["return_co2"].values)
    order = np.argsort(times_s, kind="stable")
    is_rival = (np.diff(times_s[order]) == 0) & (np.abs(np.diff(ppm[order])) > 1)
    # Neighbours share a time where seconds were dropped, and an autumn hour may come twice.
    rivals = np.flatnonzero(is_rival & (np.diff(order) > 1))
    if len(rivals) > len(ppm) / 4 and np.ptp(times_s[order[rivals]]) > 3600:
        first, second = (block.lines[row] for row in order[rivals[0] : rivals[0] + 2])
        raise InputError(
            f"{path}, lines {first} and {second}: different CO2 at the same time, as in "
            f"{len(rivals)} rows: if these are several rooms, head the column that names them Room"
        )


def _merge(
    blocks: Sequence[Block], times: Sequence[Array], offsets: Sequence[Array]
) -> tuple[Trend, Mask]:
    """The trend, and which of its cells the file filled, if only with "no data"."""
    times_s, first_rows = np.unique(np.concatenate(times), return_index=True)
    given = {role for block in blocks for role in block.series}
    readings = np.full((len(times_s), len(columns_for(given))), np.nan)
    written = np.zeros(readings.shape, bool)
    for block, block_s in zip(blocks, times, strict=True):
        rows = np.searchsorted(times_s, block_s)
        for role, series in block.series.items():
            values, column = np.asarray(series.values), ALL_ROLES.index(role)
            last_first = np.flatnonzero(~np.isnan(values))[::-1]
            filled, last = np.unique(rows[last_first], return_index=True)
            readings[filled, column] = values[last_first[last]]
            # A point's own row with nothing in it is a failed reading.
            is_written = np.frombuffer(series.written, bool) | (len(blocks) > 1)
            written[rows[is_written], column] = True
    # A dead sensor keeps its place in the profile, or the others would be taken to stand elsewhere.
    roles = frozenset(
        role
        for role in given
        if role in PROFILE_ROLES or not np.isnan(readings[:, ALL_ROLES.index(role)]).all()
    )
    return Trend(times_s, readings, roles, np.concatenate(offsets)[first_rows], ()), written


def _hold(trend: Trend, written: Mask, has_own_rows: bool) -> tuple[Trend, list[str]]:
    notes = []
    readings = trend.readings
    for role in ("supply_co2", *_HELD_ROLES, *filter(trend.roles.__contains__, FURTHER_ROLES)):
        column = ALL_ROLES.index(role)
        rows = unchanged(written[:, column], has_own_rows)
        if role not in _HELD_ROLES:
            # Supply CO2 logged a moment apart from the room's must still reach the same step.
            rows &= _age_s(trend, written[:, column]) <= _LONGEST_WAIT_FOR_CO2_S
        if rows.any():
            readings[:, column] = held(readings[:, column], rows)
            notes.append(f"{role} is not in every row, so each value holds until the next")
    empty, age_s = unchanged(written[:, 0], has_own_rows), _age_s(trend, written[:, 0])
    between = empty & (age_s <= _LONGEST_WAIT_FOR_CO2_S)
    # Past that wait a polled sensor has failed, but one logged on change has only been steady.
    steady = empty & ~between & (age_s <= _LONGEST_HOLD_OF_CO2_S)
    if steady.any():
        steady &= is_logged_on_change(trend.times_s, readings[:, 0])
    if steady.any():
        readings[steady, 0] = held(readings[:, 0], empty)[steady]
        notes.append("return_co2 seems logged on change, so each value holds for up to a day")
    if not between.any():
        return trend, notes
    notes.append(f"rows between CO2 readings, which repeat the last estimate: {between.sum()}")
    return replace(trend, between=between), notes


def _age_s(trend: Trend, written: Mask) -> Array:
    return trend.times_s - trend.times_s[latest(written)]


def _row_problems(blocks: Sequence[Block], times: Sequence[Array]) -> Iterator[str]:
    for block in blocks:
        for role, series in block.series.items():
            if series.flagged:
                yield f"{role} readings left out because their status is bad: {series.flagged}"
            if words := series.reader.passed_over:
                yield f"{role} holds words, taken as no reading: {', '.join(map(repr, words))}"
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


def _describe(
    layout: Layout, signals: Sequence[Signal], blocks: Sequence[Block], trend: Trend
) -> list[str]:
    used = {role: series for block in blocks for role, series in block.series.items()}
    headings = (layout.table.header[index] for index in used["return_co2"].signal.clock.indexes)
    notes = [f"timestamp: column {' with '.join(map(repr, headings))}"]
    for role in filter(used.__contains__, ALL_ROLES):
        signal, unit = used[role].signal, used[role].reader.unit
        note = f"{role}: {'point' if layout.is_long else 'column'} {signal.label!r}"
        if role not in trend.roles:
            note += ", empty, so not used"
        elif role == "airflow" and not unit and signal.label.lower() != role:
            note += f", taken as m³/h (if not, give --column 'airflow={signal.label} (cfm)')"
        elif role != "motion":
            note += f", in {unit or usual_units(role)[0]}"
        notes.append(note)
        if statuses := used[role].doubtful_statuses:
            notes.append(
                f"{role} is taken as good with the status {', '.join(map(repr, statuses))}"
            )
    taken = {
        (series.signal.key, index)
        for series in used.values()
        for index in (series.signal.index, *(status.column for status in series.signal.statuses))
    }
    if unused := [signal for signal in signals if (signal.key, signal.index) not in taken]:
        more = f" and {len(unused) - 12} more" if len(unused) > 12 else ""
        notes.append(f"not used: {listed(unused[:12])}{more}")
    if lines := sorted({line for block in blocks for line in block.untimed_lines}):
        notes.append(f"rows left out as remarks or totals: {len(lines)}, first on line {lines[0]}")
    return notes
