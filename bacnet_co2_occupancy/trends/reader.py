"""A trend export as the arrays that the estimator steps through."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import ALL_ROLES, PROFILE_ROLES, Array, columns_for
from ..roles import about, usual_units
from .export import Export, Options
from .holding import (
    LONGEST_HOLD_OF_CO2_S,
    LONGEST_WAIT_FOR_CO2_S,
    Mask,
    held,
    is_logged_on_change,
    latest,
    merged,
    unchanged,
)
from .layout.columns import choose, closeness, meaning_of
from .layout.listing import listed
from .layout.series import Block
from .layout.signals import Signal
from .problems import find_problems
from .times.instants import Watch, unwatched
from .times.stamps import DateOrder
from .trend import Trend


def read_trend(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    timezone: tzinfo = UTC,
    date_order: DateOrder | None = None,
    watch: Watch = unwatched,
) -> Trend:
    """Read one zone's signals from a table, wide or long.

    `columns` maps roles to headings or point names, and `timezone` places times that name none.
    Rows with the same time are merged: for each role, the last value in the file stands.
    """
    options = Options(columns or {}, timezone, date_order, watch)
    wanted = [name for name in options.chosen.values() if name]

    def may_serve(signal: Signal) -> bool:
        return bool(meaning_of(signal)) or any(closeness(signal, name) for name in wanted)

    export = Export(path, options, may_serve)
    choice = choose(path, export.signals, options.chosen)
    export.read(choice.signals)
    blocks, table = export.blocks, export.layout.table
    co2 = [block.series["return_co2"] for block in blocks if "return_co2" in block.series]
    if not co2 or np.isnan(co2[0].values).all():
        words = "".join(f", only {w!r}" for s in co2 for w in s.reader.passed_over[:1])
        if co2 and co2[0].flagged:
            words += " with a good status"
        raise InputError(
            f"{path}, column {choice.signals['return_co2'].label!r}: holds no readings{words}: "
            "export a period that has data, or choose another with --column return_co2=NAME"
        )
    export.place_in_time()
    trend, written = _merge(blocks, export.times, export.offsets)
    time_notes = export.time_notes
    # In the gateway's own history, an empty cell is always a failed reading.
    if "health" not in table.header:
        trend, held_notes = _hold(trend, written, has_own_rows=len(blocks) > 1)
        time_notes += held_notes
    problems = (*export.row_problems(), *find_problems(trend))
    notes = _describe(export, trend)
    notes += [*choice.notes, *table.notes, *time_notes, *problems]
    return replace(trend, notes=tuple(notes), problems=problems)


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
            # A point's own row with nothing in it is a failed reading.
            is_written = np.frombuffer(series.written, bool) | (len(blocks) > 1)
            column = ALL_ROLES.index(role)
            readings[:, column], written[:, column] = merged(
                rows, len(times_s), np.asarray(series.values), is_written
            )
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
    for role in ALL_ROLES[1:]:
        if role not in trend.roles or about(role).holds == "never":
            continue
        column = ALL_ROLES.index(role)
        rows = unchanged(written[:, column], has_own_rows)
        if about(role).holds == "a_while":
            # Supply CO2 logged a moment apart from the room's must still reach the same step.
            rows &= _age_s(trend, written[:, column]) <= LONGEST_WAIT_FOR_CO2_S
        if rows.any():
            readings[:, column] = held(readings[:, column], rows)
            notes.append(f"{role} is not in every row, so each value holds until the next")
    empty, age_s = unchanged(written[:, 0], has_own_rows), _age_s(trend, written[:, 0])
    between = empty & (age_s <= LONGEST_WAIT_FOR_CO2_S)
    # Past that wait a polled sensor has failed, but one logged on change has only been steady.
    steady = empty & ~between & (age_s <= LONGEST_HOLD_OF_CO2_S)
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


def _describe(export: Export, trend: Trend) -> list[str]:
    used = {role: series for block in export.blocks for role, series in block.series.items()}
    notes = [export.clock_note(used["return_co2"].signal)]
    for role in filter(used.__contains__, ALL_ROLES):
        signal, unit = used[role].signal, used[role].reader.unit
        note = f"{role}: {'point' if export.layout.is_long else 'column'} {signal.label!r}"
        if role not in trend.roles:
            note += ", empty, so not used"
        elif role == "airflow" and not unit and signal.label.lower() != role:
            note += f", taken as m³/h (if not, give --column 'airflow={signal.label} (cfm)')"
        elif not about(role).states:
            note += f", in {unit or usual_units(role)[0]}"
        notes.append(note)
        if statuses := used[role].doubtful_statuses:
            notes.append(
                f"{role} is taken as good with the status {', '.join(map(repr, statuses))}"
            )
    if unused := export.unused():
        notes.append(f"not used: {listed([signal.label for signal in unused])}")
    return [*notes, *export.left_out()]
