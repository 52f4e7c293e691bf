"""`replay --zones` and `replay --site`: the gateway's estimator over a whole building."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..errors import InputError, OccupancyError
from ..estimation import Health
from ..estimation.signals import Array
from ..pointmap import Room, load_rooms, load_site
from ..report.findings import FindingLog
from ..tables import write_atomically
from ..trends.building import Stretch, read_building, replay_building
from ..trends.output import BuildingWriter
from ..trends.score import compare
from .messages import message_stream
from .progress import progress
from .replay_summary import extent, health_line, print_findings, print_unsmoothed, score_lines
from .text_table import counted
from .trend_options import reading_options

_FOR_ONE_ROOM = {
    "volume": "give each zone its volume_m3 there",
    "design_airflow": "give each zone its design_airflow_m3h there",
    "params": "give each zone its keys there",
    "report": "leave it out, or replay one zone alone",
}
_MOST_NAMED = 10


def run(args: argparse.Namespace) -> int:
    for key, advice in _FOR_ONE_ROOM.items():
        if getattr(args, key) is not None:
            flag, whole = key.replace("_", "-"), "--site" if args.site else "--zones"
            raise InputError(f"--{flag} is for one room, and {whole} names a building: {advice}")
    messages = message_stream(args.output)
    rooms, handlers, notes, lists = _described(args)
    size = f"{counted(len(rooms), 'zone')} and {counted(len(handlers), 'air handler')}"
    print(f"Read {lists[0]}", size, *notes, sep="\n  ", file=messages, flush=True)
    names = [room.name for room in rooms]
    with reading_options(args, of_building=True) as options:
        building = read_building(args.trend, names, handlers, options, lists)
    print(
        f"Read {args.trend}",
        extent(building),
        *building.notes,
        sep="\n  ",
        file=messages,
        flush=True,
    )
    if args.use_counts and all(role != "occupants" for _, role in building.uses):
        raise InputError(
            f"{args.trend}: --use-counts needs head counts: head a column '{names[0]} occupants'"
        )
    tally, log = _Tally(names), FindingLog(building, len(names))
    with write_atomically(args.output, [*lists, *building.sources]) as file, ExitStack() as bars:
        writer = BuildingWriter(file, building, names, any(room.identify for room in rooms))
        for stretch in replay_building(
            *(building, rooms, handlers),
            use_counts=args.use_counts,
            hindsight=args.hindsight,
            follow=log.follow,
            watch=lambda rows, label: bars.enter_context(
                closing(progress(rows, label, len(building.times_s)))
            ),
        ):
            writer.write(stretch.times, stretch.estimates, stretch.identified)
            tally.add(stretch)
    print(f"Wrote {args.output}", *tally.lines(), sep="\n  ", file=messages)
    print_unsmoothed(rooms if args.hindsight else [], messages)
    print_findings(log, names, messages)
    if scored := compare(*np.hstack(tally.against_truth)):
        print(*score_lines(scored, args.use_counts), sep="\n  ", file=messages)
    if not tally.has_count.any():
        raise OccupancyError(
            f"{args.trend}: no row gave an estimate: check that return_co2 is a live sensor in ppm"
        )
    return 0


def _described(args: argparse.Namespace) -> tuple[Sequence[Room], list[str], list[str], list[Path]]:
    """The zones, the air handlers' names, notes, and the files that all this comes from."""
    if args.zones:
        if args.zones.suffix.lower() == ".toml":
            raise InputError(
                f"--zones {args.zones}: that takes a sheet: give a site file as --site"
            )
        return *load_rooms(args.zones), [args.zones]
    if args.site.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"--site {args.site}: that takes a site file: give a sheet as --zones")
    site = load_site(args.site)
    lists = [path for path in (args.site, site.gateway.zone_sheet) if path]
    return site.zones, [handler.name for handler in site.air_handlers], [], lists


class _Tally:
    """What is said of a replay at its end."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._states = np.zeros(max(Health) + 1, int)
        self._most_people = 0.0
        self.has_count = np.zeros(len(names), bool)
        self.against_truth: list[Array] = []

    def add(self, stretch: Stretch) -> None:
        estimates, truth = stretch.estimates, stretch.true_counts
        self._states += np.bincount(estimates.health, minlength=len(self._states))
        counts = estimates.count.reshape(-1, len(self._names))
        self.has_count |= ~np.isnan(counts).all(axis=0)
        self._most_people = max(self._most_people, np.nansum(counts, axis=1).max())
        columns = truth, estimates.count, estimates.count_low, estimates.count_high
        self.against_truth.append(np.array(columns)[:, truth >= 0])

    def lines(self) -> Iterator[str]:
        yield health_line(self._states)
        yield f"most people at once: {self._most_people:.1f}"
        if lacking := [
            name for name, has in zip(self._names, self.has_count, strict=True) if not has
        ]:
            more = f" and {len(lacking) - _MOST_NAMED} more" * (len(lacking) > _MOST_NAMED)
            yield f"never a count: {', '.join(lacking[:_MOST_NAMED])}{more}"
