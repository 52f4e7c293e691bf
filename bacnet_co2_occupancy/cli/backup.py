"""`backup SITE`: a copy of the store, whether or not the gateway is running."""

import argparse
from pathlib import Path

from ..gateway.store.backup import back_up
from ..pointmap import load_site, site_files
from ..words import some


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="where the copy goes"
    )


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    copied = back_up(site.gateway.state_dir, args.output, site_files(args.site, site))
    print(
        f"Wrote and checked {args.output}: {some(copied.cycles, 'cycle')} of history, and all "
        f"that was learnt about {some(copied.states, 'zone or air handler', 'zones and handlers')}"
    )
    return 0
