"""Gathers each point's readings from one export or many."""

import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..estimation.signals import PROFILE_ROLES, Array
from ..pointmap.lists.ranking import best
from .export import Export, Options
from .layout.columns import checked
from .layout.listing import in_lines, listed
from .layout.series import Series, role_in
from .layout.signals import Signal
from .matching import Matcher, Offer
from .steps import Track, latest, merged, unchanged


@dataclass(frozen=True)
class Piece:
    """What one file offers for a use. It has no `track` where the file has rivals for that."""

    path: Path
    offer: Offer
    track: Track | None = None
    unit: str = ""
    is_history: bool = False
    """In the gateway's own history, every column is mapped and every empty cell has failed."""


class Gathered:
    """`pieces` are by use. `clocks` holds the times and UTC offsets of all their rows."""

    def __init__(self) -> None:
        self.pieces: dict[str, list[Piece]] = defaultdict(list)
        self.clocks: list[tuple[Array, Array]] = []
        self.unused: list[str] = []
        self.notes: list[str] = []
        self.problems: list[str] = []

    def add(self, path: Path, options: Options, matcher: Matcher, title: str = "") -> None:
        """`title` is the name of a file in a folder, where one that is no trend is passed over."""

        @cache
        def offers(signal: Signal) -> list[Offer]:
            return [*matcher.offers(signal, title)]

        try:
            export = Export(path, options, lambda signal: bool(offers(signal)), matcher.like_units)
        except InputError as error:
            if not title:
                raise
            self.problems.append(f"passed over: {error}")
            return
        taken = self._without_rivals(path, (o for signal in export.signals for o in offers(signal)))
        export.read({use: checked(path, use, offer.signal) for use, offer in taken.items()})
        own = set(filter(matcher.is_own_estimate, export.signals))
        self.take(export, taken, own, f"{path.name}: " if title else "")

    def take(
        self,
        export: Export,
        taken: Mapping[str, Offer],
        own: Collection[Signal] = (),
        where: str = "",
    ) -> None:
        """The export has read those `taken`. The gateway's `own` estimates need no mention."""
        self.unused += [where + each.label for each in export.unused() if each not in own]
        if not export.blocks:
            return
        export.place_in_time()
        is_history = "health" in export.layout.table.header or any(
            signal.label.endswith(" health") for signal in own
        )
        for block, times_s, offsets_s in zip(
            export.blocks, export.times, export.offsets, strict=True
        ):
            distinct_s, firsts, rows = np.unique(times_s, return_index=True, return_inverse=True)
            if not self.clocks or not np.array_equal(self.clocks[-1][0], distinct_s):
                self.clocks.append((distinct_s, offsets_s[firsts]))
            # A point's own row with nothing in it is a failed reading.
            is_polled = is_history or (export.layout.is_long and len(block.series) == 1)
            for use, series in block.series.items():
                track = _track(series, self.clocks[-1][0], rows, is_polled)
                self.pieces[use].append(
                    Piece(export.path, taken[use], track, series.reader.unit, is_history)
                )
                if statuses := series.doubtful_statuses:
                    quoted = ", ".join(map(repr, statuses))
                    self.notes.append(f"{use} is taken as good with the status {quoted}")
        self.notes += [export.clock_note(next(iter(taken.values())).signal), *export.time_notes]
        self.notes += [where + note for note in (*export.left_out(), *export.layout.table.notes)]
        self.problems += [where + problem for problem in export.row_problems()]

    def _without_rivals(self, path: Path, offers: Iterable[Offer]) -> dict[str, Offer]:
        by_use: dict[str, list[Offer]] = defaultdict(list)
        for offer in offers:
            by_use[offer.use].append(offer)
        taken = {}
        for use, each in by_use.items():
            first, *rivals = (each[at] for at in best(dict(enumerate(o.claim for o in each))))
            if rivals:
                self.pieces[use] += [Piece(path, offer) for offer in (first, *rivals)]
            else:
                taken[use] = first
        return taken

    def settle(self, path: Path, chosen: Mapping[str, str]) -> dict[str, Piece]:
        """By use, all the readings of the one best point."""
        for use, name in chosen.items():
            if name and use not in self.pieces:
                raise InputError(
                    f"{path}: --column {use}: no column or point {name!r} among those left:\n"
                    + in_lines(self.unused)
                )
        taken, doubts = {}, []
        for use, pieces in self.pieces.items():
            places = best(dict(enumerate(piece.offer.claim for piece in pieces)))
            likeliest = [pieces[at] for at in places]
            self.unused += [
                p.offer.label for at, p in enumerate(pieces) if p.track and at not in places
            ]
            # A dead sensor keeps its place in a profile, and stays as lost as the gateway found it.
            keeps_place = likeliest[0].is_history or role_in(use) in PROFILE_ROLES
            if (track := _joined(likeliest)) is None:
                doubt = f"{_named(likeliest)} could each be {use}"
                if use in chosen:
                    raise InputError(f"{path}: --column {use}: {doubt}: give more of the name")
                option = shlex.quote(use + "=NAME")
                doubts.append(f"{doubt}, so none is used: see --column {option}")
            elif keeps_place or not np.isnan(track.values).all():
                taken[use] = replace(likeliest[0], track=track)
            else:
                self.problems.append(f"{use} is empty, so not used")
        self.problems[:0] = doubts
        return taken


def _named(pieces: Sequence[Piece]) -> str:
    is_spread = len({piece.path for piece in pieces}) > 1
    return listed([f"{p.path.name}: " * is_spread + p.offer.signal.label for p in pieces])


def _track(series: Series, times_s: Array, rows: NDArray[np.intp], is_polled: bool) -> Track:
    written = np.frombuffer(series.written, bool) | is_polled
    values, written = merged(rows, len(times_s), np.asarray(series.values), written)
    is_news = (latest(written) >= 0) & ~unchanged(times_s, written)
    return Track(times_s, values) if is_news.all() else Track(times_s[is_news], values[is_news])


def _joined(pieces: Sequence[Piece]) -> Track | None:
    """The exports of one point for several periods as one. None if they are of several points."""
    tracks = [piece.track for piece in pieces if piece.track]
    if len(tracks) < len(pieces) or len({piece.offer.signal.label for piece in pieces}) > 1:
        return None
    if len(tracks) == 1:
        return tracks[0]
    tracks = sorted((t for t in tracks if len(t.times_s)), key=lambda t: t.times_s[0]) or tracks
    if any(_contradictions(tracks)):
        return None
    times_s, rows = np.unique(np.concatenate([t.times_s for t in tracks]), return_inverse=True)
    values = np.concatenate([track.values for track in tracks])
    return Track(times_s, merged(rows, len(times_s), values, np.ones(len(rows), bool))[0])


def _contradictions(tracks: Sequence[Track]) -> Iterator[bool]:
    """Where two exports of one point overlap, they agree."""
    for one, other in pairwise(tracks):
        if len(other.times_s) and other.times_s[0] < one.times_s[-1]:
            _, here, there = np.intersect1d(one.times_s, other.times_s, return_indices=True)
            differing = np.count_nonzero(np.abs(one.values[here] - other.values[there]) > 1)
            yield not len(here) or int(differing) > len(here) / 10
