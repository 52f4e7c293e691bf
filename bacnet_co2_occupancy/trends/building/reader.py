"""An export of a whole building, or a folder of exports, as readings on common steps."""

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...estimation.signals import ALL_ROLES, HANDLER_ROLES, PROFILE_ROLES, Array
from ..export import Options
from ..holding import Mask
from ..layout.listing import in_lines, listed
from ..layout.series import role_in
from ..output import is_building_output
from ..problems import pace_problems, reading_problems
from ..trend import Timed
from .gathering import Gathered, Piece, joined
from .matching import Matcher
from .steps import Track, common_rows, sampled

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_MOST_LISTED = 40


@dataclass(frozen=True)
class Building(Timed):
    """A row for each round of readings. One that is no step repeats the estimates before it."""

    times_s: Array
    utc_offsets_s: Array
    is_step: Mask
    readings: Array
    """Steps × uses, in the roles' own units. NaN is missing. Unscreened."""
    uses: Sequence[tuple[str, str]]
    """The name of a zone or an air handler, and one of its roles."""
    sources: Sequence[Path]
    notes: Sequence[str] = ()
    """How the files were read and what is wrong with them, in lines for the user."""


def _exports_in(folder: Path, others: Collection[Path]) -> list[Path]:
    """The tables in and below a folder, less hidden files, lock files, results and `others`."""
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
    return paths


def read_building(
    path: Path,
    zones: Sequence[str],
    handlers: Sequence[str],
    options: Options,
    others: Collection[Path] = (),
) -> Building:
    """`path` is a table or a folder of them, where `others` are files known to be no exports."""
    matcher = Matcher(zones, handlers, options.chosen)
    gathered = Gathered(matcher, options)
    sources = _exports_in(path, others) if path.is_dir() else [path]
    if path.is_dir():
        for each in options.watch(sources, "Reading files"):
            gathered.add(each, each.relative_to(path).with_suffix("").as_posix())
    else:
        gathered.add(path)
    tracks, taken = _settle(path, gathered, matcher.chosen)
    co2 = [tracks[use] for name in zones if (use := f"{name} return_co2") in tracks]
    if not co2:
        found = [f"not matched:\n{in_lines(gathered.unmatched)}"] * bool(gathered.unmatched)
        advice = (
            f"{path}: no zone's CO2 was found: head each column with a zone's name and a role, as "
            f"'{zones[0]} return_co2', or choose with --column 'NAME return_co2=COLUMN'"
        )
        raise InputError("\n  ".join([advice, *found, *gathered.problems[:_MOST_LISTED]]))

    all_s, offsets_s = (np.concatenate(each) for each in zip(*gathered.clocks, strict=True))
    times_s, firsts = np.unique(all_s, return_index=True)
    rows, is_step = common_rows(times_s, co2)
    uses = [
        (name, role)
        for names, roles in ((zones, ALL_ROLES), (handlers, HANDLER_ROLES))
        for name in names
        for role in roles
        if f"{name} {role}" in tracks
    ]
    steps_s = times_s[rows[is_step]]
    readings = np.empty((len(steps_s), len(uses)))
    for column, (name, role) in enumerate(uses):
        readings[:, column] = sampled(tracks.pop(f"{name} {role}"), role, steps_s)
    building = Building(times_s[rows], offsets_s[firsts[rows]], is_step, readings, uses, sources)

    notes = [*_matches(building, zones, handlers, taken), *dict.fromkeys(gathered.notes)]
    if gathered.unmatched:
        notes.append(f"not matched: {listed(gathered.unmatched, _MOST_LISTED)}")
    if len(rows) < len(times_s):
        notes.append(f"points are logged at differing times: {len(times_s)} make {len(rows)} rows")
    problems = [*gathered.problems, *_problems(building)]
    if len(problems) > _MOST_LISTED:
        problems[_MOST_LISTED:] = [f"and {len(problems) - _MOST_LISTED} more such problems"]
    return replace(building, notes=[*notes, *problems])


def _settle(
    path: Path, gathered: Gathered, chosen: Mapping[str, str]
) -> tuple[dict[str, Track], dict[str, Piece]]:
    """By use, the readings of the one best point and where they come from."""
    for use, name in chosen.items():
        if name and use not in gathered.pieces:
            raise InputError(
                f"{path}: --column {use}: no column or point {name!r} among those left:\n"
                + in_lines(gathered.unmatched)
            )
    tracks, taken, doubts = {}, {}, []
    for use, pieces in gathered.pieces.items():
        least = min(piece.offer.doubt for piece in pieces)
        best = [piece for piece in pieces if piece.offer.doubt == least]
        gathered.unmatched += [p.offer.label for p in pieces if p.track and p.offer.doubt > least]
        if (track := joined(best)) is None:
            is_spread = len({piece.path for piece in best}) > 1
            labels = [f"{p.path.name}: " * is_spread + p.offer.signal.label for p in best]
            doubt = f"{listed(labels)} could each be {use}"
            if use in chosen:
                raise InputError(f"{path}: --column {use}: {doubt}: give more of the name")
            doubts.append(f"{doubt}, so none is used: see --column {shlex.quote(use + '=NAME')}")
        elif not np.isnan(track.values).all() or (
            # A dead sensor keeps its place in a profile, and stays as lost as the gateway found it.
            len(track.values) and (best[0].is_history or role_in(use) in PROFILE_ROLES)
        ):
            tracks[use], taken[use] = track, best[0]
        else:
            gathered.problems.append(f"{use} is empty, so not used")
    gathered.problems[:0] = doubts
    return tracks, taken


def _matches(
    building: Building, zones: Sequence[str], handlers: Sequence[str], taken: Mapping[str, Piece]
) -> Iterator[str]:
    """A line for each zone and air handler."""
    said: dict[str, list[str]] = {name: [] for name in (*zones, *handlers)}
    for name, role in building.uses:
        piece = taken[use := f"{name} {role}"]
        label, unit = piece.offer.label, piece.unit
        if label != use and not unit and role.endswith("airflow"):
            unit = "m³/h, as no unit is given"
        said[name].append(role + f" from {label!r}" * (label != use) + f" in {unit}" * bool(unit))
    for name, parts in said.items():
        if name in zones and f"{name} return_co2" not in taken:
            parts.insert(0, "no return_co2, so no count")
        yield f"{name}: {', '.join(parts) or 'no points'}"


def _problems(building: Building) -> Iterator[str]:
    steps = Timed()
    steps.times_s = building.times_s[building.is_step]
    steps.utc_offsets_s = building.utc_offsets_s[building.is_step]
    yield from pace_problems(steps)
    for (name, role), values in zip(building.uses, building.readings.T, strict=True):
        yield from reading_problems(steps, f"{name} {role}", values)
