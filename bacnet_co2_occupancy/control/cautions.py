"""Where a site file closes the loop without a safeguard that the guide asks for."""

from collections.abc import Iterator, Sequence

from ..pointmap import Member, Site, UnsensedZone, Zone
from ..words import first_few
from .intake import LEAST_BOX_PER_REQUEST

_OPERATOR_PRIORITY = 8
_MOST_NAMED = 10


def cautions(site: Site) -> Iterator[str]:
    """One line for each kind, which ends with the zones and air handlers that it is true of."""
    beating = {each.write.heartbeat.point.device for each in site.members if each.write.heartbeat}
    written = [(each, write) for each in site.members if (write := each.write.outdoor_air)]
    summed = {
        handler.name
        for handler in site.air_handlers
        if handler.outdoor_air and handler.outdoor_air.efficiency is None
    }
    zones: list[Zone | UnsensedZone] = [*site.zones, *site.unsensed]
    kinds: dict[str, Sequence[Member | UnsensedZone]] = {
        "write.outdoor_air.fault_value is below the design airflow, so a fault leaves too little "
        "air": [
            each
            for each, write in written
            if each.outdoor_air
            and write.fault_value is not None
            and write.fault_value < each.outdoor_air.design
        ],
        "outdoor_air is written to a controller that gets no write.heartbeat, so a gateway "
        "without power leaves its last request in force": [
            each for each, write in written if write.point.device not in beating
        ],
        f"write.outdoor_air.priority is not from 9 to 16, so an operator cannot override it at "
        f"{_OPERATOR_PRIORITY}": [
            each for each, write in written if write.priority <= _OPERATOR_PRIORITY
        ],
        "outdoor_air is written but neither airflow nor damper is mapped, so more air is taken "
        "for fewer people": [
            each
            for each, _ in written
            if isinstance(each, Zone) and not (each.airflow or each.damper)
        ],
        f"no airflow is mapped for these boxes of an intake, so each must give at least "
        f"{LEAST_BOX_PER_REQUEST:g} times its zone's request, and little air is saved": [
            each for each in zones if each.air_handler in summed and not each.airflow
        ],
    }
    for caution, members in kinds.items():
        if members:
            yield f"{caution}: {', '.join(first_few([x.name for x in members], _MOST_NAMED))}"
