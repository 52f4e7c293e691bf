"""`--update`, of `discover` and `import-points`: what it adds to a site, and what it says."""

import argparse
import shlex
from collections.abc import Sequence
from contextlib import suppress

from ..errors import InputError
from ..gateway.store import schema
from ..pointmap.lists.existing import Existing
from ..pointmap.lists.listing import ListedDevice, one_line
from ..pointmap.lists.update import Update
from ..words import listed, some
from .text_table import print_table


def site_to_update(args: argparse.Namespace) -> Existing | None:
    """To be called before a long search, so that a bad file does not make that vain."""
    if args.update is None:
        return None
    for flag in ("output", "force", "zones"):
        if getattr(args, flag):
            raise InputError(f"--{flag} is for a new draft, and --update adds to one: leave it out")
    return Existing(args.update)


def update_site(site: Existing, devices: Sequence[ListedDevice]) -> None:
    if any(device.id is None for device in devices):
        raise InputError(
            "--update needs the device's instance, which the list lacks: add --device-id"
        )
    update = Update(site, devices, _stored_ids(site))
    where = site.sheet if update.zones and update.write() else site.path
    if update.zones:
        print()
        print_table(
            ["id", "new zone", "device", "return_co2", "air_handler"],
            [
                [str(number), z.name, str(z.device.id), str(z.points["return_co2"]), z.air_handler]
                for number, z in update.zones.items()
            ],
        )
        print()
    lines = [f"warning: {z.name}: {text}" for z in update.zones.values() for text in z.warnings]
    lines += [f"gone: {each.point}, the {each.use} of {each.owner}" for each in update.gone]
    lines += [f"note: {note}" for note in update.notes]
    if update.unseen:
        lines.append(f"note: not found, so their zones are as they were: {listed(update.unseen)}")
    for line in lines:
        print(one_line(line))
    if not update.zones:
        print(f"No zone is new, so {site.path} is unchanged.")
        return
    also = f", and {some(len(update.handlers), 'air handler')}" * bool(update.handlers)
    print(f"Added {some(len(update.zones), 'zone')} to {where}{also}. Next:")
    print("  1. Fill in each new volume_m3. Until then the gateway can neither reload nor start.")
    print("  2. Delete any that is no room, and name its sensor in a comment in the site file.")
    path = shlex.quote(str(site.path))
    print(f"  3. co2-occupancy check {path}, and then co2-occupancy reload {path}")


def _stored_ids(site: Existing) -> set[int]:
    """Those of zones that have been removed, to which a controller may still be bound."""
    path = site.path.parent / str(site.gateway.get("state_dir", "state")) / schema.FILE_NAME
    with suppress(InputError, OSError):
        if path.exists():
            with schema.reading(path) as connection:
                return {number for (number,) in connection.execute("SELECT id FROM zones")}
    return set()
