"""Brings a site up to date with a building's points, by adding alone: nothing is ever changed."""

import re
import shutil
import tomllib
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import count

from ...errors import InputError
from ...roles import key_of
from ...tables import read_table, replacing
from ...tables.appending import Lines, with_rows
from ..addresses import station
from ..rooms import handler_key
from ..zone_sheet import headings_by_key
from .carried import Row
from .draft import (
    FIRST_HANDLER_ID,
    MARK,
    device_keys,
    device_lines,
    handler_lines,
    quoted,
    zone_row,
)
from .existing import Existing, Mapped
from .grouping import DraftZone
from .handler_grouping import DraftHandler, group_into_building
from .listing import ListedDevice, ListedPoint


class Update:
    """`used_ids` are those that rooms have had before, which none is given again."""

    def __init__(
        self, site: Existing, devices: Sequence[ListedDevice], used_ids: Collection[int] = ()
    ) -> None:
        self._site, self._devices = site, devices
        known: dict[int | None, str] = {each.id: key for key, each in site.devices.items()}
        self._keys = {each: known[each.id] for each in devices if each.id in known}
        self._keys |= device_keys([each for each in devices if each.id not in known], site.devices)
        self._uses: dict[str, Mapped] = {str(each.point): each for each in reversed(site.mapped)}
        self.gone = [*self._gone()]
        self.unseen = [key for key in site.devices if key not in self._keys.values()]
        self.notes = [*self._moved_devices()]
        self.zones: dict[int, DraftZone] = {}
        self.handlers: dict[int, DraftHandler] = {}
        self._taken = {*site.zone_ids, *site.handler_ids, *used_ids}
        self._names = set(site.names)

        zones, handlers = group_into_building(devices)
        new = [zone for zone in zones if self._is_new(zone)]
        serving = {zone.air_handler for zone in new}
        names = {each.name: self._handler(each, each.name in serving) for each in handlers}
        for zone in new:
            number = self._new_id(max(site.zone_ids, default=0) + 1)
            name, handler = self._new_name(zone.name, number), names.get(zone.air_handler, "")
            self.zones[number] = replace(zone, name=name, air_handler=handler)

    def _place(self, device: ListedDevice, point: ListedPoint) -> str:
        return f"{self._keys[device]}/{point}"

    def _gone(self) -> Iterator[Mapped]:
        """Of a device that was not read in full, nothing is known."""
        whole = {self._keys[each] for each in self._devices if each.is_whole}
        there = {self._place(each, point) for each in self._devices for point in each.points}
        return (
            x for x in self._site.mapped if x.point.device in whole and str(x.point) not in there
        )

    def _moved_devices(self) -> Iterator[str]:
        for device, key in self._keys.items():
            given = self._site.devices[key].address if key in self._site.devices else None
            if given and device.address and station(given) != station(device.address):
                yield f"device {key} is now at {device.address}: correct its address"

    def _is_new(self, zone: DraftZone) -> bool:
        places = {role: self._place(zone.device, point) for role, point in zone.points.items()}
        sensor = places["return_co2"]
        if use := self._uses.get(sensor):
            own = {key_of(x.use) for x in self._site.mapped if x.owner == use.owner}
            self.notes += [
                f"{use.owner} could also have {role} = {place}"
                for role, place in places.items()
                if use.is_zone and role not in own and place not in self._uses
            ]
            return False
        box = [places.get(role) for role in ("airflow", "damper")]
        for each in (each for each in self._site.mapped if each.is_zone):
            is_named = each.use == "return_co2" and each.owner.casefold() == zone.name.casefold()
            if is_named and each in self.gone:
                self.notes.append(f"the sensor of {each.owner} seems to be {sensor} now")
                return False
            # The user has chosen another of that room's sensors.
            if str(each.point) in box or (
                is_named and each.point.device == self._keys[zone.device]
            ):
                self.notes.append(f"{each.owner} could also have return_co2 = {sensor}")
                return False
        # That is how a user keeps a sensor that is no room's from being offered again.
        return not re.search(rf"(?<![\w-]){re.escape(sensor)}(?!\d)", self._site.text)

    def _handler(self, handler: DraftHandler, serves_new_zones: bool) -> str:
        """Its name in the site, to which it is added if need be."""
        for placed in handler.points.values():
            if (use := self._uses.get(self._place(*placed))) and use.owner in self._site.handlers:
                return use.owner
        for name in map(str, self._site.handlers):
            if handler_key(name) == handler_key(handler.name):
                return name
        if not serves_new_zones:
            self.notes.append(
                f"air handler {handler.name} is not in the site: add it if it serves any"
            )
            return ""
        number = self._new_id(max(self._site.handler_ids, default=FIRST_HANDLER_ID - 1) + 1)
        self.handlers[number] = replace(handler, name=self._new_name(handler.name, number))
        return self.handlers[number].name

    def _new_id(self, first: int) -> int:
        self._taken.add(number := next(n for n in count(first) if n not in self._taken))
        return number

    def _new_name(self, name: str, number: int) -> str:
        while name.casefold() in self._names:
            name += f" ({number})"
        self._names.add(name.casefold())
        return name

    def write(self) -> bool:
        """Whether the zones went into the sheet. Otherwise they are in the site file."""
        site = self._site
        used = {zone.device for zone in self.zones.values()}
        used |= {each.device for unit in self.handlers.values() for each in unit.points.values()}
        lines = [
            line
            for device, key in self._keys.items()
            if device in used and key not in site.devices
            for line in device_lines(device, key)
        ]
        for number, handler in self.handlers.items():
            lines += handler_lines(handler, number, self._keys)
        sheet = self._sheet()
        for row in () if sheet else self._rows():
            keys = (f"{k} = {quoted(cell)}" for k, cell in row.items() if k[0] != "#" and k != "id")
            lines += ["", "[[zones]]", f"id = {row['id']}", *keys, f"# volume_m3 = 100  # {MARK}"]
        file = Lines(site.path)
        file.insert(len(file.lines), lines)
        try:
            tomllib.loads("\n".join([*site.text.splitlines(), *lines]))
        except ValueError as error:
            advice = "give each device and zone a heading of its own, and try again"
            raise InputError(f"{site.path}: cannot be added to ({error}): {advice}") from None
        # The site file is replaced first: a device too many does no harm if the sheet then fails.
        with ExitStack() as stack:
            for path, data in ((site.sheet, sheet), (site.path, file.encoded() if lines else None)):
                if path and data:
                    partial = stack.enter_context(replacing(path))
                    shutil.copymode(path, partial)
                    partial.write_bytes(data)
        return bool(sheet)

    def _rows(self) -> Iterator[Row]:
        for number, zone in self.zones.items():
            to_do = " | ".join([f"{MARK} volume_m3", *zone.warnings])
            yield {"id": str(number), **zone_row(zone, self._keys[zone.device]), "# to do": to_do}

    def _sheet(self) -> bytes | None:
        if not self._site.sheet:
            return None
        table = read_table(self._site.sheet)
        columns, rows = headings_by_key(table), []
        for row, zone in zip(self._rows(), self.zones.values(), strict=True):
            # A unit in the heading is that of the earlier points, and would overrule this one's.
            for role, point in zone.points.items():
                if point.unit and role not in zone.wrong_units and columns.get(role, ("", ""))[1]:
                    row[f"{role}.unit"] = point.unit
            kept = {key: cell for key, cell in row.items() if key[0] != "#" or key in table.header}
            rows.append({columns.get(key, [key])[0]: cell for key, cell in kept.items()})
        return with_rows(table, rows)
