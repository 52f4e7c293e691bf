"""`demo`: the mock's floor and the gateway over real UDP, in lock step through one day."""

import argparse
import asyncio
import math
import signal
import sys
from collections.abc import Awaitable
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from mock_bacnet import AirHandler, Building, Device, Zone, floor
from mock_bacnet.schedule import HOUR_S, clock_text, people_at

from ..errors import InputError, OccupancyError
from . import demo_paper
from .demo_rig import DEVICE_ID, HANDLER_ID, START_S, open_rig, point
from .demo_view import Sample, View

END_S = 19 * HOUR_S
# Twice the usual period, so that a slow machine also ends within a minute.
PERIOD_S = 120
ROW_S = 20 * 60
# Rows fall between the half hours on which meetings start, to show neither only the worst moment
# of each change nor only the settled count.
ROW_OFFSET_S = 6 * 60
ZONE_ROLES = ("return_co2", "airflow")
WHOLE_FLOOR = "Whole floor"
# A terminal is wide enough for three.
SHOWN = ("Boardroom 203", "Vacant 206", WHOLE_FLOOR)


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
    async with open_rig(site_path, floor(), _own_keys, PERIOD_S, keep_open) as rig:
        building = rig.building
        (unit,) = building.air_handlers.values()
        places: dict[str, Zone | AirHandler] = {**building.zones, WHOLE_FLOOR: unit}
        instances = [100 * number + 1 for number in (*range(1, len(places)), HANDLER_ID)]
        view, polls = View(_peak_counts(unit), sys.stdout), []
        _introduce(view, building, rig.address)
        async for time_s in rig.polls(END_S, duration_s):
            pairs = zip(places.items(), await rig.read(instances), strict=True)
            polls.append({name: Sample(p.return_sensor.ppm, p.people, n) for (name, p), n in pairs})
            if time_s % ROW_S == ROW_OFFSET_S:
                view.row(clock_text(time_s).split()[1], [polls[-1][name] for name in SHOWN])
        _conclude(view, polls)


def _conclude(view: View, polls: list[dict[str, Sample]]) -> None:
    view.summary(polls)
    for name, last in polls[-1].items():
        if math.isnan(last.estimate):
            raise OccupancyError(f"the gateway ended the day with no count for {name}")
    view.say()
    view.say("The vacant room's CO2 rose with that of the others, whose air it shares.")
    view.say("CO2 takes minutes to build up, so a count trails each arrival. Real rooms are")
    view.say("harder than these: try yours with `co2-occupancy replay`.")


def _own_keys(device: Device, index: int) -> list[str]:
    """What an engineer could write from the drawings."""
    keys = [f"{role} = {point(device, role, index)}" for role in _roles(device)]
    if device.spec.air_handler:
        return keys
    room = device.spec.zones[index]
    return [f"volume_m3 = {room.volume_m3}", f'air_handler = "{room.air_handler}"', *keys]


def _roles(device: Device) -> tuple[str, ...]:
    return device.spec.points if device.spec.air_handler else ZONE_ROLES


def _peak_counts(unit: AirHandler) -> dict[str, int]:
    """Of those SHOWN. A bar is never so short that one person fills it."""
    meetings = {zone.spec.name: zone.meetings for zone in unit.zones}
    meetings[WHOLE_FLOOR] = tuple(chain(*meetings.values()))
    times_s = range(START_S, END_S, PERIOD_S)
    return {name: max(8, *(people_at(meetings[name], t) for t in times_s)) for name in SHOWN}


def _introduce(view: View, building: Building, address: str) -> None:
    plant, boxes = building.devices.values()
    view.say(f"A simulated Monday on a floor of {len(boxes.zones)} rooms. Their air handler brings")
    view.say("in outdoor air while the morning is cool, then recirculates three quarters.")
    view.say("Every two minutes the gateway reads, over real BACnet/IP,")
    view.say(f"  {boxes.address:<17}each room's CO2 and airflow")
    view.say(f"  {plant.address:<17}the air handler's fan, CO2 and airflows")
    view.say(f"and its estimates are read back from device {DEVICE_ID} at {address}.")
    view.say()
    view.heading()
