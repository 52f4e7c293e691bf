"""The one step that the gateway, replay and calibrate share."""

from collections.abc import Callable, Mapping, Sequence, Set

import numpy as np
from numpy.typing import NDArray

from .adaptive import AdaptiveMethod
from .group import Group, Outcome
from .memory import Json
from .method import Method
from .paper import PaperMethod
from .settings import ZoneSettings
from .signals import (
    ALL_ROLES,
    FURTHER_ROLES,
    IDENTIFIED,
    ROLES,
    Array,
    Estimates,
    HandlerEstimates,
    Health,
    Parameter,
    columns_for,
)

_METHODS: dict[str, Callable[[Sequence[ZoneSettings], Sequence[Set[str]]], Method]] = {
    "adaptive": AdaptiveMethod,
    "paper": PaperMethod,
}


class Estimator:
    """Counts the people in any number of zones. `roles` names what is mapped in each."""

    def __init__(
        self,
        zones: Sequence[ZoneSettings],
        roles: Sequence[Set[str]],
        handlers: Mapping[str, Set[str]] | None = None,
    ) -> None:
        names = {name: index for index, name in enumerate(handlers or {})}
        for zone in zones:
            if zone.air_handler is not None and zone.air_handler not in names:
                raise ValueError(f"air handler {zone.air_handler!r} is not among `handlers`")
        self._handlers = len(names)
        self._handler_of = np.array(
            [names.get(z.air_handler or "", len(names)) for z in zones], int
        )
        self._count = np.full(len(zones), np.nan)
        if len(zones) != len(roles):
            raise ValueError(f"{len(zones)} zones need as many sets of roles, not {len(roles)}")
        self._groups: list[tuple[Group, int | slice | NDArray[np.intp]]] = []
        self._place: dict[int, tuple[Group, int]] = {}
        alike: dict[tuple[str, bool, frozenset[str]], list[int]] = {}
        for index, zone in enumerate(zones):
            further = frozenset(roles[index]).intersection(FURTHER_ROLES if zone.identify else ())
            alike.setdefault((zone.method, zone.identify, further), []).append(index)
        self._width = len(columns_for(r for *_, further in alike for r in further))
        for (name, *_), members in alike.items():
            settings = [zones[index] for index in members]
            method = _METHODS[name](settings, [frozenset(roles[index]) for index in members])
            group = Group(settings, method)
            self._place |= {index: (group, inner) for inner, index in enumerate(members)}
            # One zone is picked by a plain index, which gives plain numbers; all, by a free slice.
            many = slice(None) if len(members) == len(zones) else np.array(members)
            self._groups.append((group, members[0] if len(members) == 1 else many))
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
        """
        readings = np.asarray(readings, dtype=np.float64)
        if readings.shape != (len(self._place), self._width):
            readings = self._widened(readings)
        # A clock that misbehaves must not be able to run the room backwards.
        elapsed_s = min(float(elapsed_s), 1e9) if elapsed_s > 0 else 0.0
        causes = self._no_data if causes is None else causes
        self._stepped = True
        results = np.empty((len(Outcome._fields), len(readings)))
        for group, members in self._groups:
            if isinstance(members, int):
                own = readings[members].tolist()
                results[:, members] = group.step(elapsed_s, own, float(causes[members]))
            else:
                with np.errstate(invalid="ignore"):
                    own = list(readings[members].T.copy())
                    outcome = group.step(elapsed_s, own, causes[members].astype(np.float64))
                for row, lane in enumerate(outcome):
                    results[row, members] = lane
        count, low, high, occupant_co2, source_ppm_s, air_changes, occupied, health = results
        self._count = count
        return Estimates(
            count=count,
            count_low=low,
            count_high=high,
            occupant_co2=occupant_co2,
            source_ppm_s=source_ppm_s,
            air_changes=air_changes,
            occupied=occupied.astype(np.bool_),
            health=health.astype(np.int64),
        )

    def handler_estimates(self) -> HandlerEstimates:
        """Those of the last step."""
        zones, counted, count = (
            np.bincount(self._handler_of, each, self._handlers + 1)[:-1]
            for each in (None, self._count >= 0, np.nan_to_num(self._count))
        )
        health = np.where(counted < zones, Health.ZONES_MISSING, Health.OK)
        return HandlerEstimates(
            count=np.where(counted > 0, count, np.nan),
            supply_co2=np.full(self._handlers, np.nan),
            outdoor_share=np.full(self._handlers, np.nan),
            health=np.where(counted > 0, health, Health.NO_DATA),
        )

    def handler_parameters(self, index: int) -> list[Parameter]:
        return []

    def handler_snapshot(self, index: int) -> dict[str, Json]:
        return {}

    def restore_handler(
        self, index: int, saved: Mapping[str, Json], changed_roles: Set[str] = frozenset()
    ) -> None:
        """As `restore`."""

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

    def snapshot(self, index: int) -> dict[str, Json]:
        """One zone's state and learning, as plain data that JSON can hold."""
        group, inner = self._place[index]
        return group.snapshot(inner)

    def restore(
        self, index: int, saved: Mapping[str, Json], changed_roles: Set[str] = frozenset()
    ) -> None:
        """Resume a zone before the first step, whose `elapsed_s` should include the downtime.

        What its new settings, or the roles now mapped to other points, have made untrue is left
        out. Raises ValueError for data that no snapshot gave.
        """
        if self._stepped:
            raise RuntimeError("zones are restored before the first step")
        group, inner = self._place[index]
        try:
            group.restore(inner, saved, changed_roles)
        except (KeyError, IndexError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise ValueError(f"not a snapshot of a zone: {error!r}") from error
