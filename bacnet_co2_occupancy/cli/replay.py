"""`replay`: the gateway's estimator over a trend export."""

import argparse
import os
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import InputError, OccupancyError
from ..estimation import Estimates, ZoneSettings
from ..estimation.hindsight import Hindsight
from ..report.findings import FindingLog
from ..report.replay import replay_report
from ..tables import write_atomically
from ..trends import Trend, estimator_for, gather, score, step_through, write_estimates
from ..trends.problems import dead_sensor
from ..trends.replay import Course, looked_back
from . import replay_building
from .messages import message_stream
from .progress import progress
from .replay_summary import extent, health_line, print_findings, print_unsmoothed, score_lines
from .report_options import FLAGS, add_report_options
from .trend_options import add_trend_options, input_paths, settings_from, trend_from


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


def run(args: argparse.Namespace) -> int:
    if args.output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{args.output}: the output is CSV: give a name that ends in .csv")
    if args.report and os.path.realpath(args.report) == os.path.realpath(args.output):
        raise InputError(f"{args.report}: is both --output and --report: choose another name")
    for key, flag in FLAGS.items():
        if getattr(args, key) is not None and not (args.report and (args.zones or args.site)):
            raise InputError(
                f"{flag} is for a building's report: add --report, with --zones or --site"
            )
    if args.zones or args.site:
        return replay_building.run(args)
    if args.trend.is_dir():
        raise InputError(f"{args.trend}: is a folder: give one export, or add --zones or --site")
    messages = message_stream(args.output, args.report)
    # The file comes first, so that a user can see how it reads before measuring the room.
    trend = trend_from(args)
    print(f"Read {args.trend}", extent(trend), *trend.notes, sep="\n  ", file=messages, flush=True)
    settings = settings_from(args)
    if args.use_counts and "occupants" not in trend.roles:
        raise InputError(
            f"{args.trend}: --use-counts needs head counts: choose with --column occupants=NAME"
        )
    log = FindingLog(trend, zones=1)
    estimates = _write(args, trend, settings, log)
    print(f"Wrote {args.output}", *_outcome(estimates), sep="\n  ", file=messages)
    print_unsmoothed([settings] * args.hindsight, messages)
    print_findings(log, [None], messages)
    if scored := score(trend, estimates):
        print(*score_lines(scored, args.use_counts), sep="\n  ", file=messages)
    if args.report:
        print(f"Wrote {args.report}", file=messages)
    if dead := dead_sensor(trend):
        raise OccupancyError(f"{args.trend}: {dead}")
    if np.isnan(estimates.count).all():
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


def _write(
    args: argparse.Namespace, trend: Trend, settings: ZoneSettings, log: FindingLog
) -> Estimates:
    estimator = estimator_for(trend, settings, use_counts=args.use_counts, hindsight=args.hindsight)
    inputs = input_paths(args)
    report = write_atomically(args.report, inputs) if args.report else nullcontext()
    # Both are opened first, so that a bad name is found before the long wait.
    with write_atomically(args.output, inputs) as table:
        with report as page:
            steps = log.follow(estimator, step_through(trend, estimator))
            steps = progress(steps, "Replaying", len(trend.times_s))
            course = Course(estimator)
            estimates = gather(course.follow(steps) if settings.identify else steps)
            identified = course.values if settings.identify else None
            if isinstance(estimator, Hindsight):
                estimates = looked_back(trend, estimator, partial(progress, total=estimator.steps))
            if page:
                name = args.trend.name.encode(errors="replace").decode()
                learnt = estimator.parameters(0)
                page.write(
                    replay_report(
                        name,
                        trend,
                        estimates,
                        learnt,
                        args.use_counts,
                        identified,
                        log.lines(0),
                        hindsight=args.hindsight and settings.method == "adaptive",
                    )
                )
        write_estimates(table, trend, estimates, identified)
    return estimates


def _outcome(estimates: Estimates) -> Iterator[str]:
    yield health_line(np.bincount(estimates.health))
    if not np.isnan(estimates.count).all():
        yield f"highest count: {np.nanmax(estimates.count):.1f}"
