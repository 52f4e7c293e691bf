"""From a group's recorded steps to its counts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...faults import NO_COUNT, Health, bits
from ..adaptive import AdaptiveMethod
from ..adaptive.corrections import Corrections
from ..adaptive.inlet import alone
from ..adaptive.readout import Readout
from ..adaptive.recording import Recording, conditions
from ..adaptive.records import Conditions, InputUncertainty, Presence
from ..adaptive.room import RoomModel
from ..group import REALS, Group, outcome
from ..occupied import occupied_in_hindsight
from ..per_zone import ARRAYS, Array, Mask, PerZone, as_array, ops_for
from ..signals import HOUR_S, Counted
from .offsets import Offsets
from .smoother import smooth

# So many zones are smoothed together. More would need windows too short to look ahead in.
_BATCH = 64


class Recorded:
    """Listens to a group of the adaptive method for so many `steps`."""

    def __init__(self, group: Group, method: AdaptiveMethod, steps: int) -> None:
        self._group, self._method, self._recording = group, method, Recording(method, steps)

    def look_back(self, elapsed_s: Array, health: NDArray[np.uint8]) -> Iterator[float]:
        """Do the work, and give the steps' worth done now and then. `health` is the live one."""
        steps, zones = self._recording.steps, self._method.zones
        self._health, self._times_s = health, np.cumsum(elapsed_s)
        _date_freezes(steps, health)
        self._deserted = _deserted(steps)
        self._offsets = Offsets(self._recording, zones, self._times_s)
        self._counts = np.empty((len(REALS), *steps.shape), np.float32)
        for first in range(0, len(zones), _BATCH):
            batch = slice(first, min(first + _BATCH, len(zones)))
            for rows in self._smooth(batch, elapsed_s):
                yield (rows.stop - rows.start) * (batch.stop - first) / len(zones)

    def outcome(self, rows: slice) -> list[PerZone | Mask]:
        """Each result is shaped (rows, zones)."""
        steps, health = self._recording.steps[rows], self._health[rows]
        counted, well = Counted(True, *self._counts[:, rows]), ~np.isin(health, NO_COUNT)
        counted.people_high = self._group.unbounded(ARRAYS, counted.people_high, steps["saturated"])
        occupied = occupied_in_hindsight(counted, steps["moving"]) & well
        return outcome(ARRAYS, counted, occupied, 1.0 * bits(health), well)

    def _smooth(self, batch: slice, elapsed_s: Array) -> Iterator[slice]:
        method, learning = self._method, self._method.stages.learning
        model = self._model(batch)
        # The `smoothing` that calibration found against a lag does not suit a count without one.
        zones = [zone.model_copy(update={"smoothing": None}) for zone in method.zones[batch]]
        readout, corrections = Readout(ARRAYS, zones), Corrections(ARRAYS, zones)
        person_ppm_s, start_h = as_array(learning.person_ppm_s)[batch], model.schedule.time_h
        settled = np.broadcast_to(learning.offset.is_settled(), len(method.zones))[batch]

        def given(rows: slice) -> Conditions:
            steps = self._recording.steps[rows, batch]
            now = conditions(steps, self._offsets.ppm(rows, batch), person_ppm_s)
            if zones[0].air_handler is None:
                wander_ppm = alone(ARRAYS, now.inlet_ppm, settled).wander_ppm
                now.inlet_wander_ppm = np.broadcast_to(wander_ppm, steps.shape)
            return now

        for rows, posterior, outlook in smooth(model, elapsed_s, given):
            steps, deserted = self._recording.steps[rows, batch], self._deserted[rows, batch]
            offset = self._offsets.uncertainty(rows, batch)
            inputs = InputUncertainty(steps["sd_ppm"].astype(np.float64), steps["guessed"], offset)
            presence = Presence(1.0 * ~deserted, deserted, 1.0 * steps["moving"], sensor_dead=False)
            times_h = start_h + self._times_s[rows, None] / HOUR_S
            people = corrections.step(0.0, True, posterior, outlook, model.schedule, times_h)
            counted = readout.count(people, posterior, presence, outlook, inputs)
            self._counts[:, rows, batch] = [getattr(counted, name) for name in REALS]
            yield rows

    def _model(self, batch: slice) -> RoomModel:
        """Of these zones, at the start of the record, and with all that the live one learnt."""
        method, live = self._method, self._method.stages.model
        zones = method.zones[batch]
        model = RoomModel(ops_for(len(zones)), zones, method.roles[batch])
        for index in range(len(zones)):
            model.restore(index, live.snapshot(batch.start + index))
        model.schedule.time_h = live.schedule.time_h
        model.schedule.advance(-float(self._times_s[-1]))
        return model


def _date_freezes(steps: NDArray[np.void], health: NDArray[np.uint8]) -> None:
    """A sensor that proved frozen was so from its last change, and has no count since then."""
    frozen, co2_ppm = health == Health.FROZEN, steps["co2_ppm"]
    for row, zone in np.argwhere(frozen[1:] & ~frozen[:-1]):
        read = np.flatnonzero(~np.isnan(co2_ppm[: row + 1, zone]))
        if len(read) and not steps["saturated"][read[-1], zone]:
            moved = np.flatnonzero(co2_ppm[read, zone] != co2_ppm[read[-1], zone])
            held = slice(read[moved[-1] + 1 if len(moved) else 0] + 1, row + 1)
            health[held, zone][~np.isin(health[held, zone], NO_COUNT)] = Health.FROZEN
            co2_ppm[held, zone], steps["fresh"][held, zone] = np.nan, False


def _deserted(steps: NDArray[np.void]) -> NDArray[np.bool_]:
    """Stillness that went on to empty the room had done so from when it was first believed."""
    fading, vacant = steps["fading"], steps["vacant"]
    deserted: NDArray[np.bool_] = vacant.copy()
    for zone in np.flatnonzero(vacant.any(axis=0)):
        spell = np.cumsum(~fading[:, zone])
        deserted[:, zone] |= fading[:, zone] & np.isin(spell, spell[vacant[:, zone]])
    return deserted
