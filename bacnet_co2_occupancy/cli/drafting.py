"""What `discover` and `import-points` share: from devices and their points to a draft."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import InputError, OccupancyError
from ..estimation import HANDLER_ROLES
from ..pointmap.lists.carried import Row, paired, read_rows, with_handlers
from ..pointmap.lists.draft import MARK, Draft, sheet_beside, write_draft
from ..pointmap.lists.grouping import shown_roles
from ..pointmap.lists.handler_grouping import group_into_building
from ..pointmap.lists.listing import ListedDevice, one_line
from ..pointmap.lists.names import role_of
from ..words import first_few, some
from .text_table import print_table

_MOST_LISTED = 40


def add_draft_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        metavar="SITE",
        help="the site file to draft (default site.toml); its zone sheet goes beside it",
    )
    parser.add_argument(
        "--update",
        type=Path,
        metavar="SITE",
        help="add what is new to this site, change nothing else, and list what has gone",
    )
    parser.add_argument("--force", action="store_true", help="replace those files if they exist")
    parser.add_argument(
        "--zones",
        type=Path,
        metavar="SHEET",
        help="an earlier zone sheet, whose rows to carry over",
    )


def drafted_path(args: argparse.Namespace) -> Path:
    """The option has no default of its own, so that --update can tell that it was given."""
    return args.output or Path("site.toml")


def earlier_rows(args: argparse.Namespace) -> list[Row]:
    """To be called before a long search, so that a bad sheet does not make that vain."""
    if args.zones and args.zones.resolve() == sheet_beside(drafted_path(args)).resolve():
        raise InputError(f"--zones {args.zones}: the new sheet takes that name: rename this one")
    return read_rows(args.zones) if args.zones else []


def check_option(flag: str, text: str | None, check: Callable[[str], object]) -> None:
    try:
        if text is not None:
            check(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def draft_site(
    devices: Sequence[ListedDevice],
    args: argparse.Namespace,
    carried: Sequence[Row],
    *,
    bbmd: str | None = None,
    inputs: Sequence[Path] = (),
) -> None:
    """Write the draft and say what is left to do. Raises OccupancyError if there is no zone."""
    zones, handlers = group_into_building(devices)
    if not zones:
        raise OccupancyError(_no_sensor(devices))
    site = drafted_path(args)
    sheet = sheet_beside(site)
    handlers, carried = with_handlers(handlers, carried)
    draft = Draft(zones, devices, args.address, bbmd, handlers, carried)
    write_draft(draft, site, force=args.force, inputs=inputs)
    _print_tables(draft)
    for name, warnings in [(z.name, z.warnings) for z in zones] + [
        (h.name, h.warnings) for h in handlers
    ]:
        for warning in warnings:
            print(one_line(f"warning: {name}: {warning}"))
    steps = [f"In {sheet}, fill in each volume_m3, and look over the names and notes."]
    pairs = paired(zones, carried)
    if carried:
        print(f"Carried over {some(len(carried), 'row')} from {args.zones}.")
    if left := [row.get("name", "?") for at, row in enumerate(carried) if at not in pairs.values()]:
        listed = one_line(", ".join(first_few(left, _MOST_LISTED)))
        print(f"warning: no sensor was found by name for {listed}")
        steps.append(f"In {sheet}, move each of those rooms' points into its row, or delete it.")
    placed = {at for at, row in pairs.items() if "air_handler" in carried[row]}
    unassigned = [z.name for at, z in enumerate(zones) if not (z.air_handler or at in placed)]
    if unassigned and handlers:
        listed = one_line(", ".join(first_few(unassigned, _MOST_LISTED)))
        print(f"warning: the names do not say which air handler serves {listed}")
        steps.append(f"In {sheet}, fill in air_handler for {some(len(unassigned), 'zone')}.")
    elif not handlers and len(zones) > 1:
        print("note: no air handler was recognised: if zones share one, add it (docs/site-file.md)")
    unknown = ["this machine's address"] * (args.address is None)
    unknown += ["the device's instance"] * any(device.id is None for device in draft.used_devices)
    if unknown:
        steps.append(f"In {site}, give {' and '.join(unknown)}, where it says {MARK}.")
    steps.append(f"In {site}, say whether the zones get warm air from the ceiling.")
    steps.append(f"co2-occupancy check {shlex.quote(str(site))}")
    also = f" and {some(len(handlers), 'air handler')}" * bool(handlers)
    print(f"Drafted {some(len(zones), 'zone')}{also} in {site} and {sheet}. Next:")
    for number, step in enumerate(steps, 1):
        print(f"  {number}. {step}")


def _print_tables(draft: Draft) -> None:
    roles = shown_roles(draft.zones)
    print()
    print_table(
        ["id", "zone", "device", *roles] + ["air_handler"] * bool(draft.handlers),
        [
            [str(number), zone.name, "?" if zone.device.id is None else str(zone.device.id)]
            + [str(zone.points.get(role, "-")) for role in roles]
            + [zone.air_handler or "?"] * bool(draft.handlers)
            for number, zone in enumerate(draft.zones, 1)
        ],
    )
    print()
    if draft.handlers:
        print_table(
            ["id", "air handler", *HANDLER_ROLES],
            [
                [str(number), handler.name]
                + [
                    str(handler.points[r].point) if r in handler.points else "-"
                    for r in HANDLER_ROLES
                ]
                for number, handler in enumerate(draft.handlers, draft.first_handler_id)
            ],
        )
        print()


def _no_sensor(devices: Sequence[ListedDevice]) -> str:
    points = [(device, point) for device in devices for point in device.points]
    # The likeliest first: whatever mentions CO2, then sensors.
    points.sort(
        key=lambda pair: (
            "co2" not in pair[1].name.lower() and not role_of(pair[1].name),
            pair[1].object_type != "analog-input",
        )
    )
    lines = [
        f"device {device.id} " * (device.id is not None)
        + f"{point}  {point.name}"
        + f"  ({point.unit})" * bool(point.unit)
        for device, point in points
    ]
    return (
        f"no room or return CO2 sensor was recognised among {some(len(points), 'point')}, so "
        "nothing was written. If there is one, map it by hand (docs/site-file.md)"
    ) + "".join(f"\n  {line}" for line in first_few(lines, _MOST_LISTED))
