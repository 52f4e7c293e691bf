"""Joins zones of any method to their air handlers, and adds up their counts."""

from collections.abc import Mapping, Sequence, Set

import numpy as np
from numpy.typing import NDArray

from ..faults import CONTRADICTED, NO_COUNT, FaultSets, Health, gravest, has_any
from .handlers import Handlers, Layout
from .per_zone import Mask
from .settings import ZoneSettings
from .signals import HANDLER_ROLES, ROLES, Array, HandlerEstimates

_OWN_SUPPLY, _HANDLER_SUPPLY = ROLES.index("supply_co2"), HANDLER_ROLES.index("supply_co2")
# A zone's faults that bear on its handler's total, and so are the handler's too.
_PASSED_ON = (
    *CONTRADICTED,
    Health.SENSOR_SATURATED,
    Health.SENSOR_DISAGREES,
    Health.SENSOR_OFFSET,
)


class Building:
    """Adaptive zones share their handler's estimate. The paper's method holds what it is given,
    so its zones only read their handler's supply sensor, and count in its total.
    """

    def __init__(
        self,
        zones: Sequence[ZoneSettings],
        roles: Sequence[Set[str]],
        handlers: Mapping[str, Set[str]],
    ) -> None:
        indices, handler_roles = (
            {name: at for at, name in enumerate(handlers)},
            [*handlers.values()],
        )
        on: dict[int, int] = {}
        for at, zone in enumerate(zones):
            if zone.air_handler in indices:
                on[at] = indices[zone.air_handler]
            elif zone.air_handler is not None:
                raise ValueError(f"air handler {zone.air_handler!r} is not among `handlers`")
        self._served, self._layout = np.array([*on], np.intp), Layout([*on.values()], len(handlers))
        self.ducted = [at for at in on if zones[at].method == "adaptive"]
        self.handlers = None
        if self.ducted:
            handler_of = [on[at] for at in self.ducted]
            self.handlers = Handlers([zones[at] for at in self.ducted], handler_of, handler_roles)
        self._borrowed = {
            at: handler
            for at, handler in on.items()
            if zones[at].method == "paper" and "supply_co2" in handler_roles[handler] - roles[at]
        }
        self.roles = [
            each | {"supply_co2"} if at in self._borrowed else each for at, each in enumerate(roles)
        ]
        self._unread = np.full((len(handlers), len(HANDLER_ROLES)), np.nan)

    def readings(self, zones: Array, handlers: Array | None) -> tuple[Array, Array]:
        """Both, checked, and with the supply that zones borrow."""
        if handlers is None:
            return zones, self._unread
        handlers = np.asarray(handlers, dtype=np.float64)
        if handlers.shape != self._unread.shape:
            shapes = f"{self._unread.shape}, not {handlers.shape}"
            raise ValueError(f"handler_readings must have the shape {shapes}")
        if self._borrowed:
            zones, lenders = zones.copy(), [*self._borrowed.values()]
            zones[[*self._borrowed], _OWN_SUPPLY] = handlers[lenders, _HANDLER_SUPPLY]
        return zones, np.where(np.isfinite(handlers), handlers, np.nan)

    @property
    def outdoor_shares(self) -> Array:
        return self.handlers.outdoor_share if self.handlers else self._unread[:, 0].copy()

    def faults(self, of_zones: FaultSets) -> FaultSets:
        """Each air handler's, from those of all the zones."""
        served = of_zones[self._served]

        def in_any_zone(*states: Health) -> NDArray[np.bool_]:
            return self._layout.total(has_any(served, states)) > 0

        detected: dict[Health, Mask] = {state: in_any_zone(state) for state in _PASSED_ON}
        detected[Health.ZONES_MISSING] = in_any_zone(*NO_COUNT)
        if self.handlers:
            detected[Health.HANDLER_POINT_LOST] = self.handlers.point_lost
        return np.select(
            [self._layout.total(~has_any(served, NO_COUNT)) > 0, in_any_zone(Health.STARTING)],
            [sum(applies * state.bit for state, applies in detected.items()), Health.STARTING.bit],
            Health.NO_DATA.bit,
        )

    def estimates(self, count: Array, faults: FaultSets) -> HandlerEstimates:
        """From every zone's count and faults."""
        total, count, handlers = self._layout.total, count[self._served], self.handlers
        return HandlerEstimates(
            count=np.where(total(count >= 0) > 0, total(np.nan_to_num(count)), np.nan),
            supply_co2=handlers.supply_ppm if handlers else self._unread[:, 0].copy(),
            outdoor_share=self.outdoor_shares,
            health=gravest(self.faults(faults)),
        )
