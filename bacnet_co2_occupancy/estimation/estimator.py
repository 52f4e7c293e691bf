"""The one step that the gateway, replay and calibrate share."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..faults import NO_COUNT, FaultSets, Health, gravest, has_any
from ..findings import Finding
from .adaptive import AdaptiveMethod
from .building import Building
from .group import Group
from .memory import Json
from .method import Method
from .paper import PaperMethod
from .screening import Pool
from .settings import ZoneSettings
from .signals import (
    ALL_ROLES,
    FURTHER_ROLES,
    IDENTIFIED,
    OPENING_ROLES,
    ROLES,
    SENSOR_ROLES,
    Array,
    Estimates,
    HandlerEstimates,
    Parameter,
    columns_for,
)

_METHODS: dict[str, Callable[[Sequence[ZoneSettings], Sequence[Set[str]]], Method]] = {
    "adaptive": AdaptiveMethod,
    "paper": PaperMethod,
}
# A step's working memory grows with the zones in a group, and its overhead with the groups.
_BATCH = 256
_Kind: TypeAlias = tuple[str, bool, bool, frozenset[str]]
"""The method, whether on an air handler, whether identified, and the further roles for that."""


def _batches(alike: Mapping[_Kind, list[int]]) -> Iterator[tuple[str, bool, list[int]]]:
    """Zones on air handlers are stepped with them, and so stay together."""
    for (name, served, *_), members in alike.items():
        size = len(members) if served else _BATCH
        for first in range(0, len(members), size):
            yield name, served, members[first : first + size]


def estimates_from(results: Array) -> Estimates:
    """`results` has a group's `outcome` on its first axis."""
    count, low, high, rise_ppm, source_ppm_s, air_changes, occupied, faults = results
    health = gravest(faults.astype(np.int64))
    return Estimates(count, low, high, rise_ppm, source_ppm_s, air_changes, occupied > 0, health)


