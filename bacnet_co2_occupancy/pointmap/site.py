"""Reads a site file, and checks what no section can check alone."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..estimation.signals import HANDLER_ROLES
from ..roles import key_of
from ..tables import suggest
from .addresses import station
from .alarms import Alarms
from .models import POINT_KEYS, AirHandler, Gateway, Member, Reader, Room, Site, UnsensedZone, Zone
from .network import Device
from .outputs import Writes
from .points import Point, read_points
from .problems import Problems, read_toml
from .zone_sheet import read_zone_sheet
from .zones import WrittenZone, with_defaults

_SECTIONS = ("gateway", "devices", "air_handlers", "defaults", "zones", "alarms")


def load_site(path: Path) -> Site:
    """Read a site file and its zone sheet. One InputError lists all that is wrong with them."""
    return _SiteReader(path).read()


def site_files(path: Path, site: Site) -> list[Path]:
    """What `load_site(path)` has read, which no output may replace."""
    return [each for each in (path, site.gateway.zone_sheet) if each]


class _SiteReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._document = read_toml(path)
        self._problems = Problems()
        self._claim = self._problems.claim
        self._placed: list[tuple[str, Reader]] = []

    def read(self) -> Site:
        for key in self._document:
            if key not in _SECTIONS:
                advice = suggest(key, _SECTIONS)
                if key in Gateway.model_fields:
                    advice = "it belongs under [gateway]"
                self._problems.add(str(self._path), f"{key}: unknown section: {advice}")
        gateway_keys, device_tables, defaults = map(self._table, ("gateway", "devices", "defaults"))
        gateway = self._gateway(gateway_keys, device_tables)
        devices = {key: self._device(key, keys) for key, keys in device_tables.items()}
        handler_tables = self._table("air_handlers")
        handlers = [self._air_handler(key, keys, devices) for key, keys in handler_tables.items()]
        named = {key.strip(): keys for key, keys in handler_tables.items()}
        intakes = {
            name for name, keys in named.items() if isinstance(keys, dict) and "outdoor_air" in keys
        }
        zones = [
            self._zone(written, defaults, devices, named, intakes)
            for written in self._written_zones(gateway_keys.get("zone_sheet"))
        ]
        if zones and all(isinstance(zone, UnsensedZone) for zone in zones):
            self._problems.add(str(self._path), "no zone has a return_co2: give at least one")
        self._check_writes_are_not_read()
        alarms = self._alarms(gateway) if "alarms" in self._document else None
        self._problems.raise_any()
        assert gateway
        return Site(
            gateway,
            {key: device for key, device in devices.items() if device},
            [zone for zone in zones if isinstance(zone, Zone)],
            [handler for handler in handlers if handler],
            [zone for zone in zones if isinstance(zone, UnsensedZone)],
            alarms,
        )

    def _alarms(self, gateway: Gateway | None) -> Alarms | None:
        place = f"{self._path}, [alarms]"
        alarms = self._problems.validate(Alarms, self._table("alarms"), lambda _: place)
        if not (alarms and gateway):
            return alarms
        for each in alarms.recipients:
            is_here = each.address and station(each.address) == station(gateway.address)
            if is_here or each.device == gateway.device_id:
                self._problems.add(place, "recipients: one is the gateway itself: remove it")
        return alarms

    def _table(self, key: str) -> dict[str, Any]:
        table = self._document.get(key, {})
        if isinstance(table, dict):
            return table
        heading = f"[{key}.NAME]" if key in ("devices", "air_handlers") else f"[{key}]"
        self._problems.add(str(self._path), f"{key}: write it as {heading}, in single brackets")
        return {}

    def _gateway(self, keys: dict[str, Any], devices: Collection[str]) -> Gateway | None:
        place = f"{self._path}, [gateway]"
        gateway = self._problems.validate(Gateway, keys, lambda _: place)
        if gateway is None:
            return None
        self._claim(place, "device_id", "device instance", gateway.device_id)
        self._claim(place, "address", "address", station(gateway.address))
        for key, point in gateway.points.items():
            self._check_device(place, key, point, devices)
        self._placed.append((place, gateway))
        folder = self._path.absolute().parent
        return gateway.model_copy(
            update={
                "state_dir": folder / gateway.state_dir,
                "zone_sheet": gateway.zone_sheet and folder / gateway.zone_sheet,
            }
        )

    def _device(self, key: str, keys: Any) -> Device | None:
        place = f"{self._path}, [devices.{key}]"
        if not isinstance(keys, dict):
            self._problems.add(place, "not a table: put id and address under [devices.NAME]")
            return None
        if "/" in key:
            self._problems.add(place, "a / ends the device's name in a point: rename it")
        device = self._problems.validate(Device, keys, lambda _: place)
        if device:
            self._claim(place, "id", "device instance", device.id)
        if device and device.address:
            # A controller answers whichever id was meant, so this would count the wrong room.
            self._claim(place, "address", "address", station(device.address))
        return device

    def _air_handler(self, name: str, keys: Any, devices: Collection[str]) -> AirHandler | None:
        place = f"{self._path}, [air_handlers.{name}]"
        if not isinstance(keys, dict):
            self._problems.add(place, "not a table: put id and points under [air_handlers.NAME]")
            return None
        if "name" in keys:
            self._problems.add(place, "name: the heading gives an air handler's name: remove it")
        keys = keys | {"name": name}
        handler = self._problems.validate(AirHandler, keys, lambda _: place)
        self._check_member(handler, keys, HANDLER_ROLES, lambda _: place, devices)
        return handler

    def _written_zones(self, sheet: Any) -> list[WrittenZone]:
        tables = self._document.get("zones", [])
        if not isinstance(tables, list) or not all(isinstance(keys, dict) for keys in tables):
            self._problems.add(str(self._path), "zones: start each with [[zones]], two brackets")
            return []
        zones = [
            WrittenZone(f"{self._path}, [[zones]] no. {number}", keys)
            for number, keys in enumerate(tables, 1)
        ]
        if isinstance(sheet, str) and sheet.strip() and "\0" not in sheet:
            try:
                zones.extend(read_zone_sheet(self._path.parent / sheet.strip(), self._problems))
            except InputError as error:
                self._problems.add(f"{self._path}, [gateway]", f"zone_sheet: {error}")
                return zones
        if not zones:
            self._problems.add(str(self._path), "no zones: add [[zones]], or rows in a zone_sheet")
        return zones

    def _zone(
        self,
        written: WrittenZone,
        defaults: dict[str, Any],
        devices: Collection[str],
        handlers: Collection[str],
        intakes: Collection[str],
    ) -> Zone | UnsensedZone | None:
        """`intakes` are those of the `handlers` that add up their zones' outdoor air."""

        def place_of(key: str) -> str:
            inherited = key in defaults and key not in written.keys
            return f"{self._path}, [defaults]" if inherited else written.place

        keys = with_defaults(written.keys, defaults, intakes)
        zone: Zone | UnsensedZone | None
        if str(keys.get("air_handler")) in intakes and _is_unsensed(written.keys, keys):
            keys = {key: keys[key] for key in keys.keys() & UnsensedZone.model_fields.keys()}
            zone = self._problems.validate(UnsensedZone, keys, place_of)
        else:
            zone = self._problems.validate(Zone, keys, place_of)
        self._check_member(zone, keys, POINT_KEYS, place_of, devices)
        if isinstance(name := keys.get("air_handler"), str) and name and name not in handlers:
            advice = _add_or_choose("air_handlers", name, handlers)
            self._problems.add(
                place_of("air_handler"), f"air_handler: {name!r:.60} is unknown: {advice}"
            )
        return zone

    def _check_member(
        self,
        member: Member | UnsensedZone | None,
        keys: dict[str, Any],
        point_keys: Iterable[str],
        place_of: Callable[[str], str],
        devices: Collection[str],
    ) -> None:
        place = place_of("")
        # These checks use the written keys, so that one mistake in a table does not hide the next.
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            self._claim(place, "id", "id", float(keys["id"]))
        if isinstance(name := keys.get("name"), str):
            self._claim(place, "name", "name", name.strip().casefold())
        for key in filter(keys.__contains__, point_keys):
            with suppress(ValueError):
                for point in read_points(keys[key]):
                    self._check_device(place_of(key), key, point, devices)
        with suppress(ValueError):
            for name, write in Writes.model_validate(keys.get("write", {})).mapped.items():
                key = f"write.{name}"
                self._check_device(place_of("write"), key, write.point, devices)
                slot = str(write.point), write.priority
                self._claim(f"{place}, {key}", "point", "point and priority", slot)
        if member is None:
            return
        self._placed.append((place, member))
        sensors = (point for role, point in member.points.items() if key_of(role) == "return_co2")
        if str(member.points.get("supply_co2")) in map(str, sensors):
            self._problems.add(
                place, "supply_co2: the same point as return_co2: correct or remove it"
            )

    def _check_device(self, place: str, key: str, point: Point, devices: Collection[str]) -> None:
        if point.device not in devices:
            advice = _add_or_choose("devices", point.device, devices)
            self._problems.add(place, f"{key}: unknown device: {advice}")

    def _check_writes_are_not_read(self) -> None:
        readers = {
            str(point): f"{role} of {place}"
            for place, member in self._placed
            for role, point in member.points.items()
        }
        for place, member in self._placed:
            for key, write in member.write.mapped.items():
                if reader := readers.get(str(write.point)):
                    self._problems.add(
                        place,
                        f"write.{key}: {write.point} is read as {reader}, so the gateway would "
                        "take its own output for a measurement: write to another point",
                    )


def _is_unsensed(own: Mapping[str, Any], merged: Mapping[str, Any]) -> bool:
    """A zone with a key that needs a count, or a misspelt one, has only lost its sensor's point."""
    allowed = UnsensedZone.model_fields.keys() | Room.model_fields.keys()
    return "return_co2" not in merged and own.keys() <= allowed


def _add_or_choose(section: str, name: str, known: Collection[str]) -> str:
    heading = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else f'"{name}"'
    return f"add [{section}.{heading}]" + (f", or {suggest(name, known)}" if known else "")
