"""A whole building on one gateway: its memory, its cycle beside the peers', and its answers.

    python -m benchmarks.speed.gateway [--devices 50] [--rounds 5] [--flush-s 300]
    python -m benchmarks.speed.gateway [--controllers mock] [--air-handlers]

Each controller has 20 zones of three points. The gateway is `run`, with its store and status page,
in one process; the controllers are in a second; the peers and the reader are in this one.
With --air-handlers, each controller's zones are on a handler of six points, in place of their own
supply CO2, and the peers are left out.
"""

import argparse
import asyncio
import gc
import json
import re
import socket
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from subprocess import PIPE
from tempfile import TemporaryDirectory
from typing import Any

from bacnet_co2_occupancy.gateway.store import schema
from benchmarks.rig import ROUTES, fetch
from mock_bacnet.points import HANDLER_POINTS
from tests.support.network import free_address

from .gateway_controllers import FIRST_DEVICE_ID, INPUTS, PERIOD_S, ROLES, ZONES_PER_DEVICE
from .gateway_peers import Spent, bac0, bare_bacpypes3, reading, subscribed, sweep

LATENCY_S = 0.05
SUBSCRIBERS = 10
FLUSHES_PER_STATE = 3


class Child:
    """A process that answers each line of JSON with one, and sends one when it is ready."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self._process = process

    async def ask(self, question: object) -> Any:
        self._process.stdin.write(f"{json.dumps(question)}\n".encode())
        return await self.answer()

    async def answer(self) -> Any:
        if line := await self._process.stdout.readline():
            return json.loads(line)
        raise RuntimeError("a process of the benchmark has ended early")

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


@asynccontextmanager
async def _child(module: str, *arguments: object, log: Any = None) -> AsyncIterator[Child]:
    command = (sys.executable, "-m", f"{__package__}.{module}", *map(str, arguments))
    process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, stderr=log)
    try:
        yield Child(process)
        process.stdin.close()
        await process.wait()
    finally:
        with suppress(ProcessLookupError):
            process.kill()


class Rig:
    """The gateway's site, its clock, and the process that now serves it."""

    def __init__(
        self, folder: Path, controllers: Child, addresses: Sequence[str], devices: int
    ) -> None:
        self.addresses, self.plants = addresses[:devices], addresses[devices:]
        self.roles = [role for role in ROLES if role != "supply_co2" or not self.plants]
        self.zones = ZONES_PER_DEVICE * devices
        self.address, self.page = free_address(), free_address(socket.SOCK_STREAM)
        self.cycles = 0
        self._folder = folder
        self._controllers = controllers
        self._now = datetime.now(UTC)

    @asynccontextmanager
    async def running(self, title: str, flush_s: int) -> AsyncIterator[None]:
        site, started_s = self._write_site(flush_s), time.perf_counter()
        with (self._folder / "log").open("a") as log:
            async with _child("gateway_process", site, log=log) as self._gateway:
                await self._gateway.answer()
                print(f"{title}: serving after {time.perf_counter() - started_s:.1f} s")
                yield
                print(f"  peak memory {self._gateway.peak_mb():.0f} MB", flush=True)

    async def cycle(self, latency_s: float = 0, delays_s: list[float] | None = None) -> Spent:
        """With `delays_s`, a reader is at work throughout and adds to them."""
        await self._controllers.ask(latency_s)
        self._now += timedelta(seconds=PERIOD_S)
        self.cycles += 1
        async with AsyncExitStack() as stack:
            if delays_s is not None:
                await stack.enter_async_context(reading(self.address, self.zones, delays_s))
            spent = Spent(*await self._gateway.ask(self._now.isoformat()))
        # A cycle that skipped its work would be quick.
        status = json.loads(await fetch(self.page, "/status.json"))
        members = status["zones"] + status["air_handlers"]
        healths = Counter(m["health"] if all(m["readings"].values()) else "unread" for m in members)
        if healths != {"ok": self.zones + len(self.plants)}:
            raise RuntimeError(f"cycle {self.cycles} left the zones {dict(healths)}")
        return spent

    def check_state_is_saved(self) -> None:
        with closing(schema.connect(self._folder / "state" / schema.FILE_NAME)) as store:
            query = "SELECT count(*) FROM zones WHERE time_s = ?"
            (saved,) = store.execute(query, [self._now.timestamp()]).fetchone()
            if saved != self.zones + len(self.plants):
                raise RuntimeError(f"cycle {self.cycles} did not save the state of every zone")

    def _write_site(self, flush_s: int) -> Path:
        lines = [
            f'[gateway]\naddress = "{self.address}"\nstatus_page = "{self.page}"',
            f'device_id = 389001\nflush_s = {flush_s}\nzone_sheet = "zones.csv"',
        ]
        rows = [f"id,name,volume_m3,air_handler,{','.join(self.roles)}"]
        for n, address in enumerate(self.addresses):
            lines.append(f'[devices.vav{n}]\nid = {FIRST_DEVICE_ID + n}\naddress = "{address}"')
            for zone in range(ZONES_PER_DEVICE):
                points = ",".join(f"vav{n}/AI:{INPUTS[zone, role]}" for role in self.roles)
                handler = f"ahu{n}" if self.plants else ""
                rows.append(f"{len(rows)},Room {n}.{zone},120,{handler},{points}")
        for n, address in enumerate(self.plants):
            device_id = FIRST_DEVICE_ID + len(self.addresses) + n
            lines.append(f'[devices.ahu{n}]\nid = {device_id}\naddress = "{address}"')
            lines.append(f"[air_handlers.ahu{n}]\nid = {self.zones + 1 + n}")
            for role, point in HANDLER_POINTS.items():
                lines.append(f'{role} = "ahu{n}/{point.object_type}:{point.offset}"')
        (self._folder / "zones.csv").write_text("\n".join(rows), encoding="utf-8")
        (path := self._folder / "site.toml").write_text("\n".join(lines), encoding="utf-8")
        return path


