"""A trend export as the arrays that the estimator steps through."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from itertools import chain
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import ROLES, Array
from ..tables import find_table
from ..units import USUAL_UNITS
from .clocks import locate_header
from .columns import choose, listed
from .holding import Mask, held, latest, unchanged
from .layout import Layout, Signal, find_layout
from .problems import find_problems
from .series import Block, find_signals, read_blocks
from .stamps import OFFSETS_H, DateOrder
from .times import find_date_order, read_times
from .trend import Trend

_HELD_ROLES = ("airflow", "damper", "motion")
_LONGEST_WAIT_FOR_CO2_S = 1800.0


def read_trend(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    timezone: tzinfo = UTC,
    date_order: DateOrder | None = None,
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
    signals, rows = find_signals(layout, wanted)
    choice = choose(path, signals, chosen)
    blocks = read_blocks(layout, choice.signals, rows)
    co2 = [block.series["return_co2"] for block in blocks if "return_co2" in block.series]
    if not co2 or np.isnan(co2[0].values).all():
        raise InputError(
            f"{path}, column {choice.signals['return_co2'].label!r}: holds no readings: "
            "export a period that has data, or choose another with --column return_co2=NAME"
        )
    times, offsets, time_notes = _place_in_time(path, blocks, timezone, date_order)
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
    path: Path, blocks: Sequence[Block], timezone: tzinfo, date_order: DateOrder | None
) -> tuple[list[Array], list[Array], list[str]]:
    clocks = [next(iter(block.series.values())).signal.clock for block in blocks]
    texts = chain.from_iterable(block.texts for block in blocks)
    order, notes = find_date_order(path, texts, date_order, clocks[0].order)
    times, offsets = [], []
    for block, clock in zip(blocks, clocks, strict=True):
        zone = clock.zone or timezone
        times_s, offsets_s, names = read_times(path, block.texts, block.lines, zone, order)
        times.append(times_s)
        offsets.append(offsets_s)
        if "" in names:
            source = "as the heading says" if clock.zone else "see --timezone"
            notes.append(f"times that name no zone are taken as {zone} ({source})")
        abbreviations = sorted(name for name in names if OFFSETS_H.get(name))
        notes += [f"{name} is taken as UTC{OFFSETS_H[name]:+g}" for name in abbreviations]
    return times, offsets, list(dict.fromkeys(notes))


def _merge(
    blocks: Sequence[Block], times: Sequence[Array], offsets: Sequence[Array]
) -> tuple[Trend, Mask]:
    """The trend, and which of its cells the file filled, if only with "no data"."""
    times_s, first_rows = np.unique(np.concatenate(times), return_index=True)
    readings = np.full((len(times_s), len(ROLES)), np.nan)
    written = np.zeros(readings.shape, bool)
    for block, block_s in zip(blocks, times, strict=True):
        rows = np.searchsorted(times_s, block_s)
        for role, series in block.series.items():
            values, column = np.asarray(series.values), ROLES.index(role)
            last_first = np.flatnonzero(~np.isnan(values))[::-1]
            filled, last = np.unique(rows[last_first], return_index=True)
            readings[filled, column] = values[last_first[last]]
            # A point's own row with nothing in it is a failed reading.
            is_written = np.frombuffer(series.written, bool) | (len(blocks) > 1)
            written[rows[is_written], column] = True
    roles = frozenset(role for i, role in enumerate(ROLES) if not np.isnan(readings[:, i]).all())
    return Trend(times_s, readings, roles, np.concatenate(offsets)[first_rows], ()), written


def _hold(trend: Trend, written: Mask, has_own_rows: bool) -> tuple[Trend, list[str]]:
    notes = []
    readings = trend.readings
    for role in ("supply_co2", *_HELD_ROLES):
        column = ROLES.index(role)
        rows = unchanged(written[:, column], has_own_rows)
        if role not in _HELD_ROLES:
            # Supply CO2 logged a moment apart from the room's must still reach the same step.
            rows &= _age_s(trend, written[:, column]) <= _LONGEST_WAIT_FOR_CO2_S
        if rows.any():
            readings[:, column] = held(readings[:, column], rows)
            notes.append(f"{role} is not in every row, so each value holds until the next")
    between = unchanged(written[:, 0], has_own_rows)
    between &= _age_s(trend, written[:, 0]) <= _LONGEST_WAIT_FOR_CO2_S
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
    for role in filter(used.__contains__, ROLES):
        signal, unit = used[role].signal, used[role].reader.unit
        note = f"{role}: {'point' if layout.is_long else 'column'} {signal.label!r}"
        if role not in trend.roles:
            note += ", empty, so not used"
        elif role == "airflow" and not unit and signal.label.lower() != role:
            note += f", taken as m³/h (if not, give --column 'airflow={signal.label} (cfm)')"
        elif role != "motion":
            note += f", in {unit or USUAL_UNITS[role][0]}"
        notes.append(note)
    taken = {(s.signal.key, i) for s in used.values() for i in (s.signal.index, *s.signal.statuses)}
    if unused := [signal for signal in signals if (signal.key, signal.index) not in taken]:
        more = f" and {len(unused) - 12} more" if len(unused) > 12 else ""
        notes.append(f"not used: {listed(unused[:12])}{more}")
    if lines := sorted({line for block in blocks for line in block.untimed_lines}):
        notes.append(f"rows left out as remarks or totals: {len(lines)}, first on line {lines[0]}")
    return notes
