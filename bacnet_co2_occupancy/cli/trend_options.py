"""The options of every command that reads a trend."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, tzinfo
from itertools import zip_longest
from pathlib import Path
from typing import get_args

from ..errors import InputError
from ..estimation import ZoneSettings
from ..estimation.signals import ALL_ROLES, HANDLER_ROLES, PROFILE_ROLES
from ..pointmap import Site, load_parameters
from ..pointmap.hours import time_zone
from ..tables import suggest
from ..trends import COLUMN_ROLES, DateOrder, Trend, read_trend
from ..trends.export import Options
from ..trends.times.zones import named_zone
from .progress import watching


def add_trend_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trend", type=Path, metavar="TREND", help="a trend export, as CSV or .xlsx")
    parser.add_argument("--volume", type=float, metavar="M3", help="the room's volume in m³")
    parser.add_argument(
        "--design-airflow",
        type=float,
        metavar="M3H",
        help="airflow at a fully open damper, in m³/h",
    )
    parser.add_argument(
        "--params",
        type=Path,
        metavar="PARAMS.toml",
        help="a zone's keys; --volume and --design-airflow override them",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help=f"the column or point that holds a role ({', '.join(COLUMN_ROLES)}); "
        'repeatable; ROLE= leaves the role out; in a building, write "ZONE ROLE=NAME"',
    )
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        help="for times that name none, such as Europe/Berlin or UTC-5 (default: UTC)",
    )
    parser.add_argument(
        "--date-order", choices=get_args(DateOrder), help="whether day, month or year comes first"
    )


def input_paths(args: argparse.Namespace) -> list[Path]:
    """The files that the options name, which no output may replace."""
    return [path for path in (args.trend, args.params) if path]


def settings_from(args: argparse.Namespace) -> ZoneSettings:
    return load_parameters(
        args.params, volume_m3=args.volume, design_airflow_m3h=args.design_airflow
    )


@contextmanager
def reading_options(args: argparse.Namespace, *, of_building: bool = False) -> Iterator[Options]:
    with ExitStack() as bars:
        yield Options(
            _columns(args.column, of_building),
            time_zone_named(args.timezone),
            args.date_order,
            watching(bars),
        )


def trend_from(args: argparse.Namespace) -> Trend:
    with reading_options(args) as options:
        return read_trend(args.trend, **vars(options))


def _columns(options: list[str], of_building: bool) -> dict[str, str]:
    """In a building, a role may follow the name of a zone or an air handler."""
    in_building = ("timestamp", *ALL_ROLES, *HANDLER_ROLES, "outdoor_temp")
    known = in_building if of_building else COLUMN_ROLES
    columns: dict[str, str] = {}
    profile: list[str] = []
    for option in options:
        use, equals, heading = (part.strip() for part in option.partition("="))
        owner, space, role = use.rpartition(" ") if of_building else ("", "", use)
        role = role.lower()
        if not equals:
            raise InputError(f'--column {option}: write ROLE=NAME, as "return_co2=Zone CO2"')
        if role not in known:
            raise InputError(f"--column {option}: unknown role: {suggest(role, known)}")
        if role == "profile_co2":
            profile.append(heading)
        elif columns.setdefault(owner + space + role, heading) != heading:
            raise InputError(f"--column {option}: {role} is given twice: keep one")
    if len(profile) > len(PROFILE_ROLES):
        raise InputError(f"--column profile_co2: give at most {len(PROFILE_ROLES)}")
    return columns | dict(zip_longest(PROFILE_ROLES, profile, fillvalue="") if profile else ())


def refuse_workbook_name(output: Path) -> None:
    if output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{output}: the output is CSV: give a name that ends in .csv")


def add_site_clock_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timezone",
        metavar="ZONE",
        help="such as Europe/Berlin (default: the site file's, or else this machine's)",
    )


def site_clock(args: argparse.Namespace, site: Site) -> tuple[str | None, tzinfo | None]:
    """The time zone's name and its rules, or None for this machine's."""
    name = args.timezone or site.gateway.timezone
    return name, time_zone_named(name) if name else None


def time_zone_named(name: str | None) -> tzinfo:
    if name is None:
        return UTC
    try:
        return time_zone(name)
    except ValueError as error:
        if fixed := named_zone(name):
            return fixed
        raise InputError(f"--timezone {name}: {error}") from None
