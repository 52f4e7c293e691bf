"""A simulated floor as an export and as a store, and the tables of a report."""

import csv
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np

from bacnet_co2_occupancy.gateway.store import schema

MONDAY = datetime(2026, 3, 2, tzinfo=UTC)


def write_csv(path, header, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def write_export(folder, floor, names):
    """Gives the arguments that replay it."""
    columns = {f"ahu {role}": floor.plant(role) for role in ("fan", "supply_co2")}
    for role in ("return_co2", "airflow"):
        columns |= {f"{name} {role}": floor.zone(role)[:, at] for at, name in enumerate(names)}
    rows = [
        [(MONDAY + timedelta(minutes=5 * at)).isoformat(), *(f"{x:.0f}".strip("na") for x in row)]
        for at, row in enumerate(np.transpose([*columns.values()]), 1)
    ]
    write_csv(folder / "trend.csv", ["timestamp", *columns], rows)
    sheet = zip(names, floor.volume_m3, floor.seats.astype(int), ["ahu"] * len(names), strict=True)
    write_csv(folder / "zones.csv", ["name", "volume_m3", "seats", "air_handler"], sheet)
    return [str(each) for each in (folder / "trend.csv", "--zones", folder / "zones.csv")]


def write_history(folder, times_s, columns, *, period_s=300, version=4):
    """A store of that format. `columns` are those of its history, shaped (times, zones)."""
    folder.mkdir(exist_ok=True)
    with closing(schema.connect(folder / schema.FILE_NAME, create=True)) as store, store:
        store.executescript("".join(schema.UPGRADES[schema.version(store) : version]))
        (done,) = store.execute("SELECT count(*) FROM cycles").fetchone()
        cycles = [(at, float(t), at * period_s) for at, t in enumerate(times_s, done + 1)]
        store.executemany("INSERT INTO cycles VALUES (?, ?, ?)", cycles)
        table = np.stack(np.broadcast_arrays(*columns.values()), axis=-1).astype(float)
        store.executemany(
            f"INSERT INTO history (cycle, zone, {', '.join(columns)})"
            f" VALUES (?, ?{', ?' * len(columns)})",
            (
                (cycle, zone, *row)
                for cycle, rows in enumerate(table, done + 1)
                for zone, row in enumerate(rows.tolist(), 1)
            ),
        )


def tables(folder):
    return {
        path.stem: list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        for path in folder.glob("*.csv")
    }


def by_zone(rows):
    return {row["zone"]: row for row in rows}
