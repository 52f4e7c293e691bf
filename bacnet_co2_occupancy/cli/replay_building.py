"""`replay --zones` and `replay --site`: the gateway's estimator over a whole building."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, OccupancyError
from ..estimation import Health
from ..estimation.signals import Array
from ..pointmap import Gateway, Room, load_rooms, load_site
from ..report.findings import FindingLog
from ..tables import write_atomically
from ..trends.building import Stretch, read_building, replay_building
from ..trends.output import BuildingWriter
from ..trends.score import compare
from .messages import message_stream
from .progress import progress
from .replay_report import ReplayReport
from .replay_summary import extent, health_line, print_findings, print_unsmoothed, score_lines
from .report_options import checked_days, print_report, write_tables
from .text_table import counted
from .trend_options import reading_options

_FOR_ONE_ROOM = {
    "volume": "give each zone its volume_m3 there",
    "design_airflow": "give each zone its design_airflow_m3h there",
    "params": "give each zone its keys there",
}
_MOST_NAMED = 10


def run(args: argparse.Namespace) -> int:
    for key, advice in _FOR_ONE_ROOM.items():
        if getattr(args, key) is not None:
            flag, whole = key.replace("_", "-"), "--site" if args.site else "--zones"
            raise InputError(f"--{flag} is for one room, and {whole} names a building: {advice}")
    checked_days(args)
    messages = message_stream(args.output, args.report)
    rooms, handlers, notes, lists, own = _described(args)
    args.timezone = args.timezone or (own.timezone if own else None)
    size = f"{counted(len(rooms), 'zone')} and {counted(len(handlers), 'air handler')}"
    print(f"Read {lists[0]}", size, *notes, sep="\n  ", file=messages, flush=True)
    names = [room.name for room in rooms]
    with reading_options(args, of_building=True) as options:
        building = read_building(args.trend, names, handlers, options, lists)
    print(
        f"Read {args.trend}",
        extent(building),
        *building.notes,
        sep="\n  ",
        file=messages,
        flush=True,
    )
    if args.use_counts and all(role != "occupants" for _, role in building.uses):
        raise InputError(
            f"{args.trend}: --use-counts needs head counts: head a column '{names[0]} occupants'"
        )
    tally, log = _Tally(names), FindingLog(building, len(names))
    gathered = ReplayReport(args, own, building, rooms, handlers) if args.report else None
    inputs, report = [*lists, *building.sources], None
    # Both are opened first, so that a bad name is found before the long wait.
    with write_atomically(args.output, inputs) as file, ExitStack() as bars:
        page = bars.enter_context(write_atomically(args.report, inputs)) if args.report else None
        writer = BuildingWriter(file, building, names, any(room.identify for room in rooms))
        for stretch in replay_building(
            *(building, rooms, handlers),
            use_counts=args.use_counts,
            hindsight=args.hindsight,
            follow=log.follow,
            watch=lambda rows, label: bars.enter_context(
                closing(progress(rows, label, len(building.times_s)))
            ),
        ):
            writer.write(stretch.times, stretch.estimates, stretch.identified)
            tally.add(stretch)
            if gathered:
                gathered.add(stretch)
        if gathered and page:
            report = gathered.report(log)
            page.write(report.html)
    if report:
        write_tables(report, args.csv, [*inputs, args.output, args.report])
    print(f"Wrote {args.output}", *tally.lines(), sep="\n  ", file=messages)
    print_unsmoothed(rooms if args.hindsight else [], messages)
    print_findings(log, names, messages)
    if scored := compare(*np.hstack(tally.against_truth)):
        print(*score_lines(scored, args.use_counts), sep="\n  ", file=messages)
    if report:
        print_report(report, args.report, args.csv, messages)
    if not tally.has_count.any():
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


class _Described(NamedTuple):
    rooms: Sequence[Room]
    handlers: list[str]
    notes: list[str]
    lists: list[Path]
    """The files that all this comes from."""
    gateway: Gateway | None


def _described(args: argparse.Namespace) -> _Described:
    if args.zones:
        if args.zones.suffix.lower() == ".toml":
            raise InputError(
                f"--zones {args.zones}: that takes a sheet: give a site file as --site"
            )
        return _Described(*load_rooms(args.zones), [args.zones], None)
    if args.site.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"--site {args.site}: that takes a site file: give a sheet as --zones")
    site = load_site(args.site)
    lists = [path for path in (args.site, site.gateway.zone_sheet) if path]
    return _Described(
        site.zones, [each.name for each in site.air_handlers], [], lists, site.gateway
    )


class _Tally:
    """What is said of a replay at its end."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._states = np.zeros(max(Health) + 1, int)
        self._most_people = 0.0
        self.has_count = np.zeros(len(names), bool)
        self.against_truth: list[Array] = []

    def add(self, stretch: Stretch) -> None:
        estimates, truth = stretch.estimates, stretch.true_counts
        self._states += np.bincount(estimates.health, minlength=len(self._states))
        counts = estimates.count.reshape(-1, len(self._names))
        self.has_count |= ~np.isnan(counts).all(axis=0)
        self._most_people = max(self._most_people, np.nansum(counts, axis=1).max())
        columns = truth, estimates.count, estimates.count_low, estimates.count_high
        self.against_truth.append(np.array(columns)[:, truth >= 0])

    def lines(self) -> Iterator[str]:
        yield health_line(self._states)
        yield f"most people at once: {self._most_people:.1f}"
        if lacking := [
            name for name, has in zip(self._names, self.has_count, strict=True) if not has
        ]:
            more = f" and {len(lacking) - _MOST_NAMED} more" * (len(lacking) > _MOST_NAMED)
            yield f"never a count: {', '.join(lacking[:_MOST_NAMED])}{more}"
