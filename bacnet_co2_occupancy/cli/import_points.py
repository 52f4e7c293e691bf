"""`import-points LIST`: draft a site from an EDE file or a VOLTTRON registry."""

import argparse
from pathlib import Path

from ..bacnet.client.reads import unit_name
from ..errors import InputError
from ..pointmap.addresses import gateway_address
from ..pointmap.lists.reader import read_point_list
from ..pointmap.points import MAX_INSTANCE
from ..words import some
from .drafting import add_draft_arguments, check_option, draft_site, earlier_rows
from .updating import site_to_update, update_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "list", type=Path, metavar="LIST", help="an EDE file or a VOLTTRON registry, CSV or .xlsx"
    )
    parser.add_argument(
        "--address", help="the gateway's address and subnet, as 192.0.2.10/24, if known already"
    )
    parser.add_argument(
        "--device-id", type=int, metavar="ID", help="the device's instance, if the list names none"
    )
    add_draft_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_option("--address", args.address, gateway_address)
    if not 0 <= (args.device_id or 0) <= MAX_INSTANCE:
        raise InputError(f"--device-id {args.device_id}: must be from 0 to {MAX_INSTANCE}")
    site = site_to_update(args)
    listed = read_point_list(args.list, unit_name)
    if args.device_id is not None:
        if listed.devices[0].id is not None:
            raise InputError(f"--device-id: {args.list} names its devices itself: leave it out")
        listed.devices[0].id = args.device_id
    objects, devices = some(listed.objects, "object"), some(len(listed.devices), "device")
    print(f"{args.list}: {objects} on {devices}", flush=True)
    for note in listed.notes:
        print(f"note: {note}", flush=True)
    if site:
        update_site(site, listed.devices)
    else:
        draft_site(listed.devices, args, earlier_rows(args), inputs=[args.list])
    return 0
