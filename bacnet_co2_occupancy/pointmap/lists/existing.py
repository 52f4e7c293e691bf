"""What a site file and its sheet map already. They need not be complete enough to run."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...estimation.signals import HANDLER_ROLES
from ...tables import read_text
from ..models import POINT_KEYS
from ..network import Device
from ..outputs import Writes
from ..points import Point, read_points
from ..problems import Problems, read_toml
from ..zone_sheet import read_zone_sheet
from ..zones import with_defaults


class Mapped(NamedTuple):
    owner: str
    use: str
    point: Point
    is_zone: bool = False


class Existing:
    def __init__(self, path: Path) -> None:
        document, problems = read_toml(path), Problems()
        self.path, self.text = path, read_text(path)
        try:
            self.gateway = dict(document["gateway"])
            devices, self.handlers, defaults = (
                {**document.get(key, {})} for key in ("devices", "air_handlers", "defaults")
            )
            zones = [{**keys} for keys in document.get("zones", [])]
            handlers = [{**keys, "name": name} for name, keys in self.handlers.items()]
            devices = {key: {**keys} for key, keys in devices.items()}
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}: is not laid out as a site file: run `check` on it") from None
        self._problems = problems
        self.devices = {key: x for key, keys in devices.items() if (x := self._device(key, keys))}
        sheet = self.gateway.get("zone_sheet")
        self.sheet = path.parent / sheet.strip() if isinstance(sheet, str) else None
        if self.sheet:
            zones += [zone.keys for zone in read_zone_sheet(self.sheet, problems)]
        self.zone_ids, self.handler_ids = ({*_ids(each)} for each in (zones, handlers))
        self.names = {str(keys.get("name", "")).strip().casefold() for keys in (*zones, *handlers)}
        self.mapped = [
            *(x for z in zones for x in self._mapped(with_defaults(z, defaults), POINT_KEYS, True)),
            *(each for keys in handlers for each in self._mapped(keys, HANDLER_ROLES, False)),
            *self._mapped(self.gateway | {"name": "[gateway]"}, ["outdoor_temp"], False),
        ]
        problems.raise_any()

    def _device(self, key: str, keys: Mapping[str, Any]) -> Device | None:
        return self._problems.validate(Device, keys, lambda _: f"{self.path}, [devices.{key}]")

    def _mapped(self, keys: Mapping[str, Any], roles: Iterable[str], is_zone: bool) -> list[Mapped]:
        """A point that cannot be read would be taken for new, and drafted a second time."""
        name, found = str(keys.get("name", "")).strip(), []
        for role in filter(keys.__contains__, roles):
            try:
                points = read_points(keys[role])
            except ValueError:
                points = ()
            found += [Mapped(name, role, point, is_zone) for point in points]
            if role == "return_co2" and not {p.device for p in points} & self.devices.keys():
                cause = (
                    "return_co2 is no point of a known device: run `check`, and correct it first"
                )
                self._problems.add(f"{self.path}, {name!r:.60}", cause)
        with suppress(ValueError):
            writes = Writes.model_validate(keys.get("write", {})).mapped
            found += [Mapped(name, f"write.{key}", each.point) for key, each in writes.items()]
        return found


def _ids(tables: Iterable[Mapping[str, Any]]) -> Iterator[int]:
    for keys in tables:
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            yield int(float(keys["id"]))
