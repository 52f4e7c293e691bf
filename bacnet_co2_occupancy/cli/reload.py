"""`reload SITE`: have the running gateway adopt its site file."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..gateway.control_socket import RUNS_ON, ask_to_reload
from ..pointmap import load_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")


def run(args: argparse.Namespace) -> int:
    try:
        site = load_site(args.site)
    except InputError as error:
        raise InputError(f"{error}\n{RUNS_ON}") from None
    print(ask_to_reload(site.gateway.state_dir, args.site))
    return 0
