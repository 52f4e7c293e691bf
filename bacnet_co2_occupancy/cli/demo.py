"""`demo`: the mock building and the gateway over real UDP, in lock step through one day."""

import argparse
import asyncio
import math
import signal
import sys
from collections.abc import Awaitable
from pathlib import Path
from tempfile import TemporaryDirectory

from mock_bacnet import Building, Device, MixedPhysics, office
from mock_bacnet.schedule import HOUR_S, clock_text, people_at

from ..errors import InputError, OccupancyError
from . import demo_paper
from .demo_rig import DEVICE_ID, START_S, open_rig, point
from .demo_view import Sample, View

END_S = 19 * HOUR_S
# Twice the usual period, so that a slow machine also ends within a minute.
PERIOD_S = 120
ROW_S = 20 * 60
# Rows fall between the half hours on which meetings start, to show neither only the worst moment
# of each change nor only the settled count.
ROW_OFFSET_S = 6 * 60
# Not `occupants`: a people counter would give the answer away.
ROLES = ("return_co2", "supply_co2", "airflow", "damper", "motion")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--duration",
        type=float,
        default=20.0,
        metavar="SECONDS",
        help="how long it takes to watch (default 20; 0: as fast as it can)",
    )
    parser.add_argument(
        "--keep-open",
        action="store_true",
        help="serve the status page on a free port, and go on through the week until Ctrl-C",
    )
    parser.add_argument(
        "--paper",
        action="store_true",
        help="show the paper's identifiers finding a room's parameters",
    )


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.duration <= END_S - START_S:
        raise InputError(f"--duration {args.duration:g}: must be from 0 to {END_S - START_S} s")
    with TemporaryDirectory(prefix="co2-occupancy-demo-") as folder:
        try:
            play, site_path = demo_paper.play if args.paper else _play, Path(folder) / "site.toml"
            asyncio.run(_until_terminated(play(site_path, args.duration, args.keep_open)))
        except asyncio.CancelledError:
            return 128 + signal.SIGTERM
    return 0


async def _until_terminated(playing: Awaitable[None]) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    await playing


async def _play(site_path: Path, duration_s: float, keep_open: bool) -> None:
    specs = [spec for spec in office() if isinstance(spec.zones[0].physics, MixedPhysics)]
    async with open_rig(site_path, specs, _zone_keys, PERIOD_S, keep_open) as rig:
        building, rooms = rig.building, rig.building.zones.values()
        view, polls = View(_peak_counts(building), sys.stdout), []
        _introduce(view, building, rig.address)
        async for time_s in rig.polls(END_S, duration_s):
            counts = await rig.read([100 * number + 1 for number, _ in enumerate(rooms, 1)])
            pairs = zip(rooms, counts, strict=True)
            polls.append([Sample(room.return_sensor.ppm, room.people, n) for room, n in pairs])
            if time_s % ROW_S == ROW_OFFSET_S:
                view.row(clock_text(time_s).split()[1], polls[-1])
        _conclude(view, building, polls)


def _conclude(view: View, building: Building, polls: list[list[Sample]]) -> None:
    view.summary(polls)
    for name, last in zip(building.zones, polls[-1], strict=True):
        if math.isnan(last.estimate):
            raise OccupancyError(f"the gateway ended the day with no count for {name}")
    view.say()
    view.say("CO2 takes minutes to build up, so a count trails each arrival. Real rooms are")
    view.say("harder than these: try one of yours with `co2-occupancy replay`.")


def _zone_keys(device: Device) -> list[str]:
    """What an engineer could write from the drawings."""
    (room,) = device.spec.zones
    sizes = [f"volume_m3 = {room.volume_m3}", f"design_airflow_m3h = {room.design_airflow_m3h}"]
    return sizes + [f"{role} = {point(device, role)}" for role in _roles(device)]


def _roles(device: Device) -> list[str]:
    served = [role for role in ROLES if role in device.spec.points]
    return [role for role in served if role != "damper" or "airflow" not in served]


def _peak_counts(building: Building) -> dict[str, int]:
    times_s = range(START_S, END_S, PERIOD_S)
    return {
        name: max(people_at(zone.meetings, time_s) for time_s in times_s)
        for name, zone in building.zones.items()
    }


def _introduce(view: View, building: Building, address: str) -> None:
    view.say("A simulated Monday, over real BACnet/IP. Every two minutes the gateway reads")
    for device in building.devices.values():
        room = device.spec.zones[0].name
        view.say(f"  {room:<17}{device.address:<17}{', '.join(_roles(device))}")
    view.say(f"and its estimates are read back from device {DEVICE_ID} at {address}.")
    view.say()
    view.heading()
