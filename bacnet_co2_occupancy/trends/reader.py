"""The export of a room or a building, or a folder of exports, as readings on common steps.

A room's signals are chosen in `layout.columns`, and a building's are matched in `matching`. From
there on, both take the same way.
"""

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import reduce
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.signals import ALL_ROLES, HANDLER_ROLES
from ..roles import about, key_of, usual_units
from ..words import first_few, some
from .export import Export, Options
from .gathering import Gathered, Piece
from .layout.columns import choose, closeness, meaning_of
from .layout.listing import in_lines, listed
from .layout.signals import Signal
from .matching import Matcher, named_offer
from .output import is_building_output
from .problems import find_problems
from .steps import SLOWEST_STEP_S, as_polled, common_rows, sampled, usual_step_s
from .times.instants import Watch, unwatched
from .times.stamps import DateOrder
from .trend import OUTDOOR_ROLES, OUTDOORS, ROOM, Trend, use_of

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_MOST_LISTED = 40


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
    signals, notes = choose(path, export.signals, options.chosen)
    export.read(signals)
    _refuse_empty(export, signals["return_co2"])
    gathered = Gathered()
    gathered.take(export, {role: named_offer(role, each) for role, each in signals.items()})
    trend = _on_steps(gathered, gathered.settle(path, {}), [ROOM], [], [path])
    kind = "point" if export.layout.is_long else "column"
    sources = [_source(kind, role, gathered.pieces[role][0]) for _, role in trend.uses]
    return replace(trend, notes=[*sources, *notes, *trend.notes])


def _refuse_empty(export: Export, signal: Signal) -> None:
    co2 = [block.series["return_co2"] for block in export.blocks if "return_co2" in block.series]
    if not co2 or np.isnan(co2[0].values).all():
        words = "".join(f", only {w!r}" for s in co2 for w in s.reader.passed_over[:1])
        if co2 and co2[0].flagged:
            words += " with a good status"
        raise InputError(
            f"{export.path}, column {signal.label!r}: holds no readings{words}: "
            "export a period that has data, or choose another with --column return_co2=NAME"
        )


def _source(kind: str, role: str, piece: Piece) -> str:
    label = piece.offer.label
    note = f"{role}: {kind} {label!r}"
    if role == "airflow" and not piece.unit and label.lower() != role:
        return f"{note}, taken as m³/h (if not, give --column 'airflow={label} (cfm)')"
    return note if about(role).states else f"{note}, in {piece.unit or usual_units(role)[0]}"


def read_building(
    path: Path,
    zones: Sequence[str],
    handlers: Sequence[str],
    options: Options,
    others: Collection[Path] = (),
    noted: Mapping[str, str] = {},
) -> Trend:
    """`path` and `others` are as for `exports_in`, and `noted` as for a Matcher."""
    matcher = Matcher(zones, handlers, options.chosen, noted)
    gathered, exports = Gathered(), exports_in(path, others)
    for each, title in options.watch(exports, "Reading files") if path.is_dir() else exports:
        gathered.add(each, options, matcher, title)
    taken = gathered.settle(path, matcher.chosen)
    # A winter in °F would pass for a summer in °C.
    if (temp := taken.get("outdoor_temp")) and not temp.unit and temp.offer.label != "outdoor_temp":
        option = shlex.quote(f"outdoor_temp={taken.pop('outdoor_temp').offer.signal.label} (°C)")
        gathered.problems.append(f"outdoor_temp has no unit, so is not used: see --column {option}")
    if not any(f"{name} return_co2" in taken for name in zones):
        found = [f"not matched:\n{in_lines(gathered.unused)}"] * bool(gathered.unused)
        advice = (
            f"{path}: no zone's CO2 was found: head each column with a zone's name and a role, as "
            f"'{zones[0]} return_co2', or choose with --column 'NAME return_co2=COLUMN'"
        )
        raise InputError("\n  ".join([advice, *found, *gathered.problems[:_MOST_LISTED]]))
    trend = _on_steps(gathered, taken, zones, handlers, [each for each, _ in exports])
    return replace(trend, notes=[*_matches(trend, zones, handlers, taken), *trend.notes])


