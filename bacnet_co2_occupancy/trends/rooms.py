"""The rooms of an export that comes with no zone sheet: one for each room's CO2 sensor."""

from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError
from ..pointmap.lists.grouping import group_into_zones
from ..pointmap.lists.handler_grouping import group_into_building
from ..pointmap.lists.listing import ListedDevice, ListedPoint, one_line
from ..pointmap.models import ListedRoom, UnmeasuredRoom
from .export import Export, Options
from .layout.columns import is_estimate, meaning_of
from .layout.headings import split_unit
from .layout.listing import in_lines
from .matching import names_a_place
from .outdoors import outdoors
from .reader import exports_in


def find_rooms(path: Path, options: Options) -> tuple[list[ListedRoom], list[str]]:
    """The rooms, and the air handlers that their names put them on. `path` may be a folder."""
    found = dict(_signals(path, options))
    labels = {
        ListedPoint("analog-input", number, one_line(name), unit=unit): label
        for number, (label, (name, unit)) in enumerate(found.items())
    }
    zones, handlers = group_into_building([ListedDevice(None, points=[*labels])])
    # "Library AHU-3 CO2" is a room with a unit of its own, unless other rooms are on that unit.
    own = [
        placed.point
        for handler in handlers
        if (placed := handler.points.get("return_co2"))
        and not placed.point.name.startswith(handler.name)
        and all(zone.air_handler != handler.name for zone in zones)
    ]
    zones += group_into_zones([ListedDevice(None, points=own)])
    rooms: list[ListedRoom] = [
        UnmeasuredRoom(
            name=zone.name,
            air_handler=zone.air_handler or None,
            columns={"return_co2": labels[zone.points["return_co2"]]},
        )
        for zone in zones
        if "return_co2" not in zone.wrong_units
    ]
    if not rooms:
        raise InputError(
            f"{path}: no room's CO2 was recognised among\n{in_lines([*found], 60)}\n  If there is "
            "one, list the rooms in a sheet for --zones, and choose their CO2 with --column"
        )
    return rooms, [*dict.fromkeys(room.air_handler for room in rooms if room.air_handler)]


def _signals(path: Path, options: Options) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each one's label, as a Matcher gives it, with the name that tells its place and its unit."""
    for each, title in exports_in(path):
        try:
            signals = Export(each, options, lambda _: False).signals
        except InputError:
            if not title:
                raise
            continue  # It is named when the exports are read.
        for signal in signals:
            name, meaning = split_unit(signal.label)[0], meaning_of(signal)
            if is_estimate(name.rpartition(" ")[2]) or is_estimate(name) or outdoors(signal):
                continue
            if title and signal.is_nameless:
                yield f"{title}: {signal.label}", split_unit(title)
            elif title and not (meaning and names_a_place(meaning.place)):
                yield f"{title}: {signal.label}", (f"{title}/{name}", signal.unit)
            else:
                yield signal.label, (name, signal.unit)
