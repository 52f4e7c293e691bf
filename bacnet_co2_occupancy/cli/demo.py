"""`demo`: the mock building and the gateway over real UDP, in lock step through one day."""

import argparse
import asyncio
import math
import signal
import socket
import sys
import time
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from mock_bacnet import Building, Device, MixedPhysics, office
from mock_bacnet.port import HOST
from mock_bacnet.schedule import HOUR_S, clock_text, people_at

from ..bacnet import Client, ObjectId, open_client
from ..errors import InputError, OccupancyError
from ..gateway import Gateway
from ..gateway.pulse import Pulse
from ..gateway.status import StatusPage
from ..pointmap import load_site
from .demo_view import Sample, View

START_S = 7 * HOUR_S
END_S = 19 * HOUR_S
# Twice the usual period, so that a slow machine also ends within a minute.
PERIOD_S = 120
ROW_S = 20 * 60
# Rows fall between the half hours on which meetings start, to show neither only the worst moment
# of each change nor only the settled count.
ROW_OFFSET_S = 6 * 60
# On this machine's clock, which is the one that the status page shows.
MONDAY = datetime(2024, 1, 1).astimezone()
OPEN_POLL_S = 0.5
DEVICE_ID = 389001
# Not `occupants`: a people counter would give the answer away.
ROLES = ("return_co2", "supply_co2", "airflow", "damper", "motion")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--duration",
        type=float,
        default=20.0,
        metavar="SECONDS",
        help="how long the day takes to watch (default 20; 0: as fast as it can)",
    )
    parser.add_argument(
        "--keep-open",
        action="store_true",
        help="serve the status page on a free port, and go on through the week until Ctrl-C",
    )


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.duration <= END_S - START_S:
        raise InputError(f"--duration {args.duration:g}: must be from 0 to {END_S - START_S} s")
    with TemporaryDirectory(prefix="co2-occupancy-demo-") as folder:
        try:
            asyncio.run(_play(Path(folder) / "site.toml", args.duration, args.keep_open))
        except asyncio.CancelledError:
            return 128 + signal.SIGTERM
    return 0


async def _play(site_path: Path, duration_s: float, keep_open: bool) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    specs = [spec for spec in office() if isinstance(spec.zones[0].physics, MixedPhysics)]
    async with Building(specs, START_S) as building, open_client(f"{HOST}:0") as client:
        address = _free_address()
        site_path.write_text(_site_text(building, address), encoding="utf-8")
        async with Gateway(load_site(site_path)) as gateway, AsyncExitStack() as stack:
            view, pulse = View(_peak_counts(building), sys.stdout), Pulse(PERIOD_S)
            if keep_open:
                page = await stack.enter_async_context(StatusPage(f"{HOST}:0", gateway, pulse))
                view.say(f"Status page: {page.url}")
                view.say()
            _introduce(view, building, address)
            polls = []
            started_s = time.monotonic()
            while building.time_s < END_S:
                await _poll(building, gateway, pulse)
                polls.append(await _sample(building, client, address))
                share_done = (building.time_s - START_S) / (END_S - START_S)
                await asyncio.sleep(started_s + share_done * duration_s - time.monotonic())
                if building.time_s % ROW_S == ROW_OFFSET_S:
                    view.row(clock_text(building.time_s).split()[1], polls[-1])
            _conclude(view, building, polls)
            if keep_open:
                view.say()
                view.say(f"The week goes on at {page.url} until you press Ctrl-C.")
            while keep_open:
                await asyncio.sleep(OPEN_POLL_S)
                await _poll(building, gateway, pulse)


async def _poll(building: Building, gateway: Gateway, pulse: Pulse) -> None:
    building.advance(PERIOD_S)
    with pulse.beat():
        await gateway.cycle(PERIOD_S, MONDAY + timedelta(seconds=building.time_s))


def _conclude(view: View, building: Building, polls: list[list[Sample]]) -> None:
    view.summary(polls)
    for name, last in zip(building.zones, polls[-1], strict=True):
        if math.isnan(last.estimate):
            raise OccupancyError(f"the gateway ended the day with no count for {name}")
    view.say()
    view.say("CO2 takes minutes to build up, so a count trails each arrival. Real rooms are")
    view.say("harder than these: try one of yours with `co2-occupancy replay`.")


def _free_address() -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return f"{HOST}:{probe.getsockname()[1]}"


def _site_text(building: Building, address: str) -> str:
    """What an engineer could write from the drawings, for devices of one zone each."""
    lines = ["[gateway]", f'address = "{address}"', f"device_id = {DEVICE_ID}"]
    lines += [f"period_s = {PERIOD_S}"]
    for zone_id, (name, device) in enumerate(building.devices.items(), 1):
        (room,) = device.spec.zones
        lines += [f"[devices.{name}]", f"id = {device.spec.device_id}"]
        lines += [f'address = "{device.address}"', "[[zones]]", f"id = {zone_id}"]
        lines += [f'name = "{room.name}"', f"volume_m3 = {room.volume_m3}"]
        lines += [f"design_airflow_m3h = {room.design_airflow_m3h}"]
        lines += [f'{role} = "{name}/{device.object_id(role)}"' for role in _roles(device)]
    return "\n".join(lines)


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


async def _sample(building: Building, client: Client, address: str) -> list[Sample]:
    counts = [ObjectId("analog-value", 100 * (n + 1) + 1) for n in range(len(building.zones))]
    replies = await client.read_multiple(address, counts, ("present-value", "reliability"))
    # Reliability 0 is no-fault-detected. In fault, the value is only the last good one.
    return [
        Sample(zone.return_sensor.ppm, zone.people, count if reliability == 0 else math.nan)
        for zone, (count, reliability) in zip(building.zones.values(), replies, strict=True)
    ]
