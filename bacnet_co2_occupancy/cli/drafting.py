"""What `discover` and `import-points` share: from devices and their points to a draft."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import InputError, OccupancyError
from ..pointmap.lists.draft import MARK, Draft, sheet_beside, write_draft
from ..pointmap.lists.grouping import DRAFTED_ROLES, group_into_zones
from ..pointmap.lists.listing import ListedDevice
from ..pointmap.lists.names import role_of
from .text_table import counted, print_table

_MOST_LISTED = 40


def add_draft_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("site.toml"),
        metavar="SITE",
        help="the site file to draft (default site.toml); its zone sheet goes beside it",
    )
    parser.add_argument("--force", action="store_true", help="replace those files if they exist")


def check_option(flag: str, text: str | None, check: Callable[[str], object]) -> None:
    try:
        if text is not None:
            check(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def draft_site(
    devices: Sequence[ListedDevice],
    args: argparse.Namespace,
    *,
    bbmd: str | None = None,
    inputs: Sequence[Path] = (),
) -> None:
    """Write the draft and say what is left to do. Raises OccupancyError if there is no zone."""
    zones = group_into_zones(devices)
    if not zones:
        raise OccupancyError(_no_sensor(devices))
    site, sheet = args.output, sheet_beside(args.output)
    write_draft(Draft(zones, devices, args.address, bbmd), site, force=args.force, inputs=inputs)
    print()
    print_table(
        ["id", "zone", "device", *DRAFTED_ROLES],
        [
            [str(number), zone.name, "?" if zone.device.id is None else str(zone.device.id)]
            + [str(zone.points.get(role, "-")) for role in DRAFTED_ROLES]
            for number, zone in enumerate(zones, 1)
        ],
    )
    print()
    for zone in zones:
        for warning in zone.warnings:
            print(f"warning: {zone.name}: {warning}")
    steps = [f"In {sheet}, fill in each volume_m3, and look over the names and notes."]
    unknown = ["this machine's address"] * (args.address is None)
    unknown += ["the device's instance"] * any(zone.device.id is None for zone in zones)
    if unknown:
        steps.append(f"In {site}, give {' and '.join(unknown)}, where it says {MARK}.")
    steps.append(f"co2-occupancy check {shlex.quote(str(site))}")
    print(f"Drafted {counted(len(zones), 'zone')} in {site} and {sheet}. Next:")
    for number, step in enumerate(steps, 1):
        print(f"  {number}. {step}")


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
        f"no room or return CO2 sensor was recognised among {counted(len(points), 'point')}, so "
        "nothing was written. If there is one, map it by hand (docs/site-file.md)"
    ]
    for device, point in points[:_MOST_LISTED]:
        owner = "" if device.id is None else f"device {device.id} "
        lines.append(f"{owner}{point}  {point.name}" + f"  ({point.unit})" * bool(point.unit))
    if len(points) > _MOST_LISTED:
        lines.append(f"and {len(points) - _MOST_LISTED} more")
    return "\n  ".join(lines)
