"""The error of the count on folders of rooms, beside the usual methods run on the same rows.

    python -m benchmarks.accuracy.rooms FOLDER...

A folder has a trend NAME.csv with true counts for each room, and rooms.json:

    {"NAME": {"volume_m3": 120, "design_airflow_m3h": 600, "tests": [["START", "END"]]}}

Errors are RMSE in people, within the test spans, or in all rows of a room that has none. With
counts, each span is predicted by a fit to all the rows outside it. `ratio` is ours over the best
peer's, and `hours` is estimated over true person-hours. `held` is the share of occupied rows whose
true count is in the 90 % interval, to the nearest person. `missed` is the share of those rows in
which `occupied` is off, and `false` the share of the empty ones in which it is on.

--rotate ignores the spans: each third of a room's days in turn is fitted, and the rest predicted.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from bacnet_co2_occupancy.estimation import ZoneSettings
from bacnet_co2_occupancy.estimation.calibration import calibrate
from bacnet_co2_occupancy.trends import Trend, read_trend, replay_room
from benchmarks.accuracy.peers import Signals, with_counts, without_counts

SHARES = ("held", "missed", "false")
FEWEST_EMPTY_ROWS = 30


class Room(NamedTuple):
    trend: Trend
    zone: ZoneSettings
    facts: dict


def our_counts(
    trend: Trend, zone: ZoneSettings, train: np.ndarray | None, hindsight: bool
) -> np.ndarray:
    """Rows of count, low, high and occupied. No estimate is scored as nobody."""
    if train is not None:
        found = calibrate(trend.times_s[train], trend.readings[train], trend.roles, zone).found
        zone = zone.model_copy(update={each.key: each.value for each in found})
    estimates = replay_room(trend, zone, hindsight=hindsight)
    return np.nan_to_num(
        [estimates.count, estimates.count_low, estimates.count_high, estimates.occupied]
    )


def predicted_rows(times_s: np.ndarray, facts: dict, rotate: bool) -> Iterator[np.ndarray]:
    if rotate:
        day = np.unique(times_s // 86400, return_inverse=True)[1]
        yield from (day * 3 // (day.max() + 1) != third for third in range(3))
        return
    if "tests" not in facts:
        yield np.ones(len(times_s), dtype=bool)
    for span in facts.get("tests", ()):
        start_s, end_s = (datetime.fromisoformat(each).timestamp() for each in span)
        yield (times_s >= start_s) & (times_s < end_s)


def read_rooms(folders: list[Path]) -> dict[str, Room]:
    """Those that have true counts."""
    rooms = {}
    for folder in folders:
        for name, facts in json.loads((folder / "rooms.json").read_text()).items():
            trend = read_trend(folder / f"{name}.csv")
            keys = {key: facts.get(key) for key in ("volume_m3", "design_airflow_m3h")}
            if "occupants" in trend.roles:
                rooms[name] = Room(trend, ZoneSettings(**keys), facts)
    return rooms


def score_room(room: Room, mode: str, rotate: bool) -> dict[str, float]:
    fitted, hindsight = mode == "With counts", mode == "Hindsight"
    trend, zone, facts = room
    signals, truth = Signals(trend, zone), trend.column("occupants")
    ours, truths, errors = [], [], defaultdict(list)
    for inside in predicted_rows(trend.times_s, facts, rotate):
        test, train = inside & (truth >= 0), ~inside & (truth >= 0)
        ours.append(our_counts(trend, zone, ~inside if fitted else None, hindsight)[:, test])
        truths.append(truth[test])
        peers = with_counts(signals, truth, train) if fitted else without_counts(signals)
        for name, window_s, counts in peers:
            errors[name, window_s].append(np.maximum(counts[test], 0) - truth[test])

    (count, low, high, on), truth = np.hstack(ours), np.hstack(truths)
    best: dict[str, float] = {}
    for (name, _), error in errors.items():
        best[name] = min(best.get(name, np.inf), rms(np.hstack(error)))
    held = (low - 0.5 <= truth) & (truth <= high + 0.5)
    own = {"ours": rms(count - truth), "ratio": rms(count - truth) / min(best.values())}
    own["hours"] = count.sum() / truth.sum()
    false = on[truth == 0].mean() if np.sum(truth == 0) >= FEWEST_EMPTY_ROWS else np.nan
    shares = held[truth > 0].mean(), 1 - on[truth > 0].mean(), false
    return {"zero": rms(truth), **best, **own, **dict(zip(SHARES, shares, strict=True))}


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--rotate", action="store_true")
    args = parser.parse_args()
    rooms = read_rooms(args.folders)
    for title in ("No counts", "Hindsight", "With counts"):
        scores = {
            name: score_room(room, title, args.rotate)
            for name, room in rooms.items()
            if title != "With counts" or "tests" in room.facts
        }
        if not scores:
            continue
        columns = next(iter(scores.values()))
        print(f"| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
        for name, row in scores.items():
            cells = (f"{v:.0%}" if key in SHARES else f"{v:.2f}" for key, v in row.items())
            print(f"| {name} | {' | '.join(cells)} |".replace("nan%", ""))
        print(f"Geometric mean ratio: {geometric_mean(r['ratio'] for r in scores.values()):.3f}\n")


if __name__ == "__main__":
    main()