async def _compare(rig: Rig, rounds: int, latency_s: float) -> None:
    spent: dict[str, list[Spent]] = {"gateway": [], "bacpypes3": [], "BAC0": []}
    async with bare_bacpypes3() as bare, bac0() as wrapped:
        peers = {"bacpypes3": bare, "BAC0": wrapped}
        for read in peers.values():
            await sweep(read, rig.addresses[:1])  # Their first request pays for imports.
        for _ in range(rounds):
            spent["gateway"].append(await rig.cycle(latency_s))
            for name, read in peers.items():
                spent[name].append(await sweep(read, rig.addresses))
    print(f"  with {latency_s * 1000:g} ms of latency, median of {rounds}:")
    medians = {name: Spent(*map(median, zip(*each, strict=True))) for name, each in spent.items()}
    own = medians["gateway"]
    for name, (wall_s, cpu_s) in medians.items():
        longest_s = max(spent[name]).wall_s
        line = f"    {name:10}{wall_s:6.2f} s (longest {longest_s:.2f}), CPU {cpu_s:.2f} s"
        ratios = f"; gateway over it {own.wall_s / wall_s:.2f}, in CPU {own.cpu_s / cpu_s:.2f}"
        print(line if name == "gateway" else line + ratios, flush=True)
    gc.collect()
    gc.freeze()  # What the peers leave behind must not pause the reader.


async def _read_along(rig: Rig, title: str, cycles: int) -> None:
    delays_s: list[float] = []
    wall_s, cpu_s = max([await rig.cycle(delays_s=delays_s) for _ in range(cycles)])
    print(f"  {title}: longest of {cycles} took {wall_s:.2f} s, CPU {cpu_s:.2f} s")
    _print_delays(delays_s)


def _print_delays(delays_s: list[float]) -> None:
    usual_ms, worst_ms = 1000 * median(delays_s), 1000 * max(delays_s)
    print(
        f"    {len(delays_s)} reads: median {usual_ms:.1f} ms, worst {worst_ms:.0f} ms", flush=True
    )


async def _read_along_with_pages(rig: Rig) -> None:
    delays_s: list[float] = []
    async with reading(rig.address, rig.zones, delays_s):
        for route in ROUTES:
            await fetch(rig.page, route)
    print("  while each route of the status page is served:")
    _print_delays(delays_s)


async def _read_along_with_subscribers(rig: Rig, cycles: int) -> None:
    told: list[Any] = []
    async with AsyncExitStack() as stack:
        for first in range(1, SUBSCRIBERS + 1):
            zone_ids = range(first, rig.zones + 1, SUBSCRIBERS)
            await stack.enter_async_context(subscribed(rig.address, zone_ids, told))
        await _read_along(rig, f"with {rig.zones:,} COV subscriptions", cycles)
    print(f"    {len(told) - rig.zones:,} notifications of a change")


async def measure(
    folder: Path, devices: int, rounds: int, flush_s: int, stack: str, has_handlers: bool
) -> None:
    async with _child("gateway_controllers", devices, stack, has_handlers) as controllers:
        rig = Rig(folder, controllers, await controllers.answer(), devices)
        points = rig.zones * len(rig.roles) + len(rig.plants) * len(HANDLER_POINTS)
        print(
            f"{rig.zones:,} zones, {points:,} points, {devices + len(rig.plants)} {stack} devices"
        )
        async with rig.running("First start", flush_s):
            await _read_along(rig, "first cycle", 1)
            if has_handlers:
                await _read_along(rig, "usual cycles", rounds)
            else:
                for latency_s in (0, LATENCY_S) if stack == "mock" else (0,):
                    await _compare(rig, rounds, latency_s)
            # The first cycle saved the state, and these end with the next that does.
            per_state = FLUSHES_PER_STATE * flush_s // PERIOD_S
            await _read_along(rig, "cycles that flush", per_state - (rig.cycles - 1) % per_state)
            rig.check_state_is_saved()
            await _read_along_with_pages(rig)
        async with rig.running("Restart from the saved state", flush_s):
            await _read_along(rig, "first cycle", 1)
            await _read_along_with_subscribers(rig, rounds)
    for line in (folder / "log").read_text(encoding="utf-8").splitlines():
        if " INFO " not in line:
            print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=50)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--flush-s", type=int, default=300, choices=(60, 120, 300))
    parser.add_argument("--controllers", choices=("mock", "rusty"), default="mock")
    parser.add_argument("--air-handlers", action="store_true")
    args = parser.parse_args()
    if args.air_handlers and args.controllers != "mock":
        parser.error("--air-handlers needs the mock's controllers")
    with TemporaryDirectory() as folder:
        asyncio.run(
            measure(
                Path(folder),
                args.devices,
                args.rounds,
                args.flush_s,
                args.controllers,
                args.air_handlers,
            )
        )


if __name__ == "__main__":
    main()
