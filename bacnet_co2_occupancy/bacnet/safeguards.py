"""Whether a point that takes an outdoor air request is set up as the guide asks."""

from collections.abc import Iterator, Set
from contextlib import suppress
from typing import NamedTuple

from ..pointmap import Member, Site
from ..pointmap.outputs import named_priority
from ..units import airflow_factor, short_unit
from .client import ObjectId, Refused
from .client.reads import Reader, unit_name
from .client.writer import LOWEST_PRIORITY, Holding, Slot, Writer

# An engineer types a rounded figure, perhaps in another unit.
_ENOUGH_SHARE = 0.98
_PROPERTIES = ("relinquish-default", "max-pres-value", "out-of-service", "units")


class AirPoint(NamedTuple):
    """Values are in the point's unit. None is what the controller lacks or did not give."""

    holding: Holding | None
    default: float | None
    most: float | None
    is_out_of_service: bool
    unit: str


class Verdict(NamedTuple):
    """`advice` is empty if all is well. It is a warning, unless `is_problem`."""

    word: str
    advice: str = ""
    is_problem: bool = False


def slot_of(site: Site, member: Member, key: str) -> Slot:
    write = member.write.mapped[key]
    return Slot(site.devices[write.point.device].id, ObjectId.of(write.point), write.priority)


async def read_air_point(reader: Reader, writer: Writer, slot: Slot) -> AirPoint:
    """Raises NoAnswer."""
    holding = None
    with suppress(Refused):
        holding = await writer.look(slot._replace(priority=LOWEST_PRIORITY))
    values = await reader.row(slot.object_id, *_PROPERTIES)
    default, most, is_out_of_service, units = (
        each if isinstance(each, int | float) else None for each in values
    )
    unit = "no-units" if units is None else unit_name(int(units))
    return AirPoint(holding, default, most, bool(is_out_of_service), unit)


def shortcomings(
    member: Member, slot: Slot, point: AirPoint, own_slots: Set[Slot]
) -> Iterator[Verdict]:
    """The gravest first. `own_slots` are all those that the gateway itself releases."""
    air, write = member.outdoor_air, member.write.outdoor_air
    assert air and write
    unit = write.unit or point.unit
    if not (factor := airflow_factor(air.unit, unit)):
        return

    def flow(value: float) -> str:
        return f"{value:.4g} {short_unit(unit if unit != 'no-units' else air.unit)}"

    design, most = air.design * factor, (air.max or air.design) * factor
    if point.default is not None and not point.default >= _ENOUGH_SHARE * design:
        advice = (
            f"its Relinquish_Default is {flow(point.default)}, which is all that is asked for "
            f"while the gateway is stopped: set it to the design airflow, {flow(design)}"
        )
        yield Verdict("LOW DEFAULT", advice, True)
    if point.most is not None and point.most < _ENOUGH_SHARE * most:
        advice = (
            f"its Max_Pres_Value is {flow(point.most)}, so it would refuse the request of a full "
            f"room: raise it to {flow(most)}"
        )
        yield Verdict("LOW MAXIMUM", advice, True)
    if point.is_out_of_service:
        advice = "it is out of service, so the controller may not follow it: put it back in service"
        yield Verdict("out of service", advice)
    if not (point.holding and point.holding.is_commandable):
        return
    below = (
        (priority, value)
        for priority, value in sorted(point.holding.commands.items())
        if priority > slot.priority and slot._replace(priority=priority) not in own_slots
    )
    priority, value = next(below, (0, design))
    if value < _ENOUGH_SHARE * design:
        advice = (
            f"{named_priority(priority)} holds {flow(value)}, which takes over while the gateway "
            f"is stopped: release it, or see that it gives the design airflow, {flow(design)}"
        )
        yield Verdict("low fallback", advice)
    if point.default is None:
        advice = f"its Relinquish_Default cannot be read: see that it is {flow(design)} or more"
        yield Verdict("unknown default", advice)