class Estimator:
    """Counts the people in any number of zones. `roles` names what is mapped in each.

    `handlers` names the air handlers that zones may be on, and the roles that each has mapped.
    """

    def __init__(
        self,
        zones: Sequence[ZoneSettings],
        roles: Sequence[Set[str]],
        handlers: Mapping[str, Set[str]] | None = None,
    ) -> None:
        if len(zones) != len(roles):
            raise ValueError(f"{len(zones)} zones need as many sets of roles, not {len(roles)}")
        self._building = Building(zones, roles, handlers or {})
        roles = self._building.roles
        self._groups: list[tuple[Group, int | slice | NDArray[np.intp]]] = []
        self._place: dict[int, tuple[Group, int]] = {}
        alike: dict[_Kind, list[int]] = {}
        ducted = set(self._building.ducted)
        for index, zone in enumerate(zones):
            further = frozenset(roles[index]).intersection(FURTHER_ROLES if zone.identify else ())
            key = zone.method, index in ducted, zone.identify, further
            alike.setdefault(key, []).append(index)
        self.pool = Pool(zones, roles)
        late = (role for each in roles for role in (*OPENING_ROLES, *SENSOR_ROLES) if role in each)
        self._width = len(columns_for([*late, *(r for *_, each in alike for r in each)]))
        for name, served, members in _batches(alike):
            settings = [zones[index] for index in members]
            method = _METHODS[name](settings, [frozenset(roles[index]) for index in members])
            group = Group(settings, method, self._building.handlers if served else None)
            self._place |= {index: (group, inner) for inner, index in enumerate(members)}
            # One zone is picked by a plain index, which gives plain numbers; all, by a free slice.
            many = slice(None) if len(members) == len(zones) else np.array(members)
            self._groups.append((group, members[0] if len(members) == 1 else many))
        self._results = np.full((len(Estimates.__slots__), len(zones)), np.nan)
        self._results[-1] = Health.STARTING.bit
        self._no_data = np.full(len(zones), Health.NO_DATA.value)
        self._stepped = False

    def step(
        self,
        elapsed_s: float,
        readings: Array,
        causes: NDArray[np.int64] | None = None,
        handler_readings: Array | None = None,
    ) -> Estimates:
        """Advance by `elapsed_s` and take in `readings`, shaped (zones, ROLES), NaN for missing.

        Readings may go on with more of ALL_ROLES. Those that they stop short of are missing.
        `causes` gives, for each zone, the Health that would explain a missing return CO2.
        `handler_readings` is shaped (handlers, HANDLER_ROLES).
        """
        readings = np.asarray(readings, dtype=np.float64)
        if readings.shape != (len(self._place), self._width):
            readings = self._widened(readings)
        readings, plant = self._building.readings(readings, handler_readings)
        # A clock that misbehaves must not be able to run the room backwards.
        elapsed_s = min(float(elapsed_s), 1e9) if elapsed_s > 0 else 0.0
        causes = self._no_data if causes is None else causes
        self._stepped = True
        if len(self.pool.zones):
            readings, causes = self.pool.step(elapsed_s, readings, causes)
        results = np.empty((len(Estimates.__slots__), len(readings)))
        for group, members in self._groups:
            if isinstance(members, int):
                own = readings[members].tolist()
                results[:, members] = group.step(elapsed_s, own, float(causes[members]), plant)
            else:
                with np.errstate(invalid="ignore"):
                    own = list(readings[members].T.copy())
                    outcome = group.step(elapsed_s, own, causes[members].astype(np.float64), plant)
                for row, values in enumerate(outcome):
                    results[row, members] = values
        if len(self.pool.zones):
            faults = results[-1, self.pool.zones].astype(np.int64)
            is_short = self.pool.is_short & ~has_any(faults, NO_COUNT)
            results[-1, self.pool.zones] = faults | is_short * Health.SENSOR_DISAGREES.bit
        return self._keep(elapsed_s, results)

    def _keep(self, elapsed_s: float, results: Array) -> Estimates:
        self._results = results
        return estimates_from(results)

    def handler_estimates(self) -> HandlerEstimates:
        """Those of the last step."""
        return self._building.estimates(self._results[0], self.zone_faults())

    def zone_faults(self) -> FaultSets:
        """The set of each zone's faults at the last step."""
        sets: FaultSets = self._results[-1].astype(np.int64)
        return sets

    def faults(self) -> FaultSets:
        """Those active at the last step: a set for each zone, and then for each air handler."""
        of_zones = self.zone_faults()
        return np.append(of_zones, self._building.faults(of_zones))

    def unread(self) -> NDArray[np.bool_]:
        """The zones whose CO2 was missing at the last step, or was not believed."""
        found = np.empty(len(self._place), np.bool_)
        for group, members in self._groups:
            found[members] = group.unread
        return found

    def outdoor_shares(self) -> Array:
        """As in `handler_estimates`, at no cost."""
        return self._building.outdoor_shares

    def handler_parameters(self, index: int) -> list[Parameter]:
        handlers = self._building.handlers
        return handlers.parameters(index) if handlers else []

    def handler_snapshot(self, index: int) -> dict[str, Json]:
        handlers = self._building.handlers
        return handlers.snapshot(index) if handlers else {}

    def restore_handler(
        self, index: int, saved: Mapping[str, Json], changed_roles: Set[str] = frozenset()
    ) -> None:
        """As `restore`."""
        with self._restoring("an air handler"):
            if saved and self._building.handlers:
                self._building.handlers.restore(index, saved, changed_roles)

    def _widened(self, readings: Array) -> Array:
        zones, shape = len(self._place), readings.shape
        if len(shape) != 2 or shape[0] != zones or not len(ROLES) <= shape[1] <= len(ALL_ROLES):
            raise ValueError(f"readings must have the shape {(zones, self._width)}, not {shape}")
        return np.hstack((readings, np.full((zones, max(self._width - shape[1], 0)), np.nan)))

    def identified(self) -> Array:
        """Each zone's a, b and b_X as now in use, in the order of IDENTIFIED. NaN if `adaptive`."""
        values = np.empty((len(self._place), len(IDENTIFIED)))
        for group, members in self._groups:
            values[members] = group.method.identified
        return values

    def parameters(self, index: int) -> list[Parameter]:
        """The values in use for one zone, and whether each is assumed, learnt or pinned."""
        group, inner = self._place[index]
        return group.method.parameters(inner)

    def findings(self, index: int) -> list[Finding]:
        """What has been found about one zone's points and keys, now or in the past."""
        group, inner = self._place[index]
        return group.findings(inner)

    def snapshot(self, index: int) -> dict[str, Json]:
        """One zone's state and learning, as plain data that JSON can hold."""
        group, inner = self._place[index]
        return group.snapshot(inner) | self.pool.snapshot(index)

    def restore(
        self, index: int, saved: Mapping[str, Json], changed_roles: Set[str] = frozenset()
    ) -> None:
        """Resume a zone before the first step, whose `elapsed_s` should include the downtime.

        What its new settings, or the roles now mapped to other points, have made untrue is left
        out. Raises ValueError for data that no snapshot gave.
        """
        group, inner = self._place[index]
        with self._restoring("a zone"):
            group.restore(inner, saved, changed_roles)
            self.pool.restore(index, saved, changed_roles)

    def carry_on(self, index: int) -> None:
        """Say that a restored zone was counting until now, so need not wait for a first reading."""
        group, inner = self._place[index]
        group.carry_on(inner)

    @contextmanager
    def _restoring(self, what: str) -> Iterator[None]:
        if self._stepped:
            raise RuntimeError("zones are restored before the first step")
        try:
            yield
        except (KeyError, IndexError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise ValueError(f"not a snapshot of {what}: {error!r}") from error
