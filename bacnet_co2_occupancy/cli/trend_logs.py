"""`trend-logs SITE`: the history that the controllers hold, as a trend for `replay --site`."""

import argparse
import asyncio
import csv
import logging
import shlex
import sys
from collections import defaultdict
from datetime import tzinfo
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from ..bacnet import ObjectId
from ..bacnet.client.samples import Sample, UnfitPoint, reading
from ..bacnet.logs import Fetched, fetch
from ..errors import OccupancyError
from ..pointmap import Gateway, Point, Site, load_site, site_files
from ..tables import text_cell, write_atomically
from ..tables.text import MAX_FILE_MB
from ..trends.trend import use_of
from ..words import first_few, some
from .messages import message_stream
from .trend_options import add_site_clock_option, refuse_workbook_name, site_clock

_MOST_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="TREND.csv", help="where the records go"
    )
    add_site_clock_option(parser)


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    refuse_workbook_name(args.output)
    _, zone = site_clock(args, site)
    logging.getLogger("bacnet_co2_occupancy").addHandler(logging.NullHandler())
    _tell(f"Looking for Trend Logs on {some(len(site.devices), 'device')} ...")
    with (
        write_atomically(args.output, site_files(args.site, site)) as file,
        tqdm(total=0, unit="record", leave=False, file=sys.stderr, disable=None) as bar,
    ):
        writer = _Writer(site, file, zone, bar)
        try:
            asyncio.run(fetch(site, zone, writer))
        except KeyboardInterrupt:
            _tell("problem: interrupted; what had been read is kept")
            writer.has_problem = True
        if not writer.rows:
            cause = "see above" if writer.has_problem else "export the trends from the BMS instead"
            raise OccupancyError(f"no Trend Log of a mapped point gave a record: {cause}")
    said = [f"Wrote {args.output}: {some(writer.rows, 'record')} of {some(writer.logs, 'point')}"]
    if unlogged := [use for uses in writer.unlogged.values() for use, *_ in uses]:
        said.append(f"no records of: {'; '.join(first_few(unlogged, _MOST_LISTED))}")
    if args.output.stat().st_size > MAX_FILE_MB * 10**6:
        said.append("it is too large for replay: split its rows by point into a folder of files")
    paths = shlex.quote(str(args.output)), shlex.quote(str(args.site))
    said.append("Next: co2-occupancy replay {} --site {} --prime".format(*paths))
    print(*said, sep="\n  ", file=message_stream(args.output))
    return int(writer.has_problem)


def _tell(line: str) -> None:
    tqdm.write(line, file=sys.stderr)


def _cell(role: str, point: Point, sample: Sample, value: float | None) -> str:
    """Nine digits carry a BACnet REAL exactly."""
    return "" if value is None else f"{reading(role, point, sample._replace(value=value)):z.9g}"


class _Writer:
    """A row for each record, in the role's own unit, written as each log ends."""

    def __init__(self, site: Site, file: TextIO, zone: tzinfo | None, bar: "tqdm[Any]") -> None:
        self.rows = self.logs = 0
        self.has_problem = False
        self.unlogged: dict[tuple[str, ObjectId], list[tuple[str, str, Point]]] = defaultdict(list)
        for reader in (*site.members, site.gateway):
            for role, point in reader.points.items():
                use = use_of("" if isinstance(reader, Gateway) else reader.name, role)
                key = point.device, ObjectId.of(point)
                self.unlogged[key].append((use, role, point))
        self._zone, self._bar = zone, bar
        self._csv = csv.writer(file, lineterminator="\n")
        self._csv.writerow(["timestamp", "point", "value", "status"])

    def found(self, device: str, records: int) -> None:
        self._bar.total = (self._bar.total or 0) + records
        self.say(device, f"{some(records, 'record')} to read")

    def read(self, records: int) -> None:
        self._bar.update(records)

    def say(self, device: str, text: str, *, is_problem: bool = False) -> None:
        self.has_problem |= is_problem
        _tell(f"{'problem: ' * is_problem}device {device}: {text}")

    def fetched(self, log: Fetched) -> None:
        for use, role, point in self.unlogged.pop(log[:2], []) if log.records else []:
            try:
                values = [_cell(role, point, log.sample, each.value) for _, each in log.records]
            except UnfitPoint as problem:
                self.say(log.device, f"{use} is left out, because {problem}", is_problem=True)
                continue
            for (moment, record), value in zip(log.records, values, strict=True):
                stamp = moment.astimezone(self._zone).isoformat(timespec="milliseconds")
                self._csv.writerow([stamp, text_cell(use), value, record.status])
            self.rows, self.logs = self.rows + len(values), self.logs + 1
            self.say(log.device, f"{use}: {some(len(values), 'record')}")
