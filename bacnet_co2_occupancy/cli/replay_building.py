"""The building that `replay` is given: by a site file, by a zone sheet, or by the export alone."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

from ..errors import InputError
from ..estimation.signals import ALL_ROLES
from ..pointmap import Room, Site, load_rooms, load_site, site_files
from ..pointmap.lists.carried import TO_COMPLETE, sheet_text
from ..pointmap.models import ListedRoom
from ..pointmap.rooms import column_heading
from ..tables import write_atomically
from ..trends import Trend, read_building
from ..trends.rooms import find_rooms
from ..trends.trend import use_of
from ..words import some
from .trend_options import reading_options


class Described(NamedTuple):
    rooms: Sequence[Room]
    handlers: list[str]
    lists: list[Path]
    """The files that all this comes from."""
    site: Site | None = None


def described(args: argparse.Namespace, messages: TextIO) -> Described:
    notes: list[str] = []
    if args.building:
        with reading_options(args, of_building=True) as options:
            found = Described(*find_rooms(args.trend, options), [])
    elif args.zones:
        rooms, handlers, notes = load_rooms(args.zones, needs_volume=not args.report)
        found = Described(rooms, handlers, [args.zones])
    else:
        site = load_site(args.site)
        lists = site_files(args.site, site)
        found = Described(site.zones, [each.name for each in site.air_handlers], lists, site)
        args.timezone = args.timezone or site.gateway.timezone
    if lacking := sum(room.lacks_volume for room in found.rooms):
        notes.append(f"no volume_m3, so hours in use but no head count: {some(lacking, 'zone')}")
    size = f"{some(len(found.rooms), 'zone')} and {some(len(found.handlers), 'air handler')}"
    source = f"Read {found.lists[0]}" if found.lists else f"Found in {args.trend}"
    print(source, size, *notes, sep="\n  ", file=messages, flush=True)
    return found


def read(args: argparse.Namespace, building: Described) -> Trend:
    names = [room.name for room in building.rooms]
    noted = {
        label: use_of(room.name, role)
        for room in building.rooms
        if isinstance(room, ListedRoom)
        for role, label in room.columns.items()
    }
    with reading_options(args, of_building=True) as options:
        return read_building(args.trend, names, building.handlers, options, building.lists, noted)


def refuse_to_redraft(sheet: Path) -> None:
    if sheet.suffix.lower() != ".csv":
        raise InputError(f"--draft-zones {sheet}: the sheet is CSV: give a name that ends in .csv")
    if not sheet.absolute().parent.is_dir():
        raise InputError(f"--draft-zones {sheet}: cannot be written: its folder does not exist")
    if sheet.exists():
        raise InputError(
            f"--draft-zones {sheet}: exists already, and may have been filled in: give it as "
            "--zones, or choose another name"
        )


def draft_zones(sheet: Path, building: Described, trend: Trend, messages: TextIO) -> None:
    rows = [
        {"name": room.name, "air_handler": room.air_handler or ""}
        | {
            column_heading(role): trend.labels[room.name, role]
            for role in ALL_ROLES
            if (room.name, role) in trend.labels
        }
        for room in building.rooms
    ]
    with write_atomically(sheet, trend.sources) as file:
        file.write(sheet_text(rows, TO_COMPLETE))
    print(f"Wrote {sheet}: fill in each volume_m3, and then give it as --zones", file=messages)
