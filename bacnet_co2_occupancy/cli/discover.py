"""`discover`: find devices and their points, and draft a site from them."""

import argparse
import asyncio
import re
import sys

from ..bacnet.discovery import Search, discover
from ..errors import InputError, OccupancyError
from ..pointmap.addresses import device_address, gateway_address, ip_address
from ..pointmap.lists.draft import refuse_to_overwrite
from ..pointmap.lists.existing import Existing
from ..pointmap.network import DEFAULT_TIMEOUT_S
from ..pointmap.points import MAX_INSTANCE
from .drafting import add_draft_arguments, check_option, draft_site, drafted_path, earlier_rows
from .updating import site_to_update, update_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--address",
        help="this machine's address and subnet on the BACnet network, as 192.0.2.10/24; required, "
        "unless --update finds it in the site file",
    )
    parser.add_argument(
        "--device",
        nargs="+",
        action="extend",
        default=[],
        metavar="ADDRESS",
        help="ask only these devices, with no broadcast: 192.0.2.20, 192.0.2.20:47809 or 2001:5",
    )
    parser.add_argument("--range", metavar="LOW-HIGH", help="only these device instances")
    parser.add_argument("--bbmd", metavar="ADDRESS", help="broadcast through this BBMD")
    parser.add_argument("--router", metavar="ADDRESS", help="look behind this router only")
    parser.add_argument(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT_S,
        metavar="SECONDS",
        help=f"how long to keep asking a silent device (default {DEFAULT_TIMEOUT_S:g})",
    )
    add_draft_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if site := site_to_update(args):
        _search_as_the_gateway_would(args, site)
    search, carried = _search(args), earlier_rows(args)
    if not site:
        refuse_to_overwrite(drafted_path(args), force=args.force)
    _say(f"Looking for devices from {search.address} ...")
    survey = asyncio.run(discover(search, _say))
    for warning in survey.warnings:
        _say(f"warning: {warning}")
    for problem in survey.problems:
        _say(f"problem: {problem}")
    if not survey.devices:
        advice = (
            "check the prefix length and port of --address, and that a firewall lets UDP through. "
            "For another subnet give --bbmd, or the devices' addresses with --device"
        )
        if args.range:
            advice = f"none has an instance in {args.range}, or else {advice}"
        raise OccupancyError("no device was found" + ("" if survey.problems else f": {advice}"))
    if site:
        update_site(site, survey.devices)
    else:
        draft_site(survey.devices, args, carried, bbmd=args.bbmd)
    return 1 if survey.problems else 0


def _search_as_the_gateway_would(args: argparse.Namespace, site: Existing) -> None:
    """Fill in the options that were not given."""
    for key in ("address", "bbmd"):
        if getattr(args, key) is None and isinstance(site.gateway.get(key), str):
            setattr(args, key, site.gateway[key])
    check_option("--address", args.address, gateway_address)
    if args.address and not (
        args.device or args.router or Search(args.address, bbmd=args.bbmd).can_broadcast
    ):
        devices = site.devices.values()
        args.device = [each.address for each in devices if each.address]
        args.router = next((each.router for each in devices if each.router), None)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _search(args: argparse.Namespace) -> Search:
    if args.address is None:
        raise InputError(
            "--address is missing: give this machine's address and subnet on the BACnet network, "
            "as --address 192.0.2.10/24; `ip address` lists them"
        )
    check_option("--address", args.address, gateway_address)
    check_option("--bbmd", args.bbmd, ip_address)
    check_option("--router", args.router, ip_address)
    for address in args.device:
        check_option("--device", address, device_address)
    if not 0.5 <= args.timeout <= 120:
        raise InputError(f"--timeout {args.timeout:g}: must be from 0.5 to 120 seconds")
    search = Search(
        args.address, args.device, _instances(args.range), args.bbmd, args.router, args.timeout
    )
    if not (search.can_broadcast or search.devices or search.router):
        raise InputError(
            f"--address {args.address} has no subnet to broadcast on: add its prefix length, as in "
            "192.0.2.10/24, or say where to look with --device, --bbmd or --router"
        )
    return search


def _instances(text: str | None) -> tuple[int, int]:
    if text is None:
        return 0, MAX_INSTANCE
    match = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*(?:-|:|\.\.)\s*([0-9]{1,9}))?\s*", text)
    low, high = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
    if not low <= high <= MAX_INSTANCE + 1:
        raise InputError(f"--range {text}: write it as 1000-1999, within 0-{MAX_INSTANCE}")
    return low, min(high, MAX_INSTANCE)
