"""Each sensor's offset through the record, learnt from both sides of its time."""

from collections.abc import Sequence

import numpy as np

from ..adaptive.learning.baseline import ABOVE_LOWEST_PPM
from ..adaptive.recording import Known, Recording
from ..adaptive.records import OffsetUncertainty
from ..per_zone import ARRAYS, Array, setting
from ..settings import ZoneSettings
from ..signals import HOUR_S

# A room that did not air overnight has not moved its sensor: the lowest offset this near counts.
# But not across a step that no stale night could make.
_NEAR_S, _STEP_PPM = 12 * HOUR_S, 100.0
_MOVED_PPM = 15.0
# What hindsight adds to the live offset could be people too. From here on, the interval says so.
_FAR_PPM = 200.0


class Offsets:
    """Its answers are shaped (rows, zones)."""

    def __init__(self, recording: Recording, zones: Sequence[ZoneSettings], times_s: Array) -> None:
        self._live, self._block_of = recording.known(), recording.block_of()
        ends_s = times_s[[*recording.closed_at, -1]]
        found_ppm = _offsets_ppm(self._live, ends_s, zones[0].air_handler is not None)
        self._ppm = np.asarray(ARRAYS.known(setting(ARRAYS, zones, "offset_ppm"), found_ppm))

    def ppm(self, rows: slice, zones: slice) -> Array:
        return self._ppm[self._block_of[rows], zones]

    def uncertainty(self, rows: slice, zones: slice) -> OffsetUncertainty:
        live = Known(*(np.asarray(each)[self._block_of[rows], zones] for each in self._live))
        raised_ppm = self.ppm(rows, zones) - live.offset_ppm
        raised_ppm *= raised_ppm > _FAR_PPM
        return OffsetUncertainty(
            named=(live.offset_named > 0) | (raised_ppm > 0),
            taken_ppm=live.taken_ppm + raised_ppm,
            left_ppm=np.maximum(live.left_ppm - raised_ppm, 0.0),
        )


def _offsets_ppm(live: Known, ends_s: Array, ducted: bool) -> Array:
    """Live, an offset is found only once the room has settled, and a rise only days later.

    So each is carried back in time, for as long as the room was never below it.
    """
    live_ppm, level_ppm = np.array(live.offset_ppm, np.float64), np.asarray(live.level_ppm)
    offset_ppm, learnt = live_ppm.copy(), ducted | (np.asarray(live.offset_learnt) > 0)
    for at in reversed(range(len(live_ppm) - 1)):
        carried_ppm = np.fmin(offset_ppm[at + 1], level_ppm[at] + ABOVE_LOWEST_PPM)
        offset_ppm[at] = np.where(learnt[at], np.maximum(live_ppm[at], carried_ppm), carried_ppm)
    if ducted:
        # A week's minima, known from the first step, leave only a moving sensor to put right.
        return np.where(offset_ppm - live_ppm > _MOVED_PPM, offset_ppm, live_ppm)
    starts, stops = np.searchsorted(ends_s, [ends_s - _NEAR_S, ends_s + _NEAR_S + 1])
    lowest_ppm = np.array([offset_ppm[a:b].min(axis=0) for a, b in zip(starts, stops, strict=True)])
    return np.where(offset_ppm - lowest_ppm < _STEP_PPM, lowest_ppm, offset_ppm)
