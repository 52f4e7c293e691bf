"""A report on a large store, while `run` writes to it.

    python -m benchmarks.speed.report [--zones 200] [--days 90] [--period-s 60] [--summarised]

The store is of format 4 and holds nothing but history, so the report has to summarise all of it:
its worst case. With --summarised, the gateway's own upgrade has done that first. The gateway is a
process of its own, which polls ten of the zones and flushes every second.
"""

import argparse
import asyncio
import json
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bacnet_co2_occupancy.gateway.store import Store, read_history
from bacnet_co2_occupancy.gateway.store.schema import FILE_NAME
from bacnet_co2_occupancy.pointmap import load_site
from benchmarks.rig import DAY_S, fetch, rooms, running, write_site
from mock_bacnet import Building
from tests.support.ducted import DAY, POLL_S, simulate
from tests.support.reports import write_history

POLLED = 10


def _fill(folder: Path, zones: int, days: int, period_s: int) -> list[str]:
    """A simulated floor, with its true people and some noise for counts. Gives the zones' keys."""
    floor, random = simulate(zones, days), np.random.default_rng(0)
    start_s = (time.time() // (7 * DAY_S) * 7 + 4 - 7 * (days // 7 + 2)) * DAY_S  # A Monday.
    for day in range(days):
        since_s = np.arange(period_s, DAY_S + 1, period_s)
        polls = day * DAY + (since_s - 1) // POLL_S
        noise = random.normal(1, 0.1, (len(polls), zones))
        people, airflow = floor.people[polls] * noise, floor.zone("airflow")[polls]
        columns = {
            "return_co2": floor.zone("return_co2")[polls] + noise,
            "airflow": airflow,
            "count": people,
            "count_low": 0.7 * people,
            "count_high": 1.3 * people + noise,
            "occupant_co2": 30 * people,
            "source_ppm_s": 0.04 * people,
            "air_changes": 0.2 + airflow / floor.volume_m3,
            "occupied": people > 0,
            "health": 1,
        }
        write_history(folder, start_s + day * DAY_S + since_s, columns, period_s=period_s)
    sizes = zip(floor.volume_m3, floor.seats, strict=True)
    return [f"volume_m3 = {m3}\nseats = {seats:.0f}" for m3, seats in sizes]


async def _summarise(path: Path) -> None:
    site, flushes, start_s, before = load_site(path), 0, time.monotonic(), None
    async with Store(site.gateway, [zone.id for zone in site.zones]) as store:
        with closing(sqlite3.connect(site.gateway.state_dir / FILE_NAME)) as reader:
            while await store.flush():
                made = reader.execute("SELECT count(*), max(total_bytes) FROM summaries").fetchall()
                if made == before:
                    break
                before, flushes = made, flushes + 1
    slots, size = made[0]
    each_s = (time.monotonic() - start_s) / flushes
    print(f"Upgraded in {flushes} flushes of {each_s:.1f} s: {slots} slots in {size / 1e6:.1f} MB")


def _report(site: Path, output: Path, store: Path) -> tuple[float, float, float]:
    """Its seconds and peak MB, and the greatest age of the last flush meanwhile."""
    start_s, peak_mb, age_s = time.monotonic(), 0.0, 0.0
    command = sys.executable, "-m", "bacnet_co2_occupancy", "report", site, "--output", output
    process = subprocess.Popen([*command, "--from", "2000-01-01"])
    with closing(sqlite3.connect(store)) as reader:
        while process.poll() is None:
            if peak := re.search(
                r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()
            ):
                peak_mb = int(peak[1]) * 1024 / 1e6
            ((last_s,),) = reader.execute("SELECT time_s FROM cycles ORDER BY id DESC LIMIT 1")
            age_s = max(age_s, time.time() - last_s)
            time.sleep(0.02)
    if process.returncode:
        raise RuntimeError("the report failed")
    return time.monotonic() - start_s, peak_mb, age_s


async def _measure(folder: Path, args: argparse.Namespace) -> int:
    keys = _fill(folder / "state", args.zones, args.days, args.period_s)
    async with Building(rooms(POLLED), 9.5 * 3600) as building:
        limits = {"history_days": 1000, "history_mb": 100_000}
        path = write_site(folder, building, period_s=1, flush_s=1, **limits)
        whole, text = folder / "whole.toml", path.read_text()
        whole.write_text(
            text[: text.index("[[zones]]")]
            + "".join(
                f'[[zones]]\nid = {n}\nname = "Room {n}"\n{own}\nreturn_co2 = "vav1/ai:{n}"\n'
                for n, own in enumerate(keys, 1)
            )
        )
        if args.summarised:
            await _summarise(whole)
        else:
            path.write_text(text.replace("[gateway]", "[gateway]\nsummary_days = 0"))
        own = load_site(path).gateway
        with (folder / "log").open("w") as log:
            async with running(path, errors=log.fileno()):
                await asyncio.sleep(8)
                began_s, output = time.time(), args.output or folder / "report.html"
                store = own.state_dir / FILE_NAME
                took_s, peak_mb, age_s = await asyncio.to_thread(_report, whole, output, store)
                await asyncio.sleep(2)
                health = json.loads(await fetch(str(own.status_page), "/health"))
    times_s = np.concatenate([each.times_s for each in read_history(own.state_dir, 1, 3600)])
    gaps_s = np.diff(times_s[times_s > began_s - 1])
    failed = (folder / "log").read_text().count("cannot be saved")
    size_mb = store.stat().st_size / 1e6
    print(
        f"{args.zones} zones, {args.days} days, a store of {size_mb:,.0f} MB: {took_s:.1f} s and "
        f"{peak_mb:.0f} MB. Meanwhile {len(gaps_s)} cycles were stored, at most "
        f"{gaps_s.max():.2f} s apart, the last flush was at most {age_s:.2f} s old, and "
        f"{failed} failed; the gateway is {health['state']}"
    )
    return int(failed > 0 or gaps_s.max() > 1.5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=200)
    parser.add_argument("--days", type=int, default=90)
    parser.add_argument("--period-s", type=int, default=60)
    parser.add_argument("--summarised", action="store_true")
    parser.add_argument("--output", type=Path, help="keep the page there")
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        return asyncio.run(_measure(Path(folder), args))


if __name__ == "__main__":
    sys.exit(main())
