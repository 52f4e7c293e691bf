"""Redraws the paper's Experiments I and II, and the convergence of observer and identifiers.

python -m benchmarks.paper.printed --out FOLDER [--rooms FOLDER]
"""

import argparse
import csv
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.gains import place_poles
from bacnet_co2_occupancy.model.observer import Observer
from bacnet_co2_occupancy.model.parameters import TABLE_I, TABLE_II, Array, Parameters
from bacnet_co2_occupancy.model.plant import Plant
from tests.support.grid import QUARTERS
from tests.support.identification import (
    AS_PRINTED,
    HOUR_S,
    NAMES,
    ROOM,
    Recording,
    meetings,
    swinging,
)

CREDIT = "A later run in that room, by Jin, Bekiaris-Liberis, Weekly, Spanos and Bayen (2015)"


@dataclass(frozen=True)
class Run:
    """`load` is 1 while the pump is on, or the number of people."""

    times_s: Array
    load: Array
    supply_ppm: Array
    return_ppm: Array | None = None


def sketch(parameters: Parameters, hourly_load: list[int]) -> Run:
    times_s = np.arange(0.0, len(hourly_load) * HOUR_S, 10)
    load = np.repeat(np.array(hourly_load, dtype=np.float64), HOUR_S // 10)
    return Run(times_s, load, np.full_like(times_s, parameters.ue_ppm[0]))


def read_run(path: Path, load_column: str) -> Run:
    """The file's run with the lightest load, which is the nearest to the paper's."""
    columns = (load_column, "supply_co2", "return_co2")
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = [
                [datetime.fromisoformat(row["timestamp"]).timestamp()]
                + [float(row[column] or "nan") for column in columns]
                for row in csv.DictReader(file)
            ]
    except (OSError, KeyError, TypeError, ValueError) as error:
        needed = ", ".join(("timestamp", *columns))
        raise InputError(f"{path}: expected a CSV file with {needed} ({error})") from error
    table = np.array(rows).reshape(-1, 4)
    table = table[np.isfinite(table).all(axis=1) & (table[:, 2:] > 0).all(axis=1)]
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    runs = np.split(table, np.flatnonzero(np.diff(table[:, 0]) > HOUR_S) + 1)
    runs = [run for run in runs if run[:, 1].any()]
    if not runs:
        raise InputError(f"{path}: no row has both CO2 readings and {load_column} above zero")
    run = min(runs, key=lambda run: run[:, 1].max())
    run = run[run[:, 0] < run[run[:, 1] > 0, 0][-1] + 2 * HOUR_S]
    return Run(run[:, 0] - run[0, 0], *run[:, 1:].T)


def experiment(title: str, parameters: Parameters, run: Run, unit_ppm_s: float) -> Figure:
    """`unit_ppm_s` is V for a load of 1. With measurements it is fitted, and nothing else is."""

    def model_ppm(unit_ppm_s: float) -> Array:
        source_ppm_s = unit_ppm_s * run.load[:, None]
        plant = Plant(parameters, run.times_s, source_ppm_s, run.supply_ppm[:, None])
        return plant.concentration_ppm(run.times_s)[:, 0]

    figure = Figure(figsize=(9, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    hours, note = run.times_s / HOUR_S, "Simulated, with an assumed V and a steady supply"
    if run.return_ppm is not None:
        empty_ppm = model_ppm(0)
        response = model_ppm(1) - empty_ppm
        unit_ppm_s = float(response @ (run.return_ppm - empty_ppm) / (response @ response))
        error_ppm = np.sqrt(np.mean((model_ppm(unit_ppm_s) - run.return_ppm) ** 2))
        print(f"{title}: fitted V {unit_ppm_s:.0f} ppm/s, RMS error {error_ppm:.0f} ppm")
        note = f"{CREDIT}; V is scaled to fit"
        above.plot(hours, run.return_ppm, "--", color="C1", label="Return, measured")
    above.plot(hours, model_ppm(unit_ppm_s), color="C0", label="Return, model u(1,t)")
    above.plot(hours, run.supply_ppm, ":", color="C2", label="Supply U(t)")
    above.set(ylabel="CO2, ppm")
    above.set_title(note, fontsize="medium")
    below.plot(hours, unit_ppm_s * run.load, drawstyle="steps-post")
    below.set(xlabel="Hours", ylabel="V, ppm/s")
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle(title)
    return figure


def observer_convergence(recording: Recording) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    # The observer starts in mid-transient, where its steady-state guess is wrong.
    start_s, end_s = 900, 8 * HOUR_S
    times_s = np.arange(start_s, end_s, 10)
    above.plot(times_s / HOUR_S, [recording.source(t) for t in times_s], "k", label="True V")
    for poll_s in (10, 300, 900):
        observer = Observer(TABLE_I, place_poles(TABLE_I, -1 / 300, -1 / 300))
        times_s, sources, errors = np.arange(start_s, end_s, poll_s), [], []
        for t in times_s:
            profile_ppm = recording.solution.profile[t]
            observer.step(poll_s, profile_ppm[-1:], np.array([recording.supply(t)]))
            sources.append(observer.source_ppm_s[0])
            errors.append(np.sqrt(np.mean((observer.profile_ppm(QUARTERS).T - profile_ppm) ** 2)))
        style = "-" if poll_s == 10 else ".--"
        above.plot(times_s / HOUR_S, sources, style, label=f"Estimate, {poll_s} s polls")
        below.semilogy(times_s / HOUR_S, errors, style)
    above.set(ylabel="V, ppm/s")
    above.legend()
    below.set(xlabel="Hours", ylabel="RMS error in u along the room, ppm")
    figure.suptitle("The observer (Corollary 1), simulated with Table I")
    return figure


def identifier_convergence(varying: Recording) -> Figure:
    steady = Recording(lambda t: 200, lambda t: ROOM.ue, hours=24)
    cases = (
        ("Varying supply, default", varying, varying.every(60), {}),
        ("Varying supply, laws as printed", varying, varying.every(60), AS_PRINTED),
        ("Steady supply and V, default", steady, steady.every(60)[300:], {}),
    )
    figure = Figure(figsize=(12, 9), layout="constrained")
    grid = figure.subplots(len(NAMES), len(cases), sharex="col", sharey=True)
    for column, (title, recording, times_s, law) in zip(grid.T, cases, strict=True):
        estimates = recording.identify(times_s, **law).swapaxes(0, 1)
        for axes, name, ratios in zip(column, NAMES, estimates, strict=True):
            axes.axhspan(0.98, 1.02, color="0.8")
            axes.plot((times_s - times_s[0]) / HOUR_S, ratios, linewidth=1)
            axes.set(ylabel=name, ylim=(0.3, 2.2))
            axes.label_outer()
        column[0].set_title(title)
        column[-1].set_xlabel("Hours")
    figure.suptitle("Estimate over truth from four wrong starts, simulated; the band is ±2 %")
    return figure


def print_errors(varying: Recording) -> None:
    steady_supply = Recording(meetings, lambda t: ROOM.ue, hours=48)
    steady_source = Recording(lambda t: 200, swinging(1800), hours=48)
    rng = np.random.default_rng(0)
    noisy = {"spoil": lambda values: values + rng.normal(0, 5, values.shape)}
    cases = [("default", varying, poll_s, {}) for poll_s in (10, 60, 120, 300, 900, 1800)]
    cases += [("as printed", varying, poll_s, AS_PRINTED) for poll_s in (10, 60)]
    cases.append(("default, 5 ppm noise", varying, 60, noisy))
    for name, recording in (("steady supply", steady_supply), ("steady V", steady_source)):
        cases.append((f"default, {name}", recording, 60, {}))
        cases.append((f"as printed, {name}", recording, 60, AS_PRINTED))
    print(f"Largest error in hours 36 to 48, %\n| Case | Poll, s | {' | '.join(NAMES)} |")
    for name, recording, poll_s, options in cases:
        times_s = recording.every(poll_s)
        estimates = recording.identify(times_s, **options)[times_s >= 36 * HOUR_S]
        errors = " | ".join(f"{error:.2f}" for error in 100 * abs(estimates - 1).max(axis=(0, 2)))
        print(f"| {name} | {poll_s} | {errors} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="folder for the pictures")
    parser.add_argument(
        "--rooms", type=Path, help="folder with berkeley.csv and extra/berkeley-pump.csv"
    )
    options = parser.parse_args()
    pump, people = sketch(TABLE_I, [0, 1, 0, 1, 0, 1, 0]), sketch(TABLE_II, [0, 2, 1, 0, 1, 0])
    try:
        if options.rooms:
            pump = read_run(options.rooms / "extra" / "berkeley-pump.csv", "pump_on")
            people = read_run(options.rooms / "berkeley.csv", "occupants")
        options.out.mkdir(parents=True, exist_ok=True)
    except (InputError, OSError) as error:
        parser.error(str(error))
    varying = Recording(meetings, swinging(1800), hours=48)
    figures = {
        "experiment-1": experiment("Experiment I: a CO2 pump, Table I", TABLE_I, pump, 200),
        "experiment-2": experiment("Experiment II: people, Table II", TABLE_II, people, 67),
        "observer": observer_convergence(varying),
        "identifiers": identifier_convergence(varying),
    }
    for name, figure in figures.items():
        figure.savefig(options.out / f"{name}.png")
        print(f"Wrote {options.out / name}.png")
    print_errors(varying)


if __name__ == "__main__":
    main()
