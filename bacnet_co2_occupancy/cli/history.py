"""`history SITE`: the stored readings and estimates, as a trend."""

import argparse
import csv
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ..errors import InputError, OccupancyError
from ..estimation.signals import ALL_ROLES, HANDLER_ROLES, IDENTIFIED, SENSOR_ROLES, Array
from ..faults import Health
from ..gateway.store import (
    ESTIMATES,
    HANDLER_ESTIMATES,
    OUTDOORS_ID,
    Tenants,
    Wanted,
    read_columns,
    read_history,
)
from ..gateway.store.schema import FILE_NAME
from ..pointmap import AirHandler, Site, load_site, site_files
from ..tables import text_cell, write_atomically
from ..tables.reader import MAX_COLUMNS
from ..words import first_few, some
from .messages import message_stream
from .report_options import days_asked, midnight_s
from .trend_options import time_zone_named

# Of several sensors, only their mean is kept.
_COLUMNS = tuple(name for name in (*ALL_ROLES, *ESTIMATES, *IDENTIFIED) if name not in SENSOR_ROLES)
_READINGS = {*ALL_ROLES, *HANDLER_ROLES, "outdoor_temp"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--zone",
        type=int,
        metavar="ID",
        help="the id of one zone or air handler (default: the whole building, for replay --site)",
    )
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT.csv", help="where the history goes"
    )
    parser.add_argument("--from", dest="first", metavar="DATE", help="the first day, as 2026-09-01")
    parser.add_argument("--to", dest="last", metavar="DATE", help="the last day, which is included")
    parser.epilog = "Days are those of the site's timezone, or else of this machine."


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    own = site.gateway
    what, columns = _of_building(site) if args.zone is None else _of_one(site, args)
    wanted = list(columns.values())
    first, last = days_asked(args)
    clock = time_zone_named(own.timezone) if own.timezone else None
    from_s = midnight_s(first, clock) if first else -math.inf
    to_s = midnight_s(last + timedelta(1), clock) if last else math.inf
    rows = steps_back = 0
    last_s = -math.inf
    inputs = [*site_files(args.site, site), own.state_dir / FILE_NAME]
    with write_atomically(args.output, inputs) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["timestamp", *map(text_cell, columns)])
        for piece in _own_pieces(site, wanted, (from_s, to_s)):
            writer.writerows(_rows(piece, [each.name for each in wanted]))
            rows += len(piece)
            steps_back += int((np.diff(piece[:, 0], prepend=last_s) <= 0).sum())
            last_s = piece[-1, 0]
        if not rows:
            cause = "has the gateway run with it?" if own.history_days else "history_days is 0"
            if own.history_days and (first or last):
                cause = f"choose other days, of the {own.history_days:g} that it keeps"
            raise OccupancyError(f"{own.state_dir}: holds no history of {what}: {cause}")
    messages = message_stream(args.output)
    print(f"Wrote {args.output}: {some(rows, 'row')} of {what}", file=messages)
    if steps_back:
        print(
            f"The gateway's clock was set back {some(steps_back, 'time')}. Rows are in the order "
            "they were made, but replay and calibrate sort by time: delete any that overlap.",
            file=messages,
        )
    if len(columns) >= MAX_COLUMNS:
        print(
            f"It has more than the {MAX_COLUMNS} columns that replay or a spreadsheet can read: "
            "export with a copy of the site file that lists fewer air handlers and their zones.",
            file=messages,
        )
    return 0


def _own_pieces(
    site: Site, wanted: Sequence[Wanted], between_s: tuple[float, float]
) -> Iterator[Array]:
    """Without what other rooms left under these ids."""
    tenants, ids = Tenants.read(site), np.array([-1, *(each.id for each in wanted)])
    moved_in = tenants.moved_in(site)
    for piece in read_columns(site.gateway.state_dir, wanted, between_s=between_s):
        for member in moved_in:
            piece[np.ix_(tenants.of_others(site, member, piece[:, 0]), ids == member.id)] = np.nan
        if len(piece := piece[~np.isnan(piece[:, 1:]).all(axis=1)]):
            yield piece


def _of_building(site: Site) -> tuple[str, dict[str, Wanted]]:
    """What to call it, and the columns by their headings."""
    return "the building", {
        f"{member.name} {name}": Wanted(member.id, name, isinstance(member, AirHandler))
        for member in site.members
        for name in (*member.roles, "count", "health")
        if name not in SENSOR_ROLES
    } | {role: Wanted(OUTDOORS_ID, role) for role in site.gateway.points}


def _of_one(site: Site, args: argparse.Namespace) -> tuple[str, dict[str, Wanted]]:
    for handler in site.air_handlers:
        if handler.id == args.zone:
            names = (*handler.points, *HANDLER_ESTIMATES)
            return f"air handler {handler.id}", {n: Wanted(handler.id, n, True) for n in names}
    # An empty column would make `replay` take its role as mapped, and the sensor as lost.
    used: set[str] = set()
    if 0 < args.zone < 2**31:
        for piece in read_history(site.gateway.state_dir, args.zone):
            used |= {name for name in _COLUMNS if not np.isnan(piece[name]).all()}
    if not used and all(zone.id != args.zone for zone in site.zones):
        known = ", ".join(first_few([f"{each.id} ({each.name})" for each in site.members], 20))
        raise InputError(f"{args.site}: --zone {args.zone}: no such zone: choose from {known}")
    used |= {"return_co2", *ESTIMATES} - {"outdoor_air"}
    return f"zone {args.zone}", {name: Wanted(args.zone, name) for name in _COLUMNS if name in used}


def _rows(piece: Array, names: Sequence[str]) -> Iterator[list[str]]:
    for time_s, *values in piece.tolist():
        moment = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
        yield [moment, *map(_cell, names, values)]


def _cell(name: str, value: float) -> str:
    if not math.isfinite(value):
        return ""
    if name == "health":
        return Health(int(value)).label
    if name in IDENTIFIED:
        return f"{value:.6g}"
    # Nine digits carry a BACnet REAL exactly, so a replay sees what the gateway saw.
    return f"{value:z.9g}" if name in _READINGS else f"{round(value, 6):z.6g}"
