"""The `paper` method: the printed observer on given or identified parameters, and its count."""

from collections.abc import Mapping, Sequence, Set
from typing import Literal

import numpy as np

from ...findings import Finding
from ...model.gains import place_poles
from ...model.observer import Observer
from ...model.parameters import TABLE_I, Parameters
from ..memory import Json
from ..people import MAX_COUNT, Z_90, person_ppm_m3_s
from ..per_zone import ARRAYS, as_array, is_known, ops_for, setting
from ..settings import ZoneSettings
from ..signals import ALL_ROLES, IDENTIFIED, Array, Counted, Parameter, Screened
from .identification import Identification

POLE_PER_S = -1 / 300
"""Both poles. A step settles in about half an hour; faster poles pass more sensor noise."""
SUPPLY_HOLD_S = 3600.0
RESTART_AFTER_S = 7200.0

# The relative standard deviation of what reaches the sensor from a group of a given size.
_PERSON_SPREAD = 0.2
_PAPER_ROOM_M3 = 35.7  # the conference room of the paper's experiments
# Assumed standard deviations behind the interval.
_SENSOR_OFFSET_PPM = 30.0

_MEANINGS = {
    "a_per_s": "air change rate",
    "b_per_s": "speed of air from supply to return, negative",
    "bx_per_s": "rate at which people's CO2 joins the moving air",
    "ue_ppm": "supply CO2 at equilibrium",
    "person_ppm_s": "source V of one person",
}


