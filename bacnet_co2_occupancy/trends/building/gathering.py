"""Gathers each point's readings from one export or many."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...estimation.signals import Array
from ..export import Export, Options
from ..holding import latest, merged, unchanged
from ..layout.columns import checked
from ..layout.series import Series
from ..layout.signals import Signal
from .matching import Matcher, Offer
from .steps import Track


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

    def __init__(self, matcher: Matcher, options: Options) -> None:
        self._matcher, self._options = matcher, options
        self.pieces: dict[str, list[Piece]] = defaultdict(list)
        self.clocks: list[tuple[Array, Array]] = []
        self.unmatched: list[str] = []
        self.notes: list[str] = []
        self.problems: list[str] = []

    def add(self, path: Path, title: str = "") -> None:
        """`title` is the name of a file in a folder, where one that is no trend is passed over."""

        @cache
        def offers(signal: Signal) -> list[Offer]:
            return [*self._matcher.offers(signal, title)]

        try:
            export = Export(
                path, self._options, lambda signal: bool(offers(signal)), self._matcher.like_units
            )
        except InputError as error:
            if not title:
                raise
            self.problems.append(f"passed over: {error}")
            return
        taken = self._without_rivals(path, (o for signal in export.signals for o in offers(signal)))
        export.read({use: checked(path, use, offer.signal) for use, offer in taken.items()})
        where = f"{path.name}: " if title else ""
        own = {signal for signal in export.signals if self._matcher.is_own_estimate(signal)}
        self.unmatched += [where + each.label for each in export.unused() if each not in own]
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
                    Piece(path, taken[use], track, series.reader.unit, is_history)
                )
                if statuses := series.doubtful_statuses:
                    listed = ", ".join(map(repr, statuses))
                    self.notes.append(f"{use} is taken as good with the status {listed}")
        self.notes += [export.clock_note(next(iter(taken.values())).signal), *export.time_notes]
        self.notes += [where + note for note in (*export.left_out(), *export.layout.table.notes)]
        self.problems += [where + problem for problem in export.row_problems()]

    def _without_rivals(self, path: Path, offers: Iterable[Offer]) -> dict[str, Offer]:
        by_use: dict[str, list[Offer]] = defaultdict(list)
        for offer in offers:
            by_use[offer.use].append(offer)
        taken = {}
        for use, each in by_use.items():
            least = min(offer.doubt for offer in each)
            best = [offer for offer in each if offer.doubt == least]
            if len(best) == 1:
                taken[use] = best[0]
            else:
                self.pieces[use] += [Piece(path, offer) for offer in best]
        return taken


def _track(series: Series, times_s: Array, rows: NDArray[np.intp], is_polled: bool) -> Track:
    written = np.frombuffer(series.written, bool) | is_polled
    values, written = merged(rows, len(times_s), np.asarray(series.values), written)
    is_news = (latest(written) >= 0) & ~unchanged(written, has_own_rows=False)
    return Track(times_s, values) if is_news.all() else Track(times_s[is_news], values[is_news])


def joined(pieces: Sequence[Piece]) -> Track | None:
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