def exports_in(folder: Path, others: Collection[Path] = ()) -> list[tuple[Path, str]]:
    """The tables in and below a folder, less hidden files, lock files, results and `others`.

    Each comes with its title, which is its path in the folder. A file alone has none.
    """
    if not folder.is_dir():
        return [(folder, "")]
    known = {path.resolve() for path in others}
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in _SUFFIXES and path.is_file() and path.resolve() not in known
        if not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if not is_building_output(path)
    ]
    if not paths:
        raise InputError(f"{folder}: holds no exports: put .csv or .xlsx files in it")
    return [(path, path.relative_to(folder).with_suffix("").as_posix()) for path in paths]


def _matches(
    trend: Trend, zones: Sequence[str], handlers: Sequence[str], taken: Mapping[str, Piece]
) -> Iterator[str]:
    """A line for each zone and air handler."""
    said: dict[str, list[str]] = {name: [] for name in (*zones, *handlers, OUTDOORS)}
    for name, role in trend.uses:
        piece = taken[use := use_of(name, role)]
        label, unit = piece.offer.label, piece.unit
        if label != use and not unit and role.endswith("airflow"):
            unit = "m³/h, as no unit is given"
        said[name].append(role + f" from {label!r}" * (label != use) + f" in {unit}" * bool(unit))
    for name, parts in said.items():
        if name in zones and f"{name} return_co2" not in taken:
            parts.insert(0, "no return_co2, so no count")
        if name or parts:
            yield f"{name or 'outdoors'}: {', '.join(parts) or 'no points'}"


def _on_steps(
    gathered: Gathered,
    taken: Mapping[str, Piece],
    zones: Sequence[str],
    handlers: Sequence[str],
    sources: Sequence[Path],
) -> Trend:
    uses = [
        (name, role)
        for names, roles in (
            (zones, ALL_ROLES),
            (handlers, HANDLER_ROLES),
            ([OUTDOORS], OUTDOOR_ROLES),
        )
        for name in names
        for role in roles
        if use_of(name, role) in taken
    ]
    tracks = {use: track for use in uses if (track := taken[use_of(*use)].track)}
    all_s, offsets_s = (np.concatenate(each) for each in zip(*gathered.clocks, strict=True))
    logged_s, firsts = np.unique(all_s, return_index=True)
    of_co2 = [use for use in tracks if key_of(use[1]).endswith("_co2")]
    tracks |= {use: as_polled(tracks[use], logged_s[-1]) for use in of_co2}
    co2 = {name: tracks[name, "return_co2"] for name in zones if (name, "return_co2") in tracks}
    times_s = reduce(np.union1d, (track.times_s for track in co2.values()), logged_s)
    rows, is_step = common_rows(times_s, [*co2.values()])
    last_logged = np.searchsorted(logged_s, times_s[rows], side="right") - 1
    steps_s = times_s[rows[is_step]]
    values = np.empty((len(steps_s), len(uses)))
    for column, ((_, role), track) in enumerate(tracks.items()):
        values[:, column] = sampled(track, role, steps_s)
    trend = Trend(
        times_s=times_s[rows],
        utc_offsets_s=offsets_s[firsts[last_logged]],
        is_step=is_step,
        is_logged=np.diff(last_logged, prepend=-1) > 0,
        values=values,
        uses=uses,
        sources=sources,
        labels={use: taken[use_of(*use)].offer.label for use in uses},
        coarse_s={n: s for n, track in co2.items() if (s := usual_step_s(track)) > SLOWEST_STEP_S},
    )

    notes = list(dict.fromkeys(gathered.notes))
    if gathered.unused:
        notes.append(f"not used: {listed(gathered.unused, _MOST_LISTED)}")
    if (kept := trend.is_logged.sum()) < len(logged_s):
        notes.append(f"readings of one round are joined: {len(logged_s)} times make {kept} rows")
    if len(times_s) > len(logged_s):
        notes.append("CO2 is logged on change, so each value stands until the next")
    if between := int((~is_step).sum()):
        notes.append(f"the last estimate is repeated in {some(between, 'row')} with no new CO2")
    problems = first_few([*gathered.problems, *find_problems(trend)], _MOST_LISTED)
    return replace(trend, notes=notes, problems=problems)
