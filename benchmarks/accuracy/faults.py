"""How quiet the checks for contradictions are on sound buildings, and how soon they name a fault.

    python -m benchmarks.accuracy.faults [FOLDER ...]

The folders are those of `buildings`, and so are the floors that stand in for none. Each
fault is put into every third zone, from the first row on, but a sensor freezes on day 9 at noon.
"""

import argparse
from pathlib import Path

import numpy as np

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.faults import CONTRADICTED
from benchmarks.accuracy.buildings import FLOORS, read_floors
from tests.support.ducted import CASES, DAY, HOUR, Floor, Job, run, simulate

STATES = (*CONTRADICTED, Health.OVER_SEATS, Health.FROZEN)
SPOILT, FREEZES = slice(1, None, 3), 8 * DAY + 12 * HOUR
AIRFLOWS = {
    "Airflow stuck at 0": lambda m3h: 0,
    "Airflow stuck at its mean": lambda m3h: m3h.mean(axis=0),
    "Airflow 3.6 times too high": lambda m3h: m3h * 3.6,
    "Airflow 3.6 times too low": lambda m3h: m3h / 3.6,
    "Airflow 1.7 times too high": lambda m3h: m3h * 1.7,
    "Airflow 1.7 times too low": lambda m3h: m3h / 1.7,
}
FROZEN = "Frozen sensor"


def spoilt(floor: Floor, fault: str) -> Floor:
    floor = floor.copy()
    if fault == FROZEN:
        floor.zone("return_co2")[FREEZES:, SPOILT] = floor.zone("return_co2")[FREEZES, SPOILT]
    else:
        floor.zone("airflow")[:, SPOILT] = AIRFLOWS[fault](floor.zone("airflow")[:, SPOILT])
    return floor


def healths(floors: list[Floor], case: str) -> list[np.ndarray]:
    jobs = {str(index): Job(floor, *CASES[case]) for index, floor in enumerate(floors)}
    return [result.health for result in run(jobs).values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="*")
    floors = [floor for folder in parser.parse_args().folders for floor in read_floors(folder)] or [
        simulate(12, 14, seed=100 + seed, **keys) for seed, keys in enumerate(FLOORS.values())
    ]
    print(f"| Points | {' | '.join(each.label for each in STATES)} | Any but ok |\n{'|---' * 7}|")
    for case in CASES:
        health = np.hstack(healths(floors, case))
        shares = [*(np.mean(health == state) for state in STATES), np.mean(health != Health.OK)]
        print(f"| {case} | {' | '.join(f'{share:.2%}' for share in shares)} |", flush=True)
    print(f"\n| Fault | Zones named | Median, h | Most, h |\n{'|---' * 4}|")
    for fault in (*AIRFLOWS, FROZEN):
        found = healths([spoilt(floor, fault) for floor in floors], "supply")
        health = np.hstack([each[:, SPOILT] for each in found])[FREEZES * (fault == FROZEN) :]
        named = health == (Health.FROZEN if fault == FROZEN else Health.AIRFLOW_CONTRADICTED)
        hours = named.argmax(axis=0)[named.any(axis=0)] / HOUR
        times = f"{np.median(hours):.1f} | {hours.max():.1f}" if len(hours) else "|"
        print(f"| {fault} | {len(hours)} of {named.shape[1]} | {times} |", flush=True)


if __name__ == "__main__":
    main()
