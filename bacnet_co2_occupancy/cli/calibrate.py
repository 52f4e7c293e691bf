"""`calibrate`: fits a zone to a trend export, and writes a parameter file."""

import argparse
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from ..errors import InputError, OccupancyError
from ..estimation import ZoneSettings
from ..estimation.calibration import AIR_KEYS, STEPS, Calibration, ClockError, calibrate
from ..tables import write_atomically
from ..trends import Trend
from .messages import message_stream
from .progress import progress
from .trend_options import add_trend_options, input_paths, settings_from, trend_from

# What would let a later trend settle a parameter.
_NEEDS = {
    "base_air_changes_per_h": "needs people to come and go while any mapped airflow is off",
    "airflow_share": "needs people to come and go while the air is on",
    "person_ppm_s": "needs true head counts, or more of them",
    "usual_people": "needs true head counts, or the gateway goes on learning it",
    "offset_ppm": "drifts, so the gateway always tracks it",
    "supply_coupling": "needs the supply CO2 to move",
    "b_per_s": "is found again by the gateway",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, required=True, metavar="PARAMS.toml", help="the file to write"
    )
    add_trend_options(parser)
    parser.add_argument(
        "--shift-counts",
        type=float,
        default=0.0,
        metavar="HOURS",
        help="add this to the times of the head counts, where they were logged on another clock",
    )


def run(args: argparse.Namespace) -> int:
    if not abs(args.shift_counts) <= 48:
        raise InputError(f"--shift-counts {args.shift_counts:g}: give hours between -48 and 48")
    trend = trend_from(args).steps()
    zone = settings_from(args)
    if zone.method == "paper":
        raise InputError(
            f'{args.params}: method = "paper" holds the parameters that it is given: '
            "remove that key to calibrate the adaptive method, or set identify = true and use "
            "replay --use-counts"
        )
    messages = message_stream(args.output)
    print(f"Read {args.trend}", *trend.notes, *trend.problems, sep="\n  ", file=messages)
    print(f"Fitting {len(trend.times_s)} rows", file=messages, flush=True)
    with write_atomically(args.output, input_paths(args)) as file:
        result = _fit(trend, zone, args.shift_counts)
        if not result.estimated_rows:
            raise OccupancyError(
                f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor"
            )
        accuracy = [*_clock(result.clock_error, args.shift_counts), *_accuracy(result)]
        file.writelines(f"{line}\n" for line in _toml(args.trend, zone, result, accuracy))
    print(*_findings(result), *accuracy, f"Wrote {args.output}", sep="\n", file=messages)
    if result.clock_error and result.clock_error.grave:
        raise OccupancyError(f"{args.trend}: {next(_clock(result.clock_error, args.shift_counts))}")
    return 0


def _fit(trend: Trend, zone: ZoneSettings, shift_h: float) -> Calibration:
    steps = progress(count(), "calibrate", STEPS, "pass")
    return calibrate(
        *(trend.times_s, trend.readings, trend.roles, zone),
        shift_counts_h=shift_h,
        tick=lambda: next(steps),
    )


def _clock(error: ClockError | None, shifted_h: float) -> Iterator[str]:
    if error is None:
        return
    order = "behind" if error.shift_h > 0 else "ahead of"
    yield (
        f"Counts and CO2 are out of step in time: the CO2 runs about {abs(error.shift_h):g} h "
        f"{order} the counts. Check the two clocks and time zones, or pass "
        f"--shift-counts {shifted_h + error.shift_h:g}."
    )
    yield (
        f"They correlate at {error.correlation_as_is:.2f} as they are, and at "
        f"{error.correlation_shifted:.2f} when shifted. The counts were "
        + ("not used." if error.grave else "used as they are, which blurs the fit.")
    )


def _accuracy(result: Calibration) -> Iterator[str]:
    if held_out := result.held_out:
        yield f"Error on {held_out.counts} counts, each held out of the fit that predicts it:"
        yield (
            f"  RMSE {held_out.rmse:.2f} people (uncalibrated {held_out.rmse_uncalibrated:.2f}, "
            f"always answering zero {held_out.rmse_of_zero:.2f})"
        )
        if not result.helped:
            yield "  No fit beat the gateway's own learning on those counts, so none is kept."
    elif result.counts_used:
        yield "One count of people is too few to hold any out, so the error is not measured."
    else:
        yield "With no true count of people to use, the error in people cannot be measured."
        for key, (early, late) in result.halves.items():
            yield f"  {key}: the trend's halves give {early:.3g} and {late:.3g}, each on its own"


def _findings(result: Calibration) -> Iterator[str]:
    yield "Parameters" if result.found else "The data settled no parameter"
    for each in result.found:
        given = " (as given)" if each.status == "pinned" else ""
        yield f"  {each.key} = {each.value:.4g}{given}"
    if unknown := [each for each in result.left if each.status == "assumed"]:
        yield "Not determined by this data, and left to the gateway"
        for each in unknown:
            yield f"  {each.key}: {_NEEDS.get(each.key, 'needs more true head counts')}"


def _toml(
    trend: Path, zone: ZoneSettings, result: Calibration, accuracy: list[str]
) -> Iterator[str]:
    # repr keeps a line break in the file's name from ending the comment.
    yield f"# Written by co2-occupancy calibrate from {trend.name!r}."
    yield "# Pass it to --params, or paste its keys into the zone in the site file."
    yield "# A key that is set is pinned: the gateway no longer learns it. Fitted keys belong"
    yield "# together, so keep all or none, and calibrate again when the room changes."
    yield "#"
    yield from (f"# {line}" for line in accuracy)
    yield ""
    given = zone.model_dump(exclude_defaults=True)
    yield from (f"{key} = {value!r}" for key, value in given.items())
    for each in result.found:
        if each.status != "pinned":
            yield f"\n# Fitted: {each.meaning}.\n{each.key} = {float(f'{each.value:.4g}')!r}"
    for each in result.left:
        state = "Not determined" if each.status == "assumed" else "Left to the gateway"
        yield f"\n# {state}: {each.meaning}."
        if each.status == "assumed" or each.key not in AIR_KEYS:
            yield f"# It {_NEEDS.get(each.key, 'needs more true head counts')}."
        yield f"# {each.key} = {each.value:.4g}"
