"""`run` itself, for `gateway`, but with each cycle started by a line on standard input.

So the peers can be timed between cycles, and a minute of the site's time need not take one.
"""

import asyncio
import json
import sys
import time
from collections.abc import Awaitable, Callable
from datetime import datetime

from bacnet_co2_occupancy.cli import run
from bacnet_co2_occupancy.cli.main import main


async def _on_demand(cycle: Callable[[float, datetime], Awaitable[None]], period_s: float) -> None:
    print("null", flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        standing = asyncio.all_tasks()
        started_s, started_cpu_s = time.perf_counter(), time.process_time()
        await cycle(period_s, datetime.fromisoformat(json.loads(line)))
        # The cycle leaves its flush and its COV notifications running. They count too.
        await asyncio.gather(*asyncio.all_tasks() - standing)
        spent = time.perf_counter() - started_s, time.process_time() - started_cpu_s
        print(json.dumps(spent), flush=True)


if __name__ == "__main__":
    run.run_on_schedule = _on_demand
    sys.exit(main(["run", *sys.argv[1:]]))
