"""The estimator's cost per zone, screening and learning included.

    python -m benchmarks.speed.estimator

Each size is stepped through the same hours of a working day at 60 s polls, with supply CO2, return
CO2 and airflow mapped, so learning is at its busiest. Times are CPU time, and the best of
several runs.

With --per-handler the zones are on air handlers that have only a fan point, which is the most work:
their supply is inferred from the zones.
"""

import argparse
import time

import numpy as np

from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES, Estimator, ZoneSettings
from mock_bacnet import ZoneSpec
from tests.support.rooms import DAY_S, simulate

POLL_S, POLLS = 60, 420
MAPPED = {"return_co2", "supply_co2", "airflow"}


def working_day(zones: int) -> np.ndarray:
    """Readings shaped (polls, zones, roles). The zones' meetings are spread over two hours."""
    rows = simulate(ZoneSpec(), (POLLS + 120) * POLL_S / DAY_S, POLL_S, start_s=8 * 3600)[:, :3]
    readings = np.full((POLLS, zones, len(ROLES)), np.nan)
    readings[..., :3] = rows[np.arange(POLLS)[:, None] + np.arange(zones) * 7 % 120]
    return readings


def ours_us(readings: np.ndarray, per_handler: int) -> float:
    zones = readings.shape[1]
    names = [str(zone // per_handler) if per_handler else None for zone in range(zones)]
    handlers = {name: {"fan"} for name in names if name}
    settings = [ZoneSettings(volume_m3=120, air_handler=name) for name in names]
    roles = MAPPED - {"supply_co2"} if handlers else MAPPED
    estimator, plant = Estimator(settings, [roles] * zones, handlers), None
    if handlers:
        plant = np.ones((len(handlers), len(HANDLER_ROLES)))
    start_s = time.process_time()
    for poll in readings:
        estimator.step(POLL_S, poll, None, plant)
    return 1e6 * (time.process_time() - start_s) / len(readings) / zones


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, nargs="+", default=[1, 100, 1000, 10_000])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--per-handler", type=int, default=0, metavar="ZONES")
    args = parser.parse_args()
    print("| Zones | Step, ms | Per zone, µs |\n|---|---|---|")
    for zones in args.zones:
        readings = working_day(zones)
        zone_us = min(ours_us(readings, args.per_handler) for _ in range(args.runs))
        print(f"| {zones:,} | {zone_us * zones / 1e3:.3g} | {zone_us:.3g} |")


if __name__ == "__main__":
    main()
