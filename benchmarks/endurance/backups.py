"""Takes backups while `run` writes, and starts a gateway on each.

    python -m benchmarks.endurance.backups [--backups 20] [--rows 300000]

The gateway is a process of its own, which polls and flushes every second. Its store starts with
`--rows` of history and is at its age limit, so that each flush prunes as well.
"""

import argparse
import asyncio
import json
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bacnet_co2_occupancy.gateway.store import Store, read_history
from bacnet_co2_occupancy.gateway.store.schema import FILE_NAME
from bacnet_co2_occupancy.pointmap import Site, load_site
from benchmarks.rig import DAY_S, fetch, rooms, running, write_site
from mock_bacnet import Building

ZONES = 10


async def _fill(site: Site, cycles: int) -> None:
    async with Store(site.gateway, [zone.id for zone in site.zones]) as store:
        for cycle in range(cycles):
            store.add(time.time() - cycles + cycle, 1, np.full((ZONES, 15), 1.1))
            if cycle % 1000 == 0:
                await store.flush()


async def _faults(site: Site, copy: Path, cycles: int) -> list[str]:
    """What is missing from a copy, once it is restored."""
    folder = copy.with_suffix(".restored")
    folder.mkdir()
    shutil.move(copy, folder / FILE_NAME)
    with closing(sqlite3.connect(folder / FILE_NAME)) as store:
        (verdict,) = store.execute("PRAGMA integrity_check").fetchone()
        first, last, found = store.execute(
            "SELECT min(id), max(id), count(*) FROM cycles"
        ).fetchone()
        (rows,) = store.execute("SELECT count(*) FROM history").fetchone()
    settings = site.gateway.model_copy(update={"state_dir": folder})
    async with Store(settings, [zone.id for zone in site.zones]) as store:
        checks = {
            "SQLite's check": verdict == "ok",
            "every cycle": found == last - first + 1 >= cycles - 2,
            "every row": rows == ZONES * found,
            "states and claims": len(store.states) == len(store.claims) == ZONES,
            "opening": store.problem is None and not list(folder.glob("*damaged*")),
        }
    shutil.rmtree(folder)
    return [name for name, holds in checks.items() if not holds]


async def _report(folder: Path, backups: int, cycles: int) -> int:
    async with Building(rooms(ZONES), 9.5 * 3600) as building:
        path = write_site(folder, building, period_s=1, flush_s=1, history_days=cycles / DAY_S)
        site, copy, whole, took_s = load_site(path), folder / "copy.sqlite", 0, []
        await _fill(site, cycles)
        with (folder / "log").open("w") as log:
            async with running(path, errors=log.fileno()):
                await asyncio.sleep(8)
                began_s = time.time()
                for _ in range(backups):
                    start_s = time.monotonic()
                    command = sys.executable, "-m", "bacnet_co2_occupancy", "backup", path
                    process = await asyncio.create_subprocess_exec(*command, "--output", copy)
                    status = await process.wait()
                    took_s.append(time.monotonic() - start_s)
                    # In a thread, or the mock would not answer meanwhile.
                    faults = status or await asyncio.to_thread(
                        asyncio.run, _faults(site, copy, cycles)
                    )
                    whole += not faults
                    if faults:
                        print(f"not whole: {faults}")
                health = json.loads(await fetch(str(site.gateway.status_page), "/health"))
    times_s = np.concatenate([each.times_s for each in read_history(site.gateway.state_dir, 1)])
    gaps_s = np.diff(times_s[times_s > began_s])
    failed = (folder / "log").read_text().count("cannot be saved")
    size_mb = (site.gateway.state_dir / FILE_NAME).stat().st_size / 1e6
    print(
        f"{whole} of {backups} copies of {size_mb:.0f} MB whole, in {np.median(took_s):.1f} s each."
        f" Meanwhile {len(gaps_s)} cycles were stored, at most {gaps_s.max():.2f} s apart, and "
        f"{failed} flushes failed; the gateway is {health['state']}"
    )
    return int(whole < backups or failed > 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backups", type=int, default=20)
    parser.add_argument("--rows", type=int, default=300_000)
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        return asyncio.run(_report(Path(folder), args.backups, args.rows // ZONES))


if __name__ == "__main__":
    sys.exit(main())
