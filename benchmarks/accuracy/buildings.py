"""The error of the count in whole buildings, for four sets of mapped points.

    python -m benchmarks.accuracy.buildings [FOLDER ...]

A folder has zones.csv (name, volume_m3, seats, air_handler), and trend.csv and truth.csv with a
row every five minutes: the one has columns `NAME ROLE`, the other each zone's people. With no
folder, floors are simulated that each try one assumption.

The first week is for learning. `error` is the RMSE over that of answering zero, `hours` the
person-hours over the true ones, and `high` the same for count_high: each a geometric mean over the
zones that are used. `close` is the share of them whose person-hours are within 20 %, and `held`
the share of occupied rows whose true count is in the 90 % interval.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.stats import gmean

from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES
from tests.support.ducted import CASES, DAY, Floor, Job, run, simulate

FLOORS = {
    "A quarter outdoor air": {},
    "All outdoor air": {"share": 1.0},
    "A tenth outdoor air": {"share": 0.1},
    "Economiser shuts at 11:00": {"share": lambda hour: 0.9 if hour < 11 else 0.2},
    "Never stops or flushes": {"share": 0.15, "stops": False, "weekends": False},
    "Gusts through open doors": {"doors_per_h": 1.0},
}


def read_floors(folder: Path) -> list[Floor]:
    zones, trend, truth = (
        np.genfromtxt(
            folder / f"{name}.csv",
            None,
            delimiter=",",
            names=True,
            encoding="utf-8",
            deletechars="",
        )
        for name in ("zones", "trend", "truth")
    )

    def readings(name: str, roles: tuple[str, ...]) -> np.ndarray:
        columns = (f"{name}_{role}" for role in roles)
        none = np.full(len(trend), np.nan)
        return np.transpose([trend[c] if c in trend.dtype.names else none for c in columns])

    floors = []
    for handler in np.unique(zones["air_handler"]):
        own = zones[zones["air_handler"] == handler]
        people = np.transpose([truth[name] for name in own["name"]])
        rows = np.stack([readings(name, ROLES) for name in own["name"]], axis=1)
        plant = readings(handler, HANDLER_ROLES)
        floors.append(Floor(own["volume_m3"], own["seats"], people, rows, plant))
    return floors


def figures(results: list) -> str:
    people, count, low, high = (
        np.nan_to_num(np.hstack(each))[7 * DAY :]
        for each in zip(
            *((r.floor.people, r.count, r.count_low, r.count_high) for r in results), strict=True
        )
    )
    used = people.any(axis=0)
    people, count, low, high = (each[:, used] for each in (people, count, low, high))
    error = np.sqrt(((count - people) ** 2).sum(axis=0) / (people**2).sum(axis=0))
    hours, highs = (each.sum(axis=0) / people.sum(axis=0) for each in (count, high))
    held = ((low - 0.5 <= people) & (people <= high + 0.5))[people > 0].mean()
    close = np.mean(np.abs(hours - 1) <= 0.2)
    return (
        f"{gmean(error):.2f} | {gmean(hours):.2f} | {close:.0%} | {held:.0%} | {gmean(highs):.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", type=Path, nargs="*")
    folders = parser.parse_args().folders
    floors = [("All", floor) for folder in folders for floor in read_floors(folder)] or [
        (name, simulate(12, 14, seed=100 + seed, **keys))
        for seed, (name, keys) in enumerate(FLOORS.items())
    ]
    jobs = {
        f"{name} | {case}/{index}": Job(floor, *roles)
        for index, (name, floor) in enumerate(floors)
        for case, roles in CASES.items()
    }
    rows = defaultdict(list)
    for name, result in run(jobs).items():
        rows[name.rpartition("/")[0]].append(result)
    print(f"| Building | Points | Error | Hours | Close | Held | High |\n{'|---' * 7}|")
    for name, results in rows.items():
        print(f"| {name} | {figures(results)} |")


if __name__ == "__main__":
    main()
