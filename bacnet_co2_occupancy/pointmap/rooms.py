"""A zone sheet on its own, with no site file and no points: a building to replay."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ..errors import InputError
from ..estimation.signals import ALL_ROLES
from ..estimation.uses import USES, use_named
from .models import ListedRoom, Room, UnmeasuredRoom, Zone
from .outputs import OutdoorAir
from .points import as_table
from .presets import with_air_filled
from .problems import Problems
from .zone_sheet import read_zone_sheet
from .zones import WrittenZone

_GATEWAY_ONLY = Zone.model_fields.keys() - Room.model_fields.keys()
_NO_HANDLER = {("none",), ("n", "a")}


def column_heading(role: str) -> str:
    """A note, so that the same sheet serves the gateway."""
    return f"# {role} in the export"


def noted_columns(cells: Mapping[str, str]) -> dict[str, str]:
    """By role, from a row's cells by their headings."""
    spelt = {_words(heading): cell for heading, cell in cells.items()}
    return {role: cell for role in ALL_ROLES if (cell := spelt.get(_words(column_heading(role))))}


def handler_key(name: str) -> tuple[str, ...]:
    """The same for AHU-1 and ahu 1, and empty for a cell that names none."""
    return () if _words(name) in _NO_HANDLER else _words(name)


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+|[^\W\d_]+", normalize("NFKC", text).casefold()))


def _outdoor_air(keys: dict[str, Any], given: dict[str, Any]) -> OutdoorAir | None:
    """None where it is incomplete, as it may well be without a site file's defaults."""
    air = with_air_filled(keys | {"outdoor_air": {"rule": "least_air"} | given})["outdoor_air"]
    return Problems().validate(OutdoorAir, air, str)


def load_rooms(
    path: Path, *, needs_volume: bool = True
) -> tuple[list[ListedRoom], list[str], list[str]]:
    """The sheet's zones, the air handlers that they name, and notes on how it was read."""
    problems = Problems()
    notes: list[str] = []
    handlers: dict[tuple[str, ...], str] = {}

    def room(written: WrittenZone) -> ListedRoom | None:
        keys = {key: value for key, value in written.keys.items() if key not in _GATEWAY_ONLY}
        if isinstance(name := keys.get("name"), str):
            problems.claim(written.place, "name", "name", name.casefold())
        if "use" in keys and not use_named(keys["use"]):
            # A room schedule has its own words for that.
            note = f"use {keys.pop('use')!r:.60} is passed over, as it is none of {', '.join(USES)}"
            notes.extend({note} - {*notes})
        handler = keys.pop("air_handler", "")
        # No table lists the handlers here, so AHU-1 and ahu 1 would pass for two.
        if isinstance(handler, str) and (words := handler_key(handler)):
            if words not in handlers:
                problems.claim(f"{written.place}, air_handler", "name", "name", handler.casefold())
            keys["air_handler"] = handlers.setdefault(words, handler)
        air = as_table(written.keys.get("outdoor_air", {}))
        keys |= {
            "co2_limit_ppm": air.get("co2_limit_ppm"),
            "outdoor_air": _outdoor_air(keys, air),
            "columns": noted_columns(written.notes),
        }
        model = ListedRoom if needs_volume else UnmeasuredRoom
        return problems.validate(model, keys, lambda _: written.place)

    rooms = [*map(room, read_zone_sheet(path, problems, notes))]
    if not rooms:
        problems.add(str(path), "no zones: give a row for each, under name and volume_m3")
    try:
        problems.raise_any()
    except InputError as error:
        # A column that was passed over may well be the key that is missing.
        raise InputError("\n  ".join([str(error), *notes])) from None
    return [each for each in rooms if each], list(handlers.values()), notes
