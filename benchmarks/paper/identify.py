"""How well `identify = true` finds a room's parameters. Prints figures for docs/paper.md.

python -m benchmarks.paper.identify [--berkeley FILE]
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.estimation import ROLES, Estimator, ZoneSettings
from bacnet_co2_occupancy.estimation.signals import Array
from bacnet_co2_occupancy.trends import read_trend
from tests.support import identified_room as grid
from tests.support.identified_room import DAY_S, HOUR_S, TRUTH, identifying, noisy, record

OCCUPANTS = ROLES.index("occupants")
SENSORS = {"Supply, return, counter": grid.COUNTED, "With X and the profile": grid.PROFILED}
TABLE_II = {"a_per_s": 1e-3, "b_per_s": -8e-3, "bx_per_s": 1.6e-5, "ue_ppm": 370}


def steady(_: float) -> float:
    return grid.ROOM.ue


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_learning(poll_s: int) -> None:
    """Four days with counts from Table I, and a fifth with the return and the supply alone."""
    supplies = {"moving": grid.moving, "steady": steady}
    clean = {
        name: record(grid.workdays, each, 5 * DAY_S, poll_s) for name, each in supplies.items()
    }
    cases = list(product(SENSORS, supplies, (2, 5)))
    readings = np.stack([noisy(clean[supply], noise) for _, supply, noise in cases], axis=1)
    times_s, people = poll_s * np.arange(len(readings)), clean["moving"][:, OCCUPANTS]
    readings[times_s >= 4 * DAY_S, :, 2:] = np.nan
    estimator = Estimator([identifying()] * len(cases), [SENSORS[case[0]] for case in cases])
    counts = np.array([estimator.step(poll_s, each).count for each in readings])
    settled = (times_s >= 4 * DAY_S) & (people > 0) & (times_s % (2 * HOUR_S) >= 2700)
    worst = np.abs(counts[settled] / people[settled, None] - 1).max(axis=0)
    for case, values, count in zip(cases, estimator.identified() / TRUTH - 1, worst, strict=True):
        row(poll_s, *case, *(f"{100 * value:+z.1f}" for value in values), f"{100 * count:.1f}")


def print_idle_month(poll_s: int = 60) -> None:
    """From the truth under a moving supply, and from Table I under a steady one."""
    starts = {"moving": (grid.moving, grid.AT_TRUTH), "steady": (steady, {})}
    labels, cases = [], []
    for people, (name, (supply, start)) in product((0, 5), starts.items()):
        # The first day, in which the room fills, is left out.
        clean = record(lambda _, n=people: n, supply, 31 * DAY_S, poll_s)[DAY_S // poll_s :]
        for sensors, roles in SENSORS.items():
            labels.append((people, name, sensors))
            cases.append((identifying(**start), roles, noisy(clean, 5)))
    _, values = grid.courses(cases, poll_s)
    for label, moved in zip(labels, np.abs(values / values[0] - 1).max(axis=0), strict=True):
        row(*label, *(f"{100 * each:.1f}" for each in moved))


def print_held_out_runs(path: Path) -> None:
    trend = read_trend(path).steps()
    starts = np.flatnonzero(np.diff(trend.times_s) > HOUR_S) + 1
    runs = np.split(np.arange(len(trend.times_s)), starts)

    def rmse(estimator: Estimator, run: Array, counted: bool) -> float:
        readings, times_s = trend.readings[run], trend.times_s[run]
        people = readings[:, OCCUPANTS].copy()
        if not counted:
            readings[:, OCCUPANTS] = np.nan
        steps = zip(np.diff(times_s, prepend=times_s[0] - DAY_S), readings, strict=True)
        counts = [estimator.step(step_s, each[None]).count[0] for step_s, each in steps]
        return float(np.sqrt(np.nanmean((counts - people) ** 2)))

    for held_out in runs:
        fixed, learning = (
            Estimator([ZoneSettings(method="paper", identify=identify, **TABLE_II)], [trend.roles])
            for identify in (False, True)
        )
        for run in runs:
            if run is not held_out:
                rmse(learning, run, counted=True)
        values = [f"{value:.2e}" for value in learning.identified()[0]]
        errors = (f"{rmse(each, held_out, counted=False):.2f}" for each in (fixed, learning))
        zero = np.sqrt(np.nanmean(trend.column("occupants")[held_out] ** 2))
        row(trend.moment(held_out[0]).date(), *values, *errors, f"{zero:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--berkeley", type=Path, help="a trend of several runs with true counts")
    options = parser.parse_args()
    if options.berkeley:
        row("Held out", "a", "b", "b_X", "RMSE, Table II", "RMSE, identified", "RMSE of zero")
        try:
            print_held_out_runs(options.berkeley)
        except InputError as error:
            parser.error(str(error))
    row("Poll, s", "Sensors", "Supply", "Noise, ppm", "a, %", "b, %", "b_X, %", "Count, %")
    for poll_s in (30, 300):
        print_learning(poll_s)
    row("People", "Supply", "Sensors", "a, %", "b, %", "b_X, %")
    print_idle_month()


if __name__ == "__main__":
    main()
