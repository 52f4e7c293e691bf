"""How much the count's error owes to its tuned constants, by leaving one site out.

    python -m benchmarks.accuracy.constants FOLDER...

The folders are those of `benchmarks.accuracy.rooms`. Rooms whose names share their first word are
one site. Every room is replayed with each constant in turn divided and multiplied by 1.5. For each
site, every constant then takes whichever of its three values suits the other sites best, and the
site is scored with those. Errors are over the best peer's, as geometric means.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.rooms import Room, our_counts, predicted_rows, read_rooms, rms, score_room

FACTORS = (1.0, 1 / 1.5, 1.5)
MODULES = {
    "room.model": (
        *("_REGROUPS_PER_H", "_REDRAWS_PER_H", "_NOISE_PPM", "_NOISE_SHARE", "_SMOOTHEST"),
        *("_POCKET_PPM", "_PERSISTS_S", "_FREEDOM", "LAG_S", "_TELLING_RISE_PPM"),
    ),
    "room.ventilation": ("_ROOM_PER_H", "_FANNED_PER_H", "_PRIOR_SPREADS", "_PRIOR_H", "_MEMORY_H"),
    "room.people": ("_M3_PER_PERSON", "_SHAPE", "_MEAN", "_ODD_SHARE"),
    "room.schedule": ("_ODDS_POWER",),
    "inlet": ("_WANDER_PPM",),
    "learning.baseline": ("ABOVE_LOWEST_PPM",),
}
CONSTANTS = [f"{module}.{name}" for module, names in MODULES.items() for name in names]


def error(room: Room, factors: Mapping[str, float]) -> float:
    """The RMSE of the live count, with each of these constants multiplied by its factor."""
    with ExitStack() as stack:
        for constant, factor in factors.items():
            target = f"bacnet_co2_occupancy.estimation.adaptive.{constant}"
            stack.enter_context(patch(target, resolve_name(target) * factor))
        count = our_counts(room.trend, room.zone, None, hindsight=False)[0]
    truth = room.trend.column("occupants")
    tested = np.any([*predicted_rows(room.trend.times_s, room.facts, rotate=False)], axis=0)
    return rms((count - truth)[tested & (truth >= 0)])


class Sites:
    def __init__(self, rooms: Mapping[str, Room], pool: ProcessPoolExecutor) -> None:
        self._rooms, self._pool = rooms, pool
        self.members: dict[str, list[str]] = defaultdict(list)
        self._peers = {}
        for name, room in rooms.items():
            self.members[name.split("-")[0]].append(name)
            score = score_room(room, "No counts", rotate=False)
            self._peers[name] = score["ours"] / score["ratio"]

    def ratios(self, factors: Mapping[str, float], sites: Iterable[str]) -> dict[str, float]:
        jobs = {
            site: {
                name: self._pool.submit(error, self._rooms[name], factors)
                for name in self.members[site]
            }
            for site in sites
        }
        return {
            site: geometric_mean(job.result() / self._peers[name] for name, job in each.items())
            for site, each in jobs.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", type=Path, nargs="+")
    rooms = read_rooms(parser.parse_args().folders)
    with ProcessPoolExecutor() as pool:
        sites = Sites(rooms, pool)
        shipped, tried = sites.ratios({}, sites.members), {}
        print("| Constant | As it is | Smaller | Larger |\n|---|---|---|---|")
        for constant in CONSTANTS:
            others = [sites.ratios({constant: factor}, sites.members) for factor in FACTORS[1:]]
            tried[constant] = [shipped, *others]
            means = (f"{geometric_mean(each.values()):.3f}" for each in tried[constant])
            print(f"| {constant} | {' | '.join(means)} |", flush=True)

        print("\n| Site | As they are | Chosen without it | Constants moved |\n|---|---|---|---|")
        left_out: dict[str, float] = {}
        for site in shipped:
            chosen = {
                constant: FACTORS[np.argmin([mean_without(site, ratios) for ratios in three])]
                for constant, three in tried.items()
            }
            left_out |= sites.ratios(chosen, [site])
            moved = sum(factor != 1 for factor in chosen.values())
            print(f"| {site} | {shipped[site]:.2f} | {left_out[site]:.2f} | {moved} |", flush=True)
    means = (f"{geometric_mean(each.values()):.3f}" for each in (shipped, left_out))
    print(f"| Geometric mean | {' | '.join(means)} | |")


def mean_without(site: str, ratios: Mapping[str, float]) -> float:
    return geometric_mean(ratio for name, ratio in ratios.items() if name != site)


if __name__ == "__main__":
    main()
