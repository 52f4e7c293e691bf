"""Whether the report's person-hours are right, and whether it names the sensor that drifts.

    python -m benchmarks.accuracy.report FOLDER ... [--every N]

A folder is as in `buildings`. `close` is how many of its zones have person-hours within
15 % of the truth, and `error` their RMSE over that of answering zero, as a geometric mean.
Then each CO2 sensor in turn, or every Nth, is made to drift by 150 ppm
over the record, up and down by turns. `first` is how often it heads the technician's list, and
`others` how often the list has anything else on it. `found` is the range of the drifts given.
"""

import argparse
import contextlib
import csv
import io
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import gmean

from bacnet_co2_occupancy.cli.main import main as command

DRIFT_PPM = 150


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def reported(folder: Path, rows: list[dict[str, str]], *flags: str) -> dict[str, list[dict]]:
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        out = Path(name)
        with (out / "trend.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        files = ["--output", out / "counts.csv", "--report", out / "report.html", "--csv", out]
        words = ["replay", out / "trend.csv", "--zones", folder / "zones.csv", *files, *flags]
        assert command(list(map(str, words))) == 0
        return {table: read(out / f"{table}.csv") for table in ("use", "sensors", "counts")}


def hours_ratios(use: list[dict], truth: list[dict]) -> list[float]:
    return [
        float(row["person_h"]) / (sum(float(each[row["zone"]]) for each in truth) / 12)
        for row in use
    ]


def measure(folder: Path, every: int) -> None:
    rows, truth, zones = (read(folder / f"{name}.csv") for name in ("trend", "truth", "zones"))
    for flags in ((), ("--hindsight",)):
        tables = reported(folder, rows, *flags)
        ratios = hours_ratios(tables["use"], truth)
        close = sum(abs(ratio - 1) <= 0.15 for ratio in ratios)
        people = np.array([[each[zone["name"]] for zone in zones] for each in truth], float)
        counts = np.reshape([float(row["count"] or 0) for row in tables["counts"]], people.shape)
        error = gmean(np.linalg.norm(counts - people, axis=0) / np.linalg.norm(people, axis=0))
        print(folder.name, *flags, f"error: {error:.3f}")
        listed = [f"{row['name']} {row['problem']}" for row in tables["sensors"]]
        print(folder.name, *flags, f"close: {close} of {len(ratios)}; listed when sound: {listed}")
    kept = [name for name in rows[0] if name == "timestamp" or name.endswith(" fan")]
    kept += [f"{zone['name']} return_co2" for zone in zones]
    bare = [{name: row[name] for name in kept} for row in rows]
    for flags in ((), ("--hindsight",)):
        hours = gmean(hours_ratios(reported(folder, bare, *flags)["use"], truth))
        print(folder.name, *flags, f"person-hours with CO2 and fans alone: {hours:.2f}")
    sensors = [f"{row['name']} return_co2" for row in zones]
    sensors = [*sensors, *(name for name in rows[0] if name.endswith("supply_co2"))][::every]
    first, others, found = 0, 0, []
    for number, column in enumerate(sensors):
        step_ppm = DRIFT_PPM * (-1) ** number / (len(rows) - 1)
        drifted = [
            row | {column: f"{float(row[column]) + step_ppm * at:.0f}"}
            for at, row in enumerate(rows)
        ]
        listed, name = reported(folder, drifted)["sensors"], column.split()[0]
        heads = bool(listed) and (listed[0]["name"], listed[0]["problem"]) == (name, "drifted")
        has_others = any(row["name"] != name for row in listed)
        first, others = first + heads, others + has_others
        found += [abs(float(listed[0]["offset_ppm"]))] if heads else []
        if has_others or not heads:
            print(f"  {column}, {step_ppm:+.2f} a row:", [(r["name"], r["advice"]) for r in listed])
    span = f"{min(found, default=0):.0f} to {max(found, default=0):.0f} ppm"
    print(
        f"{folder.name} first: {first} of {len(sensors)}; others: {others}; found: {span}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--every", type=int, default=1)
    args = parser.parse_args()
    for folder in args.folders:
        measure(folder, args.every)


if __name__ == "__main__":
    main()
