"""`history SITE --zone ID`: one zone's stored readings and estimates, as a trend."""

import argparse
import csv
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..errors import InputError, OccupancyError
from ..estimation.signals import ALL_ROLES, IDENTIFIED, Health
from ..gateway.store import ESTIMATES, History, read_history
from ..gateway.store.schema import FILE_NAME
from ..pointmap import Site, load_site
from ..tables import write_atomically
from .messages import message_stream

_COLUMNS = (*ALL_ROLES, *ESTIMATES, *IDENTIFIED)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument("--zone", type=int, required=True, metavar="ID", help="the zone's id")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT.csv", help="where the history goes"
    )


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    folder, sheet = site.gateway.state_dir, site.gateway.zone_sheet
    columns = _columns(site, args)
    rows = steps_back = 0
    last_s = -math.inf
    inputs = filter(None, (args.site, sheet, folder / FILE_NAME))
    with write_atomically(args.output, inputs) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["timestamp", *columns])
        for piece in read_history(folder, args.zone):
            writer.writerows(_rows(piece, columns))
            rows += len(piece)
            steps_back += int((np.diff(piece.times_s, prepend=last_s) <= 0).sum())
            last_s = piece.times_s[-1]
    messages = message_stream(args.output)
    print(f"Wrote {args.output}: {rows} row(s) of zone {args.zone}", file=messages)
    if steps_back:
        print(
            f"The gateway's clock was set back {steps_back} time(s). Rows are in the order they "
            "were made, but replay and calibrate sort by time: delete any that overlap first.",
            file=messages,
        )
    return 0


def _columns(site: Site, args: argparse.Namespace) -> list[str]:
    """An empty column would make `replay` take its role as mapped, and the sensor as lost."""
    own = site.gateway
    used: set[str] = set()
    if 0 < args.zone < 2**31:
        for piece in read_history(own.state_dir, args.zone):
            used |= {name for name in _COLUMNS if not np.isnan(piece[name]).all()}
    if used:
        used |= {"return_co2", *ESTIMATES} - {"outdoor_air"}
        return [name for name in _COLUMNS if name in used]
    if all(zone.id != args.zone for zone in site.zones):
        known = ", ".join(f"{zone.id} ({zone.name})" for zone in site.zones[:20])
        more = ", ..." if len(site.zones) > 20 else ""
        raise InputError(
            f"{args.site}: --zone {args.zone}: no such zone: choose from {known}{more}"
        )
    cause = "has the gateway run with it?" if own.history_days else "history_days is 0"
    raise OccupancyError(f"{own.state_dir}: holds no history of zone {args.zone}: {cause}")


def _rows(piece: History, columns: list[str]) -> Iterator[list[str]]:
    table = np.column_stack([piece[name] for name in columns]).tolist()
    for time_s, values in zip(piece.times_s.tolist(), table, strict=True):
        moment = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
        yield [moment, *map(_cell, columns, values)]


def _cell(name: str, value: float) -> str:
    if not math.isfinite(value):
        return ""
    if name == "health":
        return Health(int(value)).label
    if name in IDENTIFIED:
        return f"{value:.6g}"
    # Nine digits carry a BACnet REAL exactly, so a replay sees what the gateway saw.
    return f"{value:z.9g}" if name in ALL_ROLES else f"{round(value, 6):z.6g}"
