"""`replay`: the gateway's estimator over the trend export of a room or a building."""

import argparse
import os
import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, TextIO

from ..errors import InputError, OccupancyError
from ..estimation import ZoneSettings
from ..pointmap import Gateway, Room, load_rooms, load_site
from ..report.findings import FindingLog
from ..report.replay import replay_report
from ..tables import write_atomically
from ..trends import ROOM, Replay, Stretch, Trend, read_building
from ..trends.output import Writer
from ..trends.problems import dead_sensor
from ..trends.trend import use_of
from ..words import some
from .messages import message_stream
from .progress import watching
from .replay_report import BuildingReport, file_name
from .replay_summary import Tally, extent, print_findings
from .report_options import FLAGS, add_report_options, checked_days, print_report, write_tables
from .trend_options import (
    add_trend_options,
    input_paths,
    reading_options,
    settings_from,
    trend_from,
)

_FOR_ONE_ROOM = {"volume": "volume_m3", "design_airflow": "design_airflow_m3h", "params": "keys"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT.csv", help="where the estimates go"
    )
    parser.add_argument(
        "--report", type=Path, metavar="OUT.html", help="also write a page of charts and findings"
    )
    parser.add_argument(
        "--hindsight",
        action="store_true",
        help="estimate each row from the whole file, so that counts do not lag",
    )
    whole = parser.add_mutually_exclusive_group()
    whole.add_argument(
        "--zones",
        type=Path,
        metavar="SHEET",
        help="replay a whole building, whose zones this sheet lists; TREND may then be a folder",
    )
    whole.add_argument("--site", type=Path, metavar="SITE", help="the same, from a site file")
    add_trend_options(parser)
    add_report_options(parser)
    parser.add_argument(
        "--use-counts",
        action="store_true",
        help="learn from the occupants column, which otherwise only scores the estimates",
    )


class _Described(NamedTuple):
    """A building, as its sheet or its site file has it."""

    rooms: Sequence[Room]
    handlers: list[str]
    notes: list[str]
    lists: list[Path]
    """The files that all this comes from."""
    gateway: Gateway | None


def run(args: argparse.Namespace) -> int:
    _check(args)
    messages = message_stream(args.output, args.report)
    building = _described(args, messages) if args.zones or args.site else None
    trend = _read(args, building)
    said = extent(trend), *trend.notes, *trend.problems
    print(f"Read {args.trend}", *said, sep="\n  ", file=messages, flush=True)
    # A room's keys come after its file, so that a user can see how that reads before measuring.
    zones: dict[str, ZoneSettings] = (
        {room.name: room for room in building.rooms} if building else {ROOM: settings_from(args)}
    )
    if args.use_counts and all(role != "occupants" for _, role in trend.uses):
        option = shlex.quote(f"{use_of(next(iter(zones)), 'occupants')}=NAME")
        raise InputError(
            f"{args.trend}: --use-counts needs head counts: choose with --column {option}"
        )
    tally = _replay(args, trend, zones, building, messages)
    if not building and (dead := dead_sensor("return_co2", trend.column("return_co2"))):
        raise OccupancyError(f"{args.trend}: {dead}")
    if not tally.has_count.any():
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


def _check(args: argparse.Namespace) -> None:
    whole = "--site" if args.site else "--zones" if args.zones else ""
    if args.output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{args.output}: the output is CSV: give a name that ends in .csv")
    if args.report and os.path.realpath(args.report) == os.path.realpath(args.output):
        raise InputError(f"{args.report}: is both --output and --report: choose another name")
    for key, flag in FLAGS.items():
        if getattr(args, key) is not None and not (args.report and whole):
            raise InputError(
                f"{flag} is for a building's report: add --report, with --zones or --site"
            )
    for key, instead in _FOR_ONE_ROOM.items():
        if whole and getattr(args, key) is not None:
            raise InputError(
                f"--{key.replace('_', '-')} is for one room, and {whole} names a building: "
                f"give each zone its {instead} there"
            )
    if args.trend.is_dir() and not whole:
        raise InputError(f"{args.trend}: is a folder: give one export, or add --zones or --site")
    if args.zones and args.zones.suffix.lower() == ".toml":
        raise InputError(f"--zones {args.zones}: that takes a sheet: give a site file as --site")
    if args.site and args.site.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"--site {args.site}: that takes a site file: give a sheet as --zones")
    checked_days(args)


def _described(args: argparse.Namespace, messages: TextIO) -> _Described:
    if args.zones:
        found = _Described(*load_rooms(args.zones), [args.zones], None)
    else:
        site = load_site(args.site)
        lists = [path for path in (args.site, site.gateway.zone_sheet) if path]
        handlers = [each.name for each in site.air_handlers]
        found = _Described(site.zones, handlers, [], lists, site.gateway)
        args.timezone = args.timezone or site.gateway.timezone
    size = f"{some(len(found.rooms), 'zone')} and {some(len(found.handlers), 'air handler')}"
    print(f"Read {found.lists[0]}", size, *found.notes, sep="\n  ", file=messages, flush=True)
    return found


def _read(args: argparse.Namespace, building: _Described | None) -> Trend:
    if building is None:
        return trend_from(args)
    names = [room.name for room in building.rooms]
    with reading_options(args, of_building=True) as options:
        return read_building(args.trend, names, building.handlers, options, building.lists)


def _replay(
    args: argparse.Namespace,
    trend: Trend,
    zones: dict[str, ZoneSettings],
    building: _Described | None,
    messages: TextIO,
) -> Tally:
    """Write the estimates and any report, and say what they hold."""
    names, handlers = list(zones), building.handlers if building else []
    replay = Replay(trend, zones, handlers, use_counts=args.use_counts, hindsight=args.hindsight)
    tally, log = Tally(names), FindingLog(trend, len(names))
    kept: list[Stretch] = []
    summary = None
    if args.report and building:
        summary = BuildingReport(args, building.gateway, trend, building.rooms, handlers)
    inputs, report = [*(building.lists if building else input_paths(args)), *trend.sources], None
    # Both are opened first, so that a bad name is found before the long wait.
    with write_atomically(args.output, inputs) as file, ExitStack() as stack:
        page = stack.enter_context(write_atomically(args.report, inputs)) if args.report else None
        writer = Writer(file, trend, names, any(zone.identify for zone in zones.values()))
        for stretch in replay.stretches(log.follow, watching(stack, len(trend.times_s))):
            writer.write(stretch)
            tally.add(stretch)
            if page:
                (summary.add if summary else kept.append)(stretch)
        if page and summary:
            report = summary.report(log)
            page.write(report.html)
        elif page:
            html = replay_report(
                *(file_name(args), trend, kept, replay.estimator.parameters(0), log.lines(0)),
                used_counts=args.use_counts,
                hindsight=args.hindsight and zones[ROOM].method == "adaptive",
            )
            page.write(html)
    if report:
        write_tables(report, args.csv, [*inputs, args.output, args.report])

    print(f"Wrote {args.output}", *tally.lines(), sep="\n  ", file=messages)
    if live := args.hindsight * sum(zone.method == "paper" for zone in zones.values()):
        whose = some(live, "zone")
        print(f'  live counts, as method = "paper" has no hindsight: {whose}', file=messages)
    print_findings(log, names, messages)
    if lines := list(tally.score_lines(args.use_counts)):
        print(*lines, sep="\n  ", file=messages)
    if report:
        print_report(report, args.report, args.csv, messages)
    elif args.report:
        print(f"Wrote {args.report}", file=messages)
    return tally
