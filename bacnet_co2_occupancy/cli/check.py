"""`check SITE`: validate the site file, then read every mapped point. It never writes."""

import argparse
import asyncio
import logging
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from ..bacnet.client.samples import Sample, UnfitPoint, reading
from ..bacnet.inspection import Checked, inspect, judge
from ..control.backstop import USUAL_LIMIT_PPM, lax_backstops
from ..control.cautions import cautions
from ..errors import InputError
from ..estimation.contradictions.size import size_finding
from ..pointmap import Site, load_site
from ..units import short_unit
from ..words import listed, some
from .text_table import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--offline", action="store_true", help="validate the files only, and send nothing"
    )


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    points = sum(len(member.points) for member in site.readers)
    writes = sum(len(member.write.mapped) for member in site.members)
    size = some(len(site.zones), "zone")
    if site.unsensed:
        size += f" and {len(site.unsensed):,} with no sensor"
    if site.air_handlers:
        size += f", {some(len(site.air_handlers), 'air handler')}"
    print(
        f"{args.site} is valid: {size}, {some(points, 'point')} to "
        f"read and {writes} to write, on {some(len(site.devices), 'device')}.",
        flush=True,
    )
    if lax := lax_backstops(site.zones):
        print(
            f"note: the report judges air by {USUAL_LIMIT_PPM:,.0f} ppm, but at these zones' rates "
            f"the backstop adds air only above: {listed(lax)} outdoor_air.co2_limit_ppm sets both."
        )
    warnings = _shared_sensors(site) + _idle_handlers(site) + _missized(site) + _unsensed(site)
    warnings += cautions(site)
    if args.offline:
        _print_list("warning", warnings)
        return 0
    if sys.platform == "win32":
        raise InputError("reading the points needs Linux: add --offline, or check on the gateway")
    # All that the gateway would log is in the report below.
    logging.getLogger("bacnet_co2_occupancy").addHandler(logging.NullHandler())
    inspection = asyncio.run(inspect(site, _show_progress))
    rows = list(judge(site, inspection))
    if inspection.gateway_is_running:
        print(f"The gateway is running at {site.gateway.address}, and is left undisturbed.")
    print()
    print_table(["zone", "use", "point", "name", "value", "unit", "verdict"], [*map(_cells, rows)])
    problems = [f"[gateway] {problem}" for problem in inspection.gateway_problems]
    problems += [f"device {name}: {why}" for name, why in sorted(inspection.silent.items())]
    for row in rows:
        for verdict in (each for each in row.verdicts if each.advice):
            line = f"{row.member.name}, {row.use} ({row.point}): {verdict.advice}"
            (problems if verdict.is_problem else warnings).append(line)
    _print_list("warning", warnings)
    _print_list("problem", problems)
    if not problems:
        print("\nNo problems found.")
    return 1 if problems else 0


def _shared_sensors(site: Site) -> list[str]:
    """As when a row is copied and its point is not changed."""
    users = defaultdict(list)
    for zone in site.zones:
        for sensor in zone.sensors:
            users[str(sensor)].append(zone.name)
    return [
        f"{point} is the return_co2 of {' and '.join(names)}, which will count the same people"
        for point, names in users.items()
        if len(names) > 1
    ]


def _idle_handlers(site: Site) -> list[str]:
    named = {zone.air_handler for zone in site.zones}
    return [
        f"{handler.name} serves no zone, so has no count: name it as the air_handler of its zones"
        for handler in site.air_handlers
        if handler.name not in named
    ]


def _missized(site: Site) -> list[str]:
    return [f"{z.name}: {f.fact}: {f.remedy}" for z in site.zones if (f := size_finding(z))]


def _unsensed(site: Site) -> list[str]:
    """It may be meant, or a cell that was left empty."""
    names = ", ".join(zone.name for zone in site.unsensed)
    return [f"with no return_co2, these always count at their design air: {names}"] if names else []


def _show_progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        line = f"read {done} of {total} devices" if done < total else ""
        print(f"\r{line:<40}\r", end="", file=sys.stderr, flush=True)


def _cells(row: Checked) -> list[str]:
    sample = row.finding.sample
    unit = row.point.unit or (sample and sample.unit) or ""
    return [
        row.member.name,
        row.use,
        str(row.point),
        row.finding.name,
        _value(row, sample) if sample else "",
        short_unit(unit),
        row.verdicts[0].word,
    ]


def _value(row: Checked, sample: Sample) -> str:
    """As the gateway takes it, and in brackets as the controller gives it where that differs."""
    point, given = row.point, f"{sample.value:.6g}"
    if point.on_states:
        with suppress(UnfitPoint):
            return f"{'on' if reading(row.use, point, sample) else 'off'} ({given})"
    return f"{point.scaled(sample.value):.6g} ({given})" if point.is_scaled else given


def _print_list(noun: str, lines: list[str]) -> None:
    if lines:
        print("\n  ".join([f"\n{some(len(lines), noun)}:", *lines]))
