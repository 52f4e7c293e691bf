"""Reloads of a large gateway while it runs: its cycles, its written points and its memory.

    python -m benchmarks.endurance.reloads [--zones 1000] [--reloads 200] [--period-s 5]

Every zone writes its count to a rusty-bacnet controller. Each reload removes ten zones, adds ten
that were not there, and changes the volumes of ten. Meanwhile the other zones' points are read.
"""

import argparse
import asyncio
import re
import sqlite3
import sys
import time
from contextlib import AsyncExitStack, closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from rusty_bacnet import BACnetServer, PropertyIdentifier

from bacnet_co2_occupancy.gateway.control_socket import ask_to_reload
from benchmarks.rig import running
from tests.support.network import free_address, until
from tests.support.rusty import LOOPBACK, NO_UNITS, analog_value
from tests.support.sites import TEN_PEOPLE

PER_DEVICE, MOVED = 20, 10


def _server(number: int) -> BACnetServer:
    server = BACnetServer(1000 + number, **LOOPBACK)
    for zone in range(PER_DEVICE):
        for instance, (value, units) in enumerate(TEN_PEOPLE, 3 * zone):
            server.add_analog_input(instance, f"input {instance}", units, value)
        server.add_analog_value(zone, f"count {zone}", NO_UNITS)
    return server


def _write_sheet(folder: Path, zones: int, reload: int) -> None:
    """The last two tens of the controllers' zones take turns, each time under new ids."""
    rows = ["id,name,volume_m3,return_co2,supply_co2,airflow,write.count"]
    first = zones - MOVED + MOVED * (reload % 2)
    for place in (*range(zones - MOVED), *range(first, first + MOVED)):
        device, zone = divmod(place, PER_DEVICE)
        number = 1 + place + (place >= first) * 2 * MOVED * reload
        points = ",".join(f"d{device}/AI:{3 * zone + at}" for at in range(3))
        volume_m3 = 120 + (place < MOVED) * reload
        rows.append(f"{number},Room {number},{volume_m3},{points},d{device}/AV:{zone}")
    (folder / "zones.csv").write_text("\n".join(rows), encoding="utf-8")


def _memory_mb(pid: int, kind: str = "VmRSS") -> float:
    return (
        int(re.search(rf"{kind}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6
    )


async def _measure(folder: Path, args: argparse.Namespace) -> int:
    servers = [_server(number) for number in range(-(-(args.zones + MOVED) // PER_DEVICE))]

    async def are_held(places: range) -> list[bool]:
        async def is_held(place: int) -> bool:
            device, zone = divmod(place, PER_DEVICE)
            slot = analog_value(zone), PropertyIdentifier.PRIORITY_ARRAY, 16
            return (await servers[device].read_property(*slot)).value is not None

        return [await is_held(place) for place in places]

    async def all_are_held() -> bool:
        return all(await are_held(range(args.zones)))

    async with AsyncExitStack() as stack:
        lines = [f'[gateway]\naddress = "{free_address()}"\ndevice_id = 389001']
        lines += [f'period_s = {args.period_s}\nzone_sheet = "zones.csv"\nstatus_page = "off"']
        for number, server in enumerate(servers):
            await server.start()
            stack.push_async_callback(server.stop)
            address = await server.local_address()
            lines.append(f'[devices.d{number}]\nid = {1000 + number}\naddress = "{address}"')
        (site := folder / "site.toml").write_text("\n".join(lines), encoding="utf-8")
        _write_sheet(folder, args.zones, 0)
        process = await stack.enter_async_context(running(site))
        await until(all_are_held)
        started_s, took_s, memory_mb, looks, released = time.time(), [], [], 0, 0
        for reload in range(1, args.reloads + 1):
            _write_sheet(folder, args.zones, reload)
            asked_s = time.monotonic()
            asking = asyncio.create_task(asyncio.to_thread(ask_to_reload, folder / "state", site))
            while not asking.done():
                held = await are_held(range(args.zones - MOVED))
                looks, released = looks + len(held), released + held.count(False)
                await asyncio.wait([asking], timeout=0.3)
            await asking
            took_s.append(time.monotonic() - asked_s)
            memory_mb.append(_memory_mb(process.pid))
        gone = args.zones - MOVED * (args.reloads % 2)
        await asyncio.sleep(2 * args.period_s)
        left = sum(await are_held(range(gone, gone + MOVED)))
        peak_mb = _memory_mb(process.pid, "VmHWM")
        process.terminate()
        await process.wait()
    with closing(sqlite3.connect(folder / "state/gateway.sqlite")) as store:
        times_s = np.ravel(store.execute("SELECT time_s FROM cycles").fetchall())
    times_s = times_s[times_s > started_s]
    missed = round(np.ptp(times_s) / args.period_s) + 1 - len(times_s)
    print(f"{args.reloads} reloads took {median(took_s):.1f} s each, and at most {max(took_s):.1f}")
    print(f"{len(times_s)} cycles, {missed} missed, at most {np.diff(times_s).max():.1f} s apart")
    print(f"{released} of {looks:,} looks found a kept point released; {left} removed are held")
    quarters = ", ".join(f"{median(part):.0f}" for part in np.array_split(memory_mb, 4))
    print(f"Memory in each quarter of the run: {quarters} MB; peak {peak_mb:.0f} MB")
    return int(bool(missed or released or left))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=1000)
    parser.add_argument("--reloads", type=int, default=200)
    parser.add_argument("--period-s", type=int, default=5)
    with TemporaryDirectory() as folder:
        return asyncio.run(_measure(Path(folder), parser.parse_args()))


if __name__ == "__main__":
    sys.exit(main())
