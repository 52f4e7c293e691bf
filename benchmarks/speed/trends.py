"""How `replay` and `calibrate` grow with a trend's length and with its zones, as whole commands.

python -m benchmarks.speed.trends [room | building]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path

from benchmarks.parts import chosen
from mock_bacnet import Zone, ZoneSpec

DAY_ROWS = 1440
ZONES, ZONES_PER_HANDLER, BUILDING_DAYS, BUILDING_STEP_MIN = 200, 20, 30, 5
MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


def mock_week() -> list[str]:
    # Not tests.support.rooms, whose imports would raise the peak memory that children inherit.
    zone, rows = Zone(ZoneSpec()), []
    for _ in range(7 * DAY_ROWS):
        zone.advance(60)
        co2 = f"{zone.return_sensor.ppm:.1f},{zone.supply_sensor.ppm:.1f}"
        rows.append(f"{co2},{zone.airflow_m3h:.1f},{zone.people}")
    return rows


def write_trend(path: Path, week: list[str], days: int) -> None:
    with path.open("w") as file:
        file.write("timestamp,return_co2,supply_co2,airflow,occupants\n")
        for minute, row in enumerate(islice(cycle(week), days * DAY_ROWS)):
            file.write(f"{(MONDAY + timedelta(minutes=minute)).isoformat()},{row}\n")


def building_rows(week: list[str], zones: int) -> Iterator[tuple[str, dict[str, str]]]:
    """Each zone lives the same week, a little later than the one before."""
    cells = [row.split(",") for row in week]
    for minute in range(0, BUILDING_DAYS * DAY_ROWS, BUILDING_STEP_MIN):
        row = {}
        for zone in range(zones):
            co2, supply, airflow, _ = cells[(minute - zone) % len(week)]
            row |= {f"zone{zone} return_co2": co2, f"zone{zone} airflow": airflow}
            if zone % ZONES_PER_HANDLER == 0:
                handler, fan = f"ahu{zone // ZONES_PER_HANDLER}", int(float(airflow) > 1)
                row |= {f"{handler} supply_co2": supply, f"{handler} fan": str(fan)}
        yield (MONDAY + timedelta(minutes=minute)).isoformat(), row


def write_building(folder: Path, week: list[str], zones: int, form: str) -> None:
    lines = (f"zone{zone},120,ahu{zone // ZONES_PER_HANDLER}\n" for zone in range(zones))
    (folder / "zones.csv").write_text("name,volume_m3,air_handler\n" + "".join(lines))
    with (folder / "trend.csv").open("w") as file:
        for number, (time, row) in enumerate(building_rows(week, zones)):
            if number == 0:
                print(
                    "timestamp",
                    *(row if form == "wide" else ("point", "value")),
                    sep=",",
                    file=file,
                )
            if form == "wide":
                print(time, *row.values(), sep=",", file=file)
            else:
                file.writelines(f"{time},{name},{value}\n" for name, value in row.items())


def measure(*words: str | Path) -> tuple[float, float]:
    """CPU seconds and peak MB of one command."""
    command = [sys.executable, "-m", "bacnet_co2_occupancy", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def room(folder: Path, week: list[str]) -> None:
    print("| Command | Days | File, MB | CPU, s | Peak memory, MB |\n|---|---|---|---|---|")
    trend, output = folder / "trend.csv", folder / "output"
    commands = {"replay": (30, 300), "replay --hindsight": (30, 300), "calibrate": (30,)}
    for command, spans in commands.items():
        for days in spans:
            write_trend(trend, week, days)
            cpu_s, peak_mb = measure(*command.split(), trend, "--volume", "120", "--output", output)
            size_mb = trend.stat().st_size / 2**20
            print(f"| `{command}` | {days} | {size_mb:.1f} | {cpu_s:.1f} | {peak_mb:.0f} |")


def building(folder: Path, week: list[str]) -> None:
    print("| Replay of | File, MB | CPU, s | Over one zone's | Peak memory, MB |")
    print("|---|---|---|---|---|")
    trend, output = folder / "trend.csv", folder / "output"
    one_s = 0.0
    whole = "--hindsight", "--report", folder / "report.html"
    for zones, form, *flags in (
        (1, "wide"),
        (ZONES, "wide"),
        (ZONES, "wide", *whole),
        (ZONES, "long"),
    ):
        write_building(folder, week, zones, form)
        # One zone is replayed as a room alone, which is the quickest way.
        whose = ("--zones", folder / "zones.csv") if zones > 1 else ("--volume", "120")
        if zones == 1:
            trend.write_text(trend.read_text().replace("zone0 ", "").replace("ahu0 ", ""))
        cpu_s, peak_mb = measure("replay", trend, *whose, *flags, "--output", output)
        one_s, size_mb = one_s or cpu_s, trend.stat().st_size / 2**20
        figures = f"{size_mb:.1f} | {cpu_s:.1f} | {cpu_s / one_s:.1f} | {peak_mb:.0f}"
        print(
            f"| {zones} zone{'s' * (zones > 1)}, {form} {' '.join(flags[:2])} | {figures} |",
            flush=True,
        )


def main() -> None:
    parts = {"room": room, "building": building}
    names, week = chosen(parts, __doc__), mock_week()
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            parts[name](Path(folder), week)


if __name__ == "__main__":
    main()
