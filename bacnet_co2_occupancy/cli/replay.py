"""`replay`: the gateway's estimator over the trend export of a room or a building."""

import argparse
import os
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from ..errors import InputError, OccupancyError
from ..estimation import ZoneSettings
from ..report.findings import FindingLog
from ..report.replay import replay_report
from ..tables import write_atomically
from ..trends import ROOM, Replay, Stretch, Trend
from ..trends.output import Writer
from ..trends.problems import dead_sensor
from ..trends.trend import use_of
from ..words import some
from .messages import message_stream
from .progress import watching
from .replay_building import Described, described, draft_zones, read, refuse_to_redraft
from .replay_prime import check_priming, prime, refuse_if_running
from .replay_report import BuildingReport
from .replay_summary import Tally, extent, print_findings
from .report_options import (
    FLAGS,
    add_report_options,
    checked_days,
    print_report,
    title,
    write_tables,
)
from .trend_options import (
    add_trend_options,
    input_paths,
    refuse_workbook_name,
    settings_from,
    trend_from,
)

_FOR_ONE_ROOM = {"volume": "volume_m3", "design_airflow": "design_airflow_m3h", "params": "keys"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", type=Path, metavar="OUT.csv", help="where the estimates go")
    parser.add_argument(
        "--report", type=Path, metavar="OUT.html", help="write a page of charts and findings"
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
    whole.add_argument(
        "--building",
        action="store_true",
        help="the same with no sheet: each room's CO2 is a zone, with no head count",
    )
    parser.add_argument(
        "--draft-zones",
        type=Path,
        metavar="SHEET",
        help="write a sheet of the zones that --building finds, for you to complete",
    )
    parser.add_argument(
        "--prime",
        action="store_true",
        help="with --site: save what is learnt in its store, for the gateway to start with",
    )
    add_trend_options(parser)
    add_report_options(parser)
    parser.add_argument(
        "--use-counts",
        action="store_true",
        help="learn from the occupants column, which otherwise only scores the estimates",
    )


def run(args: argparse.Namespace) -> int:
    _check(args)
    messages = message_stream(args.output, args.report)
    building = described(args, messages) if _whole(args) else None
    if args.prime and building and building.site:
        refuse_if_running(building.site)
    trend = read(args, building) if building else trend_from(args)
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
    is_wanted = args.output or args.report or args.prime
    tally = _replay(args, trend, zones, building, messages) if is_wanted else None
    if building and args.draft_zones:
        draft_zones(args.draft_zones, building, trend, messages)
    if not building and (dead := dead_sensor("return_co2", trend.column("return_co2"))):
        raise OccupancyError(f"{args.trend}: {dead}")
    if tally and not tally.has_count.any():
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


def _whole(args: argparse.Namespace) -> str:
    """The option that asks for a building, if any does."""
    return next((f"--{key}" for key in ("site", "zones", "building") if getattr(args, key)), "")


def _check(args: argparse.Namespace) -> None:
    if args.draft_zones:
        if args.zones or args.site:
            raise InputError("--draft-zones is for an export with no sheet yet: leave it out")
        refuse_to_redraft(args.draft_zones)
        args.building = True
    whole = _whole(args)
    outputs = [path for path in (args.output, args.report, args.draft_zones) if path]
    if args.prime:
        check_priming(args)
    elif not outputs:
        raise InputError("there is nothing to write: give --output, --report or --draft-zones")
    if args.output:
        refuse_workbook_name(args.output)
    if len({*map(os.path.realpath, outputs)}) < len(outputs):
        raise InputError(f"{outputs[-1]}: is named for both outputs: choose another name")
    for key, flag in FLAGS.items():
        if getattr(args, key) is not None and not (args.report and (whole or key == "title")):
            raise InputError(
                f"{flag} is for a building's report: add --report, with --building or a sheet"
            )
    for key, instead in _FOR_ONE_ROOM.items():
        if whole and getattr(args, key) is not None:
            raise InputError(
                f"--{key.replace('_', '-')} is for one room, and {whole} names a building: "
                f"give each zone its {instead} in a sheet or the site file"
            )
    if args.trend.is_dir() and not whole:
        raise InputError(
            f"{args.trend}: is a folder: give one export, or add --zones or --site, or --building"
        )
    if args.zones and args.zones.suffix.lower() == ".toml":
        raise InputError(f"--zones {args.zones}: that takes a sheet: give a site file as --site")
    if args.site and args.site.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"--site {args.site}: that takes a site file: give a sheet as --zones")
    checked_days(args)


def _replay(
    args: argparse.Namespace,
    trend: Trend,
    zones: dict[str, ZoneSettings],
    building: Described | None,
    messages: TextIO,
) -> Tally:
    """Write the estimates and any report, and say what they hold."""
    names, handlers = list(zones), building.handlers if building else []
    replay = Replay(trend, zones, handlers, use_counts=args.use_counts, hindsight=args.hindsight)
    tally, log = Tally(names), FindingLog(trend, len(names))
    kept: list[Stretch] = []
    summary = None
    if args.report and building:
        summary = BuildingReport(args, building.site, trend, building.rooms, handlers)
    inputs, report = [*(building.lists if building else input_paths(args)), *trend.sources], None
    # Both are opened first, so that a bad name is found before the long wait.
    with ExitStack() as stack:
        file, page = (
            stack.enter_context(write_atomically(path, inputs)) if path else None
            for path in (args.output, args.report)
        )
        identifies = any(zone.identify for zone in zones.values())
        writer = Writer(file, trend, names, identifies) if file else None
        for stretch in replay.stretches(log.follow, watching(stack, len(trend.times_s))):
            if writer:
                writer.write(stretch)
            tally.add(stretch)
            if page:
                (summary.add if summary else kept.append)(stretch)
        if page and summary:
            report = summary.report(log)
            page.write(report.html)
        elif page:
            html = replay_report(
                title(args, args.trend.absolute().name),
                *(trend, kept, replay.estimator.parameters(0), log.lines(0)),
                used_counts=args.use_counts,
                hindsight=args.hindsight and zones[ROOM].method == "adaptive",
            )
            page.write(html)
    if report:
        write_tables(report, args.csv, [*inputs, *filter(None, (args.output, args.report))])

    print(
        f"Wrote {args.output}" if args.output else "Replayed",
        *tally.lines(),
        sep="\n  ",
        file=messages,
    )
    if live := args.hindsight * sum(zone.method == "paper" for zone in zones.values()):
        whose = some(live, "zone")
        print(f'  live counts, as method = "paper" has no hindsight: {whose}', file=messages)
    if not report:  # Its list has each cause once.
        print_findings(log, names, messages)
    if lines := list(tally.score_lines(args.use_counts)):
        print(*lines, sep="\n  ", file=messages)
    if report:
        print_report(report, args.report, args.csv, messages)
    elif args.report:
        print(f"Wrote {args.report}", file=messages)
    if args.prime and building and building.site:
        prime(building.site, trend, replay.estimator, messages)
    return tally
