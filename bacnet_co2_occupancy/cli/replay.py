"""`replay`: the gateway's estimator over a trend export."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError, OccupancyError
from ..estimation import ZoneSettings
from ..report.replay import Recording, replay_report
from ..tables import write_atomically
from ..trends import Summary, Trend, estimator_for, step_through, write_estimates
from ..trends.problems import dead_sensor
from .progress import progress
from .trend_options import add_trend_options, input_paths, settings_from, trend_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT.csv", help="where the estimates go"
    )
    parser.add_argument(
        "--report", type=Path, metavar="OUT.html", help="also write a page of charts and findings"
    )
    add_trend_options(parser)
    parser.add_argument(
        "--use-counts",
        action="store_true",
        help="learn from the occupants column, which otherwise only scores the estimates",
    )


def run(args: argparse.Namespace) -> int:
    # Keeps `--output /dev/stdout` a plain file.
    messages = sys.stderr if Path("/dev/stdout") in (args.output, args.report) else sys.stdout
    # The file comes first, so that a user can see how it reads before measuring the room.
    trend = trend_from(args)
    print(f"Read {args.trend}", _extent(trend), *trend.notes, sep="\n  ", file=messages, flush=True)
    settings = settings_from(args)
    if args.use_counts and "occupants" not in trend.roles:
        raise InputError(
            f"{args.trend}: --use-counts needs head counts: choose with --column occupants=NAME"
        )
    summary = _write(args, trend, settings)
    print(f"Wrote {args.output}", *_outcome(summary), sep="\n  ", file=messages)
    if summary.scored_rows:
        print(*_score(summary, args.use_counts), sep="\n  ", file=messages)
    if args.report:
        print(f"Wrote {args.report}", file=messages)
    if dead := dead_sensor(trend):
        raise OccupancyError(f"{args.trend}: {dead}")
    if summary.peak_count is None:
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


def _write(args: argparse.Namespace, trend: Trend, settings: ZoneSettings) -> Summary:
    if args.output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{args.output}: the output is CSV: give a name that ends in .csv")
    if args.report and os.path.realpath(args.report) == os.path.realpath(args.output):
        raise InputError(f"{args.report}: is both --output and --report: choose another name")
    estimator = estimator_for(trend, settings, use_counts=args.use_counts)
    steps = progress(step_through(trend, estimator), "Replaying", len(trend.times_s))
    inputs = input_paths(args)
    if not args.report:
        with write_atomically(args.output, inputs) as file:
            return write_estimates(file, trend, steps)
    recording = Recording()
    # Both are opened first, so that a bad name is found before the long wait.
    with write_atomically(args.report, inputs) as page:
        with write_atomically(args.output, inputs) as file:
            summary = write_estimates(file, trend, recording.keep(steps))
        name = args.trend.name.encode(errors="replace").decode()
        parameters = estimator.parameters(0)
        page.write(
            replay_report(name, trend, recording, summary, parameters, used_counts=args.use_counts)
        )
    return summary


def _extent(trend: Trend) -> str:
    start, end = trend.moment(0).isoformat(), trend.moment(-1).isoformat()
    return f"rows: {len(trend.times_s)}, from {start} to {end}"


def _outcome(summary: Summary) -> Iterator[str]:
    states = (f"{health.label} {rows}" for health, rows in summary.health_rows.most_common())
    yield f"health: {', '.join(states)}"
    if summary.peak_count is not None:
        yield f"highest count: {summary.peak_count:.1f}"


def _score(summary: Summary, used_counts: bool) -> Iterator[str]:
    use = "also learnt from, so the score flatters" if used_counts else "not learnt from"
    yield f"Score against {summary.scored_rows} true counts ({use})"
    yield f"RMSE: {summary.rmse:.2f} persons (always answering zero: {summary.rmse_of_zero:.2f})"
    if summary.occupied_rows:
        share = summary.covered_rows / summary.occupied_rows
        yield f"the 90 % interval holds the true count in {share:.0%} of occupied rows"
    if summary.unscored_rows:
        yield f"true counts left out for want of an estimate: {summary.unscored_rows}"