class PaperMethod:
    """Counts people as V̂ / `person_ppm_s`. Either all of its zones `identify`, or none."""

    name = "paper"
    supply_mixes_in = False

    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        def given(key: str, default: float | Array) -> Array:
            return as_array(setting(ARRAYS, zones, key, default))

        self._xp = ops_for(len(zones))
        identify = zones[0].identify
        read = set(ALL_ROLES) - {"airflow", "damper"} if identify else {"supply_co2"}
        self.roles: Sequence[Set[str]] = [each & read for each in roles]
        self._zones = tuple(zones)
        self._model = Parameters(
            a_per_s=given("a_per_s", TABLE_I.a_per_s),
            b_per_s=given("b_per_s", TABLE_I.b_per_s),
            bx_per_s=given("bx_per_s", TABLE_I.bx_per_s),
            ue_ppm=given("ue_ppm", TABLE_I.ue_ppm),
        )
        self._observer = Observer(self._model, place_poles(self._model, POLE_PER_S, POLE_PER_S))
        # b_X·T·V is the rate at which people raise the room's CO2, which a mass balance gives.
        volume_m3 = given("volume_m3", _PAPER_ROOM_M3)
        exhaled = np.array([*map(person_ppm_m3_s, zones)])
        self._person_ppm_s = given("person_ppm_s", exhaled / (volume_m3 * self._model.coupling))
        self._supply_ppm = self._model.ue_ppm.copy()
        self._supply_age_s = np.zeros(len(self._zones))
        self._has_supply = np.array(["supply_co2" in each for each in roles])
        pinned = np.array([zone.person_ppm_s is not None for zone in zones])
        self._identification = (
            Identification(self._model, self._person_ppm_s, pinned, roles[0]) if identify else None
        )
        self._behind = False

    def _follow(self) -> None:
        """Take up the identified parameters, with the gains that keep the poles where they are.

        It waits until they are needed, so that restoring many zones pays for it once.
        """
        if self._identification and self._behind:
            self._identification.draw()
            self._model, self._behind = self._identification.model, False
            self._person_ppm_s = self._identification.person_ppm_s
            self._observer.retune(self._model, place_poles(self._model, POLE_PER_S, POLE_PER_S))

    @property
    def identified(self) -> Array:
        self._follow()
        return np.column_stack([getattr(self._model, key) for key in IDENTIFIED])

    def step(self, elapsed_s: float, seen: Screened) -> Counted:
        if self._identification:
            self._follow()
            self._behind = self._identification.step(elapsed_s, seen, self._has_supply)
            self._follow()
        return_ppm, supply_ppm = as_array(seen.return_co2), as_array(seen.supply_co2)
        missing = np.isnan(supply_ppm)
        self._supply_age_s = np.where(missing, self._supply_age_s + elapsed_s, 0.0)
        held_ppm = np.where(
            self._supply_age_s > SUPPLY_HOLD_S, self._model.ue_ppm, self._supply_ppm
        )
        self._supply_ppm = np.where(missing, held_ppm, supply_ppm)
        self._observer.forget(self._observer.age_s + elapsed_s > RESTART_AFTER_S)
        self._observer.step(elapsed_s, return_ppm, self._supply_ppm)

        source_ppm_s = self._observer.source_ppm_s
        occupied_ppm_s = np.maximum(source_ppm_s, 0.0)
        margin_ppm_s = self._margin_ppm_s(occupied_ppm_s)
        per_zone = self._xp.per_zone
        people = per_zone(self._people(occupied_ppm_s))
        return Counted(
            running=is_known(people),
            people=people,
            people_low=per_zone(self._people(occupied_ppm_s - margin_ppm_s)),
            people_high=per_zone(self._people(occupied_ppm_s + margin_ppm_s)),
            occupant_co2=per_zone(np.maximum(self._model.coupling * self._observer.local_ppm, 0.0)),
            source_ppm_s=per_zone(source_ppm_s),
            air_changes=per_zone(3600 * self._model.a_per_s),
        )

    def _margin_ppm_s(self, source_ppm_s: Array) -> Array:
        """Half the 90 % interval of V: people's spread, sensor offset and the observer's lag."""
        offset_ppm_s = self._model.a_per_s * _SENSOR_OFFSET_PPM / self._model.coupling
        # b_X·T·(V − V̂) = de/dt − 2·pole·e for the innovation e, whose slope is too noisy to use.
        lag_ppm_s = 2 * POLE_PER_S * self._observer.innovation_ppm / self._model.coupling
        steady_ppm_s = Z_90 * np.hypot(_PERSON_SPREAD * source_ppm_s, offset_ppm_s)
        margin_ppm_s: Array = np.hypot(steady_ppm_s, lag_ppm_s)
        return margin_ppm_s

    def _people(self, source_ppm_s: Array) -> Array:
        bounded_ppm_s = np.clip(source_ppm_s, 0.0, MAX_COUNT * self._person_ppm_s)
        return np.minimum(bounded_ppm_s / self._person_ppm_s, MAX_COUNT)

    def findings(self, index: int) -> list[Finding]:
        """None, as it learns no offset."""
        return []

    def snapshot(self, index: int) -> dict[str, Json]:
        """One zone's state as finite numbers."""
        saved: dict[str, Json] = self._observer.snapshot(index) | {
            "supply_ppm": float(self._supply_ppm[index]),
            "supply_age_s": float(self._supply_age_s[index]),
        }
        if self._identification:
            saved["identification"] = self._identification.snapshot(index)
        return saved

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        if self._identification and "identification" in saved:
            # A sensor that was only borrowed leaves what it showed.
            self._identification.restore(index, saved["identification"], moved & self.roles[index])
            self._behind = True
        if moved:
            return
        self._observer.restore(index, dict(saved))
        supply = [saved.get("supply_ppm", np.nan), saved.get("supply_age_s", np.nan)]
        if np.isfinite(supply).all():
            self._supply_ppm[index], self._supply_age_s[index] = supply

    def parameters(self, index: int) -> list[Parameter]:
        """The values in use: learnt, or pinned where the zone gives them for good, or assumed."""
        self._follow()
        values = vars(self._model) | {"person_ppm_s": self._person_ppm_s}
        return [
            Parameter(key, float(values[key][index]), self._status(index, key), meaning)
            for key, meaning in _MEANINGS.items()
        ]

    def _status(self, index: int, key: str) -> Literal["assumed", "learnt", "pinned"]:
        zone, learnt = self._zones[index], self._identification and self._identification.learnt
        if learnt and key in learnt and learnt[key][index]:
            return "learnt"
        starts_only = zone.identify and key in IDENTIFIED
        return "assumed" if starts_only or getattr(zone, key) is None else "pinned"
