"""Precision and recall with which CO2 sensors are recognised from their names alone.

    python -m benchmarks.accuracy.point_names FOLDER

Reads each names-*.csv in the folder. The first column is the name, and the column `haystack` or
`TagSet` is its publisher's label.
"""

import argparse
import re
from pathlib import Path

from bacnet_co2_occupancy.pointmap.lists.names import role_of
from bacnet_co2_occupancy.tables import read_table

LABEL_COLUMNS = ("haystack", "tagset")
NOT_SENSORS = {"max", "min", "sp", "setpoint", "limit", "alarm", "cmd", "command", "status"}


def is_co2_sensor(label: str) -> bool:
    tags = set(re.split(r"[\s_]+", label.lower()))
    return "co2" in tags and tags.isdisjoint(NOT_SENSORS)


def score(path: Path) -> None:
    table = read_table(path)
    column = next(at for at, name in enumerate(table.header) if name.lower() in LABEL_COLUMNS)
    rows = [(cells[0], is_co2_sensor(cells[column])) for _, cells in table.rows]
    labelled = {name for name, is_sensor in rows if is_sensor}
    taken = {name for name, _ in rows if role_of(name) in ("return_co2", "supply_co2")}
    right = len(labelled & taken)
    print(
        f"{path.name}: {len(rows)} names, {len(labelled)} CO2 sensors, "
        f"precision {right / max(len(taken), 1):.1%}, recall {right / max(len(labelled), 1):.1%}"
    )
    for name in sorted(labelled ^ taken):
        print(f"  {'missed' if name in labelled else 'wrongly taken'}: {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("names-*.csv"))
    if not paths:
        parser.error("the folder has no names-*.csv")
    for path in paths:
        score(path)


if __name__ == "__main__":
    main()
