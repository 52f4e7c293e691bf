"""Runs the model over one trend with many sets of parameters at once, each as a zone of its own."""

from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np
from numpy.typing import NDArray

from ...faults import Health
from ..adaptive import AdaptiveMethod
from ..adaptive.corrections import Corrections
from ..adaptive.motion import NO_SENSOR
from ..adaptive.readout import Readout
from ..adaptive.recording import Recording, by_step, conditions
from ..adaptive.records import Conditions, InputUncertainty
from ..adaptive.room import RoomModel
from ..group import Group
from ..per_zone import ARRAYS, setting
from ..settings import ZoneSettings
from ..signals import Array


class Run:
    """One pass of the real estimator. True counts are withheld, as they will be from the zone."""

    def __init__(
        self, times_s: Array, readings: Array, roles: Set[str], zone: ZoneSettings
    ) -> None:
        self.zone = zone.model_copy(update={"air_handler": None})
        self.roles = frozenset(roles) - {"occupants"}
        self.elapsed_s = np.diff(times_s, prepend=times_s[:1])
        self.method = AdaptiveMethod([self.zone], [self.roles])
        group, recording = Group([self.zone], self.method), Recording(self.method, len(times_s))
        steps, cause = zip(self.elapsed_s.tolist(), readings, strict=True), float(Health.NO_DATA)
        self.people = np.array([group.step(each, row.tolist(), cause)[0] for each, row in steps])
        """NaN while in fault."""
        self.parameters = {each.key: each for each in self.method.parameters(0)}
        """As they stood at the end."""
        self.steps = recording.steps
        # Before the first block closes the offset is that after it, which is near enough.
        self.offset_ppm = np.asarray(recording.known().in_use_ppm)[
            np.maximum(recording.block_of() - 1, 0)
        ]


class Trials:
    def __init__(self, run: Run, wanted: NDArray[np.intp], mirrored: Run | None) -> None:
        """`wanted` are the rows to answer for. `mirrored` has a supply coupling of −1."""
        self._run, self._wanted, self._mirrored = run, wanted, mirrored

    def counts(self, sets: Sequence[Mapping[str, float]]) -> tuple[Array, Array]:
        """Counts and their upper margins, shaped (sets, wanted rows), with these keys pinned."""
        run, last = self._run, int(self._wanted[-1]) + 1
        zones, roles = [run.zone.model_copy(update=keys) for keys in sets], [run.roles] * len(sets)
        model, readout = RoomModel(ARRAYS, zones, roles), Readout(ARRAYS, zones)
        corrections = Corrections(ARRAYS, zones)
        wanted, counts, highs = set(self._wanted.tolist()), [], []
        for row, given in enumerate(self._given(zones, last)):
            elapsed_s = float(run.elapsed_s[row])
            model.step(elapsed_s, given)
            if row not in wanted:
                continue
            posterior, outlook = model.posterior(), model.outlook(given)
            people = corrections.step(elapsed_s, given.restart, posterior, outlook, model.schedule)
            inputs = InputUncertainty(float(run.steps["sd_ppm"][row, 0]))
            counted = readout.count(people, posterior, NO_SENSOR, outlook, inputs)
            counts.append(counted.people)
            highs.append(counted.people_high)
        return np.array(counts).T, (np.array(highs) - np.array(counts)).T

    def _given(self, zones: Sequence[ZoneSettings], rows: int) -> Iterator[Conditions]:
        run, stages = self._run, self._run.method.stages
        person_ppm_s = setting(ARRAYS, zones, "person_ppm_s", stages.learning.person_ppm_s)
        steps = np.broadcast_to(run.steps[:rows], (rows, len(zones)))
        given = conditions(steps, run.offset_ppm[:rows], person_ppm_s)
        if run.zone.damper_exponent is None and "airflow" not in run.roles:
            design_per_h = stages.air.flow.design_per_h
            exponent = setting(ARRAYS, zones, "damper_exponent", 1.0)
            given.flow_per_h = design_per_h * (given.flow_per_h / design_per_h) ** exponent
        if other := self._mirrored:
            inlet_ppm = (other.steps["supplied_ppm"] + other.offset_ppm)[:rows]
            share = (1 - setting(ARRAYS, zones, "supply_coupling", 1.0)) / 2
            given.inlet_ppm = given.inlet_ppm + share * (inlet_ppm - given.inlet_ppm)
        return by_step(given)
