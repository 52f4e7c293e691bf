"""Runs the whole gateway through simulated weeks, and watches its memory and its store.

    python -m benchmarks.endurance.soak [--days 30] [--zones 3] [--history-days 7]

Every poll is real BACnet/IP, with write-back on. The status page is read each hour. Each day one
sensor drops to 0 ppm for an hour, and one controller is dead for another. The mock shares the
process, so its memory counts too.
"""

import argparse
import asyncio
import gc
import logging
import os
import sys
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.status import StatusPage
from bacnet_co2_occupancy.pointmap import load_site
from benchmarks.rig import DAY_S, ROUTES, fetch, rooms, write_site
from mock_bacnet import Building, Failure, Quirk

# Five times the usual period, since the mock takes most of the time.
PERIOD_S = 300
HOUR_S = 3600
MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
MOST_GROWTH = 0.05


class Usage(NamedTuple):
    memory_mb: float
    objects: int
    open_files: int
    store_mb: float

    @classmethod
    def now(cls, state_dir: Path) -> "Usage":
        gc.collect()
        resident_pages = int(Path("/proc/self/statm").read_text().split()[1])
        return cls(
            resident_pages * os.sysconf("SC_PAGE_SIZE") / 1e6,
            sys.getallocatedblocks(),
            len(list(Path("/proc/self/fd").iterdir())),
            sum(each.stat().st_size for each in state_dir.iterdir()) / 1e6,
        )


def _set_troubles(building: Building, day: int, hour: int) -> None:
    devices = list(building.devices.values())
    device = devices[day % len(devices)]
    device.fail(Failure.ZERO if hour == 10 else None)
    device.behaviour.quirks.discard(Quirk.DEAD)
    if hour == 14:
        device.behaviour.quirks.add(Quirk.DEAD)


async def soak(folder: Path, days: int, zones: int, history_days: int) -> list[Usage]:
    """What is in use at the end of each day."""
    usages, healths, heartbeat = [], Counter[int](), Heartbeat(PERIOD_S)
    async with Building(rooms(zones)) as building:
        # Waits for a dead controller pass in real time, so they are kept short.
        keys = {"period_s": PERIOD_S, "timeout_s": 0.5}
        keys |= {"history_days": history_days, "summary_days": history_days}
        site = load_site(write_site(folder, building, **keys))
        page = str(site.gateway.status_page)
        async with Gateway(site) as gateway, StatusPage(page, gateway, heartbeat):
            print("day  memory MB  objects  open files  store MB")
            for day in range(1, days + 1):
                for hour in range(24):
                    _set_troubles(building, day, hour)
                    for _ in range(HOUR_S // PERIOD_S):
                        building.advance(PERIOD_S)
                        now = MONDAY + timedelta(seconds=building.time_s)
                        with heartbeat.beat():
                            healths.update((await gateway.cycle(PERIOD_S, now)).health.tolist())
                    await fetch(page, ROUTES[hour % len(ROUTES)])
                await gateway.store.flush()
                usages.append(Usage.now(site.gateway.state_dir))
                print("{:3} {:10.1f} {:8} {:11} {:9.2f}".format(day, *usages[-1]), flush=True)
    shares = (f"{Health(state).label} {n / healths.total():.1%}" for state, n in healths.items())
    print(f"{days * DAY_S // PERIOD_S} cycles of {zones} zone(s): {', '.join(shares)}")
    return usages


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--zones", type=int, default=3)
    parser.add_argument("--history-days", type=int, default=7)
    args = parser.parse_args()
    if not 0 < args.history_days < args.days - 1:
        parser.error("--days must be at least two more than --history-days, which fill the store")
    logging.disable(logging.WARNING)
    with TemporaryDirectory() as folder:
        usages = asyncio.run(soak(Path(folder), args.days, args.zones, args.history_days))
    full, last = usages[args.history_days], usages[-1]
    growths = [after / before - 1 for before, after in zip(full, last, strict=True)]
    changes = (f"{name} {each:+.1%}" for name, each in zip(Usage._fields, growths, strict=True))
    print(f"From day {args.history_days + 1} to day {args.days}: {', '.join(changes)}")
    return int(max(growths) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
