"""`mock`: serve the example building until stopped."""

import argparse
import asyncio
import signal
import time
from contextlib import suppress
from dataclasses import replace

from mock_bacnet import Building, LogSpec, PortError, Quirk, Zone
from mock_bacnet.controller import LATIN1_MARK
from mock_bacnet.example import FIRST_PORT, whole_example
from mock_bacnet.schedule import HOUR_S, clock_text

from ..errors import InputError

# Every room is in use by then, so a gateway has someone to count at once.
START_S = 9.5 * HOUR_S
MAX_SPEED = 3600
TICK_S = 0.5
MOST_LOG_DAYS = 28


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="mock seconds per real second (default 1; `run` counts rightly only at 1)",
    )
    parser.add_argument(
        "--port",
        type=int,
        default=FIRST_PORT,
        help=f"UDP port of the first device; the rest follow (default {FIRST_PORT}; 0: any free)",
    )
    parser.add_argument(
        "--log-days",
        type=int,
        default=0,
        metavar="DAYS",
        help="how much history its Trend Logs start with (default 0)",
    )
    parser.add_argument(
        "--quirk",
        action="append",
        default=[],
        choices=[quirk.value for quirk in Quirk],
        metavar="NAME",
        help="a bad habit for every device (repeatable): %(choices)s",
    )


def run(args: argparse.Namespace) -> int:
    if not 0 < args.speed <= MAX_SPEED:
        raise InputError(f"--speed {args.speed:g}: must be above 0 and at most {MAX_SPEED}")
    last_port = 65536 - len(whole_example())
    if not 0 <= args.port <= last_port:
        raise InputError(f"--port {args.port}: must be from 0 to {last_port}")
    if not 0 <= args.log_days <= MOST_LOG_DAYS:
        raise InputError(f"--log-days {args.log_days}: must be from 0 to {MOST_LOG_DAYS}")
    quirks = frozenset(map(Quirk, args.quirk))
    specs = [replace(x, quirks=quirks, logs=LogSpec()) for x in whole_example(args.port or None)]
    try:
        asyncio.run(_serve(Building(specs, START_S - args.log_days * 24 * HOUR_S), args.speed))
    except PortError as error:
        raise InputError(
            f"{error}. Is another mock running? Stop it, or choose other ports with --port."
        ) from error
    return 0


async def _serve(building: Building, speed: float) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with building:
        while building.time_s < START_S:
            building.advance(LogSpec().interval_s)
        _print_points(building)
        print(f"Serving at {speed:g} times real time; Ctrl-C stops it. True counts:", flush=True)
        shown: dict[str, int] = {}
        last_s = time.monotonic()
        while not stop.is_set():
            if (counts := building.true_counts()) != shown:
                shown = counts
                people = ", ".join(f"{name}: {count}" for name, count in counts.items())
                print(f"{clock_text(building.time_s)}  {people}", flush=True)
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), TICK_S)
            now_s = time.monotonic()
            # After a long pause (Ctrl-Z), catching up in one go would leave the devices mute.
            building.advance(min((now_s - last_s) * speed, 2 * HOUR_S))
            last_s = now_s


def _print_points(building: Building) -> None:
    for name, device in building.devices.items():
        print(f"{name}: device {device.spec.device_id} at {device.address}")
        for index, subject in enumerate(device.subjects):
            what = f"{subject.spec.volume_m3:g} m3" if isinstance(subject, Zone) else "air handler"
            print(f"  {subject.spec.name}, {what}")
            for key in device.spec.points:
                served = device.object(key, index)
                notes = [str(served.units)] if getattr(served, "units", None) else []
                if getattr(served, "priorityArray", None):
                    notes.append("commandable")
                identifier, object_name = (
                    device.object_id(key, index),
                    str(served.objectName).replace(LATIN1_MARK, "Süd"),
                )
                print(f"    {identifier:<16}{object_name:<38}{', '.join(notes)}".rstrip())
        print()
