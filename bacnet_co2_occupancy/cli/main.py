"""Picks the command and turns errors into messages and exit statuses.

A command's module has `add_arguments(parser)` and `run(args) -> int`. Only the chosen one is
imported, so the gateway never loads what reports and spreadsheets need.
"""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from ..errors import InputError, OccupancyError

COMMANDS = {
    "demo": "run a mock building and the gateway together, with time sped up",
    "mock": "run the mock building alone",
    "discover": "find devices and their points, and draft a site file",
    "import-points": "draft a site file from an EDE file or a VOLTTRON registry",
    "check": "validate a site file, then read every mapped point",
    "export-points": "list the gateway's own objects, as EDE or Brick",
    "run": "run the gateway",
    "reload": "have the running gateway adopt its changed site file",
    "trend-logs": "download the controllers' Trend Logs of the mapped points, for replay",
    "history": "export the stored readings and estimates of a zone or the building",
    "report": "write a page on the building's use, air and sensors, from the gateway's store",
    "backup": "copy the store of learning and history, even while the gateway runs",
    "replay": "estimate the counts for a trend export",
    "calibrate": "fit a zone to a trend export, with or without head counts",
}
_NEED_LINUX = ("demo", "mock", "discover", "run", "reload", "trend-logs")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="co2-occupancy", description="Count people from CO2, over BACnet."
    )
    parser.add_argument("--version", action="version", version=version("bacnet-co2-occupancy"))
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would become interface, and break when a similar flag is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"{__package__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 done, 1 found a problem, 2 bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Gateways often run in an ASCII locale, and units such as m³/h must not end a command.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words[0] if words else None).parse_args(words)
    try:
        if sys.platform == "win32" and args.command in _NEED_LINUX:
            raise InputError(f"{args.command} needs Linux: run it on the gateway")
        return int(args.run(args))
    except OccupancyError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
