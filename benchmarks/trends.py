"""How `replay` and `calibrate` grow with a trend of one-minute rows, as whole commands.

    python -m benchmarks.trends

Each row is the median of three runs.
"""

import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path

from mock_bacnet import Zone, ZoneSpec

DAY_ROWS = 1440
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


def measure(*words: str | Path) -> tuple[float, float]:
    """CPU seconds and peak MB of one command."""
    command = [sys.executable, "-m", "bacnet_co2_occupancy", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    week = mock_week()
    print("| Command | Days | File, MB | CPU, s | Peak memory, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        trend, output = Path(folder, "trend.csv"), Path(folder, "output")
        for command, spans in (("replay", (7, 30, 300)), ("calibrate", (7, 30))):
            for days in spans:
                write_trend(trend, week, days)
                words = command, trend, "--volume", "120", "--output", output
                cpu_s, peak_mb = sorted(measure(*words) for _ in range(3))[1]
                size_mb = trend.stat().st_size / 2**20
                print(f"| `{command}` | {days} | {size_mb:.1f} | {cpu_s:.1f} | {peak_mb:.0f} |")


if __name__ == "__main__":
    main()
