"""Kills `run` with SIGKILL again and again, and checks what each restart finds.

    python -m benchmarks.endurance.kills [--kills 20] [--during-writes]

The gateway first learns its rooms over simulated days. It then runs as a real process, polling
every second. Nothing else opens the store between a kill and the restart.
"""

import argparse
import asyncio
import json
import math
import random
import sys
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.store import read_history
from bacnet_co2_occupancy.gateway.store.schema import FILE_NAME
from bacnet_co2_occupancy.pointmap import load_site
from benchmarks.rig import DAY_S, fetch, rooms, running, write_site
from mock_bacnet import Building

PERIOD_S, FLUSH_S = 1, 2
LESSON_S, LESSON_PERIOD_S = 2 * DAY_S, 600
PATIENCE_S = 60
# Learning goes on between kills, but a few seconds of it move nothing by this much.
DRIFT = 0.01


@dataclass(frozen=True)
class Outcome:
    """`faults` is empty where the restart found all that it should."""

    cycles_run: int
    lost_s: float
    parameters_kept: int
    faults: list[str]


async def kill_repeatedly(
    folder: Path, kills: int, longest_life_s: float, *, zones: int = 3, during_writes: bool = False
) -> AsyncIterator[Outcome]:
    chance = random.Random(4)
    async with Building(rooms(zones), 9.5 * 3600) as building:
        learnt = await _teach(write_site(folder, building, period_s=LESSON_PERIOD_S), building)
        path = write_site(folder, building, period_s=PERIOD_S, flush_s=FLUSH_S)
        own = load_site(path).gateway
        page, state_dir = str(own.status_page), own.state_dir
        rows_before = cycles_run = 0
        for life in range(kills + 1):
            born_s = time.time()
            async with running(path) as process:
                await _first_cycle(page)
                start_up_s = time.time() - born_s
                rows = sum(int((p.times_s < born_s).sum()) for p in read_history(state_dir, zones))
                if life:
                    lost_s = max(cycles_run - (rows - rows_before), 0) * PERIOD_S
                    faults = await _forgotten(page, learnt)
                    faults += [f"{each.name} was set aside" for each in state_dir.glob("*damaged*")]
                    if problem := (await _get(page, "/health"))["store_problem"]:
                        faults.append(f"the store cannot be used: {problem}")
                    if lost_s > FLUSH_S or rows < rows_before:
                        faults.append(f"{rows_before} rows and {cycles_run} more left only {rows}")
                    yield Outcome(cycles_run, lost_s, len(learnt), faults)
                if life == kills:
                    return
                rows_before = rows
                await asyncio.sleep(chance.uniform(0, longest_life_s))
                cycles_run = await _until_written(page, state_dir) if during_writes else None
                cycles_run = cycles_run or (await _get(page, "/health"))["cycles"]
                process.kill()
            if life % 4 == 3:
                # One more, not counted, while it starts up and mends what the last one left.
                async with running(path):
                    await asyncio.sleep(chance.uniform(0.7, 1) * start_up_s)


async def _teach(path: Path, building: Building) -> dict[tuple[int, str], float]:
    """The learnt values by zone id and key, with which the store is left."""
    async with Gateway(load_site(path)) as gateway:
        now = datetime.now(UTC)
        for left_s in reversed(range(0, LESSON_S, LESSON_PERIOD_S)):
            building.advance(LESSON_PERIOD_S)
            await gateway.cycle(LESSON_PERIOD_S, now - timedelta(seconds=left_s))
        learnt = {
            (zone.id, each.key): each.value
            for index, zone in enumerate(gateway.site.zones)
            for each in gateway.parameters(index)
            if each.status == "learnt"
        }
    if not learnt:
        raise RuntimeError("the rooms taught the gateway nothing, so there is nothing to keep")
    return learnt


async def _get(page: str, route: str) -> Any:
    return json.loads(await fetch(page, route))


async def _first_cycle(page: str) -> None:
    async with asyncio.timeout(PATIENCE_S):
        while True:
            with suppress(OSError):
                if (await _get(page, "/health"))["cycles"]:
                    return
            await asyncio.sleep(0.02)


async def _until_written(page: str, state_dir: Path) -> int:
    """Return as soon as a transaction has begun, with the number of cycles that it follows."""
    cycles = (await _get(page, "/health"))["cycles"]
    async with asyncio.timeout(PATIENCE_S):
        with (state_dir / f"{FILE_NAME}-journal").open("rb", buffering=0) as journal:
            # SQLite zeroes the journal's header between transactions.
            while not any(journal.read(28)):
                journal.seek(0)
                await asyncio.sleep(0)
    # Asking again would take longer than the transaction. Flushes follow cycles 1, 3, 5, ...
    return int(cycles + ((1 - cycles) % FLUSH_S or FLUSH_S))


async def _forgotten(page: str, learnt: dict[tuple[int, str], float]) -> list[str]:
    faults = []
    for (zone_id, key), value in learnt.items():
        zone = await _get(page, f"/zones/{zone_id}.json")
        now = zone["parameters"].get(key, {"source": "gone", "value": math.nan})
        if now["source"] != "learnt" or not math.isclose(now["value"], value, rel_tol=DRIFT):
            faults.append(f"zone {zone_id}: {key} was {value:g}, and is now {now}")
    return faults


async def _report(kills: int, during_writes: bool) -> int:
    outcomes = []
    with TemporaryDirectory() as folder:
        async for each in kill_repeatedly(Path(folder), kills, 6, during_writes=during_writes):
            outcomes.append(each)
            verdict = "; ".join(each.faults) or f"{each.parameters_kept} learnt parameters kept"
            print(
                f"kill {len(outcomes):2}: after {each.cycles_run} cycle(s), "
                f"{each.lost_s:g} s of history lost, {verdict}",
                flush=True,
            )
    sound = sum(not each.faults for each in outcomes)
    most_s = max(each.lost_s for each in outcomes)
    print(f"{sound} of {kills} restarts sound; at most {most_s:g} s lost, with flush_s = {FLUSH_S}")
    return int(sound < kills)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument(
        "--during-writes", action="store_true", help="hold each kill until a transaction begins"
    )
    args = parser.parse_args()
    return asyncio.run(_report(args.kills, args.during_writes))


if __name__ == "__main__":
    sys.exit(main())
