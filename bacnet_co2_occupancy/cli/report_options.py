"""What `report` and `replay --report` share for a building: the options, and the files."""

import argparse
from collections.abc import Sequence
from datetime import date, datetime, time, tzinfo
from pathlib import Path
from typing import TextIO

import numpy as np

from ..errors import InputError
from ..estimation.signals import Array
from ..pointmap.hours import open_minutes
from ..report.building import Period, Report
from ..tables import write_atomically
from ..words import day

FLAGS = {
    "first": "--from",
    "last": "--to",
    "opening_hours": "--opening-hours",
    "co2_limit": "--co2-limit",
    "csv": "--csv",
    "title": "--title",
}
MOST_DAYS = 3 * 366


def add_report_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a building's report")
    for key, metavar, meaning in (
        ("first", "DATE", "its first day, as 2026-09-01"),
        ("last", "DATE", "its last day, which is included"),
        ("opening_hours", "HOURS", 'as "Mon-Fri 08:00-18:00, Sat 09:00-13:00"'),
        ("title", "TEXT", "its name (default: the gateway's, or the export's)"),
    ):
        group.add_argument(FLAGS[key], dest=key, metavar=metavar, help=meaning)
    group.add_argument(
        "--co2-limit", type=float, metavar="PPM", help="for all zones (default: their own, or 1000)"
    )
    group.add_argument("--csv", type=Path, metavar="FOLDER", help="also write its tables there")


def checked_days(args: argparse.Namespace) -> tuple[date | None, date | None]:
    """The first and last day. It checks the other options too, before any long wait."""
    if args.opening_hours is not None:
        try:
            open_minutes(args.opening_hours)
        except ValueError as error:
            raise InputError(f"--opening-hours: {error}") from None
    if args.co2_limit is not None and not 450 <= args.co2_limit <= 10_000:
        raise InputError(f"--co2-limit {args.co2_limit:g}: give from 450 to 10000 ppm")
    if args.csv and (args.csv.is_file() or not args.csv.absolute().parent.is_dir()):
        raise InputError(f"--csv {args.csv}: give a folder, or a new one within one that exists")
    return days_asked(args)


def days_asked(args: argparse.Namespace) -> tuple[date | None, date | None]:
    first, last = _date("--from", args.first), _date("--to", args.last)
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}: swap them")
    return first, last


def _date(flag: str, text: str | None) -> date | None:
    try:
        found = None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text}: give a day as year-month-day, as 2026-09-01") from None
    if found and not 1970 <= found.year < 9000:
        raise InputError(f"{flag} {text}: check the year")
    return found


def title(args: argparse.Namespace, otherwise: str) -> str:
    """A command line and a file's name may hold bytes that are no text."""
    return str((args.title or otherwise).encode(errors="replace").decode())


def midnight_s(day: date, clock: tzinfo | None) -> float:
    return datetime.combine(day, time(), clock).timestamp()


def offsets_s(times_s: Array, clock: tzinfo | None) -> Array:
    """From UTC. None is this machine's clock."""
    moments = (datetime.fromtimestamp(time_s).astimezone(clock) for time_s in times_s.tolist())
    return np.array([moment.utcoffset() for moment in moments], "timedelta64[s]").astype(float)


def refuse_empty(period: Period, source: Path, held: tuple[datetime, datetime]) -> None:
    if period.slots.start >= period.slots.stop:
        raise InputError(
            f"{source}: has nothing in those days: choose --from and --to between "
            f"{day(held[0])} and {day(held[1])}"
        )


def write_tables(report: Report, folder: Path | None, inputs: Sequence[Path]) -> None:
    if folder is None:
        return
    folder.mkdir(exist_ok=True)
    for name, text in report.csvs.items():
        with write_atomically(folder / name, inputs) as file:
            file.write(text)


def print_report(report: Report, path: Path, folder: Path | None, file: TextIO) -> None:
    print(f"Wrote {path}", *report.headlines or ["nothing calls for action"], sep="\n  ", file=file)
    if folder:
        print(f"Wrote {', '.join(report.csvs)} in {folder}", file=file)
