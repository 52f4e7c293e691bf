"""False and missed people in a school's CO2 export, which has no head counts.

    python -m benchmarks.accuracy.school EXPORT.csv

The export has a time column and then one for each room, which is replayed alone as 220 m³. The
readings themselves show two kinds of row. A room is empty through a weekend day whose 20 or more
readings lie within 60 ppm. It is in use on a weekday between 250 and 1,900 ppm, while it is 400 ppm
above that day's lowest. The estimator has found people where it counts two or more.
"""

import argparse
import csv
from collections import Counter
from pathlib import Path

import numpy as np

from bacnet_co2_occupancy.estimation import Health, ZoneSettings
from bacnet_co2_occupancy.trends import read_trend, replay_room

DAY_S = 86400
CLASSROOM = ZoneSettings(volume_m3=220)


def surely(times_s: np.ndarray, ppm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in which the room is empty, and those in which it is in use."""
    days = (times_s // DAY_S).astype("datetime64[D]")
    empty, in_use = np.zeros((2, len(ppm)), dtype=bool)
    for day in np.unique(days):
        rows = (days == day) & np.isfinite(ppm)
        if not rows.any():
            continue
        low_ppm, high_ppm = ppm[rows].min(), ppm[rows].max()
        if not np.is_busday(day):
            empty[rows] = rows.sum() >= 20 and high_ppm - low_ppm <= 60
        elif low_ppm > 250 and high_ppm < 1900:
            in_use[rows] = ppm[rows] > low_ppm + 400
    return empty, in_use


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("export", type=Path)
    export = parser.parse_args().export
    with export.open(encoding="utf-8-sig", newline="") as file:
        _, *rooms = next(csv.reader(file))
    found: dict[str, list[bool]] = {"Empty": [], "In use": []}
    states: Counter[int] = Counter()
    for room in rooms:
        trend = read_trend(export, columns={"return_co2": room}).steps()
        estimates, ppm = replay_room(trend, CLASSROOM), trend.column("return_co2")
        for people, rows in zip(found.values(), surely(trend.times_s, ppm), strict=True):
            people.extend(estimates.count[rows] >= 2)
        states.update(estimates.health[np.isfinite(ppm)].tolist())
    for name, people in found.items():
        print(f"{name}: people found in {np.mean(people):.2%} of {len(people)} rows")
    for state, rows in states.most_common():
        print(f"{Health(state).label}: {rows / states.total():.1%} of readings")


if __name__ == "__main__":
    main()
