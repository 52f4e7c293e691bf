"""`replay`: the gateway's estimator over a trend export."""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError, OccupancyError
from ..tables import write_atomically
from ..trends import Summary, Trend, replay, write_estimates
from .trend_options import add_trend_options, input_paths, settings_from, trend_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT.csv", help="where the estimates go"
    )
    add_trend_options(parser)
    parser.add_argument(
        "--use-counts",
        action="store_true",
        help="learn from the occupants column, which otherwise only scores the estimates",
    )


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    trend = trend_from(args)
    if args.use_counts and "occupants" not in trend.roles:
        raise InputError(
            f"{args.trend}: --use-counts needs head counts: choose with --column occupants=NAME"
        )
    # Keeps `--output /dev/stdout` plain CSV.
    messages = sys.stderr if args.output == Path("/dev/stdout") else sys.stdout
    print(f"Read {args.trend}", *trend.notes, sep="\n  ", file=messages, flush=True)
    with write_atomically(args.output, input_paths(args)) as file:
        summary = write_estimates(file, trend, replay(trend, settings, use_counts=args.use_counts))
    print(f"Wrote {args.output}", *_outcome(trend, summary), sep="\n  ", file=messages)
    if summary.scored_rows:
        print(*_score(summary, args.use_counts), sep="\n  ", file=messages)
    if summary.peak_count is None:
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


def _outcome(trend: Trend, summary: Summary) -> Iterator[str]:
    start, end = trend.moment(0).isoformat(), trend.moment(-1).isoformat()
    yield f"rows: {len(trend.times_s)}, from {start} to {end}"
    states = (f"{health.label} {rows}" for health, rows in summary.health_rows.most_common())
    yield f"health: {', '.join(states)}"
    if summary.peak_count is not None:
        yield f"highest count: {summary.peak_count:.1f}"


def _score(summary: Summary, used_counts: bool) -> Iterator[str]:
    use = "also learnt from, so the score flatters" if used_counts else "not learnt from"
    yield f"Score against {summary.scored_rows} true counts ({use})"
    rmse = math.sqrt(summary.squared_error / summary.scored_rows)
    rmse_of_zero = math.sqrt(summary.squared_truth / summary.scored_rows)
    yield f"RMSE: {rmse:.2f} persons (always answering zero: {rmse_of_zero:.2f})"
    if summary.occupied_rows:
        share = summary.covered_rows / summary.occupied_rows
        yield f"the 90 % interval holds the true count in {share:.0%} of occupied rows"
    if summary.unscored_rows:
        yield f"true counts left out for want of an estimate: {summary.unscored_rows}"
