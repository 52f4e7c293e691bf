"""One step of a site's outdoor air: each zone's request, its backstop, and each intake."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..estimation.handlers import Layout
from ..estimation.per_zone import carried
from ..estimation.signals import HANDLER_ROLES, ROLES, Array, Estimates, HandlerEstimates
from ..faults import CONTRADICTED, FaultSets, has_any
from ..pointmap import Site, UnsensedZone, Zone
from .backstop import Backstop
from .intake import Intakes, Served
from .request import AirRates, design_people, eased, outdoor_air, people_to_supply

_CO2, _AIRFLOW = ROLES.index("return_co2"), ROLES.index("airflow")
_SUPPLY_AIRFLOW = HANDLER_ROLES.index("supply_airflow")
# Shares of design air. A reading under the first is of no airflow at all. The backstop is said to
# act from the second until it falls below the third, so that `health` does not flicker.
_NO_FLOW, _ACTS, _RESTS = 0.02, 0.02, 0.005


@dataclass(frozen=True)
class Air:
    """Flows are in each member's own unit, and NaN where it has no `outdoor_air` keys."""

    zones: Array
    handlers: Array
    backstopped: NDArray[np.bool_]
    """For each of the site's members, whether `health` should say that the backstop acts."""


class Ventilation:
    def __init__(self, site: Site) -> None:
        self._rates = AirRates.of([zone.outdoor_air for zone in site.zones])
        self._people = np.full(len(site.zones), np.nan)
        self._backstop = Backstop(site.zones, self._rates)
        self._backstopped = np.zeros(len(site.zones), np.bool_)

        indices = {handler.name: at for at, handler in enumerate(site.air_handlers)}
        zones: list[Zone | UnsensedZone] = [*site.zones, *site.unsensed]
        self._served = np.flatnonzero([zone.air_handler in indices for zone in zones])
        names = [zone.air_handler for zone in zones if zone.air_handler in indices]
        self._layout = Layout([indices[name] for name in names if name], len(indices))
        self._every = AirRates.of([zone.outdoor_air for zone in zones])
        self._design_people = np.array([design_people(z.outdoor_air, z.seats) for z in zones])
        design_m3h = [zone.design_airflow_m3h for zone in site.zones] + [None] * len(site.unsensed)
        self._design_box_m3h = np.array(design_m3h, np.float64)
        self._intakes = Intakes([each.outdoor_air for each in site.air_handlers], self._layout)

    def carry_on(self, before: Self, zones: NDArray[np.intp], handlers: NDArray[np.intp]) -> None:
        """From where `before` had got to. The arrays hold each one's index there, or −1."""
        self._people = carried(before._people, zones, np.nan)
        self._backstopped = carried(before._backstopped, zones, False)
        self._backstop.carry_on(before._backstop, zones)
        self._intakes.carry_on(before._intakes, handlers)

    def step(
        self,
        elapsed_s: float,
        readings: Array,
        estimates: Estimates,
        faults: FaultSets,
        handler_readings: Array,
        handlers: HandlerEstimates,
        unsensed_m3h: Array,
    ) -> Air:
        """`unsensed_m3h` is the airflow of each zone that has no CO2 sensor.

        Of a zone's several sensors, `readings` has the highest.
        """
        rates = self._rates
        self._people = eased(self._people, people_to_supply(estimates, faults, rates), elapsed_s)
        asked = outdoor_air(self._people, rates)

        contradicted = has_any(faults, CONTRADICTED)
        # People with no air at all: either the point is wrong, and the count with it, or the box.
        no_flow = np.abs(readings[:, _AIRFLOW]) < _NO_FLOW * rates.design * rates.m3h_per_unit
        starved = no_flow & estimates.occupied & ~self._fan_stopped(handlers)
        added, over_limit = self._backstop.step(
            elapsed_s, readings[:, _CO2], asked, contradicted | starved
        )
        least = np.where(self._backstopped, _RESTS, _ACTS) * rates.design
        self._backstopped = np.where(contradicted, over_limit, added) > least

        zones = asked + added
        needed_m3h = np.append(zones, self._every.design[len(zones) :]) * self._every.m3h_per_unit
        box_m3h = np.append(np.where(contradicted, np.nan, readings[:, _AIRFLOW]), unsensed_m3h)
        people = np.append(estimates.count, np.full(len(unsensed_m3h), np.nan))
        every = Served(
            needed_m3h=needed_m3h,
            used_m3h=needed_m3h * self._every.effectiveness,
            box_m3h=box_m3h,
            design_box_m3h=self._design_box_m3h,
            people=np.fmin(people, self._design_people),
            design_people=self._design_people,
        )
        served = Served(*(column[self._served] for column in every))
        intake = self._intakes.step(elapsed_s, served, handler_readings[:, _SUPPLY_AIRFLOW])
        intake = np.where(np.isnan(handlers.count), self._intakes.design, intake)
        backstopped = np.pad(self._backstopped, (0, len(unsensed_m3h)))[self._served]
        raised = (self._layout.total(backstopped) > 0) & np.isfinite(intake)
        return Air(zones, intake, np.append(self._backstopped, raised))

    def _fan_stopped(self, handlers: HandlerEstimates) -> NDArray[np.bool_]:
        stopped = np.zeros(len(self._every.design), np.bool_)
        stopped[self._served] = self._layout.marked(np.isnan(handlers.supply_co2))
        return stopped[: len(self._people)]
